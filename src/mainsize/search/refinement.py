"""The search round one design, in whole sizes: small integer programs, then local search."""

import numpy as np

from mainsize.arrays import Designs
from mainsize.search.guided import GuidedSearch, Tools
from mainsize.search.linear.descent import branch
from mainsize.search.terrain import is_large, mesh_factor

_FEWEST_CHANGES, _MOST_CHANGES = 100, 340
_LEAST_DISTRICT = 150
_NOISE = 0.5


class Refinement(GuidedSearch):
    """Begins at the best of its starts. The options in its seeding table are always open to it."""

    def _advance(self, tools: Tools) -> None:
        moves = tools.moves
        if self._step == 0:
            self._settle(tools, self._keep(moves.best_of(self._plan.starts)).design)
        elif self._step < self._plan.steps - 1:
            self._settle(tools, self._propose(tools, self._tally.best.design))
        else:
            self._keep(moves.trim(self._tally.best, with_swaps=True))

    def _propose(self, tools: Tools, design: Designs) -> Designs:
        choices, random = self._plan.problem.choices, tools.random
        outwards = self._terrain.outwards(random)
        model = None if is_large(self._plan.problem) else self._terrain.linear_model(design)
        if model is None:  # widen a few neighbours, for the local search to narrow others
            widened, few = design.copy(), outwards[: random.integers(2, 12)]
            widened[few] = self._terrain.steps[0, few, design[few]]
            return widened
        handicap = np.exp(_NOISE * random.normal(size=choices.cost.shape))
        handicap[outwards[random.integers(_LEAST_DISTRICT, _LEAST_DISTRICT + 2 * choices.count) :]] = np.inf
        favoured = np.zeros(choices.cost.shape, bool)
        favoured[np.arange(choices.count), self._plan.seeding] = True
        changes = random.integers(_FEWEST_CHANGES, _MOST_CHANGES) / mesh_factor(self._plan.problem) ** 2
        return branch(model, tools.optimiser, handicap, favoured, int(changes) + 1)
