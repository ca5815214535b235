"""One moment of a study, which can be read at leisure without holding up its asks and tells."""

from collections.abc import Iterator

import numpy as np

from mao._model.arrays import Bools, Floats, Ints
from mao._model.errors import StoreError
from mao_server.kernels.hashing import hash_points
from mao_server.storage import blobs
from mao_server.storage.store import Store
from mao_server.studies.records import COMPLETED, FAILED, PENDING, Records, Rows
from mao_server.studies.state import StudyState

CHUNK_BYTES = 2**20
_NEARBY = 2_000


class History:
    """Takes what it needs from the state at once; the rest is in segments, which never change."""

    def __init__(self, store: Store, key: int, state: StudyState) -> None:
        self._store, self._key = store, key
        self._sealed, self._tail = state.ledger.sealed, list(state.ledger.tail)
        self._positions, self.points = state.ledger.positions, state.ledger.points
        self.encoding, self.sides = state.encoding, state.encoding.sides
        self.output_names = list(state.output_names)
        self.derived_names: list[str] = []
        """Of further columns that conditions may name."""
        self._leases = state.leases.pending()
        self.length = state.ledger.length
        """How many trials have ended, a revived one counting twice."""
        self.population_ids = state.optimizer.population.ids
        self.layout, self.signs = state.layout, state.encoding.signs
        self.definition, self.status = state.definition, state.status()

    def ended(
        self, start: int = 0, stop: int | None = None, size: int = CHUNK_BYTES
    ) -> Iterator[Records]:
        """The trials between two positions in the order they ended, about `size` bytes at a time.

        A failure that a late result has replaced is left out.
        """
        parts, held = [], 0
        for position, records in self._spans(start, self.length if stop is None else stop):
            if records.reasons:
                latest = self._positions[records.rows["id"]]
                replaced = (latest > np.arange(position, position + len(records))) & (
                    latest < self.length
                )
                records = records.take(~replaced | (records.rows["state"] != FAILED))
            parts.append(records)
            held += records.size
            if held >= size:
                yield Records.join(parts, self.layout)
                parts, held = [], 0
        if parts:
            yield Records.join(parts, self.layout)

    def pending(self) -> Records:
        rows = np.zeros(len(self._leases), self.layout.trial)
        for column in ("id", "asked", "worker", "x"):
            rows[column] = self._leases[column]
        rows["state"], rows["ended"], rows["f"], rows["g"] = PENDING, np.nan, np.nan, np.nan
        return Records(rows)

    def recall(self, ids: Ints) -> Records:
        """Ended trials, in the order of their ids as given."""
        wanted, back = np.unique(self._positions[ids], return_inverse=True)
        found = []
        for run in (
            np.split(wanted, np.flatnonzero(np.diff(wanted) > _NEARBY) + 1) if len(ids) else ()
        ):
            for position, records in self._spans(int(run[0]), int(run[-1]) + 1):
                inside = run[(run >= position) & (run < position + len(records))]
                found.append(records.take(inside - position))
        return Records.join(found, self.layout).take(back)

    def population(self, position: int | None = None) -> Records:
        """Now, or as last stored when this many trials had ended."""
        ids = self.population_ids
        if position is not None and position < self.length:
            blob = self._store.population(self._key, min(position, self._sealed))
            ids = blobs.unpack(blob)["ids"] if blob else ids[:0]
        members = self.recall(ids)
        # An algorithm may keep a design that was skipped as infeasible, for its violation.
        return members.take(members.rows["state"] == COMPLETED)

    def baseline(self) -> Records:
        """The trial at the first start design: with a result if any has one, else pending."""
        encoding = self.encoding
        point = hash_points(encoding.encode(encoding.start[:1]))
        ids = np.flatnonzero(np.isin(self.points, point))
        ended, pending = self.recall(ids[self._positions[ids] < self.length]), self.pending()
        pending = pending.take(np.isin(hash_points(encoding.encode(pending.rows["x"])), point))
        found = Records.join([ended, pending], self.layout)
        return found.take(np.argsort(found.rows["state"] != COMPLETED, kind="stable")[:1])

    def derived(self, name: str, ids: Ints) -> Floats:
        """One of the columns in `derived_names`."""
        raise KeyError(name)

    def feasible(self, rows: Rows) -> Bools:
        mask: Bools = (rows["state"] == COMPLETED) & self.sides.met(rows["f"], rows["g"])
        return mask

    def _spans(self, start: int, stop: int) -> Iterator[tuple[int, Records]]:
        """Consecutive runs of trials that cover the range exactly, each with its position."""
        for end, blob in self._store.segments(self._key, start, min(stop, self._sealed)):
            records = Records.load(blobs.unpack(blob), self.layout)
            first = end - len(records)
            if first > start:
                raise StoreError("the store is damaged: some of the study's trials are missing")
            yield start, records.take(slice(start - first, stop - first))
            start = end
        if start < stop:
            tail = Records.join(self._tail, self.layout)
            yield start, tail.take(slice(start - self._sealed, stop - self._sealed))
