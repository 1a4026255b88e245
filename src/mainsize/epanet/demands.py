"""Which junctions draw water, and how much the whole network draws through its patterns."""

import math
from dataclasses import dataclass

import numpy as np

from mainsize import caps
from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.toolkit import Node, Option, Project, Time


@dataclass(frozen=True, eq=False)
class Profile:
    """The total demand through one cycle of the patterns, whatever the file's own duration.

    Inflows are left out. A cycle that is longer than a loading's time may be is cut short.
    """

    times: Ints
    """(steps,) seconds from the model's start, at which each step of the patterns begins."""
    totals: Floats
    """(steps,) m3/s."""

    @property
    def average(self) -> float:
        """The mean total demand, in m3/s."""
        return float(self.totals.mean())

    @property
    def peak_time(self) -> int:
        """The time of the first step with the greatest total demand."""
        return int(self.times[self.totals.argmax()])

    @property
    def quietest_time(self) -> int:
        """The time of the first step with the least total demand."""
        return int(self.times[self.totals.argmin()])


@dataclass(frozen=True, eq=False)
class Demands:
    """A network's base demands and their patterns, with what follows from them for each junction."""

    draws_water: Bools
    """(junctions,) whether it is a customer. One that only ever takes water in, as a well does, is not."""
    takes_inflow: Bools
    """(junctions,) whether its demand is ever negative."""
    profile: Profile
    junction: Ints
    """(demands,) of each base demand that is not zero."""
    base: Floats
    """(demands,) in the file's unit."""
    unit: float
    """m3/s for each of those, with the file's multiplier."""
    pattern: Ints
    """(demands,) its key in `patterns`."""
    patterns: dict[int, Floats]

    def in_periods(self, periods: Ints) -> Floats:
        """(periods, junctions) m3/s in these steps of the patterns, counted from the patterns' own start."""
        factors = np.zeros((max(self.patterns, default=0) + 1, len(periods)))
        for index, pattern in self.patterns.items():
            factors[index] = pattern[periods % len(pattern)]
        drawn = np.zeros((len(self.draws_water), len(periods)))
        np.add.at(drawn, self.junction, self.unit * self.base[:, None] * factors[self.pattern])
        return np.ascontiguousarray(drawn.T)

    def totals(self, periods: Ints) -> Floats:
        """(periods,) m3/s drawn by all the consumers in these steps of the patterns."""
        return self.unit * _totals(self.base, self.pattern, self.patterns, periods)


def read_demands(project: Project, junctions: int, flow_unit: float) -> Demands:
    """Read the demands from an open project."""
    node, base, used = _base_demands(project, junctions)
    patterns = {index: project.pattern(index) for index in np.unique(used).tolist()}
    least, most = np.zeros((2, len(base)))
    for index, pattern in patterns.items():
        chosen = used == index
        least[chosen], most[chosen] = np.sort(np.outer([pattern.min(), pattern.max()], base[chosen]), axis=0)
    low, high, net = (np.bincount(node, values, junctions) for values in (least, most, base))
    start = project.seconds("gettimeparam", Time.PATTERN_START)
    step = project.seconds("gettimeparam", Time.PATTERN_STEP)
    cycle = min(math.lcm(*map(len, patterns.values())), caps.SECONDS // step + 1)
    periods = start // step + np.arange(cycle)
    unit = flow_unit * project.number("getoption", Option.DEMAND_MULTIPLIER)
    return Demands(
        draws_water=(high > 0) | ((low == 0) & (net > 0)),
        takes_inflow=low < 0,
        profile=Profile((periods * step - start).clip(min=0), unit * _totals(base, used, patterns, periods)),
        junction=node,
        base=base,
        unit=unit,
        pattern=used,
        patterns=patterns,
    )


def _totals(base: Floats, used: Ints, patterns: dict[int, Floats], periods: Ints) -> Floats:
    """(periods,) the sum of the demands that are positive in each of these steps, in the file's unit."""
    total = np.zeros(len(periods))
    for index, pattern in patterns.items():
        own = base[used == index]
        factor = pattern[periods % len(pattern)]
        total += np.maximum(factor * own.clip(min=0).sum(), factor * own.clip(max=0).sum())
    return total


def _base_demands(project: Project, junctions: int) -> tuple[Ints, Floats, Ints]:
    """The junction, the flow in the file's unit and the pattern of each base demand that is not zero."""
    counts = project.of_each("getnumdemands", range(1, junctions + 1))[:, 0]
    first = np.c_[
        np.arange(junctions),
        project.node_values(Node.BASE_DEMAND)[:junctions],
        project.node_values(Node.PATTERN)[:junctions],
    ]
    others = [
        (
            node - 1,
            project.number("getbasedemand", node, demand),
            project.integer("getdemandpattern", node, demand),
        )
        for node in (np.flatnonzero(counts > 1) + 1).tolist()
        for demand in range(1, counts[node - 1] + 1)
    ]
    entries = np.vstack([first[counts == 1], np.array(others).reshape(-1, 3)])
    node, base, pattern = entries[entries[:, 1] != 0].T
    default = project.number("getoption", Option.DEFAULT_PATTERN)
    return node.astype(np.int64), base, np.where(pattern > 0, pattern, default).astype(np.int64)
