"""Sparse systems (B' s B) y = B' e, with one matrix B of signs, and a diagonal s and an e for each lane.

B' s B = L D L', with L unit lower triangular. One array holds the factors column by column, each column
beginning with its entry of D.

A large network's factors outgrow the processor's cache, and the time then goes in moving them. So a column is
summed, factorised and substituted forwards in one visit.
"""

from typing import Any, NamedTuple

import numpy as np

from mainsize.arrays import Floats, Singles
from mainsize.hydraulics.batch.lanes import double, larger, load, magnitude, store
from mainsize.hydraulics.sparsity import Pattern, Signs
from mainsize.kernels import formula, kernel


class System(NamedTuple):
    """Arrays of shape (rows, LANES)."""

    slope: Singles
    """s."""
    excess: Floats
    """e."""
    solution: Floats
    """y."""
    factors: Floats
    column: Floats
    """(unknowns, LANES) the column in hand. All zeros between solves."""


@formula
def solve(pattern: Pattern, system: System) -> Any:
    """Fill `system.solution`, and return the largest magnitude in B' e."""
    largest = double(0.0)
    for j in range(len(system.solution)):
        right_side = signed_sum(pattern.members, j, system.excess)
        largest = larger(largest, magnitude(right_side))
        _sum_column(pattern, system, j)
        store(system.solution, j, _subtract_earlier_columns(pattern, system, j, right_side))
        _keep_column(pattern, system, j)
    _substitute_backwards(pattern, system.factors, system.solution)
    return largest


@kernel
def solve_again(pattern: Pattern, factors: Floats, vector: Floats) -> None:
    """Replace another right side by its solution, with the factors that `solve` left."""
    for j in range(len(vector)):
        value = load(vector, j)
        for left in range(pattern.row_start[j], pattern.row_start[j + 1]):
            value -= load(factors, pattern.row_entry[left]) * load(vector, pattern.row_column[left])
        store(vector, j, value)
    _substitute_backwards(pattern, factors, vector)


@formula
def signed_sum(signs: Signs, row: int, vector: Floats) -> Any:
    """One row of a matrix of signs, times a vector."""
    total = double(0.0)
    for i in range(signs.start[row], signs.start[row + 1]):
        total += signs.sign[i] * load(vector, signs.column[i])
    return total


@formula
def _sum_column(pattern: Pattern, system: System, j: int) -> None:
    terms, column = pattern.terms, system.column
    for i in range(terms.start[j], terms.start[j + 1]):
        term = terms.sign[i] * double(load(system.slope, terms.column[i]))
        store(column, pattern.term_row[i], load(column, pattern.term_row[i]) + term)


@formula
def _subtract_earlier_columns(pattern: Pattern, system: System, j: int, right_side: Any) -> Any:
    """From the column in hand and from its right side, which is returned."""
    factors, column = system.factors, system.column
    for left in range(pattern.row_start[j], pattern.row_start[j + 1]):
        k, first = pattern.row_column[left], pattern.row_entry[left]
        right_side -= load(factors, first) * load(system.solution, k)
        scale = load(factors, first) * load(factors, pattern.column_start[k])
        for position in range(first, pattern.column_start[k + 1]):
            row = pattern.row[position]
            store(column, row, load(column, row) - load(factors, position) * scale)
    return right_side


@formula
def _keep_column(pattern: Pattern, system: System, j: int) -> None:
    pivot = load(system.column, j)
    inverse = 1.0 / pivot
    for position in range(pattern.column_start[j], pattern.column_start[j + 1]):
        store(system.factors, position, load(system.column, pattern.row[position]) * inverse)
        store(system.column, pattern.row[position], 0.0)
    store(system.factors, pattern.column_start[j], pivot)


@kernel
def _substitute_backwards(pattern: Pattern, factors: Floats, vector: Floats) -> None:
    for j in range(len(vector) - 1, -1, -1):
        diagonal = pattern.column_start[j]
        value = load(vector, j) / load(factors, diagonal)
        for position in range(diagonal + np.uint32(1), pattern.column_start[j + 1]):
            value -= load(factors, position) * load(vector, pattern.row[position])
        store(vector, j, value)
