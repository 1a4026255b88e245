"""Running jobs, and comparing them with local runs."""

import json
import time
from contextlib import closing
from functools import cache

from sqlalchemy import select, update

from mainsize.methods.optimize import run_method
from mainsize.run.local import LocalWorkers
from mainsize.run.settings import Method, Settings, StageSettings
from mainsize_services.client import JobState
from mainsize_services.orchestrator.database import Database
from mainsize_services.orchestrator.schema import jobs, searches
from mainsize_services.wire.v1.optimizer_pb2 import SearchReport

SHORT = Settings(Method.MULTISTAGE, seed=3, max_evaluations=20_000)
ENDLESS = Settings(Method.SDE, max_evaluations=10**9, second_stage=StageSettings(population=2_000))

_PATIENCE_SECONDS = 240  # only ever spent on a failure


def eventually(look):
    """The first true value of `look()`."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    pause = 0.02
    while not (value := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause)
        pause = min(1.3 * pause, 0.3)  # looking takes the cores from what is awaited
    return value


def finished(client, job):
    """The job once it has ended. Unlike `Client.wait`, this gives up."""
    eventually(lambda: client.get(job.id).state.is_final)
    return client.get(job.id)


def under_way(client, job):
    eventually(lambda: any(stage.candidates for stage in client.get(job.id).progress.stages))


@cache
def local_run(problem, settings):
    with LocalWorkers() as workers:
        return run_method(problem, settings, workers)


def assert_same_as_local(client, job, problem):
    job = finished(client, job)
    assert job.state is JobState.SUCCEEDED, job.error
    remote, local = client.result(job.id), local_run(problem, job.settings)
    assert remote.diameters == local.diameters
    assert remote.verdict.cost == local.cost
    assert [(s.name, s.candidates, s.evaluations) for s in remote.stages] == [
        (s.name, s.candidates, s.evaluations) for s in local.stages
    ]
    return remote


def second_stage_checkpoint(database_url, job):
    """Wait until the job has stored a checkpoint in its second stage, and return its count of candidates."""
    database = Database(database_url)
    query = select(searches.c.report).where(searches.c.job_id == job.id, searches.c.checkpoint.is_not(None))

    def candidates():
        with database.reading() as connection:
            reports = [SearchReport.FromString(data) for data in connection.scalars(query)]
        return sum(report.candidates for report in reports if report.name == "whole network")

    try:
        return eventually(candidates)
    finally:
        database.close()


def expire_lease(database_url, job):
    """Spare the test the wait for the lease of an orchestrator that it has killed."""
    with closing(Database(database_url)) as database, database.writing() as connection:
        connection.execute(update(jobs).where(jobs.c.id == job.id).values(lease_expires=0))


def logged(services, job=None):
    """The messages in the services' logs, or those about one job. Every line must be JSON."""
    lines = [json.loads(line) for service in services for line in service.log.read_text().splitlines()]
    return [line["message"] for line in lines if job is None or line.get("job_id") == job.id]


def assert_resumed(optimizers, job, candidates):
    """The second stage went on from a checkpoint no older than this."""
    prefix = "resumed search 'whole network' at "
    resumed = [
        int(line.removeprefix(prefix).split()[0]) for line in logged(optimizers, job) if prefix in line
    ]
    assert resumed
    assert min(resumed) >= candidates > 0
