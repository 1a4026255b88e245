"""The interface of a hydraulic solver, and the choice between the two."""

import time
from contextlib import closing
from typing import Protocol

import networkx as nx
import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.epanet.network import LinkKind
from mainsize.hydraulics.batch.solver import BatchSolver
from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.hydraulics.simulation import Simulation
from mainsize.hydraulics.state import State
from mainsize.problem.model import Problem

_TIMING_SECONDS = 0.004
_TIMING_WORK = 2000  # in a lane of one call, so that the call's own time is lost in it
_EPANET_WORK = 60
_USUAL_STEP_SECONDS = 1800


class Solver(Protocol):
    """Solves the designs of one problem. Threads may share it, and it releases the GIL."""

    problem: Problem
    name: str
    reason: str
    """Why this solver was chosen."""
    grain: int
    """How many designs it takes for the price of one."""

    def violations(self, designs: Designs) -> Floats:
        """How far each design is outside the limits (see `bounds`): 0 if feasible, inf if unsolved.

        A design's score depends on nothing else in the batch, and on nothing solved before.
        """

    def state(self, design: Designs, loading: int) -> State | None:
        """One design in one loading, at the instant with least head to spare; None if it is unsolved."""

    def close(self) -> None:
        """Release what it holds."""


def open_solver(problem: Problem) -> Solver:
    """The batch solver if it models every feature of the problem, and otherwise EPANET."""
    features = _unmodelled_features(problem)
    if not features:
        with closing(Simulation(problem.network)) as simulation:
            if not simulation.has_tank_at_limit():
                return BatchSolver(problem, [simulation.boundary(loading) for loading in problem.loadings])
        features = ["a tank that starts full or empty"]
    return EpanetSolver(problem, f"the batch solver does not model {', '.join(features)}")


def _unmodelled_features(problem: Problem) -> list[str]:
    network = problem.network
    graph = nx.Graph(zip(network.start.tolist(), network.end.tolist(), strict=True))
    present = {
        "pumps": (network.link_kind == LinkKind.PUMP).any(),
        "valves": (network.link_kind > LinkKind.PUMP).any(),
        "check valves": (network.link_kind == LinkKind.CHECK_VALVE).any(),
        "emitters or leakage": network.has_emitters,
        "controls": network.controls,
        "an extended period": any(loading.duration for loading in problem.loadings),
        "junctions with no source": any(
            max(part) < network.junction_count for part in nx.connected_components(graph)
        ),
    }
    return [feature for feature, is_present in present.items() if is_present]


def work_per_solve(solver: Solver) -> float:
    """A solve's size in links of the batch solver: a stand-in for its time, the same on every machine."""
    problem = solver.problem
    instants = sum(1 + loading.duration / _USUAL_STEP_SECONDS for loading in problem.loadings)
    return len(problem.network.link_ids) * instants * (1 if solver.name == BatchSolver.name else _EPANET_WORK)


def seconds_per_solve(solver: Solver) -> float:
    """The processor time of one solve, measured on random designs as in the paper."""
    counts = solver.problem.choices.option_count
    batch = solver.grain * max(1, int(_TIMING_WORK / work_per_solve(solver)))
    random = np.random.default_rng(0)
    solver.violations(solver.problem.choices.largest[None])  # loads the compiled code
    seconds, solves = 0.0, 0
    while seconds < _TIMING_SECONDS:
        designs = random.integers(counts, size=(batch, len(counts)), dtype=np.uint8)
        began = time.thread_time()
        solver.violations(designs)
        seconds, solves = seconds + time.thread_time() - began, solves + batch
    return seconds / solves
