"""Which junctions draw water, and when a network draws most."""

from dataclasses import dataclass

import numpy as np

from mainsize import caps
from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.toolkit import Option, Project, Time


@dataclass(frozen=True, eq=False)
class Demands:
    """What the base demands and their patterns add up to."""

    draws_water: Bools
    """(junctions,) whether it is a customer. One that only ever takes water in, as a well does, is not."""
    takes_inflow: Bools
    """(junctions,) whether its demand is ever negative."""
    peak_time: int
    """Seconds from the start to the greatest total demand within the file's own duration."""
    junction: Ints
    """(demands,) of each base demand that is not zero."""
    base: Floats
    """(demands,) m3/s, with the file's multiplier."""
    pattern: Ints
    """(demands,) its key in `patterns`."""
    patterns: dict[int, Floats]

    def in_periods(self, periods: Ints) -> Floats:
        """(periods, junctions) m3/s in these steps of the patterns, counted from the patterns' own start."""
        factors = np.zeros((max(self.patterns, default=0) + 1, len(periods)))
        for index, pattern in self.patterns.items():
            factors[index] = pattern[periods % len(pattern)]
        drawn = np.zeros((len(self.draws_water), len(periods)))
        np.add.at(drawn, self.junction, self.base[:, None] * factors[self.pattern])
        return np.ascontiguousarray(drawn.T)


def read_demands(project: Project, junctions: int, flow_unit: float) -> Demands:
    """Read them from an open project."""
    default = round(project.number("getoption", Option.DEFAULT_PATTERN))
    entries = [
        (node - 1, own, project.integer("getdemandpattern", node, demand) or default)
        for node in range(1, junctions + 1)
        for demand in range(1, project.integer("getnumdemands", node) + 1)
        if (own := project.number("getbasedemand", node, demand))
    ]
    node, base, used = np.array(entries).reshape(-1, 3).T
    start, step, duration = (
        project.seconds("gettimeparam", what)
        for what in (Time.PATTERN_START, Time.PATTERN_STEP, Time.DURATION)
    )
    periods = np.arange(start // step, (start + min(duration, caps.SECONDS)) // step + 1)
    total, (least, most) = np.zeros(len(periods)), np.zeros((2, len(base)))
    patterns = {index: project.pattern(index) for index in np.unique(used).astype(int).tolist()}
    for index, pattern in patterns.items():
        chosen = used == index
        least[chosen], most[chosen] = np.sort(np.outer([pattern.min(), pattern.max()], base[chosen]), axis=0)
        factor = pattern[periods % len(pattern)]
        total += np.maximum(factor * base[chosen].clip(min=0).sum(), factor * base[chosen].clip(max=0).sum())
    low, high, net = (np.bincount(node.astype(int), values, junctions) for values in (least, most, base))
    peak = int(periods[total.argmax()])
    return Demands(
        draws_water=(high > 0) | ((low == 0) & (net > 0)),
        takes_inflow=low < 0,
        peak_time=max(peak * step - start, 0),
        junction=node.astype(np.int64),
        base=base * flow_unit * project.number("getoption", Option.DEMAND_MULTIPLIER),
        pattern=used.astype(np.int64),
        patterns=patterns,
    )
