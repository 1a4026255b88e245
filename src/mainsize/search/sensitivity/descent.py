"""Sequential linear programs over resistances: descending to a split-pipe optimum, and rounding it."""

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.search import tuning
from mainsize.search.sensitivity.lineariser import Lineariser
from mainsize.search.sensitivity.point import Point
from mainsize.search.sensitivity.programs import Relaxed

_SAME = 1e-4  # of a resistance


def descend(
    lineariser: Lineariser, resistance: Floats, radius: Floats, programs: int
) -> tuple[Point, Floats]:
    """Solve and move until the cost settles. `radius` is each decision's trust region, in log resistance.

    A decision that turns back has its radius cut, and one that keeps going has it restored.
    """
    table = lineariser.table
    point, last_step = lineariser.at(table.nearest(resistance), resistance), np.zeros_like(resistance)
    is_smooth = not any(loading.duration for loading in lineariser.analysis.problem.loadings)
    for _ in range(programs):
        if not point.is_solved or (relaxed := relax(lineariser, point, radius)) is None:
            break
        trial = lineariser.at(table.nearest(relaxed.resistance), relaxed.resistance)
        step = np.log(trial.resistance / point.resistance) / radius
        if not trial.is_solved or not (is_smooth or _merit(trial, relaxed) < _merit(point, relaxed)):
            radius = radius * np.where(np.abs(step) > 0.1, tuning.RADIUS_SHRINK, 0.8)
            if not is_smooth and trial.is_solved:
                point = (
                    lineariser.at(point.design, point.resistance)
                    if len(np.setdiff1d(lineariser.watched, point.keys))
                    else point
                )
            continue
        has_settled = (
            abs(trial.cost / point.cost - 1) < tuning.SETTLED_CHANGE and trial.violations.sum() < 0.1
            if point.cost
            else True
        )
        keeps_going = (np.abs(step) > 0.99) & (step * last_step >= 0)
        factor = np.where(
            step * last_step < -0.1, tuning.RADIUS_SHRINK, np.where(keeps_going, tuning.RADIUS_GROWTH, 1.0)
        )
        point, last_step, radius = trial, step, np.clip(radius * factor, 0.02, tuning.RESISTANCE_RADIUS)
        if has_settled and is_smooth:
            break
    return point, radius


def _merit(point: Point, relaxed: Relaxed) -> float:
    return point.cost * (1 + tuning.MERIT_PRICE * float(point.violations.sum()))


def relax(lineariser: Lineariser, point: Point, radius: Floats | float) -> Relaxed | None:
    """The split-pipe optimum within a trust region. The limits that bind there are watched from now on."""
    likely = np.isin(point.keys, lineariser.watched) & (point.margin < tuning.LIKELY_MARGIN) | (
        point.margin < tuning.NEARLY_BINDING
    )
    relaxed = lineariser.model(point).relax(
        point.resistance * np.exp(-radius), point.resistance * np.exp(radius), likely
    )
    if relaxed is not None:
        lineariser.watch(point, relaxed.prices != 0)
    return relaxed


def round_off(lineariser: Lineariser, point: Point, radius: Floats) -> Designs:
    """Round split pipes up, those that cost least to round first, and let the rest take up the slack."""
    table, is_fixed = lineariser.table, np.zeros(len(radius), bool)
    cost, decisions = table.choices.cost, np.arange(len(radius))
    resistance = point.resistance
    for left in range(tuning.ROUNDING_PASSES, 0, -1):
        upper = table.rounded_up(resistance)
        split = np.flatnonzero(~is_fixed & (table.of(upper) < (1 - _SAME) * resistance))
        if not len(split):
            break
        price = (cost[decisions, upper] - table.interpolate(cost, resistance))[split]
        is_fixed[split[np.argsort(price, kind="stable")[: 1 + int(len(split) * min(2.5 / left, 0.7))]]] = True
        resistance = np.where(is_fixed, table.of(upper), resistance)
        point = lineariser.at(np.where(is_fixed, upper, table.nearest(resistance)), resistance)
        if (
            not point.is_solved
            or (relaxed := relax(lineariser, point, np.where(is_fixed, 0.0, np.maximum(radius, 0.3)))) is None
        ):
            break
        resistance = relaxed.resistance
    return table.rounded_up(resistance * (1 + _SAME))
