"""The programs over a linearised point. Each variable is one move of one decision, taken in part or whole."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.search import tuning
from mainsize.search.linear.program import Program, ProgramSolver
from mainsize.search.sensitivity.point import Entries, Point
from mainsize.search.sensitivity.resistances import Resistances
from mainsize.search.sensitivity.tapers import Tapers

_NEGLIGIBLE = 2e-4  # m: the most that a move may do to a margin, and be left out of its row


class Moves(NamedTuple):
    """One entry a variable, sorted by decision."""

    decision: Ints
    cost: Floats
    low: Floats
    high: Floats
    change: Floats
    """In r / r0."""
    laid: Floats
    """The change in `Tapers.laid`."""
    width: Floats


class Relaxed(NamedTuple):
    """The optimum with pipes split between sizes."""

    resistance: Floats
    """(decisions,)"""
    prices: Floats
    """(rows,) what a metre more of each margin would save."""
    saving: float
    shortfall: float
    """What the rows are still predicted to lack."""


@dataclass(frozen=True, eq=False)
class Model:
    """A point's rows, and its tapers if it has any."""

    table: Resistances
    point: Point
    tapers: Tapers | None
    highs: ProgramSolver

    def relax(self, least: Floats, most: Floats, likely: Bools) -> Relaxed | None:
        """The best resistances within these bounds. Rows beyond the `likely` are added as they are broken."""
        table, point = self.table, self.point
        now = table.filled(point.resistance)
        low, high = table.filled(most) - now, table.filled(least) - now
        decision, edge = np.nonzero((high > low + 1e-9) & np.isfinite(point.resistance)[:, None])
        fall = np.diff(table.at_corners)[decision, edge]
        change = fall / point.resistance[decision]
        laid, width = (table.steps(each)[decision, edge] for each in self._taper_tables)
        cost = table.steps(table.choices.cost)[decision, edge] + point.energy_gradient[decision] * change
        moves = Moves(decision, cost, low[decision, edge], high[decision, edge], change, laid, width)
        is_free = np.bincount(decision, minlength=len(least)) > 0
        present = [
            np.where(
                is_free, table.interpolate(each, point.resistance), each[np.arange(len(least)), point.design]
            )
            for each in self._taper_tables
        ]
        wanted = likely | (point.margin < 0)
        for _ in range(tuning.ROW_ROUNDS):
            program, limits = self._program(moves, point.margin, rows := wanted, present)
            if (solution := self.highs.solve(program)) is None:
                return None
            taken = solution[: len(decision)]
            margin = point.predict(np.bincount(decision, taken * change, len(least)).astype(float))
            if not (margin[~rows] < -tuning.ROW_TOLERANCE).any():
                break
            wanted = rows | (margin < tuning.NEARLY_BINDING)
        prices = np.zeros(len(rows))
        prices[rows] = self.highs.row_prices()[limits] * self._cost_unit
        resistance = point.resistance + np.bincount(decision, taken * fall, len(least))
        return Relaxed(resistance, prices, -float(taken @ cost), -float(margin.clip(max=0).sum()))

    def option_costs(self, design: Designs) -> tuple[Floats, Floats]:
        """(decisions, options) the change in cost, and in r / r0, of going from a design to each option."""
        own, cost = (np.arange(len(design)), design), self.table.choices.cost
        change = self.point.change(self.table.by_option)
        with np.errstate(invalid="ignore"):
            change = change - change[own][:, None]
            price = cost - cost[own][:, None] + self.point.energy_gradient[:, None] * change
        is_usable = np.isfinite(self.table.by_option) & np.isfinite(self.point.resistance)[:, None]
        return np.where(is_usable, price, np.inf), np.where(is_usable, change, 0.0)

    def branch(self, design: Designs, is_open: Bools, slack: Floats | float = 0.0) -> Designs:
        """The best design within the open (decisions, options) of this one, with `slack` to spare."""
        price, change = self.option_costs(design)
        decision, option = np.nonzero(
            is_open & np.isfinite(price) & (np.arange(price.shape[1]) != design[:, None])
        )
        if not len(decision):
            return design
        present = [each[np.arange(len(design)), design] for each in self._taper_tables]
        laid, width = (
            each[decision, option] - now[decision]
            for each, now in zip(self._taper_tables, present, strict=True)
        )
        moves = Moves(
            decision,
            price[decision, option],
            np.zeros(len(decision)),
            np.ones(len(decision)),
            change[decision, option],
            laid,
            width,
        )
        margin = self.point.predict(self.point.change(self.table.of(design))) - slack
        program, _ = self._program(moves, margin, self._may_break(moves, margin), present, whole=True)
        owners, owner = np.unique(decision, return_inverse=True)
        program.add_entries(
            program.add_rows(np.full(len(owners), -np.inf), 1.0)[owner], np.arange(len(owner)), 1.0
        )
        solution = self.highs.branch(program, tuning.SENSITIVITY_NODES, np.zeros(len(decision)))
        chosen = design.copy()
        if solution is not None:
            is_taken = solution[: len(decision)] > 0.5
            chosen[decision[is_taken]] = option[is_taken]
        return chosen

    @property
    def _taper_tables(self) -> tuple[Floats, Floats]:
        nothing = np.zeros_like(self.table.by_option)
        return (self.tapers.laid, self.tapers.width) if self.tapers else (nothing, nothing)

    @property
    def _cost_unit(self) -> float:
        """It keeps the program well scaled in any currency."""
        return float(np.ptp(self.table.choices.cost, axis=1).mean()) / 100 or 1.0

    def _may_break(self, moves: Moves, margin: Floats) -> Bools:
        least, most = np.zeros((2, len(self.point.resistance)))
        np.minimum.at(least, moves.decision, moves.change)
        np.maximum.at(most, moves.decision, moves.change)
        row, decision, value = self.point.gradient
        harm = np.bincount(row, np.minimum(value * least[decision], value * most[decision]), len(margin))
        reach = np.bincount(row, np.abs(value) * (most - least)[decision], len(margin))
        return np.asarray((margin + harm < 0) & (reach > _NEGLIGIBLE))

    def _program(
        self, moves: Moves, margin: Floats, rows: Bools, present: list[Floats], *, whole: bool = False
    ) -> tuple[Program, Ints]:
        """Its first variables are the moves. Also returns its row for each of the chosen `rows`."""
        program = Program()
        program.add_columns(moves.cost / self._cost_unit, moves.low, moves.high, whole=whole)
        row, decision, value = self.point.gradient
        chosen = Entries((np.cumsum(rows) - 1)[row[rows[row]]], decision[rows[row]], value[rows[row]])
        limits = self._add_rows(program, moves, margin[rows], [(chosen, moves.change)])
        if self.tapers:
            fed, feeder, number = self.tapers.fed, self.tapers.feeder, np.arange(len(self.tapers.fed))
            is_sized = feeder >= 0
            terms = [
                (Entries(number, fed, -np.ones(len(fed))), moves.laid),
                (Entries(number[is_sized], feeder[is_sized], np.ones(is_sized.sum())), moves.width),
            ]
            self._add_rows(program, moves, self.tapers.margins(*present), terms)
        return program, limits

    def _add_rows(
        self, program: Program, moves: Moves, margin: Floats, terms: list[tuple[Entries, Floats]]
    ) -> Ints:
        """margin + the sum of entries times the moves' effects >= 0. A broken row may stay so, at a price."""
        rows = program.add_rows(-margin, np.inf)
        first = np.searchsorted(moves.decision, np.arange(len(self.point.resistance) + 1))
        for (row, decision, value), effect in terms:
            count = np.diff(first)[decision]
            entry = np.repeat(np.arange(len(row)), count)
            move = np.arange(len(entry)) - np.repeat(np.cumsum(count) - count - first[decision], count)
            coefficient = value[entry] * effect[move]
            matters = np.abs(coefficient) * np.maximum(moves.high, -moves.low)[move] > _NEGLIGIBLE
            program.add_entries(rows[row[entry[matters]]], move[matters], coefficient[matters])
        penalty = tuning.SHORTFALL_PRICE * max(self.point.cost / self._cost_unit, 100.0 * len(first))
        broken = np.flatnonzero(margin < 0)
        program.add_entries(
            rows[broken], program.add_columns(np.full(len(broken), penalty), 0.0, np.inf), 1.0
        )
        return rows
