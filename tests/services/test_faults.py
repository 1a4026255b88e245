"""Faults in mid-run, on a cluster with replicas, PostgreSQL, and TLS and tokens throughout."""

import signal
from dataclasses import replace

import grpc
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from mainsize.problem.build import build_problem
from mainsize.problem.spec import LoadingSpec, Selection
from mainsize.text.units import Quantity
from mainsize_services.client import Client, JobState, Settings
from mainsize_services.runtime.releases import ReleaseChannel
from mainsize_services.wire.v1 import optimizer_pb2_grpc, partitioner_pb2_grpc, problem_store_pb2_grpc
from mainsize_services.wire.v1.partitioner_pb2 import DecomposeRequest
from mainsize_services.wire.v1.problem_store_pb2 import GetProblemRequest
from scripts.local_cluster.services import Cluster
from tests.networks import example_problem, town
from tests.services import runs
from tests.services.cues import TWO_STAGES
from tests.services.runs import assert_same_as_local, eventually

TOKEN, INTERNAL_TOKEN = "public-7c1e55", "internal-90ab3f"


@pytest.fixture(scope="module")
def replicas(broker, postgres, certificates, module_cues, tmp_path_factory):
    """Both orchestrators start at once on an empty database, and so race to migrate it."""
    with Cluster(
        tmp_path_factory.mktemp("faults"),
        orchestrators=2,
        optimizers=2,
        evaluators=2,
        database_url=postgres.new_database(),
        amqp_url=broker.tls_url,
        amqp_ca=certificates.authority,
        token=TOKEN,
        internal_token=INTERNAL_TOKEN,
        program=module_cues.program,
        lease_seconds=3_600,  # a slow orchestrator is then never taken for a dead one
        checkpoint_seconds=0.1,
        reply_seconds=1,
        max_attempts=100,  # nor is a slow batch given up
        shortcut_seconds=0,  # every batch is then exposed to the fault
        **certificates.settings,
    ) as cluster:
        yield cluster


@pytest.fixture
def cluster(replicas):
    replicas.start()
    return replicas


@pytest.fixture
def client(cluster, certificates):
    with Client(cluster.address, token=TOKEN, tls_ca=certificates.authority) as client:
        yield client


@pytest.fixture
def database_url(cluster):
    return cluster.environment["MAINSIZE_DATABASE_URL"]


@pytest.fixture
def midway(cues, client, balerma, database_url):
    """A job that is held in its second stage, and the candidates of its stored checkpoint."""
    job = cues.hold(client, balerma)
    return job, runs.second_stage_checkpoint(database_url, job)


def channel_to(service, certificates):
    return grpc.secure_channel(
        service.address, grpc.ssl_channel_credentials(certificates.authority.read_bytes())
    )


def retries(cluster, **labels):
    return sum(optimizer.metric("mainsize_batch_retries_total", **labels) for optimizer in cluster.optimizers)


def wait_until_not_ready(service, reason):
    eventually(lambda: service.http("/readyz") == (503, f"{reason}\n"))


def holder(services, gauge, **labels):
    return eventually(
        lambda: next((service for service in services if service.metric(gauge, **labels)), None)
    )


def test_the_first_stage_is_spread_over_the_optimizers(cluster, client, balerma):
    def searches():
        counter = "mainsize_grpc_requests_total"
        return [optimizer.metric(counter, method="RunSearch", code="OK") for optimizer in cluster.optimizers]

    def spreads_a_job():
        before = searches()
        assert_same_as_local(client, client.submit(balerma, TWO_STAGES), balerma)
        return all(now - then >= 2 for now, then in zip(searches(), before, strict=True))

    # An orchestrator's first searches all go to the optimizer that it has connected to first.
    eventually(spreads_a_job)


def test_internal_services_take_only_the_internal_token(cluster, certificates):
    def calls(metadata):
        partitioner, optimizer, orchestrator = (
            channel_to(service, certificates)
            for service in (cluster.partitioner, cluster.optimizers[0], cluster.orchestrators[0])
        )
        options = {"metadata": metadata, "timeout": 60}
        with partitioner, optimizer, orchestrator:
            return [
                partitioner_pb2_grpc.PartitionerServiceStub(ReleaseChannel(partitioner))
                .Decompose.future(DecomposeRequest(), **options)
                .code(),
                optimizer_pb2_grpc.OptimizerServiceStub(ReleaseChannel(optimizer))
                .RunSearch(iter(()), **options)
                .code(),
                problem_store_pb2_grpc.ProblemStoreServiceStub(ReleaseChannel(orchestrator))
                .GetProblem.future(GetProblemRequest(), **options)
                .code(),
            ]

    codes = grpc.StatusCode
    assert calls(()) == calls((("authorization", f"Bearer {TOKEN}"),)) == [codes.UNAUTHENTICATED] * 3
    admitted = calls((("authorization", f"Bearer {INTERNAL_TOKEN}"),))
    assert admitted == [codes.INVALID_ARGUMENT, codes.INVALID_ARGUMENT, codes.NOT_FOUND]


def test_an_evaluator_is_frozen(cluster, client, cues, balerma, midway):
    before = retries(cluster, reason="timeout")
    cues.signal_an_evaluator(signal.SIGSTOP)
    cues.release()
    try:
        assert_same_as_local(client, midway[0], balerma)
    finally:
        for evaluator in cluster.evaluators:
            evaluator.send(signal.SIGCONT)
    assert retries(cluster, reason="timeout") > before


def test_an_evaluator_is_killed(cluster, client, cues, balerma, midway):
    before = retries(cluster)
    cues.signal_an_evaluator(signal.SIGKILL)
    cues.release()
    assert_same_as_local(client, midway[0], balerma)
    assert retries(cluster) > before
    assert sum(evaluator.is_running for evaluator in cluster.evaluators) == 1


def test_all_evaluators_are_killed(cluster, client, cues, balerma, midway):
    for evaluator in cluster.evaluators:
        evaluator.stop()
    cues.release()
    eventually(lambda: client.get(midway[0].id).waiting == "no evaluator is running")
    cluster.start()
    assert_same_as_local(client, midway[0], balerma)


@pytest.mark.parametrize(
    ("how", "status"), [(signal.SIGKILL, -9), (signal.SIGTERM, 0)], ids=["killed", "drained"]
)
def test_an_optimizer_goes(cluster, client, cues, balerma, midway, how, status):
    job, saved = midway
    assert holder(cluster.optimizers, "mainsize_searches_running").stop(how) == status
    cues.release()
    assert_same_as_local(client, job, balerma)
    runs.assert_resumed(cluster.optimizers, job, saved)


@pytest.mark.parametrize(
    ("how", "takeovers"), [(signal.SIGKILL, 1), (signal.SIGTERM, 0)], ids=["killed", "drained"]
)
def test_one_of_two_orchestrators_goes(cluster, client, cues, database_url, balerma, midway, how, takeovers):
    job, saved = midway
    holder(cluster.orchestrators, "mainsize_job_best_cost", job_id=job.id).stop(how)
    if takeovers:
        runs.expire_lease(database_url, job)
    cues.release()
    assert_same_as_local(client, job, balerma)
    runs.assert_resumed(cluster.optimizers, job, saved)
    assert ("taken over" if takeovers else "handed back") in runs.logged(cluster.orchestrators, job)


def test_the_default_method_outlives_an_optimizer_and_an_orchestrator(cluster, client, cues, database_url):
    problem = town(34)
    job = cues.hold(client, problem, Settings(max_evaluations=3_000), candidates=100)
    orchestrator = holder(cluster.orchestrators, "mainsize_job_best_cost", job_id=job.id)
    holder(cluster.optimizers, "mainsize_searches_running").stop()
    orchestrator.stop()
    runs.expire_lease(database_url, job)
    cues.release()
    assert_same_as_local(client, job, problem)
    assert "taken over" in runs.logged(cluster.orchestrators, job)


def test_the_broker_restarts(cluster, client, cues, balerma, broker, certificates, midway):
    job, before = midway[0], retries(cluster, reason="reconnect")
    broker.node.stop()
    cues.release()
    try:
        eventually(lambda: client.get(job.id).waiting == "the broker cannot be reached")
        for service in cluster.optimizers + cluster.evaluators:
            wait_until_not_ready(service, "the broker cannot be reached")
            assert service.http("/healthz")[0] == 200
            with channel_to(service, certificates) as channel:
                assert (
                    HealthStub(channel).Check(HealthCheckRequest()).status == HealthCheckResponse.NOT_SERVING
                )
    finally:
        broker.start()
    assert_same_as_local(client, job, balerma)
    assert retries(cluster, reason="reconnect") > before


def test_the_database_restarts(cluster, client, cues, balerma, postgres, midway):
    assert client.get(midway[0].id).state is JobState.RUNNING
    postgres.crash()
    cues.release()
    try:
        for service in cluster.orchestrators:
            wait_until_not_ready(service, "the database cannot be reached")
    finally:
        postgres.start()
    assert_same_as_local(client, midway[0], balerma)


def test_no_secret_is_in_a_log(cluster):
    urls = [cluster.environment[f"MAINSIZE_{name}_URL"] for name in ("DATABASE", "AMQP")]
    secrets = [TOKEN, INTERNAL_TOKEN, *(url.split(":")[2].split("@")[0] for url in urls)]
    assert runs.logged(cluster.services)
    assert not [
        secret for secret in secrets for service in cluster.services if secret in service.log.read_text()
    ]


def test_the_evaluators_sweep_the_hydrants_through_the_death_of_one_and_of_the_optimizer(
    cluster, client, cues
):
    plain = town(60)
    fire = LoadingSpec("fire", hydrants=Selection(plain.network.node_ids[:40]), fire_flow=Quantity(12))
    problem = build_problem(replace(plain.spec, loadings=(LoadingSpec("peak"), fire)))
    job = cues.hold(client, problem, Settings(max_evaluations=400), candidates=20)
    for optimizer in cluster.optimizers:
        optimizer.stop(signal.SIGKILL)
    cues.signal_an_evaluator(signal.SIGKILL)
    cues.release()
    assert client.get(job.id).state is JobState.RUNNING
    cluster.start(*cluster.optimizers)
    assert_same_as_local(client, job, problem)
    assert sum(evaluator.is_running for evaluator in cluster.evaluators) == 1
    assert sum(each.metric("mainsize_evaluator_cases_total") for each in cluster.evaluators) > len(
        problem.loadings
    )


def test_a_day_with_tank_rules_and_energy_gives_the_local_design(client):
    problem = example_problem("pumped-town")
    remote = assert_same_as_local(client, client.submit(problem, Settings(max_evaluations=600)), problem)
    assert remote.verdict.feasible
    assert (
        remote.verdict.cost
        == remote.verdict.capital_cost + remote.verdict.energy_cost
        > remote.verdict.capital_cost
    )
    assert remote.verdict.periods == runs.local_run(problem, Settings(max_evaluations=600)).assessment.periods
