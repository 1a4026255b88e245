"""A sized file open in EPANET, seen through the indices of its problem."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.network import Network
from mainsize.epanet.simulation import Simulation
from mainsize.epanet.start import Conditions
from mainsize.epanet.state import Status
from mainsize.epanet.supply import carrying_links, joined_to_a_source

_Value = TypeVar("_Value", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Solved:
    """One balanced instant, in SI."""

    time: int
    head: Floats
    """(nodes,) NaN for one that is cut off, or that the file lacks."""
    demand: Floats
    """(junctions,) what the consumers draw."""
    emitted: Floats
    """(junctions,) what emitters and leaks let out; empty if the network has neither."""
    is_cut_off: Bools
    """(junctions,)"""
    flow: Floats
    """(links,)"""
    status: Ints
    """(links,) one that the file lacks is closed."""
    carries: Bools
    """(links,) whether it is open, and not a valve that starves what lies beyond."""
    own_head: Floats
    """The heads by the file's own indices."""

    @property
    def outflow(self) -> Floats:
        """(junctions,) all the water that leaves at each."""
        return self.demand + self.emitted if len(self.emitted) else self.demand


class SizedNetwork:
    """Solves the network `theirs`, and gives its results by the indices of `ours`.

    `theirs` may lack elements, such as twins that were not built, and be in another order.
    """

    def __init__(self, ours: Network, theirs: Network) -> None:
        self._ours, self._theirs, self.simulation = ours, theirs, Simulation(theirs)
        self._nodes = _Indices(ours.node_ids, theirs.node_ids)
        self._junctions = _Indices(
            ours.node_ids[: ours.junction_count], theirs.node_ids[: theirs.junction_count]
        )
        self._links = _Indices(ours.link_ids, theirs.link_ids)
        self._supply = b"", np.zeros(0, bool)
        self._periods: dict[Conditions, Conditions] = {}
        self.failed_at: int | None = None
        """The time at which the last loading failed to balance, if it did."""

    def close(self) -> None:
        """Release EPANET's memory."""
        self.simulation.close()

    def by_link(self, values: Floats) -> Floats:
        """The file's values by the problem's indices, with 0 for a link that it lacks."""
        return self._links.take(values, 0.0)

    def under(self, conditions: Conditions) -> AbstractContextManager[None]:
        """Apply a loading that is stated by the problem's indices."""
        return self.simulation.under(self._translated(conditions))

    def _translated(self, conditions: Conditions) -> Conditions:
        period = conditions.during
        if period is not None and period not in self._periods:
            self._periods[period] = self._translated(period)
        junctions = range(self._theirs.junction_count)
        extra = ((int(self._nodes.places[junction]), flow) for junction, flow in conditions.extra_demand)
        idle = self._nodes.places[list(conditions.idle_junctions)].tolist()
        return Conditions(
            demand_multiplier=conditions.demand_multiplier,
            time=conditions.time,
            duration=conditions.duration,
            extra_demand=tuple((at, flow) for at, flow in extra if at in junctions),
            closed=self._their_links(conditions.closed),
            opened=self._their_links(conditions.opened),
            tank_fill=conditions.tank_fill,
            has_closed_emitters=conditions.has_closed_emitters,
            idle_junctions=tuple(at for at in idle if at in junctions),
            during=period and self._periods[period],
        )

    def _their_links(self, links: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(link for link in self._links.places[list(links)].tolist() if link >= 0)

    def instants(self, *, tightly: bool = True) -> Iterator[Solved]:
        """Solve the applied loading as `Simulation.instants` does, until it ends or fails to balance."""
        self.failed_at = None
        for time, is_balanced in self.simulation.instants(tightly=tightly):
            if is_balanced:
                yield self._read(time)
            else:
                self.failed_at = time

    def rough_heads(self, conditions: Conditions) -> Floats | None:
        """(junctions,) at a loading's first instant, solved loosely; None if it does not balance."""
        with self.under(conditions):
            if not self.simulation.solve_roughly():
                return None
            return self._nodes.take(self.simulation.heads(), np.nan)[: self._ours.junction_count]

    def _read(self, time: int) -> Solved:
        theirs = self._theirs
        state = self.simulation.state()
        carries = carrying_links(theirs, state)
        if self._supply[0] != carries.tobytes():
            self._supply = carries.tobytes(), joined_to_a_source(theirs, carries)
        is_supplied = self._supply[1]
        has_emitters = len(state.emitted) > 0
        return Solved(
            time=time,
            head=self._nodes.take(np.where(is_supplied, state.head, np.nan), np.nan),
            demand=self._junctions.take(self.simulation.demand(), np.nan),
            emitted=self._junctions.take(state.emitted, np.nan) if has_emitters else state.emitted,
            is_cut_off=~self._nodes.take(is_supplied, True)[: self._ours.junction_count],
            flow=self._links.take(state.flow, 0.0),
            status=self._links.take(state.status, Status.CLOSED),
            carries=self._links.take(carries, False),
            own_head=state.head,
        )


class _Indices:
    """Where each of our elements is in another network; -1 if that network lacks it."""

    def __init__(self, ours: Sequence[str], theirs: Sequence[str]) -> None:
        index = {name: number for number, name in enumerate(theirs)}
        self.places: Ints = np.array([index.get(name, -1) for name in ours], np.int64)
        self._absent = np.flatnonzero(self.places < 0)

    def take(self, values: NDArray[_Value], if_absent: float) -> NDArray[_Value]:
        """Return the other network's values in our order."""
        taken = values[self.places] if len(values) else np.empty(len(self.places), values.dtype)
        if len(self._absent):
            taken[self._absent] = if_absent
        return taken
