"""Solving designs for their rows."""

from dataclasses import replace

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.hydraulics.sweep import Sweep
from mainsize.search import tuning
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.guided import StepContext
from mainsize.search.sensitivity.point import Point, point_of
from mainsize.search.sensitivity.programs import Model
from mainsize.search.sensitivity.resistances import Resistances
from mainsize.search.sensitivity.tapers import tapers_at


class Lineariser:
    """Sweeps designs over every loading, and remembers the limits that have mattered."""

    def __init__(self, analysis: FlowAnalysis, table: Resistances, step: StepContext, watched: Ints) -> None:
        self.analysis, self.table, self.step = analysis, table, step
        self.loadings = np.arange(len(analysis.problem.loadings))
        self.watched = watched
        """The keys of the limits that have bound or been broken."""

    def at(self, design: Designs, resistance: Floats | None = None) -> Point:
        """A design as it is, or stretched to these resistances."""
        table, own = self.table, self.table.of(design)
        sweep = replace(Sweep.of(design, self.loadings), row_budget=tuning.ROW_BUDGET, watched=self.watched)
        cost = table.choices.cost[np.arange(len(design)), design]
        if resistance is not None:
            sweep = replace(sweep, stretch=table.stretch(design, resistance))
            cost = np.where(resistance == own, cost, table.interpolate(table.choices.cost, resistance))
        findings = self.step.meter.sweep(sweep)
        point = point_of(
            table, design, own if resistance is None else resistance, float(cost.sum()), findings
        )
        self.watch(point, point.margin < 0)
        return point

    def watch(self, point: Point, rows: Bools) -> None:
        """Have these rows linearised from now on."""
        self.watched = np.union1d(self.watched, point.keys[rows])

    def model(self, point: Point) -> Model:
        """The programs at a point."""
        return Model(self.table, point, tapers_at(self.analysis.solver, point.design), self.step.highs)
