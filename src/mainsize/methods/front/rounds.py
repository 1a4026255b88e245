"""Finding the front: exactly if the designs are few, and otherwise in rounds of short searches.

As in the hybrid method, what a round does never follows from the clock or the number of workers.
"""

from dataclasses import replace
from itertools import count

import numpy as np

from mainsize.hydraulics.sweep import Sweep
from mainsize.methods.front import tuning
from mainsize.methods.front.goal import Goal
from mainsize.methods.front.tracing import FRONT_STAGE, Tracing, with_reports
from mainsize.methods.front.verifier import PointVerifier
from mainsize.methods.planning import SeedFor, within_candidates
from mainsize.run.context import RunContext
from mainsize.run.result import Ending
from mainsize.search.front.archive import Archive
from mainsize.search.front.enumeration import work_per_enumerated_design
from mainsize.search.numbered_designs import design_count
from mainsize.search.plan import SearchPlan, Strategy


def enumerate_front(run: RunContext) -> Archive | None:
    """Try every design, and return the exact front.

    Returns None if there are too many designs, if the time runs out, or if no design meets the limits.
    """
    designs = design_count(run.problem.choices)
    affordable = tuning.MOST_ENUMERATED_WORK / work_per_enumerated_design(run.solver)
    with run.termination.spending(tuning.ENUMERATION_SHARE):
        if designs > min(affordable, run.candidates_left):
            return None
        plan = SearchPlan(
            name="every design",
            stage=FRONT_STAGE,
            problem=run.problem,
            strategy=Strategy.ENUMERATION,
            max_candidates=designs,
            steps=designs,  # more than it needs: it ends when its candidates do
        )
        reports = run.search([plan])
        if run.termination.ending is Ending.TIME_LIMIT:
            return None
    archive = with_reports(known_front(run), reports)
    if not len(archive):
        return None
    run.termination.note_everything_tried()
    return archive


def known_front(run: RunContext) -> Archive:
    """Measure the resilience of the run's best feasible designs, and return the front through them."""
    problem = run.problem
    feasible = [each for each in run.best if each.violation == 0]
    designs = np.array([each.design for each in feasible], np.uint8).reshape(
        len(feasible), problem.choices.count
    )
    costs = np.array([each.cost for each in feasible])
    loadings = np.flatnonzero([loading.has_resilience for loading in problem.loadings])
    by_case = run.solver.sweep(Sweep.for_resilience(designs, loadings)).scores.resilience
    resiliences = by_case.reshape(len(designs), len(loadings)).min(axis=1)
    return Archive.of(designs, costs, resiliences)


def trace_front(run: RunContext, goal: Goal, verifier: PointVerifier) -> Archive:
    """Improve the front through the run's best designs, of which one must be feasible, and return it.

    The rounds go on until the run is over or, if it has no time limit, until they stop making progress.
    """
    most_designs = int(tuning.SPARE_DESIGNS * verifier.most_points)
    random = np.random.default_rng(run.seed_for(SeedFor.FRONT))
    tracing = Tracing(run.problem, goal, known_front(run), most_designs, random)
    idle_rounds = 0
    for number in count(1):
        wanted_costs = tracing.archive.costs[goal.ranked(tracing.archive)]
        run.state.progress.wanted_cost = float(wanted_costs[0]) if len(wanted_costs) else None
        if goal.is_whole:
            points = min(len(wanted_costs), verifier.most_points)
            run.state.progress.front_points = points
            # The first round may find any number of points.
            expected_points = verifier.most_points if number == 1 else points
            run.termination.clock.keep_back(verifier.seconds_for(expected_points))
        has_converged = idle_rounds >= tuning.IDLE_ROUNDS or number > tuning.MOST_ROUNDS
        if run.is_over or (has_converged and run.settings.time_limit is None):
            break
        _run_round(run, tracing, number)
        idle_rounds = 0 if tracing.gain > tuning.WORTHWHILE_GAIN else idle_rounds + 1
    return tracing.archive


def _run_round(run: RunContext, tracing: Tracing, number: int) -> None:
    plans = []
    for index, plan in enumerate(tracing.plan_round(), start=1):
        seed = run.seed_for(SeedFor.FRONT, number, index)
        plans.append(replace(plan, name=f"front, round {number}, search {index}", seed=seed))
    reports = run.search(within_candidates(run.candidates_left, plans))
    report_of = {report.name: report for report in reports}
    tracing.update([report_of.get(plan.name) for plan in plans])
