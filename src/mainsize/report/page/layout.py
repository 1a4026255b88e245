"""Where to draw each node, whether or not the network file says.

A network with no map is drawn so that distances on the page follow distances along its pipes: it minimises
the stress, the sum over pairs of (|x_i - x_j| - d_ij)^2 / d_ij^2, starting from pivot MDS. In a large network
the only pairs are near neighbours, and those with one of a few pivots, each standing for the nodes around it.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.network import Network

_PAIRS = 80_000  # node-to-pivot terms of the stress, which bound the time of a round
_MIN_PIVOTS = 24
_ROUNDS = 40
_BOW = 0.07  # the share of its length by which a link bows aside from another


@dataclass(frozen=True, eq=False)
class Layout:
    """A place for every node."""

    points: Floats
    """(nodes, 2) with y upwards."""
    invented: Bools
    """(nodes,) true where the place is not the file's."""


def lay_out(network: Network) -> Layout:
    """The file's coordinates, with the nodes that lack them placed beside their neighbours."""
    points = network.coordinates.copy()
    known = np.isfinite(points[:, 0] + points[:, 1])
    # Some programs write one placeholder for every node.
    if known.sum() < max(2, len(known) / 2) or not np.ptp(points[known], axis=0).any():
        return Layout(_schematic(network), np.ones_like(known))
    _fill_in(points, known.copy(), network)
    return Layout(points, ~known)


def bend_links(network: Network, layout: Layout) -> dict[int, Floats]:
    """By link, its bends, of shape (bends, 2). Links that would hide one another bow to either side."""
    is_schematic = layout.invented.all()
    bends: dict[int, Floats] = {}
    seen: Counter[object] = Counter()
    for link, ends in enumerate(zip(network.start.tolist(), network.end.tolist(), strict=True)):
        vertices = () if is_schematic else network.vertices[link]
        if vertices and np.isfinite(vertices).all():
            bends[link] = np.array(vertices)
        route = frozenset([*ends, *vertices])
        if earlier := seen[route]:
            first, last = layout.points[sorted(ends)]
            aside = (last - first)[::-1] * (1, -1) * _BOW * (-1) ** earlier * ((earlier + 1) // 2)
            bends[link] = bends.get(link, np.array([(first + last) / 2])) + aside
        seen[route] += 1
    return bends


def _fill_in(points: Floats, placed: Bools, network: Network) -> None:
    here, there = np.r_[network.start, network.end], np.r_[network.end, network.start]
    step = np.ptp(points[placed], axis=0).max() / np.sqrt(len(points)) / 3
    corner = points[placed].min(axis=0)
    # The golden angle keeps siblings apart.
    angle = 2.4 * np.arange(len(points))
    offset = step * np.c_[np.cos(angle), np.sin(angle)]
    while (frontier := placed[there] & ~placed[here]).any():
        total = np.zeros_like(points)
        np.add.at(total, here[frontier], points[there[frontier]])
        nodes, neighbours = np.unique(here[frontier], return_counts=True)
        points[nodes] = total[nodes] / neighbours[:, None] + offset[nodes]
        placed[nodes] = True
    points[~placed] = corner + offset[~placed]


def _schematic(network: Network) -> Floats:
    graph = _graph(network)
    count = graph.shape[0]
    pivots, distance = _pivots(graph, min(count, max(_MIN_PIVOTS, _PAIRS // count)))
    # Scaling puts nodes that are alike, such as the leaves of one branch, on the same spot.
    points = _scale_from_pivots(pivots, distance) + np.random.default_rng(0).normal(0, 0.1, (count, 2))
    points = _relax(points, *_pairs(graph, pivots, distance))
    points -= points.mean(axis=0)
    widest_first: Floats = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]
    return widest_first


def _graph(network: Network) -> Any:
    """A connected sparse matrix of drawn lengths, evened out so that short pipes can be seen."""
    # scipy is slow to import, and most networks have a map.
    from scipy.sparse import csgraph, csr_array

    count = len(network.node_ids)
    ends, first = np.unique(np.sort(np.c_[network.start, network.end]), axis=0, return_index=True)
    typical = np.median(network.length[network.is_pipe]) if network.is_pipe.any() else 1.0
    length = np.clip(np.sqrt(network.length[first] / typical), 0.7, 2.0)
    graph = csr_array((length, tuple(ends.T)), shape=(count, count))
    islands = np.unique(csgraph.connected_components(graph, directed=False)[1], return_index=True)[1]
    graph += csr_array((np.full(len(islands) - 1, 4.0), (islands[:-1], islands[1:])), shape=graph.shape)
    return graph + graph.T


def _pivots(graph: Any, count: int) -> tuple[Ints, Floats]:
    """Nodes that lie far apart, and their distances to all nodes, of shape (pivots, nodes)."""
    from scipy.sparse.csgraph import dijkstra

    if count == graph.shape[0]:
        return np.arange(count), dijkstra(graph)
    pivots, rows = [0], [dijkstra(graph, indices=0)]
    nearest = rows[0]
    while len(pivots) < count:
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(graph, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return np.array(pivots), np.array(rows)


def _scale_from_pivots(pivots: Ints, distance: Floats) -> Floats:
    centred = distance**2
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    points: Floats = centred.T @ np.linalg.eigh(centred @ centred.T)[1][:, -2:]
    drawn = np.linalg.norm(points - points[pivots[0]], axis=1)
    scaled: Floats = points * distance[0].sum() / drawn.sum()
    return scaled


def _pairs(graph: Any, pivots: Ints, distance: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """The terms of the stress: the node that moves, the other node, their distance and the term's weight."""
    pivot, node = np.nonzero(distance)
    apart = distance[pivot, node]
    region = np.bincount(distance.argmin(axis=0), minlength=len(pivots))
    terms = [(node, pivots[pivot], apart, np.maximum(1, region[pivot] / 4) / apart**2)]
    if len(pivots) < graph.shape[0]:
        near, siblings = graph.tocoo(), (graph @ graph).tocoo()
        terms.append((near.row, near.col, near.data, 2 / near.data**2))
        distinct = siblings.row != siblings.col
        reach = 2 * np.sqrt(np.minimum(siblings.data[distinct], 4))
        terms.append((siblings.row[distinct], siblings.col[distinct], reach, 1 / reach**2))
    node, other, apart, weight = (np.concatenate(column) for column in zip(*terms, strict=True))
    return node, other, apart, weight


def _relax(points: Floats, node: Ints, other: Ints, apart: Floats, weight: Floats) -> Floats:
    """Move each node towards the weighted mean of the places that its pairs ask for."""
    spots = points[:, 0] + 1j * points[:, 1]
    total = np.bincount(node, weight)
    for _ in range(_ROUNDS):
        gap = spots[node] - spots[other]
        pull = gap * (weight * (apart / np.maximum(np.abs(gap), 1e-9) - 1))
        spots += 0.9 * (np.bincount(node, pull.real) + 1j * np.bincount(node, pull.imag)) / total
    return np.column_stack([spots.real, spots.imag])
