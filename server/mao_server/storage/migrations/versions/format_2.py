"""Definitions with limits, grids, conditions and start designs, kept outputs, and changes.

Every definition and blob of format 1 is one of format 2 as it stands. The renamed column is there
to stop a server of format 1 that is still running, which would drop what it does not know.
"""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.execute("ALTER TABLE mao_studies RENAME COLUMN version TO writes")
    study = sa.ForeignKey("mao_studies.key", ondelete="CASCADE")
    op.create_table(
        "mao_changes",
        sa.Column("study", sa.BigInteger, study, primary_key=True, autoincrement=False),
        sa.Column("number", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.Column("definition", sa.Text),
        sa.Column("points", sa.LargeBinary),
    )
