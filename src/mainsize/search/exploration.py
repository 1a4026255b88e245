"""The search for a good pattern of flows: descend by linear programs, upset the design, and descend again."""

import numpy as np

from mainsize.arrays import Designs
from mainsize.search.guided import GuidedSearch, Tools
from mainsize.search.linear.descent import descend, dive
from mainsize.search.terrain import model_size

_GRADIENTS = np.geomspace(2e-5, 0.2, 11)  # m/m
_NEARBY = np.geomspace(0.25, 2, 7)
_RESIZINGS = 6
_PROGRAM_LINKS, _FEWEST_PROGRAMS, _MOST_PROGRAMS = 40_000, 4, 30
_BETTER = 1 - 2e-5


class Exploration(GuidedSearch):
    """Begins at its first start, or afresh. Its estimate is the least cost that it met with split pipes."""

    def _advance(self, tools: Tools) -> None:
        if self._step == 0 and not len(self._plan.starts):
            self._lead = self._open(tools)
            return
        if self._step == 0:
            self._lead = self._plan.starts[0]
        model = self._terrain.linear_model(self._upset(tools) if self._estimate < np.inf else self._lead)
        programs = min(
            max(_PROGRAM_LINKS // model_size(self._plan.problem), _FEWEST_PROGRAMS), _MOST_PROGRAMS
        )
        cost = np.inf if model is None else descend(model, tools.optimiser, programs)
        if model is not None and cost < _BETTER * self._estimate:
            self._estimate, self._lead = cost, model.nearest()
            self._settle(tools, dive(model, tools.optimiser, programs // 2))

    def _open(self, tools: Tools) -> Designs:
        """A first design in a few dozen solves: every pipe sized for one gradient, the best of a range."""
        terrain, largest = self._terrain, self._plan.problem.choices.largest
        design = tools.random.integers(largest // 2 + (largest > 0), largest + 1, dtype=np.uint8)
        rungs = _GRADIENTS
        for _ in range(_RESIZINGS):
            gradients = terrain.gradients(design)
            ladder = np.array([terrain.size_for(gradients, steepest) for steepest in rungs])
            design = self._keep(tools.moves.best_of(ladder)).design
            rungs = rungs[(ladder == design).all(axis=1).argmax()] * _NEARBY
            if tools.stop():
                break
        return design

    def _upset(self, tools: Tools) -> Designs:
        """Send the water another way, then size for those flows at the lead's usual gradient."""
        terrain, random, design = self._terrain, tools.random, self._lead.astype(np.int64)
        kind = random.integers(3)
        if kind == 0:  # widen a third of the pipes
            design += random.integers(1, 4, len(design)) * (random.random(len(design)) < 1 / 3)
        elif kind == 1:  # level a district
            district = terrain.outwards(random)[: random.integers(10, max(len(design) // 4, 12))]
            design[district] = design[district].max() - random.integers(3, size=len(district))
        else:  # throttle a main or two, so that their loops break somewhere else
            weight = design * terrain.is_looped + 1e-9
            mains = random.choice(len(design), random.integers(1, 3), p=weight / weight.sum())
            design += 2
            design[mains] = 0
        upset = np.clip(design, terrain.smallest, self._plan.problem.choices.largest).astype(np.uint8)
        own = terrain.gradients(self._lead)[np.arange(len(design)), self._lead]
        own = own[np.isfinite(own) & (self._lead > terrain.smallest)]
        return terrain.size_for(terrain.gradients(upset), float(np.median(own))) if len(own) else upset
