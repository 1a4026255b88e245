"""Sequential linear programs over resistances: descending to a split-pipe optimum, and rounding it."""

from dataclasses import dataclass, replace

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.search import tuning
from mainsize.search.sensitivity.lineariser import Lineariser
from mainsize.search.sensitivity.point import Point
from mainsize.search.sensitivity.resistances import Resistances

_SAME = 1e-4  # of a resistance


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A design whose pipes may be split between sizes, on its way to an optimum."""

    point: Point
    radius: Floats
    """(decisions,) the trust region, in log resistance."""
    fixed: Ints
    """(decisions,) the option of one that has been rounded, or -1."""
    price: float = 0.0
    """Of a metre by which a limit is broken: somewhat more than the dearest would save."""

    def merit(self, price: float) -> float:
        """Its cost, with its broken limits at that price."""
        point = self.point
        return point.cost - price * float(point.margin.clip(max=0).sum()) if point.is_solved else np.inf


def descend(lineariser: Lineariser, start: Relaxation, programs: int) -> Relaxation:
    """Solve and move until the cost settles.

    A decision that turns back has its radius cut, and one that keeps going has it restored. Over a period the
    rows hold only nearby, as switching times move, so steps that keep failing to gain are taken back.
    """
    best = now = start
    last_step, failures, gain = np.zeros_like(start.radius), 0, np.inf
    for _ in range(programs):
        point = now.point
        solution = lineariser.model(point).relax(now.radius * (now.fixed < 0)) if point.is_solved else None
        if solution is None:
            break
        lineariser.watch(point, solution.prices != 0)
        trial = lineariser.between(
            solution.resistance, now.fixed, point if gain < tuning.NEAR_CHANGE else None
        )
        rise = np.divide(
            trial.resistance, point.resistance, out=np.ones_like(now.radius), where=now.fixed < 0
        )
        step = np.log(rise) / now.radius
        price = max(now.price / 2, tuning.MERIT_MARGIN * min(solution.prices.max(initial=0.0), point.cost))
        now = replace(now, point=trial, price=price)
        failures = failures + 1 if lineariser.has_periods and now.merit(price) >= best.merit(price) else 0
        if not trial.is_solved or failures > tuning.STEPS_WITHOUT_GAIN:
            now = best = replace(best, radius=now.radius * tuning.RADIUS_SHRINK, price=price)
            failures = 0
            continue
        keeps_going = (np.abs(step) > 0.99) & (step * last_step >= 0) & (failures == 0)
        factor = np.where(
            step * last_step < -0.1, tuning.RADIUS_SHRINK, np.where(keeps_going, tuning.RADIUS_GROWTH, 1.0)
        )
        now = replace(now, radius=np.clip(now.radius * factor, tuning.LEAST_RADIUS, tuning.RESISTANCE_RADIUS))
        best, last_step = replace(best, radius=now.radius) if failures else now, step
        gain = abs(trial.cost - point.cost) / max(point.cost, 1e-9)
        if gain <= tuning.SETTLED_CHANGE and trial.violations.max() < tuning.SETTLED_VIOLATION:
            break
    return best


def rounding_prices(lineariser: Lineariser, relaxation: Relaxation) -> tuple[Designs, Floats]:
    """The design with every split pipe rounded up, and what that costs for each decision."""
    table, resistance, fixed = lineariser.table, relaxation.point.resistance, relaxation.fixed
    upper = np.where(fixed >= 0, fixed, table.rounded_up(resistance * (1 + _SAME))).astype(np.uint8)
    price = table.choices.cost[np.arange(len(upper)), upper] - table.interpolate(
        table.choices.cost, resistance
    )
    is_split = (fixed < 0) & (table.of(upper) < (1 - _SAME) * resistance)
    return upper, np.where(is_split, np.maximum(price, 1e-9), 0.0)


def round_dearest(lineariser: Lineariser, relaxation: Relaxation) -> Relaxation:
    """Round the split pipes that cost most to round, up or down, and let the rest take up the slack."""
    _, price = rounding_prices(lineariser, relaxation)
    order = np.argsort(-price, kind="stable")[: np.count_nonzero(price)]
    return _round(
        lineariser, relaxation, order[: max(int(tuning.ROUNDED_SHARE * len(order)), tuning.FEWEST_ROUNDED)]
    )


def try_rounding_down(lineariser: Lineariser, relaxation: Relaxation) -> Relaxation:
    """If one pipe is dear to round up, see by a descent whether the flows adapt to rounding it down."""
    table, point, (upper, price) = lineariser.table, relaxation.point, rounding_prices(lineariser, relaxation)
    if price[dearest := price.argmax()] <= tuning.DEAR_ROUNDING * point.cost:
        return relaxation
    rounded = _round(lineariser, relaxation, np.array([dearest]))
    if rounded.fixed[dearest] != upper[dearest]:
        return rounded
    fixed, radius = rounded.fixed.copy(), np.full_like(relaxation.radius, tuning.RESISTANCE_RADIUS)
    fixed[dearest] = _next_cheaper(table, upper)[dearest]
    start = Relaxation(lineariser.between(point.resistance, fixed, point), radius, fixed)
    return min(
        rounded,
        descend(lineariser, start, tuning.BRANCH_PROGRAMS),
        key=lambda each: each.merit(relaxation.price),
    )


def _round(lineariser: Lineariser, relaxation: Relaxation, decisions: Ints) -> Relaxation:
    table, point, fixed = lineariser.table, relaxation.point, relaxation.fixed.copy()
    upper, is_open = rounding_prices(lineariser, relaxation)[0], np.zeros(table.by_option.shape, bool)
    is_open[decisions, upper[decisions]] = is_open[decisions, _next_cheaper(table, upper)[decisions]] = True
    design = np.where(is_open.any(axis=1), upper, point.design)
    radius = np.maximum(relaxation.radius, tuning.ROUNDING_RESISTANCE_RADIUS)
    solution = lineariser.model(point).solve(radius * (fixed < 0), design, is_open)
    fixed[decisions] = (design if solution is None else solution.design)[decisions]
    resistance = point.resistance if solution is None else solution.resistance
    return replace(relaxation, point=lineariser.between(resistance, fixed, point), fixed=fixed)


def _next_cheaper(table: Resistances, design: Designs) -> Ints:
    """For each decision, the option of least resistance among those that cost less, or else its own."""
    cost = table.choices.cost
    cheaper = np.where(cost < cost[np.arange(len(design)), design, None], table.by_option, np.inf)
    return np.where(np.isfinite(cheaper).any(axis=1), cheaper.argmin(axis=1), design)
