"""One contract, run against SQLite and PostgreSQL."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import grpc
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import event, func, select, update

from mainsize.errors import InputError
from mainsize.run.settings import Settings
from mainsize_services.orchestrator import schema
from mainsize_services.orchestrator.database import Database, DatabaseUnavailable
from mainsize_services.orchestrator.lease import LeaseLost, Outcome, StoredSearch, claim
from mainsize_services.orchestrator.store import JobStore
from mainsize_services.orchestrator.tokens import Tokens
from mainsize_services.orchestrator.upkeep import Upkeep, UpkeepSettings
from mainsize_services.runtime.guard import Refusal
from mainsize_services.wire.jobs import JobState
from mainsize_services.wire.v1 import run_pb2
from mainsize_services.wire.v1.optimizer_pb2 import SearchReport
from mainsize_services.wire.v1.orchestrator_pb2 import JOB_STATE_CANCELLED, JOB_STATE_RUNNING, Upload
from tests.compatibility.samples import FIRST_RELEASE
from tests.services.runs import eventually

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
    def submit(key="", seed=1, max_queued=100, owner=""):
        upload = Upload(min_pressure="20")
        return store.submit(
            two_reservoir, Settings(seed=seed), "a job", key, max_queued, owner=owner, upload=upload
        )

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


def test_a_full_queue_still_takes_one_job_from_another_user(submit):
    submit(max_queued=1, owner="busy")
    assert submit(max_queued=1, owner="other").queue_position == 2
    assert refusal(submit, max_queued=1, owner="other") is grpc.StatusCode.RESOURCE_EXHAUSTED


def test_each_user_has_keys_of_their_own(submit):
    assert len({submit("key", owner=owner).id for owner in ("", "north", "south", "north")}) == 3


@pytest.mark.parametrize("is_one_at_a_time", [True, False])
def test_users_take_turns_in_the_order_of_their_stated_places(store, submit, is_one_at_a_time):
    jobs = [submit(owner=owner) for owner in "aaaabbc"]
    expected = [jobs[index].id for index in (0, 4, 6, 1, 5, 2, 3)]
    while expected:
        assert [store.get(job).queue_position for job in expected] == list(range(1, len(expected) + 1))
        lease = claim(store.database, LASTING)
        assert lease.job_id == expected.pop(0)
        assert store.get(lease.job_id).queue_position == 0
        if is_one_at_a_time:
            lease.end(DONE)


def test_a_free_place_goes_to_the_user_with_fewest_running(store, submit):
    submit(owner="long"), submit(owner="short")
    _, short = claim(store.database, LASTING), claim(store.database, LASTING)
    short.end(DONE)
    _, wanted = submit(owner="long"), submit(owner="short")
    assert claim(store.database, LASTING).job_id == wanted.id


def test_the_history_of_costs_keeps_its_ends_and_stays_short(store, submit):
    job = submit()
    lease = claim(store.database, LASTING)
    lease.renew(run_pb2.Progress(seconds=0))
    for second in range(1, 211):
        lease.renew(run_pb2.Progress(seconds=second, best_cost=1000 - second))
    lease.renew(run_pb2.Progress(seconds=300, best_cost=790))
    history = [(point.seconds, point.cost) for point in store.get(job.id).history]
    assert (history[0], history[-1]) == ((1, 999), (210, 790))
    assert history == sorted(history)
    assert 100 <= len(history) <= 200


def test_retention_removes_only_jobs_that_ended_long_ago(store, submit):
    old, recent, queued = submit(), submit(), submit()
    for _ in range(2):
        claim(store.database, LASTING).end(DONE)
    with store.database.writing() as connection:
        connection.execute(update(schema.jobs).values(created=0))
        for job, days in ((old, 31), (recent, 29)):
            ended = store.database.now - days * 86_400
            connection.execute(update(schema.jobs).filter_by(id=job.id).values(ended=ended))
    upkeep = Upkeep(store, UpkeepSettings(retention_days=30))
    upkeep.start()
    eventually(lambda: rows(store, schema.jobs) < 3)
    upkeep.stop()
    assert store.remove_one_older_than(30 * 86_400) is None
    assert [job.id for job in store.page(9, None, None).jobs] == [queued.id, recent.id]
    assert (rows(store, schema.files), rows(store, schema.uploads)) == (1, 2)


def test_a_token_is_stored_only_as_its_hash_and_holds_until_it_is_revoked(store):
    tokens = Tokens(store.database)
    token = tokens.create("north")
    with store.database.reading() as connection:
        assert token[-20:] not in str(connection.execute(select(schema.tokens)).all())
    assert (tokens.find_user(token), tokens.find_user(token[:-1])) == ("north", None)
    assert refusal(tokens.create, "north") is grpc.StatusCode.ALREADY_EXISTS
    for name in ("", "two words", "a\nb", "x" * 65):
        with pytest.raises(InputError):
            tokens.create(name)
    tokens.revoke("north")
    assert tokens.find_user(token) is None
    assert refusal(tokens.revoke, "north") is grpc.StatusCode.NOT_FOUND


def test_the_released_store_migrates_to_the_schema_and_its_jobs_are_the_administrators(tmp_path):
    with closing(Database(f"sqlite:///{shutil.copy(FIRST_RELEASE / 'jobs.db', tmp_path)}")) as database:
        database.migrate()
        with database.reading() as connection:
            assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []
        store = JobStore(database)
        assert [job.owner for job in store.page(9, None, None).jobs] == [""] * 4
        assert store.page(9, None, None, "north").jobs == []


@pytest.mark.parametrize(
    ("url", "statement", "cause"),
    [
        ("sqlite", "PRAGMA max_page_count = 1", "its disk is full"),
        ("sqlite", "PRAGMA query_only = ON", "it is read-only"),
        ("postgres", "SET default_transaction_read_only = on", "it is read-only"),
    ],
    indirect=["url"],
)
def test_a_store_that_cannot_be_written_says_why_and_recovers(
    store, submit, balerma, caplog, statement, cause
):
    def hinder(connection, _record):
        connection.execute(statement)
        connection.commit()

    job, engine = submit(), store.database._engine
    event.listen(engine, "connect", hinder)
    engine.dispose()
    for _ in range(2):
        with pytest.raises(DatabaseUnavailable, match=f"cannot be written: {cause}"):
            store.submit(balerma, Settings(), "large", "", 9)
    assert store.get(job.id).waiting == f"the database cannot be written: {cause}"
    assert sum(cause in message for message in caplog.messages) == 1
    event.remove(engine, "connect", hinder)
    engine.dispose()
    assert store.submit(balerma, Settings(), "large", "", 9).queue_position == 2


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
    assert [table for table in schema.metadata.sorted_tables if rows(store, table)] == [schema.last_write]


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
