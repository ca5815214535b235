"""PostgreSQL, shared by any number of servers. All its locks end with their transaction."""

from contextlib import AbstractContextManager

import sqlalchemy as sa

from mao._model.errors import InvalidArgumentError, MaoError, StoreError, UnavailableError
from mao_server.storage import schema
from mao_server.storage.database import AWAY, DAMAGED, FORBIDDEN, Database, Diagnosis
from mao_server.storage.heartbeat import Heartbeat
from mao_server.storage.link import Link
from mao_server.storage.urls import postgres_label, postgres_parameters

FROZEN_SECONDS = 60.0
"""A server that freezes or loses its network with a study locked is cut off in this time."""

# pg_restore builds a table's indexes once it has loaded the table, so this fails until it is done.
_INDEXES = [*(f"{name}_pkey" for name in schema.metadata.tables), "mao_studies_name_key"]
_CHECK_WHOLE = "SELECT " + ", ".join(f"'{index}'::regclass" for index in _INDEXES)
# At once and in pg_restore's order, children first, so that no round deadlocks with a restore.
_LOCK_TABLES = "LOCK " + ", ".join(table.name for table in reversed(schema.metadata.sorted_tables))
_MIGRATION_LOCK = int.from_bytes(b"mao")
_DEFAULTS = {
    "application_name": "mao",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "25000",
}
_READ_ONLY_TRANSACTION = "25006"
_REFUSED: Diagnosis = StoreError, "refuses a statement"
_DIAGNOSES: dict[str, Diagnosis] = {
    "XX001": DAMAGED,
    "XX002": DAMAGED,
    "42703": DAMAGED,
    "42P01": (UnavailableError, "is being restored, or has lost a table or an index"),
    "42501": FORBIDDEN,
    "22P05": (InvalidArgumentError, "cannot hold this name, since its encoding is not UTF8"),
    **dict.fromkeys(("0A", "22", "23", "42", "54"), _REFUSED),
}
"""By SQLSTATE, or by the class that its first two characters name."""


class Postgres(Database):
    row_locks = True

    def __init__(self, target: str) -> None:
        try:
            parameters = postgres_parameters(target)
        except ImportError:
            raise MaoError("PostgreSQL needs mao's `postgres` extra (psycopg)") from None
        engine = sa.create_engine(
            "postgresql+psycopg://",
            isolation_level="AUTOCOMMIT",
            pool_size=8,
            max_overflow=12,
            connect_args={
                **_DEFAULTS,
                **parameters,
                "client_encoding": "UTF8",
                # Prepared statements would not survive PgBouncer's transaction pooling.
                "prepare_threshold": None,
            },
        )
        super().__init__(engine, postgres_label(parameters))
        writing = (
            "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = '30s'; "
            f"SET LOCAL idle_in_transaction_session_timeout = '{FROZEN_SECONDS:g}s'; "
            "SELECT set_config('synchronous_commit', 'on', true) "
            "WHERE current_setting('synchronous_commit') = 'off'"
        )
        # A snapshot is taken at the first SELECT, so that must come after the wait for the locks.
        self.begin = {
            "read": "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; "
            f"{_LOCK_TABLES} IN ACCESS SHARE MODE; {_CHECK_WHOLE}",
            "write": f"{writing}; {_LOCK_TABLES} IN ROW EXCLUSIVE MODE; {_CHECK_WHOLE}",
            "migrate": writing,
        }
        self._heartbeat = Heartbeat(FROZEN_SECONDS / 4)

    def kept_alive(self, link: Link) -> AbstractContextManager[object]:
        return self._heartbeat.during(link)

    def close(self) -> None:
        self._heartbeat.stop()
        super().close()

    def _exclude_other_migrations(self, connection: sa.Connection) -> None:
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))

    def _is_standby(self, error: BaseException) -> bool:
        return _state(error) == _READ_ONLY_TRANSACTION

    def _diagnose(self, error: BaseException) -> Diagnosis:
        return _DIAGNOSES.get(_state(error)) or _DIAGNOSES.get(_state(error)[:2], AWAY)


def _state(error: BaseException) -> str:
    return getattr(error, "sqlstate", None) or ""
