"""Decides how many candidates to ask for, and cuts them into jobs."""

import math

from mao._model import limits
from mao._model.definition import results_of
from mao._model.trials import Batch
from mao._workers.outbox import Outbox
from mao._workers.study import Study

_CHEAP_GENERATION_SECONDS = 2.0
_SMOOTHING = 0.2
_FADING = 0.99
_NOTICEABLE = 0.005
_RESERVE_PER_WORKER = 4


class Prefetcher:
    """Asks at the last moment, so that candidates come from the newest population.

    It asks ahead only where waiting for the server would cost a noticeable share of the time.
    Several workers then get a small reserve. A lone one with a cheap or vectorized function takes
    the rest of the generation in one call: singly or at once, the candidates are the same.
    """

    def __init__(self, study: Study, outbox: Outbox, vectorized: bool) -> None:
        self._outbox = outbox
        self._vectorized = vectorized
        self._population = study.definition.population or 1
        width = len(study.definition.variables) + len(results_of(study.definition))
        self._most = min(limits.BATCH, limits.BATCH_VALUES // width)
        self._pace = math.inf
        self._delay = 0.0
        self._buffer: Batch | None = None

    @property
    def empty(self) -> bool:
        return not self._buffer

    @property
    def _cheap(self) -> bool:
        return self._vectorized or self._pace * self._population < _CHEAP_GENERATION_SECONDS

    def note_duration(self, seconds: float, worked: bool) -> None:
        """How long a job took. A quick failure says nothing about how long a result takes."""
        if worked or seconds > self._pace:
            known = self._pace < math.inf
            self._pace = self._pace + _SMOOTHING * (seconds - self._pace) if known else seconds
        if self._buffer and not self._cheap:
            self._outbox.give_back(self._buffer.ids.tolist())
            self._buffer = None

    def note_delay(self, seconds: float) -> None:
        """How long a round with the server took. The longest recent one counts: it bred."""
        self._delay = max(seconds, _FADING * self._delay)

    def reserve(self, workers: int, running: int) -> int:
        """Twice the jobs that end during a round with the server, at the rate of Little's law."""
        if workers == 1 or self._delay <= _NOTICEABLE * self._pace:
            return 0
        rate = max(workers, running) / max(self._pace, 1e-9)
        return math.ceil(min(2 * self._delay * rate, _RESERVE_PER_WORKER * workers))

    def take(self, free: int, workers: int, allowed: float, *, singly: bool) -> list[Batch]:
        """Up to `free` jobs with `allowed` candidates in all, if the study has them."""
        rows = self._most if workers == 1 else math.ceil(self._population / workers)
        rows = rows if self._vectorized and not singly else 1
        wanted = int(min(free * rows, allowed, self._most))
        if not self._buffer:
            whole = workers == 1 and self._cheap and not singly and allowed >= self._population
            self._buffer = self._outbox.ask(None if whole else wanted)
        taken, self._buffer = self._buffer[:wanted], self._buffer[wanted:]
        size = max(1, math.ceil(len(taken) / free))
        return [taken[start : start + size] for start in range(0, len(taken), size)]
