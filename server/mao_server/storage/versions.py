"""Versions of a study, which tell its history from any other.

A count of writes alone would not: after a restore or a failover, the store counts the same numbers
again for other writes. So each write is signed by its writer, a random number that stands for one
unbroken line of states in one process. A history that has a writer's write has all its earlier
ones, and all that they were based on.
"""

import secrets
from typing import NamedTuple

import sqlalchemy as sa

from mao_server.storage.schema import studies, writers


class Version(NamedTuple):
    writes: int
    writer: int


UNREAD = Version(-1, 0)
"""That of a reader who has nothing yet."""

_WRITER = sa.bindparam("writer", type_=sa.BigInteger)
_LEFT_AT = sa.select(writers.c.writes).where(
    writers.c.study == studies.c.key, writers.c.writer == _WRITER
)
IN_HISTORY = sa.case(
    (studies.c.writer == _WRITER, studies.c.writes), else_=_LEFT_AT.scalar_subquery()
) >= sa.bindparam("writes", type_=sa.BigInteger)
"""Of a row of `studies`: whether it came by way of the version whose fields are bound."""


def new_writer() -> int:
    return secrets.randbits(63)
