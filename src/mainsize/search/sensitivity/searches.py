"""The three searches that work from sensitivities."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from mainsize.arrays import Designs
from mainsize.search import tuning
from mainsize.search.guided import GuidedSearch, StepContext
from mainsize.search.sensitivity.descent import Relaxation, descend_over_resistances
from mainsize.search.sensitivity.districts import rebuild_districts
from mainsize.search.sensitivity.linearisation import Linearisation
from mainsize.search.sensitivity.lineariser import Lineariser
from mainsize.search.sensitivity.perturbation import perturb_resistances
from mainsize.search.sensitivity.repair import repair_by_rows
from mainsize.search.sensitivity.resistances import Resistances
from mainsize.search.sensitivity.rounding import round_in_passes, round_up
from mainsize.search.sensitivity.trimming import trim_by_rows


class _SensitivitySearch(GuidedSearch):
    """A search that gets a `Lineariser` for each step, and carries the watched limits from step to step."""

    @cached_property
    def _resistances(self) -> Resistances:
        return Resistances(self._plan.problem, self._analysis.bundles)

    def _advance(self, step: StepContext) -> None:
        watched = self._memory.get("watched", np.zeros(0, np.int64))
        lineariser = Lineariser(self._analysis, self._resistances, step, watched)
        self._advance_with(lineariser)
        self._memory["watched"] = lineariser.watched

    @abstractmethod
    def _advance_with(self, lineariser: Lineariser) -> None:
        """Do the work of step number `_step_number`."""

    def _offer_if_solved(self, lineariser: Lineariser, linearised: Linearisation) -> None:
        if linearised.is_solved:
            self._offer(lineariser.step, linearised.scored)

    def _repair(self, lineariser: Lineariser, design: Designs) -> Linearisation:
        """Sweep a design and repair it. Offer both to the record, and return the repaired one."""
        step = lineariser.step
        linearised = lineariser.at(design)
        self._offer_if_solved(lineariser, linearised)
        if not linearised.is_solved and step.stop():
            # After a stop the meter solves no sweep, but it still scores one design.
            self._offer(step, step.local_search.score(design))
        repaired = repair_by_rows(lineariser, linearised)
        self._offer_if_solved(lineariser, repaired)
        return repaired

    def _trim(self, lineariser: Lineariser, linearised: Linearisation) -> Linearisation:
        """Trim a design. Offer the result to the record, and return it."""
        trimmed = trim_by_rows(lineariser, linearised)
        self._offer_if_solved(lineariser, trimmed)
        return trimmed

    def _first_relaxation(self, lineariser: Lineariser) -> Relaxation:
        """Sweep the plan's first start, perturbed if the plan says so, for a descent to begin from."""
        problem = self._plan.problem
        resistances = self._resistances
        start = self._plan.starts[0]
        if self._plan.perturbs_start:
            resistance, fixed = perturb_resistances(lineariser, start)
        else:
            resistance = resistances.of(start)
            fixed = np.full(len(start), -1)
        resistance = np.clip(resistance, resistances.least, resistances.greatest)
        # The rows cannot follow a pipe into or out of existence, so one that the start leaves out stays out.
        fixed = np.where(np.isfinite(resistances.of(start)), fixed, start.astype(np.int64))

        is_unsearched = (start == problem.choices.widest).all() or (start == problem.nearest).all()
        may_go_far = is_unsearched and not lineariser.has_periods
        radius = np.full(len(start), tuning.FIRST_RADIUS if may_go_far else tuning.RESISTANCE_RADIUS)
        return Relaxation(lineariser.between(resistance, fixed), radius, fixed)


class QuickDescent(_SensitivitySearch):
    """Finds a first design in one step: it descends a little from its start, rounds up and repairs."""

    @property
    def finished(self) -> bool:
        """Whether it has taken its one step, or has no candidates left."""
        return self._step_number > 0 or self._record.remaining <= 0

    def _advance_with(self, lineariser: Lineariser) -> None:
        start = self._first_relaxation(lineariser)
        relaxation = descend_over_resistances(lineariser, start, tuning.QUICK_PROGRAMS)
        if lineariser.has_periods and relaxation.linearised.violations.max() > tuning.SETTLED_VIOLATION:
            # Repair cannot mend much over a period, so short moves first bring the design nearer its limits.
            unsettled = replace(relaxation, radius=relaxation.radius.clip(max=tuning.SETTLING_RADIUS))
            relaxation = descend_over_resistances(lineariser, unsettled, tuning.SETTLING_PROGRAMS)
        self._repair(lineariser, round_up(self._resistances, relaxation).design)


class SensitivityDescent(_SensitivitySearch):
    """Descends from the plan's first start to an optimum with split pipes, and makes a design of that.

    The last step but one rounds. The last step rebuilds, repairs and trims. Every step before them descends.
    """

    def _advance_with(self, lineariser: Lineariser) -> None:
        if self._step_number == 0:
            relaxation = self._first_relaxation(lineariser)
        else:
            relaxation = self._recall(lineariser)

        if self._steps_after_this == 0:
            self._finish(lineariser, relaxation)
            return
        if self._steps_after_this == 1:
            relaxation = round_in_passes(lineariser, relaxation)
        else:
            programs = tuning.PERIOD_PROGRAMS if lineariser.has_periods else tuning.INSTANT_PROGRAMS
            relaxation = descend_over_resistances(lineariser, relaxation, programs)
            self._estimate = relaxation.merit(relaxation.violation_price)
        self._remember(relaxation)
        if lineariser.step.stop():  # no later step will make a design of it
            self._repair(lineariser, round_up(self._resistances, relaxation).design)

    def _finish(self, lineariser: Lineariser, relaxation: Relaxation) -> None:
        design = round_up(self._resistances, relaxation).design
        if relaxation.linearised.is_solved and not lineariser.has_periods:
            design = rebuild_districts(lineariser, relaxation.linearised, design, design[None])
        self._trim(lineariser, self._repair(lineariser, design))

    def _remember(self, relaxation: Relaxation) -> None:
        self._memory["resistance"] = relaxation.linearised.resistance
        self._memory["radius"] = relaxation.radius
        self._memory["fixed"] = relaxation.fixed
        self._memory["price"] = np.array(relaxation.violation_price)

    def _recall(self, lineariser: Lineariser) -> Relaxation:
        """Sweep the last step's relaxation again, because its rows are too large to keep in a checkpoint."""
        memory = self._memory
        linearised = lineariser.between(memory["resistance"], memory["fixed"])
        return Relaxation(linearised, memory["radius"], memory["fixed"], float(memory["price"]))


class SensitivityRefinement(_SensitivitySearch):
    """Repairs the plan's first start, and rebuilds its districts in each step. The last step also trims."""

    def _advance_with(self, lineariser: Lineariser) -> None:
        start = self._plan.starts[0] if self._step_number == 0 else self._incumbent
        best = self._repair(lineariser, start)
        rebuildings = tuning.PERIOD_REBUILDINGS if lineariser.has_periods else 1
        for _ in range(rebuildings):
            if not best.is_solved:
                break
            design = rebuild_districts(lineariser, best, best.design, self._plan.favoured)
            if (design != best.design).any():
                best = min(best, self._repair(lineariser, design), key=lambda each: each.scored.rank)
        if self._steps_after_this == 0:
            best = self._trim(lineariser, best)
        self._incumbent = best.design
