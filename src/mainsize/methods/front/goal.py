"""What a run wants of the front."""

from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Ints
from mainsize.search.front.archive import Archive


@dataclass(frozen=True)
class Goal:
    """The part of the front with enough resilience and within a budget, or the best design of that part."""

    is_whole: bool
    """Whether every design of that part is wanted, and not only the best."""
    least_resilience: float
    """-inf if resilience is not limited."""
    budget: float
    """The most that a design may cost; inf if there is no budget."""

    def ranked(self, archive: Archive) -> Ints:
        """Return the indices of the designs with enough resilience and within the budget, best first.

        The cheapest is best, unless one design is wanted within a budget. Then the most resilient is best.
        """
        is_acceptable = (archive.resiliences >= self.least_resilience) & (archive.costs <= self.budget)
        cheapest_first = np.flatnonzero(is_acceptable)
        if self.is_whole or self.budget == np.inf:
            return cheapest_first
        return cheapest_first[::-1]

    def closest(self, archive: Archive) -> int:
        """Return the index of the best design, or of the one that comes closest if none is acceptable.

        The closest is the cheapest with enough resilience, or else the most resilient.
        """
        ranked = self.ranked(archive)
        if len(ranked):
            return int(ranked[0])
        first_resilient = int(archive.resiliences.searchsorted(self.least_resilience))
        return min(first_resilient, len(archive) - 1)
