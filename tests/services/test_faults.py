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
from tests.services.runs import SHORT, assert_same_as_local, eventually

TOKEN, INTERNAL_TOKEN = "public-7c1e55", "internal-90ab3f"


@pytest.fixture(scope="module")
def replicas(broker, postgres, certificates, tmp_path_factory):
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
        lease_seconds=4,
        checkpoint_seconds=0.1,
        reply_seconds=2,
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


@pytest.fixture(scope="module")
def long(replicas, certificates, balerma):
    replicas.start()
    with Client(replicas.address, token=TOKEN, tls_ca=certificates.authority) as client:
        return runs.lasting(client, balerma)


@pytest.fixture
def midway(cluster, client, balerma, long):
    """A job in its second stage, and the candidates of its stored checkpoint."""
    job = client.submit(balerma, long)
    saved = runs.second_stage_checkpoint(cluster.environment["MAINSIZE_DATABASE_URL"], job)
    return job, saved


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
    assert_same_as_local(client, client.submit(balerma, SHORT), balerma)
    for optimizer in cluster.optimizers:
        assert optimizer.metric("mainsize_grpc_requests_total", method="RunSearch", code="OK") >= 2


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


def stalls(evaluator):
    counts = {evaluator.metric("mainsize_evaluator_designs_total") for _ in range(20)}
    return len(counts) == 1


def freeze_with_a_batch_in_hand(frozen, other):
    """Caught between a reply and its acknowledgement, it is sent no more, and the job never misses it."""

    def attempt():
        frozen.send(signal.SIGSTOP)
        if stalls(other) or stalls(other):
            return True
        frozen.send(signal.SIGCONT)
        return False

    eventually(attempt)


def test_an_evaluator_is_frozen(cluster, client, balerma, midway):
    before = retries(cluster, reason="timeout")
    freeze_with_a_batch_in_hand(*cluster.evaluators)
    try:
        assert_same_as_local(client, midway[0], balerma)
    finally:
        cluster.evaluators[0].send(signal.SIGCONT)
    assert retries(cluster, reason="timeout") > before


def test_an_evaluator_is_killed(cluster, client, balerma, midway):
    before = retries(cluster)
    freeze_with_a_batch_in_hand(*cluster.evaluators)
    cluster.evaluators[0].stop()
    assert_same_as_local(client, midway[0], balerma)
    assert retries(cluster) > before


def test_all_evaluators_are_killed(cluster, client, balerma, midway):
    for evaluator in cluster.evaluators:
        evaluator.stop()
    eventually(lambda: client.get(midway[0].id).waiting == "no evaluator is running")
    cluster.start()
    assert_same_as_local(client, midway[0], balerma)


@pytest.mark.parametrize(
    ("how", "status"), [(signal.SIGKILL, -9), (signal.SIGTERM, 0)], ids=["killed", "drained"]
)
def test_an_optimizer_goes(cluster, client, balerma, midway, how, status):
    job, saved = midway
    assert holder(cluster.optimizers, "mainsize_searches_running").stop(how) == status
    assert_same_as_local(client, job, balerma)
    runs.assert_resumed(cluster.optimizers, job, saved)


@pytest.mark.parametrize(
    ("how", "takeovers"), [(signal.SIGKILL, 1), (signal.SIGTERM, 0)], ids=["killed", "drained"]
)
def test_one_of_two_orchestrators_goes(cluster, client, balerma, midway, how, takeovers):
    job, saved = midway
    holder(cluster.orchestrators, "mainsize_job_best_cost", job_id=job.id).stop(how)
    assert_same_as_local(client, job, balerma)
    runs.assert_resumed(cluster.optimizers, job, saved)
    assert ("taken over" if takeovers else "handed back") in runs.logged(cluster.orchestrators, job)


def test_the_default_method_outlives_an_optimizer_and_an_orchestrator(cluster, client):
    problem = town(34)
    job = client.submit(problem, Settings(max_evaluations=15_000))
    orchestrator = holder(cluster.orchestrators, "mainsize_job_best_cost", job_id=job.id)
    holder(cluster.optimizers, "mainsize_searches_running").stop()
    orchestrator.stop()
    assert_same_as_local(client, job, problem)
    assert "taken over" in runs.logged(cluster.orchestrators, job)


def test_the_broker_restarts(cluster, client, balerma, broker, certificates, midway):
    job, before = midway[0], retries(cluster, reason="reconnect")
    broker.node.stop()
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


def test_the_database_restarts(cluster, client, balerma, postgres, midway):
    assert client.get(midway[0].id).state is JobState.RUNNING
    postgres.crash()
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


def test_the_evaluators_sweep_the_hydrants_through_the_death_of_one_and_of_the_optimizer(cluster, client):
    plain = town(150)
    fire = LoadingSpec("fire", hydrants=Selection(plain.network.node_ids[:90]), fire_flow=Quantity(12))
    problem = build_problem(replace(plain.spec, loadings=(LoadingSpec("peak"), fire)))
    job = client.submit(problem, Settings(max_evaluations=400))
    holder(cluster.evaluators, "mainsize_evaluator_cases_total").stop(signal.SIGKILL)
    eventually(lambda: sum(stage.candidates for stage in client.get(job.id).progress.stages) > 20)
    for optimizer in cluster.optimizers:
        optimizer.stop(signal.SIGKILL)
    assert client.get(job.id).state is JobState.RUNNING
    cluster.start()
    assert_same_as_local(client, job, problem)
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
