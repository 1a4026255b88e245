"""A network open in EPANET, to which loadings are applied in turn."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.network import Network
from mainsize.epanet.state import State
from mainsize.epanet.switches import Switches, Undo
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

BALANCED = 1e-3
"""The largest relative error of a solution."""

TIGHT_ACCURACY, TIGHT_TRIALS = 1e-7, 20  # the relative flow change of a verdict, and the trials to reach it
MOST_INSTANTS = 20_000
"""The most solves in one period. More means controls that chatter, a second at a time."""
MOST_DRY_STEPS = 10
"""Steps of a second each, within which a tank that has no water left must have been shut."""

_ROUGHEST_ACCURACY = 1e-2  # relative flow change; a file that allows more is held to this
_LEAST_TRIALS, _MOST_TRIALS = 100, 500  # a file's TRIALS is kept within these
_DEMAND_DRIVEN = 0
_CONSTANT_PATTERN = b"~mainsize-constant~"
_NONE = np.zeros(0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Conditions:
    """What a loading imposes on a network. Indices are that network's."""

    demand_multiplier: float = 1.0
    """Applied on top of the file's own multiplier and patterns, and not to `extra_demand`."""
    time: int = 0
    """Seconds from the model's start. Timed controls and rules have acted; tanks keep initial levels."""
    duration: int = 0
    """Seconds simulated from `time`; 0 for a single instant."""
    extra_demand: tuple[tuple[int, float], ...] = ()
    """(junction, m3/s), constant in time."""
    closed: tuple[int, ...] = ()
    """Links that are out of service throughout. None has a check valve."""


class Instant(NamedTuple):
    """One solve of a loading."""

    time: int
    """Seconds from the model's start."""
    is_balanced: bool
    """Whether flows and statuses both converged."""


class Stepping(NamedTuple):
    """How far each instant is solved at first, and the file's steps in seconds."""

    accuracy: float
    trials: float
    hydraulic_step: int
    report_step: int
    pattern_step: int
    pattern_start: int


def longest_step(stepping: Stepping, time: int, end: int) -> int:
    """Seconds to the next solve. EPANET would step past the end, and past a pattern that starts late."""
    to_pattern = stepping.pattern_step - (time + stepping.pattern_start) % stepping.pattern_step
    return min(
        stepping.hydraulic_step, end - time, to_pattern, stepping.report_step - time % stepping.report_step
    )


class Simulation:
    """Solves loadings demand-driven, each independently of those before it. It is not thread-safe."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.project = project = Project(network.text)
        project.call("setdemandmodel", _DEMAND_DRIVEN, 0.0, 0.1, 0.5)
        project.call("setoption", Option.UNBALANCED, 0.0)
        project.call("setoption", Option.EMITTER_BACKFLOW, 0.0)
        # Without a pattern of its own, an extra demand would follow the default one.
        project.call("addpattern", _CONSTANT_PATTERN)
        self._multiplier = project.number("getoption", Option.DEMAND_MULTIPLIER)
        self.stepping = Stepping(
            min(project.number("getoption", Option.ACCURACY), _ROUGHEST_ACCURACY),
            float(np.clip(project.number("getoption", Option.TRIALS), _LEAST_TRIALS, _MOST_TRIALS)),
            *network.equipment.steps,
        )
        self._switches = Switches(project, network)
        self._conditions = Conditions()
        self._undo_timed: list[Undo] = []
        self._clock = ctypes.c_long()

    def close(self) -> None:
        """Release EPANET's memory."""
        self.project.close()

    @contextmanager
    def under(self, conditions: Conditions) -> Iterator[None]:
        """Apply a loading, and take its closures and extra demands away again."""
        project = self.project
        if conditions.time != self._conditions.time:
            for step in self._undo_timed:
                step()
            self._undo_timed = self._switches.advance_to(conditions.time)
        self._conditions = conditions
        # The multiplier scales extra demands too, so it must stay divisible.
        multiplier = max(self._multiplier * conditions.demand_multiplier, 1e-12)
        project.call("setoption", Option.DEMAND_MULTIPLIER, multiplier)
        for junction, flow in conditions.extra_demand:
            base = float(flow / self.network.units.flow.factor / multiplier)
            project.call("adddemand", int(junction) + 1, base, _CONSTANT_PATTERN, b"")
        reopen = self._switches.close(map(int, conditions.closed))
        try:
            yield
        finally:
            for step in reversed(reopen):
                step()
            for junction, _ in conditions.extra_demand:
                node = int(junction) + 1
                project.call("deletedemand", node, project.integer("getnumdemands", node))

    def start(self) -> None:
        """Return to the loading's first instant, and forget the last flows."""
        library().EN_initH(self.project.handle, RESET_FLOWS)
        self._set_time(Time.ELAPSED, self._conditions.time)

    def loosen(self) -> float:
        """Have EPANET solve to the file's own accuracy. Returns the most trials of a converged solve."""
        self._converge_to(self.stepping.accuracy, self.stepping.trials)
        return self.stepping.trials

    def solve(self) -> bool:
        """Solve the current instant to `BALANCED`, or to the file's accuracy if finer and in reach."""
        if self.stepping.accuracy < BALANCED and self._iterate(self.stepping.accuracy, self.stepping.trials):
            return True
        return self._iterate(BALANCED, self.stepping.trials)

    def tighten(self) -> bool:
        """Carry a solve on to tight accuracy, or as near as rounding lets a network with little flow come."""
        return self._iterate(TIGHT_ACCURACY, TIGHT_TRIALS) or self._iterate(BALANCED, self.stepping.trials)

    def _iterate(self, accuracy: float, trials: float) -> bool:
        self._converge_to(accuracy, trials)
        if library().EN_runH(self.project.handle, ctypes.byref(self._clock)) >= FIRST_ERROR:
            return False
        # One warning hides another, so the code does not tell. Nor does the error, if a status still changes.
        return self.project.number("getstatistic", Statistic.ITERATIONS) <= trials

    def _converge_to(self, accuracy: float, trials: float) -> None:
        self.project.call("setoption", Option.ACCURACY, accuracy)
        self.project.call("setoption", Option.TRIALS, float(trials))

    def unsettled_links(self) -> list[int]:
        """After a solve that did not converge, the links whose status goes on changing."""
        statuses = []
        for trials in range(1, 12):
            self._iterate(BALANCED, trials)
            statuses.append(self.project.link_values(Link.STATUS))
        return np.flatnonzero(np.ptp(statuses, axis=0)).tolist()

    def instants(self) -> Iterator[Instant]:
        """Solve each instant of the loading tightly. The first that does not balance ends it."""
        time, end = self._conditions.time, self._conditions.time + self._conditions.duration
        self._set_time(Time.DURATION, end)
        self.start()
        dry_steps = 0
        for _ in range(MOST_INSTANTS):
            is_balanced = dry_steps < MOST_DRY_STEPS and self._solve_tightly()
            yield Instant(time, is_balanced)
            if not is_balanced or time >= end:
                return
            dry_steps = dry_steps + 1 if self._has_tank_running_dry() else 0
            self._set_time(Time.HYDRAULIC_STEP, 1 if dry_steps else longest_step(self.stepping, time, end))
            time += self.project.seconds("nextH")
        yield Instant(time, False)

    def _solve_tightly(self) -> bool:
        accuracy, trials = self.stepping.accuracy, self.stepping.trials
        is_solved = self._iterate(min(accuracy, BALANCED), trials)
        with self._speed_patterns_suspended():
            is_solved = is_solved or (accuracy < BALANCED and self._iterate(BALANCED, trials))
            return is_solved and self.tighten()

    @contextmanager
    def _speed_patterns_suspended(self) -> Iterator[None]:
        """EPANET applies them at every solve, which would undo a control that this instant has set off."""
        pumps = zip(self.network.pumps.tolist(), self._of_pumps(Link.PATTERN).tolist(), strict=True)
        patterns = {pump + 1: pattern for pump, pattern in pumps if pattern}
        for link in patterns:
            self.project.call("setlinkvalue", link, Link.PATTERN, 0.0)
        yield
        for link, pattern in patterns.items():
            self.project.call("setlinkvalue", link, Link.PATTERN, pattern)

    def _has_tank_running_dry(self) -> bool:
        """EPANET rounds the time that a tank has left to seconds, and takes 0 for no limit on the step."""
        units = self.network.units
        for tank in (self.network.tanks + 1).tolist():
            value = partial(self.project.number, "getnodevalue", tank)
            if (outflow := -value(Node.DEMAND) * units.flow.factor) > 1e-6:
                left = (value(Node.VOLUME) - value(Node.MIN_VOLUME)) * units.length.factor**3
                if left < outflow:
                    return True
        return False

    def _set_time(self, what: Time, seconds: int) -> None:
        self.project.call("settimeparam", what, ctypes.c_long(seconds))

    def state(self) -> State:
        """The instant last solved."""
        project, network, units = self.project, self.network, self.network.units
        emitted = _NONE
        if network.has_emitters:
            emitted = project.node_values(Node.DEMAND)[: network.junction_count] * units.flow.factor
            emitted -= self.demand()
        return State(
            head=self.heads(),
            flow=project.link_values(Link.FLOW) * units.flow.factor,
            status=project.link_values(Link.STATE).astype(np.int64),
            speed=self._of_pumps(Link.SETTING),
            emitted=emitted,
        )

    def heads(self) -> Floats:
        """(nodes,) m at the instant last solved."""
        return self.project.node_values(Node.HEAD) * self.network.units.length.factor

    def demand(self) -> Floats:
        """(junctions,) m3/s drawn by consumers at the instant last solved."""
        demand = self.project.node_values(Node.FULL_DEMAND)[: self.network.junction_count]
        return demand * self.network.units.flow.factor

    def power(self) -> Floats:
        """(pumps,) kW drawn at the instant last solved."""
        return self._of_pumps(Link.POWER)

    def _of_pumps(self, what: Link) -> Floats:
        return np.array(
            [self.project.number("getlinkvalue", p + 1, what) for p in self.network.pumps.tolist()]
        )
