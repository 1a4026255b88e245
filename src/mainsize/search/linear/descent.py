"""Three ways to use the linear model: descend to a local optimum, round it, and branch round a design."""

import numpy as np

from mainsize.arrays import Bools, Designs, Floats
from mainsize.search import tuning
from mainsize.search.linear.model import LinearModel
from mainsize.search.linear.program import ProgramSolver

_TRACE = 1e-3  # a smaller share counts as none


def descend(model: LinearModel, highs: ProgramSolver, programs: int) -> float:
    """Solve and move until the cost settles, with pipes split between sizes. Returns the cost, or inf.

    A chain whose flow turns back has its radius cut, and one that keeps going has it restored.
    """
    radius, cost = np.full(len(model.chain_scale()), tuning.DESCENT_RADIUS), np.inf
    last_step = np.zeros_like(radius)
    for _ in range(programs):
        window, limit = model.window(tuning.WINDOW_WIDTH), radius * model.chain_scale()
        solution = highs.relax(model.program(window, limit))
        if solution is None:
            break
        step = model.adopt(window, solution) / limit
        cost, last_cost = highs.objective * model.cost_unit, cost
        if abs(cost - last_cost) <= tuning.CONVERGED_CHANGE * abs(cost):
            break
        keeps_going = (np.abs(step) > 0.99) & (step * last_step > 0)
        radius *= np.where(
            step * last_step < -0.25, tuning.RADIUS_SHRINK, np.where(keeps_going, tuning.RADIUS_GROWTH, 1.0)
        )
        radius, last_step = np.minimum(radius, tuning.DESCENT_RADIUS), step
    return cost


def dive(model: LinearModel, highs: ProgramSolver, programs: int) -> Designs:
    """Round split pipes up, those that cost least to round first, and let the rest take up the slack."""
    fixed = np.full(len(model.shares), -1)
    for left in range(programs, 0, -1):
        split = np.flatnonzero(model.shares.max(axis=1) < 1 - _TRACE)
        if not len(split):
            break
        upper, cost = _upper(model.shares[split]), model.cost[split]
        price = cost[np.arange(len(split)), upper] - (cost * model.shares[split]).sum(axis=1)
        first = np.argsort(price, kind="stable")[: 1 + int(len(split) * min(3 / left, 0.8))]
        fixed[split[first]] = upper[first]
        window = model.window(tuning.WINDOW_WIDTH)
        window = window.within((fixed[:, None] < 0) | (window.options == fixed[:, None]))
        solution = highs.relax(model.program(window, tuning.ROUNDING_RADIUS * model.chain_scale()))
        if solution is None:
            break
        model.adopt(window, solution)
    return _upper(model.shares)


def branch(model: LinearModel, highs: ProgramSolver, bias: Floats, favoured: Bools, count: int) -> Designs:
    """Search, in whole sizes, round the design at which the model was made.

    Only some changes are open: the favoured ones, and the `count` whose reduced costs times `bias` are
    least. Both arrays have shape (decisions, options); an infinite bias rules a change out.
    """
    design, window, radius = (
        _upper(model.shares),
        model.window(tuning.WINDOW_WIDTH),
        tuning.ROUNDING_RADIUS * model.chain_scale(),
    )
    is_current = window.options == design[:, None]
    window = window.within(is_current | window.pick(favoured | np.isfinite(bias)))
    if highs.relax(model.program(window, radius)) is None:
        return design
    reduced = np.abs(highs.reduced_costs()[: is_current.size].reshape(is_current.shape))
    promise = np.where(window.allowed & ~is_current, (reduced + 1e-6) * window.pick(bias), np.inf)
    threshold = np.sort(promise, axis=None)[:count][-1]
    window = window.within(is_current | window.pick(favoured) | (promise <= threshold))
    solution = highs.branch(
        model.program(window, radius, whole=True), tuning.BRANCH_NODES, is_current.ravel().astype(float)
    )
    if solution is None:
        return design
    model.adopt(window, solution)
    return _upper(model.shares)


def _upper(shares: Floats) -> Designs:
    """The largest option that has a share."""
    return np.asarray(shares.shape[1] - 1 - (shares[:, ::-1] > _TRACE).argmax(axis=1), np.uint8)
