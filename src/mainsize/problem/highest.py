"""The states in which pressures are highest, which are added to whatever loadings the user states.

A pipe's rating must withstand the network at rest. A maximum pressure holds at the quietest hour, and also
at rest wherever a pump sets the head. A network under gravity is not held to its maximum at rest, because a
model of steady demand may be meant never to rest; a note tells of that.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.epanet.network import Network
from mainsize.epanet.schedule import Trigger
from mainsize.epanet.start import HOUR, Conditions, stated_start
from mainsize.problem.loading import ROUNDING, Limits, Loading, unused_name
from mainsize.problem.selection import Warn
from mainsize.problem.static_heads import StaticHeads, static_heads, top_speed
from mainsize.text.clock import as_clock
from mainsize.text.messages import listing
from mainsize.text.notes import Note, NoteKind
from mainsize.text.quantities import in_units
from mainsize.text.units import DAY

_AT_REST = "at rest"
_QUIETEST = "quietest hour"

_NEARLY_FULL = 0.999
_MOST_QUIET_TIMES = 12


@dataclass(frozen=True, eq=False)
class Rest:
    """The network at rest, as a state in which ratings and maximum pressures hold."""

    name: str
    limits: Limits
    """The problem's general maximum pressures and heads, and no other limit."""
    opened: tuple[int, ...]
    """The links that some loading puts in service."""
    heads: StaticHeads
    """The heads with every pipe built that may be."""
    accepts_shortfalls: bool = False
    """Whether a maximum that the model as it stands breaks is held to what it has today."""

    def excess(self, network: Network, heads: StaticHeads) -> Floats:
        """(junctions,) m by which a pump at its shut-off head breaks each maximum; 0 where none does."""
        junctions = network.junction_count
        over = heads.head[:junctions] - self.limits.highest_heads(network)
        return np.where(heads.is_pumped[:junctions] & (over > ROUNDING), over, 0.0)


def find_rest(
    loadings: tuple[Loading, ...],
    network: Network,
    general: Limits,
    has_ratings: bool,
    accepts_shortfalls: bool,
) -> Rest | None:
    """The state of rest, if the problem has ratings or a general maximum."""
    limits = general.maxima_only()
    if not (has_ratings or np.isfinite(limits.highest_heads(network)).any()):
        return None
    opened = tuple(sorted({link for loading in loadings for link in loading.opened}))
    heads = static_heads(network, opened)
    if any(flow < 0 for loading in loadings for _, flow in loading.extra_demand):
        heads = heads._replace(is_upper_bound=False)
    return Rest(unused_name(_AT_REST, loadings), limits, opened, heads, accepts_shortfalls)


def quiet_loadings(loadings: tuple[Loading, ...], network: Network, rest: Rest) -> tuple[Loading, ...]:
    """The loadings of least demand, with full tanks and closed emitters, that could break a maximum.

    Where the state of rest is an upper bound and meets the maxima, there are none.
    """
    head = rest.heads.head[: network.junction_count]
    is_over = head > rest.limits.highest_heads(network) + ROUNDING
    if rest.heads.is_upper_bound and not (is_over & ~rest.heads.is_pumped[: len(head)]).any():
        return ()
    has_tanks = len(network.tanks) > 0
    stated = unused_name(_QUIETEST, loadings)
    quiet = Loading(
        name=stated,
        stated=stated,
        limits=rest.limits,
        floor=np.full(len(head), -np.inf),
        tank_fill=1.0 if has_tanks else None,
        has_closed_emitters=bool(network.has_emitter.any()),
        is_quiet=True,
        accepts_shortfalls=rest.accepts_shortfalls,
    )
    first, *others = _quiet_times(network)
    found = [replace(quiet, time=first)]
    found += [replace(quiet, time=time, name=f"{stated} at {as_clock(time)}") for time in others]
    switched = _switched_pumps(network, rest)
    if switched and not rest.heads.is_upper_bound:
        fill = _NEARLY_FULL if has_tanks else None
        found.append(replace(quiet, time=first, name=f"{stated}, pumps on", opened=switched, tank_fill=fill))
    return tuple(each for each in found if not any(_covers(own, each, network) for own in loadings))


def warn_of_rest(network: Network, rest: Rest, has_ratings: bool, warn: Warn) -> None:
    """Tell what the state of rest shows, and where it cannot be known."""
    junctions = network.junction_count
    pressure = rest.heads.head[:junctions] - network.elevation[:junctions]
    excess = rest.heads.head[:junctions] - rest.limits.highest_heads(network)
    over = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > ROUNDING)].tolist()
    unit = network.units.pressure

    def named(is_pumped: bool) -> str:
        chosen = [junction for junction in over if rest.heads.is_pumped[junction] == is_pumped]
        shown = [round(pressure[junction] / unit.factor, 2) * unit.factor for junction in chosen]
        names = [
            f"{network.node_ids[at]} ({in_units(value, unit)})"
            for at, value in zip(chosen, shown, strict=True)
        ]
        return listing("junction", names, most=3) if names else ""

    if names := named(is_pumped=True):
        warn(
            f"a pump at its shut-off head breaks the maximum at {names}, whatever the sizes; to hold a "
            "maximum in ordinary running only, state it under a [[loading]] and not under [limits]"
        )
    if names := named(is_pumped=False):
        warn(
            "the maximum pressures are checked at the model's least demand; with no demand at all, the "
            f"highest source would exceed them at {names}"
        )
    powered = [
        link
        for link, curve in zip(network.pumps.tolist(), network.pump_curves, strict=True)
        if not len(curve)
    ]
    if names := listing("pump", [network.link_ids[link] for link in powered]) if powered else "":
        limit = "ratings" if has_ratings else "maximum pressures"
        text = (
            f"the {limit} are checked only down to the model's least demand, since a constant power gives no "
            f"shut-off head; give {names} a head curve"
        )
        warn(Note(NoteKind.ASSUMPTION, text))


def _covers(stated: Loading, quiet: Loading, network: Network) -> bool:
    """Whether a stated loading is that very quiet one, with maxima that are at least as low."""
    is_same = (
        stated.is_ordinary
        and stated.during is None
        and (stated.time, stated.demand_multiplier, stated.opened) == (quiet.time, 1.0, quiet.opened)
        and (stated.tank_fill, stated.has_closed_emitters) == (quiet.tank_fill, quiet.has_closed_emitters)
    )
    return is_same and bool(
        (stated.limits.highest_heads(network) <= quiet.limits.highest_heads(network)).all()
    )


def _switched_pumps(network: Network, rest: Rest) -> tuple[int, ...]:
    """The pumps that ever run, if a full tank or the clock could stop any of them; otherwise none."""
    commands = network.schedule.commands
    running = tuple(
        pump
        for pump in network.pumps.tolist()
        if pump in rest.opened or top_speed(network, pump, [each for each in commands if each.link == pump])
    )
    is_switched = any(each.link in running for each in commands) or bool(set(running) & set(rest.opened))
    return running if is_switched else ()


def _quiet_times(network: Network) -> list[int]:
    """The time of least demand, and then each other at which the pressure might be higher somewhere.

    That is so where the links stand differently, a source is higher, or one of the patterns is lower.
    """
    quietest = network.demands.profile.quietest_time
    times = sorted({quietest, *_times_of_change(network)})
    periods = np.array([network.pattern_periods(time, 0)[0] for time in times])
    burdens = _burdens(network, periods)
    totals = network.demands.totals(periods)
    kept: dict[int, object] = {}
    for index in sorted(range(len(times)), key=lambda index: (times[index] != quietest, totals[index])):
        start = stated_start(network, Conditions(time=times[index], tank_fill=1.0))
        statuses = {command.link: command for command in start.commands}
        if not any(own == statuses and (burdens[at] <= burdens[index]).all() for at, own in kept.items()):
            kept[index] = statuses
    return [times[index] for index in kept][:_MOST_QUIET_TIMES]


def _times_of_change(network: Network) -> Iterator[int]:
    """Within the first day, each hour, each step of the patterns, and just after each timed control."""
    schedule = network.schedule
    _, _, step, start = network.equipment.steps
    yield from range(0, DAY, HOUR)
    if step >= HOUR // 4:
        yield from range(-start % step, DAY, step)
    for control in schedule.controls:
        if control.trigger in (Trigger.ELAPSED_TIME, Trigger.CLOCK_TIME):
            yield from (time + 1 for time in schedule.firings(control, before=DAY))


def _burdens(network: Network, periods: Ints) -> Floats:
    """(periods, quantities) numbers that each lower some pressure as they rise, or differ without order."""
    demands = network.demands
    columns = [np.zeros(len(periods))]
    for index, pattern in demands.patterns.items():
        for sign in np.unique(np.sign(demands.base[demands.pattern == index])).tolist():
            columns.append(sign * pattern[periods % len(pattern)])
    for pattern in network.equipment.head_patterns:
        columns.append(-pattern[periods % len(pattern)])
    for pump in network.equipment.pumps:
        if len(pump.speeds):
            # A faster pump raises the pressure beyond it, and lowers that before it.
            speeds = pump.speeds[periods % len(pump.speeds)]
            columns += [speeds, -speeds]
    return np.array(columns).T
