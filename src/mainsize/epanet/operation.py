"""How a model is operated: what a problem needs of the part that `Network` leaves to EPANET."""

import ctypes
from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.network import Network, NodeKind
from mainsize.epanet.toolkit import Count, Node, Project, Time


@dataclass(frozen=True, eq=False)
class Operation:
    """Times are in seconds."""

    pressure_driven: bool
    start_clock: int
    hydraulic_step: int
    rule_step: int
    takes_inflow: bool
    """Whether any junction's demand is ever negative."""
    highest_head: Floats
    """(sources,) m: the most that each reservoir or tank can reach."""


def read_operation(project: Project, network: Network) -> Operation:
    """Read it from the open project that `network` describes."""
    patterns, demands = read_patterns(project), network.demands
    sources = range(network.junction_count, len(network.node_ids))
    return Operation(
        pressure_driven=_is_pressure_driven(project),
        start_clock=project.seconds("gettimeparam", Time.START_CLOCK),
        hydraulic_step=project.seconds("gettimeparam", Time.HYDRAULIC_STEP),
        rule_step=project.seconds("gettimeparam", Time.RULE_STEP),
        takes_inflow=bool((demands.base < 0).any())
        or any(each.min() < 0 for each in demands.patterns.values()),
        highest_head=np.array([_highest_head(project, network, node, patterns) for node in sources]),
    )


def read_patterns(project: Project) -> list[Floats]:
    """Every pattern's multipliers, by EPANET's index; 0 is no pattern."""
    patterns = [np.ones(1)]
    for pattern in range(1, project.integer("getcount", Count.PATTERNS) + 1):
        periods = range(1, project.integer("getpatternlen", pattern) + 1)
        patterns.append(np.array([project.number("getpatternvalue", pattern, period) for period in periods]))
    return patterns


def _is_pressure_driven(project: Project) -> bool:
    model, unused = ctypes.c_int(), ctypes.byref(ctypes.c_double())
    project.call("getdemandmodel", ctypes.byref(model), unused, unused, unused)
    return bool(model.value)


def _highest_head(project: Project, network: Network, node: int, patterns: list[Floats]) -> float:
    elevation = float(network.elevation[node])
    if network.node_kind[node] == NodeKind.TANK:
        return (
            elevation + project.number("getnodevalue", node + 1, Node.MAX_LEVEL) * network.units.length.factor
        )
    return float((elevation * patterns[round(project.number("getnodevalue", node + 1, Node.PATTERN))]).max())
