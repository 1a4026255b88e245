"""The right to run a job. Every write checks it, so a replica that has lost its lease can change nothing."""

import json
import uuid
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from sqlalchemy import Connection, delete, func, insert, select, update

from mainsize.problem.model import Problem
from mainsize_services.orchestrator.database import Database
from mainsize_services.orchestrator.fair_queue import fair_order
from mainsize_services.orchestrator.schema import files, jobs, searches
from mainsize_services.orchestrator.store import keep_problem, release_problems, storable
from mainsize_services.wire.jobs import JobState
from mainsize_services.wire.v1 import run_pb2
from mainsize_services.wire.v1.optimizer_pb2 import SearchReport

_MOST_COST_POINTS = 200  # enough for a chart; a longer history drops every other point


class LeaseLost(Exception):
    """Another replica holds the job now."""


@dataclass(frozen=True)
class StoredSearch:
    """A search as it last stood."""

    report: SearchReport
    checkpoint: bytes | None
    """None once it has finished."""


@dataclass(frozen=True)
class Outcome:
    """How a job ended."""

    state: JobState
    progress: run_pb2.Progress
    error: str = ""
    result: run_pb2.Result | None = None
    files: Mapping[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Lease:
    """A job as it stood when it was claimed, and the ways to change it."""

    database: Database
    token: str
    seconds: float
    job_id: str
    problem_digest: str
    settings: run_pb2.Settings
    progress: run_pb2.Progress
    cancel_requested: bool
    was_taken_over: bool
    takeovers: int
    """How many holders have let their lease run out."""

    def renew(self, progress: run_pb2.Progress | None = None, waiting: str = "") -> bool:
        """Keep the lease, publish any progress, and say whether the job is to be cancelled."""
        with self._holding() as connection:
            if progress is not None:
                self._publish(
                    connection, **self._progress_columns(connection, progress), waiting=storable(waiting)
                )
            return bool(connection.scalar(select(jobs.c.cancel_requested).where(jobs.c.id == self.job_id)))

    def keep_problem(self, problem: Problem) -> None:
        """Store a problem where optimizers and evaluators can fetch it."""
        with self._holding(alone=True) as connection:
            keep_problem(connection, self.job_id, problem)

    def search_keys(self) -> list[str]:
        """The keys of all the searches that are stored for the job."""
        with self.database.reading() as connection:
            return list(connection.scalars(select(searches.c.plan_digest).filter_by(job_id=self.job_id)))

    def reports_not_under(self, prefix: str) -> dict[str, SearchReport]:
        """The last report of each stored search whose key does not begin with a prefix, in order of key."""
        key = searches.c.plan_digest
        query = select(key, searches.c.report).where(
            searches.c.job_id == self.job_id, ~key.startswith(prefix, autoescape=True)
        )
        with self.database.reading() as connection:
            rows = connection.execute(query.order_by(key)).all()
        return {row.plan_digest: SearchReport.FromString(row.report) for row in rows}

    def stored_searches(self, keys: Collection[str]) -> dict[str, StoredSearch]:
        """What has been stored of the searches with these keys."""
        query = select(searches).where(searches.c.job_id == self.job_id, searches.c.plan_digest.in_(keys))
        with self.database.reading() as connection:
            rows = connection.execute(query).all()
        return {
            row.plan_digest: StoredSearch(SearchReport.FromString(row.report), row.checkpoint) for row in rows
        }

    def store_search(self, key: str, search: StoredSearch) -> None:
        """Replace what is stored of one search."""
        row = {"job_id": self.job_id, "plan_digest": key}
        state = {"report": search.report.SerializeToString(), "checkpoint": search.checkpoint}
        with self._holding() as connection:
            if not connection.execute(update(searches).filter_by(**row).values(state)).rowcount:
                connection.execute(insert(searches).values(**row, **state))

    def end(self, outcome: Outcome) -> None:
        """Store the outcome, and drop what was only needed to resume."""
        with self._holding(alone=True) as connection:
            for name, data in outcome.files.items():
                connection.execute(insert(files).values(job_id=self.job_id, name=name, data=data))
            connection.execute(delete(searches).where(searches.c.job_id == self.job_id))
            release_problems(connection, self.job_id, but=self.problem_digest)
            self._publish(
                connection,
                state=outcome.state,
                **self._progress_columns(connection, outcome.progress),
                error=storable(outcome.error),
                result=outcome.result.SerializeToString() if outcome.result else None,
                waiting="",
                lease=None,
                ended=self.database.now,
            )

    def release(self) -> None:
        """Let any replica take the job up at once."""
        with self._holding() as connection:
            self._publish(
                connection, lease=None, lease_expires=0.0, waiting="no orchestrator has taken it up again"
            )

    @contextmanager
    def _holding(self, *, alone: bool = False) -> Iterator[Connection]:
        """A transaction that holds the job's row, and so cannot overlap a takeover."""
        renewal = update(jobs).filter_by(id=self.job_id, lease=self.token)
        with self.database.writing(alone=alone) as connection:
            if not connection.execute(
                renewal.values(lease_expires=self.database.now + self.seconds)
            ).rowcount:
                raise LeaseLost
            yield connection

    def _progress_columns(self, connection: Connection, progress: run_pb2.Progress) -> dict[str, object]:
        """The columns that hold this progress, with any new best cost added to the job's history."""
        stored = connection.execute(select(jobs.c.history).filter_by(id=self.job_id)).scalar_one()
        history = json.loads(stored)
        if progress.HasField("best_cost") and not (history and history[-1][1] == progress.best_cost):
            kept = history if len(history) < _MOST_COST_POINTS else history[::2]
            history = [*kept, [round(progress.seconds, 2), progress.best_cost]]
        return {"progress": progress.SerializeToString(), "history": json.dumps(history)}

    def _publish(self, connection: Connection, **changes: object) -> None:
        connection.execute(
            update(jobs).filter_by(id=self.job_id).values(revision=jobs.c.revision + 1, **changes)
        )


def claim(database: Database, seconds: float, held: Collection[str] = ()) -> Lease | None:
    """Take a job whose lease has run out, or else the next in the queue; but none that is already `held`."""
    orphaned = (jobs.c.state == JobState.RUNNING) & (jobs.c.lease_expires < database.now)
    free = select(jobs).where((jobs.c.state == JobState.QUEUED) | orphaned, jobs.c.id.not_in(held))
    oldest = free.order_by(jobs.c.number).limit(1)
    first_free = oldest.with_for_update(skip_locked=True)
    with database.reading() as connection:  # usually there is none, and no lock is needed to see that
        if connection.execute(oldest).first() is None:
            return None
    with database.writing(alone=True) as connection:
        row = (
            connection.execute(first_free.where(orphaned)).first()
            or connection.execute(first_free.where(jobs.c.id.in_(fair_order(connection)[:1]))).first()
        )
        if row is None:
            return None
        lease = Lease(
            database=database,
            token=uuid.uuid4().hex,
            seconds=seconds,
            job_id=row.id,
            problem_digest=row.problem_digest,
            settings=run_pb2.Settings.FromString(row.settings),
            progress=run_pb2.Progress.FromString(row.progress),
            cancel_requested=row.cancel_requested,
            was_taken_over=row.lease is not None,
            takeovers=row.takeovers + (row.lease is not None),
        )
        connection.execute(
            update(jobs)
            .filter_by(id=row.id)
            .values(
                state=JobState.RUNNING,
                revision=jobs.c.revision + 1,
                waiting="",
                lease=lease.token,
                lease_expires=database.now + seconds,
                takeovers=lease.takeovers,
                started=func.coalesce(jobs.c.started, database.now),
            )
        )
    return lease
