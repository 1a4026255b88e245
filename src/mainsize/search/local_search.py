"""Local search on the true hydraulics: repairing a design that breaks limits, and trimming a feasible one."""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Designs, Floats, Ints
from mainsize.hydraulics.sweep import Evaluator
from mainsize.problem.choices import MAX_OPTIONS
from mainsize.search import tuning
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.record import Scored

_UNSOLVED = 1e30  # stands in for an infinite violation, in arithmetic
_BATCH_BYTES = 4_000_000


class _Changes(NamedTuple):
    """Alternative changes to one design. Each gives new options to one decision, or to a pair."""

    decision: Ints
    """(changes, 1 or 2)"""
    option: Ints
    """(changes, 1 or 2) the new option of each of those decisions."""
    extra_cost: Floats
    """(changes,) negative for a saving."""

    def part(self, rows: Ints) -> "_Changes":
        """Return the changes with these indices, in this order."""
        return _Changes(self.decision[rows], self.option[rows], self.extra_cost[rows])


class LocalSearch:
    """Improves a design by moving decisions a size up or down, and solving each change.

    It tries at most about `neighbours` changes at a time. The evaluator must give an infinite violation to
    a design that it does not try, as a `Meter` does.
    """

    def __init__(
        self, analysis: FlowAnalysis, evaluator: Evaluator, random: np.random.Generator, neighbours: int
    ) -> None:
        self._analysis = analysis
        self._choices = analysis.problem.choices
        self._evaluator = evaluator
        self._random = random
        self._neighbours = neighbours

    def score(self, design: Designs) -> Scored:
        """Solve one design, and return it with its violation and cost."""
        return self.best_of(design[None])

    def best_of(self, designs: Designs) -> Scored:
        """Solve some designs, and return the one with the least violation, and then the least cost."""
        violations, costs = self._violations_and_costs(designs)
        best = np.lexsort((costs, violations))[0]
        return Scored(designs[best], float(violations[best]), float(costs[best]))

    def repair(self, start: Scored) -> Scored:
        """Change a design until it meets the limits, or no change helps, and return the result."""
        current = start
        for _ in range(tuning.MOST_REPAIR_PASSES):
            if current.violation == 0:
                break
            better = self._reduce_violation(current)
            if better is None:
                break
            current = better
        return current

    def trim(self, start: Scored, *, with_swaps: bool) -> Scored:
        """Make savings that keep a design feasible until none is found, and return the result.

        A design that is not feasible comes back as it is. A swap pays for one larger pipe with a saving.
        """
        current = start
        while current.violation == 0:
            better = self._save(current, self._narrowings(current.design))
            if better is None and with_swaps:
                better = self._save(current, self._swaps(current.design))
            if better is None:
                break
            current = better
        return current

    def _reduce_violation(self, current: Scored) -> Scored | None:
        """Make the changes that remove most violation for their cost. Return None if no change helps."""
        violation = min(current.violation, _UNSOLVED)
        changes = self._repairs(current.design)
        gain_alone = violation - self._try_each(current.design, changes)
        helpful = np.flatnonzero(gain_alone > tuning.LEAST_REPAIR_GAIN * gain_alone.max(initial=0.0))
        if not len(helpful):
            return None
        order = helpful[np.argsort(changes.extra_cost[helpful] / gain_alone[helpful], kind="stable")]

        designs = _accumulated(current.design, changes.part(order))
        violations, costs = self._violations_and_costs(designs)
        gains = np.maximum(violation - violations, 0.0)
        if not gains.any():
            return None
        cost_per_gain = np.maximum(costs - current.cost, 0.0) / np.maximum(gains, 1e-12)
        pays_well = cost_per_gain <= tuning.REPAIR_COST_RATIO * cost_per_gain[gains > 0].min()
        best = np.where(pays_well, gains, 0.0).argmax()
        return Scored(designs[best], float(violations[best]), float(costs[best]))

    def _save(self, current: Scored, changes: _Changes) -> Scored | None:
        """Try each change alone, and then the feasible ones together, the largest savings first.

        Returns the best design that this finds, or None if it is no better than the current one.
        """
        feasible = np.flatnonzero(self._try_each(current.design, changes) == 0)
        if not len(feasible):
            return None
        order = feasible[np.argsort(changes.extra_cost[feasible], kind="stable")]
        best = self.best_of(_accumulated(current.design, changes.part(order)))
        return best if best.rank < current.rank else None

    def _narrowings(self, design: Designs) -> _Changes:
        """List the changes that take one decision down by one size or two."""
        adjacent = self._analysis.adjacent
        return self._single_changes(design, (adjacent.down, adjacent.two_down), self._neighbours)

    def _swaps(self, design: Designs) -> _Changes:
        """List changes of two decisions, of which one saves money, and the other costs less than that."""
        adjacent = self._analysis.adjacent
        singles = self._single_changes(design, (adjacent.up, adjacent.down), self._neighbours)
        count = len(singles.extra_cost)
        savings = np.flatnonzero(singles.extra_cost < 0)
        if len(savings) * count <= self._neighbours:
            first = np.tile(savings, count)
            second = np.repeat(np.arange(count), len(savings))
        else:
            first = self._random.choice(savings, self._neighbours)
            second = self._random.choice(count, self._neighbours)
        swaps = _Changes(
            decision=np.hstack([singles.decision[first], singles.decision[second]]),
            option=np.hstack([singles.option[first], singles.option[second]]),
            extra_cost=singles.extra_cost[first] + singles.extra_cost[second],
        )
        has_two_decisions = swaps.decision[:, 0] != swaps.decision[:, 1]
        return swaps.part(np.flatnonzero(has_two_decisions & (swaps.extra_cost < 0)))

    def _repairs(self, design: Designs) -> _Changes:
        """List every change by one size if they are few, or else the most promising enlargements."""
        adjacent = self._analysis.adjacent
        most = max(self._neighbours // tuning.REPAIR_PASSES_PER_NEIGHBOURHOOD, tuning.FEWEST_REPAIR_MOVES)
        if 2 * len(design) > most:
            enlargements = self._single_changes(design, (adjacent.up,), len(design))
            responsibility = self._analysis.responsibility(design)[enlargements.decision[:, 0]]
            promise = responsibility / np.maximum(enlargements.extra_cost, 1e-9)
            count = min(most, int(np.count_nonzero(promise)))
            if count:
                return enlargements.part(np.argsort(-promise, kind="stable")[:count])
        return self._single_changes(design, (adjacent.up, adjacent.down), most)

    def _single_changes(self, design: Designs, tables: tuple[Ints, ...], most: int) -> _Changes:
        """List the distinct changes that some tables of `AdjacentOptions` give, or a sample of `most`."""
        decisions = np.arange(len(design))
        decision = np.tile(decisions, len(tables))
        option = np.concatenate([table[decisions, design] for table in tables])
        _, distinct = np.unique(decision * MAX_OPTIONS + option, return_index=True)
        kept = distinct[option[distinct] != design[decision[distinct]]]
        if len(kept) > most:
            kept = self._random.choice(kept, most, replace=False)
        decision = decision[kept]
        option = option[kept]
        cost = self._choices.cost
        extra_cost = cost[decision, option] - cost[decision, design[decision]]
        return _Changes(decision[:, None], option[:, None], extra_cost)

    def _try_each(self, design: Designs, changes: _Changes) -> Floats:
        """Return the violation that the design has after each change alone."""
        violations = np.empty(len(changes.decision))
        batch_size = max(1, _BATCH_BYTES // len(design))
        for first in range(0, len(violations), batch_size):
            batch = slice(first, first + batch_size)
            decision = changes.decision[batch]
            designs = np.tile(design, (len(decision), 1))
            np.put_along_axis(designs, decision, changes.option[batch].astype(np.uint8), axis=1)
            violations[batch] = self._evaluator.score(designs).violation
        return violations

    def _violations_and_costs(self, designs: Designs) -> tuple[Floats, Floats]:
        """Solve some designs. The costs that it returns include energy."""
        scores = self._evaluator.score(designs)
        return scores.violation, self._choices.cost_of(designs) + scores.energy_cost


def _accumulated(design: Designs, changes: _Changes) -> Designs:
    """Return the design after its first change, after its first two, and so on in growing strides to all."""
    counts = np.geomspace(1, len(changes.decision), tuning.ACCUMULATED_DESIGNS)
    counts = np.unique(counts.round().astype(int))
    designs = np.tile(design, (len(counts), 1))
    for changed, count in zip(designs, counts, strict=True):
        # They are written in reverse, so that the earlier of two changes to one decision stays.
        changed[changes.decision[:count][::-1]] = changes.option[:count][::-1]
    return designs
