"""The smallest cluster: one orchestrator on SQLite, one optimizer, and up to three evaluators."""

import json
import signal
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import grpc
import pika
import pytest
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub

from mainsize.run.result import Ending
from mainsize.run.settings import Method, Settings
from mainsize_services.client import Client, JobState
from mainsize_services.runtime.bus import BATCHES, DEAD_LETTERS
from mainsize_services.wire.v1.bus_pb2 import Batch
from scripts.local_cluster.services import Cluster, Service
from tests.commands import example
from tests.data import ROOT
from tests.networks import hanoi
from tests.services import runs
from tests.services.runs import ENDLESS, SHORT, assert_same_as_local, eventually, finished
from tests.wntr_verdict import wntr_verdict


@pytest.fixture(scope="module")
def cluster(broker, module_cues, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    settings = {"amqp_url": broker.url, "lease_seconds": 2, "checkpoint_seconds": 0.1, "max_attempts": 2}
    with Cluster(folder, evaluators=3, program=module_cues.program, reply_seconds=120, **settings) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    cluster.start(*cluster.orchestrators, cluster.partitioner, *cluster.optimizers)
    with Client(cluster.address) as client:
        yield client


@pytest.fixture(scope="class")
def no_shortcut(cluster, tmp_path_factory):
    """With it, how many batches reach the evaluators depends on the machine's speed."""
    (usual,) = cluster.optimizers
    usual.stop()
    environment = cluster.environment | {"MAINSIZE_SHORTCUT_SECONDS": "0"}
    log = tmp_path_factory.mktemp("no-shortcut") / "optimizer.log"
    cluster.optimizers = [Service("optimizer", log, environment, usual.address)]
    yield
    cluster.optimizers.pop().stop()
    cluster.optimizers.append(usual)


@pytest.fixture
def dead_letters(cluster, broker):
    with pika.Connection(pika.URLParameters(broker.url)) as connection:
        channel = connection.channel()
        channel.queue_purge(DEAD_LETTERS)
        yield channel


def use_evaluators(cluster, count):
    for evaluator in cluster.evaluators[count:]:
        evaluator.stop(signal.SIGTERM)
    cluster.start(*cluster.optimizers, *cluster.evaluators[:count])
    eventually(lambda: cluster.optimizers[0].metric("mainsize_evaluators") == count)


def solved(cluster):
    return [evaluator.metric("mainsize_evaluator_designs_total") for evaluator in cluster.evaluators]


def solved_anywhere(cluster):
    return sum(solved(cluster)) + cluster.optimizers[0].metric("mainsize_optimizer_designs_total")


@pytest.mark.usefixtures("no_shortcut")
class TestWithEveryBatchOnTheBus:
    @pytest.mark.parametrize(
        "settings",
        [Settings(max_evaluations=3_000), SHORT, replace(SHORT, method=Method.SDE)],
        ids=lambda s: s.method,
    )
    def test_three_evaluators_give_the_local_design_and_each_does_work(
        self, cluster, client, balerma, settings
    ):
        use_evaluators(cluster, 3)
        before = solved(cluster)
        assert_same_as_local(client, client.submit(balerma, settings), balerma)
        assert all(now > then for now, then in zip(solved(cluster), before, strict=True))


def test_quick_generations_stay_in_the_optimizer_and_outlast_an_evaluator(
    cluster, client, cues, two_reservoir
):
    """A generation of six pipes takes a small part of a round trip through the broker, on any machine."""
    use_evaluators(cluster, 3)
    (optimizer,), counter = cluster.optimizers, "mainsize_optimizer_designs_total"
    before = optimizer.metric(counter)
    job = cues.hold(client, two_reservoir, candidates=160)
    assert optimizer.metric(counter) > before
    cluster.evaluators[2].stop()
    cues.release()
    assert_same_as_local(client, job, two_reservoir)


def test_the_counters_agree_with_the_result(cluster, client, balerma, tmp_path):
    (orchestrator,), measures = cluster.orchestrators, ("candidates", "evaluations", "equivalent_evaluations")

    def scrape():
        kinds = ("partition", "subnetwork", "whole")
        return {
            (m, kind): orchestrator.metric(f"mainsize_{m}_total", stage=kind)
            for m in measures
            for kind in kinds
        }

    use_evaluators(cluster, 3)
    before, solved_before = scrape(), solved_anywhere(cluster)
    job = finished(client, client.submit(balerma, SHORT))
    files = client.files(job.id)
    record = json.loads(files["result.json"])
    for (measure, kind), value in scrape().items():
        expected = sum(stage[measure] for stage in record["stages"] if stage["kind"] == kind)
        assert value - before[measure, kind] == pytest.approx(expected, rel=1e-9)
    assert solved_anywhere(cluster) - solved_before == record["evaluations"] > 0
    (tmp_path / "design.inp").write_bytes(files["design.inp"])
    assert wntr_verdict(example("balerma", tmp_path / "in"), tmp_path / "design.inp").feasible


def test_cancel_keeps_the_best_design_frees_the_pool_and_removes_the_jobs_series(cluster, client, balerma):
    (orchestrator,), (optimizer,) = cluster.orchestrators, cluster.optimizers
    use_evaluators(cluster, 3)
    job = client.submit(balerma, ENDLESS)
    eventually(lambda: orchestrator.metric("mainsize_job_equivalent_evaluations", job_id=job.id))
    eventually(lambda: orchestrator.metric("mainsize_job_best_cost", job_id=job.id))
    eventually(lambda: orchestrator.metric("mainsize_jobs", state="running") == 1)
    client.cancel(job.id)
    assert finished(client, job).state is JobState.CANCELLED
    result = client.result(job.id)
    assert result.ending is Ending.INTERRUPTED
    assert result.verdict.feasible
    eventually(
        lambda: (
            optimizer.metric("mainsize_searches_running") + optimizer.metric("mainsize_queued_batches") == 0
        )
    )
    assert job.id not in orchestrator.http("/metrics")[1]


def test_fifty_jobs_from_ten_clients_all_finish_while_health_answers(cluster, client, cues, two_reservoir):
    def run_five(first_seed):
        with Client(cluster.address) as own:
            # Each seed is run locally once. Jobs that run together still differ.
            seeds = [(first_seed + n) % 7 for n in range(5)]
            choices = [Settings(Method.MULTISTAGE, seed, max_evaluations=600) for seed in seeds]
            return [own.wait(job.id) for job in [own.submit(two_reservoir, settings) for settings in choices]]

    def health(service):
        with grpc.insecure_channel(service.address) as channel:
            return HealthStub(channel).Check(HealthCheckRequest(), timeout=60).status

    use_evaluators(cluster, 3)
    statuses, running = set(), []
    with ThreadPoolExecutor(10) as threads:
        cues.hold(client, two_reservoir, candidates=0)
        futures = [threads.submit(run_five, seed) for seed in range(0, 50, 5)]
        while True:
            statuses.update(map(health, cluster.services))
            running.append(len(list(client.jobs(JobState.RUNNING))))
            cues.release()  # the first look is sure to find work in hand
            if not wait(futures, 1).not_done:
                break
    jobs = [job for future in futures for job in future.result()]
    assert len({job.id for job in jobs}) == 50
    for job in jobs:
        assert_same_as_local(client, job, two_reservoir)
    assert statuses == {HealthCheckResponse.SERVING}
    assert 1 <= max(running) <= 4


def test_garbage_on_the_bus_is_set_aside_and_service_goes_on(cluster, client, dead_letters, two_reservoir):
    use_evaluators(cluster, 3)
    reply = pika.BasicProperties(reply_to="nowhere")
    misshapen = Batch(problem_digest=two_reservoir.digest, designs={"shape": [9, 9], "options": b"x"})
    for body in (b"\xff\xfe garbage", b"", misshapen.SerializeToString()):
        dead_letters.basic_publish("", BATCHES, body, reply)
    eventually(lambda: dead_letters.queue_declare(DEAD_LETTERS, passive=True).method.message_count == 2)
    assert_same_as_local(client, client.submit(two_reservoir, SHORT), two_reservoir)
    assert all(evaluator.is_running for evaluator in cluster.evaluators)


def test_every_exported_metric_is_documented(cluster):
    manual = (ROOT / "docs" / "services.md").read_text()
    lines = [line for service in cluster.services for line in service.http("/metrics")[1].splitlines()]
    names = {line.split()[2] for line in lines if line.startswith("# TYPE mainsize_")}
    assert len(names) > 15
    assert {name for name in names if f"`{name}`" not in manual} == set()


def test_a_batch_that_kills_evaluators_fails_its_own_job_alone(cluster, client, cues, dead_letters, balerma):
    use_evaluators(cluster, 3)
    innocent = cues.hold(client, balerma)
    poisoned = client.submit(replace(balerma.spec, currency="poison"), Settings(Method.SDE))
    eventually(lambda: not all(evaluator.is_running for evaluator in cluster.evaluators))
    cues.release()
    poisoned = finished(client, poisoned)
    assert poisoned.state is JobState.FAILED
    assert DEAD_LETTERS in poisoned.error
    assert (
        Batch.FromString(eventually(lambda: dead_letters.basic_get(DEAD_LETTERS, True)[2])).job_id
        == poisoned.id
    )
    assert_same_as_local(client, innocent, balerma)
    assert sum(evaluator.is_running for evaluator in cluster.evaluators) == 1


def test_with_no_evaluator_a_job_says_so_and_then_one_gives_the_local_design(cluster, client, balerma):
    use_evaluators(cluster, 0)
    before, job = solved_anywhere(cluster), client.submit(balerma, SHORT)
    eventually(lambda: client.get(job.id).waiting == "no evaluator is running")
    assert solved_anywhere(cluster) == before
    use_evaluators(cluster, 1)
    assert assert_same_as_local(client, job, balerma).evaluations == solved_anywhere(cluster) - before
    assert solved(cluster)[0] > 0
    assert client.get(job.id).waiting == ""


def test_a_job_waits_for_the_partitioner(cluster, client, two_reservoir):
    use_evaluators(cluster, 1)
    assert cluster.partitioner.stop(signal.SIGTERM) == 0
    job, doomed = client.submit(two_reservoir, SHORT), client.submit(two_reservoir, SHORT)
    eventually(lambda: all("no partitioner" in client.get(each.id).waiting for each in (job, doomed)))
    client.cancel(doomed.id)
    assert finished(client, doomed).state is JobState.CANCELLED
    cluster.start(cluster.partitioner)
    assert_same_as_local(client, job, two_reservoir)


def test_the_only_orchestrator_is_killed_and_its_job_and_its_watcher_resume(cluster, client, cues, balerma):
    use_evaluators(cluster, 1)
    job = cues.hold(client, balerma)
    with ThreadPoolExecutor(1) as threads:
        watched = threads.submit(list, client.watch(job.id))
        saved = runs.second_stage_checkpoint(cluster.environment["MAINSIZE_DATABASE_URL"], job)
        cluster.orchestrators[0].stop()
        eventually(lambda: cluster.optimizers[0].metric("mainsize_searches_running") == 0)
        searches = cluster.optimizers[0].metric("mainsize_grpc_requests_total", method="RunSearch")
        cues.release()
        cluster.start(*cluster.orchestrators)
        assert_same_as_local(client, job, balerma)
    runs.assert_resumed(cluster.optimizers, job, saved)
    # The four finished subnetworks came from the store.
    assert cluster.optimizers[0].metric("mainsize_grpc_requests_total", method="RunSearch") <= searches + 1
    revisions = [seen.revision for seen in watched.result()]
    assert revisions == sorted(set(revisions))
    assert watched.result()[-1].state is JobState.SUCCEEDED


def test_a_front_is_the_local_one_and_outlasts_its_optimizer(cluster, client, cues):
    use_evaluators(cluster, 3)
    problem, settings = hanoi(), Settings(max_evaluations=40_000, front=True)
    job = cues.hold(client, problem, settings, stage="front", candidates=1)
    eventually(lambda: client.get(job.id).progress.front_points)
    cluster.optimizers[0].stop()
    cues.release()
    cluster.start(*cluster.optimizers)
    remote, local = assert_same_as_local(client, job, problem), runs.local_run(problem, settings)
    assert len(remote.front) > 100
    assert [vars(point) for point in remote.front] == [
        {name: getattr(point, name) for name in vars(remote.front[0])} for point in local.points
    ]
    stored = json.loads(client.files(job.id)["front.json"])["points"]
    assert [point["diameters"] for point in stored] == [point.diameters for point in local.points]
