"""A simulation of a large pool: the real dispatcher, broker and consumer, with a solver that sleeps.

Run as a program, with a count, it is that many consumers.
"""

import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from mainsize.hydraulics.sweep import Scores
from mainsize.problem.build import build_problem
from mainsize.problem.model import Problem
from mainsize.reading.problem_file import read_spec
from mainsize_services.evaluator.service import Evaluator
from mainsize_services.optimizer.dispatch import Dispatcher
from mainsize_services.runtime.problems import CachedProblem
from mainsize_services.runtime.settings import ServiceSettings
from scripts.local_cluster.broker import Broker
from scripts.local_cluster.process import Process
from tests.data import benchmark

POOLS = (4, 16, 32)
POPULATION = 256
WORK_MS = (5, 50, 500, 2_500)
"""Of one generation."""


def message_cost(broker: Broker, problem: Problem, scale: float) -> Iterator[list[str]]:
    """Batches that take no work, one at a time to one consumer."""
    with _pool(broker, 1) as (dispatcher, consumer):
        for designs in (16, POPULATION):
            entry, batch = CachedProblem(problem, {"designs": 0.0}), _batch(problem, designs, 0)
            count = max(100, int(2_000 * scale))
            clocks = (time.perf_counter, time.process_time, _clock_of(broker.node), _clock_of(consumer))
            before = [clock() for clock in clocks]
            for _ in range(count):
                dispatcher.evaluate("job", entry, lambda: False, batch)
            each = [(clock() - then) / count for clock, then in zip(clocks, before, strict=True)]
            yield [f"{batch.nbytes / 1000:.0f} kB", *(f"{1000 * seconds:.2f}" for seconds in each)]


def speed_ups(broker: Broker, problem: Problem, scale: float) -> Iterator[list[str]]:
    """Work done in a second, in seconds: the number of consumers, were there no overhead."""
    for consumers in POOLS:
        with _pool(broker, consumers) as (dispatcher, _):
            for searches in (1, 4):
                rates = [_work_rate(dispatcher, problem, work, searches, 1.5 * scale) for work in WORK_MS]
                yield [str(consumers), str(searches), *(f"{rate:.1f}" for rate in rates)]


def _work_rate(
    dispatcher: Dispatcher, problem: Problem, work_ms: int, searches: int, seconds: float
) -> float:
    microseconds = round(1000 * work_ms / POPULATION)
    entry, batch = (
        CachedProblem(problem, {"designs": microseconds / 1e6}),
        _batch(problem, POPULATION, microseconds),
    )
    began = time.perf_counter()

    def generations(_: int) -> int:
        count = 0
        while time.perf_counter() < began + seconds:
            dispatcher.evaluate("job", entry, lambda: False, batch)
            count += 1
        return count

    with ThreadPoolExecutor(searches) as threads:
        done = sum(threads.map(generations, range(searches)))
    return done * POPULATION * microseconds / 1e6 / (time.perf_counter() - began)


def _batch(problem: Problem, designs: int, microseconds: int) -> np.ndarray:
    """Each design's first two bytes say how long it takes."""
    batch = np.zeros((designs, problem.choices.count), np.uint8)
    batch[:, :2] = divmod(microseconds, 256)
    return batch


def _sleep_through(designs: np.ndarray) -> Scores:
    if microseconds := 256 * int(designs[0, 0]) + int(designs[0, 1]):
        time.sleep(len(designs) * microseconds / 1e6)
    return Scores(*np.zeros((3, len(designs))))


@contextmanager
def _pool(broker: Broker, consumers: int) -> Iterator[tuple[Dispatcher, Process]]:
    dispatcher = Dispatcher(ServiceSettings(amqp_url=broker.url))
    process = Process(
        [sys.executable, "-m", __name__, consumers],
        broker.node.log.with_name("consumers.log"),
        lambda: dispatcher.bus.evaluators == consumers,
        {"MAINSIZE_AMQP_URL": broker.url, "PYTHONPATH": str(Path(__file__).parents[2])},
    )
    dispatcher.bus.open()
    try:
        process.start()
        process.wait_until_ready()
        yield dispatcher, process
    finally:
        process.stop()
        dispatcher.bus.close()


def _clock_of(process: Process):
    """The processor seconds of its whole process group."""

    def seconds() -> float:
        ticks = 0
        for path in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                stat = path.read_text().rpartition(")")[2].split()
                ticks += (int(stat[11]) + int(stat[12])) * (int(stat[2]) == process.pid)
        return ticks / os.sysconf("SC_CLK_TCK")

    return seconds


if __name__ == "__main__":
    sleeper = SimpleNamespace(
        problem=build_problem(read_spec(benchmark("balerma"))),
        shared=SimpleNamespace(solver=SimpleNamespace(score=_sleep_through, grain=1)),
    )
    for _ in range(int(sys.argv[1])):
        Evaluator(SimpleNamespace(get=lambda _: sleeper), ServiceSettings.load()).bus.open()
    time.sleep(600)
