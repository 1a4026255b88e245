"""Shortest paths, by Dijkstra's method.

It is compiled here because loading networkx or scipy's graphs takes longer than a small network's search, and
networkx takes a second for each source of a large one.
"""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.kernels import formula, kernel


class Routes(NamedTuple):
    """The shortest paths from one node."""

    distance: Floats
    """(nodes,) inf where there is no path."""
    arc: Ints
    """(nodes,) the last of each path; -1 for the origin, and where there is none."""


class Arcs:
    """One-way links between nodes."""

    def __init__(self, nodes: int, tail: Ints, tip: Ints) -> None:
        self._tip, self._order = tip, np.argsort(tail, kind="stable")
        self._first = np.searchsorted(tail[self._order], np.arange(nodes + 1))

    def routes_from(self, origin: int, length: Floats) -> Routes:
        """Given each arc's length."""
        routes = Routes(np.full(len(self._first) - 1, np.inf), np.full(len(self._first) - 1, -1))
        keys, nodes = np.empty(len(length) + 1), np.empty(len(length) + 1, np.int64)
        _search(self._first, self._order, self._tip, length, origin, *routes, keys, nodes)
        return routes


@kernel
def _search(
    first: Ints, order: Ints, tip: Ints, length: Floats, origin: int,
    distance: Floats, last_arc: Ints, keys: Floats, nodes: Ints,
) -> None:  # fmt: skip
    """`keys` and `nodes` are a binary heap, in which a node stays even when it gets a shorter path."""
    distance[origin], keys[0], nodes[0], size = 0.0, 0.0, origin, np.int64(1)
    while size:
        key, node = keys[0], nodes[0]
        size -= 1
        _sift_down(keys, nodes, size)
        for arc in order[first[node] : first[node + 1] if key == distance[node] else 0]:
            if key + length[arc] < distance[tip[arc]]:
                distance[tip[arc]], last_arc[tip[arc]] = key + length[arc], arc
                _push(keys, nodes, size, key + length[arc], tip[arc])
                size += 1


@formula
def _push(keys: Floats, nodes: Ints, at: np.int64, key: float, node: int) -> None:
    while at and keys[(at - 1) // 2] > key:
        keys[at], nodes[at], at = keys[(at - 1) // 2], nodes[(at - 1) // 2], (at - 1) // 2
    keys[at], nodes[at] = key, node


@formula
def _sift_down(keys: Floats, nodes: Ints, size: np.int64) -> None:
    """Put the entry just beyond the heap in place of its top."""
    at, child = np.int64(0), np.int64(1)
    while child < size:
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[at], nodes[at], at, child = keys[child], nodes[child], child, 2 * child + 1
    keys[at], nodes[at] = keys[size], nodes[size]
