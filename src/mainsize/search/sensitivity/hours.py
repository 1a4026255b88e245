"""Following only the starting hours that bind, of the loadings that may begin at any hour of a period."""

import numpy as np

from mainsize.arrays import Bools, Floats, Ints
from mainsize.hydraulics.sweep import loading_of
from mainsize.problem.model import Problem


class Hours:
    """Divides a problem's loadings into those that are linearised, and those that are only tried.

    Each fire or outage is followed at the hour of greatest demand, and at any hour at which one of its limits
    has been broken. The other hours are solved without rows, to find the next that breaks one.
    """

    def __init__(self, problem: Problem) -> None:
        loadings = problem.loadings
        self._is_always_followed = np.array([not loading.is_other_hour for loading in loadings])
        numbers: dict[tuple[str, int, int], int] = {}
        self._case = np.array([numbers.setdefault(each.case, len(numbers)) for each in loadings])

    def followed(self, watched: Ints) -> Bools:
        """(loadings,) whether each is linearised, given the keys of the limits that have mattered."""
        is_followed = self._is_always_followed.copy()
        is_followed[loading_of(watched)] = True
        return is_followed

    def worst(self, loadings: Ints, violations: Floats) -> Ints:
        """Of some loadings that were tried, the worst hour of each fire or outage that fails, ascending."""
        failing = np.argsort(-violations, kind="stable")[: np.count_nonzero(violations)]
        _, first = np.unique(self._case[loadings[failing]], return_index=True)
        return np.sort(loadings[failing[first]])
