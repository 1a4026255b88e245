"""Sequential linear programs over resistances, which descend to an optimum with pipes split between sizes."""

from dataclasses import dataclass, replace

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.search import tuning
from mainsize.search.sensitivity.linearisation import Linearisation
from mainsize.search.sensitivity.lineariser import Lineariser


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A design whose pipes may be split between sizes, on its way to an optimum."""

    linearised: Linearisation
    radius: Floats
    """(decisions,) the trust region, in log resistance."""
    fixed: Ints
    """(decisions,) the option at which a decision is fixed, or -1 if it may still be split."""
    violation_price: float = 0.0
    """The price of breaking a limit by a metre: somewhat more than a metre of any margin would save."""

    def merit(self, violation_price: float) -> float:
        """Return the cost with the broken limits added at a price, or inf if unsolved. Lower is better."""
        linearised = self.linearised
        if not linearised.is_solved:
            return np.inf
        shortfall = -float(linearised.margin.clip(max=0).sum())
        return linearised.cost + violation_price * shortfall


def descend_over_resistances(lineariser: Lineariser, start: Relaxation, programs: int) -> Relaxation:
    """Solve a program and sweep its solution, until the cost settles or the programs are used up.

    Returns the last relaxation that was accepted. Over a period the rows are accurate only nearby, because
    the times at which pumps switch move. So there, moves that keep failing to gain are taken back.
    """
    accepted = start
    current = start
    last_stride = np.zeros_like(start.radius)
    cost_change = np.inf
    failures = 0
    for _ in range(programs):
        before = current.linearised
        if not before.is_solved:
            break
        is_free = current.fixed < 0
        solution = lineariser.model(before).best_split(np.where(is_free, current.radius, 0.0))
        if solution is None:
            break
        lineariser.watch(before, solution.prices != 0)
        nearby = before if cost_change < tuning.NEAR_CHANGE else None
        after = lineariser.between(solution.resistance, current.fixed, nearby)
        ratio = np.divide(after.resistance, before.resistance, out=np.ones(len(is_free)), where=is_free)
        stride = np.log(ratio) / current.radius  # from -1 to 1

        highest_price = min(solution.prices.max(initial=0.0), before.cost)
        price = max(current.violation_price / 2, tuning.MERIT_MARGIN * highest_price)
        current = replace(current, linearised=after, violation_price=price)
        has_failed = lineariser.has_periods and not _is_gain(
            accepted.linearised, after, before.keys, solution.prices
        )
        failures = failures + 1 if has_failed else 0
        if not after.is_solved or failures > tuning.MOVES_WITHOUT_GAIN:
            accepted = replace(accepted, radius=current.radius * tuning.RADIUS_SHRINK, violation_price=price)
            current = accepted
            failures = 0
            continue

        radius = _adapted_radius(current.radius, stride, last_stride, may_grow=not has_failed)
        current = replace(current, radius=radius)
        accepted = replace(accepted, radius=radius) if has_failed else current
        last_stride = stride
        cost_change = abs(after.cost - before.cost) / max(before.cost, 1e-9)
        if cost_change <= tuning.SETTLED_CHANGE and after.violations.max() < tuning.SETTLED_VIOLATION:
            break
    return accepted


def _is_gain(old: Linearisation, new: Linearisation, keys: Ints, prices: Floats) -> bool:
    """Return whether a move lowers the cost, with each broken limit charged at its own row's price.

    A metre of a tank's level can be worth a hundred of a hydrant's pressure, so one price cannot serve for
    all. A limit that did not bind is charged at the median price of those that did.
    """
    if not new.is_solved:
        return False
    cost = max(old.cost, new.cost)
    prices = prices.clip(0.0, cost)
    least_price = np.median(prices[prices > 0]) if prices.any() else tuning.UNPRICED_SHARE * cost
    price_of = dict(zip(keys.tolist(), np.maximum(prices, least_price).tolist(), strict=True))

    def merit(linearised: Linearisation) -> float:
        is_broken = linearised.margin < 0
        own_prices = [price_of.get(key, least_price) for key in linearised.keys[is_broken].tolist()]
        return linearised.cost - tuning.MERIT_MARGIN * float(linearised.margin[is_broken] @ own_prices)

    return merit(new) < merit(old)


def _adapted_radius(radius: Floats, stride: Floats, last_stride: Floats, *, may_grow: bool) -> Floats:
    """Shrink the radius of each decision that turns back, and grow that of each that keeps going."""
    adapted = radius.copy()
    turns_back = stride * last_stride < -tuning.RESISTANCE_REVERSAL
    adapted[turns_back] *= tuning.RADIUS_SHRINK
    if may_grow:
        keeps_going = (np.abs(stride) > tuning.FULL_STRIDE) & (stride * last_stride >= 0)
        adapted[keeps_going] *= tuning.RADIUS_GROWTH
    return np.clip(adapted, tuning.LEAST_RADIUS, tuning.RESISTANCE_RADIUS)
