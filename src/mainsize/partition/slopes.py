"""Available friction slopes: equations 5 and 6 of Zheng, Simpson and Zecchin (2013)."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.network import ONE_WAY_LINKS, LinkKind
from mainsize.epanet.simulation import Simulation
from mainsize.epanet.state import Status
from mainsize.hydraulics.batch.cases import fixed_heads
from mainsize.hydraulics.bounds import bounds_of
from mainsize.hydraulics.routes import Arcs
from mainsize.problem.loading import by_statement
from mainsize.problem.model import Problem

_SHORTEST = 1e-6  # m: the length given to pumps and valves


@dataclass(frozen=True, eq=False)
class Supply:
    """What each source could offer each junction by its shortest path. Shape (sources, junctions)."""

    available_head: Floats
    """m above the junction's required head; -inf if there is no path."""
    distance: Floats
    """m; inf if there is no path."""

    @property
    def merit(self) -> Floats:
        """The friction slope where there is head to spare, and otherwise the shortfall, which is negative.

        A negative slope would favour the farther source.
        """
        return np.divide(
            self.available_head, self.distance, out=self.available_head.copy(), where=self.available_head > 0
        )


def supply_of(problem: Problem) -> Supply:
    """Paths follow open links in their allowed direction, and never pass through another source.

    A pump adds the lift, and a pressure-reducing valve caps the head, that it shows in the model as it
    stands.
    """
    network, junctions = problem.network, problem.network.junction_count
    head, usable = _as_it_stands(problem)
    bounds = bounds_of(problem)
    required = np.max([bounds[group[0]].low_head for group in by_statement(problem.loadings)], axis=0)
    required = np.where(np.isfinite(required), required, network.elevation[:junctions])

    backwards = np.flatnonzero(usable & ~np.isin(network.link_kind, ONE_WAY_LINKS))
    link = np.r_[np.flatnonzero(usable), backwards]
    tail, tip = (
        np.r_[network.start[usable], network.end[backwards]],
        np.r_[network.end[usable], network.start[backwards]],
    )
    link, tail, tip = (each[tip < junctions] for each in (link, tail, tip))
    arcs, length = Arcs(len(head), tail, tip), np.maximum(network.length[link], _SHORTEST)
    # The last entries are for the arc -1, which leads nowhere.
    lift = np.append(
        np.where(network.link_kind[link] == LinkKind.PUMP, (head[tip] - head[tail]).clip(min=0), 0), 0
    )
    cap = np.append(np.where(network.link_kind[link] == LinkKind.PRV, head[tip], np.inf), np.inf)
    offered, distance = np.empty((2, len(head) - junctions, junctions))
    for row, source in enumerate(range(junctions, len(head))):
        lengths, arc = arcs.routes_from(source, length)
        parent = np.where(arc >= 0, np.append(tail, 0)[arc], np.arange(len(head)))
        carried = _carried(head[source], parent, lift[arc], cap[arc])
        offered[row], distance[row] = np.where(arc >= 0, carried, -np.inf)[:junctions], lengths[:junctions]
    return Supply(offered - required, distance)


def _as_it_stands(problem: Problem) -> tuple[Floats, Bools]:
    """The heads in the first loading, and the links that are open, less pumps that no period may start.

    With no pump or pressure-reducing valve, only the sources' heads matter, and nothing is solved.
    """
    network, first, usable = problem.network, problem.loadings[0], problem.network.is_open.copy()
    if not np.isin(network.link_kind, (LinkKind.PUMP, LinkKind.PRV)).any():
        return fixed_heads(network, network.pattern_periods(first.time, 0))[0], usable
    with closing(Simulation(network)) as simulation, simulation.under(first):
        simulation.start()
        simulation.solve()
        state = simulation.state()
    has_period = any(loading.duration for loading in problem.loadings)
    usable[network.pumps] = has_period | (state.status[network.pumps] != Status.CLOSED)
    return state.head, usable


def _carried(head: float, parent: Ints, lift: Floats, cap: Floats) -> Floats:
    """The head that reaches each node of a tree, where an arc turns h into min(h + lift, cap).

    Two such steps make one of the same form, so each pass doubles the stretch of path that a node knows.
    """
    while (lift.any() or np.isfinite(cap).any()) and (parent != parent[parent]).any():
        lift, cap, parent = lift[parent] + lift, np.minimum(cap[parent] + lift, cap), parent[parent]
    return np.minimum(head + lift, cap)
