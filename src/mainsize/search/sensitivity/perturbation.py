"""Moving a design out of its local optimum, for a descent to begin from."""

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.hydraulics.sweep import LIMITS_PER_LOADING
from mainsize.search import tuning
from mainsize.search.sensitivity.lineariser import Lineariser


def perturb(lineariser: Lineariser, design: Designs) -> tuple[Floats, Ints]:
    """Resistances to begin from, and for each decision an option to hold it at, or -1."""
    table, random = lineariser.table, lineariser.step.random
    resistance, fixed = table.of(design), np.full(len(design), -1)
    if table.standby.max() >= 0:
        fixed = _hold_twins(lineariser, design)
        if random.random() < 0.5:
            return resistance, fixed
    if random.random() < 0.5:  # widen every pipe by some amount, so that the flows may shift
        return resistance * np.exp(-random.exponential(random.uniform(0.3, 2.0), len(design))), fixed
    share, capacity = np.exp(random.uniform(*np.log(tuning.PERTURBED_SHARES))), table.choices.pipes.capacity
    district = lineariser.analysis.by_distance(random)[: 2 + int(share * len(design))]
    level = np.quantile(capacity[district, design[district]], random.uniform(0.6, 1.0))
    option = np.abs(capacity[district] - level).argmin(axis=1)
    resistance[district] = table.by_option[district, option] * np.exp(random.normal(size=len(district)))
    return resistance, fixed


def _hold_twins(lineariser: Lineariser, design: Designs) -> Ints:
    """Double pipes whose outages are dear, and keep most twins that stand by already."""
    table, random, decisions = lineariser.table, lineariser.step.random, np.arange(len(design))
    has_twin, capacity = table.has_twin & np.isfinite(table.by_option), table.choices.pipes.capacity
    stands_by = has_twin[decisions, design] & np.isin(decisions, table.standby)
    fixed = np.where(
        stands_by & (random.random(len(design)) < tuning.TWINS_KEPT), design.astype(np.int64), -1
    )
    worth = _outage_prices(lineariser, design)
    if worth is not None and (count := min(np.count_nonzero(worth), random.integers(1, 4))):
        for decision in random.choice(len(design), count, replace=False, p=worth / worth.sum()):
            options = np.flatnonzero(has_twin[decision])
            widening = np.log(capacity[decision, options] / capacity[decision, design[decision]])
            fixed[decision] = options[np.abs(widening - random.uniform(0.1, 0.4)).argmin()]
    return fixed


def _outage_prices(lineariser: Lineariser, design: Designs) -> Floats | None:
    """(decisions,) what a metre more would save while each one's pipe is out; None if it is unsolved."""
    point = lineariser.at(design)
    if not point.is_solved or (solution := lineariser.model(point).relax(tuning.RESISTANCE_RADIUS)) is None:
        return None
    standby = lineariser.table.standby[point.keys // LIMITS_PER_LOADING]
    return np.asarray(np.bincount(standby + 1, solution.prices.clip(min=0), len(design) + 1)[1:], float)
