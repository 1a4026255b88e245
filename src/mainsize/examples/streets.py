"""A town's street plan: an irregular grid with loops and dead ends."""

import heapq
from dataclasses import dataclass

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from mainsize.arrays import Floats, Ints

_AVENUE_SPACING = 5  # blocks between through streets, which are seldom broken
_DEAD_END_SHARE = 0.45  # of the spanning tree's leaves, which no loop is closed through


@dataclass(frozen=True, eq=False)
class Streets:
    """A connected planar graph."""

    corners: Floats
    """(corners, 2) in blocks."""
    ends: Ints
    """(streets, 2) corner indices."""


def smooth_field(points: Floats, wavelength: float, random: np.random.Generator) -> Floats:
    """A random smooth function of the plane, of unit variance, at points of shape (n, 2)."""
    waves = 8
    frequency = random.normal(0, 2 * np.pi / wavelength, (2, waves))
    field: Floats = np.sin(points @ frequency + random.uniform(0, 2 * np.pi, waves)).sum(axis=1)
    return field / float(np.sqrt(waves / 2))


def lay_out_streets(streets: int, corners: int, random: np.random.Generator) -> Streets:
    """Exactly so many streets, between so many corners, or more where a grid that small lacks room."""
    cells, neighbours = _grow(streets, corners, random)
    ends = _choose(cells, neighbours, streets, random)
    bend = np.column_stack([smooth_field(cells.astype(float), 25, random) for _ in range(2)])
    return Streets(cells + 0.6 * bend + random.uniform(-0.2, 0.2, cells.shape), ends)


def _grow(streets: int, corners: int, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Grow a ragged patch of grid cells from the origin. Return them, and the pairs that are adjacent."""
    radius = np.sqrt(corners / np.pi)
    reach = int(2 * radius) + 4
    square = np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach
    remoteness = np.hypot(square[:, 0] / 1.25, square[:, 1])
    remoteness += 0.2 * radius * smooth_field(square.astype(float), 1.5 * radius + 2, random)
    waiting = {(x, y): rank for (x, y), rank in zip(square.tolist(), remoteness.tolist(), strict=True)}
    frontier = [(waiting.pop((0, 0)), (0, 0))]
    index: dict[tuple[int, int], int] = {}
    pairs: list[tuple[int, int]] = []
    while len(index) < corners or len(pairs) < streets:
        _, (x, y) = heapq.heappop(frontier)
        for beside in ((x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)):
            if beside in index:
                pairs.append((index[beside], len(index)))
            elif beside in waiting:
                heapq.heappush(frontier, (waiting.pop(beside), beside))
        index[x, y] = len(index)
    return np.array(list(index)), np.array(pairs)


def _choose(cells: Ints, neighbours: Ints, streets: int, random: np.random.Generator) -> Ints:
    """A random spanning tree that favours avenues, then the streets that close loops."""
    first, second = cells[neighbours[:, 0]], cells[neighbours[:, 1]]
    is_avenue = ((first == second) & (first % _AVENUE_SPACING == 0)).any(axis=1)
    rank = random.random(len(neighbours)) - 0.6 * is_avenue
    joined = DisjointSet(range(len(cells)))
    in_tree = np.zeros(len(neighbours), bool)
    for street in np.argsort(rank):
        in_tree[street] = joined.merge(*neighbours[street].tolist())
    is_leaf = np.bincount(neighbours[in_tree].ravel()) == 1
    is_dead_end = is_leaf & (random.random(len(cells)) < _DEAD_END_SHARE)
    rank += 2 * is_dead_end[neighbours].any(axis=1) - 10 * in_tree
    chosen: Ints = neighbours[np.sort(np.argsort(rank)[:streets])]
    return chosen
