"""Holding each limit that the model as it stands already breaks to what it has today.

Only what exists has a today. The junctions and pipes of a new district are held to the stated limits,
whatever sizes they are drawn with.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from mainsize.arrays import Bools, Floats
from mainsize.epanet.network import Network
from mainsize.epanet.sized_network import SizedNetwork, Solved
from mainsize.epanet.state import Status
from mainsize.problem.highest import Rest
from mainsize.problem.loading import LIMIT_KINDS, LIMIT_NAMES, Limits, Loading
from mainsize.problem.pipe_options import Action, PipeOptions
from mainsize.problem.selection import Warn
from mainsize.problem.static_heads import static_heads
from mainsize.text.messages import counted, listing, quoted
from mainsize.text.notes import Note, NoteKind

_STEPS = {"pressure": 0.005, "head": 0.005, "velocity": 0.005, "gradient": 5e-6, "level": 0.005}
"""In SI. Today's value is eased by one to two of these steps, which covers the solvers' differences."""


class _Today:
    """The least and the most that each element has in the model as it stands, over some instants."""

    def __init__(self) -> None:
        self.least: dict[str, Floats] = {}
        self.most: dict[str, Floats] = {}

    def add(self, quantity: str, values: Floats) -> None:
        self.least[quantity] = np.fmin(self.least.get(quantity, values), values)
        self.most[quantity] = np.fmax(self.most.get(quantity, values), values)


class Shortfalls:
    """Eases the limits of one problem. `searched` is the network that its loadings index."""

    def __init__(self, source: Network, searched: Network, pipes: PipeOptions, warn: Warn) -> None:
        self._source = source
        self._network = searched
        self._warn = warn
        self._is_old_link, self._is_old_junction = existing_elements(searched, pipes)
        self._eased: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        """For each stated loading and limit, the number of cases in which each element was eased."""

    def ease(self, loadings: Sequence[Loading], rest: Rest | None) -> tuple[tuple[Loading, ...], Rest | None]:
        """The loadings and the state of rest with their limits eased, and a warning that tells of each."""
        cases: dict[tuple[str, int, int], list[int]] = defaultdict(list)
        for index, loading in enumerate(loadings):
            if loading.accepts_shortfalls:
                cases[loading.case].append(index)
        eased = list(loadings)
        with closing(SizedNetwork(self._network, self._source)) as standing:
            for indices in cases.values():
                # A case that may begin at any hour is held to its worst hour.
                today = _Today()
                for index in indices:
                    self._observe(standing, loadings[index], today)
                changes = self._changes(loadings[indices[0]], today) if today.least else {}
                for index in indices if changes else ():
                    eased[index] = replace(loadings[index], **changes)  # type: ignore[arg-type]
        if rest and rest.accepts_shortfalls:
            rest = replace(rest, limits=self._eased_limits(rest.name, rest.limits, self._at_rest(rest)))
        self._tell()
        return tuple(eased), rest

    def _observe(self, standing: SizedNetwork, loading: Loading, today: _Today) -> None:
        network = self._network
        levels = []
        with standing.under(loading):
            for solved in standing.instants():
                self._add_instant(solved, standing.by_link(self._source.diameter), today)
                levels.append(solved.head[network.tanks] - network.elevation[network.tanks])
        if levels:
            today.add("level", np.min(levels, axis=0))
            today.add("rise", levels[-1] - levels[0])

    def _add_instant(self, solved: Solved, diameter: Floats, today: _Today) -> None:
        network = self._network
        self._add_heads(solved.head[: network.junction_count], today)
        is_held = self._is_old_link & network.is_pipe & (solved.status >= Status.OPEN)
        area = np.where(is_held, np.pi / 4 * diameter**2, np.nan)
        today.add("velocity", np.abs(solved.flow) / area)
        loss = np.abs(solved.head[network.start] - solved.head[network.end])
        today.add("gradient", loss / np.where(is_held, network.length, np.nan))

    def _add_heads(self, head: Floats, today: _Today) -> None:
        head = np.where(self._is_old_junction, head, np.nan)
        today.add("head", head)
        today.add("pressure", head - self._network.elevation[: len(head)])

    def _at_rest(self, rest: Rest) -> _Today:
        opened = [self._source.link_index[self._network.link_ids[link]] for link in rest.opened]
        heads = static_heads(self._source, opened)
        today = _Today()
        self._add_heads(np.where(heads.is_pumped, heads.head, np.nan)[: self._network.junction_count], today)
        return today

    def _changes(self, loading: Loading, today: _Today) -> dict[str, object]:
        """The fields of a loading that must change, so that the model as it stands meets its limits."""
        changes: dict[str, object] = {}
        limits = self._eased_limits(loading.stated, loading.limits, today)
        if limits is not loading.limits:
            changes["limits"] = limits
        in_vacuum = today.least["pressure"] < loading.floor
        if in_vacuum.any():
            changes["floor"] = np.where(in_vacuum, _below(today.least["pressure"], "pressure"), loading.floor)
            self._count(loading.stated, "min_pressure", in_vacuum & np.isneginf(loading.limits.min_pressure))
        allowance = self._tank_allowance(loading, today)
        if allowance.any():
            changes["tank_allowance"] = allowance
        return changes | {"stated_limits": loading.limits} if changes else {}

    def _eased_limits(self, stated: str, limits: Limits, today: _Today) -> Limits:
        changes = {}
        for name in LIMIT_NAMES:
            quantity = name.partition("_")[2]
            if quantity not in today.least:
                continue
            bound = getattr(limits, name)
            if LIMIT_KINDS[name].is_minimum:
                is_broken = today.least[quantity] < bound
                eased = _below(today.least[quantity], quantity)
            else:
                is_broken = today.most[quantity] > bound
                eased = -_below(-today.most[quantity], quantity)
            if is_broken.any():
                changes[name] = np.where(is_broken, eased, bound)
                self._count(stated, name, is_broken)
        return replace(limits, **changes) if changes else limits

    def _tank_allowance(self, loading: Loading, today: _Today) -> Floats:
        """(2, tanks) m by which each tank falls short today of its reserve, and of refilling."""
        _, lowest, highest = self._network.tank_levels
        margins = np.zeros((2, len(lowest)))
        if loading.min_tank_fill is not None:
            margins[0] = today.least["level"] - lowest - loading.min_tank_fill * (highest - lowest)
        if loading.refills:
            margins[1] = today.least["rise"]
        for limit, margin in zip(("min_tank_fill", "refill"), margins, strict=True):
            names = [self._network.node_ids[tank] for tank in self._network.tanks[margin < 0]]
            self._eased[loading.stated, limit].update(names)
        return np.where(margins < 0, -_below(margins, "level"), 0.0)

    def _count(self, stated: str, limit: str, is_eased: Bools) -> None:
        ids = self._network.link_ids if LIMIT_KINDS[limit].element == "pipe" else self._network.node_ids
        self._eased[stated, limit].update(ids[element] for element in np.flatnonzero(is_eased).tolist())

    def _tell(self) -> None:
        for (stated, limit), cases in self._eased.items():
            if cases:
                kind = LIMIT_KINDS[limit]
                names = listing(kind.element, [name for name, _ in cases.most_common()])
                text = (
                    f"in loading {quoted(stated)}, the model as it stands already breaks the {kind.title} at "
                    f"{counted(len(cases), kind.element)}, and the design only makes that no worse: {names}"
                )
                self._warn(Note(NoteKind.ASSUMPTION, text))


def _below(values: Floats, quantity: str) -> Floats:
    """Values made a little lower, and round, so that they are the same on every processor."""
    step = _STEPS[quantity]
    return np.asarray((np.floor(values / step) - 1) * step)


def existing_elements(network: Network, pipes: PipeOptions) -> tuple[Bools, Bools]:
    """Whether each link, and each junction, exists today. A junction is new if only new pipes meet there.

    Where every pipe is sized as new, the file is taken to show a system that is being laid again.
    """
    is_old = np.ones(len(network.link_ids), bool)
    is_old[pipes.link] = ~(pipes.action == Action.BUILD).any(axis=1) & ~pipes.is_twin
    if not is_old[network.is_pipe].any():
        is_old[pipes.link] = ~pipes.is_twin
    meets_old = np.zeros(len(network.node_ids), bool)
    for ends in (network.start, network.end):
        meets_old[ends[is_old & network.is_pipe]] = True
    meets_new = np.zeros_like(meets_old)
    for ends in (network.start, network.end):
        meets_new[ends[~is_old]] = True
    return is_old, (meets_old | ~meets_new)[: network.junction_count]
