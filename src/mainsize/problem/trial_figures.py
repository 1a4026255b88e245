"""The figures by which tanks and pumps are judged over a trial run."""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.network import Network
from mainsize.text.units import DAY

EMPTY_DEPTH = 1e-3
"""m. A tank with less than this above its lowest level is empty."""
LEAST_PUMP_FLOW = 1e-9
"""m3/s. A pump that delivers less is not running."""


class TrialFigures(NamedTuple):
    """One value for each tank or pump, or a bound on each. The names are keys of `LIMIT_KINDS`.

    Levels are in m above each tank's elevation. A pump that never runs has NaN for its flow and its lift.
    """

    lowest_level: Floats
    mean_level: Floats
    """The mean over the last day. Each level counts until the next is solved."""
    turnover: Floats
    """m between the lowest and the highest level of the last day."""
    pump_flow: Floats
    """m3/s: the mean while the pump runs."""
    pump_lift: Floats
    """m: the mean while the pump runs."""
    pump_starts: Floats
    """The mean number in a day."""


class TrialLog(NamedTuple):
    """The tanks and the pumps at each instant of a run, which has at least two instants."""

    times: Ints
    levels: Floats
    """(instants, tanks) m."""
    flows: Floats
    """(instants, pumps) m3/s; 0 while a pump is shut."""
    lifts: Floats
    """(instants, pumps) m."""

    @property
    def seconds(self) -> Floats:
        """(instants,) how long each instant lasts. The last has no length."""
        return np.append(np.diff(self.times), 0.0)

    @property
    def is_last_day(self) -> Bools:
        """(instants,) whether each lies in the last 24 hours."""
        return np.asarray(self.times >= self.times[-1] - DAY)

    @property
    def day_weights(self) -> Floats:
        """(instants,) each one's share in a mean over the last day."""
        seconds = self.seconds * self.is_last_day
        return np.asarray(seconds / max(seconds.sum(), 1.0))

    @property
    def running_weights(self) -> Floats:
        """(instants, pumps) each one's share in a mean over the time for which a pump runs."""
        seconds = self.seconds[:, None] * (self.flows > LEAST_PUMP_FLOW)
        return np.asarray(seconds / np.maximum(seconds.sum(axis=0), 1.0))

    def until(self, end: int) -> "TrialLog":
        """Return the log as far as a time. If no instant falls on that time, it gets one."""
        after = int(self.times.searchsorted(end))
        if after == len(self.times):
            return self
        log = TrialLog._make(column[: after + 1].copy() for column in self)
        if log.times[-1] > end:
            share = (end - log.times[-2]) / (log.times[-1] - log.times[-2])
            log.levels[-1] = log.levels[-2] + share * (log.levels[-1] - log.levels[-2])
            log.times[-1], log.flows[-1], log.lifts[-1] = end, log.flows[-2], log.lifts[-2]
        return log

    def is_empty(self, network: Network) -> Bools:
        """(instants, tanks) whether each tank has run out."""
        return np.asarray(self.levels < network.tank_levels[1] + EMPTY_DEPTH)

    def seconds_empty(self, network: Network) -> Floats:
        """(tanks,) for how long each tank stands empty."""
        is_empty = self.is_empty(network)
        return np.asarray(np.diff(self.times).astype(float) @ (is_empty[:-1] & is_empty[1:]))

    def figures(self) -> TrialFigures:
        """Work out the figures of the whole run."""
        is_running = self.flows > LEAST_PUMP_FLOW
        weights = self.running_weights
        has_run = weights.any(axis=0)
        starts = (is_running[1:] & ~is_running[:-1]).sum(axis=0)
        return TrialFigures(
            lowest_level=self.levels.min(axis=0),
            mean_level=self.day_weights @ self.levels,
            turnover=np.ptp(self.levels[self.is_last_day], axis=0),
            pump_flow=np.where(has_run, np.nansum(weights * self.flows, axis=0), np.nan),
            pump_lift=np.where(has_run, np.nansum(weights * self.lifts, axis=0), np.nan),
            pump_starts=starts * DAY / max(self.times[-1] - self.times[0], DAY),
        )
