"""Repairing a design by integer programs over the rows of its broken limits."""

import numpy as np

from mainsize.arrays import Bools
from mainsize.search import tuning
from mainsize.search.sensitivity.districts import rebuild_districts
from mainsize.search.sensitivity.linearisation import Linearisation
from mainsize.search.sensitivity.lineariser import Lineariser
from mainsize.search.sensitivity.row_model import RowModel


def repair_by_rows(lineariser: Lineariser, start: Linearisation) -> Linearisation:
    """Make the changes that the rows expect to repair a design most cheaply, and return the best result.

    It goes on until the design meets the limits, or nothing helps. Changes that make the design far worse
    are taken back, and are not offered again.
    """
    best = start
    current = start
    is_allowed = np.ones(lineariser.resistances.by_option.shape, bool)
    ever_broken = np.zeros(0, np.int64)
    last_progress = 0
    attempts = tuning.PERIOD_REPAIR_SWEEPS if lineariser.has_periods else tuning.REPAIR_SWEEPS
    for attempt in range(attempts):
        has_stalled = attempt - last_progress > tuning.REPAIR_PATIENCE
        if has_stalled or not current.is_solved or not current.violations.any():
            break
        ever_broken = np.union1d(ever_broken, current.keys[current.margin < 0])
        reserve = min(tuning.FIRST_RESERVE * tuning.RESERVE_GROWTH**attempt, tuning.MOST_RESERVE)
        to_spare = np.where(np.isin(current.keys, ever_broken), reserve, 0.0)
        model = lineariser.model(current)
        design = model.best_whole(current.design, _repairing_options(model, is_allowed), to_spare)
        if lineariser.has_periods and (design == current.design).all():
            # Tanks and pumps are held from both sides, so a repair there may need moves that undo its harm.
            design = rebuild_districts(lineariser, current, design, design[None])
        changed = np.flatnonzero(design != current.design)
        if not len(changed):
            if lineariser.has_periods:
                continue  # the next district is another
            break

        trial = lineariser.at(design)
        if trial.violations.sum() < tuning.REPAIR_PROGRESS * best.violations.sum():
            last_progress = attempt
        if trial.violations.sum() < tuning.REPAIR_SETBACK * best.violations.sum():
            current = trial
            best = min(best, trial, key=lambda each: each.scored.rank)
        else:
            is_allowed[changed, design[changed]] = False
    return best


def _repairing_options(model: RowModel, is_allowed: Bools) -> Bools:
    """Flag the options to open to a repair, in a table of shape (decisions, options).

    They are the few that do most for each broken row for their cost, the twins that would relieve one, and
    every option of the pipes that break the taper rule.
    """
    linearised = model.linearised
    design = linearised.design
    row, decision, value = linearised.gradient
    extra_cost, change = model.option_effects(design)
    change = np.where(is_allowed, change, 0.0)
    is_open = np.zeros(extra_cost.shape, bool)

    broken = np.flatnonzero(linearised.margin < 0)
    broken = broken[np.argsort(linearised.margin[broken], kind="stable")[: tuning.MOST_REPAIRED_ROWS]]
    firsts = np.searchsorted(row, broken)
    ends = np.searchsorted(row, broken + 1)
    for broken_row, first, end in zip(broken, firsts, ends, strict=True):
        decisions = decision[first:end]
        shortfall = -linearised.margin[broken_row]
        gain = np.minimum(value[first:end, None] * change[decisions], shortfall)
        cost = np.abs(extra_cost[decisions])
        count = max(tuning.REPAIR_MOVES // len(broken), 2)
        # The best for their cost may all be too slight to add up to the shortfall, so large gains go in too.
        for share in tuning.REPAIR_GAIN_SHARES:
            is_useful = (gain > 0) & (gain >= share * gain.max(initial=0.0))
            cost_per_gain = np.divide(cost, gain, out=np.full_like(gain, np.inf), where=is_useful).ravel()
            best = np.argsort(cost_per_gain, kind="stable")[:count]
            index, option = np.unravel_index(best[np.isfinite(cost_per_gain[best])], gain.shape)
            is_open[decisions[index], option] = True

    standby = np.setdiff1d(model.standby[broken], [-1])
    is_open[standby] |= (model.relief(design)[standby] > 0) & is_allowed[standby]

    tapers = model.tapers
    if tapers is not None:
        present = (np.arange(len(design)), design)
        is_broken = tapers.margins(tapers.widest_tapered[present], tapers.widest[present]) < 0
        is_open[tapers.fed[is_broken]] = True
        is_open[tapers.feeder[is_broken & (tapers.feeder >= 0)]] = True
    return is_open
