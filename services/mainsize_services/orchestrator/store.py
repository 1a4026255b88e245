"""The job store, as the API uses it. `lease` has the side that runs jobs."""

import json
import threading
import uuid
from dataclasses import dataclass
from typing import Any

import grpc
from sqlalchemy import Connection, Row, delete, exists, func, insert, select, update

from mainsize.problem.model import Problem
from mainsize.run.settings import Settings
from mainsize_services.orchestrator.database import Database
from mainsize_services.orchestrator.fair_queue import fair_order
from mainsize_services.orchestrator.schema import files, job_problems, jobs, problems, uploads
from mainsize_services.runtime.guard import Refusal
from mainsize_services.wire.jobs import JobState
from mainsize_services.wire.mirror import encode
from mainsize_services.wire.v1 import orchestrator_pb2, run_pb2
from mainsize_services.wire.v1.orchestrator_pb2 import CostPoint, Job, Upload
from mainsize_services.wire.v1.problem_store_pb2 import StoredProblem

_JOB = select(
    *(column for column in jobs.c if column.name != "result"),
    jobs.c.result.is_not(None).label("has_result"),
    exists().where(uploads.c.job_id == jobs.c.id).label("has_upload"),
)


@dataclass(frozen=True)
class Page:
    """Some jobs, newest first."""

    jobs: list[Job]
    next_before: int | None
    """Where the next page starts, if there is one."""


class JobStore:
    """Threads and replicas may share the database."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self._changes, self._changed = 0, threading.Condition()

    def announce(self) -> None:
        """Wake this replica's waiters, since a job has changed state. Other replicas find out by looking."""
        with self._changed:
            self._changes += 1
            self._changed.notify_all()

    def wait_for_news(self, seen: int, seconds: float) -> int:
        """Wait, for so long at most, for an announcement since the call that returned `seen`."""
        with self._changed:
            self._changed.wait_for(lambda: self._changes != seen, seconds)
            return self._changes

    def submit(
        self,
        problem: Problem,
        settings: Settings,
        name: str,
        key: str,
        max_queued: int,
        *,
        owner: str = "",
        upload: Upload | None = None,
    ) -> Job:
        """Queue a job, or find the one that its owner submitted under the same key.

        A full queue still takes one job from an owner who has none in it, so that nobody can shut others out.
        """
        job_id, stated = uuid.uuid4().hex, encode(settings, run_pb2.Settings)
        key = f"{owner}\n{key}" if owner and key else key  # each user has keys of their own
        with self.database.writing(alone=True) as connection:
            if key and (earlier := connection.execute(_JOB.where(jobs.c.idempotency_key == key)).first()):
                if earlier.problem_digest != problem.digest or _job(earlier).settings != stated:
                    message = f"that idempotency key belongs to a different request, job {earlier.id}"
                    raise Refusal(grpc.StatusCode.ALREADY_EXISTS, message)
                return self._job_with_history(connection, earlier.id)
            owners = connection.scalars(select(jobs.c.owner).where(jobs.c.state == JobState.QUEUED)).all()
            if len(owners) >= max_queued and owner in owners:
                message = f"{len(owners)} jobs are queued already: try again later"
                raise Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, message)
            connection.execute(
                insert(jobs).values(
                    id=job_id,
                    name=name,
                    owner=owner,
                    idempotency_key=key or None,
                    problem_digest=problem.digest,
                    settings=stated.SerializeToString(),
                    state=JobState.QUEUED,
                    revision=1,
                    progress=b"",
                    waiting="",
                    error="",
                    cancel_requested=False,
                    takeovers=0,
                    created=self.database.now,
                )
            )
            keep_problem(connection, job_id, problem)
            if upload is not None:
                connection.execute(insert(uploads).values(job_id=job_id, body=upload.SerializeToString()))
            job = self._job_with_history(connection, job_id)
        self.announce()
        return job

    def get(self, job_id: str) -> Job:
        """One job."""
        with self.database.reading() as connection:
            return self._job_with_history(connection, job_id)

    def require_owner(self, job_id: str, owner: str) -> None:
        """Refuse another's job just as one that does not exist."""
        with self.database.reading() as connection:
            if _row(connection, job_id).owner != owner:
                raise _no_such_job(job_id)

    def page(self, size: int, before: int | None, state: JobState | None, owner: str | None = None) -> Page:
        """One owner's jobs, or everyone's. Jobs that come or go meanwhile do not shift the pages."""
        query = _JOB.order_by(jobs.c.number.desc()).limit(size + 1)
        if owner is not None:
            query = query.where(jobs.c.owner == owner)
        if before is not None:
            query = query.where(jobs.c.number < before)
        if state is not None:
            query = query.where(jobs.c.state == state)
        with self.database.reading() as connection:
            rows = connection.execute(query).all()
            found = [_job(row) for row in rows[:size]]
            self._fill_in_waiting(connection, found)
        return Page(found, rows[size - 1].number if len(rows) > size else None)

    def count_by_state(self) -> dict[JobState, int]:
        """How many jobs are in each state."""
        with self.database.reading() as connection:
            rows = connection.execute(select(jobs.c.state, func.count()).group_by(jobs.c.state)).all()
        return dict.fromkeys(JobState, 0) | {JobState(state): count for state, count in rows}

    def cancel(self, job_id: str) -> Job:
        """End a queued job, or ask the holder of a running one to end it."""
        with self.database.writing(alone=True) as connection:
            _find(connection, job_id)
            change = update(jobs).where(jobs.c.id == job_id).values(revision=jobs.c.revision + 1)
            queued, running = (jobs.c.state == state for state in (JobState.QUEUED, JobState.RUNNING))
            connection.execute(change.where(queued).values(state=JobState.CANCELLED, ended=self.database.now))
            connection.execute(change.where(running).values(cancel_requested=True))
            job = self._job_with_history(connection, job_id)
        self.announce()
        return job

    def delete(self, job_id: str) -> None:
        """Remove a job that has ended."""
        with self.database.writing(alone=True) as connection:
            if not _find(connection, job_id).HasField("end_time"):
                raise Refusal(
                    grpc.StatusCode.FAILED_PRECONDITION, f"job {job_id} has not ended: cancel it first"
                )
            _remove(connection, job_id)

    def remove_one_older_than(self, seconds: float) -> str | None:
        """Remove one job that ended over `seconds` ago, and return its id; None if there is none."""
        old = select(jobs.c.id).where(jobs.c.ended < self.database.now - seconds).limit(1)
        with self.database.writing(alone=True) as connection:
            job_id: str | None = connection.scalar(old)
            if job_id is not None:
                _remove(connection, job_id)
        return job_id

    def upload(self, job_id: str) -> Upload:
        """The files that a job was submitted as."""
        with self.database.reading() as connection:
            _row(connection, job_id)
            body = connection.scalar(select(uploads.c.body).where(uploads.c.job_id == job_id))
        if body is None:
            raise Refusal(grpc.StatusCode.NOT_FOUND, f"job {job_id} was not submitted as files")
        return Upload.FromString(body)

    def problem_of(self, job_id: str) -> StoredProblem:
        """A job's own problem."""
        with self.database.reading() as connection:
            digest = _row(connection, job_id).problem_digest
        return self.problem(digest)

    def result(self, job_id: str) -> run_pb2.Result:
        """A job's result."""
        with self.database.reading() as connection:
            _require_result(connection, job_id)
            return run_pb2.Result.FromString(
                connection.scalar(select(jobs.c.result).where(jobs.c.id == job_id)) or b""
            )

    def file(self, job_id: str, name: str) -> bytes:
        """One file of a job's result."""
        query = select(files.c.data).where(files.c.job_id == job_id, files.c.name == storable(name))
        with self.database.reading() as connection:
            _require_result(connection, job_id)
            data: bytes | None = connection.scalar(query)
        if data is None:
            raise Refusal(grpc.StatusCode.NOT_FOUND, f"job {job_id} has no file {name!r}")
        return data

    def problem(self, digest: str) -> StoredProblem:
        """A problem that some job uses."""
        with self.database.reading() as connection:
            body = connection.scalar(select(problems.c.body).where(problems.c.digest == storable(digest)))
        if body is None:
            raise Refusal(grpc.StatusCode.NOT_FOUND, f"no job has the problem {digest!r}")
        return StoredProblem.FromString(body)

    def _job_with_history(self, connection: Connection, job_id: str) -> Job:
        row = _row(connection, job_id)
        job = _job(row)
        job.history.extend(CostPoint(seconds=seconds, cost=cost) for seconds, cost in json.loads(row.history))
        self._fill_in_waiting(connection, [job])
        return job

    def _fill_in_waiting(self, connection: Connection, found: list[Job]) -> None:
        """Add what is not stored: each job's place in the queue, and any trouble with writing the store."""
        is_any_queued = any(job.state == orchestrator_pb2.JOB_STATE_QUEUED for job in found)
        order = fair_order(connection) if is_any_queued else []
        places = {job_id: place for place, job_id in enumerate(order, 1)}
        for job in found:
            if not job.HasField("end_time"):
                job.queue_position = places.get(job.id, 0)
                job.waiting = self.database.write_trouble or job.waiting


def keep_problem(connection: Connection, job_id: str, problem: Problem) -> None:
    """Store a problem, once however many jobs use it. The transaction must be alone."""
    if not connection.scalar(select(exists().where(problems.c.digest == problem.digest))):
        body = encode(problem, StoredProblem).SerializeToString()
        connection.execute(insert(problems).values(digest=problem.digest, body=body))
    use = {"job_id": job_id, "digest": problem.digest}
    if not connection.execute(select(job_problems).filter_by(**use)).first():
        connection.execute(insert(job_problems).values(use))


def release_problems(connection: Connection, job_id: str, *, but: str = "") -> None:
    """Drop a job's problems, unless another job uses them. The transaction must be alone."""
    uses = (job_problems.c.job_id == job_id) & (job_problems.c.digest != but)
    digests = connection.scalars(select(job_problems.c.digest).where(uses)).all()
    connection.execute(delete(job_problems).where(uses))
    unused = ~exists().where(job_problems.c.digest == problems.c.digest)
    connection.execute(delete(problems).where(problems.c.digest.in_(digests), unused))


def storable(text: str) -> str:
    """PostgreSQL takes no NUL in a text, and neither database takes half of a surrogate pair."""
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()


def _remove(connection: Connection, job_id: str) -> None:
    release_problems(connection, job_id)
    connection.execute(delete(jobs).where(jobs.c.id == job_id))


def _row(connection: Connection, job_id: str) -> Row[*tuple[Any, ...]]:
    row = connection.execute(_JOB.where(jobs.c.id == storable(job_id))).first()
    if row is None:
        raise _no_such_job(job_id)
    return row


def _no_such_job(job_id: str) -> Refusal:
    return Refusal(grpc.StatusCode.NOT_FOUND, f"there is no job {job_id!r}")


def _find(connection: Connection, job_id: str) -> Job:
    return _job(_row(connection, job_id))


def _require_result(connection: Connection, job_id: str) -> None:
    job = _find(connection, job_id)
    if not job.has_result:
        why = job.error or (
            "it was cancelled before it had one" if job.HasField("end_time") else "it has not ended"
        )
        raise Refusal(grpc.StatusCode.FAILED_PRECONDITION, f"job {job_id} has no result: {why}")


def _job(row: Row[*tuple[Any, ...]]) -> Job:
    job = Job(
        id=row.id,
        name=row.name,
        state=orchestrator_pb2.JobState.Value(f"JOB_STATE_{JobState(row.state).name}"),
        revision=row.revision,
        settings=run_pb2.Settings.FromString(row.settings),
        progress=run_pb2.Progress.FromString(row.progress),
        waiting=row.waiting,
        error=row.error,
        has_result=bool(row.has_result),
        owner=row.owner,
        has_upload=bool(row.has_upload),
    )
    for time, seconds in (
        (job.create_time, row.created),
        (job.start_time, row.started),
        (job.end_time, row.ended),
    ):
        if seconds is not None:
            time.FromMilliseconds(round(1000 * seconds))
    return job
