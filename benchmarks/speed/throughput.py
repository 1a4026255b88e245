"""Solves and candidates a second, on one core, against the baseline."""

import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import scipy.optimize
import wntr

from benchmarks.rounds import ratio, take_turns
from benchmarks.runs import published, real_network, town, utility
from benchmarks.speed.baseline import Baseline
from mainsize.arrays import Designs, Floats
from mainsize.hydraulics.batch.solver import BatchSolver
from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.hydraulics.solver import Solver, open_solver
from mainsize.methods.hybrid.plans import plan_sketch
from mainsize.problem.model import Problem
from mainsize.search.start import open_search
from tests.agreement import compare_instant, compare_period
from tests.data import BENCHMARKS, data_folder
from tests.networks import solve

Scorer = Callable[[Designs], Floats]

_ROUNDS = 9
_COMPARED = 8
_LINKS_IN_A_SAMPLE = 50_000
_REFUSED = ("README.md", "wolf-initial-fig.inp")


def sample(problem: Problem, fewest: int = 16) -> Designs:
    """Designs such as a search meets: a workable one, with a fifth of its pipes a size up or down."""
    search = open_search(replace(plan_sketch(problem), seed=1))
    search.step(open_solver(problem), lambda: False)
    centre = search.report().designs[0]
    return _near(problem, centre, int(np.clip(_LINKS_IN_A_SAMPLE // len(centre) // 16 * 16, fewest, 2048)))


def _near(problem: Problem, centre: Designs, count: int) -> Designs:
    steps = np.random.default_rng(1).choice([-1, 0, 1], (count, len(centre)), p=[0.1, 0.8, 0.1])
    return np.clip(centre + steps, 0, problem.choices.widest).astype(np.uint8)


def microseconds(*trials: tuple[Scorer, Designs], rounds: int = _ROUNDS) -> list[list[float]]:
    """Each scorer's time for one of its designs, in each of many short rounds."""

    def each(score: Scorer, designs: Designs) -> float:
        began = time.perf_counter()
        score(designs)
        return (time.perf_counter() - began) * 1e6 / len(designs)

    return take_turns(rounds, *(partial(each, *trial) for trial in trials))


def solvers() -> Iterator[list[str]]:
    """Every published network."""
    files = sorted(path.name for path in (data_folder() / "networks").iterdir() if path.name not in _REFUSED)
    for name in (*BENCHMARKS, *files):
        problem = published(name) if name in BENCHMARKS else real_network(name)
        solver, designs = open_solver(problem), sample(problem)
        ours, theirs = microseconds((solver.score, designs), (Baseline(problem).shortfalls, designs))
        times = f"{median(theirs):,.1f}", f"{median(ours):,.2f}", f"{ratio(theirs, ours):.2f}"
        yield [name, f"{len(problem.network.link_ids):,}", *times, *_agreement(solver, designs)]


def _agreement(solver: Solver, designs: Designs) -> list[str]:
    """The share handed back. Of a few designs, those with other statuses, and the others' worst error."""
    assert isinstance(solver, BatchSolver), solver.reason
    before = solver.handed_back
    solver.score(designs)
    handed_back = f"{(solver.handed_back - before) / len(designs):.1%}"
    with closing(EpanetSolver(solver.problem, "to compare")) as epanet:
        found = [compare_instant(solver, epanet, design) for design in designs[:_COMPARED]]
    errors = [error for error in found if error is not None]
    return [
        handed_back,
        f"{len(found) - len(errors)} of {len(found)}",
        f"{1000 * max(errors, default=np.nan):.2f}",
    ]


def sweeps() -> Iterator[list[str]]:
    """One design in every loading of a fire-flow job."""
    for name in ("ky3-fire", "kl-fire"):
        problem = utility(name)
        solver, designs = open_solver(problem), _near(problem, problem.nearest, 1)
        ours, theirs = microseconds((solver.score, designs), (Baseline(problem).fires, designs), rounds=5)
        times = f"{median(theirs) / 1e3:,.0f}", f"{median(ours) / 1e3:,.1f}", f"{ratio(theirs, ours):.1f}"
        yield [name, f"{len(problem.loadings)}", *times, f"{solver.handed_back}"]


def days() -> Iterator[list[str]]:
    """Designs near the model as it stands, each through 24 hours."""
    for name in ("net3-day", "ctown-day"):
        problem = utility(name)
        solver, designs = open_solver(problem), _near(problem, problem.nearest, 32)
        ours, theirs = microseconds((solver.score, designs), (Baseline(problem).days, designs), rounds=3)
        times = f"{median(theirs) / 1e3:,.1f}", f"{median(ours) / 1e3:,.2f}", f"{ratio(theirs, ours):.1f}"
        found = [compare_period(solver, design) for design in designs[:_COMPARED]]
        errors = [error for error in found if error is not None]
        unlike = f"{len(found) - len(errors)} of {len(found)}"
        yield [name, *times, f"{solver.handed_back}", unlike, f"{1000 * max(errors, default=np.nan):.1f}"]


def growth() -> Iterator[list[str]]:
    """The batch solver on towns of two sizes."""
    problems = [town(1_000), town(10_000)]
    small, large = microseconds(*((open_solver(each).score, sample(each, 64)) for each in problems))
    times = f"{median(small):,.1f}", f"{median(large):,.1f}"
    yield ["Time an evaluation, µs", *times, f"{ratio(large, small):.1f}"]


def searches() -> Iterator[list[str]]:
    """Whole searches of Balerma, and the other ways of scoring a design."""
    problem = published("balerma")
    baseline, designs = Baseline(problem), sample(problem)

    def yardstick() -> float:
        return median(*microseconds((baseline.shortfalls, designs)))

    def row(name: str, trial: Callable[[], tuple[float, str]]) -> list[str]:
        """The baseline is timed before and after each."""
        before, (each, cost), after = yardstick(), trial(), yardstick()
        theirs = (before + after) / 2
        return [name, f"{theirs:,.0f}", f"{each:,.2f}", f"{theirs / each:.3g}", cost]

    def million() -> tuple[float, str]:
        result = solve(problem, "sde", max_evaluations=1_000_000)
        return result.seconds * 1e6 / result.candidates, f"{result.cost:,.0f}"

    seconds = 10
    yield row("wntr's `run_sim` in a loop", lambda: (_wntr_microseconds(problem), ""))
    yield row("`sde`, a million candidates", million)
    yield row(
        f"scipy's differential evolution over the baseline, {seconds} s",
        partial(_scipy_search, problem, baseline, seconds),
    )
    for method in ("sde", "multistage", "hybrid"):
        result = solve(problem, method, time_limit=seconds)
        yield [f"`{method}`, {seconds} s", "", "", "", f"{result.cost:,.0f}"]


def _wntr_microseconds(problem: Problem) -> float:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        Path(folder, "network.inp").write_bytes(problem.network.text)
        model = wntr.network.WaterNetworkModel(str(Path(folder, "network.inp")))
        choices = problem.choices

        def score(designs: Designs) -> Floats:
            for design in designs:
                for link, diameter in zip(choices.pipes.link, choices.pipes.diameters(design), strict=True):
                    model.get_link(problem.network.link_ids[link]).diameter = diameter
                wntr.sim.EpanetSimulator(model).run_sim(file_prefix=str(Path(folder, "run")))
            return np.zeros(len(designs))

        return median(*microseconds((score, sample(problem)[:2])))


def _scipy_search(problem: Problem, baseline: Baseline, seconds: float) -> tuple[float, str]:
    """With the population, F and CR of our own `sde`. Gives microseconds a candidate, and the cost."""
    choices, began, candidates = problem.choices, time.perf_counter(), 0
    penalty = float(choices.cost_of(choices.widest))

    def objective(vectors: Floats) -> Floats:
        nonlocal candidates
        designs = np.rint(vectors.T).astype(np.uint8)
        shortfalls, candidates = baseline.shortfalls(designs), candidates + len(designs)
        return np.where(shortfalls > 0, penalty * (1 + shortfalls), choices.cost_of(designs))

    found = scipy.optimize.differential_evolution(
        objective,
        [(0, top) for top in choices.widest],
        strategy="rand1bin",
        init=np.random.default_rng(1).uniform(0, choices.widest, (434, choices.count)),
        mutation=0.3,
        recombination=0.5,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=1,
        callback=lambda intermediate_result: time.perf_counter() > began + seconds,
    )
    each = (time.perf_counter() - began) * 1e6 / candidates
    return each, f"{found.fun:,.0f}" if found.fun <= penalty else "none feasible"
