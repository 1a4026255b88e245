"""Finding the very cheapest design of a problem that has few, by trying them in order of cost."""

import numpy as np

from mainsize.hydraulics.solver import work_per_solve
from mainsize.search import tuning
from mainsize.search.guided import GuidedSearch, StepContext
from mainsize.search.numbered_designs import costs_in_order, design_count, numbered_designs
from mainsize.search.plan import SearchPlan
from mainsize.search.record import Scored


class CheapestFirst(GuidedSearch):
    """Tries a batch of designs in each step, until no design that is left could be cheaper than the best.

    Energy only adds to a cost, so the cost of a design's pipes is the least that it can have.
    """

    def __init__(self, plan: SearchPlan, checkpoint: bytes | None) -> None:
        super().__init__(plan, checkpoint)
        costs = costs_in_order(plan.problem.choices)
        self._numbers = np.argsort(costs, kind="stable")
        self._costs = costs[self._numbers]

    @property
    def finished(self) -> bool:
        """Whether its best design is proved the cheapest, or it has no candidates left."""
        tried = self._record.candidates
        if self._record.remaining <= 0 or tried >= design_count(self._plan.problem.choices):
            return True
        return tried > 0 and self._record.best.rank <= (0.0, self._costs[tried])

    def _advance(self, step: StepContext) -> None:
        choices = self._plan.problem.choices
        affordable = int(tuning.NEIGHBOURHOOD_WORK / work_per_solve(self._analysis.solver))
        size = step.meter.affordable(
            int(np.clip(affordable, tuning.FEWEST_NEIGHBOURS, tuning.MOST_IN_A_BATCH))
        )
        first = self._record.candidates
        designs = numbered_designs(choices, self._numbers[first : first + size])
        scores = step.meter.score(designs)
        costs = choices.cost_of(designs) + scores.energy_cost
        # The record keeps only improvements, so the runners-up are offered before the best.
        for row in np.lexsort((costs, scores.violation))[: tuning.RUNNERS_UP + 1][::-1]:
            self._offer(step, Scored(designs[row], float(scores.violation[row]), float(costs[row])))
