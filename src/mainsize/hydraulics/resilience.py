"""The network resilience of Prasad and Park (2004), at one solved instant.

    sum of U q (H - H*) over junctions / (sum of Q H over sources + sum of Q dH over pumps - sum of q H*)

H* is the least head allowed, and U the mean diameter of the built pipes that meet at a junction, over the
largest. q is all that leaves at a junction, through emitters and leaks too, so that the datum cancels. A
junction that takes water in counts as a source. The batch solver has the same in compiled form.
"""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.network import Network
from mainsize.hydraulics.bounds import RESILIENCE_WEIGHT
from mainsize.problem.loading import Loading

LEAST_POWER = 1e-9
"""m4/s. It keeps the denominator positive where the sources lack the power that is needed."""


class Powers(NamedTuple):
    """The terms of the resilience, in m4/s."""

    surplus: Floats
    """(junctions,) q (H - H*)."""
    available: float
    """The denominator."""
    draws_water: bool

    @property
    def is_hopeless(self) -> bool:
        """Whether the sources lack the power that the junctions need, so that the ratio means nothing."""
        return self.draws_water and self.available <= LEAST_POWER

    def resilience(self, uniformity: Floats) -> float:
        """It is inf where nothing is drawn, so that such an instant is never the least."""
        return float((uniformity * self.surplus).sum()) / self.available if self.draws_water else np.inf


def uniformity_of(network: Network, diameter: Floats) -> Floats:
    """(junctions,) U, given each link's diameter, which is 0 for a pipe that is not built."""
    built, nodes = np.flatnonzero(network.is_pipe & network.is_open & (diameter > 0)), len(network.node_ids)
    ends, sizes = np.append(network.start[built], network.end[built]), np.tile(diameter[built], 2)
    largest = np.zeros(nodes)
    np.maximum.at(largest, ends, sizes)
    most = largest * np.bincount(ends, minlength=nodes)
    uniformity = np.divide(np.bincount(ends, sizes, nodes), most, out=np.ones(nodes), where=most > 0)
    return np.asarray(uniformity[: network.junction_count])


def supplied_heads(network: Network, head: Floats) -> Floats:
    """(links,) m: the power that sources and pumps supply for each m3/s along a link."""
    at_source = head.copy()
    at_source[: network.junction_count] = 0.0
    supplied, pumps = at_source[network.start] - at_source[network.end], network.pumps
    supplied[pumps] += head[network.end[pumps]] - head[network.start[pumps]]
    return supplied


def powers_at(network: Network, required: Floats, head: Floats, flow: Floats, demand: Floats) -> Powers:
    """From H* and an instant's solution. What has a head of NaN is cut off, and adds nothing."""
    own, is_drawn = head[: len(demand)], demand > 0
    surplus = demand * (own - required)
    taken = np.nansum(demand * np.where(is_drawn, required, own))
    available = float(np.nansum(flow * supplied_heads(network, head)) - taken)
    return Powers(
        np.where(is_drawn & ~np.isnan(surplus), surplus, 0.0),
        max(available, LEAST_POWER),
        bool(is_drawn.any()),
    )


def required_heads(network: Network, loading: Loading) -> Floats:
    """(junctions,) H*: the lowest head allowed, or the elevation where there is none."""
    lowest = loading.lowest_heads(network)
    return np.where(np.isfinite(lowest), lowest, network.elevation[: network.junction_count])


def resilience_violation(least_allowed: float, resilience: Floats) -> Floats:
    """What a shortfall adds to a violation."""
    return RESILIENCE_WEIGHT * np.clip(least_allowed - resilience, 0.0, 1.0)
