"""Gathering each lane's figures through a trial run, as `TrialLog` works them out from a whole log.

A lane's tally has five rows, and a column for each tank, for each pump, and then for the clock.
"""

from typing import Any

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.network import Network
from mainsize.hydraulics.batch.block import Scratch
from mainsize.hydraulics.batch.controls import STILL
from mainsize.hydraulics.batch.curves import interpolate
from mainsize.hydraulics.batch.devices import CLOSED, Devices, DeviceState
from mainsize.hydraulics.trial import trial_margins
from mainsize.kernels import formula
from mainsize.problem.loading import Loading
from mainsize.problem.trial_figures import EMPTY_DEPTH, LEAST_PUMP_FLOW, TrialFigures
from mainsize.text.units import DAY

_LOWEST, _SECONDS_EMPTY, _HEAD_SECONDS, _DAYS_LOWEST, _DAYS_HIGHEST = range(5)
_SECONDS_RUNNING, _VOLUME, _LIFT_SECONDS, _STARTS, _WAS_RUNNING = range(5)
_ROWS = 5


def empty_tallies(network: Network, loading: Loading, lanes: int) -> Floats:
    """Return the tallies of some lanes before their first instant; none unless the loading is a trial."""
    if loading.trial_bounds is None:
        return np.zeros((0, 0, 0))
    tanks = len(network.tanks)
    tallies = np.zeros((lanes, _ROWS, tanks + len(network.pumps) + 1))
    tallies[:, [_LOWEST, _DAYS_LOWEST], :tanks] = np.inf
    tallies[:, _DAYS_HIGHEST, :tanks] = -np.inf
    tallies[:, _WAS_RUNNING, tanks:] = 1.0  # so that running from the beginning is no start
    return tallies


@formula
def tally_instant(
    work: Scratch,
    devices: Devices,
    state: DeviceState,
    lane: int,
    seconds: int,
    seconds_left: int,
    tally: Any,
) -> None:
    """Add an instant that lasts for so many seconds, and begins `seconds_left` before the trial ends.

    The last column keeps the seconds that have been counted for the last day.
    """
    tanks = devices.tanks
    is_last_day = seconds_left <= DAY
    tally[_HEAD_SECONDS, -1] += seconds if is_last_day else 0
    for tank in range(len(tanks.node)):
        head = work.head[tanks.node[tank], lane]
        tally[_LOWEST, tank] = min(tally[_LOWEST, tank], head)
        is_empty = head < interpolate(tanks.head_at, tank, tanks.least_volume[tank]) + EMPTY_DEPTH
        if is_empty and state.inflow[tank, lane] <= STILL:
            tally[_SECONDS_EMPTY, tank] += seconds
        if is_last_day:
            tally[_HEAD_SECONDS, tank] += head * seconds
            tally[_DAYS_LOWEST, tank] = min(tally[_DAYS_LOWEST, tank], head)
            tally[_DAYS_HIGHEST, tank] = max(tally[_DAYS_HIGHEST, tank], head)
    for number in range(len(devices.pumps)):
        pump = devices.pumps[number]
        column = len(tanks.node) + number
        flow = state.flow[pump, lane]
        is_running = state.status[pump, lane] > CLOSED and flow > LEAST_PUMP_FLOW
        if is_running:
            lift = work.head[devices.end[pump], lane] - work.head[devices.start[pump], lane]
            tally[_SECONDS_RUNNING, column] += seconds
            tally[_VOLUME, column] += flow * seconds
            tally[_LIFT_SECONDS, column] += lift * seconds
            tally[_STARTS, column] += 1.0 - tally[_WAS_RUNNING, column]
        tally[_WAS_RUNNING, column] = 1.0 if is_running else 0.0


def trial_violations(network: Network, loading: Loading, tallies: Floats) -> Floats:
    """(lanes,) what the tanks and the pumps of each lane lack of good practice."""
    assert loading.trial_bounds is not None
    elevation = network.elevation[network.tanks]
    tanks = tallies[:, :, : len(elevation)]
    pumps = tallies[:, :, len(elevation) : -1]
    with np.errstate(invalid="ignore"):
        figures = TrialFigures(
            lowest_level=tanks[:, _LOWEST] - elevation,
            mean_level=tanks[:, _HEAD_SECONDS] / tallies[:, _HEAD_SECONDS, -1:] - elevation,
            turnover=tanks[:, _DAYS_HIGHEST] - tanks[:, _DAYS_LOWEST],
            pump_flow=pumps[:, _VOLUME] / pumps[:, _SECONDS_RUNNING],
            pump_lift=pumps[:, _LIFT_SECONDS] / pumps[:, _SECONDS_RUNNING],
            pump_starts=pumps[:, _STARTS] * DAY / max(loading.duration, DAY),
        )
        margins = trial_margins(network, loading.trial_bounds, figures, tanks[:, _SECONDS_EMPTY])
    return np.asarray(-margins.clip(max=0).sum(axis=1))
