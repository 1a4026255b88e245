"""The search for a good pattern of flows: descend by linear programs, perturb, and descend again."""

import numpy as np

from mainsize.arrays import Designs
from mainsize.search import tuning
from mainsize.search.analysis import model_size
from mainsize.search.guided import GuidedSearch, StepContext
from mainsize.search.linear.descent import descend, dive


class Exploration(GuidedSearch):
    """Iterated descent, from the plan's first start or from a sketch. Its estimate is a split-pipe cost."""

    def _advance(self, step: StepContext) -> None:
        if self._step == 0 and not len(self._plan.starts):
            self._incumbent = self._sketch(step)
            return
        if self._step == 0:
            self._incumbent = self._plan.starts[0]
        model = self._analysis.linear_model(
            self._perturb(step) if self._estimate < np.inf else self._incumbent
        )
        programs = min(
            max(tuning.DESCENT_LINKS // model_size(self._plan.problem), tuning.FEWEST_PROGRAMS),
            tuning.MOST_PROGRAMS,
        )
        cost = np.inf if model is None else descend(model, step.highs, programs)
        if model is None or cost >= (1 + tuning.ROUNDED_EXCESS) * self._estimate:
            return
        if cost < (1 - tuning.LEAST_DESCENT_GAIN) * self._estimate:
            self._estimate, self._incumbent = cost, model.nearest()
        if self._step or not self._plan.skips_first_rounding:
            self._repair_and_trim(step, dive(model, step.highs, programs // 2))

    def _sketch(self, step: StepContext) -> Designs:
        """A first design in a few dozen solves: every pipe sized for one gradient, the best of a range."""
        analysis, largest = self._analysis, self._plan.problem.choices.widest
        design = step.random.integers(largest // 2 + (largest > 0), largest + 1, dtype=np.uint8)
        targets = tuning.SKETCH_GRADIENTS
        for _ in range(tuning.SKETCH_PASSES):
            gradients = analysis.gradients(design)
            sized = np.array([analysis.size_for(gradients, steepest) for steepest in targets])
            design = self._keep(step, step.moves.best_of(sized)).design
            targets = targets[(sized == design).all(axis=1).argmax()] * tuning.SKETCH_REFINEMENT
            if step.stop():
                break
        return design

    def _perturb(self, step: StepContext) -> Designs:
        """Send the water another way, then size for those flows at the incumbent's usual gradient."""
        analysis, random, design = self._analysis, step.random, self._incumbent.astype(np.int64)
        kind = random.integers(3)
        if kind == 0:  # widen a third of the pipes
            design += random.integers(1, 4, len(design)) * (random.random(len(design)) < 1 / 3)
        elif kind == 1:  # level a district
            district = analysis.by_distance(random)[: random.integers(10, max(len(design) // 4, 12))]
            design[district] = design[district].max() - random.integers(3, size=len(district))
        else:  # throttle a main or two, so that their loops break somewhere else
            weight = design * analysis.is_looped + 1e-9
            mains = random.choice(len(design), random.integers(1, 3), p=weight / weight.sum())
            design += 2
            design[mains] = 0
        perturbed = np.clip(design, analysis.smallest, self._plan.problem.choices.widest).astype(np.uint8)
        own = analysis.gradients(self._incumbent)[np.arange(len(design)), self._incumbent]
        own = own[np.isfinite(own) & (self._incumbent > analysis.smallest)]
        return (
            analysis.size_for(analysis.gradients(perturbed), float(np.median(own))) if len(own) else perturbed
        )
