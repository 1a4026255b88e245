"""The optimizer's side of the bus, on a real broker, with the test playing the evaluators."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pika
import pytest
from pika.adapters.utils.connection_workflow import AMQPConnectionWorkflowFailed
from prometheus_client import REGISTRY

from mainsize_services.optimizer.dispatch import Dispatcher
from mainsize_services.optimizer.pool import BatchFailed
from mainsize_services.runtime.bus import BATCHES, DEAD_LETTERS, connection_parameters
from mainsize_services.runtime.problems import CachedProblem
from mainsize_services.runtime.settings import ServiceSettings
from mainsize_services.wire.mirror import decode_designs
from mainsize_services.wire.v1.bus_pb2 import Batch, BatchReply, Notice, Scores
from tests.services.runs import eventually


class Rig:
    """Design n is n in every place, and its score is n."""

    def __init__(self, broker, problem, **settings):
        self.problem, self.stop, self.threads = problem, threading.Event(), ThreadPoolExecutor()
        self.dispatcher = Dispatcher(ServiceSettings(amqp_url=broker.url, **settings))
        self.dispatcher.bus.open()
        eventually(lambda: not self.dispatcher.bus.trouble)
        self.connection = pika.Connection(pika.URLParameters(broker.url))
        self.channel = self.connection.channel()
        for queue in (BATCHES, DEAD_LETTERS):
            self.channel.queue_purge(queue)

    def close(self):
        self.stop.set()
        self.threads.shutdown()
        self.dispatcher.bus.close()
        self.channel.queue_purge(BATCHES)
        self.connection.close()

    def evaluate(self, count, job_id="job", seconds_per_design=1e-6):
        designs = np.repeat(np.arange(count, dtype=np.uint8)[:, None], self.problem.choices.count, axis=1)
        entry = CachedProblem(self.problem, {"designs": seconds_per_design} if seconds_per_design else {})
        return self.threads.submit(
            lambda: self.dispatcher.evaluate(job_id, entry, self.stop.is_set, designs).scores.violation
        )

    def take(self, queue=BATCHES):
        def look():
            method, properties, body = self.channel.basic_get(queue, auto_ack=True)
            return method and (properties.reply_to, body)

        self.reply_to, body = eventually(look)
        return Batch.FromString(body)

    def reply(self, batch, **outcome):
        outcome = outcome or {
            "scores": Scores(violations=decode_designs(batch.designs)[:, 0].tolist(), seconds=0.1)
        }
        reply = BatchReply(id=batch.id, attempt=batch.attempt, **outcome)
        self.channel.basic_publish("", self.reply_to, reply.SerializeToString())

    def queued(self):
        return self.channel.queue_declare(BATCHES, passive=True).method.message_count


@pytest.fixture
def make_rig(broker, two_reservoir, request):
    def make_rig(**settings):
        rig = Rig(broker, two_reservoir, **{"reply_seconds": 600} | settings)
        request.addfinalizer(rig.close)
        return rig

    return make_rig


def counted(name, **labels):
    return REGISTRY.get_sample_value(name, labels)


def test_a_lost_reply_is_asked_for_again_and_the_late_one_changes_nothing(make_rig):
    rig, duplicates = make_rig(reply_seconds=0.5), counted("mainsize_duplicate_replies_total")
    scores = rig.evaluate(3)
    lost, again = rig.take(), rig.take()
    assert again.id == lost.id
    assert again.attempt > lost.attempt
    rig.reply(again)
    rig.reply(lost, scores=Scores(violations=[9, 9, 9]))
    eventually(lambda: counted("mainsize_duplicate_replies_total") == duplicates + 1)
    assert scores.result(60).tolist() == [0, 1, 2]


def test_replies_that_make_no_sense_are_dropped(make_rig):
    rig = make_rig()
    scores, batch = rig.evaluate(2), rig.take()
    rig.channel.basic_publish("", rig.reply_to, b"\xff not a reply")
    for violations in ([], [5], [5, -1], [5, np.nan]):
        rig.reply(batch, scores=Scores(violations=violations))
    rig.reply(batch)
    assert scores.result(60).tolist() == [0, 1]


def test_a_small_job_goes_ahead_of_the_backlog_of_a_large_one(make_rig):
    rig = make_rig()
    large = rig.evaluate(100, "large", seconds_per_design=1.0)
    eventually(rig.queued)
    small = rig.evaluate(1, "small")
    eventually(lambda: rig.queued() == 3)
    order = []
    for _ in range(101):
        batch = rig.take()
        order.append(batch.job_id)
        rig.reply(batch)
    assert order.index("small") <= 2
    assert small.result(60).tolist() == [0]
    assert large.result(60).tolist() == list(range(100))


def test_a_stop_keeps_what_was_solved_and_the_rest_expires(make_rig):
    rig = make_rig(reply_seconds=1)
    solved = counted("mainsize_batch_seconds_count")
    scores, batch = rig.evaluate(50, seconds_per_design=0.05), rig.take()
    rig.reply(batch)
    eventually(lambda: counted("mainsize_batch_seconds_count") > solved and rig.queued())
    assert rig.dispatcher.obstacle("job") == "no evaluator is running"
    rig.stop.set()
    assert np.count_nonzero(~np.isnan(scores.result(60))) == batch.designs.shape[0]
    eventually(lambda: rig.queued() == 0)


def test_a_batch_that_evaluators_take_and_never_answer_is_dead_lettered(make_rig):
    rig = make_rig(reply_seconds=0.3, max_attempts=2)
    scores = rig.evaluate(1)
    for _ in range(2):
        rig.reply(batch := rig.take(), taken=Notice())
    with pytest.raises(BatchFailed, match="took one batch 2 times"):
        scores.result(60)
    assert rig.take(DEAD_LETTERS).designs == batch.designs


def test_an_evaluator_that_lacks_the_problem_is_no_mark_against_the_batch(make_rig):
    rig = make_rig(max_attempts=1)
    scores = rig.evaluate(1)
    for _ in range(2):
        rig.reply(batch := rig.take(), taken=Notice())
        rig.reply(batch, unavailable="the orchestrator is away")
    rig.reply(rig.take())
    assert scores.result(60).tolist() == [0]


def test_an_evaluators_failure_reaches_the_search(make_rig):
    rig = make_rig()
    scores = rig.evaluate(1)
    rig.reply(rig.take(), failure="out of luck")
    with pytest.raises(BatchFailed, match="out of luck"):
        scores.result(60)


def test_amqps_verifies_the_brokers_certificate(broker, certificates):
    def connect(authority):
        pika.Connection(connection_parameters(broker.tls_url, ServiceSettings(amqp_ca=authority))).close()

    connect(certificates.authority)
    with pytest.raises(
        AMQPConnectionWorkflowFailed, check=lambda error: "CERTIFICATE_VERIFY_FAILED" in repr(error)
    ):
        connect(certificates.stranger)
