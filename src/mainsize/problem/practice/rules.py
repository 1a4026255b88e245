"""The rules of good practice, as bounds on the measures of a design's conduct."""

from enum import StrEnum

import numpy as np

from mainsize.arrays import Bools, Floats
from mainsize.epanet.network import Network
from mainsize.problem.loading import Loading
from mainsize.problem.practice.conduct import Conduct, Measure

LEAST_FILL = 0.01
"""A tank with less than this share of its range counts as having run out."""
MOST_FALL = 0.1
"""The share of its range by which a tank's mean level on the last day may lie below its reference."""
LEAST_TURNOVER = 0.2
"""The share of its range through which a tank must move on the last day."""
LEAST_SHARE = 0.5
"""The share that a tank must keep of its turnover as it stands, and a pump of its flow."""
MOST_LIFT = 1.5
"""The greatest multiple of its lift as it stands that a pump may be made to give."""
MOST_STARTS = 24.0
MOST_STARTS_MULTIPLE = 2.0
"""A pump may start `MOST_STARTS` times a day, or this many times as often as it does as it stands."""
MOST_VELOCITY = 3.0
"""m/s."""
MOST_PRESSURE = 100.0
MOST_PRESSURE_MULTIPLE = 1.1
"""A customer may have `MOST_PRESSURE` metres, or this many times the pressure that it has as it stands."""
UNREAL_PRESSURE = 400.0
"""m. No customer has more than this. A model that says so has a pump that nothing stops."""

_VACUUM_ROOM = 1.0  # m by which a vacuum that is there already may deepen
_DEEPEST_VACUUM = -9.0  # m: a junction that is lower than this already is not modelled as it really is
_DIGITS = 4  # of a reference value, so that every processor finds the same bounds


class Rule(StrEnum):
    """What the review checks. The values are the names in result.json."""

    LASTS = "lasts"
    TURNOVER = "turnover"
    PUMP_DUTY = "pump_duty"
    STARTS = "starts"
    VELOCITY = "velocity"
    NARROWED = "narrowed"
    WEEK = "week"
    HIGH_PRESSURE = "high_pressure"
    VACUUM = "vacuum"
    STANDBY = "standby"


RULE_OF_LIMIT = {
    "lowest_level": Rule.LASTS,
    "min_pressure": Rule.LASTS,
    "mean_level": Rule.LASTS,
    "turnover": Rule.TURNOVER,
    "pump_flow": Rule.PUMP_DUTY,
    "pump_lift": Rule.PUMP_DUTY,
    "pump_starts": Rule.STARTS,
    "max_velocity": Rule.VELOCITY,
    "max_pressure": Rule.HIGH_PRESSURE,
}
"""Each limit's rule, except in the trial week and at junctions that serve nobody."""


def stated_pressures(network: Network, trial: Loading) -> Floats:
    """(junctions,) m: the minimum pressures of [limits]; -inf where there is none."""
    return trial.limits.lowest_heads(network) - network.elevation[: network.junction_count]


def serves_nobody(network: Network, trial: Loading) -> Bools:
    """(junctions,) whether a junction has neither a customer nor a minimum pressure."""
    return np.asarray(np.isneginf(stated_pressures(network, trial)) & ~network.is_customer)


def duty_points(network: Network) -> Floats:
    """(2, pumps) the flow and the head at the middle of each pump's curve; NaN for a constant power."""
    middles = [np.median(curve, axis=0) if len(curve) else (np.nan, np.nan) for curve in network.pump_curves]
    return np.array(middles, float).reshape(-1, 2).T


def rule_bound(measure: Measure, network: Network, trial: Loading, standing: Conduct | None) -> Floats:
    """Return the bound that a rule sets on each element, given how the model behaves as it stands.

    Where a rule gives two bounds, the easier holds. `standing` is None if the file's sizes are not real.
    """
    today = _rounded(standing.values.get(measure, np.nan) if standing else np.nan)
    first, lowest, highest = network.tank_levels
    depth = highest - lowest
    # A pump that has not run in a trial that was cut short may yet have a duty of its own.
    is_cut_short = standing is not None and (standing.cut_short_at or np.inf) < trial.duration
    middle_flow, middle_lift = duty_points(network) * (np.nan if is_cut_short else 1.0)
    match measure.limit:
        case "min_pressure":
            bound = _least_pressures(network, trial, today)
        case "max_pressure":
            # Without a pump, no choice of sizes takes a pressure above that of the highest source.
            highest_pressure = np.fmax(MOST_PRESSURE, MOST_PRESSURE_MULTIPLE * today).clip(
                max=UNREAL_PRESSURE
            )
            bound = np.where(network.is_customer & (len(network.pumps) > 0), highest_pressure, np.inf)
        case "max_velocity":
            bound = np.where(network.is_pipe, np.fmax(MOST_VELOCITY, loosened(measure, today)), np.inf)
        case "lowest_level":
            bound = lowest + LEAST_FILL * depth
        case "mean_level":
            bound = np.fmin(first, today) - MOST_FALL * depth
        case "turnover":
            bound = np.fmin(LEAST_TURNOVER * depth, np.floor(1e3 * LEAST_SHARE * today) / 1e3)
        case "pump_flow":
            bound = LEAST_SHARE * np.where(np.isnan(today), middle_flow, today)
        case "pump_lift":
            lift = np.where(np.isnan(today), middle_lift, today)
            bound = np.where(lift > 0, MOST_LIFT * lift, np.nan)
        case _:
            bound = np.fmax(np.full(len(network.pumps), MOST_STARTS), MOST_STARTS_MULTIPLE * today)
    return np.where(np.isnan(bound), -measure.sign * np.inf, bound)


def loosened(measure: Measure, values: Floats) -> Floats:
    """Return round bounds that these values meet, with enough to spare for the solvers' differences."""
    step = 1e-5 if measure.limit == "pump_flow" else 0.005
    return np.asarray(measure.sign * (np.floor(measure.sign * values / step) - 1) * step)


def _least_pressures(network: Network, trial: Loading, today: Floats) -> Floats:
    stated = stated_pressures(network, trial)
    in_vacuum = np.where(today < _DEEPEST_VACUUM, -np.inf, today - _VACUUM_ROOM)
    floor = np.where(serves_nobody(network, trial) & (today < 0), in_vacuum, 0.0)
    return np.where(np.isfinite(stated), stated, floor)


def _rounded(values: Floats | float) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = 10.0 ** (_DIGITS - 1 - np.floor(np.log10(np.abs(values))))
        return np.where(np.isfinite(scale), np.round(values * scale) / scale, values)
