"""How a model is operated: the part of its file that `Network` leaves to EPANET.

It is read through the toolkit and kept in SI, so two files can be compared however each was written.
"""

import ctypes
from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.network import LinkKind, Network, NodeKind
from mainsize.epanet.power_pumps import KILOWATTS_IN_A_HORSEPOWER
from mainsize.epanet.toolkit import Count, Link, Node, Option, Project, Time

_PRESSURE_VALVES = (LinkKind.PRV, LinkKind.PSV, LinkKind.PBV)


@dataclass(frozen=True, eq=False)
class Operation:
    """Times are in seconds. A pattern is summed up by two numbers: see `_pattern_summaries`."""

    pressure_driven: bool
    start_clock: int
    hydraulic_step: int
    rule_step: int
    demand: Floats
    """(junctions, 2) m3/s: base demands times the multiplier and their patterns' summaries."""
    takes_inflow: bool
    """Whether any junction's demand is ever negative."""
    emitter: Floats
    """(junctions,) m3/s at one unit of the file's pressure."""
    highest_head: Floats
    """(sources,) m: the most that each reservoir or tank can reach."""
    source_data: Floats
    """(sources, 4) a tank's three levels and volume, or a reservoir's pattern summary."""
    link_data: Floats
    """(links, 6) a valve's setting; a pump's speed, power, mean curve point and pattern summary."""


def read_operation(project: Project, network: Network) -> Operation:
    """Read it from the open project that `network` describes."""
    patterns = _patterns(project)
    summaries = _pattern_summaries(project, patterns)
    junctions = network.junction_count
    demand, takes_inflow = _demands(project, network, patterns, summaries)
    sources = [_source(project, network, node, patterns, summaries) for node in _sources(network)]
    link_data = np.zeros((len(network.link_ids), 6))
    for link in np.flatnonzero(~network.is_pipe).tolist():
        link_data[link] = _pump_or_valve(project, network, link, summaries)
    return Operation(
        pressure_driven=_is_pressure_driven(project),
        start_clock=project.seconds("gettimeparam", Time.START_CLOCK),
        hydraulic_step=project.seconds("gettimeparam", Time.HYDRAULIC_STEP),
        rule_step=project.seconds("gettimeparam", Time.RULE_STEP),
        demand=demand,
        takes_inflow=takes_inflow,
        emitter=project.node_values(Node.EMITTER)[:junctions] * network.units.flow.factor,
        highest_head=np.array([head for head, _ in sources]),
        source_data=np.array([data for _, data in sources]),
        link_data=link_data,
    )


def _sources(network: Network) -> range:
    return range(network.junction_count, len(network.node_ids))


def _is_pressure_driven(project: Project) -> bool:
    model, unused = ctypes.c_int(), ctypes.byref(ctypes.c_double())
    project.call("getdemandmodel", ctypes.byref(model), unused, unused, unused)
    return bool(model.value)


def _patterns(project: Project) -> list[Floats]:
    """Every pattern's multipliers, by EPANET's index; 0 is no pattern."""
    patterns = [np.ones(1)]
    for pattern in range(1, project.integer("getcount", Count.PATTERNS) + 1):
        periods = range(1, project.integer("getpatternlen", pattern) + 1)
        patterns.append(np.array([project.number("getpatternvalue", pattern, period) for period in periods]))
    return patterns


def _pattern_summaries(project: Project, patterns: list[Floats]) -> Floats:
    """(patterns, 2) the multiplier at the start, and a mean that weighs later periods more."""
    start = project.seconds("gettimeparam", Time.PATTERN_START)
    first = start // project.seconds("gettimeparam", Time.PATTERN_STEP)
    rolled = [np.roll(pattern, -(first % len(pattern))) for pattern in patterns]
    return np.array([(p[0], np.average(p, weights=np.arange(1, len(p) + 1))) for p in rolled])


def _demands(
    project: Project, network: Network, patterns: list[Floats], summaries: Floats
) -> tuple[Floats, bool]:
    default = round(project.number("getoption", Option.DEFAULT_PATTERN))
    entries = [
        (
            node - 1,
            project.number("getbasedemand", node, demand),
            project.integer("getdemandpattern", node, demand) or default,
        )
        for node in (np.flatnonzero(network.has_demand) + 1).tolist()
        for demand in range(1, project.integer("getnumdemands", node) + 1)
    ]
    nodes, bases, used = np.array(entries).reshape(-1, 3).T
    total = np.zeros((network.junction_count, 2))
    np.add.at(total, nodes.astype(int), bases[:, None] * summaries[used.astype(int)])
    total *= project.number("getoption", Option.DEMAND_MULTIPLIER) * network.units.flow.factor
    reverses = any(patterns[int(pattern)].min() < 0 for pattern in np.unique(used))
    return total, bool(reverses or (bases < 0).any())


def _source(
    project: Project, network: Network, node: int, patterns: list[Floats], summaries: Floats
) -> tuple[float, list[float]]:
    def value(what: int) -> float:
        return project.number("getnodevalue", node + 1, what)

    elevation, length = network.elevation[node], network.units.length.factor
    if network.node_kind[node] == NodeKind.TANK:
        levels = [value(what) * length for what in (Node.INITIAL_LEVEL, Node.MIN_LEVEL, Node.MAX_LEVEL)]
        return elevation + levels[-1], [*levels, value(Node.MAX_VOLUME) * length**3]
    pattern = round(value(Node.PATTERN))
    return (elevation * patterns[pattern]).max(), [*summaries[pattern], 0.0, 0.0]


def _pump_or_valve(project: Project, network: Network, link: int, summaries: Floats) -> list[float]:
    def value(what: int) -> float:
        return project.number("getlinkvalue", link + 1, what)

    units, kind = network.units, network.link_kind[link]
    setting = value(Link.INITIAL_SETTING)
    if kind == LinkKind.PUMP:
        power = value(Link.PUMP_POWER) * (1.0 if units.length.label == "m" else KILOWATTS_IN_A_HORSEPOWER)
        point = _mean_point(project, network, round(value(Link.PUMP_CURVE)))
        return [setting, power, *point, *summaries[round(value(Link.PATTERN))]]
    if kind == LinkKind.GPV:
        return [0.0, 0.0, *_mean_point(project, network, round(setting)), 0.0, 0.0]
    if kind in _PRESSURE_VALVES:
        setting *= units.pressure.factor
    elif kind == LinkKind.FCV:
        setting *= units.flow.factor
    return [setting, value(Link.INITIAL_STATUS), 0.0, 0.0, 0.0, 0.0]


def _mean_point(project: Project, network: Network, curve: int) -> tuple[float, float]:
    """The mean flow and head of a curve's points."""
    count = project.integer("getcurvelen", curve) if curve else 0
    flow, head, total = ctypes.c_double(), ctypes.c_double(), np.zeros(2)
    for point in range(1, count + 1):
        project.call("getcurvevalue", curve, point, ctypes.byref(flow), ctypes.byref(head))
        total += (flow.value / count, head.value / count)
    return total[0] * network.units.flow.factor, total[1] * network.units.length.factor
