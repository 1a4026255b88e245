"""One contract, run against SQLite and PostgreSQL."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import grpc
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import func, select

from mainsize.errors import InputError
from mainsize.run.settings import Settings
from mainsize_services.orchestrator import schema
from mainsize_services.orchestrator.database import Database
from mainsize_services.orchestrator.lease import LeaseLost, Outcome, StoredSearch, claim
from mainsize_services.orchestrator.store import JobStore
from mainsize_services.runtime.guard import Refusal
from mainsize_services.wire.jobs import JobState
from mainsize_services.wire.v1 import run_pb2
from mainsize_services.wire.v1.optimizer_pb2 import SearchReport
from mainsize_services.wire.v1.orchestrator_pb2 import JOB_STATE_CANCELLED, JOB_STATE_RUNNING

EXPIRED, LASTING = -1, 600
DONE = Outcome(JobState.SUCCEEDED, run_pb2.Progress(), result=run_pb2.Result(), files={"a": b"\0\xff"})


@pytest.fixture(params=["sqlite", "postgres"])
def url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'jobs.db'}"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def store(url):
    with closing(Database(url)) as database:
        database.migrate()
        yield JobStore(database)


@pytest.fixture
def submit(store, two_reservoir):
    def submit(key="", seed=1, max_queued=100):
        return store.submit(two_reservoir, Settings(seed=seed), "a job", key, max_queued)

    return submit


def rows(store, table):
    with store.database.reading() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def refusal(action, *arguments, **options):
    with pytest.raises(Refusal) as caught:
        action(*arguments, **options)
    return caught.value.code


def test_the_migrations_build_the_schema(store):
    with store.database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def test_a_database_from_a_later_release_is_left_alone(store):
    with store.database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(InputError, match="later release"):
        store.database.migrate()


def test_one_key_makes_one_job_however_many_submit_it_at_once(store, submit):
    with ThreadPoolExecutor(8) as threads:
        assert len({job.id for job in threads.map(submit, ["key"] * 8)}) == 1
    assert refusal(submit, "key", seed=2) is grpc.StatusCode.ALREADY_EXISTS
    assert rows(store, schema.jobs) == 1


def test_a_full_queue_refuses_a_new_job_but_not_a_repeat(store, submit):
    first = submit("first", max_queued=1)
    assert refusal(submit, max_queued=1) is grpc.StatusCode.RESOURCE_EXHAUSTED
    assert submit("first", max_queued=1).id == first.id
    claim(store.database, LASTING)
    assert submit(max_queued=1).id != first.id


def test_pages_do_not_shift_when_jobs_arrive(store, submit):
    ids = [submit().id for _ in range(5)]
    first = store.page(3, None, None)
    submit()
    second = store.page(3, first.next_before, None)
    assert [job.id for job in first.jobs + second.jobs] == ids[::-1]
    assert second.next_before is None


def test_each_job_is_claimed_once_and_the_oldest_first(store, submit):
    ids = [submit().id for _ in range(7)]
    assert claim(store.database, LASTING).job_id == ids[0]
    with ThreadPoolExecutor(10) as threads:
        leases = list(threads.map(lambda _: claim(store.database, LASTING), range(10)))
    assert sorted(lease.job_id for lease in leases if lease) == sorted(ids[1:])


def test_a_replica_that_lost_its_lease_can_write_nothing(store, submit, balerma):
    job = submit()
    old = claim(store.database, EXPIRED)
    old.store_search("plan", StoredSearch(SearchReport(candidates=5), b"state"))
    new = claim(store.database, LASTING)
    before = store.get(job.id)
    for write in (
        lambda: old.renew(run_pb2.Progress(seconds=9)),
        lambda: old.store_search("plan", StoredSearch(SearchReport(), None)),
        lambda: old.keep_problem(balerma),
        lambda: old.end(DONE),
        old.release,
    ):
        with pytest.raises(LeaseLost):
            write()
    assert store.get(job.id) == before
    assert new.stored_searches(["plan"]) == {"plan": StoredSearch(SearchReport(candidates=5), b"state")}
    assert new.takeovers == 1


def test_a_released_job_is_free_at_once_and_is_no_takeover(store, submit):
    submit()
    lease = claim(store.database, LASTING)
    assert claim(store.database, LASTING) is None
    lease.release()
    assert claim(store.database, LASTING).takeovers == 0


def test_cancelling_ends_a_queued_job_and_tells_the_holder_of_a_running_one(store, submit):
    running, queued = submit(), submit()
    lease = claim(store.database, LASTING)
    assert not lease.renew()
    assert store.cancel(queued.id).state == JOB_STATE_CANCELLED
    assert store.cancel(running.id).state == JOB_STATE_RUNNING
    assert lease.renew()
    assert claim(store.database, LASTING) is None


def test_a_problem_is_stored_once_and_goes_with_its_last_job(store, submit, balerma):
    first, second = submit(), submit()
    lease = claim(store.database, LASTING)
    lease.keep_problem(balerma)
    lease.store_search("plan", StoredSearch(SearchReport(), b"state"))
    assert rows(store, schema.problems) == 2
    assert refusal(store.delete, first.id) is grpc.StatusCode.FAILED_PRECONDITION
    lease.end(DONE)
    assert store.file(first.id, "a") == b"\0\xff"
    store.delete(first.id)
    assert rows(store, schema.problems) == 1
    store.cancel(second.id)
    store.delete(second.id)
    assert [rows(store, table) for table in schema.metadata.sorted_tables] == [0] * 5


@pytest.mark.parametrize("text", ["'; DROP TABLE jobs; --", "nul\0", "%"])
def test_any_text_is_only_text(store, submit, text):
    job = submit()
    assert refusal(store.get, text) is grpc.StatusCode.NOT_FOUND
    claim(store.database, LASTING).end(Outcome(JobState.FAILED, run_pb2.Progress(), text))
    assert store.get(job.id).error == text.replace("\0", "\\0")


@pytest.mark.parametrize(
    "url", ["", "mysql://u:hunter2@127.0.0.1/d", "sqlite://", "sqlite:////no/such/jobs.db"]
)
def test_a_bad_url_is_refused_without_being_repeated(url):
    with pytest.raises(InputError, match="MAINSIZE_DATABASE_URL") as caught:
        Database(url)
    assert "hunter2" not in str(caught.value)
