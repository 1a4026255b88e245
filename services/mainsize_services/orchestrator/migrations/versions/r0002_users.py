"""Named tokens, and each job's owner, uploaded files and history of costs."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    """Earlier jobs become the administrator's."""
    op.add_column("jobs", sa.Column("owner", sa.Text, nullable=False, server_default=""))
    op.add_column("jobs", sa.Column("history", sa.Text, nullable=False, server_default="[]"))
    op.create_index("ix_jobs_owner", "jobs", ["owner"])
    op.create_table(
        "uploads",
        sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "tokens",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("digest", sa.Text, nullable=False, unique=True),
        sa.Column("created", sa.Double, nullable=False),
    )
    op.bulk_insert(op.create_table("last_write", sa.Column("time", sa.Double, nullable=False)), [{"time": 0}])
