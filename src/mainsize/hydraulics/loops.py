"""The ways in which flow can change without upsetting any junction's balance.

With all sources taken as one node, these are the flows round the loops of the graph; a path between two
sources is a loop too. Links that lie on exactly the same loops, such as pipes in series, form one chain.
"""

from collections import defaultdict, deque
from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Floats, Ints

_Neighbours = list[list[tuple[int, int, int]]]
"""For each node: (other node, link, +1 if the link leads there)."""


@dataclass(frozen=True, eq=False)
class Loops:
    """A spanning forest rooted at the sources, and a basis of short loops."""

    order: Ints
    """(reached junctions,) every junction that a source reaches, each after its parent."""
    parent: Ints
    """(reached junctions,) the node that feeds `order[i]`."""
    feeder: Ints
    """(reached junctions,) the link from that node."""
    feeder_sign: Ints
    """(reached junctions,) +1 if that link runs from the parent."""
    count: int
    chain: Ints
    """(links,) each link's chain; -1 for a branch, whose flow is fixed by the demands."""
    sign: Ints
    """(links,) +1 if the link runs with its chain, and for a branch."""
    chain_loops: tuple[tuple[tuple[int, int], ...], ...]
    """For each chain, (loop, +1 if the chain runs with it)."""

    def tree_flows(self, demand: Floats) -> Floats:
        """(..., links) the flows that carry demands of shape (..., junctions) through the forest alone."""
        carried = demand.T.copy()
        for junction, parent in zip(self.order[::-1].tolist(), self.parent[::-1].tolist(), strict=True):
            if parent < len(carried):
                carried[parent] += carried[junction]
        flow = np.zeros((*demand.shape[:-1], len(self.chain)))
        flow[..., self.feeder] = self.feeder_sign * carried[self.order].T
        return flow


def find_loops(junctions: int, start: Ints, end: Ints) -> Loops:
    """Analyse the links from `start` to `end`. Nodes from index `junctions` up are sources."""
    ends = list(zip(np.minimum(start, junctions).tolist(), np.minimum(end, junctions).tolist(), strict=True))
    graph: _Neighbours = [[] for _ in range(junctions + 1)]
    for link in range(len(ends)):
        _connect(graph, ends, link)
    reached = _breadth_first(graph, junctions, goal=-1)
    order = list(reached)[1:]
    feeder = np.array([reached[node][1] for node in order], np.int64)
    feeder_sign = np.array([reached[node][2] for node in order], np.int64)

    # Each loop closes one more link by the shortest way through those before it, so all are independent.
    known: _Neighbours = [[] for _ in range(junctions + 1)]
    for link in feeder.tolist():
        _connect(known, ends, link)
    rank = {node: position for position, node in enumerate(reached)}
    closers = [link for link in np.setdiff1d(np.arange(len(ends)), feeder).tolist() if ends[link][0] in rank]
    closers.sort(key=lambda link: max(rank[node] for node in ends[link]))
    memberships: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for loop, closer in enumerate(closers):
        node, origin = ends[closer]
        memberships[closer].append((loop, 1))
        steps = _breadth_first(known, origin, goal=node)
        while node != origin:
            node, link, direction = steps[node]
            memberships[link].append((loop, direction))
        _connect(known, ends, closer)

    chain, sign = np.full(len(ends), -1), np.ones(len(ends), np.int64)
    chains: dict[tuple[tuple[int, int], ...], int] = {}
    for link, loops in memberships.items():
        sign[link] = first = loops[0][1]
        signature = tuple((loop, direction * first) for loop, direction in loops)
        chain[link] = chains.setdefault(signature, len(chains))
    parent = np.where(feeder_sign > 0, start[feeder], end[feeder])
    return Loops(
        np.array(order, np.int64), parent, feeder, feeder_sign, len(closers), chain, sign, tuple(chains)
    )


def _connect(graph: _Neighbours, ends: list[tuple[int, int]], link: int) -> None:
    start, end = ends[link]
    graph[start].append((end, link, 1))
    graph[end].append((start, link, -1))


def _breadth_first(graph: _Neighbours, origin: int, goal: int) -> dict[int, tuple[int, int, int]]:
    """How each node was reached, as (previous node, link, direction), in order, until `goal` is."""
    steps = {origin: (origin, -1, 0)}
    queue = deque([origin])
    while queue and goal not in steps:
        node = queue.popleft()
        for other, link, direction in graph[node]:
            if other not in steps:
                steps[other] = (node, link, direction)
                queue.append(other)
    return steps
