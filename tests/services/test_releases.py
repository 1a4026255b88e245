"""Services of different releases do no work for each other, and say so by name.

The test plays the services of 0.1.0, from what the released commits were recorded to do.
"""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from threading import Event
from types import SimpleNamespace

import grpc
import numpy as np
import pika
import pytest

from mainsize import load_problem
from mainsize.hydraulics.solver import open_solver
from mainsize.run.settings import Settings
from mainsize.search.plan import SearchPlan, Strategy
from mainsize_services.client import Client
from mainsize_services.evaluator.service import Evaluator
from mainsize_services.optimizer import service as optimizer
from mainsize_services.optimizer.dispatch import Dispatcher
from mainsize_services.orchestrator.database import Database
from mainsize_services.orchestrator.job_control import JobControl
from mainsize_services.orchestrator.lease import claim
from mainsize_services.orchestrator.remote import Peers, RemoteWorkers
from mainsize_services.orchestrator.service import _ProblemStore
from mainsize_services.orchestrator.store import JobStore
from mainsize_services.orchestrator.stored_searches import StoredSearches
from mainsize_services.partitioner import service as partitioner
from mainsize_services.runtime import releases
from mainsize_services.runtime.channels import connect_to_service
from mainsize_services.runtime.problems import CachedProblem, ProblemCache, ProblemUnavailable
from mainsize_services.runtime.releases import RELEASE
from mainsize_services.runtime.roll_call import ROLL_CALL
from mainsize_services.runtime.server import open_server
from mainsize_services.runtime.settings import ServiceSettings
from mainsize_services.wire.mirror import decode_designs
from mainsize_services.wire.v1 import optimizer_pb2_grpc, partitioner_pb2_grpc, problem_store_pb2_grpc
from mainsize_services.wire.v1.bus_pb2 import Batch, BatchReply, Scores
from mainsize_services.wire.v1.partitioner_pb2 import DecomposeRequest
from mainsize_services.wire.v1.problem_store_pb2 import GetProblemRequest
from tests.compatibility.samples import EVENING_PEAK, RELEASES, releases_with
from tests.services.runs import eventually

LATER = "9.9.9+0123456789ab"
REPLIES = {
    commit: json.loads((RELEASES[commit] / "evening-peak-reply.json").read_text())
    for commit in releases_with("evening-peak-reply.json")
}
DESIGNS = np.array(REPLIES["df7cc89"]["designs"], np.uint8)
OLD_QUEUE = REPLIES["df7cc89"]["queue"]


@pytest.fixture(scope="module")
def problem():
    return load_problem(EVENING_PEAK)


def at_midnight(problem):
    """The problem as df7cc89 built it."""
    return replace(problem, loadings=(replace(problem.loadings[0], time=0),))


@pytest.fixture
def threads():
    with ThreadPoolExecutor() as threads:
        yield threads


class TestOnTheBroker:
    @pytest.fixture
    def channel(self, broker):
        with pika.Connection(pika.URLParameters(broker.url)) as connection:
            channel = connection.channel()
            channel.queue_declare(OLD_QUEUE, durable=True, arguments={"x-queue-type": "classic"})
            channel.queue_purge(OLD_QUEUE)
            yield channel

    @pytest.fixture
    def start_evaluator(self, broker, request):
        def start(problem):
            entry = CachedProblem(problem)
            bus = Evaluator(SimpleNamespace(get=lambda _: entry), ServiceSettings(amqp_url=broker.url)).bus
            bus.open()
            request.addfinalizer(bus.close)

        return start

    @pytest.fixture
    def search(self, broker, problem, threads):
        """An optimizer that waits for the scores of some designs."""
        dispatcher, stop = Dispatcher(ServiceSettings(amqp_url=broker.url, reply_seconds=600)), Event()
        dispatcher.bus.open()
        eventually(lambda: not dispatcher.bus.trouble)
        yield SimpleNamespace(
            begin=lambda: threads.submit(
                dispatcher.evaluate, "job", CachedProblem(problem), stop.is_set, DESIGNS
            ),
            waiting=lambda: dispatcher.obstacle("job"),
        )
        stop.set()
        dispatcher.bus.close()

    @staticmethod
    def assert_scored_rightly(findings, problem):
        eventually(findings.done)
        assert (
            findings.result().scores.violation.tolist()
            == open_solver(problem).score(DESIGNS).violation.tolist()
        )

    def test_an_evaluator_of_the_first_release_passed_designs_that_fail(self, problem):
        passed = np.array(REPLIES["df7cc89"]["violations"]) == 0
        assert (open_solver(problem).score(DESIGNS).violation[passed] > 0).any()
        assert passed.tolist() == (open_solver(at_midnight(problem)).score(DESIGNS).violation == 0).tolist()

    @pytest.mark.parametrize("commit", REPLIES)
    def test_an_old_evaluator_is_named_and_never_given_a_batch(
        self, channel, search, start_evaluator, problem, commit
    ):
        taken = []

        def answer_as_recorded(channel, _delivery, properties, body):
            taken.append(batch := Batch.FromString(body))
            violations = [REPLIES[commit]["violations"][size] for size in decode_designs(batch.designs)[:, 0]]
            reply = BatchReply(id=batch.id, attempt=batch.attempt, scores=Scores(violations=violations))
            channel.basic_publish("", properties.reply_to, reply.SerializeToString())

        channel.basic_consume(REPLIES[commit]["queue"], answer_as_recorded, auto_ack=True)
        findings = search.begin()
        named = f"the optimizer is of release {RELEASE}, but every evaluator is of release 0.1.0"
        eventually(lambda: taken or search.waiting() == named)
        assert not taken
        start_evaluator(problem)
        self.assert_scored_rightly(findings, problem)
        assert not taken

    def test_an_evaluator_of_a_later_release_is_named(self, channel, search):
        calls = channel.queue_declare("", exclusive=True).method.queue
        channel.queue_bind(calls, ROLL_CALL)
        channel.basic_consume(
            calls,
            lambda _, __, call, ___: channel.basic_publish("", call.reply_to, LATER.encode()),
            auto_ack=True,
        )
        eventually(lambda: search.waiting().endswith(f"but every evaluator is of release {LATER}"))

    def test_an_evaluator_tells_its_release_to_an_optimizer_that_asks(
        self, channel, start_evaluator, problem
    ):
        channel.exchange_declare(ROLL_CALL, "fanout")
        answers = channel.queue_declare("", exclusive=True).method.queue
        start_evaluator(problem)

        def ask():
            channel.basic_publish(ROLL_CALL, "", b"", pika.BasicProperties(reply_to=answers))
            return channel.basic_get(answers, auto_ack=True)[2]

        assert eventually(ask).decode() == RELEASE

    def test_an_old_optimizer_is_told_why_it_waits_until_it_has_an_evaluator_of_its_own(
        self, channel, start_evaluator, problem
    ):
        replies = channel.queue_declare("", exclusive=True).method.queue
        batch = Batch(id=7, attempt=1, problem_digest=problem.digest)
        channel.basic_publish(
            "", OLD_QUEUE, batch.SerializeToString(), pika.BasicProperties(reply_to=replies)
        )
        start_evaluator(problem)
        reply = BatchReply.FromString(eventually(lambda: channel.basic_get(replies, auto_ack=True)[2]))
        reason = f"the optimizer is of release 0.1.0, but the evaluator is of release {RELEASE}"
        assert reply == BatchReply(id=7, attempt=1, unavailable=reason)

        channel.basic_consume(OLD_QUEUE, lambda *_: None, auto_ack=True)

        def has_left_though_batches_keep_coming():
            channel.basic_publish("", OLD_QUEUE, b"", pika.BasicProperties(reply_to=replies))
            return channel.queue_declare(OLD_QUEUE, passive=True).method.consumer_count == 1

        eventually(has_left_though_batches_keep_coming)

    def test_an_evaluator_that_builds_the_problem_otherwise_leaves_it_to_another(
        self, search, start_evaluator, problem
    ):
        start_evaluator(at_midnight(problem))
        findings = search.begin()
        eventually(lambda: findings.done() or "builds the problem differently" in search.waiting())
        assert not findings.done()
        start_evaluator(problem)
        self.assert_scored_rightly(findings, problem)


class OldServices:
    """Serves every internal call with no regard to its caller's release, as 0.1.0 does."""

    def __init__(self):
        self.calls = []

    def _serve(self, request, context):
        self.calls.append(request)
        context.abort(grpc.StatusCode.INVALID_ARGUMENT, "misread by an old service")

    GetProblem = RunSearch = Decompose = _serve


class TestOverGrpc:
    @pytest.fixture
    def store(self, problem, tmp_path):
        with closing(Database(f"sqlite:///{tmp_path / 'jobs.db'}")) as database:
            database.migrate()
            JobStore(database).submit(problem, Settings(), "", "", 1)
            yield JobStore(database)

    @pytest.fixture
    def control(self, store, threads):
        control = JobControl(claim(store.database, 600))
        yield control
        control.abandoned.set()

    @pytest.fixture
    def current(self, store):
        """The address of this release's partitioner, optimizer and problem store."""
        server, address = open_server("optimizer", ServiceSettings(listen="127.0.0.1:0"))
        settings = ServiceSettings(orchestrator=address, partitioner=address, cores=1)
        partitioner.start(settings, server)
        optimizer.start_without_broker(settings, server)
        problem_store_pb2_grpc.add_ProblemStoreServiceServicer_to_server(_ProblemStore(store), server)
        server.start()
        yield address
        server.stop(None).wait()

    @pytest.fixture
    def old(self):
        old, server = OldServices(), grpc.server(ThreadPoolExecutor())
        problem_store_pb2_grpc.add_ProblemStoreServiceServicer_to_server(old, server)
        optimizer_pb2_grpc.add_OptimizerServiceServicer_to_server(old, server)
        partitioner_pb2_grpc.add_PartitionerServiceServicer_to_server(old, server)
        old.address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
        server.start()
        yield old
        server.stop(None).wait()

    @staticmethod
    def work(role, address, control, problem):
        """Have the job partition its problem, or search it, at an address."""
        peer = connect_to_service(address, ServiceSettings())
        workers = RemoteWorkers(control, Peers(peer, peer), StoredSearches(control, problem))
        if role == "partitioner":
            return workers.partition(problem, None).subnetworks
        plan = SearchPlan(problem=problem, strategy=Strategy.EVOLUTION, max_candidates=40, population=8)
        return workers.search_all([plan], lambda _: None, lambda: False)

    @staticmethod
    def waiting(control, working):
        """Why the job waits. It is an error if its work ends."""
        return eventually(lambda: repr(working.result()) if working.done() else control.waiting)

    @pytest.mark.parametrize("role", ["partitioner", "optimizer"])
    def test_a_job_waits_for_an_old_service_and_names_it(self, old, control, problem, threads, role):
        working = threads.submit(self.work, role, old.address, control, problem)
        named = f"the {role} is of release 0.1.0, but its caller is of release {RELEASE}"
        assert named in self.waiting(control, working)
        assert not old.calls

    @pytest.mark.parametrize("role", ["partitioner", "optimizer"])
    def test_a_job_waits_for_a_service_of_any_other_release_and_names_it(
        self, current, control, problem, threads, monkeypatch, role
    ):
        monkeypatch.setattr(releases, "RELEASE", LATER)  # only callers read it from there
        working = threads.submit(self.work, role, current, control, problem)
        named = f"the {role} is of release {RELEASE}, but its caller is of release {LATER}"
        assert named in self.waiting(control, working)

    @pytest.mark.parametrize("role", ["partitioner", "optimizer"])
    def test_among_replicas_of_two_releases_the_current_one_does_the_work(
        self, old, current, control, problem, role
    ):
        for _ in range(2):
            assert len(self.work(role, f"{old.address},{current}", control, problem)) == 1
        assert not old.calls

    def test_a_job_waits_for_an_optimizer_that_builds_its_problem_otherwise(
        self, current, control, problem, threads
    ):
        working = threads.submit(self.work, "optimizer", current, control, at_midnight(problem))
        assert "an optimizer says that it builds the problem differently" in self.waiting(control, working)

    def test_no_problem_is_taken_from_an_old_orchestrator(self, old, problem):
        cache = ProblemCache(connect_to_service(old.address, ServiceSettings()), 10_000)
        with pytest.raises(
            ProblemUnavailable, match=r"the orchestrator is of release 0\.1\.0, but its caller"
        ):
            cache.get(problem.digest)
        assert not old.calls

    def test_the_calls_of_old_services_are_refused_by_name(self, current, problem):
        with grpc.insecure_channel(current, [("grpc.enable_http_proxy", 0)]) as channel:
            calls = {
                "partitioner": partitioner_pb2_grpc.PartitionerServiceStub(channel).Decompose.future(
                    DecomposeRequest()
                ),
                "optimizer": optimizer_pb2_grpc.OptimizerServiceStub(channel).RunSearch(iter(())),
                "orchestrator": problem_store_pb2_grpc.ProblemStoreServiceStub(channel).GetProblem.future(
                    GetProblemRequest(digest=problem.digest)
                ),
            }
            for role, call in calls.items():
                # An old service takes this status as a reason to wait, and not to fail its job.
                assert call.code() is grpc.StatusCode.FAILED_PRECONDITION
                assert (
                    call.details()
                    == f"the {role} is of release {RELEASE}, but its caller is of release 0.1.0"
                )

    def test_a_wrong_address_is_not_taken_for_an_old_release(self, problem):
        server, address = open_server("partitioner", ServiceSettings(listen="127.0.0.1:0"))
        server.start()
        try:
            with pytest.raises(
                ProblemUnavailable, match="address of the orchestrator leads to another service"
            ):
                ProblemCache(connect_to_service(address, ServiceSettings()), 10_000).get(problem.digest)
        finally:
            server.stop(None).wait()

    def test_a_client_names_a_server_that_cannot_tell_its_release(self, old):
        with Client(old.address) as client:
            assert client.release() == "0.1.0"
