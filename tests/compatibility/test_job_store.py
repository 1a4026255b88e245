"""A server starts on the job store of a release."""

import json
import shutil
import sqlite3
from contextlib import closing, contextmanager

import numpy as np
import pytest

from mainsize import load_problem
from mainsize.hydraulics.solver import open_solver
from mainsize.problem.build import build_problem
from mainsize.problem.spec import ProblemSpec
from mainsize.release import release_name
from mainsize.search.plan import SearchReport
from mainsize_services import standalone
from mainsize_services.client import Client, JobState, Settings
from mainsize_services.runtime import guard
from mainsize_services.runtime.server import open_server
from mainsize_services.runtime.settings import ServiceSettings
from mainsize_services.wire.mirror import decode
from mainsize_services.wire.v1 import optimizer_pb2
from mainsize_services.wire.v1.problem_store_pb2 import StoredProblem
from tests.compatibility.differences import losses
from tests.compatibility.samples import ADMINISTRATOR, EVENING_PEAK, RELEASES, job_as_seen
from tests.services.runs import finished, local_run

STARTED_AGAIN = f"and release {release_name()} ended it, so the search started again"


def stored(database, query, *values):
    with closing(sqlite3.connect(f"{database.as_uri()}?immutable=1", uri=True)) as store:
        return store.execute(query, values).fetchall()


def checkpointed(database, job):
    rows = stored(database, "SELECT report FROM searches WHERE job_id = ? AND checkpoint IS NOT NULL", job.id)
    return [decode(optimizer_pb2.SearchReport.FromString(report), SearchReport) for (report,) in rows]


@contextmanager
def serving(database):
    """The address of `mainsize serve all` on a store. It runs in this process, where the solver is loaded."""
    settings = ServiceSettings(
        listen="127.0.0.1:0", database_url=f"sqlite:///{database}", token=ADMINISTRATOR
    )
    server, address = open_server("all", settings)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(guard, "_find_user", None)  # so that the server's named tokens go with it
        service = standalone.start(settings, server)
        server.start()
        try:
            yield address
        finally:
            service.drain()
            server.stop(None).wait()


@contextmanager
def finished_job_of(database):
    with serving(database) as address, Client(address, token=ADMINISTRATOR) as client:
        (job,) = client.jobs()
        job = finished(client, job)
        assert job.state is JobState.SUCCEEDED, job.error
        yield job, client.result(job.id)


def test_every_stored_problem_and_subnetwork_keeps_its_digest(released):
    rows = stored(released / "jobs.db", "SELECT digest, body FROM problems")
    problems = {digest: StoredProblem.FromString(body) for digest, body in rows}
    assert {bool(problem.scope) for problem in problems.values()} == {True, False}
    for digest, problem in problems.items():
        assert build_problem(decode(problem.spec, ProblemSpec), tuple(problem.scope)).digest == digest


class TestAStoreOfSeveralJobs:
    @pytest.fixture(scope="class")
    @staticmethod
    def address(released, tmp_path_factory):
        with serving(shutil.copy(released / "jobs.db", tmp_path_factory.mktemp("released"))) as address:
            yield address

    @pytest.fixture
    def client(self, address):
        with Client(address, token=ADMINISTRATOR) as client:
            yield client

    @pytest.fixture
    def jobs(self, client):
        return {job.name: job for job in client.jobs()}

    def test_the_finished_job_has_its_settings_result_and_files(self, released, client, jobs):
        then = json.loads((released / "finished-job.json").read_text())
        assert losses(then, job_as_seen(client, jobs["finished"].id)) == []

    def test_a_request_sent_again_under_its_key_gives_back_the_stored_job(self, released, client, jobs):
        problem = load_problem(released / "problems" / "pumped-town" / "problem.toml")
        assert client.submit(problem, Settings(max_evaluations=300), key="once").id == jobs["finished"].id

    @pytest.mark.parametrize(
        ("name", "had_begun"), [("hybrid", True), ("multistage", True), ("queued", False)]
    )
    def test_an_unfinished_job_ends_with_a_feasible_design_and_says_if_it_started_again(
        self, released, client, jobs, name, had_begun
    ):
        assert bool(checkpointed(released / "jobs.db", jobs[name])) == had_begun
        job = finished(client, jobs[name])
        assert job.state is JobState.SUCCEEDED, job.error
        result = client.result(job.id)
        assert result.verdict.feasible
        assert any(STARTED_AGAIN in note for note in result.notes) == had_begun
        assert b"[PIPES]" in client.files(job.id)["design.inp"]

    def test_the_two_reservoir_job_reaches_the_optimum(self, client, jobs):
        job = finished(client, jobs["multistage"])
        assert client.result(job.id).verdict.cost == pytest.approx(239_034.4)

    def test_each_user_keeps_their_token_and_sees_only_their_own_job(self, released, address, client, jobs):
        users = [json.loads(path.read_text()) for path in released.glob("user.json")]
        assert [token.name for token in client.tokens()] == [user["name"] for user in users]
        for user in users:
            with Client(address, token=user["token"]) as own:
                assert [(job.name, job.has_upload) for job in own.jobs()] == [("queued", True)]


def test_a_job_begun_on_other_loadings_ends_at_the_cost_of_a_fresh_run(tmp_path):
    database, problem = RELEASES["df7cc89"] / "evening-peak.db", load_problem(EVENING_PEAK)
    with finished_job_of(shutil.copy(database, tmp_path)) as (job, result):
        (report,) = checkpointed(database, job)
        fresh = local_run(problem, job.settings)
    # The stored best was scored at midnight. It is too cheap to be true at the peak.
    assert report.violations[0] == 0 < open_solver(problem).score(report.designs[:1]).violation[0]
    assert report.costs[0] < fresh.cost
    assert result.verdict.feasible
    assert result.verdict.cost == pytest.approx(fresh.cost, rel=0.05)
    assert result.notes[0].startswith(f"release 0.1.0 began this job, {STARTED_AGAIN}")


def test_a_job_starts_again_from_its_best_design(tmp_path):
    database, problem = RELEASES["9259161"] / "evening-peak.db", load_problem(EVENING_PEAK)
    with finished_job_of(shutil.copy(database, tmp_path)) as (job, result):
        (report,) = checkpointed(database, job)
    (stage,) = result.stages
    first_generation = stage.history[0]
    assert first_generation.feasible
    assert first_generation.cost == pytest.approx(problem.choices.cost_of(report.designs[0]))
    assert result.verdict.cost <= report.costs[0]
    assert f"{STARTED_AGAIN}, from its best design" in result.notes[0]


def test_a_finished_search_is_not_believed_and_its_design_is_left_out_if_it_does_not_fit(tmp_path):
    database = shutil.copy(RELEASES["9259161"] / "evening-peak.db", tmp_path)
    with closing(sqlite3.connect(database)) as store, store:
        report = optimizer_pb2.SearchReport.FromString(
            store.execute("SELECT report FROM searches").fetchone()[0]
        )
        report.designs.options = np.full(report.designs.shape, 9, np.uint8).tobytes()
        store.execute("UPDATE searches SET report = ?, checkpoint = NULL", [report.SerializeToString()])
    with finished_job_of(database) as (job, result):
        fresh = local_run(load_problem(EVENING_PEAK), job.settings)
    assert (result.diameters, result.candidates) == (fresh.diameters, fresh.candidates)
    assert f"{STARTED_AGAIN}. " in result.notes[0]


def test_a_job_of_this_release_starts_again_if_its_problem_was_built_otherwise(tmp_path):
    database = shutil.copy(RELEASES["df7cc89"] / "evening-peak.db", tmp_path)
    with closing(sqlite3.connect(database)) as store, store:
        store.execute(
            "UPDATE searches SET plan_digest = ? || plan_digest", [f"{release_name()}/at-midnight/"]
        )
    with finished_job_of(database) as (_, result):
        assert result.verdict.feasible
        assert "builds its problem differently, so the search started again" in result.notes[0]
