"""Choosing the moves and the rows of the programs at one linearisation."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.search import tuning
from mainsize.search.linear.program_solver import ProgramSolver
from mainsize.search.sensitivity.linearisation import Linearisation
from mainsize.search.sensitivity.resistances import Resistances
from mainsize.search.sensitivity.row_program import Moves, Optimum, RowProgram
from mainsize.search.sensitivity.tapers import Tapers


class Solution(NamedTuple):
    """The best sizes that a program found."""

    design: Designs
    """The options of the decisions that could not be split. The others are as in the given design."""
    resistance: Floats
    """(decisions,) the resistance of every decision."""
    prices: Floats
    """(rows,) what one more metre of each margin would save; zeros if any option was open."""


class OptionEffects(NamedTuple):
    """What going from a design to each option would do. Both tables have shape (decisions, options)."""

    extra_cost: Floats
    """The change in the cost of pipes and energy; inf for an option that the rows cannot judge."""
    change: Floats
    """The change in r / r0; 0 for an option that the rows cannot judge."""


@dataclass(frozen=True, eq=False)
class RowModel:
    """Finds the cheapest sizes that meet the rows of one linearisation, and any taper rule."""

    resistances: Resistances
    linearised: Linearisation
    is_likely: Bools
    """(rows,) whether a row is in a program from the start. Others are added if a solution breaks them."""
    tapers: Tapers | None
    highs: ProgramSolver

    def best_split(self, radius: Floats | float) -> Solution | None:
        """Solve a linear program in which every pipe may be split between sizes.

        `radius` is the trust region, in log resistance. Returns None if no solution is found.
        """
        nothing_open = np.zeros(self.resistances.by_option.shape, bool)
        return self.best_partly_split(radius, self.linearised.design, nothing_open)

    def best_partly_split(self, radius: Floats | float, design: Designs, is_open: Bools) -> Solution | None:
        """Solve a program in which the decisions that have an open option take whole sizes.

        Each of those keeps its option in `design`, or takes one that the (decisions, options) table `is_open`
        flags. The other decisions are split, as in `best_split`.
        """
        is_whole = np.asarray(is_open.any(axis=1))
        return self._solve(design, is_open, is_whole, radius, 0.0)

    def best_whole(self, design: Designs, is_open: Bools, to_spare: Floats | float = 0.0) -> Designs:
        """Solve an integer program that may change a design to the options that `is_open` flags.

        Each row must keep a margin of `to_spare`. Returns the design unchanged if no solution is found.
        """
        solution = self._solve(design, is_open, np.ones(len(design), bool), 0.0, to_spare)
        return design if solution is None else solution.design

    def option_effects(self, design: Designs) -> OptionEffects:
        """Return what the rows expect of going from a design to each option."""
        linearised = self.linearised
        by_option = self.resistances.by_option
        cost = self.resistances.choices.cost
        present = (np.arange(len(design)), design)
        change = linearised.change(by_option)
        with np.errstate(invalid="ignore"):
            change = change - change[present][:, None]
            extra_cost = cost - cost[present][:, None] + linearised.energy_gradient[:, None] * change
        is_usable = np.isfinite(by_option) & np.isfinite(linearised.resistance)[:, None]
        is_usable &= (change < tuning.MOST_NARROWING) | (extra_cost < 0)
        return OptionEffects(np.where(is_usable, extra_cost, np.inf), np.where(is_usable, change, 0.0))

    @cached_property
    def standby(self) -> Ints:
        """(rows,) the decision that may lay a twin beside the pipe that is out in a row's loading, or -1."""
        return self.resistances.standby[self.linearised.loading]

    def relief(self, design: Designs) -> Floats:
        """Return what each option is taken to add to the margins, in m, while its decision's own pipe is out.

        The shape is (decisions, options), and only an option that lays a new twin adds anything. No gradient
        shows this, because a twin that is not built carries nothing.
        """
        has_twin = self.resistances.has_twin
        decisions = np.arange(len(design))
        is_doubled = has_twin[decisions, design] | has_twin[decisions, self.linearised.design]
        return np.where(has_twin & ~is_doubled[:, None], tuning.TWIN_RELIEF, 0.0)

    def worth_of_relief(self, prices: Floats) -> Floats:
        """Sum the rows' prices into what one more metre would save while each decision's pipe is out."""
        has_standby = self.standby >= 0
        worth = np.bincount(self.standby[has_standby], prices[has_standby], len(self.linearised.design))
        return np.asarray(worth, float)

    def _solve(
        self,
        design: Designs,
        is_open: Bools,
        is_whole: Bools,
        radius: Floats | float,
        to_spare: Floats | float,
    ) -> Solution | None:
        """Solve with the likely rows, and then again with any others that the solution breaks.

        The decisions that `is_whole` flags begin at `design`. The others begin where they were linearised.
        """
        linearised = self.linearised
        radius = np.where(is_whole | ~np.isfinite(linearised.resistance), 0.0, radius)
        moves = self._partial_moves(radius).joined(self._whole_moves(design, is_open))
        if not len(moves.decision):
            return None
        first_change = np.where(is_whole, linearised.change(self.resistances.of(design)), 0.0)
        margin = linearised.predict(first_change) - to_spare
        taper_margin = self._taper_margins(design, is_split=radius > 0)
        is_wanted = self._may_break(moves, margin) & (self.is_likely | (margin < tuning.NEARLY_BINDING))
        for _ in range(tuning.ROW_PASSES):
            is_included = is_wanted
            optimum = self._optimum(moves, margin, is_included, taper_margin)
            if optimum is None:
                return None
            taken, included_prices = optimum
            change: Floats = first_change + np.bincount(moves.decision, taken * moves.change, len(design))
            relief = self._relief_by_row(moves.decision, taken * moves.relief)
            margin_after = linearised.predict(change) - to_spare + relief
            is_broken = margin_after < np.minimum(margin, 0.0) - tuning.ROW_TOLERANCE
            if not (is_broken & ~is_included).any():
                break
            is_wanted = is_included | (margin_after < tuning.NEARLY_BINDING)

        chosen = design.copy()
        is_taken = (moves.option >= 0) & (taken > 0.5)
        chosen[moves.decision[is_taken]] = moves.option[is_taken]
        resistance = np.where(is_whole, self.resistances.of(chosen), linearised.resistance * (1 + change))
        prices = np.zeros(len(margin))
        prices[is_included] = included_prices
        return Solution(chosen, resistance, prices)

    def _optimum(
        self, moves: Moves, margin: Floats, is_included: Bools, taper_margin: Floats
    ) -> Optimum | None:
        """Write and solve one program, with the rows that are flagged and those of the taper rule."""
        program = RowProgram(moves, self.resistances.choices.cost)
        gradient = self.linearised.gradient.of_rows(is_included)
        program.add_limits(margin[is_included], gradient, self.standby[is_included])
        if self.tapers is not None:
            program.add_tapers(taper_margin, self.tapers)
        return program.solve(self.highs)

    def _partial_moves(self, radius: Floats) -> Moves:
        """List the moves along the edges of each hull that lie within the trust region."""
        resistances = self.resistances
        resistance = self.linearised.resistance
        present = resistances.share_of_edges(resistance)
        low = resistances.share_of_edges(resistance * np.exp(radius)) - present
        high = resistances.share_of_edges(resistance * np.exp(-radius)) - present
        decision, edge = np.nonzero(high > low + 1e-9)
        change = np.diff(resistances.at_corners)[decision, edge] / resistance[decision]
        pipe_cost = resistances.along_edges(resistances.choices.cost)[decision, edge]
        widest_tapered, widest = self._taper_tables
        return Moves(
            decision=decision,
            option=np.full(len(decision), -1),
            low=low[decision, edge],
            high=high[decision, edge],
            extra_cost=pipe_cost + self.linearised.energy_gradient[decision] * change,
            change=change,
            widest_tapered=resistances.along_edges(widest_tapered)[decision, edge],
            widest=resistances.along_edges(widest)[decision, edge],
            relief=np.zeros(len(decision)),
        )

    def _whole_moves(self, design: Designs, is_open: Bools) -> Moves:
        """List the moves from a design to the open options that the rows can judge."""
        extra_cost, change = self.option_effects(design)
        is_other = np.arange(extra_cost.shape[1]) != design[:, None]
        decision, option = np.nonzero(is_open & is_other & np.isfinite(extra_cost))
        present = design[decision]
        widest_tapered, widest = self._taper_tables
        return Moves(
            decision=decision,
            option=option,
            low=np.zeros(len(option)),
            high=np.ones(len(option)),
            extra_cost=extra_cost[decision, option],
            change=change[decision, option],
            widest_tapered=widest_tapered[decision, option] - widest_tapered[decision, present],
            widest=widest[decision, option] - widest[decision, present],
            relief=self.relief(design)[decision, option],
        )

    @cached_property
    def _taper_tables(self) -> tuple[Floats, Floats]:
        """`Tapers.widest_tapered` and `Tapers.widest`, or zeros if there is no taper rule."""
        if self.tapers is None:
            zeros = np.zeros_like(self.resistances.by_option)
            return zeros, zeros
        return self.tapers.widest_tapered, self.tapers.widest

    def _taper_margins(self, design: Designs, is_split: Bools) -> Floats:
        """Return the margins of the taper rule before any move; none if there is no such rule."""
        if self.tapers is None:
            return np.zeros(0)

        def present_values(table: Floats) -> Floats:
            if_split = self.resistances.interpolate(table, self.linearised.resistance)
            return np.where(is_split, if_split, table[np.arange(len(design)), design])

        return self.tapers.margins(
            present_values(self.tapers.widest_tapered), present_values(self.tapers.widest)
        )

    def _relief_by_row(self, decision: Ints, relief: Floats) -> Floats:
        """Sum the relief of some moves by decision, and give each row that of its standby decision."""
        by_decision = np.bincount(decision, relief, len(self.linearised.design))
        return np.append(by_decision, 0.0)[self.standby]

    def _may_break(self, moves: Moves, margin: Floats) -> Bools:
        """Flag the rows that the moves can affect, and can also leave broken."""
        decisions = len(self.linearised.design)
        change_at_low = moves.change * moves.low
        change_at_high = moves.change * moves.high
        least = np.bincount(moves.decision, np.minimum(change_at_low, change_at_high), decisions)
        most = np.bincount(moves.decision, np.maximum(change_at_low, change_at_high), decisions)
        row, decision, value = self.linearised.gradient
        worst_effect = np.bincount(
            row, np.minimum(value * least[decision], value * most[decision]), len(margin)
        )
        reach = np.bincount(row, np.abs(value) * (most - least)[decision], len(margin))
        relief = self._relief_by_row(moves.decision, moves.relief)
        return np.asarray((margin + worst_effect < 0) & (reach + relief > tuning.NEGLIGIBLE_EFFECT))
