"""Problems to measure on, and runs of the installed command."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mainsize.examples.town import generate_town
from mainsize.problem.build import build_problem
from mainsize.problem.model import Problem
from mainsize.problem.spec import Catalog, HeadBounds, LimitSpec, LoadingSpec, PipeRules, ProblemSpec, Size
from mainsize.reading.problem_file import read_spec
from mainsize.text.units import Quantity
from tests.data import benchmark, data_folder, independent_verdict, utility_problem

COMMAND = Path(sys.executable).with_name("mainsize")
_MILLIMETRES = (50, 75, 100, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1400)
# A child's peak memory starts from its parent's, so the parent must be small.
_LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(status, time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def published(name: str) -> Problem:
    """One of the published design problems."""
    return build_problem(read_spec(benchmark(name)))


def utility(name: str) -> Problem:
    """One of the utility jobs."""
    return build_problem(read_spec(utility_problem(name)))


def town(pipes: int, seed: int = 1) -> Problem:
    """A generated town."""
    return build_problem(generate_town(pipes, seed=seed))


def real_network(name: str) -> Problem:
    """A published model, every pipe to size from a made-up catalogue, for 2 m wherever there is demand.

    Its one loading is its first time step.
    """
    catalog = Catalog(
        tuple(Size(Quantity(size, "mm"), round(size**1.4 / 25, 1)) for size in _MILLIMETRES), "m"
    )
    limits = LimitSpec(HeadBounds(min_pressure=Quantity(2, "m")), junctions="demand")
    data = (data_folder() / "networks" / name).read_bytes()
    return build_problem(ProblemSpec(data, name, PipeRules(catalog), limits, loadings=(LoadingSpec("base"),)))


def large_networks() -> Iterator[tuple[str, Problem, int]]:
    """Those on which work is shared out: a name, and the candidates that make a run of like length."""
    yield "Generated town, 3,000 pipes", town(3_000), 100_000
    yield "Generated town, 10,000 pipes", town(10_000), 30_000
    yield "EXN.inp, 3,034 links", real_network("EXN.inp"), 60_000


@dataclass(frozen=True)
class Call:
    """One finished process."""

    seconds: float
    peak_megabytes: float


def call(*arguments: object) -> Call:
    """Run the command. Exit status 1, for no feasible design, is no failure here."""
    return launch([COMMAND, *arguments])


def launch(arguments: list[object], environment: dict[str, str] | None = None) -> Call:
    """Run any program."""
    command = [sys.executable, "-c", _LAUNCHER, *map(str, arguments)]
    finished = subprocess.run(command, capture_output=True, check=True, env=environment)
    status, seconds, kibibytes = finished.stdout.split()
    if int(status) not in (0, 1):
        raise subprocess.CalledProcessError(int(status), command[3:])
    return Call(float(seconds), int(kibibytes) / 1024)


@dataclass(frozen=True)
class Outcome:
    """One `optimize`, as the independent checker judged it."""

    cost: float
    accepted: bool
    call: Call
    record: dict
    """Its result.json."""


def optimize(problem_file: Path, *options: object, checker: str = "check_design.py") -> Outcome:
    """Size a problem from the command line."""
    with tempfile.TemporaryDirectory() as folder:
        finished = call("optimize", problem_file, "--out", folder, *options)
        judged = Path(folder) if checker == "check_plan.py" else Path(folder, "design.inp")
        verdict = independent_verdict(problem_file, judged, checker)
        record = json.loads(Path(folder, "result.json").read_text())
    return Outcome(verdict["cost"], record["feasible"] and verdict["feasible"], finished, record)


def write_town(folder: Path, pipes: int, seed: int) -> Path:
    """A generated town's problem file."""
    call("example", "town", folder, "--pipes", pipes, "--seed", seed)
    return folder / "problem.toml"
