"""Narrowing pipes one size at a time, on real hydraulics, with each change dropped at its first failure."""

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.hydraulics.sweep import LIMITS_PER_LOADING, Sweep
from mainsize.search import tuning
from mainsize.search.analysis import DOWN
from mainsize.search.sensitivity.finishing import repair
from mainsize.search.sensitivity.lineariser import Lineariser
from mainsize.search.sensitivity.point import Point


def trim(lineariser: Lineariser, point: Point) -> Point:
    """Narrow pipes while the design holds. The rows understate this saving, so real hydraulics decide."""
    order = _LoadingOrder(len(lineariser.loadings))
    decision, option = _savings(lineariser, point)
    while len(decision) and not point.violations.any():
        holds = _try_alone(lineariser, point, decision, option, order)
        decision, option = decision[holds], option[holds]
        if not len(decision):
            break
        better = _combine(lineariser, point, decision, option, order)
        if better is None:
            decision, option = decision[1:], option[1:]
            continue
        again, next_option = _savings(lineariser, better)
        is_kept = np.isin(again, decision)
        point, decision, option = better, again[is_kept], next_option[is_kept]
    return point


class _LoadingOrder:
    """Which loadings to try a change in first: those that the rows expect to fail, and those that did."""

    def __init__(self, count: int) -> None:
        self.failures = np.zeros(count)

    def for_moves(self, point: Point, decision: Ints, change: Floats, count: int) -> Ints:
        """(moves, count) the first loadings for each."""
        row, owner, value = point.gradient
        by_owner = np.argsort(owner, kind="stable")
        firsts = np.searchsorted(owner[by_owner], [decision, decision + 1]).T
        chosen = np.empty((len(decision), count), np.int64)
        for move, (first, last) in enumerate(firsts):
            entries, risk = by_owner[first:last], -1e-6 * self.failures
            harm = value[entries] * min(change[move], 1e3) / (point.margin[row[entries]] + 1e-3)
            np.minimum.at(risk, point.keys[row[entries]] // LIMITS_PER_LOADING, harm)
            chosen[move] = np.argsort(risk, kind="stable")[:count]
        return chosen


def _savings(lineariser: Lineariser, point: Point) -> tuple[Ints, Ints]:
    """Each decision's next cheaper option, the largest saving first."""
    design, cost = point.design, lineariser.table.choices.cost
    decision = np.arange(len(design))
    option = lineariser.analysis.steps[DOWN, decision, design]
    price = lineariser.model(point).option_costs(design)[0][decision, option]
    price = np.where(np.isfinite(price), price, cost[decision, option] - cost[decision, design])
    order = np.argsort(price, kind="stable")[: np.count_nonzero(price < 0)]
    return decision[order], option[order]


def _try_alone(
    lineariser: Lineariser, point: Point, decision: Ints, option: Ints, order: _LoadingOrder
) -> Bools:
    """Whether each change holds in the loadings that it is likeliest to fail. It is dropped at the first."""
    meter, count = lineariser.step.meter, min(tuning.SCREENED_LOADINGS, len(lineariser.loadings))
    change = point.change(lineariser.table.by_option)[decision, option]
    row, owner, value = point.gradient
    full = np.zeros(len(point.design))
    full[decision] = np.minimum(change, 1e3)
    worst = np.zeros(len(point.design))
    np.minimum.at(worst, owner, point.margin[row] + tuning.LEAST_HARM * value * full[owner])
    holds = (worst[decision] >= 0) | ~np.isfinite(change)
    holds &= np.cumsum(holds) <= meter.affordable(len(holds))
    loadings = np.zeros((len(decision), count), np.int64)
    loadings[holds] = order.for_moves(point, decision[holds], change[holds], count)
    first, size = 0, 1
    while first < count and len(alive := np.flatnonzero(holds)):
        designs = np.tile(point.design, (len(alive), 1))
        designs[np.arange(len(alive)), decision[alive]] = option[alive]
        tried = loadings[alive, first : first + size]
        sweep = Sweep(designs, np.repeat(np.arange(len(alive)), tried.shape[1]), tried.ravel())
        violations = meter.sweep(sweep, proposed=0 if first else None).scores.violation
        np.add.at(order.failures, sweep.loading[violations > 0], 1)
        holds[alive] = ~violations.reshape(tried.shape).any(axis=1)
        first, size = first + size, 3 * size
    return holds


def _combine(
    lineariser: Lineariser, point: Point, decision: Ints, option: Ints, order: _LoadingOrder
) -> Point | None:
    """Take the changes in turn, each if it holds with those before it, and then prove the whole."""
    meter, count = lineariser.step.meter, min(tuning.SCREENED_LOADINGS, len(lineariser.loadings))
    change = point.change(lineariser.table.by_option)[decision, option]
    design = point.design
    taken: list[Designs] = []
    for move, loadings in enumerate(order.for_moves(point, decision, change, count)):
        trial = design.copy()
        trial[decision[move]] = option[move]
        if not taken or not any(
            meter.sweep(Sweep.of(trial, part), proposed=is_new).scores.violation.any()
            for part, is_new in ((loadings[:2], 1), (loadings[2:], 0))
        ):
            design, taken = trial, [*taken, trial]
    while taken:
        found = lineariser.at(taken[-1])
        if found.violations.any() and len(taken) > 1:
            order.failures[found.violations > 0] += 1
            found = repair(lineariser, found)
        if found.scored.rank < point.scored.rank:
            return found
        taken = taken[: len(taken) // 2]
    return None
