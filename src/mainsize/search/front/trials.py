"""Solving proposals: all of them for their resilience, and only the best for the fires and outages."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.hydraulics.sweep import Scores, Sweep
from mainsize.kernels import Specialised
from mainsize.problem.model import Problem
from mainsize.search.front import tuning
from mainsize.search.front.archive import Archive
from mainsize.search.front.moves import price
from mainsize.search.meter import Meter

_COST_DECIMALS = 5  # so that equal costs are equal, in whatever order they were summed
_price = Specialised(price)


class Trials(NamedTuple):
    """Designs that have been solved. The violation of one that could not be is inf."""

    designs: Designs
    costs: Floats
    resiliences: Floats
    violations: Floats

    def part(self, rows: Ints | Bools) -> "Trials":
        """Some of them."""
        return Trials._make(column[rows] for column in self)

    def joined(self, other: "Trials") -> "Trials":
        """These, and then the others."""
        pairs: Iterable[Any] = zip(self, other, strict=True)
        return Trials._make(np.concatenate(pair) for pair in pairs)

    @property
    def penalties(self) -> Floats:
        """What their violations add to their gaps."""
        return np.asarray(
            tuning.BREACH_GAP * (self.violations > 0) + tuning.GAP_PER_VIOLATION * self.violations
        )

    def beyond(self, archive: Archive) -> "Trials":
        """Those that hold, and that no design of an archive beats."""
        return self.part(
            np.flatnonzero((self.violations == 0) & (self.costs < archive.cost_at(self.resiliences)))
        )


class Examiner:
    """Solves the designs of one problem, in two stages."""

    def __init__(self, problem: Problem) -> None:
        is_first = np.array([each.has_resilience or each.energy_weight > 0 for each in problem.loadings])
        self._cost = problem.choices.cost
        self._first, self._rest = np.flatnonzero(is_first), np.flatnonzero(~is_first)
        self.most_proofs = max(tuning.PROOF_CASES // max(len(self._rest), 1), tuning.FEWEST_PROOFS)
        """How many proposals of one step are worth proving."""
        self.is_dear = self.most_proofs < tuning.PROPOSALS
        """Whether the fires and outages are too many to solve for every proposal."""

    def screen(self, designs: Designs, meter: Meter, *, are_new: bool = True) -> Trials:
        """As many as the budget allows, in the loadings that give cost and resilience."""
        designs = np.require(designs[: meter.affordable(len(designs)) if are_new else None], None, ["C", "W"])
        violation, energy_cost, resilience = _solve(designs, self._first, meter, len(designs) * are_new)
        _price(self._cost, designs, costs := np.empty(len(designs)))
        violation[~np.isfinite(resilience)] = np.inf
        resilience = np.where(violation > 0, np.nan_to_num(resilience).clip(-1.0, 1.0), resilience)
        return Trials(designs, np.round(costs + energy_cost, _COST_DECIMALS), resilience, violation)

    def prove(self, trials: Trials, meter: Meter) -> Trials:
        """With the violations of the other loadings added."""
        if not len(self._rest):
            return trials
        more = _solve(trials.designs, self._rest, meter, 0).violation
        return trials._replace(violations=trials.violations + more)


def _solve(designs: Designs, loadings: Ints, meter: Meter, proposed: int) -> Scores:
    shape = len(designs), len(loadings)
    cases = np.arange(shape[0]).repeat(shape[1]), np.tile(loadings, shape[0])
    scores = meter.sweep(Sweep(designs, *cases, measures_resilience=True), proposed=proposed).scores
    violation, energy_cost, resilience = (each.reshape(shape) for each in scores)
    return Scores(violation.sum(axis=1), energy_cost.sum(axis=1), resilience.min(axis=1))
