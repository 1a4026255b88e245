"""The rules of [RULES], and which of their actions EPANET takes."""

import operator
from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import NamedTuple

from mainsize.text.units import DAY

_TOLERANCE = 1e-3  # in the file's units, as in EPANET


class Command(NamedTuple):
    """What a control or rule does to a link: it opens or closes it, or else gives it a setting."""

    link: int
    is_open: bool | None
    setting: float = 0.0
    """The setting, in the file's units."""
    if_closed: bool = False
    """A rule opens only a closed link: a valve that regulates goes on, and a pump keeps its speed."""


class Variable(IntEnum):
    """What a premise tests, numbered as in EPANET."""

    DEMAND = 0
    HEAD = 1
    GRADE = 2
    LEVEL = 3
    PRESSURE = 4
    FLOW = 5
    STATUS = 6
    SETTING = 7
    POWER = 8
    TIME = 9
    CLOCK_TIME = 10
    FILL_TIME = 11
    DRAIN_TIME = 12


class Relation(IntEnum):
    """How a premise compares, numbered as in EPANET."""

    EQUAL = 0
    UNEQUAL = 1
    AT_MOST = 2
    AT_LEAST = 3
    BELOW = 4
    ABOVE = 5


class TestedStatus(IntEnum):
    """A link's status as a rule names it, numbered as in EPANET."""

    OPEN = 1
    CLOSED = 2
    ACTIVE = 3


OF_HEAD = (Variable.HEAD, Variable.GRADE, Variable.LEVEL, Variable.PRESSURE)
"""The variables that follow from a node's head alone."""

_ON_TIME = {
    Relation.AT_MOST: operator.le,
    Relation.AT_LEAST: operator.ge,
    Relation.BELOW: operator.lt,
    Relation.ABOVE: operator.gt,
}


class Premise(NamedTuple):
    """One condition of a rule."""

    is_alternative: bool
    """Whether it follows OR."""
    variable: Variable
    element: int
    """The index of the node or link that it tests, or -1 for the whole system."""
    is_on_tank: bool
    relation: Relation
    value: float
    """A number in the file's units, a time in seconds, or a `TestedStatus`."""

    @property
    def is_on_time(self) -> bool:
        """Whether it tests the elapsed time or the clock."""
        return self.variable in (Variable.TIME, Variable.CLOCK_TIME)

    @property
    def needs_a_solve(self) -> bool:
        """Whether it tests anything but the time and the tanks' levels, which are known beforehand."""
        return not (self.is_on_time or (self.is_on_tank and self.variable in OF_HEAD))

    def is_met_by(self, observed: float) -> bool:
        """Compare an observed value with the premise's own. NaN stands for none, which meets no premise.

        EPANET's tolerance makes "below" and "above" a little wider, and "at most" and "at least" narrower.
        """
        excess = observed - self.value
        match self.relation:
            case Relation.EQUAL:
                return abs(excess) <= _TOLERANCE
            case Relation.UNEQUAL:
                return abs(excess) >= _TOLERANCE
            case Relation.BELOW:
                return excess <= _TOLERANCE
            case Relation.AT_MOST:
                return excess <= -_TOLERANCE
            case Relation.ABOVE:
                return excess >= -_TOLERANCE
            case Relation.AT_LEAST:
                return excess >= _TOLERANCE

    def is_met_at(self, time: int, start_clock: int, rule_step: int) -> bool:
        """Test a premise on time. A time is equal if it has passed since the rules were last tested."""
        is_clock = self.variable is Variable.CLOCK_TIME
        now = (time + start_clock) % DAY if is_clock else time
        if self.relation in _ON_TIME:
            return bool(_ON_TIME[self.relation](now, self.value))
        ago = (now - self.value) % DAY if is_clock else now - self.value
        has_just_passed = time > 0 and 0 <= ago <= (time - 1) % rule_step
        return has_just_passed == (self.relation is Relation.EQUAL)


Judge = Callable[[Premise], bool | None]
"""Says whether a premise is true, or None if that is not known."""


class Rule(NamedTuple):
    """One rule of [RULES]."""

    number: int
    """EPANET's index."""
    name: str
    premises: tuple[Premise, ...]
    then: tuple[Command | None, ...]
    """The actions if the premises are true, with None for one that EPANET ignores."""
    otherwise: tuple[Command | None, ...]
    priority: float

    @property
    def needs_a_solve(self) -> bool:
        """Whether any of its premises tests more than the time and the tanks' levels."""
        return any(premise.needs_a_solve for premise in self.premises)

    @property
    def commands(self) -> list[Command]:
        """Everything that it can do."""
        return [command for command in (*self.then, *self.otherwise) if command]

    def is_true(self, judge: Judge) -> bool | None:
        """Whether its premises are true, or None if that is not known. OR binds more tightly than AND."""
        clauses: list[set[bool | None]] = []
        for premise in self.premises:
            if not (premise.is_alternative and clauses):
                clauses.append(set())
            clauses[-1].add(judge(premise))
        if {False} in clauses:
            return False
        return True if all(True in clause for clause in clauses) else None


class Decision(NamedTuple):
    """What the rules do at one time."""

    actions: list[tuple[Rule, Command]]
    """At most one for each link."""
    undecided: list[Rule]
    """The rules whose premises could not be judged."""


def decide(rules: Iterable[Rule], judge: Judge) -> Decision:
    """Test the rules. Of two that act on one link, the higher priority wins, and then the earlier rule."""
    chosen: dict[int, tuple[Rule, Command]] = {}
    undecided = []
    for rule in sorted(rules, key=lambda rule: -rule.priority):
        is_true = rule.is_true(judge)
        if is_true is None:
            undecided.append(rule)
            continue
        for command in filter(None, rule.then if is_true else rule.otherwise):
            chosen.setdefault(command.link, (rule, command))
    return Decision(list(chosen.values()), undecided)
