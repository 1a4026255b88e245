"""A loading's limits in the form that solvers score against.

A design's violation is the sum, over loadings, of every shortfall and excess: heads and tank levels in
metres, velocities in metres a second times `VELOCITY_WEIGHT`, gradients as the metres lost beyond the limit,
diameters too wide for a taper in metres times `TAPER_WEIGHT`, and resilience times `RESILIENCE_WEIGHT`.
"""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Floats
from mainsize.problem.loading import Loading, by_statement
from mainsize.problem.model import Problem

VELOCITY_WEIGHT = 10.0
TAPER_WEIGHT = 10.0
RESILIENCE_WEIGHT = 100.0
CUT_OFF_VIOLATION = 1000.0
"""For each junction that needs water and is cut off from it."""
STILL_FLOW = 1e-6
"""m3/s. A pipe that carries less has no direction, so it feeds none and is fed by none."""


class Bounds(NamedTuple):
    """SI; infinite where there is no limit."""

    low_head: Floats
    """(junctions,)"""
    high_head: Floats
    has_minimum: Bools
    """(junctions,) whether the user gave it a lowest pressure or head, so that it must be connected."""
    low_velocity: Floats
    """(links,)"""
    high_velocity: Floats
    high_loss: Floats
    limits_links: bool
    """Whether any link has a limit."""
    checks_taper: bool
    required_head: Floats
    """(junctions,) H* in the resilience: the lowest head allowed, or the elevation where there is none."""
    least_resilience: float


def bounds_of(problem: Problem) -> list[Bounds]:
    """Those of each loading. The hydrants or outages of one stated loading share their arrays."""
    bounds, ceiling = [], _rated_heads(problem)
    for indices in by_statement(problem.loadings):
        bounds += [_merge(problem, problem.loadings[indices[0]], ceiling)] * len(indices)
    bounds[0] = bounds[0]._replace(checks_taper=bool(problem.choices.pipes.tapers.any()))
    return bounds


def _merge(problem: Problem, loading: Loading, ceiling: Floats) -> Bounds:
    network, limits = problem.network, loading.limits
    elevation = network.elevation[: network.junction_count]
    high_loss = limits.max_gradient * np.where(network.is_pipe, network.length, 1.0)
    low_head = loading.lowest_heads(network)
    least_resilience = loading.min_resilience if loading.has_resilience else None
    return Bounds(
        low_head=low_head,
        high_head=np.minimum(limits.max_head, elevation + np.minimum(limits.max_pressure, ceiling)),
        has_minimum=np.isfinite(limits.min_pressure) | np.isfinite(limits.min_head),
        low_velocity=limits.min_velocity,
        high_velocity=limits.max_velocity,
        high_loss=high_loss,
        limits_links=bool(np.isfinite([limits.min_velocity, limits.max_velocity, high_loss]).any()),
        checks_taper=False,
        required_head=np.where(np.isfinite(low_head), low_head, elevation),
        least_resilience=-np.inf if least_resilience is None else float(least_resilience),
    )


def _rated_heads(problem: Problem) -> Floats:
    """(junctions,) m: the pressure that every size on offer for the pipes that meet there can bear."""
    network, choices = problem.network, problem.choices
    ceiling = np.full(len(network.node_ids), np.inf)
    for ends in (network.start, network.end):
        np.minimum.at(ceiling, ends[choices.pipes.link], choices.pipes.rating.min(axis=1))
    return ceiling[: network.junction_count]
