"""Choosing the points of a front that are listed, and having EPANET verify each."""

import time
from functools import cached_property

import numpy as np

from mainsize.arrays import Designs
from mainsize.methods.front import tuning
from mainsize.problem.build import yardstick_of
from mainsize.problem.loading import expected_instants
from mainsize.problem.model import Problem
from mainsize.search.front.archive import Archive, unbeaten
from mainsize.verdict.survey import FrontPoint, Survey

_SECONDS_PER_DIAMETER = 2e-6  # to write it in front.json and on the page
_SAFETY_FACTOR = 1.3  # on the measured time of a point
_MOST_TIMINGS = 5
_MOST_TIMING_SECONDS = 0.05
_DECIMALS = 6  # of a listed cost or resilience


class PointVerifier:
    """Verifies as many points of a front as the problem's size and the run's time limit allow.

    To learn how long a point takes, it times the design `sample`, which should meet the limits.
    """

    def __init__(self, problem: Problem, time_limit: float | None, sample: Designs) -> None:
        self._problem = problem
        self._time_limit = time_limit
        self._sample = sample
        network = problem.network
        links_per_instant = len(network.link_ids) + tuning.LINKS_PER_CALL
        yardstick = yardstick_of(problem)
        trial = yardstick.week or yardstick.trial
        stated = [loading for loading in problem.loadings if not loading.is_trial]
        instants = expected_instants([*stated, trial] if trial.duration else stated)
        by_work = tuning.VERIFIED_LINKS / instants / links_per_instant
        by_file_size = tuning.MOST_VALUES / max(len(problem.choices.pipes.link), network.junction_count)
        self.most_points = int(max(min(by_work, by_file_size, tuning.MOST_POINTS), tuning.FEWEST_POINTS))
        """The most points that are listed, whatever the time limit."""

    def seconds_for(self, points: int) -> float:
        """Return the seconds to keep back for a front of so many points; 0 if there is no time limit."""
        if self._time_limit is None or not points:
            return 0.0
        return min(points, self._affordable_points()) * self._seconds_per_point

    def verified(self, archive: Archive) -> tuple[FrontPoint, ...]:
        """Thin an archive, and return the points that EPANET accepts and finds unbeaten."""
        designs = archive.thinned(self._affordable_points()).designs
        with Survey(self._problem) as survey:
            points = [point for point in map(survey.point, designs) if point is not None]
        costs = np.round([point.cost for point in points], _DECIMALS)
        resiliences = np.round([point.resilience for point in points], _DECIMALS)
        return tuple(points[index] for index in unbeaten(costs, resiliences))

    def existing(self) -> FrontPoint | None:
        """Return the point of the model as it stands, if that is one of the designs and meets the limits."""
        if self._problem.existing is None:
            return None
        with Survey(self._problem) as survey:
            return survey.point(self._problem.existing)

    def _affordable_points(self) -> int:
        """Return how many points to list, given the time limit."""
        if self._time_limit is None:
            return self.most_points
        within_share = tuning.VERIFYING_SHARE * self._time_limit / self._seconds_per_point
        with_overrun = min(tuning.FEWEST_POINTS, tuning.VERIFYING_OVERRUN * within_share)
        points = max(within_share, with_overrun, tuning.FEWEST_POINTS_IN_ANY_TIME)
        return int(min(points, self.most_points))

    @cached_property
    def _seconds_per_point(self) -> float:
        """The time to verify and write one point, from the quickest of a few timings."""
        timings: list[float] = []
        with Survey(self._problem) as survey:
            while len(timings) < _MOST_TIMINGS and sum(timings) < _MOST_TIMING_SECONDS:
                began = time.perf_counter()
                survey.point(self._sample)
                timings.append(time.perf_counter() - began)
        return _SAFETY_FACTOR * min(timings) + _SECONDS_PER_DIAMETER * len(self._problem.choices.pipes.link)
