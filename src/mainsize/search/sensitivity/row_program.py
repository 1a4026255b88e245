"""Writing and solving one program over rows. Each of its variables is one move of one decision."""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.search import tuning
from mainsize.search.linear.program import UNITS_PER_COST_RANGE, Program, cost_unit
from mainsize.search.linear.program_solver import ProgramSolver
from mainsize.search.sensitivity.linearisation import Entries
from mainsize.search.sensitivity.tapers import Tapers


class Moves(NamedTuple):
    """The variables of a program. Each array has one entry for each, and gives the effect of taking it fully.

    A whole move goes to another option, and is taken or not. A partial move goes along an edge of the hull
    (see `Resistances`), and any share of it between `low` and `high` may be taken.
    """

    decision: Ints
    option: Ints
    """The option to which a whole move goes; -1 for a partial move."""
    low: Floats
    high: Floats
    extra_cost: Floats
    """The change in the cost of pipes and energy."""
    change: Floats
    """The change in r / r0."""
    widest_tapered: Floats
    """The change in `Tapers.widest_tapered`."""
    widest: Floats
    """The change in `Tapers.widest`."""
    relief: Floats
    """m: what it adds to the margins while the decision's own pipe is out of service."""

    def joined(self, other: "Moves") -> "Moves":
        """Return these moves and some others, in order of decision."""
        order = np.argsort(np.append(self.decision, other.decision), kind="stable")
        return Moves._make(np.append(own, more)[order] for own, more in zip(self, other, strict=True))


class Optimum(NamedTuple):
    """The solution of a `RowProgram`."""

    taken: Floats
    """(moves,) how much of each move to take."""
    prices: Floats
    """What one more metre of each limit's margin would save; zeros if any move is whole."""


class RowProgram:
    """The cheapest choice of some moves, which must be in order of decision, that keeps each margin above 0.

    A margin that is negative from the start may stay so, at a high cost.
    """

    def __init__(self, moves: Moves, option_cost: Floats) -> None:
        self._moves = moves
        self._decisions = len(option_cost)
        self._cost_unit = cost_unit(option_cost)
        self._is_whole = moves.option >= 0
        self._is_integer = bool(self._is_whole.all())
        self._limit_rows = np.zeros(0, np.int64)
        self._program = Program()
        cost = moves.extra_cost / self._cost_unit
        self._program.add_columns(cost, moves.low, moves.high, integer=self._is_integer)

    def add_limits(self, margin: Floats, gradient: Entries, standby: Ints) -> None:
        """Add the rows of the limits. `standby` is the decision whose twin would relieve each, or -1."""
        relieved = np.flatnonzero(standby >= 0)
        relief = Entries(relieved, standby[relieved], np.ones(len(relieved)))
        terms = [(gradient, self._moves.change), (relief, self._moves.relief)]
        negligible = tuning.NEGLIGIBLE_EFFECT if self._is_integer else tuning.NEGLIGIBLE_LINEAR_EFFECT
        self._limit_rows = self._add_margins(margin, terms, negligible)

    def add_tapers(self, margin: Floats, tapers: Tapers) -> None:
        """Add the rows of the taper rule, given their margins before any move."""
        rows = np.arange(len(tapers.fed))
        fed = Entries(rows, tapers.fed, -np.ones(len(rows)))
        with_sized_feeder = rows[tapers.feeder >= 0]
        feeders = Entries(
            with_sized_feeder, tapers.feeder[with_sized_feeder], np.ones(len(with_sized_feeder))
        )
        self._add_margins(margin, [(fed, self._moves.widest_tapered), (feeders, self._moves.widest)], 0.0)

    def solve(self, highs: ProgramSolver) -> Optimum | None:
        """Solve the program, once all its rows are added. Return None if no solution is found.

        If all the moves are whole, it branches. If only some are, it fixes their decisions one at a time, the
        most expensive first.
        """
        program = self._program
        move_count = len(self._is_whole)
        whole = np.flatnonzero(self._is_whole)
        decisions, group_of_move = np.unique(self._moves.decision[whole], return_inverse=True)
        at_most_one = program.add_rows(np.full(len(decisions), -np.inf), 1.0)
        program.add_entries(at_most_one[group_of_move], whole, 1.0)

        if self._is_integer:
            values = highs.solve_in_integers(program, tuning.SENSITIVITY_NODES, np.zeros(move_count))
        else:
            values = highs.solve_afresh(program)
            if values is not None and len(whole):
                groups = np.split(whole, np.flatnonzero(np.diff(group_of_move)) + 1)
                groups.sort(key=lambda group: -np.abs(self._moves.extra_cost[group]).max())
                values = highs.fix_in_turn(groups)
        if values is None:
            return None
        if len(whole):
            return Optimum(values[:move_count], np.zeros(len(self._limit_rows)))
        return Optimum(values[:move_count], highs.row_prices()[self._limit_rows] * self._cost_unit)

    def _add_margins(self, margin: Floats, terms: list[tuple[Entries, Floats]], negligible: float) -> Ints:
        """Add rows that keep some margins from going below 0, and return their indices.

        Each term is a matrix of rows by decisions, with an effect for each move. A move adds to a margin its
        effect times its decision's entry. It is left out of a row to which it adds a negligible amount.
        """
        program = self._program
        moves = self._moves
        rows = program.add_rows(-margin, np.inf)
        first_move = np.searchsorted(moves.decision, np.arange(self._decisions + 1))
        most_taken = np.maximum(moves.high, -moves.low)
        for entries, effect in terms:
            entry, move = _pair_with_moves(entries.decision, first_move)
            coefficient = entries.value[entry] * effect[move]
            matters = np.abs(coefficient) * most_taken[move] > negligible
            program.add_entries(rows[entries.row[entry[matters]]], move[matters], coefficient[matters])
        broken = rows[margin < 0]
        penalty = tuning.HEAD_PENALTY * UNITS_PER_COST_RANGE * self._decisions
        shortfalls = program.add_columns(np.full(len(broken), penalty), 0.0, np.inf)
        program.add_entries(broken, shortfalls, 1.0)
        return rows


def _pair_with_moves(decision_of_entry: Ints, first_move: Ints) -> tuple[Ints, Ints]:
    """Pair each entry with each move of its decision, and return the pairs' entries and their moves.

    The moves of decision d run from `first_move[d]` up to `first_move[d + 1]`.
    """
    pair_count = np.diff(first_move)[decision_of_entry]
    first_pair = np.cumsum(pair_count) - pair_count
    entry = np.repeat(np.arange(len(decision_of_entry)), pair_count)
    move = np.arange(len(entry)) + np.repeat(first_move[decision_of_entry] - first_pair, pair_count)
    return entry, move
