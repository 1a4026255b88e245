"""Improving a design by small integer programs over the rows, a district at a time."""

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.search import tuning
from mainsize.search.sensitivity.linearisation import Linearisation
from mainsize.search.sensitivity.lineariser import Lineariser
from mainsize.search.sensitivity.row_model import RowModel


def rebuild_districts(
    lineariser: Lineariser, linearised: Linearisation, design: Designs, favoured: Designs
) -> Designs:
    """Improve a design that is near a linearisation, until every decision has been in a district.

    Each district's program is open to its changes of least reduced cost, and the options of the favoured
    designs come first. Over a period the rows are accurate for only a few changes, so there is a single
    program, of random size. The design that is returned has not been solved.
    """
    random = lineariser.step.random
    model = lineariser.model(linearised)
    split = model.best_split(tuning.RESISTANCE_RADIUS)
    if split is None:
        return design
    row, decision, value = linearised.gradient
    worth_of_change = np.asarray(np.bincount(decision, value * split.prices[row], len(design)), float)
    worth_of_relief = model.worth_of_relief(split.prices)
    open_count = tuning.OPEN_MOVES
    if lineariser.has_periods:
        open_count = int(tuning.OPEN_MOVES ** random.uniform(0.5, 1.0))

    decisions = np.arange(len(design))
    is_waiting = np.ones(len(design), bool)
    while is_waiting.any() and not lineariser.step.stop():
        biased_cost = _reduced_costs(model, design, worth_of_change, worth_of_relief)
        biased_cost *= np.exp(tuning.REDUCED_COST_NOISE * random.normal(size=biased_cost.shape))
        biased_cost[decisions, favoured] *= 1e-9
        biased_cost[decisions, design] = np.inf

        by_distance = lineariser.analysis.by_distance(random, np.flatnonzero(is_waiting))
        district = by_distance[: random.integers(*tuning.DISTRICT_SIZES)]
        threshold = np.sort(biased_cost[district], axis=None)[:open_count][-1]
        is_open = np.zeros(biased_cost.shape, bool)
        is_open[district] = biased_cost[district] <= threshold
        design = model.best_whole(design, is_open)
        if lineariser.has_periods:
            break
        is_waiting[district] = False
    return design


def _reduced_costs(
    model: RowModel, design: Designs, worth_of_change: Floats, worth_of_relief: Floats
) -> Floats:
    """Return each option's extra cost, less what it is worth to the rows, with shape (decisions, options).

    They are counted from each decision's best option. That need not be the present one, where rounding has
    left money to be saved.
    """
    extra_cost, change = model.option_effects(design)
    reduced = extra_cost - worth_of_change[:, None] * change - worth_of_relief[:, None] * model.relief(design)
    least = reduced.min(axis=1, keepdims=True)
    return np.asarray(reduced - np.where(np.isfinite(least), least, 0.0))
