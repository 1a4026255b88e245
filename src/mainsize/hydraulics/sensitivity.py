"""How a solved network responds to the resistance of each pipe, by the adjoint method.

At a solution, a link with head loss h and conductance G = dq/dh obeys dq = G (dH_start - dH_end - h dr / r).
Take any quantity whose change is the sum of w dq over links and e dH over nodes. Solve

    A u = e + B' G w        A = B' G B, with B the link-by-junction signs, and u = 0 at the sources

and let f = G (w - B u). The quantity then changes by -f h for each link's dr / r, and by e + B' f for each
source's dH. One factorisation of A serves every quantity.

A valve that holds a pressure has a free flow and a fixed head on one side. There u must equal its value on
the other side, which a few repeated solves bring about.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.epanet.network import HeadLossLaw, LinkKind, Network
from mainsize.epanet.state import State, Status
from mainsize.hydraulics.bounds import VELOCITY_WEIGHT
from mainsize.hydraulics.margins import TOO_FAST, TOO_SLOW, TOO_STEEP, Reading
from mainsize.hydraulics.sparsity import Pattern, order_unknowns, pattern_of
from mainsize.kernels import Specialised, formula, kernel

FLOW_EXPONENT = {
    HeadLossLaw.HAZEN_WILLIAMS: 1.852,
    HeadLossLaw.DARCY_WEISBACH: 1.9,
    HeadLossLaw.CHEZY_MANNING: 2.0,
}
"""Head loss grows as the flow to this power; for Darcy-Weisbach, at the usual Reynolds numbers."""
DIAMETER_EXPONENT = {
    HeadLossLaw.HAZEN_WILLIAMS: 4.871,
    HeadLossLaw.DARCY_WEISBACH: 5.05,
    HeadLossLaw.CHEZY_MANNING: 5.333,
}
"""Resistance falls as the diameter to this power."""

_OPEN, _ACTIVE = int(Status.OPEN), int(Status.ACTIVE)
_PIPE, _PUMP, _PRV, _PSV, _PBV, _FCV = map(
    int, (LinkKind.PIPE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV, LinkKind.PBV, LinkKind.FCV)
)
_SHUT, _LOSSLESS, _HELD = 1e-9, 1e3, 1e9  # conductances, m2/s
_LEAST_FLOW = 1e-7
_MOST_VALVE_PASSES = 12
_EMITTER_EXPONENT = 0.5
_NONE = np.zeros(0)


class Adjoint(NamedTuple):
    """The structure of A, and one thread's room to factorise and solve it."""

    pattern: Pattern
    place: Ints
    """(junctions,) in the order of elimination."""
    valves: Ints
    """The links that can hold a pressure."""
    pumps: Ints
    curve_start: Ints
    """(pumps + 1,) where each pump's points begin among the next two."""
    curve_flow: Floats
    curve_head: Floats
    flow_exponent: float
    diameter_exponent: float
    conductance: Floats
    """(links,) G."""
    outflow_slope: Floats
    """(junctions,) by place: what A gains on its diagonal."""
    factors: Floats
    right_side: Floats
    vector: Floats
    """(junctions,) by place."""
    on_flow: Floats
    """(links,) w."""
    on_head: Floats
    """(nodes,) e."""
    multiplier: Floats
    """(nodes,) u."""


def adjoint_of(network: Network, like: Adjoint | None = None) -> Adjoint:
    """Room for one thread. The structure is worked out, or else shared with `like`."""
    junctions, nodes, links = network.junction_count, len(network.node_ids), len(network.link_ids)
    pattern, place = _structure(network) if like is None else (like.pattern, like.place)
    points = np.vstack([np.zeros((0, 2)), *network.pump_curves])
    return Adjoint(
        pattern=pattern,
        place=place,
        valves=np.flatnonzero(np.isin(network.link_kind, (LinkKind.PRV, LinkKind.PSV))),
        pumps=network.pumps,
        curve_start=np.cumsum([0, *map(len, network.pump_curves)]),
        curve_flow=points[:, 0].copy(),
        curve_head=points[:, 1].copy(),
        flow_exponent=FLOW_EXPONENT[network.law],
        diameter_exponent=DIAMETER_EXPONENT[network.law],
        conductance=np.zeros(links),
        outflow_slope=np.zeros(junctions),
        factors=np.zeros(len(pattern.row)),
        right_side=np.zeros(junctions),
        vector=np.zeros(junctions),
        on_flow=np.zeros(links),
        on_head=np.zeros(nodes),
        multiplier=np.zeros(nodes),
    )


def _structure(network: Network) -> tuple[Pattern, Ints]:
    junctions = network.junction_count
    ends = zip(network.start.tolist(), network.end.tolist(), strict=True)
    rows = [[entry for entry in ((start, 1), (end, -1)) if entry[0] < junctions] for start, end in ends]
    place, columns = order_unknowns(junctions, rows)
    return pattern_of([sorted((place[node], sign) for node, sign in row) for row in rows], columns), np.array(
        place
    )


def linearise(adjoint: Adjoint, reading: Reading, state: State | None = None) -> None:
    """Factorise A at a reading. A network with pumps or emitters needs the same instant's `state` too."""
    speeds = _NONE if state is None else np.ascontiguousarray(state.speed, float)
    emitted = _NONE if state is None else np.ascontiguousarray(state.emitted, float)
    _factorise(adjoint, reading, speeds, emitted)


@formula
def _pump_slope(adjoint: Adjoint, pump: int, flow: float, lift: float, speed: float) -> Any:
    """The fall in lift for each m3/s more, on the curve that EPANET fits to the pump's points."""
    flows = adjoint.curve_flow[adjoint.curve_start[pump] : adjoint.curve_start[pump + 1]]
    heads = adjoint.curve_head[adjoint.curve_start[pump] : adjoint.curve_start[pump + 1]]
    if not len(flows):
        return lift / flow
    if len(flows) == 1:
        return 2 * (4 / 3 * heads[0] * speed**2 - lift) / flow
    if len(flows) == 3 and flows[0] == 0:
        power = math.log((heads[0] - heads[2]) / (heads[0] - heads[1])) / math.log(flows[2] / flows[1])
        return power * (heads[0] * speed**2 - lift) / flow
    upper = 1
    while upper < len(flows) - 1 and flows[upper] < flow / speed:
        upper += 1
    return speed * (heads[upper - 1] - heads[upper]) / (flows[upper] - flows[upper - 1])


@formula
def _set_pumps_and_emitters(adjoint: Adjoint, reading: Reading, speeds: Floats, emitted: Floats) -> None:
    for pump in range(len(speeds)):
        link = adjoint.pumps[pump]
        lift = reading.head[reading.end[link]] - reading.head[reading.start[link]]
        slope = _pump_slope(adjoint, pump, max(reading.flow[link], _LEAST_FLOW), lift, speeds[pump] or 1.0)
        adjoint.conductance[link] = 1 / max(slope, 1 / _LOSSLESS)
    for junction in range(len(adjoint.place)):
        slope = 0.0
        if len(emitted):
            pressure = max(reading.head[junction] - reading.elevation[junction], 0.1)
            slope = _EMITTER_EXPONENT * max(emitted[junction], 0.0) / pressure
        adjoint.outflow_slope[adjoint.place[junction]] = slope


@formula
def _held_and_free_nodes(reading: Reading, valve: int) -> tuple[int, int]:
    start, end = reading.start[valve], reading.end[valve]
    return (end, start) if reading.kind[valve] == _PRV else (start, end)


@formula
def _set_conductances(adjoint: Adjoint, reading: Reading) -> None:
    for link in range(len(reading.start)):
        kind, status = reading.kind[link], reading.status[link]
        if status < _OPEN or (status == _ACTIVE and kind in (_PRV, _PSV, _FCV)):
            adjoint.conductance[link] = _SHUT
        elif kind == _PBV and status == _ACTIVE:
            adjoint.conductance[link] = _LOSSLESS
        elif kind != _PUMP:
            loss = abs(reading.head[reading.start[link]] - reading.head[reading.end[link]])
            slope = (
                (adjoint.flow_exponent if kind <= _PIPE else 2.0)
                * loss
                / max(abs(reading.flow[link]), _LEAST_FLOW)
            )
            adjoint.conductance[link] = 1 / max(slope, 1 / _LOSSLESS)
    for valve in adjoint.valves:
        if reading.status[valve] == _ACTIVE:
            adjoint.outflow_slope[adjoint.place[_held_and_free_nodes(reading, valve)[0]]] = _HELD


@kernel
def factorise(adjoint: Adjoint, reading: Reading, speeds: Floats, emitted: Floats) -> None:
    """A = L D L', a column at a time, each beginning with its entry of D. The rest is as in a `State`."""
    _set_pumps_and_emitters(adjoint, reading, speeds, emitted)
    _set_conductances(adjoint, reading)
    pattern, factors, column = adjoint.pattern, adjoint.factors, adjoint.vector
    for j in range(len(column)):
        column[j] = 0.0
    for j in range(len(column)):
        column[j] = adjoint.outflow_slope[j]
        for i in range(pattern.terms.start[j], pattern.terms.start[j + 1]):
            column[pattern.term_row[i]] += (
                pattern.terms.sign[i] * adjoint.conductance[pattern.terms.column[i]]
            )
        for left in range(pattern.row_start[j], pattern.row_start[j + 1]):
            k, first = pattern.row_column[left], pattern.row_entry[left]
            scale = factors[first] * factors[pattern.column_start[k]]
            for position in range(first, pattern.column_start[k + 1]):
                column[pattern.row[position]] -= factors[position] * scale
        pivot = max(column[j], 1e-3 * _SHUT)
        for position in range(pattern.column_start[j], pattern.column_start[j + 1]):
            factors[position], column[pattern.row[position]] = column[pattern.row[position]] / pivot, 0.0
        factors[pattern.column_start[j]] = pivot


_factorise = Specialised(factorise)


@formula
def _substitute(adjoint: Adjoint) -> None:
    """From `right_side` to `multiplier`."""
    pattern, factors, vector = adjoint.pattern, adjoint.factors, adjoint.vector
    for j in range(len(vector)):
        value = adjoint.right_side[j]
        for left in range(pattern.row_start[j], pattern.row_start[j + 1]):
            value -= factors[pattern.row_entry[left]] * vector[pattern.row_column[left]]
        vector[j] = value
    for j in range(len(vector) - 1, -1, -1):
        diagonal = pattern.column_start[j]
        value = vector[j] / factors[diagonal]
        for position in range(diagonal + np.uint32(1), pattern.column_start[j + 1]):
            value -= factors[position] * vector[pattern.row[position]]
        vector[j] = value
    for junction in range(len(vector)):
        adjoint.multiplier[junction] = vector[adjoint.place[junction]]


@formula
def _match_valves(adjoint: Adjoint, reading: Reading) -> bool:
    """Hold u beyond each active valve to its value on the free side. Returns whether it was so already."""
    has_settled = True
    for valve in adjoint.valves:
        if reading.status[valve] == _ACTIVE:
            held, free = _held_and_free_nodes(reading, valve)
            side = -1.0 if reading.kind[valve] == _PRV else 1.0
            target = adjoint.multiplier[free] + side * adjoint.on_flow[valve]
            has_settled &= abs(target - adjoint.multiplier[held]) <= 1e-3 * abs(target) + 1e-8
            adjoint.right_side[adjoint.place[held]] = _HELD * target
    return has_settled


@kernel
def differentiate(adjoint: Adjoint, reading: Reading, by_link: Floats, by_node: Floats) -> None:
    """Fill the gradient of the quantity that `on_flow` and `on_head` weigh, and clear those two.

    `by_link` is with the logarithm of resistance. `by_node` is with head, and means something at sources.
    """
    junctions, u = len(adjoint.place), adjoint.multiplier
    for node in range(len(by_node)):
        by_node[node] = adjoint.on_head[node]
    for link in range(len(reading.start)):
        if adjoint.on_flow[link] != 0:
            by_node[reading.start[link]] += adjoint.conductance[link] * adjoint.on_flow[link]
            by_node[reading.end[link]] -= adjoint.conductance[link] * adjoint.on_flow[link]
    for junction in range(junctions):
        adjoint.right_side[adjoint.place[junction]] = by_node[junction]
    for _ in range(_MOST_VALVE_PASSES):
        _substitute(adjoint)
        if _match_valves(adjoint, reading):
            break
    for node in range(len(by_node)):
        by_node[node], adjoint.on_head[node] = adjoint.on_head[node], 0.0
    for link in range(len(reading.start)):
        start, end = reading.start[link], reading.end[link]
        flow = adjoint.conductance[link] * (adjoint.on_flow[link] + u[end] - u[start])
        is_pipe = reading.kind[link] <= _PIPE and reading.status[link] >= _OPEN
        by_link[link] = -flow * (reading.head[start] - reading.head[end]) if is_pipe else 0.0
        by_node[start] += flow
        by_node[end] -= flow
        adjoint.on_flow[link] = 0.0


@kernel
def differentiate_margins(
    adjoint: Adjoint, reading: Reading, limits: Ints, by_link: Floats, by_node: Floats
) -> None:
    """A row of each array for each limit, numbered as in `margins`. A taper has no gradient."""
    junctions, links = len(adjoint.place), len(reading.start)
    for row in range(len(limits)):
        block, link, own = (limits[row] - 2 * junctions) // links, (limits[row] - 2 * junctions) % links, 0.0
        if limits[row] < 2 * junctions:
            adjoint.on_head[limits[row] % junctions] = 1.0 if limits[row] < junctions else -1.0
        elif block == TOO_STEEP:
            direction = math.copysign(1.0, reading.flow[link])
            adjoint.on_head[reading.start[link]], adjoint.on_head[reading.end[link]] = -direction, direction
        elif block in (TOO_FAST, TOO_SLOW):
            weight = (
                VELOCITY_WEIGHT
                / (math.pi / 4 * reading.diameter[link] ** 2)
                * (1 if block == TOO_SLOW else -1)
            )
            adjoint.on_flow[link] = weight * math.copysign(1.0, reading.flow[link])
            own = weight * abs(reading.flow[link]) * 2 / adjoint.diameter_exponent  # as its area changes
        differentiate(adjoint, reading, by_link[row], by_node[row])
        by_link[row, link] += own
