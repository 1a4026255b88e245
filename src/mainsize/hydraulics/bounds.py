"""A loading's limits in the form that solvers score against.

A design's violation is the sum, over loadings, of every shortfall and excess: heads and tank levels in
metres, velocities in metres a second times `VELOCITY_WEIGHT`, gradients as the metres lost beyond the limit,
diameters too wide for a taper in metres times `TAPER_WEIGHT`, and resilience times `RESILIENCE_WEIGHT`.
"""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Floats
from mainsize.epanet.network import LinkKind, Network
from mainsize.problem.loading import ROUNDING, Limits, Loading
from mainsize.problem.model import Problem

VELOCITY_WEIGHT = 10.0
TAPER_WEIGHT = 10.0
RESILIENCE_WEIGHT = 100.0
CUT_OFF_VIOLATION = 1000.0
"""For each junction that needs water and is cut off from it."""
STILL_FLOW = 1e-6
"""m3/s. A pipe that carries less has no direction, so it feeds none and is fed by none."""

_HELD_HEAD_ERROR = 1e-4  # m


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
    checks_ratings: bool
    """Whether each junction's highest head also follows from the ratings of the design's own pipes."""
    surge: float


def bounds_of(problem: Problem) -> list[Bounds]:
    """The bounds of each loading. Loadings that share their limits share their bounds too."""
    ceiling = _rated_heads(problem)
    room = _room_at_valves(problem.network)
    shared: dict[tuple[str, Limits, int], Bounds] = {}
    bounds = []
    for loading in problem.loadings:
        key = (loading.stated, loading.limits, id(loading.floor))
        if key not in shared:
            shared[key] = _merge(problem, loading, np.inf if loading.is_trial else ceiling, room)
        bounds.append(shared[key])
    bounds[0] = bounds[0]._replace(checks_taper=bool(problem.choices.pipes.tapers.any()))
    return bounds


def _merge(problem: Problem, loading: Loading, ceiling: Floats | float, room: Floats) -> Bounds:
    network = problem.network
    limits = loading.limits
    elevation = network.elevation[: network.junction_count]
    high_loss = limits.max_gradient * np.where(network.is_pipe, network.length, 1.0)
    low_head = loading.lowest_heads(network)
    least_resilience = loading.min_resilience if loading.has_resilience else None
    return Bounds(
        low_head=low_head - room,
        high_head=np.minimum(limits.highest_heads(network), elevation + ceiling) + room,
        has_minimum=np.isfinite(limits.min_pressure) | np.isfinite(limits.min_head),
        low_velocity=limits.min_velocity,
        high_velocity=loading.highest_velocities,
        high_loss=high_loss,
        limits_links=bool(np.isfinite([limits.min_velocity, loading.highest_velocities, high_loss]).any()),
        checks_taper=False,
        required_head=np.where(np.isfinite(low_head), low_head, elevation),
        least_resilience=-np.inf if least_resilience is None else float(least_resilience),
        checks_ratings=problem.has_live_ratings and not loading.is_trial,
        surge=float(problem.surge),
    )


def _room_at_valves(network: Network) -> Floats:
    """(junctions,) m by which a head may miss its limit in a search: rounding, or more at a valve.

    A valve may be set to the very limit, and the batch solver holds its head only to single precision.
    """
    room = np.full(len(network.node_ids), ROUNDING / 2)
    room[network.end[network.link_kind == LinkKind.PRV]] = _HELD_HEAD_ERROR
    room[network.start[network.link_kind == LinkKind.PSV]] = _HELD_HEAD_ERROR
    return room[: network.junction_count]


def _rated_heads(problem: Problem) -> Floats:
    """(junctions,) m: the pressure that every size on offer for the pipes that meet there can withstand.

    Where ratings are checked for each design, there is no such common ceiling.
    """
    network = problem.network
    pipes = problem.choices.pipes
    ceiling = np.full(len(network.node_ids), np.inf)
    for ends in () if problem.has_live_ratings else (network.start, network.end):
        np.minimum.at(ceiling, ends[pipes.link], pipes.rating.min(axis=1) - problem.surge)
    return ceiling[: network.junction_count]
