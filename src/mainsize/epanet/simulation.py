"""A network open in EPANET, to which loadings are applied in turn."""

import ctypes
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.instant_rules import InstantRules
from mainsize.epanet.network import Network
from mainsize.epanet.node_settings import NodeSettings
from mainsize.epanet.rules import Command, Rule
from mainsize.epanet.start import Conditions, Start, stated_start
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
_MOST_RULE_PASSES = 50
_NONE = np.zeros(0)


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
        self._nodes = NodeSettings(project, network)
        self._rules = InstantRules(project, network)
        self._commands: tuple[Command, ...] = ()
        self._undo_commands: list[Undo] = []
        self._has_start = True
        self._stated_starts: dict[tuple[int, float | None, bool], Start] = {}
        self._starts_during: dict[Conditions, dict[int, Start]] = {}
        self.hunting_rules: list[Rule] = []
        """The rules that kept switching a link on and off in the last loading, if it was a single instant."""
        self.trials_made = 0
        """EPANET's iterations so far. They measure the work done, alike on every machine."""
        self._clock = ctypes.c_long()

    def close(self) -> None:
        """Release EPANET's memory."""
        self.project.close()

    def forget_periods(self) -> None:
        """Forget how the periods ran. Whoever changes the design must call this."""
        self._starts_during.clear()

    @contextmanager
    def under(self, conditions: Conditions) -> Iterator[None]:
        """Apply a loading, and take its closures and extra demands away again."""
        project = self.project
        start = self._start_of(conditions)
        self._has_start = start is not None
        if start is not None:
            self._begin_from(start)
        self._conditions = conditions
        undo = [self._nodes.stop_inflows(conditions.idle_junctions)] if conditions.idle_junctions else []
        if conditions.has_closed_emitters:
            undo.append(self._nodes.close_emitters())
        # The multiplier scales extra demands too, so it must stay divisible.
        multiplier = max(self._multiplier * conditions.demand_multiplier, 1e-12)
        project.call("setoption", Option.DEMAND_MULTIPLIER, multiplier)
        for junction, flow in conditions.extra_demand:
            base = float(flow / self.network.units.flow.factor / multiplier)
            project.call("adddemand", int(junction) + 1, base, _CONSTANT_PATTERN, b"")
        undo += self._switches.open(link for link in conditions.opened if link not in conditions.closed)
        undo += self._switches.close(map(int, conditions.closed))
        try:
            yield
        finally:
            for junction, _ in conditions.extra_demand:
                node = int(junction) + 1
                project.call("deletedemand", node, project.integer("getnumdemands", node))
            for step in reversed(undo):
                step()

    @property
    def has_start(self) -> bool:
        """Whether the applied loading can begin. It cannot, during a period that failed to balance before."""
        return self._has_start

    def _start_of(self, conditions: Conditions) -> Start | None:
        if (period := conditions.during) is not None:
            if period not in self._starts_during:
                self._starts_during[period] = self._run_for_starts(period)
            return self._starts_during[period].get(conditions.time)
        key = (conditions.time, conditions.tank_fill, conditions.duration > 0)
        if key not in self._stated_starts:
            self._stated_starts[key] = stated_start(self.network, conditions)
        return self._stated_starts[key]

    def _run_for_starts(self, period: Conditions) -> dict[int, Start]:
        """Run a period, and note its tanks and links at each of its hours."""
        tanks = self.network.tanks
        times, levels, commands = [], [], []
        with self.under(period):
            for instant in self.instants():
                if instant.is_balanced:
                    times.append(instant.time)
                    levels.append(self.heads()[tanks] - self.network.elevation[tanks])
                    commands.append(self._switches.present_commands())
        starts = {}
        for hour in period.hours:
            after = bisect_right(times, hour)
            if 0 < after < len(times):
                share = (hour - times[after - 1]) / (times[after] - times[after - 1])
                level = levels[after - 1] + share * (levels[after] - levels[after - 1])
                starts[hour] = Start(level, commands[after - 1])
        return starts

    def _begin_from(self, start: Start) -> None:
        self._nodes.set_levels(start.levels)
        if start.commands != self._commands:
            for step in self._undo_commands:
                step()
            self._undo_commands = self._switches.obey(start.commands)
            self._commands = start.commands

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

    def solve_roughly(self) -> bool:
        """Solve the applied loading's first instant afresh, to no more accuracy than its rules need."""
        if self.rules_act_on_instant:
            return next(self.instants()).is_balanced
        self.start()
        return self._has_start and self.solve()

    def tighten(self) -> bool:
        """Carry a solve on to tight accuracy, or as near as rounding lets a network with little flow come."""
        return self._iterate(TIGHT_ACCURACY, TIGHT_TRIALS) or self._iterate(BALANCED, self.stepping.trials)

    def _iterate(self, accuracy: float, trials: float) -> bool:
        self._converge_to(accuracy, trials)
        if library().EN_runH(self.project.handle, ctypes.byref(self._clock)) >= FIRST_ERROR:
            return False
        made = int(self.project.number("getstatistic", Statistic.ITERATIONS))
        self.trials_made += made
        # One warning hides another, so the code does not tell. Nor does the error, if a status still changes.
        return made <= trials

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

    def instants(self, *, tightly: bool = True) -> Iterator[Instant]:
        """Solve each instant of the loading. The first that does not balance ends it.

        Unless `tightly` is true, it solves only to the file's own accuracy, in about half the time.
        """
        time, end = self._conditions.time, self._conditions.time + self._conditions.duration
        self._set_time(Time.DURATION, end)
        self.start()
        self.hunting_rules = []
        if not self._has_start:
            yield Instant(time, False)
            return
        if self.rules_act_on_instant:
            yield from self._instants_under_rules()
            return
        dry_steps = 0
        for _ in range(MOST_INSTANTS):
            is_balanced = dry_steps < MOST_DRY_STEPS and self._solve_instant(tightly=tightly)
            yield Instant(time, is_balanced)
            if not is_balanced or time >= end:
                return
            dry_steps = dry_steps + 1 if self._has_tank_running_dry() else 0
            self._set_time(Time.HYDRAULIC_STEP, 1 if dry_steps else longest_step(self.stepping, time, end))
            time += self.project.seconds("nextH")
        yield Instant(time, False)

    @property
    def rules_act_on_instant(self) -> bool:
        """Whether the applied loading is one instant, whose solution may set off a rule."""
        return self.network.schedule.needs_a_solve and not self._conditions.duration

    def _instants_under_rules(self) -> Iterator[Instant]:
        """Solve, and let the rules act, until they rest. If they never do, give each state of their cycle."""
        time = self._conditions.time
        held = {*self._conditions.closed, *self._conditions.opened}
        seen: list[object] = []
        for _ in range(_MOST_RULE_PASSES):
            if not self._solve_instant():
                break
            statuses = self._rules.statuses()
            if statuses in seen:
                yield from self._cycle(len(seen) - seen.index(statuses), held)
                return
            seen.append(statuses)
            if not self._rules.obey(time, held):
                yield Instant(time, True)
                return
        yield Instant(time, False)

    def _cycle(self, states: int, held: set[int]) -> Iterator[Instant]:
        """Go once through the states that the rules keep returning to, from the one just solved."""
        time = self._conditions.time
        yield Instant(time, True)
        for _ in range(states - 1):
            self.hunting_rules += self._rules.obey(time, held)
            yield Instant(time, self._solve_instant())

    def _solve_instant(self, *, tightly: bool = True) -> bool:
        accuracy, trials = self.stepping.accuracy, self.stepping.trials
        is_solved = self._iterate(min(accuracy, BALANCED), trials)
        with self._speed_patterns_suspended():
            is_solved = is_solved or (accuracy < BALANCED and self._iterate(BALANCED, trials))
            return is_solved and (not tightly or self.tighten())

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
