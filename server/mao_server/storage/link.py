"""Statements that SQLAlchemy writes once, and that run on the driver itself."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.engine.interfaces import DBAPICursor

_sql: dict[tuple[sa.ClauseElement, str], str] = {}


class Link:
    def __init__(self, connection: sa.PoolProxiedConnection, dialect: sa.Dialect) -> None:
        self.connection = connection
        self.cursor = connection.cursor()
        self._dialect = dialect

    def run(self, statement: sa.ClauseElement, **values: Any) -> DBAPICursor:
        """The statement must be a constant, with a named `bindparam` for each value."""
        key = statement, self._dialect.name
        if key not in _sql:
            _sql[key] = str(statement.compile(dialect=self._dialect))
        self.cursor.execute(_sql[key], values)
        return self.cursor

    def column(self, statement: sa.ClauseElement, **values: Any) -> list[Any]:
        return [row[0] for row in self.run(statement, **values).fetchall()]
