"""Tapers as rows of a program: each pipe that is laid, against the widest that feeds it at one design."""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.hydraulics.bounds import STILL_FLOW, TAPER_WEIGHT
from mainsize.hydraulics.solver import Solver


class Tapers(NamedTuple):
    """Each row's margin is `fixed` + `width[feeder]` - `laid[fed]`, in the units of a violation."""

    fed: Ints
    """(rows,) a decision."""
    feeder: Ints
    """(rows,) a decision, or -1 for a pipe that is not sized."""
    fixed: Floats
    laid: Floats
    """(decisions, options) the widest pipe that must taper."""
    width: Floats
    """(decisions, options) the widest pipe."""

    def margins(self, laid: Floats, width: Floats) -> Floats:
        """(rows,) given each decision's value of the two tables."""
        return np.asarray(self.fixed + np.append(width, 0.0)[self.feeder] - laid[self.fed])


def tapers_at(solver: Solver, design: Designs) -> Tapers | None:
    """None if the problem has no taper, or the design cannot be solved."""
    network, choices = solver.problem.network, solver.problem.choices
    if not choices.pipes.tapers.any() or (state := solver.state(design, 0)) is None:
        return None
    laid, width = np.zeros((2, *choices.cost.shape))
    np.maximum.at(laid, choices.pipes.decision, TAPER_WEIGHT * choices.pipes.diameter * choices.pipes.tapers)
    np.maximum.at(width, choices.pipes.decision, TAPER_WEIGHT * choices.pipes.diameter)
    decision, diameter = np.full(len(state.flow), -1), np.where(network.is_pipe, network.diameter, np.inf)
    decision[choices.pipes.link], diameter[choices.pipes.link] = (
        choices.pipes.decision,
        choices.pipes.diameters(design),
    )
    upstream, downstream = np.where(
        state.flow > 0, [network.start, network.end], [network.end, network.start]
    )
    flowing = np.flatnonzero(np.abs(state.flow) > STILL_FLOW)
    ranked = flowing[np.lexsort((np.abs(state.flow[flowing]), diameter[flowing]))]
    widest = np.full(len(state.head), -1)
    widest[downstream[ranked]] = ranked  # the last to be written is the widest
    widest[network.junction_count :] = -1
    pipes = flowing[(decision[flowing] >= 0) & (widest[upstream[flowing]] >= 0)]
    feeders = widest[upstream[pipes]]
    kept = (
        np.isfinite(diameter[feeders])
        & (decision[feeders] != decision[pipes])
        & laid[decision[pipes]].any(axis=1)
    )
    fed, feeders = decision[pipes[kept]], feeders[kept]
    fixed = TAPER_WEIGHT * (np.where(decision[feeders] < 0, diameter[feeders], 0.0) + 1e-6)
    return Tapers(fed, decision[feeders], fixed, laid, width)
