"""The facts about a model's operation that building a problem needs, and solving it does not."""

from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.network import Network
from mainsize.epanet.toolkit import Project, Time


@dataclass(frozen=True, eq=False)
class Operation:
    """A model's demand model, its time settings in seconds, and the highest heads of its sources."""

    pressure_driven: bool
    start_clock: int
    hydraulic_step: int
    rule_step: int
    takes_inflow: bool
    """Whether any junction's demand is ever negative."""
    highest_head: Floats
    """(sources,) m: the most that each reservoir or tank can reach."""


def read_operation(project: Project, network: Network) -> Operation:
    """Read the operation from the open project that `network` describes."""
    demands = network.demands
    return Operation(
        pressure_driven=bool(project.outputs("getdemandmodel", "iddd")[0]),
        start_clock=project.seconds("gettimeparam", Time.START_CLOCK),
        hydraulic_step=project.seconds("gettimeparam", Time.HYDRAULIC_STEP),
        rule_step=project.seconds("gettimeparam", Time.RULE_STEP),
        takes_inflow=bool((demands.base < 0).any())
        or any(each.min() < 0 for each in demands.patterns.values()),
        highest_head=highest_heads(network),
    )


def highest_heads(network: Network) -> Floats:
    """(sources,) m: each reservoir at the peak of its head pattern, and each tank at its highest level."""
    first, tanks = network.junction_count, network.tanks
    sources = zip(network.elevation[first:], network.equipment.head_patterns, strict=True)
    highest = np.array([(head * pattern).max() for head, pattern in sources])
    highest[tanks - first] = network.elevation[tanks] + network.tank_levels[2]
    return highest
