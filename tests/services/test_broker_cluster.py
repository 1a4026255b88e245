"""A broker of two nodes, with the optimizer's and the evaluator's real sides of the bus in this process."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest

from mainsize_services.evaluator.service import Evaluator
from mainsize_services.optimizer.dispatch import Dispatcher
from mainsize_services.runtime.bus import BATCHES, DEAD_LETTERS, Bus
from mainsize_services.runtime.problems import CachedProblem
from mainsize_services.runtime.settings import ServiceSettings
from scripts.local_cluster.broker import Broker, find_broker
from tests.data import missing
from tests.services.runs import eventually


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    if not find_broker():
        missing("RabbitMQ is not installed")
    survivor = Broker(tmp_path_factory.mktemp("survivor"))
    home = Broker(tmp_path_factory.mktemp("home"), peer=survivor)
    with ExitStack() as running:
        for broker in (survivor, home):
            running.callback(broker.stop)
            broker.start()
            broker.node.wait_until_ready()
        yield home, survivor


def test_work_goes_on_when_the_node_of_the_queues_dies_and_moves_back_when_it_returns(nodes, two_reservoir):
    home, survivor = nodes
    entry, designs = CachedProblem(two_reservoir), two_reservoir.choices.widest[None]
    expected = entry.shared.solver.score(designs).violation
    # The optimizer loses its connection. The evaluator keeps its own, and loses only the queue.
    dispatcher = Dispatcher(ServiceSettings(amqp_url=f"{home.url},{survivor.url}"))
    evaluator = Evaluator(SimpleNamespace(get=lambda _: entry), ServiceSettings(amqp_url=survivor.url))
    buses, is_over = (dispatcher.bus, evaluator.bus), []

    def evaluate():
        return threads.submit(dispatcher.evaluate, "job", entry, lambda: bool(is_over), designs)

    def all_use(batches, dead_letters):
        return all(not bus.trouble and [*bus.queues.values()] == [batches, dead_letters] for bus in buses)

    with ThreadPoolExecutor() as threads, ExitStack() as running:
        running.callback(is_over.append, True)
        for bus in buses:
            bus.open()
            running.callback(bus.close)
            eventually(lambda bus=bus: not bus.trouble)
        assert np.array_equal(evaluate().result(120).scores.violation, expected)

        home.node.stop()
        assert np.array_equal(evaluate().result(120).scores.violation, expected)
        eventually(lambda: all_use(f"{BATCHES}.2", f"{DEAD_LETTERS}.2"))

        home.start()
        eventually(lambda: all_use(BATCHES, DEAD_LETTERS))
        assert np.array_equal(evaluate().result(120).scores.violation, expected)


@pytest.mark.parametrize(("right", "wrong"), [("mainsize:", "mainsize:x"), ("/\n", "/elsewhere")])
def test_a_refusal_is_not_taken_for_a_broker_that_is_away(nodes, right, wrong):
    bus = Bus(ServiceSettings(amqp_url=f"{nodes[1].url}\n".replace(right, wrong)), print)
    bus.open()
    try:
        eventually(lambda: bus.trouble == "the broker refuses the user, the password or the virtual host")
    finally:
        bus.close()
