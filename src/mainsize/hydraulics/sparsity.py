"""Where the entries of B' s B and of its factors lie (see `cholesky`), worked out once for a network."""

import heapq
from collections.abc import Iterable, Sequence
from itertools import chain, combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mainsize.arrays import Floats

Indices = NDArray[np.uint32]
SignRow = Sequence[tuple[int, int]]
"""One row of a matrix of signs, as (column, +1 or -1)."""


class Signs(NamedTuple):
    """A sparse matrix of signs, row by row."""

    start: Indices
    """(rows + 1,) into the next two."""
    column: Indices
    sign: Floats


class Pattern(NamedTuple):
    """Rows and columns are numbered in the order of elimination."""

    members: Signs
    """B'."""
    terms: Signs
    """For each column of B' s B, the entries of s that are summed into it, from the diagonal down."""
    term_row: Indices
    """The row that each goes to."""
    column_start: Indices
    """(unknowns + 1,) into `row`."""
    row: Indices
    """(entries of L,) ascending within a column."""
    row_start: Indices
    """(unknowns + 1,) into the next two."""
    row_entry: Indices
    """The entries of L left of the diagonal, row by row."""
    row_column: Indices
    """Their columns."""


def indices(values: Iterable[int]) -> Indices:
    """Unsigned, which spares compiled code the test for a negative index."""
    return np.fromiter(values, np.uint32)


def starts(lengths: Iterable[int]) -> Indices:
    """Where each of some runs begins when they are laid end to end, and where the last ends."""
    return np.cumsum([0, *lengths]).astype(np.uint32)


def signs_of(rows: Sequence[SignRow]) -> Signs:
    """The rows, packed."""
    entries = list(chain.from_iterable(rows))
    signs = np.array([sign for _, sign in entries], float)
    return Signs(starts(map(len, rows)), indices(column for column, _ in entries), signs)


def order_unknowns(unknowns: int, rows: Iterable[SignRow]) -> tuple[list[int], list[list[int]]]:
    """Given B, each unknown's place in the elimination, and for each place the rows of that column of L."""
    neighbours: list[set[int]] = [set() for _ in range(unknowns)]
    for row in rows:
        for unknown, _ in row:
            neighbours[unknown].update(other for other, _ in row if other != unknown)
    order = _subtrees_together(_eliminate_by_least_degree(neighbours), neighbours)
    place = np.argsort(order).tolist()
    return place, [sorted(place[other] for other in (unknown, *neighbours[unknown])) for unknown in order]


def _eliminate_by_least_degree(neighbours: list[set[int]]) -> dict[int, int]:
    """Each unknown's turn. It is left with the neighbours that it had then."""
    turns: dict[int, int] = {}
    queue = sorted((len(others), unknown) for unknown, others in enumerate(neighbours))
    while queue:
        degree, unknown = heapq.heappop(queue)
        if unknown not in turns and degree == len(neighbours[unknown]):
            turns[unknown] = len(turns)
            for other in neighbours[unknown]:
                neighbours[other] |= neighbours[unknown]
                neighbours[other] -= {other, unknown}
                heapq.heappush(queue, (len(neighbours[other]), other))
    return turns


def _subtrees_together(turns: dict[int, int], neighbours: list[set[int]]) -> list[int]:
    """A postorder of the elimination tree: L is no fuller, and a column follows those that it reads."""
    children: dict[int, list[int]] = {unknown: [] for unknown in (*turns, -1)}
    for unknown in turns:
        children[min(neighbours[unknown], key=turns.__getitem__, default=-1)].append(unknown)
    waiting, backwards = children[-1], []
    while waiting:
        backwards.append(waiting.pop())
        waiting += children[backwards[-1]]
    return backwards[::-1]


def pattern_of(rows: Sequence[SignRow], columns: list[list[int]]) -> Pattern:
    """Given B, with its unknowns in their places and ascending in each row, and the columns of L."""
    members: list[list[tuple[int, int]]] = [[] for _ in columns]
    terms: list[list[tuple[int, int]]] = [[] for _ in columns]
    term_rows: list[list[int]] = [[] for _ in columns]
    for index, entries in enumerate(rows):
        for unknown, sign in entries:
            members[unknown].append((index, sign))
        for (left, one), (right, other) in combinations_with_replacement(entries, 2):
            terms[left].append((index, one * other))
            term_rows[left].append(right)

    row = indices(chain.from_iterable(columns))
    column = np.repeat(np.arange(len(columns), dtype=np.uint32), list(map(len, columns)))
    below = np.flatnonzero(row != column)
    by_row = below[np.argsort(row[below], kind="stable")]
    return Pattern(
        members=signs_of(members),
        terms=signs_of(terms),
        term_row=indices(chain.from_iterable(term_rows)),
        column_start=starts(map(len, columns)),
        row=row,
        row_start=starts(np.bincount(row[below], minlength=len(columns))),
        row_entry=indices(by_row),
        row_column=column[by_row],
    )
