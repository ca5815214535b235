"""Recognising a store's format, and bringing an empty or older store up to date."""

import threading
from pathlib import Path

import sqlalchemy as sa

from mao._model.errors import StoreError
from mao_server.storage.schema import FORMAT, FORMAT_TABLE

_alembic_lock = threading.Lock()


def is_current(connection: sa.Connection, label: str) -> bool:
    """Whether the store needs no upgrade. Refuses one from a newer release."""
    if not sa.inspect(connection).has_table(FORMAT_TABLE):
        return False
    found = connection.exec_driver_sql(f"SELECT version_num FROM {FORMAT_TABLE}").scalar()
    if not isinstance(found, str) or not found.isdecimal():
        raise StoreError(f"the store {label} is damaged: its format is {found!r}")
    if int(found) > int(FORMAT):
        raise StoreError(
            f"the store {label} has format {found}, from a newer mao; this one reads up to "
            f"format {FORMAT}. Upgrade mao. The store was left untouched"
        )
    return found == FORMAT


def upgrade(connection: sa.Connection) -> None:
    """Run the missing migrations, in the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    location = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", location.replace("%", "%%"))
    # Alembic keeps the running migration in module globals.
    with _alembic_lock:
        command.upgrade(config, FORMAT)
