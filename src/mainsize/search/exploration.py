"""The search for a good pattern of flows: descend by linear programs, perturb, and descend again."""

import numpy as np

from mainsize.arrays import Designs, Ints
from mainsize.search import tuning
from mainsize.search.guided import GuidedSearch, StepContext
from mainsize.search.linear.descent import descend_over_flows, round_by_diving
from mainsize.search.model_size import model_size


class Exploration(GuidedSearch):
    """Makes one descent in each step, and rounds each optimum that matches or beats the best.

    It begins from the plan's first start. If the plan has none, the first step sketches a design instead.
    The incumbent is the design nearest to the best optimum, and the estimate is that optimum's cost.
    """

    def _advance(self, step: StepContext) -> None:
        if self._step_number == 0:
            if not len(self._plan.starts):
                self._incumbent = self._sketch(step)
                return
            self._incumbent = self._plan.starts[0]

        has_descended = self._estimate < np.inf
        start = self._perturb(step) if has_descended else self._incumbent
        model = self._analysis.linear_model(start)
        if model is None:
            return
        programs = self._programs_per_descent()
        cost = descend_over_flows(model, step.highs, programs)
        if cost >= (1 + tuning.ROUNDED_EXCESS) * self._estimate:
            return
        if cost < (1 - tuning.LEAST_DESCENT_GAIN) * self._estimate:
            self._estimate = cost
            self._incumbent = model.nearest()
        if self._step_number == 0 and self._plan.skips_first_rounding:
            return
        self._repair_and_trim(step, round_by_diving(model, step.highs, programs // 2))

    def _programs_per_descent(self) -> int:
        affordable = tuning.DESCENT_LINKS // model_size(self._plan.problem)
        return min(max(affordable, tuning.FEWEST_PROGRAMS), tuning.MOST_PROGRAMS)

    def _sketch(self, step: StepContext) -> Designs:
        """Find a first design in a few dozen solves.

        Each pass sizes every pipe for one head-loss gradient at the present flows. It tries a range of
        gradients and keeps the best, and the next pass tries a narrower range around that one.
        """
        analysis = self._analysis
        last = self._plan.problem.choices.last_option
        upper_half = np.minimum(last // 2 + 1, last)
        design = step.random.integers(upper_half, last + 1, dtype=np.uint8)
        targets = tuning.SKETCH_GRADIENTS
        for _ in range(tuning.SKETCH_PASSES):
            gradients = analysis.head_loss_gradients(design)
            sized = np.array([analysis.size_for(gradients, target) for target in targets])
            best = step.local_search.best_of(sized)
            self._offer(step, best)
            design = best.design
            best_target = targets[(sized == design).all(axis=1).argmax()]
            targets = best_target * tuning.SKETCH_REFINEMENT
            if step.stop():
                break
        return design

    def _perturb(self, step: StepContext) -> Designs:
        """Change the incumbent so that water takes another way, and return a design sized for those flows.

        It is sized for the median head-loss gradient of the incumbent's pipes.
        """
        analysis = self._analysis
        incumbent = self._incumbent
        options = incumbent.astype(np.int64)
        changes = (self._widen_some_pipes, self._level_a_district, self._throttle_mains)
        change = changes[step.random.integers(len(changes))]
        change(options, step.random)
        last = self._plan.problem.choices.last_option
        perturbed = np.clip(options, analysis.smallest, last).astype(np.uint8)

        gradients = analysis.head_loss_gradients(incumbent)[np.arange(len(incumbent)), incumbent]
        # A pipe that has its smallest size says nothing of the gradient that pays.
        gradients = gradients[np.isfinite(gradients) & (incumbent > analysis.smallest)]
        if not len(gradients):
            return perturbed
        return analysis.size_for(analysis.head_loss_gradients(perturbed), float(np.median(gradients)))

    def _widen_some_pipes(self, options: Ints, random: np.random.Generator) -> None:
        """Widen a random share of the pipes by one to three sizes, in place."""
        sizes = random.integers(1, 4, len(options))
        is_widened = random.random(len(options)) < tuning.WIDENED_SHARE
        options[is_widened] += sizes[is_widened]

    def _level_a_district(self, options: Ints, random: np.random.Generator) -> None:
        """Bring the pipes of a district within two sizes of its widest, in place."""
        by_distance = self._analysis.by_distance(random)
        most = max(int(tuning.LEVELLED_SHARE * len(options)), tuning.FEWEST_LEVELLED + 2)
        district = by_distance[: random.integers(tuning.FEWEST_LEVELLED, most)]
        options[district] = options[district].max() - random.integers(3, size=len(district))

    def _throttle_mains(self, options: Ints, random: np.random.Generator) -> None:
        """Throttle one or two mains and widen all else, in place, so that their loops break elsewhere."""
        weight = options * self._analysis.is_looped + 1e-9
        count = random.integers(1, 3)
        mains = random.choice(len(options), count, p=weight / weight.sum())
        options += 2
        options[mains] = 0
