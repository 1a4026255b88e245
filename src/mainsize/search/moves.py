"""Local search on real hydraulics: repair a design that falls short, and trim one that holds."""

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.hydraulics.sweep import Evaluator
from mainsize.problem.choices import MAX_OPTIONS
from mainsize.search import tuning
from mainsize.search.analysis import DOWN, TWO_DOWN, UP, FlowAnalysis
from mainsize.search.record import Scored

_UNSOLVED = 1e30  # stands in for an infinite violation, in arithmetic
_BATCH_BYTES = 4_000_000


class LocalSearch:
    """Moves of one size up or down. The evaluator gives inf for any that it may no longer try."""

    def __init__(
        self,
        analysis: FlowAnalysis,
        evaluator: Evaluator,
        random: np.random.Generator,
        effort: int,
    ) -> None:
        self._analysis, self._choices = analysis, analysis.problem.choices
        self._evaluator, self._random, self._effort = evaluator, random, effort

    def score(self, design: Designs) -> Scored:
        """Evaluate one design."""
        return self.best_of(design[None])

    def repair(self, start: Scored) -> Scored:
        """Take the moves that remove the most violation for their price, until none is left or none helps."""
        current = start
        for _ in range(tuning.MOST_REPAIR_PASSES):
            if current.violation == 0:
                break
            decision, option, price = self._repair_moves(current.design)
            gain = min(current.violation, _UNSOLVED) - self._try(
                current.design, decision[:, None], option[:, None]
            )
            helpful = np.flatnonzero(gain > 1e-3 * gain.max(initial=0.0))
            if not len(helpful):
                break
            order = helpful[np.argsort(price[helpful] / gain[helpful], kind="stable")]
            chosen = self._prefixes(current.design, decision[order], option[order])
            violations, costs = self._evaluate(chosen)
            gains = np.maximum(min(current.violation, _UNSOLVED) - violations, 0.0)
            if not gains.any():
                break
            # A longer prefix is worth taking while it pays nearly as well as the best.
            rates = np.maximum(costs - current.cost, 0.0) / np.maximum(gains, 1e-12)
            best = np.where(rates <= 2 * rates[gains > 0].min(), gains, 0.0).argmax()
            current = Scored(chosen[best], float(violations[best]), float(costs[best]))
        return current

    def trim(self, start: Scored, *, with_swaps: bool) -> Scored:
        """Make savings that keep the design feasible, until none is found."""
        current = start
        while current.violation == 0:
            better = self._save_singly(current) or (with_swaps and self._save_by_swap(current))
            if not better:
                break
            current = better
        return current

    def _save_singly(self, current: Scored) -> Scored | None:
        decision, option, price = self._moves(current.design, (DOWN, TWO_DOWN), self._effort)
        return self._combine(current, decision[:, None], option[:, None], price)

    def _save_by_swap(self, current: Scored) -> Scored | None:
        """One move that saves, with another that costs less than that."""
        decision, option, price = self._moves(current.design, (UP, DOWN), self._effort)
        saves = np.flatnonzero(price < 0)
        if len(saves) * len(price) <= self._effort:
            pairs = np.stack(np.meshgrid(saves, np.arange(len(price))), axis=-1).reshape(-1, 2)
        else:
            pairs = np.stack(
                [self._random.choice(saves, self._effort), self._random.choice(len(price), self._effort)],
                axis=1,
            )
        pairs = pairs[(price[pairs].sum(axis=1) < 0) & (decision[pairs[:, 0]] != decision[pairs[:, 1]])]
        return self._combine(current, decision[pairs], option[pairs], price[pairs].sum(axis=1))

    def _combine(self, current: Scored, decision: Ints, option: Ints, price: Floats) -> Scored | None:
        """Try each change alone, then the feasible ones together, the largest savings first."""
        feasible = np.flatnonzero(self._try(current.design, decision, option) == 0)
        if not len(feasible):
            return None
        order = feasible[np.argsort(price[feasible], kind="stable")]
        best = self.best_of(self._prefixes(current.design, decision[order], option[order]))
        return best if best.rank < current.rank else None

    def _repair_moves(self, design: Designs) -> tuple[Ints, Ints, Floats]:
        """Every move if they are few; otherwise the enlargements that promise most for their price."""
        most = max(self._effort // tuning.REPAIR_PASSES_PER_NEIGHBOURHOOD, tuning.FEWEST_REPAIR_MOVES)
        if 2 * len(design) > most:
            decision, option, price = self._moves(design, (UP,), len(design))
            promise = self._analysis.responsibility(design)[decision] / np.maximum(price, 1e-9)
            best = np.argsort(-promise, kind="stable")[: min(most, np.count_nonzero(promise))]
            if len(best):
                return decision[best], option[best], price[best]
        return self._moves(design, (UP, DOWN), most)

    def _moves(self, design: Designs, steps: tuple[int, ...], most: int) -> tuple[Ints, Ints, Floats]:
        """The decision, new option and change in cost of each move; a sample if there are too many."""
        decision = np.tile(np.arange(len(design)), len(steps))
        option = self._analysis.steps[np.repeat(steps, len(design)), decision, design[decision]]
        _, valid = np.unique(decision * MAX_OPTIONS + option, return_index=True)
        valid = valid[option[valid] != design[decision[valid]]]
        if len(valid) > most:
            valid = self._random.choice(valid, most, replace=False)
        decision, option, cost = decision[valid], option[valid], self._choices.cost
        return decision, option, cost[decision, option] - cost[decision, design[decision]]

    def _try(self, design: Designs, decision: Ints, option: Ints) -> Floats:
        """The violation after each row of changes."""
        violations, size = np.empty(len(decision)), max(1, _BATCH_BYTES // len(design))
        for first in range(0, len(decision), size):
            rows = slice(first, first + size)
            designs = np.tile(design, (len(decision[rows]), 1))
            np.put_along_axis(designs, decision[rows], option[rows].astype(np.uint8), axis=1)
            violations[rows] = self._evaluator.score(designs).violation
        return violations

    def _evaluate(self, designs: Designs) -> tuple[Floats, Floats]:
        """Their violations and whole costs."""
        violations, energy_costs, _ = self._evaluator.score(designs)
        return violations, self._choices.cost_of(designs) + energy_costs

    @staticmethod
    def _prefixes(design: Designs, decision: Ints, option: Ints) -> Designs:
        """The design after its first change, its first two, and so on in growing steps, up to all."""
        lengths = np.unique(np.geomspace(1, len(decision), 16).round().astype(int))
        designs = np.tile(design, (len(lengths), 1))
        for changed, length in zip(designs, lengths, strict=True):
            changed[decision[:length][::-1]] = option[:length][::-1]
        return designs

    def best_of(self, designs: Designs) -> Scored:
        """Evaluate some designs, and pick by Deb's rule."""
        violations, costs = self._evaluate(designs)
        best = np.lexsort((costs, violations))[0]
        return Scored(designs[best], float(violations[best]), float(costs[best]))
