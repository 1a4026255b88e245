"""How a service copes with a peer, which the test plays."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import grpc
import pytest

from mainsize.errors import InputError
from mainsize.problem.build import build_problem
from mainsize.run.settings import Settings
from mainsize.search.plan import SearchPlan, Strategy
from mainsize_services.orchestrator import remote
from mainsize_services.orchestrator.database import Database
from mainsize_services.orchestrator.job_control import Abandoned, JobControl
from mainsize_services.orchestrator.lease import claim
from mainsize_services.orchestrator.remote import Peers, RemoteWorkers
from mainsize_services.orchestrator.search_stream import SearchFailed
from mainsize_services.orchestrator.store import JobStore
from mainsize_services.orchestrator.stored_searches import StoredSearches
from mainsize_services.runtime.channels import WORK_BEGUN, connect
from mainsize_services.runtime.guard import Refusal
from mainsize_services.runtime.problems import ProblemCache, ProblemUnavailable
from mainsize_services.runtime.settings import ClientSettings
from mainsize_services.wire.mirror import encode
from mainsize_services.wire.v1.optimizer_pb2 import RunSearchResponse
from mainsize_services.wire.v1.optimizer_pb2_grpc import add_OptimizerServiceServicer_to_server
from mainsize_services.wire.v1.partitioner_pb2 import DecomposeResponse
from mainsize_services.wire.v1.partitioner_pb2_grpc import add_PartitionerServiceServicer_to_server
from mainsize_services.wire.v1.problem_store_pb2 import GetProblemResponse
from mainsize_services.wire.v1.problem_store_pb2_grpc import add_ProblemStoreServiceServicer_to_server
from tests.services.runs import eventually


class StandIn:
    """A problem store, an optimizer that breaks every stream, and a partitioner that never finishes."""

    def __init__(self):
        self.problems, self.fetched = {}, []
        self.on_partition = lambda context: None

    def GetProblem(self, request, context):
        self.fetched.append(request.digest)
        if request.digest not in self.problems:
            context.abort(grpc.StatusCode.NOT_FOUND, "no such problem")
        return encode(None, GetProblemResponse, problem=self.problems[request.digest])

    def RunSearch(self, requests, context):
        yield RunSearchResponse(waiting="")
        context.abort(grpc.StatusCode.UNAVAILABLE, "gone")

    def Decompose(self, request, context):
        context.send_initial_metadata((WORK_BEGUN,))
        self.on_partition(context)
        eventually(lambda: not context.is_active())
        return DecomposeResponse()


@pytest.fixture
def stand_in():
    stand_in, server = StandIn(), grpc.server(ThreadPoolExecutor())
    add_ProblemStoreServiceServicer_to_server(stand_in, server)
    add_OptimizerServiceServicer_to_server(stand_in, server)
    add_PartitionerServiceServicer_to_server(stand_in, server)
    stand_in.peer = connect(f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}", None, ClientSettings())
    server.start()
    with stand_in.peer.channel:
        yield stand_in
    server.stop(None).wait()


@pytest.fixture
def control(two_reservoir, tmp_path):
    with closing(Database(f"sqlite:///{tmp_path / 'jobs.db'}")) as database:
        database.migrate()
        JobStore(database).submit(two_reservoir, Settings(), "", "", 1)
        yield JobControl(claim(database, 600))


@pytest.fixture
def workers(stand_in, control, two_reservoir):
    return RemoteWorkers(control, Peers(stand_in.peer, stand_in.peer), StoredSearches(control, two_reservoir))


def test_the_cache_forgets_the_problem_that_was_used_least_recently(stand_in, two_reservoir):
    problems = [build_problem(replace(two_reservoir.spec, currency=label)) for label in "abc"]
    stand_in.problems = {problem.digest: problem for problem in problems}
    (a, b, c), cache = stand_in.problems, ProblemCache(stand_in.peer, pipes=2_500)
    for digest in (a, b, a, c, a, b):
        assert cache.get(digest).problem.digest == digest
    assert stand_in.fetched == [a, b, c, b]


def test_a_problem_that_is_gone_or_is_not_the_one_asked_for_is_not_used(stand_in, two_reservoir):
    stand_in.problems, cache = {"another": two_reservoir}, ProblemCache(stand_in.peer, pipes=2_500)
    with pytest.raises(InputError, match="no such problem"):
        cache.get("gone")
    with pytest.raises(ProblemUnavailable, match="one release"):
        cache.get("another")


@pytest.mark.parametrize(
    ("seed", "error", "words"),
    [(1, SearchFailed, "lost its optimizer 8 times"), (2**70, ValueError, "out of range")],
    ids=["keeps losing its optimizer", "cannot be encoded"],
)
def test_a_search_that_can_never_finish_fails(workers, two_reservoir, seed, error, words):
    plan = SearchPlan(
        name="doomed",
        stage="whole",
        problem=two_reservoir,
        strategy=Strategy.EVOLUTION,
        seed=seed,
        max_candidates=100,
    )
    with pytest.raises(error, match=words):
        workers.search_all([plan], print, lambda: False)


def test_a_partition_past_its_deadline_is_not_tried_again(workers, two_reservoir, monkeypatch):
    monkeypatch.setattr(remote, "_PARTITION_SECONDS", 0.2)
    with pytest.raises(Refusal, match="did not finish"):
        workers.partition(two_reservoir, None)


def test_a_network_that_kills_partitioners_fails_and_meanwhile_says_why(
    stand_in, workers, control, two_reservoir
):
    stand_in.on_partition = lambda context: context.abort(grpc.StatusCode.UNAVAILABLE, "Socket closed")
    with pytest.raises(Refusal, match="4 partitioners died"):
        workers.partition(two_reservoir, None)
    assert control.waiting == "the partitioner went away (UNAVAILABLE: Socket closed)"


def test_a_job_is_cancelled_in_the_middle_of_its_partition(stand_in, workers, control, two_reservoir):
    stand_in.on_partition = lambda _: setattr(control, "cancelled", True)
    with pytest.raises(Abandoned):
        workers.partition(two_reservoir, None)
