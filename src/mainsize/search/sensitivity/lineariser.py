"""Solving designs for their rows."""

from dataclasses import replace

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.hydraulics.sweep import Findings, Sweep
from mainsize.search import tuning
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.guided import StepContext
from mainsize.search.sensitivity.hours import Hours
from mainsize.search.sensitivity.linearisation import Linearisation, linearisation_of
from mainsize.search.sensitivity.resistances import Resistances
from mainsize.search.sensitivity.row_model import RowModel
from mainsize.search.sensitivity.tapers import tapers_at


class Lineariser:
    """Sweeps designs over the loadings during one step, and remembers the limits that have mattered."""

    def __init__(
        self, analysis: FlowAnalysis, resistances: Resistances, step: StepContext, watched: Ints
    ) -> None:
        self.analysis = analysis
        self.resistances = resistances
        self.step = step
        self.watched = watched
        """The keys of the limits that have bound or been broken. Every sweep gives their rows."""
        self.choices = analysis.problem.choices
        self.loadings = np.arange(len(analysis.problem.loadings))
        self._is_period = np.array([loading.duration > 0 for loading in analysis.problem.loadings])
        self.has_periods = bool(self._is_period.any())
        self._hours = Hours(analysis.problem)
        self._turn = 0
        self._audit = 0

    def at(self, design: Designs) -> Linearisation:
        """Solve a design as it is, so that it has no violation only if it meets every loading."""
        sweep = Sweep.of(design, self.loadings[self._hours.followed(self.watched)])
        return self._linearise(sweep, self.resistances.of(design), self.choices.cost_of(design))

    def between(self, resistance: Floats, fixed: Ints, nearby: Linearisation | None = None) -> Linearisation:
        """Solve the network with its pipes stretched to resistances that may lie between their options.

        A decision that has an option in `fixed`, and not -1, takes that option instead. Given a linearisation
        from `nearby`, the loadings that it expects to have much to spare take turns to be solved, and keep
        its rows meanwhile.
        """
        resistances = self.resistances
        is_fixed = fixed >= 0
        # A program's tolerance can carry a resistance that falls by a large factor past zero.
        resistance = np.where(resistance > 0, resistance, resistances.least)
        design = np.where(is_fixed, fixed, resistances.nearest(resistance)).astype(np.uint8)
        resistance = np.where(is_fixed, resistances.of(design), resistance)
        whole_cost = self.choices.cost[np.arange(len(design)), design]
        split_cost = resistances.interpolate(self.choices.cost, resistance)
        pipe_cost = np.where(is_fixed, whole_cost, split_cost).sum()
        stretch = resistances.stretch(design, resistance)
        is_followed = self._hours.followed(self.watched)
        if nearby is None or np.count_nonzero(is_followed) < tuning.FEWEST_LOADINGS_IN_TURNS:
            sweep = replace(Sweep.of(design, self.loadings[is_followed]), stretch=stretch)
            return self._linearise(sweep, resistance, pipe_cost)

        is_due = self._next_turn(nearby, resistance) & is_followed
        sweep = replace(Sweep.of(design, self.loadings[is_due]), stretch=stretch)
        return self._linearise(sweep, resistance, pipe_cost).with_rows_of(nearby, ~is_due[nearby.loading])

    def watch(self, linearised: Linearisation, is_watched: Bools) -> None:
        """Have every later sweep linearise the limits of the rows that are flagged."""
        self.watched = np.union1d(self.watched, linearised.keys[is_watched])

    def model(self, linearised: Linearisation) -> RowModel:
        """Return the model that writes and solves programs over a linearisation's rows."""
        has_mattered = np.isin(linearised.keys, self.watched)
        is_likely = has_mattered & (linearised.margin < tuning.LIKELY_MARGIN)
        is_likely |= linearised.margin < tuning.NEARLY_BINDING
        tapers = tapers_at(self.analysis.solver, linearised.design)
        return RowModel(self.resistances, linearised, is_likely, tapers, self.step.highs)

    def _next_turn(self, nearby: Linearisation, resistance: Floats) -> Bools:
        """Flag the loadings to solve now: those whose turn it is, those with little to spare, and periods."""
        self._turn += 1
        is_due = (self.loadings + self._turn) % tuning.TURNS == 0
        expected_margin = nearby.predict(nearby.change(resistance))
        is_due[nearby.loading[expected_margin < tuning.LIKELY_MARGIN]] = True
        return np.asarray(is_due | self._is_period)

    def _linearise(self, sweep: Sweep, resistance: Floats, pipe_cost: Floats) -> Linearisation:
        """Sweep the loadings that are followed, and then any other hour that turns out to fail."""
        with_rows = replace(sweep, rows_per_loading=tuning.ROWS_PER_LOADING, watched=self.watched)
        findings = self.step.meter.sweep(with_rows)
        violations = np.zeros(len(self.loadings))
        violations[sweep.loading] = findings.scores.violation
        if len(failing := self._failing_hours(sweep, violations)):
            more = self.step.meter.sweep(with_rows.in_loadings(failing), new_candidates=0)
            violations[failing] = more.scores.violation
            findings = Findings.joined([findings, more])
        linearised = linearisation_of(
            self.resistances, sweep.designs[0], resistance, float(pipe_cost), findings
        )
        self.watch(linearised, linearised.margin < 0)
        return replace(linearised, violations=violations)

    def _failing_hours(self, sweep: Sweep, violations: Floats) -> Ints:
        """Try the hours that are not followed, and return the worst of each fire or outage that fails.

        A real design that has passed so far is tried at every hour. Otherwise the hours take turns, unless
        the design is still so far from its limits that nearly every hour would fail.
        """
        others = self.loadings[~self._hours.followed(self.watched)]
        if not len(others) or violations.max() > tuning.MOST_AUDITED_VIOLATION:
            return others[:0]
        if len(sweep.stretch) or violations.any():
            self._audit += 1
            others = np.array_split(others, tuning.HOUR_TURNS)[self._audit % tuning.HOUR_TURNS]
        found = self.step.meter.sweep(sweep.in_loadings(others), new_candidates=0)
        return self._hours.worst(others, found.scores.violation)
