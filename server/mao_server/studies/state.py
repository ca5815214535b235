"""A study's working state in memory, and its way into and out of the store.

A write that bred or selected saves a checkpoint. Any other is a journal entry, which holds the
rows it changed: reading it back needs no randomness and no arithmetic of the algorithm.
"""

import numpy as np

from mao._model.arrays import Hashes
from mao._model.definition import Definition, results_of
from mao._model.errors import StoreError
from mao._model.reports import Status
from mao_server.algorithms import registry
from mao_server.algorithms.base import nest, unnest
from mao_server.storage import blobs
from mao_server.storage.session import Changes, Checkpoint
from mao_server.studies.encoding import Encoding
from mao_server.studies.leases import Leases
from mao_server.studies.ledger import Ledger
from mao_server.studies.records import (
    COMPLETED,
    SUMMARY,
    Layout,
    Records,
    Rows,
    as_bytes,
    from_json,
    to_json,
)

_JOURNAL_ENTRIES = 2_000
_JOURNAL_BYTES = 16 * 2**20


class StudyState:
    """Not thread-safe; `LiveStudy` gives it to one caller at a time."""

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.encoding = Encoding(definition)
        self.layout = Layout(definition)
        plan = registry.Plan(
            definition.algorithm or "", definition.options, definition.population or 0
        )
        sizes = len(definition.objectives), len(self.encoding.sides)
        self.width = len(definition.variables) + len(results_of(definition))
        """Numbers in one trial."""
        self.optimizer = registry.create(
            plan,
            self.encoding.space,
            *sizes,
            definition.seed or 0,
            definition.budget,
            noisy=definition.noisy,
        )
        self.leases = Leases(self.layout)
        self.ledger = Ledger(self.layout)
        self.completed = self.skipped = 0
        self.output_names: dict[str, None] = {}
        """Of all kept outputs, in the order they first came."""
        self.queue = self.encoding.start
        """Designs to hand out before any that are bred, in the user's units."""
        self.version = -1
        self._checkpointed = self._stamp()
        self._journal_entries = self._journal_bytes = 0

    def status(self) -> Status:
        optimizer, pending = self.optimizer, self.leases.count
        return Status(
            completed=self.completed,
            failed=optimizer.next_id - pending - self.completed,
            pending=pending,
            detached=int(np.count_nonzero(self.leases.rows["deadline"] == np.inf)),
            added=optimizer.next_id - optimizer.spent,
            generation=optimizer.generation,
            finished=not pending and optimizer.available <= 0,
            budget=optimizer.budget,
            skipped=self.skipped,
            outputs=tuple(self.output_names),
        )

    def record(self, records: Records, points: Hashes, result_hashes: Hashes) -> None:
        """Enter ended trials in the ledger."""
        self.ledger.reserve(self.optimizer.next_id)
        self.ledger.append(records, points, result_hashes)
        self.completed += int(np.count_nonzero(records.rows["state"] == COMPLETED))
        if records.reasons:
            self.skipped += self.count_skipped(records.rows)
        for outputs in records.outputs.values():
            if not outputs.keys() <= self.output_names.keys():
                self.output_names |= dict.fromkeys(outputs)

    def count_skipped(self, rows: Rows) -> int:
        return int(np.count_nonzero(self.encoding.sides.skipped(rows["f"], rows["g"])))

    def end(self, records: Records, result_hashes: Hashes) -> None:
        """End pending trials, and let the algorithm know."""
        rows = records.rows
        ids = rows["id"]
        self.leases.close(self.leases.locate(ids))
        self.record(records, self.optimizer.hashes(ids), result_hashes)
        self.optimizer.tell(ids, *self.encoding.for_algorithm(rows["f"], rows["g"]))

    def drain(self) -> bytes | Checkpoint | None:
        """What must be written for the store to hold this state; None if it does."""
        if self._stamp() != self._checkpointed:
            return self.checkpoint()
        leases = self.leases.drain()
        arrays = {"leases": as_bytes(leases)} if len(leases) else {}
        if self.ledger.undrained:
            ended, summary = self.ledger.drain()
            arrays |= {"summary": as_bytes(summary), **ended.save()}
        if not arrays:
            return None
        if self._journal_entries >= _JOURNAL_ENTRIES or self._journal_bytes >= _JOURNAL_BYTES:
            return self.checkpoint()
        return self._journaled(blobs.pack(arrays))

    def checkpoint(self) -> Checkpoint:
        optimizer = self.optimizer
        segments = self.ledger.seal(optimizer.population.ids) if self.ledger.tail else []
        arrays = {
            "counts": np.array([self.ledger.length, self.completed, optimizer.budget or 0]),
            "leases": as_bytes(self.leases.save()),
            **nest("optimizer", optimizer.save()),
        }
        if self.skipped:
            arrays["skipped"] = np.array([self.skipped])
        if self.output_names:
            arrays["output_names"] = to_json(list(self.output_names))
        if self.encoding.region:
            arrays["witness"] = self.encoding.region.witness
        if len(self.queue):
            arrays["queue"] = self.queue
        self._mark_checkpointed()
        return Checkpoint(blobs.pack(arrays), segments, optimizer.budget)

    def apply(self, changes: Changes) -> None:
        """Catch up with the store."""
        if changes.checkpoint is not None:
            self._load(changes)
        for entry in changes.entries:
            self._replay(self._journaled(entry))
        self.ledger.drain()
        self.version = changes.version

    def _load(self, changes: Changes) -> None:
        arrays = blobs.unpack(changes.checkpoint or b"")
        length, self.completed, budget = arrays["counts"].tolist()
        told = self.ledger.load(changes.summaries)
        if self.ledger.length != length:
            raise StoreError("the store is damaged: some of the study's trials are missing")
        self.leases.load(arrays["leases"].view(self.layout.lease))
        self.output_names = dict.fromkeys(from_json(arrays.get("output_names")) or ())
        self.skipped = int(arrays.get("skipped", [0])[0])
        if self.encoding.region:
            self.encoding.region.witness = arrays["witness"]
        self.queue = arrays.get("queue", self.queue[:0])
        self.optimizer.budget = budget or None
        self.optimizer.load(unnest("optimizer", arrays), told)
        self.ledger.reserve(self.optimizer.next_id)
        self._mark_checkpointed()

    def _replay(self, entry: bytes) -> None:
        arrays = blobs.unpack(entry)
        if "leases" in arrays:
            rows = arrays["leases"].view(self.layout.lease)
            self.optimizer.ask(int(np.count_nonzero(rows["id"] >= self.optimizer.next_id)))
            self.ledger.reserve(self.optimizer.next_id)
            self.leases.apply(rows)
        if "summary" in arrays:
            self.end(
                Records.load(arrays, self.layout), arrays["summary"].view(SUMMARY)["result_hash"]
            )

    def _stamp(self) -> tuple[int, int | None]:
        return self.optimizer.revision, self.optimizer.budget

    def _mark_checkpointed(self) -> None:
        self._checkpointed = self._stamp()
        self._journal_entries = self._journal_bytes = 0

    def _journaled(self, entry: bytes) -> bytes:
        self._journal_entries += 1
        self._journal_bytes += len(entry)
        return entry
