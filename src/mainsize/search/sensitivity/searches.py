"""The two searches that work from sensitivities."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from mainsize.arrays import Designs
from mainsize.search import tuning
from mainsize.search.guided import GuidedSearch, StepContext
from mainsize.search.sensitivity.descent import (
    Relaxation,
    descend,
    round_dearest,
    rounding_prices,
    try_rounding_down,
)
from mainsize.search.sensitivity.finishing import rebuild_districts, repair
from mainsize.search.sensitivity.lineariser import Lineariser
from mainsize.search.sensitivity.perturbation import perturb
from mainsize.search.sensitivity.point import Point
from mainsize.search.sensitivity.resistances import Resistances
from mainsize.search.sensitivity.trimming import trim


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

    @abstractmethod
    def _advance_with(self, lineariser: Lineariser) -> None:
        """Take step number `_step`."""

    def _offer(self, lineariser: Lineariser, point: Point) -> Point:
        if point.is_solved:
            self._keep(lineariser.step, point.scored)
        return point

    def _repaired(self, lineariser: Lineariser, design: Designs) -> Point:
        point = self._offer(lineariser, lineariser.at(design))
        if not point.is_solved and lineariser.step.stop():
            self._keep(lineariser.step, lineariser.step.moves.score(design))
        return self._offer(lineariser, repair(lineariser, point))


class SensitivityDescent(_SensitivitySearch):
    """Descends from its first start, then rounds in its last step but one, and finishes in its last."""

    def _advance_with(self, lineariser: Lineariser) -> None:
        relaxation, steps_left = self._resume(lineariser), self._plan.steps - self._step - 1
        if steps_left == 0:
            design = rounding_prices(lineariser, relaxation)[0]
            if relaxation.point.is_solved and not lineariser.has_periods:
                design = rebuild_districts(lineariser, relaxation.point, design, design[None])
            self._offer(lineariser, trim(lineariser, self._repaired(lineariser, design)))
        else:
            relaxation = (
                self._round(lineariser, relaxation)
                if steps_left == 1
                else self._descend(lineariser, relaxation)
            )
            self._memory |= {
                "resistance": relaxation.point.resistance,
                "radius": relaxation.radius,
                "fixed": relaxation.fixed,
                "price": np.array(relaxation.price),
            }
            if lineariser.step.stop():
                self._repaired(lineariser, rounding_prices(lineariser, relaxation)[0])

    def _descend(self, lineariser: Lineariser, relaxation: Relaxation) -> Relaxation:
        programs = tuning.PERIOD_PROGRAMS if lineariser.has_periods else tuning.INSTANT_PROGRAMS
        relaxation = descend(lineariser, relaxation, programs)
        self._estimate = relaxation.merit(relaxation.price)
        return relaxation

    def _round(self, lineariser: Lineariser, relaxation: Relaxation) -> Relaxation:
        for number in range(tuning.DEAR_ROUNDINGS + tuning.ROUNDING_PASSES):
            left = rounding_prices(lineariser, relaxation)[1].sum()
            if not relaxation.point.is_solved or left <= tuning.SETTLED_CHANGE * relaxation.point.cost:
                break
            rounded = (try_rounding_down if number < tuning.DEAR_ROUNDINGS else round_dearest)(
                lineariser, relaxation
            )
            relaxation = rounded if rounded.point.is_solved else relaxation
        return relaxation

    def _resume(self, lineariser: Lineariser) -> Relaxation:
        memory, count = self._memory, self._plan.problem.choices.count
        if self._step:
            point = lineariser.between(memory["resistance"], memory["fixed"])
            return Relaxation(point, memory["radius"], memory["fixed"], float(memory["price"]))
        table, start = self._table, self._plan.starts[0]
        resistance, fixed = (
            perturb(lineariser, start) if self._plan.perturbs_start else (table.of(start), np.full(count, -1))
        )
        resistance = np.clip(resistance, table.at_corners[:, -1], table.at_corners[:, 0])
        # The rows cannot follow a pipe into or out of existence, so one that the start leaves out stays out.
        fixed = np.where(np.isfinite(table.of(start)), fixed, start.astype(np.int64))
        is_plain = (start == table.choices.widest).all() or (start == self._plan.problem.nearest).all()
        radius = np.full(
            count,
            tuning.FIRST_RADIUS if is_plain and not lineariser.has_periods else tuning.RESISTANCE_RADIUS,
        )
        return Relaxation(lineariser.between(resistance, fixed), radius, fixed)


class QuickDescent(SensitivityDescent):
    """Finds a first design in one step: it descends a little from its start, rounds up and repairs."""

    @property
    def finished(self) -> bool:
        """Whether it has taken its one step, or has no candidates left."""
        return self._step > 0 or self._record.remaining <= 0

    def _advance_with(self, lineariser: Lineariser) -> None:
        relaxation = descend(lineariser, self._resume(lineariser), tuning.QUICK_PROGRAMS)
        self._repaired(lineariser, rounding_prices(lineariser, relaxation)[0])


class SensitivityRefinement(_SensitivitySearch):
    """Improves its first start by integer programs. The options of its favoured designs are open to them."""

    def _advance_with(self, lineariser: Lineariser) -> None:
        best = self._repaired(lineariser, self._incumbent if self._step else self._plan.starts[0])
        for _ in range(tuning.PERIOD_TRIALS if lineariser.has_periods else 1):
            if not best.is_solved:
                break
            design = rebuild_districts(lineariser, best, best.design, self._plan.favoured)
            if (design != best.design).any():
                best = min(best, self._repaired(lineariser, design), key=lambda each: each.scored.rank)
        if self._step == self._plan.steps - 1:
            best = self._offer(lineariser, trim(lineariser, best))
        self._incumbent = best.design
