"""The interface of a hydraulic solver, and the choice between the two."""

import time
from contextlib import closing
from typing import Protocol

import numpy as np

from mainsize.arrays import Designs
from mainsize.epanet.network import LinkKind
from mainsize.epanet.simulation import Simulation
from mainsize.epanet.state import State
from mainsize.epanet.supply import joined_to_a_source
from mainsize.hydraulics.batch.solver import BatchSolver
from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.hydraulics.sweep import Evaluator, Sweep
from mainsize.problem.model import Problem

_TIMING_SECONDS = 0.004
_TIMING_WORK = 2000  # in a lane of one call, so that the call's own time is lost in it
_TIMED_LOADINGS = 16
_AT_LIMIT = 1e-3  # m from a tank's lowest or highest level, at which EPANET may shut its pipes
_EPANET_WORK = 60
_FEWEST_LINKS = 20  # EPANET takes about as long for fewer
_USUAL_STEP_SECONDS = 1800


class Solver(Evaluator, Protocol):
    """Solves the designs of one problem. Threads may share it, and it releases the GIL.

    A score depends on nothing else in the batch, and on nothing solved before.
    """

    problem: Problem
    name: str
    reason: str
    """Why this solver was chosen."""
    grain: int
    """How many designs it takes for the price of one."""

    def state(self, design: Designs, loading: int) -> State | None:
        """One design in one loading, at the instant with least head to spare; None if it is unsolved."""

    def close(self) -> None:
        """Release what it holds."""


def open_solver(problem: Problem) -> Solver:
    """The batch solver if it models every feature of the problem, and otherwise EPANET."""
    features = _unmodelled_features(problem)
    if not features:
        with closing(Simulation(problem.network)) as simulation:
            return BatchSolver(problem, simulation)
    return EpanetSolver(problem, f"the batch solver does not model {', '.join(features)}")


def _unmodelled_features(problem: Problem) -> list[str]:
    network = problem.network
    initial, lowest, highest = network.tank_levels
    present = {
        "pumps": (network.link_kind == LinkKind.PUMP).any(),
        "valves": (network.link_kind > LinkKind.PUMP).any(),
        "check valves": (network.link_kind == LinkKind.CHECK_VALVE).any(),
        "emitters or leakage": network.has_emitters,
        "controls": network.controls,
        "an extended period": any(loading.duration for loading in problem.loadings),
        "junctions with no source": not joined_to_a_source(network, np.ones_like(network.is_open)).all(),
        "a tank that starts full or empty": (
            np.minimum(initial - lowest, highest - initial) < _AT_LIMIT
        ).any(),
    }
    return [feature for feature, is_present in present.items() if is_present]


def work_per_solve(solver: Solver) -> float:
    """A solve's size in links of the batch solver: a stand-in for its time, the same on every machine."""
    problem = solver.problem
    instants = sum(1 + loading.duration / _USUAL_STEP_SECONDS for loading in problem.loadings)
    links = len(problem.network.link_ids)
    return instants * (links if solver.name == BatchSolver.name else _EPANET_WORK * max(links, _FEWEST_LINKS))


def seconds_per_solve(solver: Solver) -> float:
    """The processor time of one design's loadings, measured on random designs as in the paper.

    Of many loadings, a sample is solved.
    """
    counts, loadings = solver.problem.choices.option_count, len(solver.problem.loadings)
    batch = solver.grain * max(1, int(_TIMING_WORK / work_per_solve(solver)))
    sample = np.linspace(0, loadings - 1, _TIMED_LOADINGS).astype(np.int64)
    random = np.random.default_rng(0)
    solver.sweep(Sweep.of(solver.problem.choices.largest, sample[:1]))  # loads the compiled code
    seconds, solves = 0.0, 0.0
    while seconds < _TIMING_SECONDS:
        designs = random.integers(counts, size=(batch, len(counts)), dtype=np.uint8)
        began = time.thread_time()
        if loadings > len(sample):
            solves += len(solver.sweep(Sweep.of(designs[0], sample)).scores.violation) / loadings
        else:
            solves += len(solver.score(designs).violation)
        seconds += time.thread_time() - began
    return seconds / solves
