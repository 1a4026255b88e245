"""Tracing the front, in rounds of short searches.

As in the hybrid method, what a round does never follows from the clock or the number of workers.
"""

from dataclasses import replace
from itertools import count

import numpy as np

from mainsize.hydraulics.sweep import Sweep
from mainsize.methods.front import tuning
from mainsize.methods.front.goal import Goal
from mainsize.methods.front.listing import Listing
from mainsize.methods.front.tracing import FRONT, Tracing, merged
from mainsize.methods.hybrid.plans import within
from mainsize.run.context import RunContext
from mainsize.run.result import Ending
from mainsize.search.front.archive import Archive
from mainsize.search.front.enumeration import design_count, work_per_enumerated_design
from mainsize.search.plan import SearchPlan, Strategy


def enumerate_front(run: RunContext) -> Archive | None:
    """The exact front, if there are few enough designs and there is time to try them all, and any holds."""
    designs = design_count(run.problem)
    with run.termination.spending(tuning.ENUMERATION_SHARE):
        if designs > min(
            tuning.MOST_ENUMERATED_WORK / work_per_enumerated_design(run.solver), run.candidates_left
        ):
            return None
        plan = SearchPlan(
            name="every design",
            stage=FRONT,
            problem=run.problem,
            strategy=Strategy.ENUMERATION,
            max_candidates=designs,
            steps=designs,
        )
        reports = run.search([plan])
        if run.termination.ending is Ending.TIME_LIMIT:
            return None
    if archive := merged(known_front(run), reports):
        run.termination.note_everything_tried()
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
    kept, idle = int(tuning.SPARE_DESIGNS * listing.most_points), 0
    tracing = Tracing(run.problem, goal, known_front(run), kept, np.random.default_rng(run.seed_for(3)))
    for number in count(1):
        wanted = tracing.archive.costs[goal.ranked(tracing.archive)]
        run.state.progress.wanted_cost = float(wanted[0]) if len(wanted) else None
        if goal.is_whole:
            run.state.progress.front_points = min(len(wanted), listing.most_points)
            # The first round may find any number of points.
            run.termination.clock.keep_back(
                listing.seconds(run.state.progress.front_points if number > 1 else listing.most_points)
            )
        has_converged = idle >= tuning.IDLE_ROUNDS or number > tuning.MOST_ROUNDS
        # A run with a time limit goes on searching until the time is up.
        if run.is_over or (has_converged and run.settings.time_limit is None):
            break
        plans = [
            replace(plan, name=f"front, round {number}, search {index}", seed=run.seed_for(3, number, index))
            for index, plan in enumerate(tracing.plan(), start=1)
        ]
        reports = {report.name: report for report in run.search(within(run.candidates_left, plans))}
        tracing.update([reports.get(plan.name) for plan in plans])
        idle = 0 if tracing.gain > tuning.WORTHWHILE_GAIN else idle + 1
    return tracing.archive
