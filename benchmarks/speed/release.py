"""Against the first release: the solver on plain pipes, and a town of 100,000 pipes."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.rounds import ratio, take_turns
from benchmarks.runs import call, launch, published, write_town
from benchmarks.speed.throughput import sample
from tests.data import benchmark

_RELEASE = "df7cc89"
_ROOT = Path(__file__).resolve().parents[2]
_UNTIL_FIRST_DESIGN = """
import os, sys, mainsize
costs = set()
def watch(progress):
    costs.update([progress.best_cost] * (progress.best_cost is not None))
    if costs and min(costs) < 0.9 * float(problem.choices.cost_of(problem.choices.widest)):
        os._exit(0)
problem = mainsize.load_problem(sys.argv[1])
mainsize.optimize(problem, progress=watch, time_limit=600)
"""
_TIME_AT_EACH_LINE = """
import os, sys, time, numpy, mainsize
from mainsize.hydraulics.solver import open_solver
solver, designs = open_solver(mainsize.load_problem(sys.argv[1])), numpy.load(sys.argv[2])
score = getattr(solver, "score", None) or solver.violations
score(designs)
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})  # cores differ from one moment to the next
for _ in sys.stdin:
    began = time.perf_counter()
    for _ in range(5):
        score(designs)
    print((time.perf_counter() - began) * 1e6 / 5 / len(designs), flush=True)
"""
_ROUNDS = 200

Environment = dict[str, str]


@contextmanager
def _both_releases() -> Iterator[tuple[Path, Environment, Environment]]:
    """A scratch folder, and the environments in which Python imports the first release and this one."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.run(
            ["git", "archive", _RELEASE, "src"], cwd=_ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        then, now = (os.environ | {"PYTHONPATH": str(root / "src")} for root in (folder, _ROOT))
        yield folder, then, now


def plain_pipes() -> Iterator[list[str]]:
    """A process of each release scores the same designs, in turns."""
    with _both_releases() as (folder, *environments):
        for name in ("balerma", "modena"):
            np.save(designs := folder / "designs.npy", sample(published(name)))
            command = [sys.executable, "-c", _TIME_AT_EACH_LINE, benchmark(name), designs]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            with ExitStack() as running:
                both = [
                    running.enter_context(subprocess.Popen(command, env=each, **pipes))
                    for each in environments
                ]
                trials = [partial(_microseconds, process) for process in both]
                take_turns(1, *trials)  # until both have compiled
                old, new = take_turns(_ROUNDS, *trials)
            yield [name, f"{median(old):.2f}", f"{median(new):.2f}", f"{ratio(new, old):.2f}"]


def _microseconds(process: subprocess.Popen) -> float:
    print(file=process.stdin, flush=True)
    return float(process.stdout.readline())


def large_town() -> Iterator[list[str]]:
    """Whole processes, with the compiled code cached. A first design is not just the largest pipes."""
    with _both_releases() as (folder, then, now):
        small, large = (write_town(folder / str(pipes), pipes, 1) for pipes in (200, 100_000))
        launch([sys.executable, "-c", _UNTIL_FIRST_DESIGN, small], then)
        for title, arguments in (
            ("`partition`", ["-m", "mainsize", "partition"]),
            ("The first feasible design", ["-c", _UNTIL_FIRST_DESIGN]),
        ):
            old, new = (launch([sys.executable, *arguments, large], each) for each in (then, now))
            times = f"{old.seconds:.1f}", f"{new.seconds:.1f}", f"{new.seconds / old.seconds:.2f}"
            yield [title, *times, f"{old.peak_megabytes:,.0f}", f"{new.peak_megabytes:,.0f}"]
        whole = call("optimize", large, "--out", folder / "design", "--time-limit", 60)
        yield [
            "`optimize --time-limit 60`",
            "",
            f"{whole.seconds:.1f}",
            "",
            "",
            f"{whole.peak_megabytes:,.0f}",
        ]
