"""A network's controls and rules, and what those that follow the clock have done by a given time."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from itertools import groupby
from typing import NamedTuple

from mainsize.epanet.inp import Statement, is_keyword
from mainsize.epanet.toolkit import NO_SETTING, Count, Node, Project, Time
from mainsize.text.units import DAY

# EPANET's codes.
_BELOW, _TIMER, _TIME_OF_DAY = 0, 2, 3
_OR = 3
_OF_NODE = 6
_HEAD, _GRADE, _LEVEL, _TIME, _CLOCK_TIME = 1, 2, 3, 9, 10
_EQUAL, _UNEQUAL = 0, 1
_IS_OPEN, _IS_CLOSED = 1, 2
_RELATIONS: tuple[Callable[[float, float], bool], ...] = (
    operator.eq, operator.ne, operator.le, operator.ge, operator.lt, operator.gt,
)  # fmt: skip


class Command(NamedTuple):
    """What a control or rule does to a link: it opens or closes it, or else gives it a setting."""

    link: int
    is_open: bool | None
    setting: float = 0.0
    """In the file's units."""
    if_closed: bool = False
    """A rule opens only a closed link: a valve that regulates goes on, and a pump keeps its speed."""


class Trigger(Enum):
    """What sets a simple control off."""

    ELAPSED_TIME = auto()
    CLOCK_TIME = auto()
    TANK_LEVEL = auto()
    PRESSURE = auto()


class SimpleControl(NamedTuple):
    """One line of [CONTROLS]."""

    number: int
    """EPANET's index."""
    command: Command
    trigger: Trigger
    node: int
    """-1 for a time."""
    value: float
    """Seconds, or a level or pressure in the file's units."""
    is_below: bool


class Premise(NamedTuple):
    """One condition of a rule."""

    is_alternative: bool
    """Whether it follows OR."""
    clock: Trigger | None
    """The kind of time that it is on, if any."""
    relation: int
    value: float
    at_first: bool | None
    """For one on a tank's level, whether it holds at the initial level."""


class Rule(NamedTuple):
    """One rule of [RULES]."""

    number: int
    """EPANET's index."""
    premises: tuple[Premise, ...]
    then: tuple[Command | None, ...]
    """None for an action that EPANET ignores."""
    otherwise: tuple[Command | None, ...]
    priority: float

    @property
    def is_timed(self) -> bool:
        """Whether it watches the time, and nothing that depends on pipe sizes at an instant."""
        known = all(premise.clock or premise.at_first is not None for premise in self.premises)
        return known and any(premise.clock for premise in self.premises)


@dataclass(frozen=True)
class Schedule:
    """The controls and rules that are enabled. Times are in seconds."""

    controls: tuple[SimpleControl, ...]
    rules: tuple[Rule, ...]
    start_clock: int
    rule_step: int

    def commands_until(self, time: int) -> list[Command]:
        """What timed controls and rules have done before EPANET solves the instant `time`, in order."""
        events = [
            (at, 1, control.command) for control in self.controls for at in self._firings(control, time)
        ]
        if timed := [rule for rule in self.rules if rule.is_timed]:
            for at in (*range(self.rule_step, time, self.rule_step), time) if time else ():
                events += [(at, 0, command) for command in self._rule_commands(timed, at)]
        events.sort(key=lambda event: event[:2])
        by_link = sorted((command for _, _, command in events), key=lambda command: command.link)
        return [command for command, _ in groupby(by_link)]

    def _firings(self, control: SimpleControl, before: int) -> range:
        at = round(control.value)
        if control.trigger is Trigger.CLOCK_TIME:
            return range((at - self.start_clock) % DAY, before, DAY)
        return range(at, min(at + 1, before)) if control.trigger is Trigger.ELAPSED_TIME else range(0)

    def _rule_commands(self, rules: list[Rule], time: int) -> list[Command]:
        """Of two rules that act on one link, the higher priority wins, and then the earlier rule."""
        chosen: dict[int, Command] = {}
        for rule in sorted(rules, key=lambda rule: -rule.priority):
            for command in filter(None, rule.then if self._holds(rule, time) else rule.otherwise):
                chosen.setdefault(command.link, command)
        return list(chosen.values())

    def _holds(self, rule: Rule, time: int) -> bool:
        """In EPANET, OR binds more tightly than AND."""
        holds = True
        for premise in rule.premises:
            if not (holds or premise.is_alternative):
                return False
            holds = (holds and premise.is_alternative) or self._is_true(premise, time)
        return holds

    def _is_true(self, premise: Premise, time: int) -> bool:
        if premise.clock is None:
            return bool(premise.at_first)
        is_clock = premise.clock is Trigger.CLOCK_TIME
        now = (time + self.start_clock) % DAY if is_clock else time
        if premise.relation not in (_EQUAL, _UNEQUAL):
            return _RELATIONS[premise.relation](now, premise.value)
        ago = (now - premise.value) % DAY if is_clock else now - premise.value
        has_just_passed = 0 <= ago <= (time - 1) % self.rule_step
        return has_just_passed == (premise.relation == _EQUAL)


def read_schedule(project: Project, statements: list[Statement]) -> Schedule:
    """Read the schedule from an open project, whose [CONTROLS] holds these statements."""
    junctions = project.node_count - project.integer("getcount", Count.SOURCES)
    return Schedule(
        controls=tuple(
            _control(project, number, statement.words[2], junctions)
            for number, statement in enumerate(statements, start=1)
            if project.integer("getcontrolenabled", number)
        ),
        rules=tuple(
            _rule(project, number, junctions)
            for number in range(1, project.integer("getcount", Count.RULES) + 1)
            if project.integer("getruleenabled", number)
        ),
        start_clock=project.seconds("gettimeparam", Time.START_CLOCK),
        rule_step=project.seconds("gettimeparam", Time.RULE_STEP),
    )


def _control(project: Project, number: int, status: bytes, junctions: int) -> SimpleControl:
    """`status` is the line's own word, since the toolkit does not give that of a general purpose valve."""
    kind, link, setting, node, value = project.outputs("getcontrol", "iidid", number)
    is_open = is_keyword(status, b"OPEN") if is_keyword(status, b"OPEN", b"CLOSED") else None
    trigger = {_TIMER: Trigger.ELAPSED_TIME, _TIME_OF_DAY: Trigger.CLOCK_TIME}.get(
        kind, Trigger.TANK_LEVEL if node > junctions else Trigger.PRESSURE
    )
    command = Command(link - 1, is_open, setting if is_open is None else 0.0)
    return SimpleControl(number, command, trigger, node - 1, value, kind == _BELOW)


def _rule(project: Project, number: int, junctions: int) -> Rule:
    premises, then, otherwise, priority = project.outputs("getrule", "iiid", number)

    def commands(function: str, count: int) -> tuple[Command | None, ...]:
        return tuple(_command(*project.outputs(function, "iid", number, i + 1)) for i in range(count))

    return Rule(
        number,
        tuple(_premise(project, number, index + 1, junctions) for index in range(premises)),
        commands("getthenaction", then),
        commands("getelseaction", otherwise),
        priority,
    )


def _command(link: int, status: int, setting: float) -> Command | None:
    if status in (_IS_OPEN, _IS_CLOSED):
        return Command(link - 1, status == _IS_OPEN, if_closed=status == _IS_OPEN)
    return Command(link - 1, None, setting) if abs(setting) < NO_SETTING else None


def _premise(project: Project, rule: int, index: int, junctions: int) -> Premise:
    logic, kind, node, variable, relation, _, value = project.outputs("getpremise", "iiiiiid", rule, index)
    at_first = None
    if kind == _OF_NODE and node > junctions and variable in (_HEAD, _GRADE, _LEVEL):
        floor = 0.0 if variable == _LEVEL else project.number("getnodevalue", node, Node.ELEVATION)
        level = floor + project.number("getnodevalue", node, Node.INITIAL_LEVEL)
        at_first = _RELATIONS[relation](level, value)
    clock = {_TIME: Trigger.ELAPSED_TIME, _CLOCK_TIME: Trigger.CLOCK_TIME}.get(variable)
    return Premise(logic == _OR, clock, relation, value, at_first)
