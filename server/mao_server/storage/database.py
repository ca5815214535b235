"""Connections and transactions, with a database's errors turned into mao's."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from typing import Literal

import sqlalchemy as sa

from mao._model.errors import MaoError, PermissionDeniedError, StoreError, UnavailableError
from mao_server.storage import formats
from mao_server.storage.link import Link

Mode = Literal["read", "write", "migrate"]
"""A transaction that sees one moment of the store, or one that is on disk once its block ends.
Only one that migrates may find tables missing."""

Diagnosis = tuple[type[MaoError], str]
"""An error, and what it says of the store. Clients retry only an `UnavailableError`."""
AWAY: Diagnosis = UnavailableError, "cannot be used"
DAMAGED: Diagnosis = StoreError, "is damaged or is no mao store"
FORBIDDEN: Diagnosis = PermissionDeniedError, "does not allow this"


class Database(ABC):
    """Its engine is in autocommit mode: each kind of database begins transactions its own way."""

    row_locks: bool
    """Whether a study can be locked without holding up the others."""
    begin: dict[Mode, str]

    def __init__(self, engine: sa.Engine, label: str) -> None:
        self._engine = engine
        self.label = label
        """Names the store in messages; never holds a password."""
        self.writable = True
        """False from a write that was refused as such until one succeeds."""

    @contextmanager
    def link(self, mode: Mode | None = None) -> Iterator[Link]:
        """With a mode, a transaction that commits at the end unless the block raises.

        A statement on several tables needs one, which locks them in the order of a restore.
        """
        dialect = self._engine.dialect
        with self.explaining(), self._turn(mode):
            connection = self._engine.raw_connection()
            try:
                # A cursor that an error's traceback keeps would keep SQLite's file open.
                with closing((link := Link(connection, dialect)).cursor):
                    if mode:
                        link.cursor.execute(self.begin[mode])
                    yield link
                if mode:
                    connection.commit()
                    self.writable |= mode != "read"
            except dialect.loaded_dbapi.Error as error:
                if dialect.is_disconnect(error, connection, None) or self._is_standby(error):
                    connection.invalidate()
                    # Whatever ended this connection has most likely ended the idle ones too.
                    self._engine.dispose()
                raise
            finally:
                connection.close()

    @contextmanager
    def connect(self, mode: Mode | None = None) -> Iterator[sa.Connection]:
        """As `link`, with all of SQLAlchemy for the statements that need not be fast."""
        with self.link(mode) as link:
            connection = sa.Connection(self._engine, link.connection)
            # Otherwise Alembic would commit in the middle of the link's transaction.
            connection.begin()
            yield connection

    def prepare(self) -> None:
        """Create or upgrade the tables; safe beside other processes doing the same."""
        with self.connect() as connection:
            if formats.is_current(connection, self.label):
                return
        try:
            with self.connect("migrate") as connection:
                self._exclude_other_migrations(connection)
                if not formats.is_current(connection, self.label):
                    formats.upgrade(connection)
        except PermissionDeniedError as error:
            raise PermissionDeniedError(
                f"{error}. It is empty or has an earlier format, so even a reader needs it opened "
                "once with the right to create and alter its tables"
            ) from None

    def kept_alive(self, link: Link) -> AbstractContextManager[object]:
        """Keeps the database from ending a transaction that waits for this process to compute."""
        return nullcontext()

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turns the driver's errors into mao's."""
        try:
            yield
        except sa.exc.TimeoutError:
            raise UnavailableError(f"the store {self.label} has no free connection") from None
        except (self._engine.dialect.loaded_dbapi.Error, sa.exc.DBAPIError) as raised:
            error = getattr(raised, "orig", raised)
            kind, what = self._diagnose(error)
            if kind is PermissionDeniedError or self._is_standby(error):
                self.writable = False
            cause = str(error).strip().partition("\n")[0]
            raise kind(f"the store {self.label} {what}: {cause}") from None

    def close(self) -> None:
        self._engine.dispose()

    def _turn(self, mode: Mode | None) -> AbstractContextManager[object]:
        """What a transaction waits for within this process."""
        return nullcontext()

    def _exclude_other_migrations(self, connection: sa.Connection) -> None:  # noqa: B027
        """Needed where writers do not exclude each other anyway."""

    def _is_standby(self, error: BaseException) -> bool:
        """Whether this connection takes no writes, though a later one may."""
        return False

    @abstractmethod
    def _diagnose(self, error: BaseException) -> Diagnosis:
        """What a driver's error means."""
