"""One round of reading and writing one study."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import sqlalchemy as sa

from mao._model.errors import NotFoundError, StoreError
from mao_server.storage.database import Mode
from mao_server.storage.link import Link
from mao_server.storage.schema import changes, checkpoints, journal, segments, studies

Connect = Callable[[Mode | None], AbstractContextManager[Link]]


def _bound(*names: str) -> dict[str, Any]:
    return {name: sa.bindparam(name) for name in names}


_KEY, _SEEN = _bound("k", "seen").values()
_VERSION = sa.select(studies.c.writes).where(studies.c.key == _KEY)
_LOCKED_VERSION = _VERSION.with_for_update(key_share=True)
_STUDY = studies.update().where(studies.c.key == _KEY, studies.c.writes == _SEEN)
_ADVANCE = _STUDY.values(_bound("writes"))
_ADVANCE_WITH_BUDGET = _STUDY.values(_bound("writes", "budget"))
_APPEND = journal.insert()
_CLEAR = journal.delete().where(journal.c.study == _KEY)
_REPLACE = checkpoints.update().where(checkpoints.c.study == _KEY).values(_bound("version", "data"))
_SEAL = segments.insert()
_CHECKPOINT = sa.select(checkpoints.c.version, checkpoints.c.data).where(
    checkpoints.c.study == _KEY, checkpoints.c.version > _SEEN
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

    version: int
    checkpoint: bytes | None
    """Only if it is newer than the version known."""
    summaries: Sequence[bytes]
    entries: Sequence[bytes]
    changes: Sequence[ChangeRow]
    edition: ChangeRow | None
    """The last of those with a definition, and its points. With one, all summaries are given."""


class Session:
    """From `Store.session`. A locked session is one transaction; otherwise each step is its own."""

    def __init__(self, key: int, connect: Connect, locked: bool, assumed: int | None) -> None:
        self._key = key
        self._connect = connect
        self._assumed = assumed is not None
        self.version = self._look(locked) if assumed is None else assumed

    def confirm(self) -> None:
        """End without a write, which would have shown whether the version was rightly assumed."""
        if self._assumed and self._look(locked=False) != self.version:
            raise ConflictError

    def news(self, version: int, sealed: int, changed: int) -> News:
        """All since `version` (-1 for everything), for a reader of so many trials and changes."""
        key, checkpoint, summaries, logged, edition = self._key, None, [], [], None
        with self._connect("read") as link:
            self.version = self._version(link, _VERSION)
            if newer := link.run(_CHECKPOINT, k=key, seen=version).fetchall():
                version, checkpoint = newer[0]
                rows = link.run(_LOGGED, k=key, seen=changed).fetchall()
                logged = [ChangeRow(*row) for row in rows]
                if last := next((row for row in reversed(logged) if row.definition), None):
                    [points] = link.column(_POINTS, k=key, seen=last.number)
                    edition = replace(last, points=points)
                summaries = link.column(_SUMMARIES, k=key, seen=0 if edition else sealed)
            entries = link.column(_ENTRIES, k=key, seen=version)
        if version < 0 or version + len(entries) != self.version:
            raise StoreError("the store is damaged: some of the study's writes are missing")
        return News(self.version, checkpoint, summaries, entries, logged, edition)

    def write(self, change: bytes | Checkpoint) -> None:
        """Append a journal entry, or replace the checkpoint and with it the journal."""
        key, version = self._key, self.version + 1
        with self._connect("write") as link:
            if isinstance(change, bytes):
                self._advance(link, _ADVANCE)
                link.run(_APPEND, study=key, version=version, data=change)
            else:
                self._advance(link, _ADVANCE_WITH_BUDGET, budget=change.budget)
                link.run(_CLEAR, k=key)
                link.run(_REPLACE, k=key, version=version, data=change.data)
                for segment in change.segments:
                    link.run(_SEAL, study=key, **vars(segment))
                for row in change.changes:
                    link.run(_LOG, study=key, **vars(row))
        self.version = version

    def _look(self, locked: bool) -> int:
        with self._connect(None) as link:
            return self._version(link, _LOCKED_VERSION if locked else _VERSION)

    def _advance(self, link: Link, update: sa.Update, **more: int | None) -> None:
        seen = self.version
        if not link.run(update, k=self._key, seen=seen, writes=seen + 1, **more).rowcount:
            raise ConflictError

    def _version(self, link: Link, query: sa.ClauseElement) -> int:
        versions: list[int] = link.column(query, k=self._key)
        if not versions:
            raise NotFoundError("the study was deleted")
        return versions[0]
