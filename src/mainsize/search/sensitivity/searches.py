"""The two searches that work from sensitivities."""

from functools import cached_property

import numpy as np

from mainsize.arrays import Floats
from mainsize.search import tuning
from mainsize.search.guided import GuidedSearch, StepContext
from mainsize.search.sensitivity.descent import descend, round_off
from mainsize.search.sensitivity.finishing import rebuild_districts, repair, trim
from mainsize.search.sensitivity.lineariser import Lineariser
from mainsize.search.sensitivity.point import Point
from mainsize.search.sensitivity.resistances import Resistances


class _SensitivitySearch(GuidedSearch):
    """It remembers the limits that have mattered from one step to the next."""

    @cached_property
    def _table(self) -> Resistances:
        return Resistances(self._plan.problem, self._analysis.bundles)

    def _advance(self, step: StepContext) -> None:
        watched = self._memory.get("watched", np.zeros(0, np.int64))
        lineariser = Lineariser(self._analysis, self._table, step, watched)
        self._advance_with(lineariser)
        self._memory["watched"] = lineariser.watched

    def _advance_with(self, lineariser: Lineariser) -> None:
        raise NotImplementedError

    def _offer(self, lineariser: Lineariser, point: Point) -> Point:
        if point.is_solved:
            self._keep(lineariser.step, point.scored)
        return point


class SensitivityDescent(_SensitivitySearch):
    """Descends from its first start, perturbed if it has a seeding table, and rounds in its last step."""

    def _advance_with(self, lineariser: Lineariser) -> None:
        table, memory = self._table, self._memory
        if self._step == 0:
            memory["resistance"] = self._first_resistances(lineariser.step)
            memory["radius"] = np.full(len(table.corners), tuning.RESISTANCE_RADIUS)
        is_quick, is_last = self._plan.steps == 1, self._step == self._plan.steps - 1
        programs = tuning.QUICK_PROGRAMS if is_quick else 0 if is_last else tuning.PROGRAMS_PER_STEP
        point, memory["radius"] = descend(lineariser, memory["resistance"], memory["radius"], programs)
        memory["resistance"] = point.resistance
        if not point.is_solved or lineariser.step.stop():
            self._keep(lineariser.step, lineariser.step.moves.score(table.rounded_up(point.resistance)))
        elif is_last:
            self._estimate = np.inf if is_quick else point.cost
            design = (
                table.rounded_up(point.resistance)
                if is_quick
                else round_off(lineariser, point, memory["radius"])
            )
            point = self._offer(lineariser, lineariser.at(design))
            if not point.is_solved:
                self._keep(lineariser.step, lineariser.step.moves.score(design))
            point = self._offer(lineariser, repair(lineariser, point))
            if not is_quick:
                self._offer(lineariser, trim(lineariser, point))

    def _first_resistances(self, step: StepContext) -> Floats:
        table, random = self._table, step.random
        resistance = table.of(self._plan.starts[0])
        if len(self._plan.seeding):
            count = len(resistance)
            district = self._analysis.by_distance(random)[: random.integers(count // 10 + 1, count // 2 + 2)]
            level = np.quantile(
                table.choices.capacity[district, self._plan.starts[0][district]], random.uniform(0.6, 1.0)
            )
            option = np.abs(table.choices.capacity[district] - level).argmin(axis=1)
            resistance[district] = table.by_option[district, option] * np.exp(
                random.normal(size=len(district))
            )
        return np.clip(resistance, table.at_corners[:, -1], table.at_corners[:, 0])


class SensitivityRefinement(_SensitivitySearch):
    """Improves its first start by integer programs. The options in its seeding table are open to them."""

    def _advance_with(self, lineariser: Lineariser) -> None:
        choices = self._plan.problem.choices
        favoured = np.zeros(choices.cost.shape, bool)
        favoured[np.arange(choices.count), self._plan.seeding] = True
        point = self._offer(
            lineariser, lineariser.at(self._incumbent if self._step else self._plan.starts[0]), "start"
        )
        if point.is_solved and not point.violations.any():
            design = rebuild_districts(lineariser, point, favoured)
            trial = (
                self._offer(lineariser, lineariser.at(design)) if (design != point.design).any() else point
            )
        else:
            trial = point
        trial = self._offer(lineariser, repair(lineariser, trial))
        trial = self._offer(lineariser, trim(lineariser, trial))
        self._incumbent = min(point, trial, key=lambda each: each.scored.rank).design
