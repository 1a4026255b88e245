"""A network's simple controls and rules, as EPANET read them."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from mainsize.epanet.inp import InpFile, is_keyword
from mainsize.epanet.rules import Command, Premise, Relation, Rule, TestedStatus, Variable
from mainsize.epanet.toolkit import NO_SETTING, Count, Project, Time
from mainsize.text.units import DAY

# EPANET's codes.
_BELOW, _TIMER, _TIME_OF_DAY = 0, 2, 3
_OR = 3
_OF_NODE, _OF_SYSTEM = 6, 8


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


@dataclass(frozen=True)
class Schedule:
    """The controls and rules that are enabled. Times are in seconds."""

    controls: tuple[SimpleControl, ...]
    rules: tuple[Rule, ...]
    start_clock: int
    rule_step: int

    @cached_property
    def commands(self) -> list[Command]:
        """Everything that the controls and rules can do."""
        of_rules = [command for rule in self.rules for command in rule.commands]
        return [control.command for control in self.controls] + of_rules

    @cached_property
    def needs_a_solve(self) -> bool:
        """Whether some rule tests more than the time and the tanks' levels."""
        return any(rule.needs_a_solve for rule in self.rules)

    def firings(self, control: SimpleControl, before: int) -> range:
        """The times before this one at which the clock sets a control off."""
        at = round(control.value)
        if control.trigger is Trigger.CLOCK_TIME:
            return range((at - self.start_clock) % DAY, before, DAY)
        return range(at, min(at + 1, before)) if control.trigger is Trigger.ELAPSED_TIME else range(0)


def read_schedule(project: Project, file: InpFile, tanks: Collection[int]) -> Schedule:
    """Read the schedule from the open project of a file. `tanks` are the indices of its tanks."""
    junctions = project.node_count - project.integer("getcount", Count.SOURCES)
    headings = [words for _, _, words in file.section("RULES") if is_keyword(words[0], b"RULE")]
    return Schedule(
        controls=tuple(
            _control(project, number, statement.words[2], junctions)
            for number, statement in enumerate(file.section("CONTROLS"), start=1)
            if project.integer("getcontrolenabled", number)
        ),
        rules=tuple(
            _rule(project, number, file.text_of(words[1] if words[1:] else b""), tanks)
            for number, words in enumerate(headings, start=1)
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


def _rule(project: Project, number: int, name: str, tanks: Collection[int]) -> Rule:
    premises, then, otherwise, priority = project.outputs("getrule", "iiid", number)

    def commands(function: str, count: int) -> tuple[Command | None, ...]:
        return tuple(_command(*project.outputs(function, "iid", number, i + 1)) for i in range(count))

    return Rule(
        number,
        name,
        tuple(_premise(project, number, index + 1, tanks) for index in range(premises)),
        commands("getthenaction", then),
        commands("getelseaction", otherwise),
        priority,
    )


def _command(link: int, status: int, setting: float) -> Command | None:
    if status in (TestedStatus.OPEN, TestedStatus.CLOSED):
        opens = status == TestedStatus.OPEN
        return Command(link - 1, opens, if_closed=opens)
    return Command(link - 1, None, setting) if abs(setting) < NO_SETTING else None


def _premise(project: Project, rule: int, index: int, tanks: Collection[int]) -> Premise:
    logic, kind, element, variable, relation, status, value = project.outputs(
        "getpremise", "iiiiiid", rule, index
    )
    is_on_time = variable in (Variable.TIME, Variable.CLOCK_TIME)
    return Premise(
        is_alternative=logic == _OR,
        variable=Variable.STATUS if status and not is_on_time else Variable(variable),
        element=-1 if kind == _OF_SYSTEM else element - 1,
        is_on_tank=kind == _OF_NODE and element - 1 in tanks,
        relation=Relation(relation),
        value=status or value,
    )
