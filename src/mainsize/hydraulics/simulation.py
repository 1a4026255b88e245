"""A network open in EPANET, to which loadings are applied in turn."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.network import Network, NodeKind
from mainsize.epanet.toolkit import (
    FIRST_ERROR,
    RESET_FLOWS,
    Link,
    Node,
    Option,
    Project,
    Statistic,
    Time,
    library,
)
from mainsize.hydraulics.state import State
from mainsize.problem.loading import Loading
from mainsize.text.units import DAY

BALANCED = 1e-3
"""The largest relative error of a solution."""

_TIGHT_ACCURACY, _ROUGHEST_ACCURACY = 1e-7, 1e-2
_LEAST_TRIALS, _MOST_TRIALS, _TIGHT_TRIALS = 100, 500, 20
_MOST_INSTANTS = 20_000  # in one period: more means controls that chatter, a second at a time
_DEMAND_DRIVEN = 0
_CONSTANT_PATTERN = b"~mainsize-constant~"
_LEVEL_TOLERANCE = 1e-3  # more than EPANET's, in metres or feet


@dataclass(frozen=True, eq=False)
class Boundary:
    """What a loading imposes at its first instant, whatever the design."""

    demand: Floats
    """(junctions,) m3/s."""
    source_head: Floats
    """(sources,) m."""


class Simulation:
    """Always demand-driven. Nothing carries over from one solve to the next. For one thread at a time."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.project = project = Project(network.text)
        project.call("setdemandmodel", _DEMAND_DRIVEN, 0.0, 0.1, 0.5)
        project.call("setoption", Option.UNBALANCED, 0.0)
        # Without a pattern of its own, an extra demand would follow the default one.
        project.call("addpattern", _CONSTANT_PATTERN)
        self._multiplier = project.number("getoption", Option.DEMAND_MULTIPLIER)
        self._pattern_start = project.seconds("gettimeparam", Time.PATTERN_START)
        self._start_clock = project.seconds("gettimeparam", Time.START_CLOCK)
        self._accuracy = min(project.number("getoption", Option.ACCURACY), _ROUGHEST_ACCURACY)
        self._trials = float(np.clip(project.number("getoption", Option.TRIALS), _LEAST_TRIALS, _MOST_TRIALS))
        self._convergence: tuple[float, float] | None = None
        self._clock = ctypes.c_long()

    def close(self) -> None:
        """Release EPANET's memory."""
        self.project.close()

    @contextmanager
    def under(self, loading: Loading) -> Iterator[None]:
        """Apply a loading, whose indices are this network's, and take it away again."""
        project = self.project
        # The multiplier scales extra demands too, so it must stay divisible.
        multiplier = max(self._multiplier * loading.demand_multiplier, 1e-12)
        project.call("setoption", Option.DEMAND_MULTIPLIER, multiplier)
        for what, seconds in (
            (Time.DURATION, loading.duration),
            (Time.PATTERN_START, self._pattern_start + loading.time),
            (Time.START_CLOCK, (self._start_clock + loading.time) % DAY),
        ):
            project.call("settimeparam", what, ctypes.c_long(seconds))
        for junction, flow in loading.extra_demand:
            base = float(flow / self.network.units.flow.factor / multiplier)
            project.call("adddemand", int(junction) + 1, base, _CONSTANT_PATTERN, b"")
        links = {int(link) + 1 for link in loading.closed}
        statuses = {link: project.number("getlinkvalue", link, Link.INITIAL_STATUS) for link in links}
        for link in links:
            project.call("setlinkvalue", link, Link.INITIAL_STATUS, 0.0)
        try:
            yield
        finally:
            for link, status in statuses.items():
                self._restore_status(link, status)
            for junction, _ in loading.extra_demand:
                node = int(junction) + 1
                project.call("deletedemand", node, project.integer("getnumdemands", node))

    def _restore_status(self, link: int, status: float) -> None:
        if status <= 1:
            self.project.call("setlinkvalue", link, Link.INITIAL_STATUS, status)
        else:  # a valve becomes active again only by being given its setting
            setting = self.project.number("getlinkvalue", link, Link.INITIAL_SETTING)
            self.project.call("setlinkvalue", link, Link.INITIAL_SETTING, setting)

    def start(self) -> None:
        """Return to the loading's first instant, and forget the last flows."""
        library().EN_initH(self.project.handle, RESET_FLOWS)

    def loosen(self) -> float:
        """Have EPANET solve to the file's own accuracy. Returns the largest error of such a solution."""
        self._converge_to(self._accuracy, self._trials)
        return max(self._accuracy, BALANCED)

    def solve(self) -> bool:
        """Solve the current instant to `BALANCED`, or the file's accuracy if finer. Says if it balanced."""
        return self._iterate(min(self._accuracy, BALANCED), self._trials)

    def tighten(self) -> bool:
        """Carry a solve on to tight accuracy, or as near as rounding lets a network with tiny losses come."""
        return self._iterate(_TIGHT_ACCURACY, _TIGHT_TRIALS)

    def _iterate(self, accuracy: float, trials: float) -> bool:
        self._converge_to(accuracy, trials)
        if library().EN_runH(self.project.handle, ctypes.byref(self._clock)) >= FIRST_ERROR:
            return False
        # One warning hides another, so the code alone does not tell.
        return self.project.number("getstatistic", Statistic.RELATIVE_ERROR) <= BALANCED

    def _converge_to(self, accuracy: float, trials: float) -> None:
        if self._convergence != (accuracy, trials):
            self._convergence = accuracy, trials
            self.project.call("setoption", Option.ACCURACY, accuracy)
            self.project.call("setoption", Option.TRIALS, float(trials))

    def instants(self) -> Iterator[bool]:
        """Solve each instant of the loading tightly, and say if it balanced. The first failure ends it."""
        self.start()
        for _ in range(_MOST_INSTANTS):
            is_balanced = self.solve() and self.tighten()
            yield is_balanced
            if not is_balanced or self.project.seconds("nextH") <= 0:
                return
        yield False

    def state(self) -> State:
        """The instant last solved."""
        project, units = self.project, self.network.units
        return State(
            head=project.node_values(Node.HEAD) * units.length.factor,
            flow=project.link_values(Link.FLOW) * units.flow.factor,
            is_open=project.link_values(Link.STATUS) > 0,
        )

    def demand(self) -> Floats:
        """(junctions,) m3/s drawn by consumers at the instant last solved."""
        demand = self.project.node_values(Node.FULL_DEMAND)[: self.network.junction_count]
        return demand * self.network.units.flow.factor

    def boundary(self, loading: Loading) -> Boundary:
        """Read a loading's demands and source heads from EPANET, which knows its own rules for patterns."""
        with self.under(replace(loading, closed=())):
            self.start()
            self.solve()
            return Boundary(self.demand(), self.state().head[self.network.junction_count :])

    def has_tank_at_limit(self) -> bool:
        """Whether a tank starts full or empty, so that EPANET may shut its pipes."""
        tanks = self.network.node_kind == NodeKind.TANK
        level, least, most = (
            self.project.node_values(what)[tanks]
            for what in (Node.INITIAL_LEVEL, Node.MIN_LEVEL, Node.MAX_LEVEL)
        )
        return bool((np.minimum(level - least, most - level) < _LEVEL_TOLERANCE).any())
