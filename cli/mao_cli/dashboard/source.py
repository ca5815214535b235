"""The dashboard's reads of the mao server, shared by every open page."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import mao
from mao.plot import _feed
from mao.plot._explanation import explanation


@dataclass
class _Latest:
    """A costly answer, and the state of the study that it holds for."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    state: tuple[str, int] | None = None
    answer: object = None


class Source:
    """Connects when first needed, so that the mao server may start after the dashboard."""

    def __init__(self, connect: Callable[[], mao.Client]) -> None:
        self._connect = connect
        self._client: mao.Client | None = None
        self._connecting = threading.Lock()
        self._latest: dict[tuple[str, object], _Latest] = {}

    def client(self) -> mao.Client:
        with self._connecting:
            if self._client is None:
                self._client = self._connect()
            return self._client

    def close(self) -> None:
        if self._client is not None:
            self._client.close()

    def studies(self) -> list[dict[str, Any]]:
        overviews = []
        for study in self.client().studies():
            try:
                overviews.append(_feed.overview(study))
            except mao.NotFoundError:
                continue
        return overviews

    def trials(self, name: str, after: int) -> bytes:
        return _feed.packet(self.client().get_study(name), after)

    def front(self, name: str) -> object:
        return self._unless_known(name, _feed.front)

    def history(self, name: str) -> object:
        return self._unless_known(name, _feed.history)

    def explanation(self, name: str, trial: int | None) -> object:
        return explanation(self.client().get_study(name), trial)

    def _unless_known(self, name: str, compute: Callable[[mao.Study], object]) -> object:
        """Compute for one page at a time, and only if there are new results."""
        study = self.client().get_study(name)
        latest = self._latest.setdefault((name, compute), _Latest())
        with latest.lock:
            status = study.status()
            # In a noisy study, a skipped design's constraints move the estimates too.
            state = (_feed.identity(study, status), status.completed + status.skipped)
            if state != latest.state:
                latest.answer, latest.state = compute(study), state
            return latest.answer
