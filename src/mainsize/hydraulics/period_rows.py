"""Linearising the limits and the energy of a period, through the levels of its tanks.

S, the change in each tank's level with each link's log resistance, is carried through EPANET's own steps.
With v the rates at which the levels rise, a step of dt adds

    dt (dv/dlog r + dv/dlevel S)

When a tank reaches a level that switches a link, that moment moves by T = -S / v of that tank, and S gains
(v before - v after) T. So a tank that fills forgets its past. A limit's gradient is that of its worst
instant, plus the effect of the levels through S. Tanks' reserves and refilling are numbered after `margins`.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.epanet.network import Network
from mainsize.epanet.schedule import Trigger
from mainsize.epanet.state import State
from mainsize.hydraulics.epanet_period import Trace
from mainsize.hydraulics.margins import Reading
from mainsize.hydraulics.period import PeriodLog
from mainsize.hydraulics.rows import RowFinder
from mainsize.hydraulics.sensitivity import Adjoint, differentiate, linearise
from mainsize.hydraulics.sweep import LIMITS_PER_LOADING, Rows, Sweep
from mainsize.kernels import Specialised, kernel

_EVENT_SECONDS = 2.0  # EPANET stops within a second of a level that switches a link
_MOST_SHIFT = 48 * 3600.0  # s for a doubled resistance; beyond it, the tank barely reaches the level at all


@dataclass(frozen=True, eq=False)
class Period:
    """A period as it was solved."""

    log: PeriodLog
    trace: Trace
    """With whole states."""

    def states(self, junctions: int) -> list[State]:
        """One for each instant."""
        trace = self.trace
        emitted = trace.outflows[:, :junctions] if len(trace.outflows) else np.zeros((len(trace.heads), 0))
        return [
            State(
                trace.heads[i],
                trace.flows[i],
                trace.statuses[i].astype(np.int64),
                trace.speeds[i],
                emitted[i],
            )
            for i in range(len(self.log.times))
        ]


def period_rows(
    finder: RowFinder,
    sweep: Sweep,
    loading: int,
    reading: Reading,
    period: Period,
    first: Floats | None = None,
) -> Rows:
    """The rows of one period. `reading` must have its design, and is written over.

    `first` is S at the beginning, if the period begins during another.
    """
    network, log = finder.problem.network, period.log
    limits = finder.choose(sweep, loading, reading, period.trace.margin)
    weight = finder.problem.loadings[loading].energy_weight
    tanks, links = len(network.tanks), len(network.link_ids)
    gradient, reserve = np.zeros((len(limits), links)), np.zeros((tanks, links))
    lowest_at = np.argmin(log.levels, axis=0)
    for index, at_instant, carried in _carry(finder, reading, period, bool(weight), first):  # noqa: B007
        if len(due := np.flatnonzero(period.trace.worst[limits] == index)):
            direct, by_node = finder.gradients(reading, limits[due])
            gradient[due] = direct + by_node[:, network.tanks] @ at_instant[:-1]
        reserve[lowest_at == index] = at_instant[:-1][lowest_at == index]
    tank_margin = log.tank_margins.ravel()
    limited = np.flatnonzero(tank_margin < np.inf)
    numbers = np.concatenate([limits, len(reading.margin) + limited]).astype(np.int64)
    margins = np.concatenate([period.trace.margin[limits], tank_margin[limited]])
    gradients = np.vstack([gradient, np.vstack([reserve, carried[:-1]])[limited]])
    rows = Rows.of(loading * LIMITS_PER_LOADING + numbers, margins, gradients)
    if weight > 0:
        return Rows.joined([rows, Rows.of_energy(loading, weight * log.bill, weight * carried[-1])])
    return rows


def level_gradients(finder: RowFinder, reading: Reading, period: Period, hours: range) -> dict[int, Floats]:
    """S at each of these times, of shape (tanks, links). `reading` is as for `period_rows`."""
    times = period.log.times
    instants = (np.searchsorted(times, hours, side="right") - 1).tolist()
    wanted = set(instants)
    steps = _carry(finder, reading, period, False, None)
    found = {index: carried[:-1] for index, _, carried in steps if index in wanted}
    return {hour: found[index] for hour, index in zip(hours, instants, strict=True)}


def _carry(
    finder: RowFinder, reading: Reading, period: Period, prices_energy: bool, first: Floats | None
) -> Iterator[tuple[int, Floats, Floats]]:
    """Linearise each instant in turn, and yield its index with S in two forms.

    The first form follows the instant, if a level sets that off and so moves it. The second is at a fixed
    time just after. The last row of each is for the bill, which grows like the level of one more tank.
    """
    network, log = finder.problem.network, period.log
    states = period.states(network.junction_count)
    carried = np.zeros((len(network.tanks) + 1, len(network.link_ids)))
    if first is not None:
        carried[:-1] = first
    rate_before = np.zeros(len(carried))
    switching_levels = _switching_levels(network)
    for index, state in enumerate(states):
        reading.head[:], reading.flow[:], reading.status[:] = state.head, state.flow, state.status
        linearise(finder.adjoint, network, reading, state)
        cost_an_hour = log.powers[index] * log.prices[index] * prices_energy
        rate, by_link, by_level = _rates(finder, reading, state, cost_an_hour)
        at_instant = carried
        if index and (state.is_open != states[index - 1].is_open).any():
            shift = _shift(log.levels[index], switching_levels, carried, rate_before)
            at_instant = carried + np.outer(rate_before, shift)
            carried = at_instant - np.outer(rate, shift)
        yield index, at_instant, carried
        if index + 1 < len(states):
            step = log.times[index + 1] - log.times[index]
            # EPANET's own step overshoots between tanks that are closely joined, and its derivative with it.
            excess = np.maximum(-step * np.diag(by_level) - 1.0, 0.0)
            carried = carried + step * (by_link + by_level @ at_instant) / (1.0 + excess[:, None])
        rate_before = rate


def _rates(
    finder: RowFinder, reading: Reading, state: State, cost_an_hour: Floats
) -> tuple[Floats, Floats, Floats]:
    """How fast each level and the bill rise, and the gradients of that by link and by level."""
    network, adjoint = finder.problem.network, finder.adjoint
    tanks, pumps = network.tanks, network.pumps
    rate = np.zeros(len(tanks) + 1)
    by_link, by_node = np.zeros((len(rate), len(state.flow))), np.zeros((len(rate), len(state.head)))
    _differentiate_levels(adjoint, reading, tanks, network.tank_areas, rate, by_link, by_node)
    if cost_an_hour.any():
        cost, lift = cost_an_hour / 3600, state.head[network.end[pumps]] - state.head[network.start[pumps]]
        adjoint.on_flow[pumps] = cost / np.maximum(state.flow[pumps], 1e-6)
        for ends, side in ((network.end, 1.0), (network.start, -1.0)):
            np.add.at(adjoint.on_head, ends[pumps], side * cost / np.maximum(lift, 0.1))
        rate[-1] = cost.sum()
        differentiate(adjoint, reading, by_link[-1], by_node[-1])
    return rate, by_link, np.c_[by_node[:, tanks], np.zeros(len(rate))]


@Specialised
@kernel
def _differentiate_levels(
    adjoint: Adjoint,
    reading: Reading,
    tanks: Ints,
    areas: Floats,
    rate: Floats,
    by_link: Floats,
    by_node: Floats,
) -> None:
    for row in range(len(tanks)):
        for link in range(len(reading.start)):
            inward = (1.0 if reading.end[link] == tanks[row] else 0.0) - (reading.start[link] == tanks[row])
            adjoint.on_flow[link] = inward / areas[row]
            rate[row] += adjoint.on_flow[link] * reading.flow[link]
        differentiate(adjoint, reading, by_link[row], by_node[row])


def _switching_levels(network: Network) -> list[Floats]:
    on_level = [control for control in network.schedule.controls if control.trigger is Trigger.TANK_LEVEL]
    metres = network.units.length.factor
    return [
        np.array([lowest, highest, *(control.value * metres for control in on_level if control.node == tank)])
        for tank, (_, lowest, highest) in zip(
            network.tanks.tolist(), network.tank_levels.T.tolist(), strict=True
        )
    ]


def _shift(levels: Floats, switching_levels: list[Floats], carried: Floats, rate: Floats) -> Floats:
    """(links,) T, if a tank has just reached a level that switches a link; otherwise zeros."""
    for tank, own in enumerate(switching_levels):
        if abs(rate[tank]) > 1e-9 and np.abs(own - levels[tank]).min() < _EVENT_SECONDS * abs(rate[tank]):
            return np.asarray(np.clip(-carried[tank] / rate[tank], -_MOST_SHIFT, _MOST_SHIFT))
    return np.zeros(carried.shape[1])
