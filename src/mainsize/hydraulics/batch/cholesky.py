"""Sparse symmetric systems with one pattern and different values in each lane.

A = L D L', with L unit lower triangular. One array holds A's lower triangle and then the factors, column by
column, each column beginning with its diagonal entry.
"""

import heapq
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mainsize.arrays import Floats
from mainsize.hydraulics.batch.lanes import kernel, load, store

Indices = NDArray[np.uint32]


class Pattern(NamedTuple):
    """Where L has entries. Rows and columns are numbered in the order of elimination."""

    column_start: Indices
    """(unknowns + 1,)"""
    row: Indices
    """(entries,) ascending within a column."""
    row_start: Indices
    """(unknowns + 1,) into the next two."""
    row_entry: Indices
    """The entries left of the diagonal, row by row."""
    row_column: Indices
    """Their columns."""


def indices(values: Iterable[int]) -> Indices:
    """Unsigned, which spares compiled code the test for a negative index."""
    return np.fromiter(values, np.uint32)


def starts(lengths: Iterable[int]) -> Indices:
    """Where each of some runs begins when they are laid end to end, and where the last ends."""
    return np.cumsum([0, *lengths]).astype(np.uint32)


def analyse(unknowns: int, cliques: Iterable[list[int]]) -> tuple[list[int], Pattern]:
    """Order by minimum degree, given the coupled sets. Returns each unknown's place, and L's pattern."""
    neighbours: list[set[int]] = [set() for _ in range(unknowns)]
    for clique in cliques:
        for unknown in clique:
            neighbours[unknown].update(other for other in clique if other != unknown)
    place = [-1] * unknowns
    eliminated: list[int] = []
    queue = sorted((len(others), unknown) for unknown, others in enumerate(neighbours))
    while queue:
        degree, unknown = heapq.heappop(queue)
        if place[unknown] < 0 and degree == len(neighbours[unknown]):
            place[unknown] = len(eliminated)
            eliminated.append(unknown)
            for other in neighbours[unknown]:
                neighbours[other] |= neighbours[unknown]
                neighbours[other] -= {other, unknown}
                heapq.heappush(queue, (len(neighbours[other]), other))

    columns = [sorted(place[other] for other in (unknown, *neighbours[unknown])) for unknown in eliminated]
    row = indices(chain.from_iterable(columns))
    column = np.repeat(np.arange(unknowns, dtype=np.uint32), [len(rows) for rows in columns])
    below = np.flatnonzero(row != column)
    by_row = below[np.argsort(row[below], kind="stable")]
    row_start = starts(np.bincount(row[below], minlength=unknowns))
    return place, Pattern(starts(map(len, columns)), row, row_start, indices(by_row), column[by_row])


def entry(pattern: Pattern, row: int, column: int) -> int:
    """Where an entry on or below the diagonal is stored."""
    first, last = pattern.column_start[column : column + 2]
    return int(first + pattern.row[first:last].searchsorted(row))


@kernel
def factorise(pattern: Pattern, matrix: Floats, column: Floats) -> None:
    """Replace A by L, with D on the diagonal. `column` is scratch, of shape (unknowns, LANES)."""
    for j in range(len(column)):
        diagonal, end = pattern.column_start[j], pattern.column_start[j + 1]
        for position in range(diagonal, end):
            store(column, pattern.row[position], load(matrix, position))
        for left in range(pattern.row_start[j], pattern.row_start[j + 1]):
            k, first = pattern.row_column[left], pattern.row_entry[left]
            scale = load(matrix, first) * load(matrix, pattern.column_start[k])
            for position in range(first, pattern.column_start[k + 1]):
                i = pattern.row[position]
                store(column, i, load(column, i) - load(matrix, position) * scale)
        pivot = load(column, j)
        inverse = 1.0 / pivot
        for position in range(diagonal, end):
            store(matrix, position, load(column, pattern.row[position]) * inverse)
        store(matrix, diagonal, pivot)


@kernel
def substitute(pattern: Pattern, factors: Floats, vector: Floats) -> None:
    """Replace b by the solution of A x = b."""
    for j in range(len(vector)):
        value, diagonal = load(vector, j), pattern.column_start[j]
        for position in range(diagonal + np.uint32(1), pattern.column_start[j + 1]):
            i = pattern.row[position]
            store(vector, i, load(vector, i) - load(factors, position) * value)
        store(vector, j, value / load(factors, diagonal))
    for j in range(len(vector) - 1, -1, -1):
        value = load(vector, j)
        for position in range(pattern.column_start[j] + np.uint32(1), pattern.column_start[j + 1]):
            value -= load(factors, position) * load(vector, pattern.row[position])
        store(vector, j, value)
