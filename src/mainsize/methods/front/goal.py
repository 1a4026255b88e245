"""What a run wants of the front."""

from dataclasses import dataclass

import numpy as np

from mainsize.arrays import Ints
from mainsize.search.front.archive import Archive


@dataclass(frozen=True)
class Goal:
    """All of it, or else its one best design, within a resilience and a cost."""

    is_whole: bool
    least_resilience: float
    budget: float

    def ranked(self, archive: Archive) -> Ints:
        """The designs that are within both, best first."""
        within = np.flatnonzero(
            (archive.resiliences >= self.least_resilience) & (archive.costs <= self.budget)
        )
        return within if self.is_whole or self.budget == np.inf else within[::-1]

    def closest(self, archive: Archive) -> int:
        """The best design or, if none is within both, the cheapest that is resilient enough, or the last."""
        nearest = min(int(archive.resiliences.searchsorted(self.least_resilience)), len(archive) - 1)
        return int(np.append(self.ranked(archive), nearest)[0])
