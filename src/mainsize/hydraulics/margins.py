"""How one solved instant stands against every limit, in compiled code.

Limits are numbered in blocks: each junction's lowest head, each junction's highest head, and then for each
link its highest velocity, lowest velocity, highest loss and taper. A margin is in the units of a violation
(see `bounds`), and negative where the limit is broken.
"""

import math
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.network import LinkKind
from mainsize.epanet.state import Status
from mainsize.epanet.supply import STARVED_DROP
from mainsize.hydraulics.bounds import CUT_OFF_VIOLATION, STILL_FLOW, TAPER_WEIGHT, VELOCITY_WEIGHT, Bounds
from mainsize.kernels import formula, kernel
from mainsize.problem.model import Problem
from mainsize.problem.taper_sizes import link_oversizes

TOO_FAST, TOO_SLOW, TOO_STEEP, TOO_WIDE = range(4)
"""The blocks of limits on links."""

_OPEN, _ACTIVE, _PIPE, _PUMP = int(Status.OPEN), int(Status.ACTIVE), int(LinkKind.PIPE), int(LinkKind.PUMP)
_SAME_BORE = 1e-5  # m


class Reading(NamedTuple):
    """One instant of one design, in SI, with the network's shape and room to work in."""

    start: Ints
    end: Ints
    kind: Ints
    elevation: Floats
    has_emitter: Bools
    head: Floats
    """(nodes,)"""
    demand: Floats
    """(junctions,) read only if some junction is cut off."""
    flow: Floats
    """(links,) read only if links have limits."""
    status: Floats
    diameter: Floats
    """(links,) 0 for a pipe that is not built."""
    tapers: Bools
    oversize: Floats
    """(links,) the size that a taper compares, over the bore."""
    rating: Floats
    """(links,) m; filled only where ratings are checked for each design."""
    piece: Ints
    """(2, junctions + 1) by the links that carry water, and by those and the unbuilt. Sources are last."""
    widest: Floats
    """(nodes,) the widest pipe that feeds each."""
    margin: Floats
    """(limits,)"""


def empty_reading(problem: Problem) -> Reading:
    """A reading to fill, with the diameters of the problem's network."""
    network = problem.network
    junctions, nodes, links = network.junction_count, len(network.node_ids), len(network.link_ids)
    return Reading(
        start=network.start,
        end=network.end,
        kind=network.link_kind,
        elevation=network.elevation,
        has_emitter=network.has_emitter,
        head=np.zeros(nodes),
        demand=np.zeros(junctions),
        flow=np.zeros(links),
        status=np.zeros(links),
        diameter=network.diameter.copy(),
        tapers=np.zeros(links, bool),
        oversize=link_oversizes(problem.choices.pipes, network.diameter),
        rating=np.full(links, np.inf),
        piece=np.zeros((2, junctions + 1), np.int64),
        widest=np.zeros(nodes),
        margin=np.full(2 * junctions + 4 * links, np.inf),
    )


def margins_in(reading: Reading, bounds: Bounds) -> Floats:
    """The part of `reading.margin` that `fill_margins` fills under these bounds."""
    on_links = bounds.limits_links or bounds.checks_taper
    return reading.margin if on_links else reading.margin[: 2 * len(reading.demand)]


@formula
def _root(piece: Ints, node: int) -> int:
    while piece[node] != node:
        piece[node] = piece[piece[node]]
        node = piece[node]
    return node


@formula
def _join(piece: Ints, start: int, end: int) -> int:
    """Returns 1 if they were apart. The higher root stays, so the sources remain the root of their piece."""
    one, other = _root(piece, min(start, len(piece) - 1)), _root(piece, min(end, len(piece) - 1))
    piece[min(one, other)] = max(one, other)
    return int(one != other)


@kernel
def trace_supply(reading: Reading) -> bool:
    """Fill `piece`, as `mainsize.epanet.supply` would. Returns whether every junction is supplied."""
    carried, buildable, joins = reading.piece[0], reading.piece[1], 0
    for node in range(len(carried)):
        carried[node] = node
    for link in range(len(reading.start)):
        start, end, status = reading.start[link], reading.end[link], reading.status[link]
        if status >= _OPEN:
            is_throttling = status == _ACTIVE and reading.kind[link] > _PUMP
            if not (is_throttling and abs(reading.head[start] - reading.head[end]) > STARVED_DROP):
                joins += _join(carried, start, end)
    if joins == len(carried) - 1:
        return True
    for node in range(len(carried)):
        buildable[node] = carried[node]
    for link in range(len(reading.start)):
        if reading.diameter[link] == 0 and reading.kind[link] <= _PIPE:
            _join(buildable, reading.start[link], reading.end[link])
    return False


@kernel
def fill_margins(reading: Reading, bounds: Bounds, is_all_supplied: bool) -> tuple[float, float]:
    """Returns the violation and the least margin, or inf and -inf if any number is NaN."""
    junctions = len(reading.demand)
    _fill_heads(reading, bounds)
    if not is_all_supplied:
        _excuse_or_charge_cut_off(reading, bounds)
    used = 2 * junctions
    if bounds.limits_links or bounds.checks_taper:
        _fill_links(reading, bounds)
        used = len(reading.margin)
    total, least = 0.0, np.inf
    for limit in range(used):
        margin = reading.margin[limit]
        total -= 0.0 if margin >= 0 else margin
        least = min(least, margin)
    return (total, least) if total < np.inf else (np.inf, -np.inf)


@formula
def _fill_heads(reading: Reading, bounds: Bounds) -> None:
    junctions = len(reading.demand)
    for junction in range(junctions):
        reading.margin[junction] = reading.head[junction] - bounds.low_head[junction]
        reading.margin[junctions + junction] = bounds.high_head[junction] - reading.head[junction]
    for link in range(len(reading.start) if bounds.checks_ratings else 0):
        for node in (reading.start[link], reading.end[link]):
            if node < junctions:
                spare = reading.rating[link] - bounds.surge - (reading.head[node] - reading.elevation[node])
                reading.margin[junctions + node] = min(reading.margin[junctions + node], spare)


@formula
def _excuse_or_charge_cut_off(reading: Reading, bounds: Bounds) -> None:
    """A head there means nothing. The design fails if water is drawn, or a pipe that it needs is unbuilt."""
    sources = len(reading.demand)
    for junction in range(sources):
        if _root(reading.piece[0], junction) != sources:
            is_unbuilt = bounds.has_minimum[junction] and _root(reading.piece[1], junction) == sources
            draws_water = abs(reading.demand[junction]) > 1e-9 or reading.has_emitter[junction]
            fails = is_unbuilt or (draws_water and bounds.low_head[junction] > -np.inf)
            reading.margin[junction] = -CUT_OFF_VIOLATION if fails else np.inf
            reading.margin[sources + junction] = np.inf


@formula
def _fill_links(reading: Reading, bounds: Bounds) -> None:
    first, links = 2 * len(reading.demand), len(reading.start)
    if bounds.checks_taper:
        _find_widest_feeds(reading)
    for link in range(links):
        fast = slow = steep = wide = np.inf
        if reading.status[link] >= _OPEN and reading.kind[link] <= _PIPE:
            flow, diameter = reading.flow[link], reading.diameter[link]
            speed = abs(flow) / (math.pi / 4 * diameter**2)
            fast = VELOCITY_WEIGHT * (bounds.high_velocity[link] - speed)
            slow = VELOCITY_WEIGHT * (speed - bounds.low_velocity[link])
            steep = bounds.high_loss[link] - abs(
                reading.head[reading.start[link]] - reading.head[reading.end[link]]
            )
            if bounds.checks_taper and reading.tapers[link] and abs(flow) > STILL_FLOW:
                feed = reading.widest[reading.start[link] if flow > 0 else reading.end[link]]
                size = diameter * reading.oversize[link]
                if 0 < feed < size - _SAME_BORE:
                    wide = TAPER_WEIGHT * (feed - size)
        reading.margin[first + TOO_FAST * links + link] = fast
        reading.margin[first + TOO_SLOW * links + link] = slow
        reading.margin[first + TOO_STEEP * links + link] = steep
        reading.margin[first + TOO_WIDE * links + link] = wide


@formula
def _find_widest_feeds(reading: Reading) -> None:
    """A source, and what a pump or valve feeds, may supply a pipe of any width."""
    for node in range(len(reading.widest)):
        reading.widest[node] = 0.0 if node < len(reading.demand) else np.inf
    for link in range(len(reading.start)):
        if reading.status[link] >= _OPEN and abs(reading.flow[link]) > STILL_FLOW:
            fed = reading.end[link] if reading.flow[link] > 0 else reading.start[link]
            width = reading.diameter[link] * reading.oversize[link] if reading.kind[link] <= _PIPE else np.inf
            reading.widest[fed] = max(reading.widest[fed], width)


@kernel
def keep_local_minima(reading: Reading, margin: Floats, kept: Floats) -> None:
    """Copy margins to `kept`, with inf for a head limit that is looser than a neighbouring junction's."""
    junctions = len(reading.demand)
    for limit in range(len(margin)):
        kept[limit] = margin[limit]
    for link in range(len(reading.start)):
        start, end = reading.start[link], reading.end[link]
        if max(start, end) < junctions and reading.kind[link] <= _PIPE and reading.status[link] >= _OPEN:
            for block in (0, junctions):
                kept[block + (start if margin[block + start] > margin[block + end] else end)] = np.inf
