"""The job store's tables. A change here needs a migration.

Times are seconds since 1970 by the database's clock, so replicas need not agree on the time. Messages are
stored as protobuf, which later releases can always read.
"""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

metadata = MetaData()

problems = Table(
    "problems",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("body", LargeBinary, nullable=False),  # StoredProblem
)

jobs = Table(
    "jobs",
    metadata,
    Column("number", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("name", Text, nullable=False),
    Column("idempotency_key", Text, unique=True),
    Column("problem_digest", Text, nullable=False),
    Column("settings", LargeBinary, nullable=False),  # Settings
    Column("state", Text, nullable=False, index=True),
    Column("revision", BigInteger, nullable=False),
    Column("progress", LargeBinary, nullable=False),  # Progress
    Column("waiting", Text, nullable=False),
    Column("error", Text, nullable=False),
    Column("result", LargeBinary),  # Result
    Column("cancel_requested", Boolean, nullable=False),
    Column("lease", Text),
    Column("lease_expires", Double),
    Column("takeovers", Integer, nullable=False),
    Column("created", Double, nullable=False),
    Column("started", Double),
    Column("ended", Double),
    Column("owner", Text, nullable=False, server_default="", index=True),  # empty for the administrator
    Column("history", Text, nullable=False, server_default="[]"),  # JSON: pairs of seconds and best cost
    sqlite_autoincrement=True,
)


def _job_id() -> Column[str]:
    return Column("job_id", Text, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)


# A problem is kept for as long as some job uses it.
job_problems = Table(
    "job_problems",
    metadata,
    _job_id(),
    Column("digest", Text, ForeignKey("problems.digest"), primary_key=True, index=True),
)

searches = Table(
    "searches",
    metadata,
    _job_id(),
    Column("plan_digest", Text, primary_key=True),  # the key that `StoredSearches` describes
    Column("report", LargeBinary, nullable=False),  # SearchReport
    Column("checkpoint", LargeBinary),  # null once it has finished
)

files = Table(
    "files",
    metadata,
    _job_id(),
    Column("name", Text, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

uploads = Table(
    "uploads",
    metadata,
    _job_id(),
    Column("body", LargeBinary, nullable=False),  # Upload
)

tokens = Table(
    "tokens",
    metadata,
    Column("name", Text, primary_key=True),
    Column("digest", Text, nullable=False, unique=True),  # SHA-256
    Column("created", Double, nullable=False),
)

# One row, which is written now and then to find out whether the store can be.
last_write = Table("last_write", metadata, Column("time", Double, nullable=False))
