"""Jobs, their problems, their searches and their files."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    """Create the tables."""
    op.create_table(
        "problems",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "jobs",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("id", sa.Text, nullable=False, unique=True),
        sa.Column("idempotency_key", sa.Text, unique=True),
        sa.Column("state", sa.Text, nullable=False, index=True),
        *(
            sa.Column(name, sa.Text, nullable=False)
            for name in ("name", "problem_digest", "waiting", "error")
        ),
        *(sa.Column(name, sa.LargeBinary, nullable=False) for name in ("settings", "progress")),
        sa.Column("result", sa.LargeBinary),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("cancel_requested", sa.Boolean, nullable=False),
        sa.Column("lease", sa.Text),
        sa.Column("takeovers", sa.Integer, nullable=False),
        sa.Column("created", sa.Double, nullable=False),
        *(sa.Column(name, sa.Double) for name in ("lease_expires", "started", "ended")),
        sqlite_autoincrement=True,
    )
    _create_job_table(
        "job_problems",
        sa.Column("digest", sa.Text, sa.ForeignKey("problems.digest"), primary_key=True, index=True),
    )
    _create_job_table(
        "searches",
        sa.Column("plan_digest", sa.Text, primary_key=True),
        sa.Column("report", sa.LargeBinary, nullable=False),
        sa.Column("checkpoint", sa.LargeBinary),
    )
    _create_job_table(
        "files",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )


def _create_job_table(name: str, *columns: sa.schema.SchemaItem) -> None:
    job_id = sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    op.create_table(name, job_id, *columns)
