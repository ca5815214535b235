"""Definitions with limits, grids, conditions and start designs, kept outputs, changes and writers.

Every definition and blob of format 1 is one of format 2 as it stands. The renamed column is there
to stop a server of format 1 that is still running, which would drop what it does not know.
"""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    def key(name: str, *references: sa.ForeignKey) -> sa.Column[int]:
        return sa.Column(name, sa.BigInteger, *references, primary_key=True, autoincrement=False)

    def study() -> sa.Column[int]:
        return key("study", sa.ForeignKey("mao_studies.key", ondelete="CASCADE"))

    op.execute("ALTER TABLE mao_studies RENAME COLUMN version TO writes")
    op.execute("ALTER TABLE mao_studies ADD COLUMN writer BIGINT NOT NULL DEFAULT 0")
    op.create_table(
        "mao_writers",
        study(),
        key("writer"),
        sa.Column("writes", sa.BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "mao_changes",
        study(),
        key("number"),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.Column("definition", sa.Text),
        sa.Column("points", sa.LargeBinary),
    )
