"""What EPANET warns of in a solved instant, and the junctions that get no water, put into words."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from mainsize.arrays import Bools
from mainsize.epanet.network import LinkKind
from mainsize.epanet.sized_network import Solved
from mainsize.epanet.state import Status
from mainsize.epanet.supply import joined_to_a_source
from mainsize.problem.loading import Loading
from mainsize.problem.model import Problem
from mainsize.problem.precheck import cut_off_by
from mainsize.text.clock import as_clock
from mainsize.text.messages import listing, quoted

_NO_DEMAND = 1e-9  # m3/s
_WARNINGS = {
    Status.CANNOT_LIFT: "is shut, as it cannot deliver the head that it faces",
    Status.PAST_CURVE: "delivers more than the largest flow of its curve, so its head is a guess",
    Status.SHORT_OF_FLOW: "is fully open, and cannot deliver its set flow",
    Status.SHORT_OF_PRESSURE: "is fully open, and cannot hold its set pressure",
}
_REVERSED = "is a pressure breaker with its flow reversed, so EPANET adds its setting to the head like a pump"
_MOST_NOTES = 20


def when(loading: Loading, time: int) -> str:
    """Such as 'in loading "day" at 7:30'."""
    return f"in loading {quoted(loading.name)}" + (f" at {as_clock(time)}" if loading.duration else "")


class Symptoms:
    """Gathers the symptoms of all instants, to tell each once. `is_absent` marks the links not built."""

    def __init__(self, problem: Problem, is_absent: Bools) -> None:
        self._network = problem.network
        pipes = problem.choices.pipes
        self._is_unbuilt = is_absent.copy()
        self._is_unbuilt[pipes.link[pipes.is_twin]] = False
        self._is_phantom = is_absent & ~self._is_unbuilt
        """(links,) the parallel pipes that were not laid. Nobody misses them, so they are never named."""
        self._notes: dict[str, dict[str, str]] = defaultdict(dict)
        """For each thing to tell: by loading, when it first happened there."""
        self._faults: dict[str, dict[str, str]] = defaultdict(dict)
        self.was_cut_off = np.zeros(problem.network.junction_count, bool)

    def add(self, loading: Loading, solved: Solved) -> None:
        """Take in one instant."""
        if loading.is_quiet:
            return
        network = self._network
        for link in np.flatnonzero(~network.is_pipe).tolist():
            is_reversed = network.link_kind[link] == LinkKind.PBV and solved.flow[link] < -_NO_DEMAND
            is_lifting = is_reversed and solved.status[link] == Status.ACTIVE
            if warning := _REVERSED if is_lifting else _WARNINGS.get(solved.status[link]):
                _record(self._notes, f"{self._name(link)} {warning}", loading, solved.time)
        if solved.is_cut_off.any():
            self._add_cut_off(loading, solved)
        # A junction's own negative limit can lower its floor, but nobody is served from a vacuum.
        pressure = (solved.head - network.elevation)[: len(solved.demand)]
        is_excused = (pressure < 0) & (pressure >= loading.floor) & (solved.demand > _NO_DEMAND)
        if is_excused.any() and loading.stated_limits is None:
            text = f"water is drawn below zero pressure at {self._junctions(is_excused)}"
            _record(self._faults, text, loading, solved.time)

    def add_unbalanced(self, loading: Loading, time: int, unsettled: list[str]) -> None:
        """Take in an instant that did not converge, with the ids of the links whose status kept changing."""
        cause = f", as the status of {listing('link', unsettled)} keeps changing" if unsettled else ""
        _record(self._faults, f"EPANET could not balance the network{cause}", loading, time)

    def _add_cut_off(self, loading: Loading, solved: Solved) -> None:
        network, limits = self._network, loading.limits
        # That an outage cuts off what lies beyond it is no news, and takes no pressure from other loadings.
        is_unreached = np.isin(np.arange(len(solved.demand)), loading.unreached)
        self.was_cut_off |= solved.is_cut_off & ~is_unreached
        is_dry = solved.is_cut_off & ((np.abs(solved.demand) > _NO_DEMAND) | network.has_emitter)
        is_needed = (
            solved.is_cut_off & ~is_dry & (np.isfinite(limits.min_pressure) | np.isfinite(limits.min_head))
        )
        if is_needed.any():
            is_needed &= joined_to_a_source(network, solved.carries | self._is_unbuilt)[: len(is_needed)]
        is_cut = np.isnan(solved.head)
        barriers = np.flatnonzero(
            ~(solved.carries | self._is_phantom) & (is_cut[network.start] != is_cut[network.end])
        ).tolist()
        cause = cut_off_by([self._name(link) for link in barriers])
        is_known = np.isneginf(loading.floor)  # the problem's warnings name those that have no floor
        for junctions, told, text in (
            (is_dry, self._faults, "no water reaches the demand of {}, cut off from every source{}"),
            (is_needed, self._faults, "no pipe is built to {}, where there is a limit to meet, cut off{}"),
            (
                solved.is_cut_off & ~(is_dry | is_needed | is_known),
                self._notes,
                "no pressure is given for {}, with no demand and cut off from every source{}",
            ),
        ):
            if junctions.any():
                _record(told, text.format(self._junctions(junctions), cause), loading, solved.time)

    def _name(self, link: int) -> str:
        return f"{'unbuilt ' if self._is_unbuilt[link] else ''}{self._network.link_name(link)}"

    def _junctions(self, chosen: Bools) -> str:
        return listing("junction", [self._network.node_ids[junction] for junction in np.flatnonzero(chosen)])

    def notes(self) -> list[str]:
        """The symptoms that do not fail the design."""
        return list(_sentences(self._notes))

    def faults(self) -> list[str]:
        """The symptoms that fail the design."""
        return list(_sentences(self._faults))


def _record(told: dict[str, dict[str, str]], text: str, loading: Loading, time: int) -> None:
    """Keep the first time at which a symptom shows in each loading."""
    told[text].setdefault(loading.name, when(loading, time))


def _sentences(told: dict[str, dict[str, str]]) -> Iterator[str]:
    for text, times in list(told.items())[:_MOST_NOTES]:
        others = f" and {len(times) - 1:,} more" if len(times) > 1 else ""
        yield f"{next(iter(times.values()))}{others}, {text}"
    if len(told) > _MOST_NOTES:
        yield f"and {len(told) - _MOST_NOTES:,} more of the same kind"
