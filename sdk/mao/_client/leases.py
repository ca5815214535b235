"""Keeps a client's leases alive while its process lives, and gives them back at the end."""

import logging
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from mao._client.transport import Transport
from mao._model import limits
from mao._model.errors import MaoError, NotFoundError
from mao.v1 import study_pb2 as pb

_RENEWALS_PER_LEASE = 3
_LONGEST_PAUSE = 3600.0
_RETRY_PAUSE = 0.5
_PATIENCE = 3.0

_log = logging.getLogger("mao")


@dataclass
class _Held:
    key: pb.StudyKey
    interval: float
    due: float
    ids: set[int] = field(default_factory=set)


class LeaseKeeper:
    """One background thread renews all that the client holds, three times a lease."""

    def __init__(self, transport: Transport, worker: str) -> None:
        self._transport = transport
        self._worker = worker
        self._studies: dict[str, _Held] = {}
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._closed = False

    def hold(self, key: pb.StudyKey, ids: Iterable[int], lease: float) -> None:
        interval = min(lease / _RENEWALS_PER_LEASE, _LONGEST_PAUSE)
        with self._changed:
            held = self._studies.get(key.uid)
            if held is None or interval < held.interval:
                due = min(time.monotonic() + interval, held.due if held else float("inf"))
                held = _Held(key, interval, due, held.ids if held else set())
                self._studies[key.uid] = held
                self._changed.notify()
            held.ids.update(ids)
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="mao-leases", daemon=True)
                self._thread.start()

    def drop(self, key: pb.StudyKey, ids: Iterable[int]) -> None:
        with self._changed:
            if key.uid in self._studies:
                self._studies[key.uid].ids.difference_update(ids)

    @contextmanager
    def dropping(self, key: pb.StudyKey, ids: Iterable[int]) -> Iterator[None]:
        """Drop ahead of a call that lets another thread be handed these ids; undo if it fails."""
        with self._changed:
            held = self._studies[key.uid].ids if key.uid in self._studies else set()
            dropped = held.intersection(ids)
            held -= dropped
        try:
            yield
        except BaseException:
            with self._changed:
                held |= dropped
            raise

    def close(self) -> None:
        """Give back what is still held. If the server is away, the leases just expire."""
        with self._changed:
            self._closed = True
            self._changed.notify()
            remaining = [(held.key, sorted(held.ids)) for held in self._studies.values()]
        for key, ids in remaining:
            try:
                for part in _batches(ids):
                    request = pb.ReleaseLeasesRequest(study=key, ids=part, worker=self._worker)
                    self._transport.call(request, pb.ReleaseLeasesResponse, _PATIENCE)
            except MaoError as error:
                _log.info("could not give back the leases of %r: %s", key.name, error)

    def _run(self) -> None:
        while True:
            with self._changed:
                if self._closed:
                    return
                held = min(self._studies.values(), key=lambda each: each.due)
                pause = held.due - time.monotonic()
                if pause > 0:
                    self._changed.wait(pause)
                    continue
                held.due = time.monotonic() + held.interval
                ids = sorted(held.ids)
            self._renew(held, ids)

    def _renew(self, held: _Held, ids: list[int]) -> None:
        try:
            for part in _batches(ids):
                request = pb.RenewLeasesRequest(study=held.key, ids=part, worker=self._worker)
                self._transport.call(request, pb.RenewLeasesResponse, _PATIENCE)
        except NotFoundError:
            self.drop(held.key, ids)
        except MaoError as error:
            _log.info("could not renew the leases of %r: %s", held.key.name, error)
            held.due = min(held.due, time.monotonic() + _RETRY_PAUSE)


def _batches(ids: list[int]) -> Iterator[list[int]]:
    for start in range(0, len(ids), limits.BATCH):
        yield ids[start : start + limits.BATCH]
