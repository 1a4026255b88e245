"""The runs, each stored in a folder of its own."""

import json
import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.front.rival import nsga2_front
from benchmarks.runs import call
from mainsize import load_problem
from mainsize.arrays import Floats
from tests.data import data_folder, independent_verdict

RESILIENCE_TOLERANCE, COST_TOLERANCE = 5e-5, 1.0001  # the fronts of 2015 were computed in single precision


class Target(NamedTuple):
    """The time limit, the least share of the points of 2015 to match, and the greatest median cost ratio."""

    seconds: float
    matched: float
    median_ratio: float


TARGETS = {
    "two-loop": Target(10, 0.97, 1.0001),
    "bakryan": Target(10, 0.97, 1.0001),
    "hanoi": Target(60, 0.97, 1.0001),
    "new-york": Target(60, 0.97, 1.0001),
    "pescara": Target(120, 0.9, 0.999),
    "modena": Target(180, 0.9, 0.985),
    "balerma": Target(180, 0.9, 0.985),
}


@dataclass(frozen=True)
class Case:
    """One run that is to be made. `seconds` is the front's time limit, of which `optimize` gets a third."""

    results: Path
    problem: str
    method: str
    seed: int
    seconds: float

    @property
    def record(self) -> Path:
        """Where its `Run` is stored."""
        return self.results / f"{self.problem}-{self.method}-{self.seconds:g}s-seed{self.seed}" / "run.json"


@dataclass(frozen=True)
class Run:
    """What a case gave. The last three are the independent checker's for our fronts, and None until then."""

    problem: str
    method: str
    seed: int
    seconds: float
    wall_seconds: float
    points: list[list[float]]
    """Cost and resilience, cheapest first."""
    matched: float | None = None
    median_ratio: float | None = None
    faults: list[str] | None = None

    def store(self, record: Path) -> None:
        """Write it, and say so."""
        record.parent.mkdir(parents=True, exist_ok=True)
        record.write_text(json.dumps(asdict(self)))
        print(f"stored {record.parent.name}", file=sys.stderr, flush=True)


def stored_runs(results: Path) -> list[Run]:
    """Every run in a folder."""
    return [Run(**json.loads(path.read_text())) for path in sorted(results.glob("*/run.json"))]


def problem_file(name: str) -> Path:
    """That of a published front."""
    return data_folder() / "fronts" / name / "problem.toml"


def reference(name: str) -> Floats:
    """(points, 2) the costs and resiliences of the front of 2015."""
    return np.loadtxt(problem_file(name).with_name("reference.csv"), delimiter=",", skiprows=1)


def run_front(case: Case) -> None:
    """`mainsize front`, from the command line."""
    wall = _command("front", case, case.seconds)
    listed = json.loads(case.record.with_name("front.json").read_bytes())["points"]
    _run(case, wall, [[each["cost"], each["resilience"]] for each in listed]).store(case.record)


def run_optimize(case: Case) -> None:
    """`mainsize optimize`, in a third of the time."""
    wall = _command("optimize", case, case.seconds / 3)
    result = json.loads(case.record.with_name("result.json").read_bytes())
    _run(case, wall, [[result["cost"], result["resilience"]]] * result["feasible"]).store(case.record)


def run_nsga2(case: Case) -> None:
    """The rival, set against the front of 2015 by the checker's rule."""
    points = nsga2_front(load_problem(problem_file(case.problem)), case.seconds, case.seed)
    costs, resiliences = reference(case.problem).T
    ratios = (
        np.append(points[:, 0], 1e99)[points[:, 1].searchsorted(resiliences - RESILIENCE_TOLERANCE)] / costs
    )
    scores = {"matched": float((ratios <= COST_TOLERANCE).mean()), "median_ratio": float(np.median(ratios))}
    replace(_run(case, case.seconds, points.tolist()), **scores).store(case.record)


def check_front(front: Path) -> None:
    """Have the checker that shares no code with us solve every point again, unless it has."""
    record = front.with_name("run.json")
    if record.exists() and (run := Run(**json.loads(record.read_text()))).faults is None:
        verdict = independent_verdict(problem_file(run.problem), front, "check_front.py")
        replace(run, **{name: verdict[name] for name in ("matched", "median_ratio", "faults")}).store(record)


def _command(name: str, case: Case, seconds: float) -> float:
    options = "--out", case.record.parent, "--seed", case.seed, "--time-limit", seconds
    return call(name, problem_file(case.problem), *options).seconds


def _run(case: Case, wall_seconds: float, points: list[list[float]]) -> Run:
    return Run(case.problem, case.method, case.seed, case.seconds, wall_seconds, points)
