"""The interface of a hydraulic solver, and the choice between the two."""

import sys
import time
from typing import Protocol

import numpy as np

from mainsize.arrays import Designs
from mainsize.epanet.network import LinkKind, Network, NodeKind
from mainsize.epanet.state import State
from mainsize.epanet.supply import joined_to_a_source, pieces
from mainsize.hydraulics.batch.solver import BatchSolver
from mainsize.hydraulics.conditional import ConditionalSolver, has_conditions
from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.hydraulics.sweep import Evaluator, Sweep
from mainsize.problem.loading import expected_instants
from mainsize.problem.model import Problem

# Windows counts a thread's time in steps of 15.6 ms.
_clock = time.perf_counter if sys.platform == "win32" else time.thread_time
_TIMING_SECONDS = 0.004
_TIMING_WORK = 2000  # in a lane of one call, so that the call's own time is lost in it
_TIMED_LOADINGS = 16
_MOST_REGULATORS = 200  # their dense system grows as the cube
_MOST_TABULATED_FLOWS = 10_000_000  # pattern steps times links: 160 MB, with the demands
_EPANET_WORK = 60  # links of the batch solver that take as long as one of EPANET's
_DEVICE_WORK = 8  # statuses take more steps, and guided searches of such networks leave many lanes empty
_FEWEST_LINKS_UNDER_RULES = 300  # testing the rules of a solved instant takes as long as solving so many
_FEWEST_LINKS = 20  # EPANET takes about as long for fewer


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
    has_devices: bool
    """Whether its cases may have statuses that change."""

    def state(self, design: Designs, loading: int) -> State | None:
        """One design in one loading, at the instant with least head to spare; None if it is unsolved."""

    def close(self) -> None:
        """Release what it holds."""


def open_solver(problem: Problem) -> Solver:
    """The batch solver if it models every feature of the problem, and otherwise EPANET."""
    features = _unmodelled_features(problem)
    solver: Solver
    if features:
        solver = EpanetSolver(problem, f"the batch solver does not model {', '.join(features)}")
    else:
        solver = BatchSolver(problem)
    return ConditionalSolver(solver) if has_conditions(problem) else solver


def _unmodelled_features(problem: Problem) -> list[str]:
    network = problem.network
    periods = [loading for loading in problem.loadings if loading.duration]
    spans = {(each.stated, each.time, each.duration, each.unreached) for each in problem.loadings}
    steps = sum(len(network.pattern_periods(time, duration)) for _, time, duration, _ in spans)
    watched = [control.node for control in network.schedule.controls if control.node >= 0]
    valves = np.isin(network.link_kind, (LinkKind.PRV, LinkKind.PSV)).sum()
    present = {
        "positional control valves": (network.link_kind == LinkKind.PCV).any(),
        "a pump of constant power that a valve can shut in": _has_pump_that_may_stall(network),
        "leakage": network.equipment.has_leakage,
        "rules over a period": periods and network.schedule.rules,
        "rules that test a pressure, a flow or a status": not periods and network.schedule.needs_a_solve,
        "controls on a reservoir": (network.node_kind[watched] == NodeKind.RESERVOIR).any(),
        "junctions with no source": not joined_to_a_source(network, np.ones_like(network.is_open)).all(),
        "so many pressure valves": valves > _MOST_REGULATORS,
        "so many pattern steps": periods and steps * len(network.link_ids) > _MOST_TABULATED_FLOWS,
    }
    return [feature for feature, is_present in present.items() if is_present]


def _has_pump_that_may_stall(network: Network) -> bool:
    """Such a network has two answers, and which one EPANET gives depends on the steps that it takes.

    It stops a pump of constant power for good, if a valve leaves it without flow at any one step.
    """
    pumps = network.pumps[[not len(curve) for curve in network.pump_curves]]
    if not len(pumps):
        return False
    piece = pieces(network, (network.link_kind == LinkKind.PIPE) & network.is_open)
    has_outlet = np.pad(network.has_demand, (0, len(piece) - network.junction_count), constant_values=True)
    valves = np.isin(network.link_kind, (LinkKind.CHECK_VALVE, LinkKind.PRV, LinkKind.PSV))
    at_pumps, at_valves = (piece[np.r_[network.start[each], network.end[each]]] for each in (pumps, valves))
    return len(np.setdiff1d(np.intersect1d(at_pumps, at_valves), piece[has_outlet])) > 0


def work_per_solve(solver: Solver) -> float:
    """A solve's size in links of the batch solver: a stand-in for its time, the same on every machine."""
    problem = solver.problem
    instants = expected_instants(problem.loadings)
    links = len(problem.network.link_ids)
    if solver.name != BatchSolver.name:
        fewest = _FEWEST_LINKS_UNDER_RULES if problem.network.schedule.needs_a_solve else _FEWEST_LINKS
        return instants * _EPANET_WORK * max(links, fewest)
    return instants * (_DEVICE_WORK * max(links, _FEWEST_LINKS) if solver.has_devices else links)


def seconds_per_solve(solver: Solver) -> float:
    """The processor time of one design's loadings, measured on random designs as in the paper.

    Of many loadings, a sample is solved. A trial run is timed with the model's own sizes, since random ones
    can make its pumps and tanks chatter for thousands of instants.
    """
    counts, loadings = solver.problem.choices.option_count, len(solver.problem.loadings)
    batch = solver.grain * max(1, int(_TIMING_WORK / work_per_solve(solver)))
    sample = np.linspace(0, loadings - 1, _TIMED_LOADINGS).astype(np.int64)
    random = np.random.default_rng(0)
    solver.sweep(Sweep.of(solver.problem.choices.widest, sample[:1]))  # loads the compiled code
    seconds, solves = 0.0, 0.0
    while seconds < _TIMING_SECONDS:
        designs = random.integers(counts, size=(batch, len(counts)), dtype=np.uint8)
        if any(loading.trial_bounds for loading in solver.problem.loadings):
            designs[:] = solver.problem.nearest
        began = _clock()
        if loadings > len(sample):
            solves += len(solver.sweep(Sweep.of(designs[0], sample)).scores.violation) / loadings
        else:
            solves += len(solver.score(designs).violation)
        seconds += _clock() - began
    return seconds / solves
