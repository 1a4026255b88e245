"""What a loading imposes on a network, and how it finds the tanks and the links when it begins."""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from mainsize.arrays import Floats
from mainsize.epanet.network import LinkKind, Network
from mainsize.epanet.rules import OF_HEAD, Command, Premise, Rule, TestedStatus, Variable, decide
from mainsize.epanet.schedule import SimpleControl, Trigger

HOUR = 3600


@dataclass(frozen=True, eq=False, kw_only=True)
class Conditions:
    """What a loading imposes on a network. Indices are that network's."""

    demand_multiplier: float = 1.0
    """A factor on top of the file's own multiplier and patterns. It does not apply to `extra_demand`."""
    time: int = 0
    """Seconds from the model's start. Controls and rules have acted up to then."""
    duration: int = 0
    """Seconds simulated from `time`; 0 for a single instant."""
    extra_demand: tuple[tuple[int, float], ...] = ()
    """(junction, m3/s), constant in time."""
    closed: tuple[int, ...] = ()
    """Links that are out of service throughout. None has a check valve."""
    opened: tuple[int, ...] = ()
    """Links that are in service throughout, whatever their status, controls, rules or speed patterns."""
    tank_fill: float | None = None
    """The share of its range of levels at which each tank begins; None for the file's own levels."""
    has_closed_emitters: bool = False
    idle_junctions: tuple[int, ...] = ()
    """Junctions whose own demands are stopped, such as a well that an outage cuts off."""
    during: "Conditions | None" = None
    """A period whose tank levels and statuses at `time` this loading begins from."""

    @property
    def hours(self) -> range:
        """The times at which another loading may begin during this period."""
        return range(self.time, self.time + self.duration, HOUR)


class Start(NamedTuple):
    """How a loading finds the tanks and the links."""

    levels: Floats
    """(tanks,) m above each one's elevation."""
    commands: tuple[Command, ...]
    """What has been done to the links since the file's own statuses, in order."""


def first_levels(network: Network, tank_fill: float | None) -> Floats:
    """(tanks,) m: the levels at which a loading begins, unless it begins during a period."""
    initial, lowest, highest = network.tank_levels
    levels: Floats = initial if tank_fill is None else (1 - tank_fill) * lowest + tank_fill * highest
    return levels


def stated_start(network: Network, conditions: Conditions) -> Start:
    """The start of a loading at a stated time, as far as it is known without a solve."""
    levels = first_levels(network, conditions.tank_fill)
    replay = _Replay(network, levels, conditions)
    return Start(levels, replay.commands)


def undecided_rules(network: Network, conditions: Conditions) -> list[Rule]:
    """The rules of which it is not known, without solving, what they did before a loading's time."""
    replay = _Replay(network, first_levels(network, conditions.tank_fill), conditions)
    return [rule for rule in network.schedule.rules if rule.number in replay.undecided]


class _Replay:
    """Goes through the controls and rules up to a loading's time, with the tanks held at their levels.

    EPANET first tests its rules one rule step after the start. That is kept for a period, so that it runs as
    the file does. A single instant at time 0 has them act at once, as they would within minutes.
    """

    def __init__(self, network: Network, levels: Floats, conditions: Conditions) -> None:
        self._network = network
        self._schedule = schedule = network.schedule
        self._level = dict(zip(network.tanks.tolist(), levels.tolist(), strict=True))
        self._is_open = self._known_statuses()
        self._time = 0
        self._issued: list[Command] = []
        self.undecided: set[int] = set()
        """The numbers of the rules that could not be judged before the loading's own time."""
        end = conditions.time
        rule_times = set()
        if schedule.rules and (end or not conditions.duration):
            rule_times = {*range(schedule.rule_step, end, schedule.rule_step), end}
        firings: dict[int, list[Command]] = {}
        for control in schedule.controls:
            for time in schedule.firings(control, before=end):
                firings.setdefault(time, []).append(control.command)
        on_level = [control.command for control in schedule.controls if self._is_set_off(control)]
        for self._time in sorted({0, *rule_times, *firings}):
            if self._time in rule_times:
                self._obey_rules(is_past=self._time < end)
            for command in firings.get(self._time, ()):
                self._issue(command)
            # A solver applies these itself, so they matter here only to rules that test a status.
            for command in on_level:
                self._track(command)

    @property
    def commands(self) -> tuple[Command, ...]:
        """What was done, link by link, without repeats."""
        by_link = sorted(self._issued, key=lambda command: command.link)
        return tuple(command for command, _ in groupby(by_link))

    def _known_statuses(self) -> dict[int, bool]:
        """Whether each pipe or pump that a rule tests is open, unless that depends on the hydraulics."""
        network = self._network
        tested = {
            premise.element
            for rule in self._schedule.rules
            for premise in rule.premises
            if premise.variable is Variable.STATUS
        }
        tested -= {each.command.link for each in self._schedule.controls if each.trigger is Trigger.PRESSURE}
        pumps = zip(network.pumps.tolist(), network.equipment.pumps, strict=True)
        tested -= {link for link, pump in pumps if len(pump.speeds)}
        plain = (LinkKind.PIPE, LinkKind.PUMP)
        return {link: bool(network.is_open[link]) for link in tested if network.link_kind[link] in plain}

    def _is_set_off(self, control: SimpleControl) -> bool:
        if control.node not in self._level:
            return False
        level = self._level[control.node] / self._network.units.length.factor
        return bool(level <= control.value if control.is_below else level >= control.value)

    def _obey_rules(self, is_past: bool) -> None:
        actions, undecided = decide(self._schedule.rules, self._judge)
        for _, command in actions:
            self._issue(command)
        for rule in undecided:
            for command in rule.commands:
                self._is_open.pop(command.link, None)
            if is_past:
                self.undecided.add(rule.number)

    def _issue(self, command: Command) -> None:
        self._issued.append(command)
        self._track(command)

    def _track(self, command: Command) -> None:
        if command.link in self._is_open:
            self._is_open[command.link] = command.setting > 0 if command.is_open is None else command.is_open

    def _judge(self, premise: Premise) -> bool | None:
        if premise.is_on_time:
            return premise.is_met_at(self._time, self._schedule.start_clock, self._schedule.rule_step)
        if premise.is_on_tank and premise.variable in OF_HEAD:
            head = self._network.elevation[premise.element] + self._level[premise.element]
            return premise.is_met_by(head_as_tested(self._network, premise, head))
        if premise.variable is Variable.STATUS and premise.element in self._is_open:
            is_open = self._is_open[premise.element]
            return premise.is_met_by(TestedStatus.OPEN if is_open else TestedStatus.CLOSED)
        return None


def head_as_tested(network: Network, premise: Premise, head: float) -> float:
    """A node's head in m, as the head, level or pressure that a premise tests, in the file's units."""
    if premise.variable not in OF_HEAD:
        return math.nan
    if premise.variable in (Variable.LEVEL, Variable.PRESSURE):
        head -= network.elevation[premise.element]
    unit = network.units.pressure if premise.variable is Variable.PRESSURE else network.units.length
    return float(head / unit.factor)
