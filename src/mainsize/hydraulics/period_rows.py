"""Linearising the limits and the energy of a period.

A limit's gradient is that of its worst instant. The limits in `Period.margins` are numbered after those of
`margins.py`.
"""

from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Floats
from mainsize.hydraulics.epanet_period import Trace
from mainsize.hydraulics.margins import Reading
from mainsize.hydraulics.period import PeriodLog
from mainsize.hydraulics.period_gradients import Quantity, Terms, period_gradients
from mainsize.hydraulics.rows import RowFinder
from mainsize.hydraulics.sweep import LIMITS_PER_LOADING, Rows, Sweep
from mainsize.hydraulics.trial_terms import trial_terms
from mainsize.problem.trial_figures import TrialLog


@dataclass(frozen=True, eq=False)
class Period:
    """A period as it was solved."""

    log: PeriodLog
    trial: TrialLog
    margins: Floats
    """Those of the tanks' reserves, of their refilling and then, in a trial run, of its figures."""
    trace: Trace
    """With whole states."""


def period_rows(
    finder: RowFinder,
    sweep: Sweep,
    loading: int,
    reading: Reading,
    period: Period,
    first: Floats | None = None,
) -> Rows:
    """The rows of one period. `reading` must have its design, and is written over.

    `first` is the gradient of the tanks' first levels, if the period begins during another.
    """
    network = finder.problem.network
    own = finder.problem.loadings[loading]
    log = period.log
    limits = finder.choose(sweep, loading, reading, period.trace.margin)
    tanks = np.arange(len(network.tanks))
    last = len(log.times) - 1
    bill_row = len(limits) + len(period.margins)
    terms = [
        Terms.of(Quantity.MARGIN, period.trace.worst[limits], limits, np.arange(len(limits))),
        Terms.of(Quantity.LEVEL, log.levels.argmin(axis=0), tanks, len(limits) + tanks),
        Terms.of(Quantity.LEVEL_AFTER, last, tanks, len(limits) + len(tanks) + tanks),
        Terms.of(Quantity.LEVEL_AFTER, last, np.array([len(tanks)]), np.array([bill_row]), own.energy_weight),
    ]
    if own.trial_bounds is not None:
        terms += trial_terms(network, own.trial_bounds, period.trial, len(limits) + 2 * len(tanks))
    cost_an_hour = log.powers * log.prices * bool(own.energy_weight)
    gradients = period_gradients(
        network, finder.adjoint, reading, period.trace, cost_an_hour, terms, bill_row + 1, first
    )
    numbers = np.append(limits, len(reading.margin) + np.arange(len(period.margins)))
    margins = np.append(period.trace.margin[limits], period.margins)
    is_held = margins < np.inf
    rows = Rows.of(loading * LIMITS_PER_LOADING + numbers[is_held], margins[is_held], gradients[:-1][is_held])
    if own.energy_weight > 0:
        return Rows.joined([rows, Rows.of_energy(loading, own.energy_weight * log.bill, gradients[-1])])
    return rows


def level_gradients(finder: RowFinder, reading: Reading, period: Period, hours: range) -> dict[int, Floats]:
    """The levels' gradients at each of these times, of shape (tanks, links). `reading` is written over."""
    network = finder.problem.network
    instants = np.searchsorted(period.log.times, hours, side="right") - 1
    count = len(network.tanks)
    rows = np.arange(len(hours) * count)
    terms = Terms.of(
        Quantity.LEVEL_AFTER, instants.repeat(count), np.tile(np.arange(count), len(hours)), rows
    )
    no_costs = np.zeros_like(period.log.powers)
    gradients = period_gradients(network, finder.adjoint, reading, period.trace, no_costs, [terms], len(rows))
    return dict(zip(hours, gradients.reshape(len(hours), count, len(network.link_ids)), strict=True))
