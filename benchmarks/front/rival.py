"""pymoo's NSGA-II over the quickest plain use of the EPANET toolkit, on one core."""

import ctypes
import time

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling

from mainsize.arrays import Floats
from mainsize.epanet.toolkit import RESET_FLOWS, Link, Node, Project, library
from mainsize.hydraulics.bounds import VELOCITY_WEIGHT, bounds_of
from mainsize.hydraulics.resilience import powers_at, uniformity_of
from mainsize.problem.model import Problem
from mainsize.search.front.archive import Archive

_POPULATION, _SPREAD = 200, 3.0  # the distribution index that pymoo's manual uses for whole numbers
_UNBUILT = 1e-4


class _Sizing(PymooProblem):
    """Least cost and greatest resilience, in one loading. It keeps the front of all that it has solved."""

    def __init__(self, problem: Problem) -> None:
        choices = problem.choices
        super().__init__(n_var=choices.count, n_obj=2, n_ieq_constr=1, xl=0, xu=choices.widest, vtype=int)
        self._problem, self._project, self._bounds = (
            problem,
            Project(problem.network.text),
            bounds_of(problem)[0],
        )
        self._demand = problem.network.demands.in_periods(np.zeros(1, np.int64))[0]
        self.archive = Archive(choices.widest[None][:0], np.zeros(0), np.zeros(0))

    def _evaluate(self, vectors: Floats, out: dict, *_: object, **__: object) -> None:
        designs = vectors.astype(np.uint8)
        costs = self._problem.choices.cost_of(designs)
        violations, resiliences = np.array([self._solve(design) for design in designs]).T
        out["F"], out["G"], holds = np.c_[costs, -resiliences], violations, violations == 0
        self.archive = self.archive.merged(designs[holds], costs[holds], resiliences[holds])

    def _solve(self, design: np.ndarray) -> tuple[float, float]:
        network, choices, project, bounds = (
            self._problem.network,
            self._problem.choices,
            self._project,
            self._bounds,
        )
        diameter, units, unused = network.diameter.copy(), network.units, ctypes.byref(ctypes.c_long())
        diameter[choices.pipes.link] = choices.pipes.diameters(design)
        sizes = np.maximum(diameter / units.diameter.factor, _UNBUILT)
        library().EN_setlinkvalues(project.handle, Link.DIAMETER, ctypes.c_void_p(sizes.ctypes.data), unused)
        library().EN_initH(project.handle, RESET_FLOWS)
        library().EN_runH(project.handle, unused)
        head = project.node_values(Node.HEAD) * units.length.factor
        flow = project.link_values(Link.FLOW) * units.flow.factor
        own = head[: network.junction_count]
        violation = np.maximum(np.maximum(bounds.low_head - own, own - bounds.high_head), 0).sum()
        if bounds.limits_links:
            speed = np.abs(flow) / (np.pi / 4 * diameter**2)
            violation += VELOCITY_WEIGHT * np.maximum(speed - bounds.high_velocity, 0).sum()
        powers = powers_at(network, bounds.required_head, head, flow, self._demand)
        return violation, powers.resilience(uniformity_of(network, diameter))


def nsga2_front(problem: Problem, seconds: float, seed: int) -> Floats:
    """(points, 2) costs and resiliences, cheapest first, after so many seconds of processor time."""
    sizing, ends = _Sizing(problem), time.process_time() + seconds
    whole = {"prob": 1.0, "eta": _SPREAD, "vtype": float, "repair": RoundingRepair()}
    algorithm = NSGA2(
        _POPULATION, sampling=IntegerRandomSampling(), crossover=SBX(**whole), mutation=PM(**whole)
    )
    algorithm.setup(sizing, termination=("n_gen", 10**9), seed=seed)
    while algorithm.has_next() and time.process_time() < ends:
        algorithm.next()
    return np.c_[sizing.archive.costs, sizing.archive.resiliences]
