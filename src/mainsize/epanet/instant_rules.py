"""Letting the rules act on a solved instant. EPANET itself tests them only as time advances."""

import math
from collections.abc import Collection

import numpy as np

from mainsize.epanet.network import LinkKind, Network
from mainsize.epanet.rules import Command, Premise, Rule, TestedStatus, Variable, decide
from mainsize.epanet.start import head_as_tested
from mainsize.epanet.state import Status
from mainsize.epanet.toolkit import Link, Node, Project

_SAME_SETTING = 1e-3


class InstantRules:
    """Tests a network's rules against the instant that its open project last solved."""

    def __init__(self, project: Project, network: Network) -> None:
        self._project = project
        self._network = network
        self._schedule = network.schedule
        self._links = sorted({command.link for rule in self._schedule.rules for command in rule.commands})

    def statuses(self) -> tuple[tuple[bool, float], ...]:
        """For each link that a rule operates, whether it is closed, and its setting."""
        return tuple((self._is_closed(link), self._of_link(link, Link.SETTING)) for link in self._links)

    def obey(self, time: int, held: Collection[int]) -> list[Rule]:
        """Take the actions that change a link, except one that is `held`. Returns the rules that acted."""
        actions, _ = decide(self._schedule.rules, lambda premise: self._is_true(premise, time))
        changes = [(rule, each) for rule, each in actions if each.link not in held and self._changes(each)]
        for _, command in changes:
            if command.is_open is None:
                self._project.call("setlinkvalue", command.link + 1, Link.SETTING, command.setting)
            else:
                self._project.call("setlinkvalue", command.link + 1, Link.STATUS, float(command.is_open))
        return [rule for rule, _ in changes]

    def _changes(self, command: Command) -> bool:
        if command.is_open is not None:
            return command.is_open == self._is_closed(command.link)
        is_adjustable = self._network.link_kind[command.link] not in (LinkKind.PIPE, LinkKind.GPV)
        return (
            is_adjustable and abs(self._of_link(command.link, Link.SETTING) - command.setting) > _SAME_SETTING
        )

    def _is_true(self, premise: Premise, time: int) -> bool:
        if premise.is_on_time:
            return premise.is_met_at(time, self._schedule.start_clock, self._schedule.rule_step)
        return premise.is_met_by(self._observe(premise))

    def _observe(self, premise: Premise) -> float:
        """The value that a premise tests, in the file's units; NaN if there is none."""
        element = premise.element
        match premise.variable:
            case Variable.DEMAND if element < 0:
                drawn = self._project.node_values(Node.FULL_DEMAND)[: self._network.junction_count]
                return float(np.sum(drawn, where=drawn > 0))
            case Variable.DEMAND:
                return self._of_node(element, Node.DEMAND)
            case Variable.FLOW:
                return abs(self._of_link(element, Link.FLOW))
            case Variable.STATUS if self._is_closed(element):
                return TestedStatus.CLOSED
            case Variable.STATUS:
                is_active = self._of_link(element, Link.STATE) == Status.ACTIVE
                return TestedStatus.ACTIVE if is_active else TestedStatus.OPEN
            case Variable.SETTING:
                # The toolkit gives 0 for a valve that is held open or closed, and so has no setting.
                is_valve = self._network.link_kind[element] > LinkKind.PUMP
                return self._of_link(element, Link.SETTING) or (math.nan if is_valve else 0.0)
            case Variable.FILL_TIME | Variable.DRAIN_TIME:
                return self._seconds_to_limit(premise)
            case Variable.POWER:
                return math.nan
        head = self._of_node(element, Node.HEAD) * self._network.units.length.factor
        return head_as_tested(self._network, premise, head)

    def _seconds_to_limit(self, premise: Premise) -> float:
        """How long a tank takes to fill or to drain; NaN if it is not doing so."""
        units = self._network.units
        tank = premise.element
        fills = premise.variable is Variable.FILL_TIME
        inflow = self._of_node(tank, Node.DEMAND) * units.flow.factor
        if not premise.is_on_tank or (inflow <= 0 if fills else inflow >= 0):
            return math.nan
        limit = self._of_node(tank, Node.MAX_VOLUME if fills else Node.MIN_VOLUME)
        return (limit - self._of_node(tank, Node.VOLUME)) * units.length.factor**3 / inflow

    def _is_closed(self, link: int) -> bool:
        return self._of_link(link, Link.STATE) <= Status.CLOSED

    def _of_link(self, link: int, what: Link) -> float:
        return self._project.number("getlinkvalue", link + 1, what)

    def _of_node(self, node: int, what: Node) -> float:
        return self._project.number("getnodevalue", node + 1, what)
