"""Keeps a client's leases alive while its process lives, and gives them back at the end."""

import logging
import math
import struct
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from mao._client.transport import Transport
from mao._model import limits
from mao._model.errors import MaoError, NotFoundError
from mao.v1 import study_pb2 as pb
from mao.v1.types_pb2 import Matrix

_RENEWALS_PER_LEASE = 3
_LONGEST_PAUSE = 3600.0
_RETRY_PAUSE = 0.5
_PATIENCE = 3.0
_NAN = struct.pack("<d", math.nan)

_log = logging.getLogger("mao")


@dataclass
class _Held:
    key: pb.StudyKey
    interval: float
    due: float
    points: dict[int, bytes] = field(default_factory=dict)
    """By id, as the server sent them."""
    clashes: set[int] = field(default_factory=set)
    """Ids that a restored store has leased to this client for a second point."""


class LeaseKeeper:
    """One background thread renews all that the client holds, three times a lease."""

    def __init__(self, transport: Transport, worker: str) -> None:
        self._transport = transport
        self._worker = worker
        self._studies: dict[str, _Held] = {}
        self._changed = threading.Condition()
        self._thread: threading.Thread | None = None
        self._closed = False

    def hold(self, key: pb.StudyKey, points: Mapping[int, bytes], lease: float) -> list[int]:
        """Returns the ids that are held for another point already, and must not be used.

        They are given back once those points have ended, so that an id never means two.
        """
        interval = min(lease / _RENEWALS_PER_LEASE, _LONGEST_PAUSE)
        with self._changed:
            held = self._studies.get(key.uid)
            if held is None:
                held = self._studies[key.uid] = _Held(key, math.inf, math.inf)
            if interval < held.interval:
                held.interval, held.due = interval, min(time.monotonic() + interval, held.due)
                self._changed.notify()
            known = {i: held.points[i] for i in held.points.keys() & points.keys()}
            held.points.update(points)
            held.points.update(known)
            clashes = [i for i, x in known.items() if points[i] != x]
            if clashes or held.clashes:
                held.clashes = held.clashes.difference(points).union(clashes)
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="mao-leases", daemon=True)
                self._thread.start()
        return clashes

    def points(self, key: pb.StudyKey, ids: Iterable[int]) -> list[bytes]:
        """Empty for an id that is not held."""
        with self._changed:
            points = self._studies[key.uid].points if key.uid in self._studies else {}
            return [points.get(trial, b"") for trial in ids]

    def drop(self, key: pb.StudyKey, ids: Sequence[int]) -> None:
        with self._changed:
            if (held := self._studies.get(key.uid)) is None:
                return
            for trial in ids:
                held.points.pop(trial, None)
            if held.clashes and not held.clashes.isdisjoint(ids):
                held.due = 0.0
                self._changed.notify()

    @contextmanager
    def dropping(self, key: pb.StudyKey, ids: Sequence[int]) -> Iterator[None]:
        """Drop ahead of a call that lets another thread be handed these ids; undo if it fails."""
        dropped = {i: x for i, x in zip(ids, self.points(key, ids), strict=True) if x}
        self.drop(key, ids)
        try:
            yield
        except BaseException:
            if dropped:
                with self._changed:
                    self._studies[key.uid].points |= dropped
            raise

    def close(self) -> None:
        """Give back what is still held. If the server is away, the leases just expire."""
        with self._changed:
            self._closed = True
            self._changed.notify()
            remaining = [
                (h.key, sorted(h.points), sorted(h.clashes)) for h in self._studies.values()
            ]
        for key, ids, clashes in remaining:
            self._release(key, ids)
            self.drop(key, clashes)
            self._release(key, clashes)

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
                ids, freed = sorted(held.points), sorted(held.clashes - held.points.keys())
                held.clashes.difference_update(freed)
            self._release(held.key, freed)
            self._renew(held, ids)

    def _release(self, key: pb.StudyKey, ids: list[int]) -> None:
        try:
            for part in _batches(ids):
                x = as_matrix(self.points(key, part))
                request = pb.ReleaseLeasesRequest(study=key, ids=part, worker=self._worker, x=x)
                self._transport.call(request, pb.ReleaseLeasesResponse, _PATIENCE)
        except MaoError as error:
            _log.info("could not give back the leases of %r: %s", key.name, error)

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


def as_matrix(points: Sequence[bytes]) -> Matrix | None:
    """With NaN for an empty one, or None if all are or if they would not fit a message."""
    columns = max(map(len, points), default=0) // len(_NAN)
    if not 0 < len(points) * columns <= limits.BATCH_VALUES:
        return None
    data = b"".join([point or _NAN * columns for point in points])
    return Matrix(rows=len(points), columns=columns, data=data)


def _batches(ids: list[int]) -> Iterator[list[int]]:
    for start in range(0, len(ids), limits.BATCH):
        yield ids[start : start + limits.BATCH]
