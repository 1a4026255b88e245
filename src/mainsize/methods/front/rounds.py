"""Tracing the front, in rounds of short searches that each begin from all that the last round knew.

As in the hybrid method, what a round does never follows from the clock or the number of workers.
"""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from mainsize.arrays import Designs, Ints
from mainsize.hydraulics.solver import work_per_solve
from mainsize.hydraulics.sweep import Sweep
from mainsize.methods.front import tuning
from mainsize.methods.front.listing import Listing
from mainsize.methods.hybrid.plans import within
from mainsize.problem.model import Problem
from mainsize.run.context import RunContext
from mainsize.search.front.archive import Archive
from mainsize.search.front.searches import design_count
from mainsize.search.plan import SearchPlan, SearchReport, Strategy
from mainsize.search.seeding import no_designs

FRONT = "front"
"""The name of the stage."""

_SAMPLES = 2000
_NEW_GROUND = 0.1  # the share of cost that a resilience counts as saving, where no design reached it before


@dataclass(frozen=True)
class Goal:
    """What is wanted of the front: all of it, or else its one best design, within a resilience and a cost."""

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


def enumerate_front(run: RunContext) -> Archive | None:
    """The exact front, if there are few enough designs to try them all, and any holds."""
    problem, designs = run.problem, design_count(run.problem)
    if designs > min(tuning.MOST_ENUMERATED_WORK / work_per_solve(run.solver), run.candidates_left):
        return None
    nothing = no_designs(problem.choices)
    plan = SearchPlan("every design", FRONT, problem, Strategy.ENUMERATION, 0, designs, nothing, nothing)
    archive = _merged(known_front(run), run.search([replace(plan, steps=designs)]))
    if archive:
        run.note_complete()
    return archive or None


def known_front(run: RunContext) -> Archive:
    """That of the run's best designs."""
    held = [each for each in run.best if each.violation == 0]
    designs = np.array([each.design for each in held], np.uint8).reshape(len(held), run.problem.choices.count)
    loadings = np.flatnonzero([loading.has_resilience for loading in run.problem.loadings])
    cases = np.arange(len(held)).repeat(len(loadings)), np.tile(loadings, len(held))
    found = run.solver.sweep(Sweep(designs, *cases, measures_resilience=True)).scores.resilience
    resiliences = found.reshape(len(held), len(loadings)).min(axis=1)
    return Archive.of(designs, np.array([each.cost for each in held]), resiliences)


def trace_front(run: RunContext, goal: Goal, listing: Listing) -> Archive:
    """Improve on the run's best designs, of which one must be feasible, until time or progress ends."""
    archive, idle = known_front(run), 0
    for number in count(1):
        run.front_points = min(len(goal.ranked(archive)), listing.most_points) * goal.is_whole
        run.keep_back(listing.seconds(run.front_points))
        has_converged = idle >= tuning.IDLE_ROUNDS or number > tuning.MOST_ROUNDS
        # A run with a time limit goes on searching until the time is up.
        if run.is_over or (has_converged and run.settings.time_limit is None):
            break
        focus = None if goal.is_whole else goal.closest(archive)
        plan = plan_search(run.problem, archive.designs, focus, work_per_solve(run.solver))
        plans = [
            replace(plan, name=f"front, round {number}, search {index}", seed=run.seed_for(3, number, index))
            for index in range(1, tuning.ROUND_WIDTH + 1)
        ]
        before, archive = archive, _merged(archive, run.search(within(run.candidates_left, plans)))
        idle = 0 if _gain(before, archive, focus) > tuning.WORTHWHILE_GAIN else idle + 1
        kept = int(tuning.SPARE_DESIGNS * listing.most_points)
        archive = archive.thinned(kept, None if goal.is_whole else goal.closest(archive))
    return archive


def plan_search(problem: Problem, starts: Designs, focus: int | None, work: float) -> SearchPlan:
    """Not yet named or seeded. `work` is that of one solve."""
    steps = min(max(int(tuning.SEARCH_WORK / work), tuning.FEWEST_STEPS), tuning.MOST_STEPS)
    seeding = starts[:0] if focus is None else starts[focus : focus + 1]
    candidates = steps * tuning.CANDIDATES_PER_STEP
    return SearchPlan("", FRONT, problem, Strategy.FRONT, 0, candidates, starts, seeding, steps=steps)


def _merged(archive: Archive, reports: list[SearchReport]) -> Archive:
    for report in reports:
        archive = archive.merged(report.designs, report.costs, report.resiliences)
    return archive


def _gain(before: Archive, after: Archive, focus: int | None) -> float:
    """The mean share of cost that is saved, over the range of resilience or round the focus."""
    low, high = after.resiliences[[0, -1]]
    if focus is not None:
        middle = before.resiliences[focus]
        low, high = middle - tuning.FOCUS_WIDTH, min(middle + tuning.FOCUS_WIDTH, high)
    old, new = (each.cost_at(np.linspace(low, high, _SAMPLES)) for each in (before, after))
    return float(
        np.minimum(1 - np.divide(new, old, out=np.ones_like(new), where=old > 0), _NEW_GROUND).mean()
    )
