"""The mains that serve only a pump or a controlled link, which must stay fit for it even if it stays idle.

Three days may never call on a standby pump or a bypass, and a search would then give its mains the smallest
size. Each must be able to carry half the usual flow at the highest velocity allowed. The rules on duty and on
velocity ask that much anyway of a pump that does run.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mainsize.epanet.network import Network
from mainsize.problem.loading import Loading
from mainsize.problem.practice.conduct import Conduct, Measure
from mainsize.problem.practice.rules import LEAST_SHARE, MOST_VELOCITY, duty_points

STILL_VELOCITY = 0.01
"""m/s. A main whose water never moves faster is not in use."""

_STEP = 1e-4  # m, to which a bore is rounded down


class StandbyMain(NamedTuple):
    """A pipe that carries the water of one pump or controlled link, and no other."""

    link: int
    serves: int
    """The index of that pump or link."""
    least_bore: float
    """m."""


def standby_mains(
    network: Network, twins: set[int], trial: Loading, standing: Conduct | None
) -> list[StandbyMain]:
    """Return the standby mains of a network, given the model as it stands if its sizes are real."""
    unknown = np.full(len(network.link_ids), np.nan)
    values = standing.values if standing else {}
    velocity = values.get(Measure("max_velocity", trial.stated), unknown)
    mean_flows = values.get(Measure("pump_flow", trial.stated), unknown[network.pumps])
    duty = unknown.copy()
    duty[network.pumps] = np.where(np.isnan(mean_flows), duty_points(network)[0], mean_flows)
    area = np.pi / 4 * network.diameter**2 if standing else unknown
    own_flow = area * np.where(velocity > STILL_VELOCITY, velocity, MOST_VELOCITY)

    mains = {}
    switched = sorted({*network.pumps.tolist(), *(command.link for command in network.schedule.commands)})
    for device, link in _pipes_in_series(network, twins, switched):
        flow = own_flow[link] if np.isnan(duty[device]) else duty[device]
        needed = np.fmin(LEAST_SHARE * flow / np.fmax(MOST_VELOCITY, velocity[link]), area[link])
        if needed > 0:
            mains[link] = StandbyMain(
                link, device, float(np.floor(np.sqrt(4 / np.pi * needed) / _STEP) * _STEP)
            )
    return list(mains.values())


def _pipes_in_series(network: Network, twins: set[int], devices: list[int]) -> Iterator[tuple[int, int]]:
    """Yield each device with each pipe that must carry all its flow, itself included if it is a pipe."""
    ends = list(zip(network.start.tolist(), network.end.tolist(), strict=True))
    links_at = defaultdict(set)
    for link in set(range(len(ends))) - twins if devices else ():
        for node in ends[link]:
            links_at[node].add(link)
    for device in devices:
        chain = {device}
        waiting = list(ends[device])
        while waiting:
            node = waiting.pop()
            is_plain = node < network.junction_count and not (
                network.has_demand[node] or network.has_emitter[node]
            )
            for link in links_at[node] - chain if is_plain and len(links_at[node]) == 2 else ():
                chain.add(link)
                waiting += ends[link]
        yield from ((device, link) for link in sorted(chain) if network.is_pipe[link])
