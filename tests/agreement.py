"""The batch solver's heads beside those of tightly converged EPANET."""

from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from mainsize.epanet.simulation import Simulation
from mainsize.epanet.state import Status
from mainsize.epanet.supply import supplied_nodes
from mainsize.hydraulics.batch.solver import BatchSolver
from mainsize.hydraulics.bounds import CUT_OFF_VIOLATION
from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.problem.design_setter import DesignSetter
from mainsize.problem.spec import LoadingSpec
from tests.equipped_networks import equipped_network
from tests.networks import problem_from, random_designs

INSTANT_TOLERANCE, DAY_TOLERANCE = 1e-3, 2e-2


def compare_instant(batch, epanet, design):
    """The largest difference in the head of a supplied node; None unless both settle on the same statuses."""
    ours, theirs = batch.state(design, 0), epanet.state(design, 0)
    return None if ours is None or theirs is None else _difference(batch.problem.network, ours, theirs)


def _difference(network, ours, theirs):
    if (ours.status != np.where(theirs.status == Status.PAST_CURVE, Status.OPEN, theirs.status)).any():
        return None
    return float(np.abs(ours.head - theirs.head)[supplied_nodes(network, theirs)].max())


def compare_period(batch, design):
    """The same at four moments of the first loading's period, the last of them its end."""
    problem, worst = batch.problem, 0.0
    choices, loading, step = problem.choices, problem.loadings[0], problem.network.equipment.steps[0]
    with closing(Simulation(problem.network)) as simulation:
        DesignSetter(simulation, choices).put(design)
        for quarter in range(1, 5):
            part = replace(loading, duration=loading.duration * quarter // 4 // step * step)
            with simulation.under(part):
                is_solved = all(instant.is_balanced for instant in simulation.instants())
                theirs = simulation.state()
            ours = BatchSolver(replace(problem, loadings=(part,))).last_state(design, 0)
            error = _difference(problem.network, ours, theirs) if is_solved and ours else None
            if error is None:
                return None
            worst = max(worst, error)
    return worst


@dataclass
class Survey:
    designs: int = 0
    handed_back: int = 0
    cut_off: int = 0
    """Both find a demand cut off. Heads then fall by a million metres, and mean nothing."""
    other_statuses: int = 0
    errors: list = field(default_factory=list)
    """Of the rest."""


def survey(seeds, hours):
    """Four designs of each random network, at an instant or through a period."""
    found = Survey()
    for seed in seeds:
        loading = LoadingSpec("test", time=seed % 3 * 4 * 3600, duration=hours * 3600)
        problem = problem_from(equipped_network(seed), sizes=(150, 200, 300), loadings=(loading,))
        with closing(BatchSolver(problem)) as batch, closing(EpanetSolver(problem, "")) as epanet:
            for design in random_designs(problem, 4, seed):
                found.designs += 1
                if batch.last_state(design, 0) is None:
                    found.handed_back += 1
                    continue
                if (
                    min(each.score(design[None]).violation[0] for each in (batch, epanet))
                    >= CUT_OFF_VIOLATION
                ):
                    found.cut_off += 1
                    continue
                error = compare_period(batch, design) if hours else compare_instant(batch, epanet, design)
                found.other_statuses += error is None
                found.errors += [error] * (error is not None)
    return found
