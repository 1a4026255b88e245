"""The search around one design, in whole sizes: small integer programs, then local search."""

import numpy as np

from mainsize.arrays import Designs, Ints
from mainsize.search import tuning
from mainsize.search.guided import GuidedSearch, StepContext
from mainsize.search.linear.descent import branch_around
from mainsize.search.model_size import is_large, mesh_factor


class Refinement(GuidedSearch):
    """Improves the best of the plan's starts.

    The first step repairs and trims that design. Each middle step proposes a design near the best so far,
    and repairs and trims it. The last step trims the best design with swaps.
    """

    def _advance(self, step: StepContext) -> None:
        if self._step_number == 0:
            start = step.local_search.best_of(self._plan.starts)
            self._offer(step, start)
            self._repair_and_trim(step, start.design)
        elif self._steps_after_this > 0:
            self._repair_and_trim(step, self._propose(step, self._record.best.design))
        else:
            self._offer(step, step.local_search.trim(self._record.best, with_swaps=True))

    def _propose(self, step: StepContext, design: Designs) -> Designs:
        """Return a design near this one, from an integer program if the problem is small enough for one.

        The program is open to some changes in a random district, and to the options of the favoured designs.
        """
        problem = self._plan.problem
        choices = problem.choices
        random = step.random
        by_distance = self._analysis.by_distance(random)
        model = None if is_large(problem) else self._analysis.linear_model(design)
        if model is None:
            return self._widened(design, by_distance[: random.integers(*tuning.WIDENED_NEIGHBOURS)])

        bias = np.exp(tuning.REDUCED_COST_NOISE * random.normal(size=choices.cost.shape))
        district_size = random.integers(tuning.LEAST_DISTRICT, tuning.LEAST_DISTRICT + 2 * choices.count)
        bias[by_distance[district_size:]] = np.inf
        is_favoured = np.zeros(choices.cost.shape, bool)
        is_favoured[np.arange(choices.count), self._plan.favoured] = True
        changes_in_a_tree = random.integers(tuning.FEWEST_OPEN_CHANGES, tuning.MOST_OPEN_CHANGES)
        changes = int(changes_in_a_tree / mesh_factor(problem) ** 2) + 1
        return branch_around(model, step.highs, bias, is_favoured, changes)

    def _widened(self, design: Designs, decisions: Ints) -> Designs:
        """Return the design with some decisions one size up, so that trimming can narrow others."""
        widened = design.copy()
        widened[decisions] = self._analysis.adjacent.up[decisions, design[decisions]]
        return widened
