"""PostgreSQL, shared by any number of servers. All its locks end with their transaction."""

from typing import ClassVar

import sqlalchemy as sa

from mao._model.errors import InvalidArgumentError, MaoError
from mao_server.storage.database import Database, Mode

# A server that freezes or loses its network while it has a study locked is cut off in this time.
_BEGIN_WRITING = (
    "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '60s'; "
    "SET LOCAL lock_timeout = '30s'; "
    "SELECT set_config('synchronous_commit', 'on', true) "
    "WHERE current_setting('synchronous_commit') = 'off'"
)
_MIGRATION_LOCK = int.from_bytes(b"mao")
_CONNECTION = {
    "application_name": "mao",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "25000",
}
_DAMAGE = ("XX001", "XX002", "42P01", "42703")


class Postgres(Database):
    row_locks = True
    begin: ClassVar[dict[Mode, str]] = {
        "read": "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
        "write": _BEGIN_WRITING,
    }

    def __init__(self, target: str) -> None:
        try:
            url = sa.make_url(target)
        except (sa.exc.ArgumentError, ValueError):
            url = None
        if url is None or "@" in f"{url.host}{url.database}":
            raise InvalidArgumentError(
                "store: expected postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with any @ in the "
                "password written as %40"
            )
        try:
            engine = sa.create_engine(
                url.set(drivername="postgresql+psycopg", query={**_CONNECTION, **url.query}),
                isolation_level="AUTOCOMMIT",
                pool_size=8,
                max_overflow=12,
                # Prepared statements would not survive PgBouncer's transaction pooling.
                connect_args={"prepare_threshold": None},
            )
        except ImportError:
            raise MaoError("PostgreSQL needs mao's `postgres` extra (psycopg)") from None
        shown = sa.URL.create("postgresql", url.username, None, url.host, url.port, url.database)
        super().__init__(engine, shown.render_as_string())

    def _exclude_other_migrations(self, connection: sa.Connection) -> None:
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))

    def _is_damage(self, error: BaseException) -> bool:
        return getattr(error, "sqlstate", None) in _DAMAGE
