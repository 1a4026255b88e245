"""Three ways to use the linear model: descend to a local optimum, round it, and branch round a design."""

import numpy as np

from mainsize.arrays import Bools, Designs, Floats
from mainsize.search.linear.model import LinearModel
from mainsize.search.linear.program import Optimiser

_WIDTH = 5
_TRACE = 1e-3  # a smaller share counts as none

# A reach is a multiple of each chain's own scale of flow. A long one finds better optima, in fewer steps.
_DESCENT_REACH, _SHRINK, _GROW = 3.0, 0.5, 1.3
_ROUNDING_REACH = 0.3
_SETTLED = 5e-5
_NODES = 100


def descend(model: LinearModel, optimiser: Optimiser, programs: int) -> float:
    """Solve and move until the cost settles, with pipes split between sizes. Returns the cost, or inf.

    A chain whose flow turns back has its reach cut, and one that keeps going has it restored.
    """
    reach, cost = np.full(len(model.chain_scale()), _DESCENT_REACH), np.inf
    last_step = np.zeros_like(reach)
    for _ in range(programs):
        window, limit = model.window(_WIDTH), reach * model.chain_scale()
        solution = optimiser.relax(model.program(window, limit))
        if solution is None:
            break
        step = model.adopt(window, solution) / limit
        cost, last_cost = optimiser.objective * model.cost_unit, cost
        if abs(cost - last_cost) <= _SETTLED * abs(cost):
            break
        keeps_going = (np.abs(step) > 0.99) & (step * last_step > 0)
        reach *= np.where(step * last_step < -0.25, _SHRINK, np.where(keeps_going, _GROW, 1.0))
        reach, last_step = np.minimum(reach, _DESCENT_REACH), step
    return cost


def dive(model: LinearModel, optimiser: Optimiser, programs: int) -> Designs:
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
        window = model.window(_WIDTH)
        window = window.within((fixed[:, None] < 0) | (window.options == fixed[:, None]))
        solution = optimiser.relax(model.program(window, _ROUNDING_REACH * model.chain_scale()))
        if solution is None:
            break
        model.adopt(window, solution)
    return _upper(model.shares)


def branch(
    model: LinearModel, optimiser: Optimiser, handicap: Floats, favoured: Bools, count: int
) -> Designs:
    """Search, in whole sizes, round the design at which the model was made.

    Only some changes are open: the favoured ones, and the `count` whose reduced costs times `handicap` are
    least. Both arrays have shape (decisions, options); an infinite handicap rules a change out.
    """
    design, window, reach = _upper(model.shares), model.window(_WIDTH), _ROUNDING_REACH * model.chain_scale()
    is_current = window.options == design[:, None]
    window = window.within(is_current | window.pick(favoured | np.isfinite(handicap)))
    if optimiser.relax(model.program(window, reach)) is None:
        return design
    reduced = np.abs(optimiser.reduced_costs()[: is_current.size].reshape(is_current.shape))
    promise = np.where(window.allowed & ~is_current, (reduced + 1e-6) * window.pick(handicap), np.inf)
    threshold = np.sort(promise, axis=None)[:count][-1]
    window = window.within(is_current | window.pick(favoured) | (promise <= threshold))
    solution = optimiser.branch(
        model.program(window, reach, whole=True), _NODES, is_current.ravel().astype(float)
    )
    if solution is None:
        return design
    model.adopt(window, solution)
    return _upper(model.shares)


def _upper(shares: Floats) -> Designs:
    """The largest option that has a share."""
    return np.asarray(shares.shape[1] - 1 - (shares[:, ::-1] > _TRACE).argmax(axis=1), np.uint8)
