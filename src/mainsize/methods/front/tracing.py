"""What each round of a front searches, and what is carried to the next.

A front that has long been improved beats the first designs of any other pattern of flows, even of a better
one. So as its gains fall off, some searches go to challengers. A challenger works toward one place on the
curve from far away, knows only its own designs, and is given up once it stops closing in.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from mainsize.arrays import Designs
from mainsize.hydraulics.shared import shared_solver
from mainsize.hydraulics.solver import work_per_solve
from mainsize.methods.front import tuning
from mainsize.methods.front.goal import Goal
from mainsize.problem.model import Problem
from mainsize.search.front.archive import Archive
from mainsize.search.plan import SearchPlan, SearchReport, Strategy

FRONT_STAGE = "front"
"""The name of the stage under which the searches for a front are counted."""

_SAMPLES = 2000  # resiliences at which two curves are compared


@dataclass
class _Challenger:
    """A line of searches that is kept apart from the front, although the front takes in what it finds."""

    archive: Archive
    target: Designs
    """The design of the front toward which it works."""
    target_resilience: float
    rounds: int = 0
    gain: float = 0.0
    """The mean share of cost that its last round saved near the target."""
    lag: float = 0.0
    """The mean share of cost by which the front is still cheaper there."""

    def update(self, report: SearchReport | None, front: Archive) -> None:
        """Take in the report of its latest search, and compare its designs with those of the front."""
        before = self.archive
        self.archive = with_reports(before, [report])
        self.rounds += 1
        span = _span_around(front, self.target_resilience)
        self.gain = _mean_saving(before, self.archive, span)
        self.lag = _mean_saving(self.archive, front, span)

    @property
    def goes_on(self) -> bool:
        """Whether it is still new, or is closing in on the front quickly enough."""
        is_closing_in = self.gain > max(self.lag / tuning.CHALLENGER_PATIENCE, tuning.WORTHWHILE_GAIN)
        return is_closing_in or self.rounds < tuning.CHALLENGER_ROUNDS


class Tracing:
    """A front and its challengers, between rounds. The front is thinned to `most_designs` after each."""

    def __init__(
        self, problem: Problem, goal: Goal, archive: Archive, most_designs: int, random: np.random.Generator
    ) -> None:
        self._problem = problem
        self._goal = goal
        self._most_designs = most_designs
        self._random = random
        self._challengers: list[_Challenger] = []
        self.archive = archive
        """The front so far."""
        self.gain = np.inf
        """The mean share of cost that the last round saved, over the part of the front that is wanted."""

    def plan_round(self) -> list[SearchPlan]:
        """Plan the next round's searches, with the challengers' last. The caller names and seeds them."""
        wanted_challengers = sum(self.gain < threshold for threshold in tuning.CHALLENGING_GAINS)
        while len(self._challengers) < wanted_challengers:
            self._challengers.append(self._new_challenger())
        designs = self.archive.designs
        focus = self._focus(self.archive)
        of_front = plan_front_search(self._problem, designs, None if focus is None else designs[focus])
        plans = [of_front for _ in range(tuning.ROUND_WIDTH - len(self._challengers))]
        for challenger in self._challengers:
            plans.append(plan_front_search(self._problem, challenger.archive.designs, challenger.target))
        return plans

    def update(self, reports: list[SearchReport | None]) -> None:
        """Take in a report for each plan of the round, in order. A search that never began has None."""
        before = self.archive
        after = with_reports(before, reports)
        focus = self._focus(before)
        if focus is None:
            span = (float(after.resiliences[0]), float(after.resiliences[-1]))
        else:
            span = _span_around(after, float(before.resiliences[focus]))
        self.gain = _mean_saving(before, after, span)

        of_challengers = reports[len(reports) - len(self._challengers) :]
        for challenger, report in zip(self._challengers, of_challengers, strict=True):
            challenger.update(report, after)
        self._challengers = [challenger for challenger in self._challengers if challenger.goes_on]
        self.archive = after.thinned(self._most_designs, self._focus(after))

    def _focus(self, archive: Archive) -> int | None:
        """Return the index of the one design that the goal wants, or None if it wants the whole front."""
        return None if self._goal.is_whole else self._goal.closest(archive)

    def _new_challenger(self) -> _Challenger:
        """Aim a challenger at the focus or at a random design, from the further of two random places."""
        archive = self.archive
        length = archive.positions[-1]
        target = self._focus(archive)
        if target is None:
            share = (1 + tuning.CHALLENGED_END) * self._random.random(1) ** tuning.CHEAP_END_BIAS
            target = int(archive.nearest(length * share)[0])
        positions = length * self._random.random(2)
        further = np.abs(positions - archive.positions[target]).argmax(keepdims=True)
        start = archive.part(archive.nearest(positions[further]))
        return _Challenger(start, archive.designs[target], float(archive.resiliences[target]))


def plan_front_search(problem: Problem, starts: Designs, focus: Designs | None = None) -> SearchPlan:
    """Plan a search that improves the front through some feasible designs. The caller names and seeds it.

    It works around the design `focus`, or along the whole curve if there is none.
    """
    affordable = int(tuning.SEARCH_WORK / work_per_solve(shared_solver(problem).solver))
    steps = min(max(affordable, tuning.FEWEST_STEPS), tuning.MOST_STEPS)
    plan = SearchPlan(
        stage=FRONT_STAGE,
        problem=problem,
        strategy=Strategy.FRONT,
        max_candidates=steps * tuning.CANDIDATES_PER_STEP,
        steps=steps,
        starts=starts,
    )
    return plan if focus is None else replace(plan, focus=focus[None])


def with_reports(archive: Archive, reports: Iterable[SearchReport | None]) -> Archive:
    """Return an archive merged with the designs of some reports. Any None among them is ignored."""
    for report in reports:
        if report is not None:
            archive = archive.merged(report.designs, report.costs, report.resiliences)
    return archive


def _span_around(front: Archive, resilience: float) -> tuple[float, float]:
    """Return a narrow range around a resilience, which ends no higher than the front does."""
    width = tuning.FOCUS_WIDTH * float(np.ptp(front.resiliences))
    return resilience - width, min(resilience + width, float(front.resiliences[-1]))


def _mean_saving(before: Archive, after: Archive, span: tuple[float, float]) -> float:
    """Return the mean share of cost that `after` saves compared with `before`, over a resilience range."""
    resiliences = np.linspace(*span, _SAMPLES)
    old_cost = before.cost_at(resiliences)
    new_cost = after.cost_at(resiliences)
    is_reached = np.isfinite(new_cost)
    ratio = np.divide(new_cost, old_cost, out=np.ones_like(new_cost), where=(old_cost > 0) & is_reached)
    saving_if_new = np.where(is_reached, tuning.NEW_GROUND_SAVING, 0.0)
    return float(np.where(np.isfinite(old_cost), 1 - ratio, saving_if_new).mean())
