"""Connections and transactions, with a database's errors turned into mao's."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import ClassVar, Literal

import sqlalchemy as sa

from mao._model.errors import MaoError, StoreError, UnavailableError
from mao_server.storage import formats
from mao_server.storage.link import Link

Mode = Literal["read", "write"]
"""A transaction that sees one moment of the store, or one that is on disk once its block ends."""


class Database(ABC):
    """Its engine is in autocommit mode: each kind of database begins transactions its own way."""

    row_locks: bool
    """Whether a study can be locked without holding up the others."""
    begin: ClassVar[dict[Mode, str]]

    def __init__(self, engine: sa.Engine, label: str) -> None:
        self._engine = engine
        self.label = label
        """Names the store in messages; never holds a password."""

    @contextmanager
    def link(self, mode: Mode | None = None) -> Iterator[Link]:
        """With a mode, a transaction that commits at the end unless the block raises."""
        dialect = self._engine.dialect
        try:
            with self._turn(mode):
                connection = self._engine.raw_connection()
                try:
                    link = Link(connection, dialect)
                    if mode:
                        link.cursor.execute(self.begin[mode])
                    yield link
                    if mode:
                        connection.commit()
                except dialect.loaded_dbapi.Error as error:
                    if dialect.is_disconnect(error, connection, None):
                        connection.invalidate()
                        # Whatever ended this connection has most likely ended the idle ones too.
                        self._engine.dispose()
                    raise
                finally:
                    connection.close()
        except (dialect.loaded_dbapi.Error, sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            raise self.explain(error) from None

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
        with self.connect("write") as connection:
            self._exclude_other_migrations(connection)
            if not formats.is_current(connection, self.label):
                formats.upgrade(connection)

    def explain(self, error: BaseException) -> MaoError:
        if isinstance(error, sa.exc.TimeoutError):
            return UnavailableError(f"the store {self.label} has no free connection")
        error = getattr(error, "orig", error)
        cause = str(error).strip().partition("\n")[0]
        if self._is_damage(error):
            return StoreError(f"the store {self.label} is damaged or is no mao store: {cause}")
        return UnavailableError(f"the store {self.label} cannot be used: {cause}")

    def close(self) -> None:
        self._engine.dispose()

    def _turn(self, mode: Mode | None) -> AbstractContextManager[object]:
        """What a transaction waits for within this process."""
        return nullcontext()

    def _exclude_other_migrations(self, connection: sa.Connection) -> None:  # noqa: B027
        """Needed where writers do not exclude each other anyway."""

    @abstractmethod
    def _is_damage(self, error: BaseException) -> bool:
        """Whether a driver's error means that retrying is futile."""
