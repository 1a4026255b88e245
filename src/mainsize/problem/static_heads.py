"""The highest head that each junction can have when no water flows.

Every outlet is closed, every reservoir and tank is at its highest with its inlet shut, and every pump that
ever runs is at its shut-off head. With no flow the sizes do not matter, so nothing needs to be solved: heads
spread from the sources through whatever could be open. EPANET cannot balance such a state reliably.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Floats
from mainsize.epanet.network import LinkKind, Network
from mainsize.epanet.operation import highest_heads
from mainsize.epanet.rules import Command
from mainsize.epanet.state import Status
from mainsize.epanet.supply import pieces
from mainsize.epanet.switches import in_service

_SHUTOFF_RATIO = 1.33334  # EPANET's, to the head of a pump curve's only point
_LOSSLESS = (LinkKind.PIPE, LinkKind.FCV, LinkKind.TCV, LinkKind.GPV, LinkKind.PCV)


class StaticHeads(NamedTuple):
    """A network at rest."""

    head: Floats
    """(nodes,) m; -inf for a junction that no source reaches."""
    is_pumped: Bools
    """(nodes,) whether that head comes from a pump, and is above what gravity alone would give."""
    is_upper_bound: bool
    """Whether no flow can give a higher head. A well, or a pump that has no shut-off head here, can."""

    def in_pipes(self, network: Network) -> Floats:
        """(links,) m: the higher of the pressures at each link's two ends."""
        ends = np.array([network.start, network.end])
        head = self.head[ends]
        # A tank's inlet is shut, so the pipe that leads to it has the head of its other end.
        at_tank = np.isin(ends, network.tanks)
        head = np.where(at_tank, head.max(axis=0), head)
        return np.asarray((head - network.elevation[ends]).max(axis=0))


class _Passage(NamedTuple):
    """A way from one zone to the next, which turns a head h into min(h - drop, ceiling)."""

    zone: int
    drop: float = 0.0
    ceiling: float = math.inf


class _Pump(NamedTuple):
    inlet: int
    outlet: int
    shutoff: float


def static_heads(network: Network, opened: Collection[int], is_built: Bools | None = None) -> StaticHeads:
    """Find the heads at rest. `opened` are the links that some loading puts in service.

    `is_built` is false for each link that a design leaves out. By default every link is there.
    """
    return _Zones(network, opened, np.ones_like(network.is_open) if is_built is None else is_built).at_rest()


class _Zones:
    """The parts of a network that always share one head at rest, and the ways between them."""

    def __init__(self, network: Network, opened: Collection[int], is_built: Bools) -> None:
        self._network = network
        self._commands: dict[int, list[Command]] = defaultdict(list)
        for command in (*network.schedule.commands, *(in_service(network, link) for link in opened)):
            self._commands[command.link].append(command)
        is_plain = is_built & network.is_open & np.isin(network.link_kind, _LOSSLESS)
        is_plain[list(self._commands)] = False
        is_plain &= np.maximum(network.start, network.end) < network.junction_count
        self._zone = pieces(network, is_plain)
        self._passages: dict[int, list[_Passage]] = defaultdict(list)
        self._pumps: list[_Pump] = []
        self._is_upper_bound = not network.demands.takes_inflow.any()
        for link in np.flatnonzero(is_built & ~is_plain).tolist():
            if network.link_kind[link] == LinkKind.PUMP:
                self._add_pump(link)
            elif network.is_open[link] or any(each.is_open is not False for each in self._commands[link]):
                self._add_passages(link)

    def at_rest(self) -> StaticHeads:
        """Spread the sources' heads, and then those of the pumps."""
        first = self._network.junction_count
        by_gravity = self._spread(dict(enumerate(highest_heads(self._network).tolist(), first)), set())
        highest = dict(by_gravity)
        self._run_pumps(by_gravity, set(), highest, {})
        head, gravity = (
            np.array([heads.get(zone, -math.inf) for zone in self._zone.tolist()])
            for heads in (highest, by_gravity)
        )
        return StaticHeads(head, head > gravity, self._is_upper_bound)

    def _run_pumps(
        self, heads: dict[int, float], behind: set[int], highest: dict[int, float], best: dict[_Pump, float]
    ) -> None:
        """Lift these heads by each pump that they reach, and go on from there, raising `highest`.

        Water does not return to a zone that it was pumped from, which is one of those `behind`. Otherwise a
        pump with a bypass would lift its own inlet without end.
        """
        for pump in self._pumps:
            lifted = heads.get(pump.inlet, -math.inf) + pump.shutoff
            if pump.outlet in behind or lifted <= best.get(pump, -math.inf):
                continue
            best[pump] = lifted
            reached = self._spread({pump.outlet: lifted}, behind | {pump.inlet})
            for zone, head in reached.items():
                highest[zone] = max(head, highest.get(zone, -math.inf))
            self._run_pumps(reached, behind | {pump.inlet}, highest, best)

    def _spread(self, first: dict[int, float], barred: set[int]) -> dict[int, float]:
        """The highest head that each zone can get from these, with no pump running."""
        heads = dict(first)
        waiting = list(first)
        while waiting:
            zone = waiting.pop()
            for passage in self._passages[zone]:
                head = min(heads[zone] - passage.drop, passage.ceiling)
                if passage.zone not in barred and head > heads.get(passage.zone, -math.inf):
                    heads[passage.zone] = head
                    waiting.append(passage.zone)
        return heads

    def _join(self, start: int, end: int, drop: float = 0.0, ceiling: float = math.inf) -> None:
        if end < self._network.junction_count:
            self._passages[int(self._zone[start])].append(_Passage(int(self._zone[end]), drop, ceiling))

    def _add_passages(self, link: int) -> None:
        network = self._network
        kind = network.link_kind[link]
        start, end = int(network.start[link]), int(network.end[link])
        commands = self._commands[link]
        status = network.equipment.status[link]
        is_ever_held_open = status == Status.OPEN or any(command.is_open for command in commands)
        if kind == LinkKind.CHECK_VALVE:
            self._join(start, end)
        elif kind in _LOSSLESS or is_ever_held_open:
            self._join(start, end)
            self._join(end, start)
        elif kind == LinkKind.PRV:
            settings = [command.setting for command in commands if command.is_open is None]
            settings += [network.equipment.setting[link]] if status == Status.ACTIVE else []
            self._join(
                start, end, ceiling=network.elevation[end] + max(settings) * network.units.pressure.factor
            )
        elif kind == LinkKind.PSV:
            self._join(start, end)
        else:
            # EPANET's pressure breaker holds its drop whichever way the water flows, and so can add head.
            self._join(
                start,
                end,
                drop=0.0 if commands else network.equipment.setting[link] * network.units.pressure.factor,
            )
            self._join(end, start)
            self._is_upper_bound = False

    def _add_pump(self, link: int) -> None:
        network = self._network
        speed = top_speed(network, link, self._commands[link])
        if not speed:
            return
        start, end = int(network.start[link]), int(network.end[link])
        self._join(start, end)
        curve = network.pump_curves[int(np.searchsorted(network.pumps, link))]
        inlet, outlet = int(self._zone[start]), int(self._zone[end])
        if not len(curve) or inlet == outlet:
            # A pump of constant power has no shut-off head, and one in an open loop never reaches its own.
            self._is_upper_bound = False
        elif end < network.junction_count:
            self._pumps.append(_Pump(inlet, outlet, speed**2 * _shutoff_head(curve)))


def top_speed(network: Network, pump: int, commands: Collection[Command]) -> float:
    """The highest speed that a pump's status, its pattern or these commands give it; 0 if it never runs."""
    speeds = [each.setting if each.is_open is None else float(each.is_open) for each in commands]
    pattern = network.equipment.pumps[int(np.searchsorted(network.pumps, pump))].speeds
    if len(pattern):
        speeds.append(pattern.max())
    elif network.is_open[pump]:
        speeds.append(network.equipment.setting[pump])
    return float(max(speeds, default=0.0))


def _shutoff_head(curve: Floats) -> float:
    """The head at no flow. A curve that begins at some flow has its first segment drawn back to none."""
    if len(curve) == 1:
        return float(_SHUTOFF_RATIO * curve[0, 1])
    (flow, head), (next_flow, next_head) = curve[:2].tolist()
    return float(head + flow * (head - next_head) / (next_flow - flow))
