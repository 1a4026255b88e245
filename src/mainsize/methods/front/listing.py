"""Choosing the points of a front that are listed, and having EPANET verify each."""

import time
from functools import cached_property

import numpy as np

from mainsize.arrays import Designs
from mainsize.methods.front import tuning
from mainsize.problem.loading import expected_instants
from mainsize.problem.model import Problem
from mainsize.search.front.archive import Archive, unbeaten
from mainsize.verdict.survey import FrontPoint, Survey

_SECONDS_PER_DIAMETER = 2e-6  # to write it in front.json and on the page
_SLACK = 1.3  # on the measured time of a point
_DECIMALS = 6  # of a listed cost or resilience


class Listing:
    """How many points a problem can afford, in work and in time. It times a `sample`, which should hold."""

    def __init__(self, problem: Problem, time_limit: float | None, sample: Designs) -> None:
        self._problem, self._time_limit, self._sample = problem, time_limit, sample
        instants = expected_instants(problem.loadings)
        by_work = tuning.VERIFIED_LINKS / instants / (len(problem.network.link_ids) + tuning.LINKS_PER_CALL)
        by_size = tuning.MOST_VALUES / max(len(problem.choices.pipes.link), problem.network.junction_count)
        self.most_points = int(max(min(by_work, by_size, tuning.MOST_POINTS), tuning.FEWEST_POINTS))

    def seconds(self, points: int) -> float:
        """What to keep back of a time limit, to list so many points."""
        if self._time_limit is None or not points:
            return 0.0
        return min(points, self._affordable(self._time_limit)) * self._seconds_per_point

    def verified(self, archive: Archive) -> tuple[FrontPoint, ...]:
        """The points that EPANET accepts, and that no other beats by EPANET's own figures."""
        most = self.most_points if self._time_limit is None else self._affordable(self._time_limit)
        with Survey(self._problem) as survey:
            points = [each for each in map(survey.point, archive.thinned(most).designs) if each]
        costs, resiliences = np.round(
            [[each.cost for each in points], [each.resilience for each in points]], _DECIMALS
        )
        return tuple(points[index] for index in unbeaten(costs, resiliences))

    def existing(self) -> FrontPoint | None:
        """The model as it stands, if that is one of the designs, and holds."""
        if self._problem.existing is None:
            return None
        with Survey(self._problem) as survey:
            return survey.point(self._problem.existing)

    def _affordable(self, time_limit: float) -> int:
        within_share = tuning.VERIFYING_SHARE * time_limit / self._seconds_per_point
        fewest = min(tuning.FEWEST_POINTS, 3 * within_share)
        return int(min(max(within_share, fewest, 3), self.most_points))

    @cached_property
    def _seconds_per_point(self) -> float:
        """The quickest of a few tries, or of one if it is slow."""
        choices, tries = self._problem.choices, [np.inf]
        with Survey(self._problem) as survey:
            while len(tries) < 6 and sum(tries[1:]) < 0.05:
                began = time.perf_counter()
                survey.point(self._sample)
                tries.append(time.perf_counter() - began)
        return _SLACK * min(tries) + _SECONDS_PER_DIAMETER * len(choices.pipes.link)
