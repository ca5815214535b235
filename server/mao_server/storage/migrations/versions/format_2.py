"""Definitions with limits, grids, conditions and start designs, and trials with kept outputs.

Every definition and blob of format 1 is one of format 2 as it stands. The renamed column is there
to stop a server of format 1 that is still running, which would drop what it does not know.
"""

from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.execute("ALTER TABLE mao_studies RENAME COLUMN version TO writes")
