"""A server starts on the job store of the release."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from mainsize import load_problem
from mainsize.problem.build import build_problem
from mainsize.problem.spec import ProblemSpec
from mainsize_services.client import Client, JobState, Settings
from mainsize_services.wire.mirror import decode
from mainsize_services.wire.v1.optimizer_pb2 import SearchReport
from mainsize_services.wire.v1.problem_store_pb2 import StoredProblem
from scripts.local_cluster.services import Service
from tests.compatibility.differences import losses
from tests.compatibility.samples import RELEASED, job_as_seen
from tests.services.runs import assert_resumed, finished


def stored(query, *values):
    with closing(sqlite3.connect(f"{(RELEASED / 'jobs.db').as_uri()}?immutable=1", uri=True)) as store:
        return store.execute(query, values).fetchall()


def checkpointed(job):
    rows = stored("SELECT report FROM searches WHERE job_id = ? AND checkpoint IS NOT NULL", job.id)
    return [SearchReport.FromString(report) for (report,) in rows]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    database = shutil.copy(RELEASED / "jobs.db", folder)
    server = Service("all", folder / "all.log", {"MAINSIZE_DATABASE_URL": f"sqlite:///{database}"})
    server.start()
    try:
        server.wait_until_ready()
        yield server
    finally:
        server.stop()


@pytest.fixture
def client(server):
    with Client(server.address) as client:
        yield client


@pytest.fixture
def jobs(client):
    return {job.name: job for job in client.jobs()}


def test_every_stored_problem_and_subnetwork_keeps_its_digest():
    problems = {
        digest: StoredProblem.FromString(body) for digest, body in stored("SELECT digest, body FROM problems")
    }
    assert {bool(problem.scope) for problem in problems.values()} == {True, False}
    for digest, problem in problems.items():
        assert build_problem(decode(problem.spec, ProblemSpec), tuple(problem.scope)).digest == digest


def test_the_finished_job_has_its_settings_result_and_files(client, jobs):
    then = json.loads((RELEASED / "finished-job.json").read_text())
    assert losses(then, job_as_seen(client, jobs["finished"].id)) == []


def test_a_request_sent_again_under_its_key_gives_back_the_stored_job(client, jobs):
    problem = load_problem(RELEASED / "problems" / "pumped-town" / "problem.toml")
    assert client.submit(problem, Settings(max_evaluations=300), key="once").id == jobs["finished"].id


@pytest.mark.parametrize(
    ("name", "has_checkpoints"), [("hybrid", True), ("multistage", True), ("queued", False)]
)
def test_an_unfinished_job_ends_with_a_feasible_design(client, jobs, name, has_checkpoints):
    assert bool(checkpointed(jobs[name])) == has_checkpoints
    job = finished(client, jobs[name])
    assert job.state is JobState.SUCCEEDED, job.error
    assert client.result(job.id).verdict.feasible
    assert b"[PIPES]" in client.files(job.id)["design.inp"]


def test_the_two_reservoir_job_goes_on_from_its_checkpoint_to_the_optimum(server, client, jobs):
    job = finished(client, jobs["multistage"])
    (report,) = checkpointed(job)
    assert_resumed([server], job, report.candidates)
    assert client.result(job.id).verdict.cost == pytest.approx(239_034.4)
