"""SQLite, in a file that several processes of one machine may share, or in memory."""

import os
import sqlite3
import threading
import time
import weakref
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import ClassVar

import sqlalchemy as sa

from mao._model.errors import InvalidArgumentError, MaoError, StoreError, UnavailableError
from mao_server.storage import formats
from mao_server.storage.database import Database, Mode
from mao_server.storage.schema import FORMAT_TABLE

_BUSY_SECONDS = 20.0
_PAGE_BYTES = 8_192
_WAL_BYTES = 64 * 2**20
_ALWAYS_CHECKED_BYTES = 32 * 2**20
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)

_open_files: "weakref.WeakSet[Sqlite]" = weakref.WeakSet()


class _Memory(sqlite3.Connection):
    """This connection is the database, so it must outlive a pool that discards it on an error."""

    def close(self) -> None:
        self.rollback()


class Sqlite(Database):
    row_locks = False
    begin: ClassVar[dict[Mode, str]] = {"read": "BEGIN", "write": "BEGIN IMMEDIATE"}

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._inode = 0
        self._process = os.getpid()
        self._memory: _Memory | None = None
        self._writer = threading.Lock()
        engine = sa.create_engine(
            "sqlite://",
            creator=self._open,
            isolation_level="AUTOCOMMIT",
            paramstyle="named",
            poolclass=sa.QueuePool,
            pool_size=8 if path else 1,
            max_overflow=24 if path else 0,
            pool_use_lifo=True,
        )
        super().__init__(engine, str(path or ":memory:"))

    def prepare(self) -> None:
        if self._path is not None:
            if self._path.is_dir() or not self._path.parent.is_dir():
                raise InvalidArgumentError(
                    f"store {self.label}: expected a file in a folder that exists"
                )
            if self._path.exists():
                _check_not_inherited(self._path)
                self._inspect(self._path)
            _open_files.add(self)
        super().prepare()

    def close(self) -> None:
        super().close()
        _open_files.discard(self)
        if self._memory is not None:
            sqlite3.Connection.close(self._memory)

    def _turn(self, mode: Mode | None) -> AbstractContextManager[object]:
        if mode != "write":
            return nullcontext()
        self._check_still_there()
        # SQLite makes a second writer poll; in this process they queue instead.
        return self._writer

    def _is_damage(self, error: BaseException) -> bool:
        return getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE

    def _open(self) -> sqlite3.Connection:
        if self._path is None:
            self._memory = self._memory or _Memory(":memory:", check_same_thread=False)
            connection: sqlite3.Connection = self._memory
        else:
            self._check_still_there()
            connection = sqlite3.connect(self._path, _BUSY_SECONDS, check_same_thread=False)
            self._inode = self._inode or self._path.stat().st_ino
            # Most of what is written is blobs. Only a new file takes the page size.
            connection.execute(f"PRAGMA page_size = {_PAGE_BYTES}")
            _use_wal(connection)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA secure_delete = OFF")
        connection.execute(f"PRAGMA journal_size_limit = {_WAL_BYTES}")
        return connection

    def _check_still_there(self) -> None:
        """SQLite would go on committing to a file that no longer has a name."""
        if self._path is not None and self._inode:
            try:
                present = os.stat(self.label).st_ino == self._inode  # noqa: PTH116
            except OSError:
                present = False
            if not present:
                raise UnavailableError(f"the store {self.label} was deleted or moved while in use")

    def _inspect(self, path: Path) -> None:
        """Refuse a foreign, newer or damaged file before anything is written to it.

        The file is only read through SQLite: closing a descriptor of our own would drop the locks
        that other connections of this process hold on it.
        """
        log = path.with_name(f"{path.name}-wal")
        logged, size = log.exists() and log.stat().st_size > 0, path.stat().st_size
        cut_short = StoreError(f"the store {self.label} is damaged: the file is cut short")
        if not size and not logged:
            return
        if size < 512 or (size % 512 and not logged):
            raise StoreError(f"the store {self.label} is cut short or is no mao store")
        uri = f"{path.as_uri()}?mode=ro"
        engine = sa.create_engine(
            "sqlite://",
            creator=lambda: sqlite3.connect(uri, _BUSY_SECONDS, uri=True),
            poolclass=sa.NullPool,
        )
        try:
            with engine.connect() as connection:
                run = connection.exec_driver_sql
                tables = sa.inspect(connection).get_table_names()
                if tables and FORMAT_TABLE not in tables:
                    raise StoreError(f"{self.label} is no mao store: it holds other tables")
                formats.is_current(connection, self.label)
                page, pages = (run(f"PRAGMA page_{n}").scalar_one() for n in ("size", "count"))
                if size % page and not logged:
                    raise cut_short
                if size <= _ALWAYS_CHECKED_BYTES or size < page * pages:
                    finding = " ".join(run("PRAGMA quick_check(1)").scalar_one().split())
                    if finding != "ok":
                        raise StoreError(f"the store {self.label} is damaged: {finding}")
        except sa.exc.DBAPIError as error:
            raise self.explain(error) from None


def _check_not_inherited(path: Path) -> None:
    """A forked child has its parent's record of SQLite's locks but not the locks themselves.

    The parent would then delete the log under it, with results that it had acknowledged.
    """
    inode = path.stat().st_ino
    if any(other._inode == inode and other._process != os.getpid() for other in _open_files):
        raise MaoError(
            f"this process was forked while its parent had {path} open, which SQLite does not "
            "survive: close the parent's client first, or use multiprocessing.get_context('spawn')"
        )


def _use_wal(connection: sqlite3.Connection) -> None:
    """Changing the journal mode ignores the busy timeout, so a new file's openers may collide."""
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
