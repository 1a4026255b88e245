"""The search round one design, in whole sizes: small integer programs, then local search."""

import numpy as np

from mainsize.arrays import Designs
from mainsize.search import tuning
from mainsize.search.analysis import UP, is_large, mesh_factor
from mainsize.search.guided import GuidedSearch, StepContext
from mainsize.search.linear.descent import branch


class Refinement(GuidedSearch):
    """Begins at the best of its starts. The options of its favoured designs are always open to it."""

    def _advance(self, step: StepContext) -> None:
        moves = step.moves
        if self._step == 0:
            self._repair_and_trim(step, self._keep(step, moves.best_of(self._plan.starts)).design)
        elif self._step < self._plan.steps - 1:
            self._repair_and_trim(step, self._propose(step, self._record.best.design))
        else:
            self._keep(step, moves.trim(self._record.best, with_swaps=True))

    def _propose(self, step: StepContext, design: Designs) -> Designs:
        choices, random = self._plan.problem.choices, step.random
        by_distance = self._analysis.by_distance(random)
        model = None if is_large(self._plan.problem) else self._analysis.linear_model(design)
        if model is None:  # widen a few neighbours, for the local search to narrow others
            widened, few = design.copy(), by_distance[: random.integers(2, 12)]
            widened[few] = self._analysis.steps[UP, few, design[few]]
            return widened
        bias = np.exp(tuning.REDUCED_COST_NOISE * random.normal(size=choices.cost.shape))
        bias[
            by_distance[random.integers(tuning.LEAST_DISTRICT, tuning.LEAST_DISTRICT + 2 * choices.count) :]
        ] = np.inf
        favoured = np.zeros(choices.cost.shape, bool)
        favoured[np.arange(choices.count), self._plan.favoured] = True
        changes = (
            random.integers(tuning.FEWEST_OPEN_CHANGES, tuning.MOST_OPEN_CHANGES)
            / mesh_factor(self._plan.problem) ** 2
        )
        return branch(model, step.highs, bias, favoured, int(changes) + 1)
