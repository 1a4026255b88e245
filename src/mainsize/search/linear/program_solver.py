"""Solving linear and integer programs with HiGHS."""

import time
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.search.linear.program import Program
from mainsize.search.plan import Stop, deadline_of

_DEVEX = 1
_STEEPEST_EDGE = 2
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "simplex_dual_edge_weight_strategy": _DEVEX,  # steepest-edge weights cost more to set up than they save
    "mip_rel_gap": 1e-6,
    # Many quick programs find more than a few thorough ones.
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_LARGEST_COEFFICIENT = 1e7
_ROWS_OF_A_LONG_SOLVE = 3000
_INTEGER_TOLERANCE = 1e-6


class ProgramSolver:
    """One instance of HiGHS, which solves a sequence of programs until it is told to stop.

    Each way of solving returns the values of the variables, or None if it found no solution or was stopped.
    """

    def __init__(self, stop: Stop) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._stop = stop
        self._interrupt = lambda event: event.interrupt(stop())
        self._highs.cbMipInterrupt.subscribe(self._interrupt)
        self._basis = None
        self._basis_shape: tuple[int, int] | None = None
        """The rows and columns of the program that `_basis` is from; None if that basis is of no use."""
        self.objective = np.inf
        """The cost of the last solution that was returned."""

    def solve_from_basis(self, program: Program) -> Floats | None:
        """Solve a linear program from the last one's basis, or from its own if their shapes differ."""
        highs = self._highs
        if self._stop():
            return None
        self._load(program)
        highs.setOptionValue("simplex_iteration_limit", 10 * program.row_count + 1000)
        shape = (program.row_count, program.column_count)
        highs.setBasis(self._basis if shape == self._basis_shape else _first_basis(program))
        # The callback takes the GIL at every pivot, which only a long solve can afford.
        if program.row_count > _ROWS_OF_A_LONG_SOLVE and not highs.cbSimplexInterrupt.callbacks:
            highs.cbSimplexInterrupt.subscribe(self._interrupt)
        highs.run()
        if not self._is_optimal():
            self._basis_shape = None
            return None
        self._basis = highs.getBasis()
        self._basis_shape = shape
        return self._solution()

    def solve_afresh(self, program: Program) -> Floats | None:
        """Solve a linear program unlike the last. Each variable must be bounded, or be a penalised slack."""
        highs = self._highs
        if self._stop() or not program.column_count:
            return None
        self._load(program)
        self._basis_shape = None
        highs.setOptionValue("presolve", "off")
        # Steepest-edge weights cost nothing to set up at a basis of slacks.
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _STEEPEST_EDGE)
        highs.setOptionValue("simplex_iteration_limit", 20 * (program.row_count + program.column_count))
        highs.setOptionValue("time_limit", highs.getRunTime() + self._seconds_left())
        highs.run()
        return self._solution() if self._is_optimal() else None

    def solve_in_integers(self, program: Program, nodes: int, start: Floats) -> Floats | None:
        """Return the best solution that so many nodes of branch and bound find.

        `start` gives the first variables their values in a known solution.
        """
        highs = self._highs
        self._load(program)
        highs.setOptionValue("presolve", "choose")
        highs.setOptionValue("mip_max_nodes", nodes)
        highs.setOptionValue("time_limit", self._seconds_left())  # its heuristics do not poll the callback
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.run()
        return self._solution() if highs.getSolution().value_valid else None

    def fix_in_turn(self, groups: Sequence[Ints]) -> Floats | None:
        """After `solve_afresh`, fix each group of variables in turn in its cheapest way, and solve again.

        A group is fixed either with all its variables at 0, or with one of them at 1.
        """
        solution = None
        for group in groups:
            ways = _ways_to_fix(np.array(self._highs.getSolution().col_value)[group])
            costs = [self._solve_with_fixed(group, way) for way in ways]
            if self._stop() or min(costs) == np.inf:
                return None
            cheapest = np.argmin(costs)
            if cheapest < len(ways) - 1:  # HiGHS has the solution for the last way only
                self._solve_with_fixed(group, ways[cheapest])
            solution = self._solution()
        return solution

    def row_prices(self) -> Floats:
        """Return the dual value of each row, at the last linear program's optimum."""
        return np.array(self._highs.getSolution().row_dual)

    def reduced_costs(self) -> Floats:
        """Return the reduced cost of each variable, at the last linear program's optimum."""
        return np.array(self._highs.getSolution().col_dual)

    def _solve_with_fixed(self, columns: Ints, values: Floats) -> float:
        """Fix some variables of the last program, and return its least cost, or inf if it has no optimum."""
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), values, values)
        self._highs.run()
        return float(self._highs.getObjectiveValue()) if self._is_optimal() else np.inf

    def _is_optimal(self) -> bool:
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def _seconds_left(self) -> float:
        return max(deadline_of(self._stop) - time.monotonic(), 0.0)

    def _load(self, program: Program) -> None:
        """Pass a program to HiGHS, with its matrix stored column by column."""
        cost, low, high, is_integer = np.concatenate(program.columns, axis=1)
        row_low, row_high = np.concatenate(program.rows, axis=1)
        row, column, value = np.concatenate(program.entries, axis=1)
        order = np.argsort(column, kind="stable")
        column_start = np.searchsorted(column[order], np.arange(len(cost) + 1))
        value = np.clip(value[order], -_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT)
        cost_offset = 0.0
        self._highs.passModel(
            len(cost),
            len(row_low),
            len(value),
            highspy.MatrixFormat.kColwise,
            highspy.ObjSense.kMinimize,
            cost_offset,
            cost,
            low,
            high,
            row_low,
            row_high,
            column_start.astype(np.int32),
            row[order].astype(np.int32),
            value,
            is_integer.astype(np.int32),
        )

    def _solution(self) -> Floats:
        self.objective = self._highs.getObjectiveValue()
        return np.array(self._highs.getSolution().col_value)


def _first_basis(program: Program) -> Any:
    """Return the program's own basis. Without one, most pivots would be spent on bringing in the heads."""
    status_of = np.array([highspy.HighsBasisStatus.kNonbasic, highspy.HighsBasisStatus.kBasic], object)
    is_basic = np.zeros(program.column_count, int)
    is_basic[np.concatenate(program.basic)] = 1
    low, high = np.concatenate(program.rows, axis=1)
    is_inequality = (low < high).astype(int)
    basis = highspy.HighsBasis()
    basis.col_status = status_of[is_basic].tolist()
    basis.row_status = status_of[is_inequality].tolist()
    basis.alien = True  # HiGHS completes or trims it
    return basis


def _ways_to_fix(values: Floats) -> Floats:
    """Return the settings that are worth trying for a group of variables, one in each row.

    If the present values are already whole numbers, they are the only setting.
    """
    none_taken = np.zeros((1, len(values)))
    one_taken = np.eye(len(values))
    if values.max() > 1 - _INTEGER_TOLERANCE:
        return one_taken[[values.argmax()]]
    if values.sum() < _INTEGER_TOLERANCE:
        return none_taken
    return np.concatenate([none_taken, one_taken])
