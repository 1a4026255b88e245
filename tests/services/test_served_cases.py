"""The known cases, through one `mainsize serve all`."""

import pytest

from mainsize_services.client import Client, JobState, Settings
from scripts.local_cluster.services import Service
from tests.known_cases import KnownCases, Sized
from tests.price_list_cases import PriceListCases
from tests.review_cases import ReviewCases
from tests.services.runs import finished
from tests.state_cases import StateCases


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("all")
    server = Service("all", folder / "all.log", {"MAINSIZE_DATABASE_URL": f"sqlite:///{folder / 'jobs.db'}"})
    try:
        server.start()
        server.wait_until_ready()
        with Client(server.address) as client:
            yield client
    finally:
        server.stop()


def succeeded(client, problem, settings):
    job = finished(client, client.submit(problem, settings))
    assert job.state is JobState.SUCCEEDED, job.error
    return job.id


@pytest.fixture
def size(client):
    def size(problem):
        job = succeeded(client, problem, Settings())
        result = client.result(job)
        return Sized(result.verdict, result.notes, client.files(job)["design.inp"])

    return size


@pytest.fixture
def check(client):
    return lambda problem, design=None: client.check(problem, design.read_bytes() if design else b"")


@pytest.fixture
def hurried(client):
    def hurried(problem):
        result = client.result(succeeded(client, problem, Settings(time_limit=0.001)))
        return result, result.verdict

    return hurried


class TestPriceListsThroughAServer(PriceListCases):
    pass


class TestStatesThroughAServer(StateCases):
    pass


class TestReviewThroughAServer(ReviewCases):
    pass


class TestThroughAServer(KnownCases):
    pass
