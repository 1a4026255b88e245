"""Solving designs for their rows."""

from dataclasses import replace

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.hydraulics.sweep import LIMITS_PER_LOADING, Sweep
from mainsize.search import tuning
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.guided import StepContext
from mainsize.search.sensitivity.point import Point, point_of
from mainsize.search.sensitivity.programs import Model
from mainsize.search.sensitivity.resistances import Resistances
from mainsize.search.sensitivity.tapers import tapers_at


class Lineariser:
    """Sweeps designs over the loadings, and remembers the limits that have mattered."""

    def __init__(self, analysis: FlowAnalysis, table: Resistances, step: StepContext, watched: Ints) -> None:
        self.analysis, self.table, self.step = analysis, table, step
        self.loadings = np.arange(len(analysis.problem.loadings))
        self._is_period = np.array([loading.duration > 0 for loading in analysis.problem.loadings])
        self.has_periods = bool(self._is_period.any())
        self.watched = watched
        """The keys of the limits that have bound or been broken."""
        self._turn = 0

    def at(self, design: Designs) -> Point:
        """A design as it is, in every loading."""
        return self._point(
            Sweep.of(design, self.loadings), self.table.of(design), self.table.choices.cost_of(design)
        )

    def between(self, resistance: Floats, fixed: Ints, near: Point | None = None) -> Point:
        """A design stretched to these resistances, but for the decisions that have an option in `fixed`.

        Given a point near by, the loadings that it expects to have much to spare take turns to be solved, and
        keep its rows meanwhile.
        """
        table = self.table
        # A program's tolerance can carry a resistance that falls by a large factor past zero.
        resistance = np.where(resistance > 0, resistance, table.at_corners[:, -1])
        design = np.where(fixed >= 0, fixed, table.nearest(resistance)).astype(np.uint8)
        resistance = np.where(fixed >= 0, table.of(design), resistance)
        whole = table.choices.cost[np.arange(len(design)), design]
        cost = np.where(fixed >= 0, whole, table.interpolate(table.choices.cost, resistance)).sum()
        sweep = replace(Sweep.of(design, self.loadings), stretch=table.stretch(design, resistance))
        if near is None or len(self.loadings) < tuning.FEWEST_LOADINGS_IN_TURNS:
            return self._point(sweep, resistance, cost)
        self._turn += 1
        loading_of = near.keys // LIMITS_PER_LOADING
        is_due = (self.loadings + self._turn) % tuning.TURNS == 0
        is_due[loading_of[near.predict(near.change(resistance)) < tuning.LIKELY_MARGIN]] = True
        is_due |= self._is_period
        sweep = replace(sweep, design=sweep.design[is_due], loading=self.loadings[is_due])
        return self._point(sweep, resistance, cost).with_rows_of(near, ~is_due[loading_of])

    def _point(self, sweep: Sweep, resistance: Floats, capital: Floats) -> Point:
        findings = self.step.meter.sweep(replace(sweep, row_budget=tuning.ROW_BUDGET, watched=self.watched))
        point = point_of(self.table, sweep.designs[0], resistance, float(capital), findings)
        self.watch(point, point.margin < 0)
        return point

    def watch(self, point: Point, rows: Bools) -> None:
        """Have these rows linearised from now on."""
        self.watched = np.union1d(self.watched, point.keys[rows])

    def model(self, point: Point) -> Model:
        """The programs at a point."""
        likely = np.isin(point.keys, self.watched) & (point.margin < tuning.LIKELY_MARGIN)
        tapers = tapers_at(self.analysis.solver, point.design)
        return Model(
            self.table, point, likely | (point.margin < tuning.NEARLY_BINDING), tapers, self.step.highs
        )
