"""The pending trials of a study, and who holds each until when."""

from dataclasses import dataclass

import numpy as np

from mao._model import limits
from mao._model.arrays import Floats, Ints
from mao_server.studies.records import Layout, Rows, as_bytes, take

_WAITING = -np.inf
"""The deadline of a trial that nobody holds. An ended one has NaN until the next compaction."""


@dataclass(frozen=True)
class ServerTime:
    """When a call is served."""

    now: float
    awake_since: float = 0.0
    """Since when workers could reach the study without a break."""
    grace: float = 0.0
    """For at most this long after a break no lease expires, since none could be renewed."""


@dataclass(frozen=True)
class Claim:
    """Who asks, and for how long."""

    worker: bytes
    seconds: float
    request: int
    """A hash of the request's id; 0 for none."""


class Leases:
    """Rows in id order. Methods take and return row numbers, good until the next `save`."""

    def __init__(self, layout: Layout) -> None:
        self._buffer: Rows = np.zeros(0, layout.lease)
        self._ids: Ints = np.zeros(0, np.int64)
        self._used = 0
        self._changed: list[Ints] = []
        self.count = 0

    @property
    def rows(self) -> Rows:
        return self._buffer[: self._used]

    def locate(self, ids: Ints) -> Ints:
        """The rows of trials known to be pending."""
        return self._ids[: self._used].searchsorted(ids)

    def has(self, ids: Ints, x: Floats) -> bool:
        """Whether all these ids have rows, with exactly these points."""
        if not self._used:
            return False
        rows = self.rows.take(self.locate(ids), mode="clip")
        return rows["id"].tobytes() == ids.tobytes() and rows["x"].tobytes() == x.tobytes()

    def pending(self) -> Rows:
        """A copy of the rows that have not ended."""
        return take(self.rows, ~np.isnan(self.rows["deadline"]))

    def open(self, ids: Ints, x: Floats) -> Ints:
        """Enter new trials, held by nobody yet."""
        rows = self._extend(ids)
        self._buffer["x"][rows] = x
        self._buffer["deadline"][rows] = _WAITING
        return rows

    def grant(self, rows: Ints, claim: Claim, now: float) -> None:
        table = self._buffer
        table["worker"][rows] = claim.worker
        table["request"][rows] = claim.request
        table["seconds"][rows] = claim.seconds
        table["asked"][rows] = now
        table["deadline"][rows] = now + claim.seconds
        self._touch(rows)

    def granted(self, request: int) -> Ints:
        """The rows still held under an ask's request."""
        rows: Ints = (self.rows["request"] == request).nonzero()[0]
        return rows.compress(self._buffer["deadline"][rows] > _WAITING)

    def due(self, at: ServerTime) -> tuple[Ints, Ints]:
        """The rows to hand out again, and those whose lease has expired once too often."""
        rows = (self.rows["deadline"] <= at.now).nonzero()[0]
        if not len(rows):
            return rows, rows
        table = self._buffer
        waiting = table["deadline"][rows] == _WAITING
        grace = np.minimum(table["seconds"][rows], at.grace)
        expired = ~waiting & (at.now >= at.awake_since + grace)
        spent = expired & (table["expiries"][rows] >= limits.EXPIRIES)
        return rows[waiting | (expired & ~spent)], rows[spent]

    def revoke(self, rows: Ints) -> None:
        """Count an expiry for those that somebody holds."""
        self._buffer["expiries"][rows] += self._buffer["deadline"][rows] != _WAITING

    def held_by(self, rows: Ints, worker: bytes) -> Ints:
        table = self._buffer
        mine = table["worker"][rows] == worker
        return rows.compress(mine & (table["deadline"][rows] > _WAITING))

    def renew(self, rows: Ints, now: float) -> None:
        self._buffer["deadline"][rows] = now + self._buffer["seconds"][rows]
        self._touch(rows)

    def release(self, rows: Ints) -> None:
        self._buffer["worker"][rows] = b""
        self._buffer["deadline"][rows] = _WAITING
        self._touch(rows)

    def expire(self, rows: Ints, now: float, within: float) -> None:
        deadlines = self._buffer["deadline"]
        rows = rows.compress(np.isfinite(deadlines[rows]) & (deadlines[rows] <= now + within))
        deadlines[rows] = now
        self._touch(rows)

    def retry(self, rows: Ints, report: int) -> None:
        self._buffer["retries"][rows] += 1
        self._buffer["report"][rows] = report
        self.release(rows)

    def close(self, rows: Ints) -> None:
        self._buffer["deadline"][rows] = np.nan
        self.count -= len(rows)

    def drain(self) -> Rows:
        """The rows granted, renewed or released since the last `drain` or `save`."""
        changed, self._changed = self._changed, []
        if not changed:
            return self._buffer[:0]
        rows = np.concatenate(changed) if len(changed) > 1 else changed[0]
        return self._buffer.take(np.unique(rows) if len(rows) > 1 else rows)

    def apply(self, changed: Rows) -> None:
        """Take over what `drain` gave."""
        last = self._ids[self._used - 1] if self._used else -1
        self._extend(changed["id"][changed["id"] > last])
        self._buffer.put(self.locate(changed["id"]), changed)

    def save(self) -> Rows:
        """Forget the ended rows, and return the others."""
        if self.count < self._used:
            self.load(self.pending())
        self._changed = []
        return self.rows

    def load(self, rows: Rows) -> None:
        self._buffer, self._ids = as_bytes(rows).copy().view(rows.dtype), rows["id"].copy()
        self._used = self.count = len(rows)
        self._changed = []

    def _touch(self, rows: Ints) -> None:
        if len(rows):
            self._changed.append(rows)

    def _extend(self, ids: Ints) -> Ints:
        start, stop = self._used, self._used + len(ids)
        if stop > len(self._buffer):
            capacity = max(stop, 2 * start)
            buffer = np.zeros(capacity, self._buffer.dtype)
            as_bytes(buffer[:start])[:] = as_bytes(self.rows)
            self._buffer, self._ids = buffer, np.resize(self._ids, capacity)
        self._buffer["id"][start:stop] = self._ids[start:stop] = ids
        self._used = stop
        self.count += len(ids)
        return np.arange(start, stop)
