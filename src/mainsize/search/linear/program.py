"""Sparse linear and integer programs, assembled in blocks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mainsize.arrays import Floats, Ints

UNITS_PER_COST_RANGE = 100
"""A program's costs are scaled so that a decision's options span this many units, on average."""


def cost_unit(cost: Floats) -> float:
    """Return the unit of money that keeps a program well scaled, given the (decisions, options) costs."""
    mean_range = float(np.ptp(cost, axis=1).mean())
    return mean_range / UNITS_PER_COST_RANGE or 1.0


class Program:
    """The problem of minimising cost . x, within bounds on x and on the rows of A x.

    The arguments of each method are broadcast together, so one call adds many columns, rows or entries.
    """

    def __init__(self) -> None:
        self.column_count = 0
        self.row_count = 0
        self.columns: list[Floats] = []
        """Blocks of shape (4, n): each variable's cost, its two bounds, and whether it is an integer."""
        self.rows: list[Floats] = []
        """Blocks of shape (2, n): each row's two bounds."""
        self.entries: list[Floats] = []
        """Blocks of shape (3, n): the row, column and value of each entry of A."""
        self.basic: list[Ints] = []
        """Blocks of the variables that are in the first basis."""

    def add_columns(
        self, cost: ArrayLike, low: ArrayLike, high: ArrayLike, *, integer: ArrayLike = False
    ) -> Ints:
        """Add variables, and return their indices in the shape of the arguments."""
        block = _block(cost, low, high, integer)
        self.columns.append(block.reshape(4, -1))
        first = self.column_count
        self.column_count += block[0].size
        return np.arange(first, self.column_count).reshape(block.shape[1:])

    def add_rows(self, low: ArrayLike, high: ArrayLike) -> Ints:
        """Add constraints with these bounds, and return their indices."""
        block = _block(low, high)
        self.rows.append(block)
        first = self.row_count
        self.row_count += block.shape[1]
        return np.arange(first, self.row_count)

    def add_entries(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Set coefficients of A. None may be set twice."""
        self.entries.append(_block(rows, columns, values).reshape(3, -1))

    def make_basic(self, columns: Ints) -> None:
        """Put variables in the first basis, which also has the slack of every inequality."""
        self.basic.append(columns)


def _block(*arrays: Any) -> Floats:
    """Broadcast some arrays together, and stack them as floats."""
    block = np.empty((len(arrays), *np.broadcast(*arrays).shape))
    for index, array in enumerate(arrays):
        block[index] = array
    return block
