"""The programs over a linearised point. Each variable is one move of one decision, taken in part or whole."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.hydraulics.sweep import LIMITS_PER_LOADING
from mainsize.search import tuning
from mainsize.search.linear.program import Program, ProgramSolver
from mainsize.search.sensitivity.point import Entries, Point
from mainsize.search.sensitivity.resistances import Resistances
from mainsize.search.sensitivity.tapers import Tapers

_COST_UNITS = 100  # in the mean range of a decision's cost, which keeps a program well scaled in any currency


class Moves(NamedTuple):
    """One entry a variable."""

    decision: Ints
    option: Ints
    """The one that it goes to, whole; -1 for a move along an edge of the hull, which may be taken in part."""
    low: Floats
    high: Floats
    cost: Floats
    change: Floats
    """In r / r0."""
    laid: Floats
    """The change in `Tapers.laid`."""
    width: Floats
    relief: Floats
    """m: what it adds to the margins while its own pipe is out."""


class Solution(NamedTuple):
    """The best that a program found."""

    design: Designs
    """Where a decision was open to whole moves, its option."""
    resistance: Floats
    """(decisions,)"""
    prices: Floats
    """(rows,) what a metre more of each margin would save; zeros for an integer program."""


@dataclass(frozen=True, eq=False)
class Model:
    """A point's rows, and its tapers if it has any. Rows beyond the `likely` are added as they are broken."""

    table: Resistances
    point: Point
    likely: Bools
    tapers: Tapers | None
    highs: ProgramSolver

    def relax(self, radius: Floats | float) -> Solution | None:
        """The best split pipes within a trust region, in log resistance."""
        return self.solve(radius, self.point.design, np.zeros(self.table.by_option.shape, bool))

    def branch(self, design: Designs, is_open: Bools, slack: Floats | float = 0.0) -> Designs:
        """The best design within the open (decisions, options) of this one, with `slack` to spare."""
        solution = self.solve(None, design, is_open, slack)
        return design if solution is None else solution.design

    def solve(
        self, radius: Floats | float | None, design: Designs, is_open: Bools, slack: Floats | float = 0.0
    ) -> Solution | None:
        """Decisions with an open option, or all if there is no radius, begin at `design`, and move whole.

        With no radius it is an integer program. Otherwise those decisions are fixed in turn, dearest first.
        """
        point, table = self.point, self.table
        is_whole = is_open.any(axis=1) | (radius is None)
        radius = np.where(
            is_whole | ~np.isfinite(point.resistance), 0.0, radius if radius is not None else 0.0
        )
        unsorted = [
            np.append(*pair) for pair in zip(self._edges(radius), self._options(design, is_open), strict=True)
        ]
        moves = Moves._make(column[np.argsort(unsorted[0], kind="stable")] for column in unsorted)
        start = np.where(is_whole, point.change(table.of(design)), 0.0)
        margin = point.predict(start) - slack
        tapers = [
            np.where(
                radius > 0, table.interpolate(each, point.resistance), each[np.arange(len(design)), design]
            )
            for each in self._taper_tables
        ]
        wanted = self._may_break(moves, margin) & (self.likely | (margin < tuning.NEARLY_BINDING))
        for _ in range(tuning.ROW_ROUNDS):
            if (found := self._optimum(moves, margin, rows := wanted, tapers)) is None:
                return None
            taken, row_prices = found
            change: Floats = start + np.bincount(moves.decision, taken * moves.change, len(design))
            after = point.predict(change) - slack + self._in_outages(moves.decision, taken * moves.relief)
            if not (after[~rows] < np.minimum(margin[~rows], 0.0) - tuning.ROW_TOLERANCE).any():
                break
            wanted = rows | (after < tuning.NEARLY_BINDING)
        chosen, prices, is_taken = design.copy(), np.zeros(len(rows)), (moves.option >= 0) & (taken > 0.5)
        chosen[moves.decision[is_taken]], prices[rows] = moves.option[is_taken], row_prices
        return Solution(chosen, np.where(is_whole, table.of(chosen), point.resistance * (1 + change)), prices)

    def option_costs(self, design: Designs) -> tuple[Floats, Floats]:
        """(decisions, options) the change in cost, and in r / r0, of going from a design to each option."""
        own, cost = (np.arange(len(design)), design), self.table.choices.cost
        change = self.point.change(self.table.by_option)
        with np.errstate(invalid="ignore"):
            change = change - change[own][:, None]
            price = cost - cost[own][:, None] + self.point.energy_gradient[:, None] * change
        is_usable = np.isfinite(self.table.by_option) & np.isfinite(self.point.resistance)[:, None]
        is_usable &= (change < tuning.MOST_NARROWING) | (price < 0)
        return np.where(is_usable, price, np.inf), np.where(is_usable, change, 0.0)

    @cached_property
    def standby(self) -> Ints:
        """(rows,) the decision that may lay a twin beside the pipe that is out there, or -1."""
        return self.table.standby[self.point.keys // LIMITS_PER_LOADING]

    def relief(self, design: Designs) -> Floats:
        """(decisions, options) what a new twin is taken to add to the margins while its own pipe is out.

        No gradient shows that, since a twin that is not built carries nothing.
        """
        has_twin, decisions = self.table.has_twin, np.arange(len(design))
        is_single = ~(has_twin[decisions, design] | has_twin[decisions, self.point.design])
        return np.asarray(tuning.TWIN_RELIEF * (has_twin & is_single[:, None]))

    def _in_outages(self, decision: Ints, relief: Floats) -> Floats:
        return np.append(np.bincount(decision, relief, len(self.point.design)), 0.0)[self.standby]

    def _edges(self, radius: Floats) -> Moves:
        table, resistance = self.table, self.point.resistance
        now = table.filled(resistance)
        low, high = (table.filled(resistance * np.exp(side * radius)) - now for side in (1, -1))
        at = decision, _ = np.nonzero(high > low + 1e-9)
        change = np.diff(table.at_corners)[at] / resistance[decision]
        cost = table.steps(table.choices.cost)[at] + self.point.energy_gradient[decision] * change
        laid, width = (table.steps(each)[at] for each in self._taper_tables)
        return Moves(
            decision, np.full(len(decision), -1), low[at], high[at], cost, change, laid, width, 0 * cost
        )

    def _options(self, design: Designs, is_open: Bools) -> Moves:
        price, change = self.option_costs(design)
        at = decision, option = np.nonzero(
            is_open & np.isfinite(price) & (np.arange(price.shape[1]) != design[:, None])
        )
        laid, width = (each[at] - each[decision, design[decision]] for each in self._taper_tables)
        return Moves(
            decision,
            option,
            np.zeros(len(option)),
            np.ones(len(option)),
            price[at],
            change[at],
            laid,
            width,
            self.relief(design)[at],
        )

    @cached_property
    def _taper_tables(self) -> tuple[Floats, Floats]:
        nothing = np.zeros_like(self.table.by_option)
        return (self.tapers.laid, self.tapers.width) if self.tapers else (nothing, nothing)

    def _may_break(self, moves: Moves, margin: Floats) -> Bools:
        """(rows,) those that the moves can affect, and can leave broken."""
        effects, count = (moves.change * moves.low, moves.change * moves.high), len(self.point.resistance)
        least, most = (
            np.bincount(moves.decision, pick(*effects), count) for pick in (np.minimum, np.maximum)
        )
        row, decision, value = self.point.gradient
        harm = np.bincount(row, np.minimum(value * least[decision], value * most[decision]), len(margin))
        reach = np.bincount(row, np.abs(value) * (most - least)[decision], len(margin))
        relief = self._in_outages(moves.decision, moves.relief)
        return np.asarray((margin + harm < 0) & (reach + relief > tuning.NEGLIGIBLE_EFFECT))

    def _optimum(
        self, moves: Moves, margin: Floats, rows: Bools, tapers: list[Floats]
    ) -> tuple[Floats, Floats] | None:
        """How much of each move to take, and the prices of the chosen rows."""
        unit, is_whole = (
            float(np.ptp(self.table.choices.cost, axis=1).mean()) / _COST_UNITS or 1.0,
            moves.option >= 0,
        )
        program = Program()
        program.add_columns(moves.cost / unit, moves.low, moves.high, whole=is_whole.all())
        row, decision, value = self.point.gradient
        chosen = Entries((np.cumsum(rows) - 1)[row[rows[row]]], decision[rows[row]], value[rows[row]])
        relieved = np.flatnonzero(self.standby[rows] >= 0)
        standby = Entries(relieved, self.standby[rows][relieved], np.ones(len(relieved)))
        negligible = tuning.NEGLIGIBLE_EFFECT if is_whole.all() else tuning.NEGLIGIBLE_LINEAR_EFFECT
        limits = self._add_rows(
            program, moves, margin[rows], [(chosen, moves.change), (standby, moves.relief)], negligible
        )
        if self.tapers:
            fed, feeder, number = self.tapers.fed, self.tapers.feeder, np.arange(len(self.tapers.fed))
            feeders = Entries(
                number[feeder >= 0], feeder[feeder >= 0], np.ones(np.count_nonzero(feeder >= 0))
            )
            terms = [(Entries(number, fed, -np.ones(len(fed))), moves.laid), (feeders, moves.width)]
            self._add_rows(program, moves, self.tapers.margins(*tapers), terms, 0.0)
        owners, owner = np.unique(moves.decision[is_whole], return_inverse=True)
        at_most_one = program.add_rows(np.full(len(owners), -np.inf), 1.0)
        program.add_entries(at_most_one[owner], whole := np.flatnonzero(is_whole), 1.0)
        if not len(is_whole):
            return None
        if is_whole.all():
            taken = self.highs.branch(program, tuning.SENSITIVITY_NODES, np.zeros(len(is_whole)))
        elif (taken := self.highs.solve(program)) is not None and is_whole.any():
            groups = np.split(whole, np.flatnonzero(np.diff(owner)) + 1)
            taken = self.highs.dive(sorted(groups, key=lambda group: -np.abs(moves.cost[group]).max()))
        if taken is None:
            return None
        prices = np.zeros(len(limits)) if is_whole.any() else self.highs.row_prices()[limits] * unit
        return taken[: len(is_whole)], prices

    def _add_rows(
        self,
        program: Program,
        moves: Moves,
        margin: Floats,
        terms: list[tuple[Entries, Floats]],
        negligible: float,
    ) -> Ints:
        """margin + the sum of entries times the moves' effects >= 0. A broken row may stay so, at a price."""
        rows, decisions = program.add_rows(-margin, np.inf), len(self.point.resistance)
        first = np.searchsorted(moves.decision, np.arange(decisions + 1))
        for (row, decision, value), effect in terms:
            count = np.diff(first)[decision]
            entry = np.repeat(np.arange(len(row)), count)
            move = np.arange(len(entry)) - np.repeat(np.cumsum(count) - count - first[decision], count)
            coefficient = value[entry] * effect[move]
            matters = np.abs(coefficient) * np.maximum(moves.high, -moves.low)[move] > negligible
            program.add_entries(rows[row[entry[matters]]], move[matters], coefficient[matters])
        penalty = np.full(np.count_nonzero(margin < 0), tuning.HEAD_PENALTY * _COST_UNITS * decisions)
        program.add_entries(rows[margin < 0], program.add_columns(penalty, 0.0, np.inf), 1.0)
        return rows
