"""Whole runs: workers, memory, a large town, and starting up."""

import compileall
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

import mainsize
from benchmarks.rounds import ratio, spread, take_turns
from benchmarks.runs import call, large_networks, optimize, write_town
from mainsize.problem.model import Problem
from tests.data import benchmark
from tests.networks import solve

_ROUNDS, _SHORT_ROUNDS = 3, 5


def workers() -> Iterator[list[str]]:
    """One run on one worker and on two. Two separate runs at once show what the second core is worth."""
    for name, problem, candidates in large_networks():
        solve(problem, "sde", max_evaluations=1)
        trials = (partial(_seconds_a_run, problem, candidates, *shape) for shape in ((2, 1), (1, 1), (1, 2)))
        two, one, apart = take_turns(_ROUNDS, *trials)
        times = f"{median(one):.1f}", f"{median(two):.1f}"
        yield [name, f"{candidates:,}", *times, spread(one, two), f"{ratio(one, apart):.2f}"]


def _seconds_a_run(problem: Problem, candidates: int, workers: int, runs: int) -> float:
    began = time.perf_counter()
    with ThreadPoolExecutor(runs) as threads:
        list(threads.map(lambda _: solve(problem, "sde", workers, max_evaluations=candidates), range(runs)))
    return (time.perf_counter() - began) / runs


def memory() -> Iterator[list[str]]:
    """Peak resident memory of the command."""
    with tempfile.TemporaryDirectory() as folder:
        files = [write_town(Path(folder, str(pipes)), pipes, 1) for pipes in (1_000, 10_000)]
        small, large = (optimize(file, "--time-limit", 20).call.peak_megabytes for file in files)
    yield ["Peak memory of a 20 s run, MiB", f"{small:,.0f}", f"{large:,.0f}", f"{large / small:.1f}"]


def large_town() -> Iterator[list[str]]:
    """Five minutes on 10,000 pipes."""
    with tempfile.TemporaryDirectory() as folder:
        file = write_town(Path(folder, "town"), 10_000, 2)
        for method in ("hybrid", "multistage"):
            run = optimize(file, "--method", method, "--time-limit", 300)
            accepted = "yes" if run.accepted else "no"
            yield [
                f"`{method}`",
                f"{run.cost:,.0f}",
                accepted,
                f"{run.call.seconds:.0f}",
                f"{run.call.peak_megabytes:,.0f}",
            ]


def start_up() -> Iterator[list[str]]:
    """Medians of five."""
    compileall.compile_dir(Path(mainsize.__file__).parent, quiet=1)  # as pip does, except in a checkout
    helps = [call("--help").seconds for _ in range(5)]
    yield ["`mainsize --help`", f"{median(helps):.2f}"]
    runs = [optimize(benchmark("two-reservoir")).call.seconds for _ in range(5)]
    yield ["`mainsize optimize` on two-reservoir, all files written", f"{median(runs):.2f}"]


def short_runs() -> Iterator[list[str]]:
    """Balerma in three seconds. Starting and closing take much of that, so the machine's drift shows."""
    for number in range(1, _SHORT_ROUNDS + 1):
        runs = [optimize(benchmark("balerma"), "--time-limit", 3, "--seed", seed) for seed in range(1, 6)]
        costs = (f"{choose(run.cost for run in runs):,.0f}" for choose in (min, median, max))
        accepted, longest = sum(run.accepted for run in runs), max(run.call.seconds for run in runs)
        yield [str(number), *costs, f"{accepted} of 5", f"{longest:.1f}"]
