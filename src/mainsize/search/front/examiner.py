"""Solving proposals: all of them for their cost and resilience, and only the best for fires and outages."""

from typing import NamedTuple

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.hydraulics.sweep import Scores, Sweep
from mainsize.kernels import Specialised, kernel
from mainsize.problem.model import Problem
from mainsize.search.front import tuning
from mainsize.search.front.archive import Archive
from mainsize.search.meter import Meter

_COST_DECIMALS = 5  # so that equal costs are equal, in whatever order they were summed


class Examined(NamedTuple):
    """Designs that have been solved, with one cost, resilience and violation for each."""

    designs: Designs
    costs: Floats
    resiliences: Floats
    violations: Floats
    """The sum over the loadings that have been solved; inf for a design that could not be solved."""

    @property
    def size(self) -> int:
        """The number of designs."""
        return len(self.costs)

    @property
    def penalties(self) -> Floats:
        """What each design's violation adds to its gap."""
        for_any_violation = np.where(self.violations > 0, tuning.BREACH_GAP, 0.0)
        return np.asarray(for_any_violation + tuning.GAP_PER_VIOLATION * self.violations)

    def part(self, rows: Ints | Bools) -> "Examined":
        """Return some of the designs."""
        return Examined(self.designs[rows], self.costs[rows], self.resiliences[rows], self.violations[rows])

    def joined(self, other: "Examined") -> "Examined":
        """Return these designs, followed by the others."""
        return Examined(
            np.concatenate([self.designs, other.designs]),
            np.concatenate([self.costs, other.costs]),
            np.concatenate([self.resiliences, other.resiliences]),
            np.concatenate([self.violations, other.violations]),
        )

    def beyond(self, archive: Archive) -> "Examined":
        """Return the designs that have no violation, and that no design of an archive beats."""
        is_unbeaten = self.costs < archive.cost_at(self.resiliences)
        return self.part(np.flatnonzero((self.violations == 0) & is_unbeaten))


class Examiner:
    """Solves the designs of one problem in two stages, `screen` and `confirm`."""

    def __init__(self, problem: Problem) -> None:
        is_screened = np.array([each.has_resilience or each.energy_weight > 0 for each in problem.loadings])
        self._screened_loadings = np.flatnonzero(is_screened)
        self._other_loadings = np.flatnonzero(~is_screened)
        self._cost = problem.choices.cost
        affordable = tuning.CONFIRMING_CASES // max(len(self._other_loadings), 1)
        self.most_confirmed = max(affordable, tuning.FEWEST_CONFIRMED)
        """How many of one surrogate's proposals are worth confirming."""
        self.has_many_loadings = self.most_confirmed < tuning.PROPOSALS
        """Whether there are too many fires and outages to confirm every proposal."""

    def screen(self, designs: Designs, meter: Meter, *, are_new: bool = True) -> Examined:
        """Solve designs in the loadings that give their cost and resilience.

        New designs count as candidates, and only as many are returned as the search can afford.
        """
        new_candidates = 0
        if are_new:
            new_candidates = meter.affordable(len(designs))
            designs = designs[:new_candidates]
        designs = np.require(designs, requirements=["C_CONTIGUOUS", "WRITEABLE"])  # as the kernel is compiled
        violation, energy_cost, resilience = _solve(designs, self._screened_loadings, meter, new_candidates)
        pipe_cost = np.empty(len(designs))
        _fill_costs(self._cost, designs, pipe_cost)
        violation[~np.isfinite(resilience)] = np.inf
        resilience = np.where(violation > 0, np.nan_to_num(resilience).clip(-1.0, 1.0), resilience)
        return Examined(designs, np.round(pipe_cost + energy_cost, _COST_DECIMALS), resilience, violation)

    def confirm(self, screened: Examined, meter: Meter) -> Examined:
        """Solve screened designs in the other loadings, and return them with those violations added."""
        if not len(self._other_loadings):
            return screened
        more = _solve(screened.designs, self._other_loadings, meter, 0).violation
        return screened._replace(violations=screened.violations + more)

    def examine(self, designs: Designs, meter: Meter) -> Examined:
        """Screen and confirm new designs, as many as the search can afford."""
        return self.confirm(self.screen(designs, meter), meter)


def _solve(designs: Designs, loadings: Ints, meter: Meter, new_candidates: int) -> Scores:
    """Solve each design in some loadings, and return each design's scores over all of them."""
    sweep = Sweep.for_resilience(designs, loadings)
    scores = meter.sweep(sweep, new_candidates=new_candidates).scores
    shape = (len(designs), len(loadings))
    return Scores(
        violation=scores.violation.reshape(shape).sum(axis=1),
        energy_cost=scores.energy_cost.reshape(shape).sum(axis=1),
        resilience=scores.resilience.reshape(shape).min(axis=1),
    )


@Specialised
@kernel
def _fill_costs(cost: Floats, designs: Designs, totals: Floats) -> None:
    """Fill `totals` with each design's cost. `Decisions.cost_of` takes as long as solving a small network."""
    for row in range(len(designs)):
        total = 0.0
        for decision in range(len(cost)):
            total += cost[decision, designs[row, decision]]
        totals[row] = total
