"""Three ways to use the linear model: descend to a local optimum, round it, and branch around a design."""

import numpy as np

from mainsize.arrays import Bools, Designs, Floats
from mainsize.search import tuning
from mainsize.search.linear.model import LinearModel
from mainsize.search.linear.program_solver import ProgramSolver

_LEAST_SHARE = 1e-3  # an option with a smaller share of a pipe counts as having none


def descend_over_flows(model: LinearModel, highs: ProgramSolver, programs: int) -> float:
    """Solve the model and move it to the solution, until the cost settles or the programs are used up.

    Returns the last cost, with pipes split between sizes, or inf if no program was solved. The trust region
    shrinks for a chain whose flow turns back, and grows again for one whose flow keeps going.
    """
    radius = np.full(len(model.chain_scale()), tuning.DESCENT_RADIUS)
    last_stride = np.zeros_like(radius)
    cost = np.inf
    for _ in range(programs):
        window = model.window(tuning.WINDOW_WIDTH)
        most_change = radius * model.chain_scale()
        solution = highs.solve_from_basis(model.program(window, most_change))
        if solution is None:
            break
        stride = model.adopt(window, solution) / most_change  # from -1 to 1
        last_cost = cost
        cost = highs.objective * model.cost_unit
        if abs(cost - last_cost) <= tuning.CONVERGED_CHANGE * abs(cost):
            break
        keeps_going = (np.abs(stride) > tuning.FULL_STRIDE) & (stride * last_stride > 0)
        turns_back = stride * last_stride < -tuning.FLOW_REVERSAL
        radius[keeps_going] *= tuning.RADIUS_GROWTH
        radius[turns_back] *= tuning.RADIUS_SHRINK
        radius = np.minimum(radius, tuning.DESCENT_RADIUS)
        last_stride = stride
    return cost


def round_by_diving(model: LinearModel, highs: ProgramSolver, programs: int) -> Designs:
    """Round the model's split pipes up, some before each program, and return the design.

    The pipes that cost least to round go first. Each program lets the other pipes use the head gained.
    """
    fixed = np.full(len(model.shares), -1)
    for programs_left in range(programs, 0, -1):
        split = np.flatnonzero(model.shares.max(axis=1) < 1 - _LEAST_SHARE)
        if not len(split):
            break
        shares = model.shares[split]
        cost = model.cost[split]
        rounded = _rounded_up(shares)
        extra_cost = cost[np.arange(len(split)), rounded] - (cost * shares).sum(axis=1)
        share_to_round = min(tuning.DIVE_PACE / programs_left, tuning.MOST_DIVED_SHARE)
        cheapest = np.argsort(extra_cost, kind="stable")[: 1 + int(len(split) * share_to_round)]
        fixed[split[cheapest]] = rounded[cheapest]

        window = model.window(tuning.WINDOW_WIDTH)
        window = window.within((fixed[:, None] < 0) | (window.options == fixed[:, None]))
        most_change = tuning.ROUNDING_RADIUS * model.chain_scale()
        solution = highs.solve_from_basis(model.program(window, most_change))
        if solution is None:
            break
        model.adopt(window, solution)
    return _rounded_up(model.shares)


def branch_around(
    model: LinearModel, highs: ProgramSolver, bias: Floats, is_favoured: Bools, changes: int
) -> Designs:
    """Solve an integer program around the design at which the model was made, and return its best design.

    The program is open to the favoured options, and to so many `changes`: those whose reduced costs times
    `bias` are least. Both arrays have shape (decisions, options), and an infinite bias rules a change out.
    """
    design = _rounded_up(model.shares)
    most_change = tuning.ROUNDING_RADIUS * model.chain_scale()
    window = model.window(tuning.WINDOW_WIDTH)
    is_current = window.options == design[:, None]
    window = window.within(is_current | window.pick(is_favoured | np.isfinite(bias)))
    if highs.solve_from_basis(model.program(window, most_change)) is None:
        return design

    reduced_cost = np.abs(highs.reduced_costs()[: is_current.size].reshape(is_current.shape))
    is_change = window.is_allowed & ~is_current
    biased_cost = np.where(is_change, (reduced_cost + 1e-6) * window.pick(bias), np.inf)
    threshold = np.sort(biased_cost, axis=None)[:changes][-1]
    window = window.within(is_current | window.pick(is_favoured) | (biased_cost <= threshold))
    program = model.program(window, most_change, integer=True)
    solution = highs.solve_in_integers(program, tuning.BRANCH_NODES, is_current.ravel().astype(float))
    if solution is None:
        return design
    model.adopt(window, solution)
    return _rounded_up(model.shares)


def _rounded_up(shares: Floats) -> Designs:
    """Return the highest option that has a share, for each row of a (decisions, options) table."""
    from_the_top = (shares[:, ::-1] > _LEAST_SHARE).argmax(axis=1)
    return np.asarray(shares.shape[1] - 1 - from_the_top, np.uint8)
