"""Whole runs: workers, memory, a large town, and starting up."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.runs import call, optimize, real_network, town, write_town
from tests.data import benchmark
from tests.networks import solve


def workers() -> Iterator[list[str]]:
    """The same run on one worker and on two: the best of two tries each."""
    for name, problem, candidates in (
        ("Generated town, 3,000 pipes", town(3_000), 60_000),
        ("Generated town, 10,000 pipes", town(10_000), 12_000),
        ("EXN.inp, 3,034 links, on EPANET", real_network("EXN.inp"), 2_500),
    ):
        runs = [
            [solve(problem, "sde", count, max_evaluations=candidates) for count in (1, 2)] for _ in range(2)
        ]
        one, two = (min(pair[side].seconds for pair in runs) for side in (0, 1))
        yield [name, f"{candidates:,}", f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}"]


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
    helps = [call("--help").seconds for _ in range(5)]
    yield ["`mainsize --help`", f"{statistics.median(helps):.2f}"]
    runs = [optimize(benchmark("two-reservoir")).call.seconds for _ in range(5)]
    yield ["`mainsize optimize` on two-reservoir, all files written", f"{statistics.median(runs):.2f}"]
