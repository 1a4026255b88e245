"""Carrying the gradients of the tanks' levels through a solved period, in compiled code.

S, the change in each tank's level with each link's log resistance, is carried through EPANET's own steps.
With v the rates at which the levels rise, a step of dt adds

    dt (dv/dlog r + dv/dlevel S)

When a tank reaches a level that switches a link, that moment moves by T = -S / v of that tank, and S gains
(v before - v after) T. So a tank that fills forgets its past. The bill for energy grows like the level of one
more tank. The gradient of any other quantity is that at its instant, plus the effect of the levels through S.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.epanet.network import Network
from mainsize.epanet.schedule import Trigger
from mainsize.epanet.state import Status
from mainsize.hydraulics.epanet_period import Trace
from mainsize.hydraulics.margins import Reading
from mainsize.hydraulics.sensitivity import Adjoint, differentiate, differentiate_margins, factorise
from mainsize.kernels import Specialised, formula, kernel

_OPEN = int(Status.OPEN)
_EVENT_SECONDS = 2.0  # EPANET stops within a second of a level that switches a link
_MOST_SHIFT = 48 * 3600.0  # s for a doubled resistance; beyond it, the tank barely reaches the level at all


class Quantity(IntEnum):
    """What a term takes the gradient of, at one instant."""

    LEVEL_BEFORE = 0
    """A tank's level, at a fixed time just before the instant."""
    LEVEL = 1
    """A tank's level at the instant itself, which moves if a level sets it off."""
    LEVEL_AFTER = 2
    """A tank's level, or the bill, at a fixed time just after the instant."""
    MARGIN = 3
    """A limit's margin, by its number in `margins.py`."""
    PUMP_FLOW = 4
    PUMP_LIFT = 5


class Terms(NamedTuple):
    """Each term adds a weight times the gradient of one element's quantity to one row of the result."""

    quantity: Ints
    instant: Ints
    element: Ints
    """A tank's or a pump's number, or a limit's. The number after the last tank stands for the bill."""
    row: Ints
    weight: Floats

    @classmethod
    def of(
        cls, quantity: Quantity, instant: Ints | int, element: Ints, row: Ints, weight: Floats | float = 1.0
    ) -> "Terms":
        """Return terms of one quantity. An instant or a weight may be given once for all of them."""
        count = len(element)
        quantities, instants, elements, rows = (
            np.full(count, values, np.int64) for values in (quantity, instant, element, row)
        )
        return cls(quantities, instants, elements, rows, np.full(count, weight, float))


class _Storage(NamedTuple):
    """The tanks of a network, and the room in which their gradients are carried."""

    tanks: Ints
    areas: Floats
    switching_heads: Floats
    """(tanks, most) the heads at which each switches a link, padded with inf."""
    levels: Floats
    """(3, tanks + 1, links) S, in the three forms that `Quantity` begins with."""
    rate: Floats
    """(2, tanks + 1) v at this instant, and at the one before."""
    rate_by_link: Floats
    """(tanks + 1, links)"""
    rate_by_node: Floats
    """(tanks + 1, nodes)"""
    by_link: Floats
    """(1, links) room for one term's gradient, as is the next."""
    by_node: Floats


def period_gradients(
    network: Network,
    adjoint: Adjoint,
    reading: Reading,
    trace: Trace,
    cost_an_hour: Floats,
    terms: Sequence[Terms],
    rows: int,
    first: Floats | None = None,
) -> Floats:
    """(rows, links) the sums of some terms. `reading` must have the design, and is written over.

    `cost_an_hour` has the shape (instants, pumps). `first` is S at the beginning, if that is not 0.
    """
    joined = Terms._make(np.concatenate(parts) for parts in zip(*terms, strict=True))
    order = np.argsort(joined.instant, kind="stable")
    in_order = Terms._make(part[order] for part in joined)
    storage = _empty_storage(network)
    if first is not None:
        storage.levels[Quantity.LEVEL_BEFORE, :-1] = first
    gradients = np.zeros((rows, len(network.link_ids)))
    _carry(adjoint, reading, trace, np.ascontiguousarray(cost_an_hour), storage, in_order, gradients)
    return gradients


def _empty_storage(network: Network) -> _Storage:
    rows = len(network.tanks) + 1
    links = len(network.link_ids)
    nodes = len(network.node_ids)
    return _Storage(
        tanks=network.tanks,
        areas=network.tank_areas,
        switching_heads=_switching_heads(network),
        levels=np.zeros((3, rows, links)),
        rate=np.zeros((2, rows)),
        rate_by_link=np.zeros((rows, links)),
        rate_by_node=np.zeros((rows, nodes)),
        by_link=np.zeros((1, links)),
        by_node=np.zeros((1, nodes)),
    )


def _switching_heads(network: Network) -> Floats:
    _, lowest, highest = network.tank_levels.tolist()
    levels = {
        tank: [low, high] for tank, low, high in zip(network.tanks.tolist(), lowest, highest, strict=True)
    }
    for control in network.schedule.controls:
        if control.trigger is Trigger.TANK_LEVEL and control.node in levels:
            levels[control.node].append(control.value * network.units.length.factor)
    heads = np.full((len(levels), max(map(len, levels.values()), default=1)), np.inf)
    for row, (tank, own) in enumerate(levels.items()):
        heads[row, : len(own)] = network.elevation[tank] + np.array(own)
    return heads


@Specialised
@kernel
def _carry(
    adjoint: Adjoint, reading: Reading, trace: Trace, cost_an_hour: Floats,
    storage: _Storage, terms: Terms, gradients: Floats,
) -> None:  # fmt: skip
    """Linearise each instant in turn, and add its terms."""
    term = 0
    for instant in range(len(cost_an_hour)):
        has_switched = _read(trace, instant, reading)
        emitted = trace.outflows[instant] if len(trace.outflows) else reading.widest[:0]
        factorise(adjoint, reading, trace.speeds[instant], emitted)
        _differentiate_levels(adjoint, reading, storage)
        _differentiate_bill(adjoint, reading, storage, cost_an_hour[instant])
        _shift(storage, _switching_tank(reading, storage) if has_switched else -1)
        while term < len(terms.row) and terms.instant[term] == instant:
            _add_term(adjoint, reading, storage, terms, term, gradients[terms.row[term]])
            term += 1
        if instant + 1 < len(cost_an_hour):
            _take_step(storage, trace.times[instant + 1] - trace.times[instant])


@formula
def _read(trace: Trace, instant: int, reading: Reading) -> bool:
    """Fill the reading with an instant. Returns whether a link has opened or closed since the one before."""
    has_switched = False
    for node in range(len(reading.head)):
        reading.head[node] = trace.heads[instant, node]
    for link in range(len(reading.flow)):
        status = trace.statuses[instant, link]
        has_switched |= instant > 0 and (status >= _OPEN) != (reading.status[link] >= _OPEN)
        reading.flow[link] = trace.flows[instant, link]
        reading.status[link] = status
    return has_switched


@formula
def _differentiate_levels(adjoint: Adjoint, reading: Reading, storage: _Storage) -> None:
    for row in range(len(storage.tanks)):
        tank = storage.tanks[row]
        rate = 0.0
        for link in range(len(reading.start)):
            inward = (1.0 if reading.end[link] == tank else 0.0) - (reading.start[link] == tank)
            adjoint.on_flow[link] = inward / storage.areas[row]
            rate += adjoint.on_flow[link] * reading.flow[link]
        storage.rate[0, row] = rate
        differentiate(adjoint, reading, storage.rate_by_link[row], storage.rate_by_node[row])


@formula
def _differentiate_bill(adjoint: Adjoint, reading: Reading, storage: _Storage, cost_an_hour: Floats) -> None:
    rate = 0.0
    for pump in range(len(cost_an_hour)):
        link = adjoint.pumps[pump]
        cost = cost_an_hour[pump] / 3600
        by_lift = cost / max(reading.head[reading.end[link]] - reading.head[reading.start[link]], 0.1)
        adjoint.on_flow[link] = cost / max(reading.flow[link], 1e-6)
        adjoint.on_head[reading.end[link]] += by_lift
        adjoint.on_head[reading.start[link]] -= by_lift
        rate += cost
    if rate or storage.rate[1, -1]:
        differentiate(adjoint, reading, storage.rate_by_link[-1], storage.rate_by_node[-1])
    storage.rate[0, -1] = rate


@formula
def _switching_tank(reading: Reading, storage: _Storage) -> int:
    """The first tank that has just reached a level that switches a link, or -1."""
    for tank in range(len(storage.tanks)):
        speed = abs(storage.rate[1, tank])
        for head in storage.switching_heads[tank]:
            if speed > 1e-9 and abs(head - reading.head[storage.tanks[tank]]) < _EVENT_SECONDS * speed:
                return tank
    return -1


@formula
def _shift(storage: _Storage, tank: int) -> None:
    """Work out S at the instant and after it, given the tank that has set the instant off, if any."""
    before, at_instant, after = storage.levels[0], storage.levels[1], storage.levels[2]
    delay = storage.by_link[0]
    for link in range(len(delay)):
        seconds = -before[tank, link] / storage.rate[1, tank] if tank >= 0 else 0.0
        delay[link] = min(max(seconds, -_MOST_SHIFT), _MOST_SHIFT)
    for row in range(len(before)):
        for link in range(len(delay)):
            at_instant[row, link] = before[row, link] + storage.rate[1, row] * delay[link]
            after[row, link] = at_instant[row, link] - storage.rate[0, row] * delay[link]


@formula
def _add_term(
    adjoint: Adjoint, reading: Reading, storage: _Storage, terms: Terms, term: int, gradient: Floats
) -> None:
    quantity, element, weight = terms.quantity[term], terms.element[term], terms.weight[term]
    if quantity <= Quantity.LEVEL_AFTER:
        _add(gradient, weight, storage.levels[quantity, element])
        return
    levels = storage.levels[2]
    if quantity == Quantity.MARGIN:
        levels = storage.levels[1]
        differentiate_margins(
            adjoint, reading, terms.element[term : term + 1], storage.by_link, storage.by_node
        )
    else:
        link = adjoint.pumps[element]
        if quantity == Quantity.PUMP_FLOW:
            adjoint.on_flow[link] = 1.0
        else:
            adjoint.on_head[reading.end[link]] = 1.0
            adjoint.on_head[reading.start[link]] = -1.0
        differentiate(adjoint, reading, storage.by_link[0], storage.by_node[0])
    _add(gradient, weight, storage.by_link[0])
    for tank in range(len(storage.tanks)):
        _add(gradient, weight * storage.by_node[0, storage.tanks[tank]], levels[tank])


@formula
def _take_step(storage: _Storage, seconds: int) -> None:
    """Carry S to just before the next instant."""
    before, at_instant, after = storage.levels[0], storage.levels[1], storage.levels[2]
    for row in range(len(before)):
        by_node = storage.rate_by_node[row]
        # EPANET's own step overshoots between tanks that are closely joined, and its derivative with it.
        overshoot = -seconds * by_node[storage.tanks[row]] if row < len(storage.tanks) else 0.0
        step = seconds / max(overshoot, 1.0)
        for link in range(before.shape[1]):
            before[row, link] = after[row, link] + step * storage.rate_by_link[row, link]
        for tank in range(len(storage.tanks)):
            _add(before[row], step * by_node[storage.tanks[tank]], at_instant[tank])
        storage.rate[1, row] = storage.rate[0, row]


@formula
def _add(total: Floats, weight: float, values: Floats) -> None:
    for index in range(len(total) if weight else 0):
        total[index] += weight * values[index]
