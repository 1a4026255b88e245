"""Integer programs over the rows: repairing a design, and rebuilding it a district at a time."""

import numpy as np

from mainsize.arrays import Bools, Designs
from mainsize.search import tuning
from mainsize.search.sensitivity.lineariser import Lineariser
from mainsize.search.sensitivity.point import Point
from mainsize.search.sensitivity.programs import Model


def repair(lineariser: Lineariser, point: Point) -> Point:
    """Make the changes that the rows say will mend it most cheaply, until it holds or nothing helps.

    Changes that make it far worse are taken back, and not offered again.
    """
    best, is_allowed = point, np.ones(lineariser.table.by_option.shape, bool)
    broken, gained_at = np.zeros(0, np.int64), 0
    for attempt in range(tuning.PERIOD_REPAIR_SWEEPS if lineariser.has_periods else tuning.REPAIR_SWEEPS):
        if not point.is_solved or not point.violations.any() or attempt - gained_at > tuning.REPAIR_PATIENCE:
            break
        model, broken = lineariser.model(point), np.union1d(broken, point.keys[point.margin < 0])
        slack = np.isin(point.keys, broken) * min(1e-3 * 3**attempt, 0.03)
        design = model.branch(point.design, _repairing_moves(model, is_allowed), slack)
        if not len(changed := np.flatnonzero(design != point.design)):
            break
        trial = lineariser.at(design)
        gained_at = attempt if trial.violations.sum() < 0.8 * best.violations.sum() else gained_at
        if trial.violations.sum() < 2 * best.violations.sum():
            point, best = trial, min(best, trial, key=lambda each: each.scored.rank)
        else:
            is_allowed[changed, design[changed]] = False
    return best


def _repairing_moves(model: Model, is_allowed: Bools) -> Bools:
    """(decisions, options) for each broken row, the few moves that do most for it at their price."""
    point, (row, decision, value) = model.point, model.point.gradient
    price, change = model.option_costs(point.design)
    change = change * is_allowed
    is_open, broken = np.zeros(price.shape, bool), np.flatnonzero(point.margin < 0)
    broken = broken[np.argsort(point.margin[broken], kind="stable")[: tuning.MOST_REPAIRED_ROWS]]
    for own, first, last in zip(broken, *np.searchsorted(row, [broken, broken + 1]), strict=True):
        owners = decision[first:last]
        gain = np.minimum(value[first:last, None] * change[owners], -point.margin[own])
        # The best for their price may all be too slight to add up to the shortfall, so large ones go in too.
        for share in tuning.REPAIR_GAIN_SHARES:
            is_useful = (gain > 0) & (gain >= share * gain.max(initial=0.0))
            rate = np.divide(np.abs(price[owners]), gain, out=np.full_like(gain, np.inf), where=is_useful)
            best = np.argsort(rate, axis=None, kind="stable")[: max(tuning.REPAIR_MOVES // len(broken), 2)]
            owner, option = np.unravel_index(best[np.isfinite(rate.ravel()[best])], rate.shape)
            is_open[owners[owner], option] = True
    doublers = np.setdiff1d(model.standby[broken], [-1])
    is_open[doublers] |= (model.relief(point.design) * is_allowed)[doublers] > 0
    if tapers := model.tapers:
        now = np.arange(len(price)), point.design
        is_broken = tapers.margins(tapers.laid[now], tapers.width[now]) < 0
        is_open[tapers.fed[is_broken]] = is_open[tapers.feeder[is_broken & (tapers.feeder >= 0)]] = True
    return is_open


def rebuild_districts(lineariser: Lineariser, point: Point, design: Designs, elite: Designs) -> Designs:
    """Improve a design near the point by small integer programs, until each district has had one.

    A program is open to the changes there whose reduced costs are least, and to the sizes of the elite.
    Over a period the rows hold only for a few changes, so there is one program, of a size drawn at random.
    """
    model, random = lineariser.model(point), lineariser.step.random
    if (relaxed := model.relax(tuning.RESISTANCE_RADIUS)) is None:
        return design
    row, decision, value = point.gradient
    worth = np.bincount(decision, value * relaxed.prices[row], len(design))
    open_moves = (
        int(tuning.OPEN_MOVES ** random.uniform(0.5, 1.0)) if lineariser.has_periods else tuning.OPEN_MOVES
    )
    standby_worth = np.bincount(model.standby + 1, relaxed.prices, len(design) + 1)[1:]
    is_waiting = np.ones(len(design), bool)
    while is_waiting.any() and not lineariser.step.stop():
        price, change = model.option_costs(design)
        reduced = price - worth[:, None] * change - standby_worth[:, None] * model.relief(design)
        # Where the rounding has left money, the present option is itself dear at these prices.
        least = reduced.min(axis=1, keepdims=True)
        promise = reduced - np.where(np.isfinite(least), least, 0.0)
        promise *= np.exp(tuning.REDUCED_COST_NOISE * random.normal(size=price.shape))
        promise[np.arange(len(design)), elite] *= 1e-9
        promise[np.arange(len(design)), design] = np.inf
        district = lineariser.analysis.by_distance(random, np.flatnonzero(is_waiting))[
            : random.integers(*tuning.DISTRICT_SIZES)
        ]
        is_waiting[slice(None) if lineariser.has_periods else district] = False
        is_open = np.zeros(price.shape, bool)
        is_open[district] = promise[district] <= np.sort(promise[district], axis=None)[:open_moves][-1]
        design = model.branch(design, is_open)
    return design
