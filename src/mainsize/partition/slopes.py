"""Available friction slopes: equations 5 and 6 of Zheng, Simpson and Zecchin (2013)."""

from contextlib import closing
from dataclasses import dataclass

import networkx as nx
import numpy as np

from mainsize.arrays import Bools, Floats
from mainsize.epanet.network import ONE_WAY_LINKS, LinkKind, Network
from mainsize.epanet.simulation import Simulation
from mainsize.epanet.state import State, Status
from mainsize.hydraulics.bounds import bounds_of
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
    with closing(Simulation(network)) as simulation, simulation.under(problem.loadings[0]):
        simulation.start()
        simulation.solve()
        state = simulation.state()
    head = state.head
    bounds = bounds_of(problem)
    required = np.max([bounds[group[0]].low_head for group in by_statement(problem.loadings)], axis=0)
    required = np.where(np.isfinite(required), required, network.elevation[:junctions])

    graph, shape = _flow_graph(network, _usable(problem, state)), (len(head) - junctions, junctions)
    offered, distance = np.full(shape, -np.inf), np.full(shape, np.inf)
    for row, source in enumerate(range(junctions, len(head))):
        parents, lengths = nx.dijkstra_predecessor_and_distance(graph, source)
        carried = {source: head[source]}
        for node in list(lengths)[1:]:
            parent = parents[node][0]
            kind, level = graph[parent][node]["kind"], carried[parent]
            if kind == LinkKind.PUMP:
                level += max(head[node] - head[parent], 0.0)
            elif kind == LinkKind.PRV:
                level = min(level, head[node])
            offered[row, node] = carried[node] = level
            distance[row, node] = lengths[node]
    return Supply(offered - required, distance)


def _usable(problem: Problem, state: State) -> Bools:
    """(links,) those open in the file, less the pumps that are off, unless a period may start them."""
    network, usable = problem.network, problem.network.is_open.copy()
    has_period = any(loading.duration for loading in problem.loadings)
    usable[network.pumps] = has_period | (state.status[network.pumps] != Status.CLOSED)
    return usable


def _flow_graph(network: Network, usable: Bools) -> nx.DiGraph:
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(network.node_ids)))
    # Longest first, so that of parallel links the shortest remains.
    for link in np.argsort(-network.length, kind="stable").tolist():
        kind, start, end = int(network.link_kind[link]), int(network.start[link]), int(network.end[link])
        if usable[link]:
            for tail, tip in [(start, end)] if kind in ONE_WAY_LINKS else [(start, end), (end, start)]:
                if tip < network.junction_count:
                    graph.add_edge(tail, tip, weight=max(network.length[link], _SHORTEST), kind=kind)
    return graph
