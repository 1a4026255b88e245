"""Setting the links of an open project as a loading finds them, and putting them back."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from mainsize.epanet.network import LinkKind, Network
from mainsize.epanet.rules import Command
from mainsize.epanet.schedule import SimpleControl, Trigger
from mainsize.epanet.state import Status
from mainsize.epanet.toolkit import ACTIVE_VALVE, Link, Project

Undo = Callable[[], object]

_IGNORED_ACTION = (0, -1e10)  # a rule's action with neither a status nor a setting


def in_service(network: Network, link: int) -> Command:
    """The command that puts a link to work: a pump at the file's speed or 1, and a valve at its setting."""
    kind = network.link_kind[link]
    setting = float(network.equipment.setting[link])
    if kind == LinkKind.PUMP:
        return Command(link, None, setting or 1.0)
    is_held_open = network.equipment.status[link] == Status.OPEN
    if kind in (LinkKind.PIPE, LinkKind.GPV) or is_held_open:
        return Command(link, True)
    return Command(link, None, setting)


class Switches:
    """Changes the initial status of links. Each change returns the steps that undo it, in order."""

    def __init__(self, project: Project, network: Network) -> None:
        self._project, self._kind, self._schedule = project, network.link_kind, network.schedule
        self._status = project.link_values(Link.INITIAL_STATUS)
        is_general = network.link_kind == LinkKind.GPV
        self._status[is_general] = self._status[is_general].clip(max=1)
        self._setting = project.link_values(Link.INITIAL_SETTING)
        self._last_setting = self._setting.copy()
        self._on_pressure = {
            control.number: project.outputs("getcontrol", "iidid", control.number)
            for control in self._schedule.controls
            if control.trigger is Trigger.PRESSURE
        }
        self._operated = {command.link for command in self._schedule.commands}
        self._network = network
        # Values come back rounded, so they start rounded: a solve must not depend on those before it.
        for link in np.flatnonzero(~network.is_pipe).tolist():
            self._restore(link)
        for control in self._schedule.controls:
            self._enable(control, True)

    def obey(self, commands: Sequence[Command]) -> list[Undo]:
        """Give links the statuses and settings that these commands leave them with."""
        for command in commands:
            self._obey(command)
        return [partial(self._restore, link) for link in {command.link for command in commands}]

    def present_commands(self) -> tuple[Command, ...]:
        """The commands that put every operated link as controls and rules have it in the last solve.

        A link that only the hydraulics have shut, such as a pump that cannot lift, counts as open.
        """
        commands = []
        for link in sorted(self._operated):
            status = self._project.number("getlinkvalue", link + 1, Link.STATE)
            setting = self._project.number("getlinkvalue", link + 1, Link.SETTING)
            if self._kind[link] in (LinkKind.PIPE, LinkKind.GPV):
                has_setting = False
            elif self._kind[link] == LinkKind.PUMP:
                has_setting = status != Status.CLOSED
            else:
                has_setting = setting != 0 or status == Status.ACTIVE
            commands.append(
                Command(link, None, setting) if has_setting else Command(link, status != Status.CLOSED)
            )
        return tuple(commands)

    def open(self, links: Iterable[int]) -> list[Undo]:
        """Put links in service: no speed pattern, control or rule changes them."""
        undo: list[Undo] = []
        for link in links:
            undo.append(self._saved(link))
            self._obey(in_service(self._network, link))
            undo += self._hold(link)
        return undo

    def close(self, links: Iterable[int]) -> list[Undo]:
        """Take links out of service: no speed pattern, control or rule opens them again."""
        undo: list[Undo] = []
        for link in links:
            undo.append(self._changed(link, Link.INITIAL_STATUS, 0.0))
            undo += self._hold(link)
        return undo

    def _hold(self, link: int) -> list[Undo]:
        """Take a link away from its speed pattern, controls and rules."""
        undo = [self._changed(link, Link.PATTERN, 0.0)] if self._kind[link] == LinkKind.PUMP else []
        return undo + self._disconnect(link) if link in self._operated else undo

    def _saved(self, link: int) -> Undo:
        """The step that gives a link back the initial status and setting that it has now."""
        status = self._project.number("getlinkvalue", link + 1, Link.INITIAL_STATUS)
        return partial(self._put, link, status, self._last_setting[link])

    def _changed(self, link: int, what: Link, value: float) -> Undo:
        before = self._project.number("getlinkvalue", link + 1, what)
        self._set(link, what, value)
        if what is Link.INITIAL_STATUS and before == ACTIVE_VALVE:
            # A valve becomes active again only by being given its setting.
            return lambda: self._set(link, Link.INITIAL_SETTING, self._last_setting[link])
        return lambda: self._set(link, what, before)

    def _disconnect(self, link: int) -> list[Undo]:
        controls = [control for control in self._schedule.controls if control.command.link == link]
        actions = [
            (
                branch,
                rule.number,
                index,
                self._project.outputs(f"get{branch}action", "iid", rule.number, index),
            )
            for rule in self._schedule.rules
            for branch, commands in (("then", rule.then), ("else", rule.otherwise))
            for index, command in enumerate(commands, start=1)
            if command and command.link == link
        ]

        def connect(is_on: bool) -> None:
            for control in controls:
                self._enable(control, is_on)
            for branch, rule, index, action in actions:
                values = action if is_on else (link + 1, *_IGNORED_ACTION)
                self._project.call(f"set{branch}action", rule, index, *values)

        connect(False)
        return [lambda: connect(True)]

    def _enable(self, control: SimpleControl, is_on: bool) -> None:
        if control.trigger is not Trigger.PRESSURE:
            self._project.call("setcontrolenabled", control.number, int(is_on))
            return
        # EPANET obeys a control on a pressure even if it is disabled, unless it has no link.
        kind, link, setting, node, level = self._on_pressure[control.number]
        if self._kind[link - 1] == LinkKind.GPV:
            setting = float(bool(control.command.is_open))
        self._project.call("setcontrol", control.number, kind, link * is_on, setting, node, level)

    def _obey(self, command: Command) -> None:
        link, is_open, setting, if_closed = command
        if if_closed and self._project.number("getlinkvalue", link + 1, Link.INITIAL_STATUS):
            return
        kind = self._kind[link]
        if kind == LinkKind.PUMP:
            speed = setting if is_open is None else float(is_open)
            self._set(link, Link.INITIAL_SETTING, speed)
            is_open = speed > 0
        elif is_open is None and kind not in (LinkKind.PIPE, LinkKind.GPV):
            self._set(link, Link.INITIAL_SETTING, setting)
            return
        self._set(link, Link.INITIAL_STATUS, float(setting > 0 if is_open is None else is_open))

    def _restore(self, link: int) -> None:
        self._put(link, self._status[link], self._setting[link])

    def _put(self, link: int, status: float, setting: float) -> None:
        if self._kind[link] not in (LinkKind.PIPE, LinkKind.GPV):
            self._set(link, Link.INITIAL_SETTING, setting)
        if status != ACTIVE_VALVE:
            self._set(link, Link.INITIAL_STATUS, status)

    def _set(self, link: int, what: Link, value: float) -> None:
        self._project.call("setlinkvalue", link + 1, what, float(value))
        if what is Link.INITIAL_SETTING:
            self._last_setting[link] = value
