"""The taper rule as rows of a program: no pipe that is laid may be wider than the widest that feeds it."""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.hydraulics.bounds import STILL_FLOW, TAPER_WEIGHT
from mainsize.hydraulics.solver import Solver
from mainsize.problem.taper_sizes import existing_sizes, taper_sizes

_TOLERANCE = 1e-6  # m, so that a pipe may be as wide as its feeder


class Tapers(NamedTuple):
    """Each row compares a pipe with its widest feeder at one design.

    Its margin is `constant` + `widest[feeder]` - `widest_tapered[fed]`, in the units of a violation.
    """

    fed: Ints
    """(rows,) the decision of the pipe that must taper."""
    feeder: Ints
    """(rows,) the decision of the pipe that feeds it, or -1 if that pipe is not sized."""
    constant: Floats
    """(rows,) a small tolerance, and the width of a feeder that is not sized."""
    widest_tapered: Floats
    """(decisions, options) the width of the option's widest pipe that must taper."""
    widest: Floats
    """(decisions, options) the width of the option's widest pipe."""

    def margins(self, widest_tapered: Floats, widest: Floats) -> Floats:
        """Return each row's margin, given each decision's value of the two tables."""
        feeder_width = np.append(widest, 0.0)[self.feeder]
        return np.asarray(self.constant + feeder_width - widest_tapered[self.fed])


def tapers_at(solver: Solver, design: Designs) -> Tapers | None:
    """Return the rows for a design's flows, or None if there is no taper rule or it cannot be solved."""
    network = solver.problem.network
    choices = solver.problem.choices
    pipes = choices.pipes
    if not pipes.tapers.any():
        return None
    state = solver.state(design, 0)
    if state is None:
        return None

    sizes = taper_sizes(pipes)
    width = TAPER_WEIGHT * sizes
    widest = np.zeros(choices.cost.shape)
    np.maximum.at(widest, pipes.decision, width)
    widest_tapered = np.zeros(choices.cost.shape)
    np.maximum.at(widest_tapered, pipes.decision, np.where(pipes.tapers, width, 0.0))

    decision = np.full(len(state.flow), -1)
    decision[pipes.link] = pipes.decision
    diameter = np.where(network.is_pipe, existing_sizes(pipes, network.diameter), np.inf)
    diameter[pipes.link] = pipes.taken(sizes, design)
    upstream = np.where(state.flow > 0, network.start, network.end)
    downstream = np.where(state.flow > 0, network.end, network.start)
    flowing = np.flatnonzero(np.abs(state.flow) > STILL_FLOW)
    narrowest_first = flowing[np.lexsort((np.abs(state.flow[flowing]), diameter[flowing]))]
    feeder_of_node = np.full(len(state.head), -1)
    feeder_of_node[downstream[narrowest_first]] = narrowest_first  # the last to be written is the widest
    feeder_of_node[network.junction_count :] = -1

    fed = flowing[(decision[flowing] >= 0) & (feeder_of_node[upstream[flowing]] >= 0)]
    feeder = feeder_of_node[upstream[fed]]
    is_fed_by_pipe = np.isfinite(diameter[feeder])
    may_taper = widest_tapered[decision[fed]].any(axis=1)
    has_row = is_fed_by_pipe & may_taper & (decision[feeder] != decision[fed])
    fed = fed[has_row]
    feeder = feeder[has_row]
    unsized_diameter = np.where(decision[feeder] < 0, diameter[feeder], 0.0)
    constant = TAPER_WEIGHT * (unsized_diameter + _TOLERANCE)
    return Tapers(decision[fed], decision[feeder], constant, widest_tapered, widest)
