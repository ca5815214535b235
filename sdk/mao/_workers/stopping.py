"""When a run is to start no further trial, though its study could go on."""

import math
import re
import time
from collections.abc import Callable
from datetime import timedelta

from mao._model import checks

_SECONDS = {"d": 86_400, "h": 3_600, "m": 60, "s": 1}
_PART = r"(\d+\.?\d*|\.\d+) ?(d(?:ays?)?|h(?:rs?|ours?)?|m(?:ins?|inutes?)?|s(?:ecs?|econds?)?) ?"
_CLOCK = r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)"


class Stop:
    """Once a rule has been met, it stays so."""

    def __init__(self, duration: object, until: Callable[[], object] | None) -> None:
        self._deadline = math.inf if duration is None else time.monotonic() + seconds_of(duration)
        self._until, self._judged = until, -1
        self.reason = ""

    @property
    def watches_results(self) -> bool:
        return self._until is not None

    def check(self, ended: int) -> bool:
        """`until` is asked at first, and whenever more trials have `ended`."""
        if not self.reason and self._until and ended != self._judged:
            self._judged = ended
            self.reason = "until" * bool(self._until())
        if not self.reason and time.monotonic() >= self._deadline:
            self.reason = "duration"
        return bool(self.reason)


def seconds_of(duration: object, what: str = "duration") -> float:
    """Of a number, a timedelta, or a text such as "90", "8h", "1h30m" or Slurm's "1-12:00:00"."""
    seconds = duration.total_seconds() if isinstance(duration, timedelta) else duration
    if isinstance(duration, str):
        text = duration.strip().lower()
        if clock := re.fullmatch(_CLOCK, text):
            parts = zip(clock.groups(), _SECONDS.values(), strict=True)
            seconds = sum(int(number or 0) * unit for number, unit in parts)
        elif re.fullmatch(f"(?:{_PART}){{1,4}}", text):
            seconds = sum(float(n) * _SECONDS[unit[0]] for n, unit in re.findall(_PART, text))
        elif re.fullmatch(r"\d+\.?\d*", text):
            seconds = float(text)
    if seconds == math.inf:
        return math.inf
    if isinstance(seconds, str) or checks.finite(what, seconds) < 0:
        raise checks.refuse(what, "seconds, or a time such as 8h, 1h30m or 08:00:00", duration)
    return checks.finite(what, seconds)
