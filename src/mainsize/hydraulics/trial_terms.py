"""The gradients of a trial run's margins, as terms for `period_gradients`.

A mean's gradient is the mean of the gradients, with the times of switching held still. The starts of a pump
are whole numbers, and have none.
"""

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.epanet.network import Network
from mainsize.hydraulics.period_gradients import Quantity, Terms
from mainsize.hydraulics.trial import fall_when_empty, trial_weights
from mainsize.problem.trial_figures import TrialFigures, TrialLog

_LEAST_RATE = 1e-7  # m/s at which a tank is taken to have been falling when it ran out


def trial_terms(network: Network, bounds: TrialFigures, log: TrialLog, first_row: int) -> list[Terms]:
    """Return the terms of the margins that `trial_margins` gives, for the rows from `first_row` on."""
    offsets = dict(zip(TrialFigures._fields, np.cumsum([0, *map(len, bounds)]).tolist(), strict=False))
    scales = trial_weights(bounds)

    def terms(figure: str, quantity: Quantity, weights: Floats) -> Terms:
        """`weights` has the shape (instants, tanks or pumps), and is 0 where there is no term."""
        instants, elements = np.nonzero(weights * np.isfinite(getattr(bounds, figure)))
        rows = offsets[figure] + elements
        return Terms.of(
            quantity, instants, elements, first_row + rows, scales[rows] * weights[instants, elements]
        )

    def only_at(instants: Ints) -> Floats:
        return np.asarray(np.arange(len(log.times))[:, None] == instants, float)

    worth_of_depth = _worth_of_depth(network, log)
    never_runs_out = ~worth_of_depth.any(axis=0)
    last_day = np.flatnonzero(log.is_last_day)
    highest_at = last_day[log.levels[last_day].argmax(axis=0)]
    lowest_at = last_day[log.levels[last_day].argmin(axis=0)]
    return [
        terms("lowest_level", Quantity.LEVEL, only_at(log.levels.argmin(axis=0)) * never_runs_out),
        terms("lowest_level", Quantity.LEVEL_BEFORE, worth_of_depth),
        terms(
            "mean_level", Quantity.LEVEL_AFTER, np.broadcast_to(log.day_weights[:, None], log.levels.shape)
        ),
        terms("turnover", Quantity.LEVEL, only_at(highest_at) - only_at(lowest_at)),
        terms("pump_flow", Quantity.PUMP_FLOW, log.running_weights),
        terms("pump_lift", Quantity.PUMP_LIFT, log.running_weights),
    ]


def _worth_of_depth(network: Network, log: TrialLog) -> Floats:
    """(instants, tanks) where a tank runs out, what its margin would gain from one metre more just before."""
    is_empty = log.is_empty(network)
    rates = np.maximum(-np.diff(log.levels, axis=0) / np.diff(log.times)[:, None], _LEAST_RATE)
    worth = np.zeros_like(log.levels)
    worth[1:] = (is_empty[1:] & ~is_empty[:-1]) * fall_when_empty(network) / rates
    return worth
