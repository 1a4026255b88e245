"""Rounding the split pipes of a relaxation to whole sizes, a few at a time, so that the others can adapt."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.search import tuning
from mainsize.search.sensitivity.descent import Relaxation, descend_over_resistances
from mainsize.search.sensitivity.lineariser import Lineariser
from mainsize.search.sensitivity.resistances import Resistances

_TOLERANCE = 1e-4  # the share by which a resistance may differ from an option's and still count as whole


class RoundedUp(NamedTuple):
    """A relaxation with every split pipe rounded up."""

    design: Designs
    extra_cost: Floats
    """(decisions,) what the rounding costs. It is above 0 for each split decision, and 0 for the others."""


def round_up(resistances: Resistances, relaxation: Relaxation) -> RoundedUp:
    """Round every split pipe up at once, and solve nothing."""
    resistance = relaxation.linearised.resistance
    is_fixed = relaxation.fixed >= 0
    rounded = resistances.rounded_up(resistance * (1 + _TOLERANCE))
    design = np.where(is_fixed, relaxation.fixed, rounded).astype(np.uint8)
    cost = resistances.choices.cost
    extra_cost = cost[np.arange(len(design)), design] - resistances.interpolate(cost, resistance)
    is_split = ~is_fixed & (resistances.of(design) < (1 - _TOLERANCE) * resistance)
    return RoundedUp(design, np.where(is_split, np.maximum(extra_cost, 1e-9), 0.0))


def round_in_passes(lineariser: Lineariser, relaxation: Relaxation) -> Relaxation:
    """Fix the pipes that cost most to round, until rounding up all the rest would cost little."""
    passes = [_try_rounding_one_down] * tuning.EXPENSIVE_ROUNDINGS + [_round_a_share] * tuning.ROUNDING_PASSES
    for round_some in passes:
        linearised = relaxation.linearised
        rounded_up = round_up(lineariser.resistances, relaxation)
        if not linearised.is_solved or rounded_up.extra_cost.sum() <= tuning.SETTLED_CHANGE * linearised.cost:
            break
        rounded = round_some(lineariser, relaxation, rounded_up)
        if rounded.linearised.is_solved:
            relaxation = rounded
    return relaxation


def _round_a_share(lineariser: Lineariser, relaxation: Relaxation, rounded_up: RoundedUp) -> Relaxation:
    """Fix a share of the split pipes: those that cost most to round up."""
    split_count = np.count_nonzero(rounded_up.extra_cost)
    most_expensive_first = np.argsort(-rounded_up.extra_cost, kind="stable")[:split_count]
    count = max(int(tuning.ROUNDED_SHARE * split_count), tuning.FEWEST_ROUNDED)
    return _fix(lineariser, relaxation, rounded_up.design, most_expensive_first[:count])


def _try_rounding_one_down(
    lineariser: Lineariser, relaxation: Relaxation, rounded_up: RoundedUp
) -> Relaxation:
    """Fix the pipe that costs most to round up, if that is very expensive.

    Where the rows would round it up, a short descent shows whether the flows can adapt to rounding it down.
    """
    linearised = relaxation.linearised
    decision = rounded_up.extra_cost.argmax()
    if rounded_up.extra_cost[decision] <= tuning.EXPENSIVE_ROUNDING * linearised.cost:
        return relaxation
    by_rows = _fix(lineariser, relaxation, rounded_up.design, np.array([decision]))
    if by_rows.fixed[decision] != rounded_up.design[decision]:
        return by_rows

    fixed = by_rows.fixed.copy()
    fixed[decision] = _next_cheaper(lineariser.resistances, rounded_up.design)[decision]
    radius = np.full_like(relaxation.radius, tuning.RESISTANCE_RADIUS)
    start = Relaxation(lineariser.between(linearised.resistance, fixed, linearised), radius, fixed)
    by_descent = descend_over_resistances(lineariser, start, tuning.ROUNDING_DOWN_PROGRAMS)
    return min(by_rows, by_descent, key=lambda each: each.merit(relaxation.violation_price))


def _fix(lineariser: Lineariser, relaxation: Relaxation, upper: Designs, decisions: Ints) -> Relaxation:
    """Fix some decisions at their options in `upper`, or at the next cheaper, as a program finds best.

    The same program resizes the pipes that are still split, and a sweep then solves the result.
    """
    resistances = lineariser.resistances
    linearised = relaxation.linearised
    lower = _next_cheaper(resistances, upper)
    is_open = np.zeros(resistances.by_option.shape, bool)
    is_open[decisions, upper[decisions]] = True
    is_open[decisions, lower[decisions]] = True
    design = np.where(is_open.any(axis=1), upper, linearised.design)
    radius = np.maximum(relaxation.radius, tuning.ROUNDING_RESISTANCE_RADIUS)
    if lineariser.has_periods:
        radius = np.full_like(radius, tuning.SETTLING_RADIUS)
    radius[relaxation.fixed >= 0] = 0.0

    resistance = linearised.resistance
    solution = lineariser.model(linearised).best_partly_split(radius, design, is_open)
    if solution is not None:
        design = solution.design
        resistance = solution.resistance
    fixed = relaxation.fixed.copy()
    fixed[decisions] = design[decisions]
    rounded = replace(relaxation, linearised=lineariser.between(resistance, fixed, linearised), fixed=fixed)
    if not lineariser.has_periods or rounded.linearised.violations.max() < tuning.SETTLED_VIOLATION:
        return rounded
    unsettled = replace(rounded, radius=np.full_like(radius, tuning.SETTLING_RADIUS))
    return descend_over_resistances(lineariser, unsettled, tuning.SETTLING_PROGRAMS)


def _next_cheaper(resistances: Resistances, design: Designs) -> Ints:
    """Return each decision's option of least resistance among the cheaper ones, or else its own option."""
    cost = resistances.choices.cost
    is_cheaper = cost < cost[np.arange(len(design)), design, None]
    resistance = np.where(is_cheaper, resistances.by_option, np.inf)
    return np.where(np.isfinite(resistance).any(axis=1), resistance.argmin(axis=1), design)
