"""Moving a design out of its local optimum, for a descent to begin from."""

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.search import tuning
from mainsize.search.sensitivity.lineariser import Lineariser


def perturb_resistances(lineariser: Lineariser, design: Designs) -> tuple[Floats, Ints]:
    """Return resistances to begin from, and for each decision an option to fix it at, or -1.

    Where twins could stand by for outages, some are fixed, and half the time that is all. Otherwise it
    widens every pipe or levels a district, with equal chances.
    """
    random = lineariser.step.random
    fixed = np.full(len(design), -1)
    if lineariser.resistances.standby.max() >= 0:
        fixed = _fix_twins(lineariser, design)
        if random.random() < 0.5:
            return lineariser.resistances.of(design), fixed
    if random.random() < 0.5:
        return _widen_every_pipe(lineariser, design), fixed
    return _level_a_district(lineariser, design), fixed


def _widen_every_pipe(lineariser: Lineariser, design: Designs) -> Floats:
    """Return the design's resistances, each lowered by a random factor, so that the flows may shift."""
    random = lineariser.step.random
    mean_fall = random.uniform(*tuning.MEAN_WIDENINGS)
    fall = random.exponential(mean_fall, len(design))
    return lineariser.resistances.of(design) * np.exp(-fall)


def _level_a_district(lineariser: Lineariser, design: Designs) -> Floats:
    """Return the design's resistances, with those of a district scattered around one of its larger sizes."""
    random = lineariser.step.random
    resistances = lineariser.resistances
    capacity = lineariser.choices.pipes.capacity
    share = np.exp(random.uniform(*np.log(tuning.PERTURBED_SHARES)))
    district = lineariser.analysis.by_distance(random)[: 2 + int(share * len(design))]
    level = np.quantile(capacity[district, design[district]], random.uniform(*tuning.LEVEL_QUANTILES))
    option = np.abs(capacity[district] - level).argmin(axis=1)
    resistance = resistances.of(design)
    resistance[district] = resistances.by_option[district, option] * np.exp(random.normal(size=len(district)))
    return resistance


def _fix_twins(lineariser: Lineariser, design: Designs) -> Ints:
    """Return options to fix, or -1: most twins that stand by already, and up to three new ones.

    A pipe's chance of a new twin is in proportion to what its outage costs.
    """
    random = lineariser.step.random
    resistances = lineariser.resistances
    decisions = np.arange(len(design))
    has_twin = resistances.has_twin & np.isfinite(resistances.by_option)
    stands_by = has_twin[decisions, design] & np.isin(decisions, resistances.standby)
    is_kept = random.random(len(design)) < tuning.TWINS_KEPT
    fixed = np.where(stands_by & is_kept, design.astype(np.int64), -1)

    worth = _worth_of_twins(lineariser, design)
    if worth is None:
        return fixed
    count = min(np.count_nonzero(worth), random.integers(1, 4))
    if not count:
        return fixed
    capacity = lineariser.choices.pipes.capacity
    for decision in random.choice(len(design), count, replace=False, p=worth / worth.sum()):
        options = np.flatnonzero(has_twin[decision])
        widening = np.log(capacity[decision, options] / capacity[decision, design[decision]])
        wanted = random.uniform(*tuning.TWIN_WIDENINGS)
        fixed[decision] = options[np.abs(widening - wanted).argmin()]
    return fixed


def _worth_of_twins(lineariser: Lineariser, design: Designs) -> Floats | None:
    """Return what one more metre would save while each decision's pipe is out; None if that is not found."""
    linearised = lineariser.at(design)
    if not linearised.is_solved:
        return None
    model = lineariser.model(linearised)
    solution = model.best_split(tuning.RESISTANCE_RADIUS)
    if solution is None:
        return None
    return model.worth_of_relief(solution.prices.clip(min=0))
