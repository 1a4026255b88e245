"""Sparse linear programs, assembled in blocks and solved by HiGHS."""

import time
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from mainsize.arrays import Floats, Ints
from mainsize.search.plan import Stop, deadline_of

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest-edge weights cost more to set up than they save
    "mip_rel_gap": 1e-6,
    # Many quick programs find more than a few thorough ones.
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_LARGEST_COEFFICIENT = 1e7
_STEEPEST_EDGE = 2
_LONG_ROWS = 3000


class Program:
    """Minimise cost . x, within bounds on x and on the rows of A x."""

    def __init__(self) -> None:
        self.column_count = self.row_count = 0
        self.columns: list[Floats] = []
        """Blocks of (cost, low, high, is whole)."""
        self.rows: list[Floats] = []
        """Blocks of (low, high)."""
        self.entries: list[Floats] = []
        """Blocks of (row, column, value)."""
        self.basic: list[Ints] = []

    def make_basic(self, columns: Ints) -> None:
        """Put variables in the first basis, beside the slack of every inequality."""
        self.basic.append(columns)

    def add_columns(
        self, cost: ArrayLike, low: ArrayLike, high: ArrayLike, *, whole: ArrayLike = False
    ) -> Ints:
        """Add variables, and return their indices in the shape of the arguments."""
        block = _block(cost, low, high, whole)
        self.columns.append(block.reshape(4, -1))
        self.column_count += block[0].size
        return np.arange(self.column_count - block[0].size, self.column_count).reshape(block.shape[1:])

    def add_rows(self, low: ArrayLike, high: ArrayLike) -> Ints:
        """Add constraints, and return their indices."""
        self.rows.append(block := _block(low, high))
        self.row_count += block.shape[1]
        return np.arange(self.row_count - block.shape[1], self.row_count)

    def add_entries(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Set coefficients of A, each at most once."""
        self.entries.append(_block(rows, columns, values).reshape(3, -1))


def _block(*arrays: Any) -> Floats:
    block = np.empty((len(arrays), *np.broadcast(*arrays).shape))
    for index, array in enumerate(arrays):
        block[index] = array
    return block


def _first_basis(program: Program) -> Any:
    """From nothing, the simplex method would spend most of its pivots bringing in the heads."""
    statuses = np.array([highspy.HighsBasisStatus.kNonbasic, highspy.HighsBasisStatus.kBasic], object)
    is_basic = np.zeros(program.column_count, int)
    is_basic[np.concatenate(program.basic)] = 1
    low, high = np.concatenate(program.rows, axis=1)
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status = statuses[is_basic].tolist(), statuses[1 * (low < high)].tolist()
    basis.alien = True  # HiGHS completes or trims it
    return basis


class ProgramSolver:
    """HiGHS, solving a sequence of similar programs, each from the basis of the last."""

    def __init__(self, stop: Stop) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._stop, self._basis, self._shape = stop, None, (0, 0)
        self._interrupt = lambda event: event.interrupt(stop())
        self._highs.cbMipInterrupt.subscribe(self._interrupt)
        self.objective = np.inf

    def relax(self, program: Program) -> Floats | None:
        """The optimum, or None if there is none or the search was stopped."""
        highs = self._highs
        if self._stop():
            return None
        self._load(program)
        highs.setOptionValue("simplex_iteration_limit", 10 * program.row_count + 1000)
        is_like = self._shape == (program.row_count, program.column_count)
        highs.setBasis(self._basis if is_like else _first_basis(program))
        # The callback takes the GIL at every pivot, which only a long solve can afford.
        if program.row_count > _LONG_ROWS and not highs.cbSimplexInterrupt.callbacks:
            highs.cbSimplexInterrupt.subscribe(self._interrupt)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._shape = (0, 0)
            return None
        self._basis, self._shape = highs.getBasis(), (program.row_count, program.column_count)
        return self._solution()

    def solve(self, program: Program) -> Floats | None:
        """As `relax`, for a program unlike the last, whose every variable is bounded or a penalised slack."""
        if self._stop() or not program.column_count:
            return None
        self._load(program)
        self._shape = (0, 0)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue(
            "simplex_dual_edge_weight_strategy", _STEEPEST_EDGE
        )  # free at a slack basis
        self._highs.setOptionValue("simplex_iteration_limit", 20 * (program.row_count + program.column_count))
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + self._seconds_left())
        self._highs.run()
        return self._solution() if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None

    def dive(self, groups: Sequence[Ints]) -> Floats | None:
        """After `solve`, fix each group of variables in turn at its best: all 0, or one of them 1."""
        highs, solution = self._highs, None
        for group in groups:
            taken = np.array(highs.getSolution().col_value)[group]
            ways = np.eye(len(group) + 1)[:, 1:]
            if taken.max() > 1 - 1e-6 or taken.sum() < 1e-6:
                ways = ways[[int(taken.max() > 0.5) * (1 + int(taken.argmax()))]]
            costs = [self._fixed_cost(group, way) for way in ways]
            if self._stop() or min(costs) == np.inf:
                return None
            if np.argmin(costs) < len(ways) - 1:
                self._fixed_cost(group, ways[np.argmin(costs)])
            solution = self._solution()
        return solution

    def _fixed_cost(self, columns: Ints, values: Floats) -> float:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), values, values)
        self._highs.run()
        is_optimal = self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return float(self._highs.getObjectiveValue()) if is_optimal else np.inf

    def row_prices(self) -> Floats:
        """The dual values of the last optimum."""
        return np.array(self._highs.getSolution().row_dual)

    def reduced_costs(self) -> Floats:
        """Of the last optimum of `relax`."""
        return np.array(self._highs.getSolution().col_dual)

    def branch(self, program: Program, nodes: int, start: Floats) -> Floats | None:
        """The best solution in whole numbers within so many nodes, or None. `start` has the first values."""
        self._load(program)
        self._highs.setOptionValue("presolve", "choose")
        self._highs.setOptionValue("mip_max_nodes", nodes)
        # Its heuristics do not poll the callback.
        self._highs.setOptionValue("time_limit", self._seconds_left())
        self._highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        self._highs.run()
        return self._solution() if self._highs.getSolution().value_valid else None

    def _seconds_left(self) -> float:
        return max(deadline_of(self._stop) - time.monotonic(), 0.0)

    def _load(self, program: Program) -> None:
        cost, low, high, whole = np.concatenate(program.columns, axis=1)
        row_low, row_high = np.concatenate(program.rows, axis=1)
        row, column, value = np.concatenate(program.entries, axis=1)
        order = np.argsort(column, kind="stable")
        first = np.searchsorted(column[order], np.arange(len(cost) + 1))
        value = np.clip(value[order], -_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT)
        self._highs.passModel(
            len(cost), len(row_low), len(value), highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize,
            0.0, cost, low, high, row_low, row_high,
            first.astype(np.int32), row[order].astype(np.int32), value, whole.astype(np.int32),
        )  # fmt: skip

    def _solution(self) -> Floats:
        self.objective = self._highs.getObjectiveValue()
        return np.array(self._highs.getSolution().col_value)
