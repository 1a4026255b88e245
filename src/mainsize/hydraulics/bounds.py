"""A loading's limits in the form that solvers score against.

A design's violation is the sum, over loadings, of every shortfall and excess: heads in metres, velocities in
metres a second times `VELOCITY_WEIGHT`, and gradients as the metres lost beyond the limit.
"""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.network import Network
from mainsize.problem.loading import Loading

VELOCITY_WEIGHT = 10.0

CUT_OFF_PRESSURE = -1000.0
"""EPANET feeds a junction that is cut off through a closed pipe, at a pressure far below this many metres."""


class Bounds(NamedTuple):
    """SI; infinite where there is no limit."""

    low_head: Floats
    """(junctions,)"""
    high_head: Floats
    low_velocity: Floats
    """(links,)"""
    high_velocity: Floats
    high_loss: Floats
    limits_links: bool
    """Whether any link has a limit."""


def bounds_of(network: Network, loading: Loading) -> Bounds:
    """Merge the pressure and head limits of one loading."""
    limits, elevation = loading.limits, network.elevation[: network.junction_count]
    supplied = network.has_demand.copy()
    supplied[[junction for junction, _ in loading.extra_demand]] = True
    least_pressure = np.maximum(limits.min_pressure, np.where(supplied, CUT_OFF_PRESSURE, -np.inf))
    high_loss = limits.max_gradient * np.where(network.is_pipe, network.length, 1.0)
    return Bounds(
        low_head=np.maximum(limits.min_head, elevation + least_pressure),
        high_head=np.minimum(limits.max_head, elevation + limits.max_pressure),
        low_velocity=limits.min_velocity,
        high_velocity=limits.max_velocity,
        high_loss=high_loss,
        limits_links=bool(np.isfinite([limits.min_velocity, limits.max_velocity, high_loss]).any()),
    )
