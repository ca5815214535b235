"""One round of reading and writing one study."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from typing import Any

import sqlalchemy as sa

from mao._model.errors import NotFoundError, StoreError
from mao_server.storage.database import Mode
from mao_server.storage.link import Link
from mao_server.storage.schema import changes, checkpoints, journal, segments, studies, writers
from mao_server.storage.versions import IN_HISTORY, UNREAD, Version

Connect = Callable[[Mode | None], AbstractContextManager[Link]]


def _bound(*names: str) -> dict[str, Any]:
    return {name: sa.bindparam(name) for name in names}


_KEY, _SEEN, _SEEN_WRITER = _bound("k", "seen", "seen_writer").values()
_VERSION = sa.select(studies.c.writes, studies.c.writer).where(studies.c.key == _KEY)
_LOCKED_VERSION = _VERSION.with_for_update(key_share=True)
_STUDY = studies.update().where(
    studies.c.key == _KEY, studies.c.writes == _SEEN, studies.c.writer == _SEEN_WRITER
)
_ADVANCE = _STUDY.values(_bound("writes", "writer"))
_ADVANCE_WITH_BUDGET = _STUDY.values(_bound("writes", "writer", "budget"))
_TAKE_OVER = sa.text(
    f"INSERT INTO {writers.name} (study, writer, writes) VALUES (:study, :writer, :writes) "
    "ON CONFLICT (study, writer) DO UPDATE SET writes = excluded.writes"
)
_APPEND = journal.insert()
_CLEAR = journal.delete().where(journal.c.study == _KEY)
_REPLACE = checkpoints.update().where(checkpoints.c.study == _KEY).values(_bound("version", "data"))
_SEAL = segments.insert()
_HEAD = _VERSION.add_columns(IN_HISTORY, checkpoints.c.version, checkpoints.c.data).outerjoin_from(
    studies, checkpoints, (checkpoints.c.study == _KEY) & (checkpoints.c.version > _SEEN)
)
_ENTRIES = (
    sa.select(journal.c.data)
    .where(journal.c.study == _KEY, journal.c.version > _SEEN)
    .order_by(journal.c.version)
)
_SUMMARIES = (
    sa.select(segments.c.summary)
    .where(segments.c.study == _KEY, segments.c.stop > _SEEN)
    .order_by(segments.c.stop)
)
_LOG = changes.insert()
_LOGGED = (
    sa.select(changes.c.number, changes.c.data, changes.c.definition)
    .where(changes.c.study == _KEY, changes.c.number > _SEEN)
    .order_by(changes.c.number)
)
_POINTS = sa.select(changes.c.points).where(changes.c.study == _KEY, changes.c.number == _SEEN)


class ConflictError(Exception):
    """Another process wrote to the study since it was read."""


class LostHistoryError(Exception):
    """The store has been taken back to before a version that was read from it."""


@dataclass(frozen=True)
class Segment:
    stop: int
    """How many trials had ended by this segment's end."""
    summary: bytes
    population: bytes | None
    data: bytes


@dataclass(frozen=True)
class ChangeRow:
    number: int
    data: bytes
    definition: str | None = None
    points: bytes | None = None


@dataclass(frozen=True)
class Checkpoint:
    data: bytes
    segments: Sequence[Segment]
    """The trials that ended since the last checkpoint."""
    budget: int | None
    changes: Sequence[ChangeRow]
    """Those made since the last checkpoint."""


@dataclass(frozen=True)
class News:
    """What a reader needs to get from the version it knows to the latest."""

    version: Version
    checkpoint: bytes | None
    """Only if it is newer than the version known."""
    summaries: Sequence[bytes]
    entries: Sequence[bytes]
    changes: Sequence[ChangeRow]
    edition: ChangeRow | None
    """The last of those with a definition, and its points. With one, all summaries are given."""


class Session:
    """From `Store.session`. A locked session is one transaction; otherwise each step is its own."""

    def __init__(self, key: int, connect: Connect, locked: bool, assumed: Version | None) -> None:
        self._key = key
        self._connect = connect
        self._assumed = assumed is not None
        self.version = self._look(locked) if assumed is None else assumed

    def confirm(self) -> None:
        """End without a write, which would have shown whether the version was rightly assumed."""
        if self._assumed and self._look(locked=False) != self.version:
            raise ConflictError

    def news(self, writes: int, sealed: int, changed: int, witnessed: Version) -> News:
        """All that a reader of so many writes, trials and changes lacks.

        Raises `LostHistoryError` unless the study came by way of the version `witnessed`.
        """
        key, summaries, logged, edition = self._key, [], [], None
        with self._connect("read") as link:
            head = self._study(link, _HEAD, seen=writes, **witnessed._asdict())
            *version, in_history, checkpointed, checkpoint = head
            self.version = Version(*version)
            if not in_history and witnessed != UNREAD:
                raise LostHistoryError
            if checkpointed is not None:
                writes = checkpointed
                rows = link.run(_LOGGED, k=key, seen=changed).fetchall()
                logged = [ChangeRow(*row) for row in rows]
                if last := next((row for row in reversed(logged) if row.definition), None):
                    [points] = link.column(_POINTS, k=key, seen=last.number)
                    edition = replace(last, points=points)
                summaries = link.column(_SUMMARIES, k=key, seen=0 if edition else sealed)
            entries = link.column(_ENTRIES, k=key, seen=writes)
        if writes < 0 or writes + len(entries) != self.version.writes:
            raise StoreError("the store is damaged: some of the study's writes are missing")
        return News(self.version, checkpoint, summaries, entries, logged, edition)

    def write(self, change: bytes | Checkpoint, writer: int) -> None:
        """Append a journal entry, or replace the checkpoint and with it the journal."""
        key, version = self._key, Version(self.version.writes + 1, writer)
        with self._connect("write") as link:
            if isinstance(change, bytes):
                self._advance(link, _ADVANCE, version)
                link.run(_APPEND, study=key, version=version.writes, data=change)
            else:
                self._advance(link, _ADVANCE_WITH_BUDGET, version, budget=change.budget)
                link.run(_CLEAR, k=key)
                link.run(_REPLACE, k=key, version=version.writes, data=change.data)
                for segment in change.segments:
                    link.run(_SEAL, study=key, **vars(segment))
                for row in change.changes:
                    link.run(_LOG, study=key, **vars(row))
        self.version = version

    def _look(self, locked: bool) -> Version:
        query = _LOCKED_VERSION if locked else _VERSION
        with suppress(NotFoundError), self._connect(None) as link:
            return Version(*self._study(link, query))
        # Only a transaction tells a study that is absent from one that is still being restored.
        with self._connect("read") as link:
            return Version(*self._study(link, query))

    def _advance(self, link: Link, update: sa.Update, to: Version, **more: int | None) -> None:
        key, seen = self._key, self.version
        values = {"seen": seen.writes, "seen_writer": seen.writer, **to._asdict(), **more}
        if not link.run(update, k=key, **values).rowcount:
            raise ConflictError
        if to.writer != seen.writer:
            link.run(_TAKE_OVER, study=key, **seen._asdict())

    def _study(self, link: Link, query: sa.ClauseElement, **values: int) -> Sequence[Any]:
        rows = link.run(query, k=self._key, **values).fetchall()
        if not rows:
            raise NotFoundError("the study was deleted")
        row: Sequence[Any] = rows[0]
        return row
