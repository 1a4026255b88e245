"""The hybrid method: the paper's frame, filled with linear programs, evolution and local search.

After the subnetworks, the whole network is searched in rounds of short, independent searches. What a round
does follows from the results of those before it, and never from the clock or the number of workers.
"""

from dataclasses import replace
from itertools import count

import numpy as np

from mainsize.arrays import Designs
from mainsize.hydraulics.shared import shared_solver
from mainsize.hydraulics.solver import work_per_solve
from mainsize.pipeline.course import WHOLE_NETWORK, Course
from mainsize.pipeline.defaults import plan_evolution
from mainsize.pipeline.pool import Pool
from mainsize.pipeline.settings import StageSettings
from mainsize.pipeline.subnetworks import Part, join, parts_of
from mainsize.problem.model import Problem
from mainsize.search.plan import SearchPlan, Strategy
from mainsize.search.seeding import no_designs, seeding_table
from mainsize.search.terrain import has_linear_model, model_size

_FIRST_STAGE_SHARE = 0.4  # of a limit on the whole run
_SEARCH_WORK = 1.5e8  # of candidates in one search: about a second
_EXPLORATION_LINKS, _MOST_DESCENTS = 2500, 10
_SMALL = 60  # decisions, which evolution can search from nothing within `_SEARCH_WORK`
_SEEDED = StageSettings(population=50, mutation=0.5)
_WORTHWHILE = 1 - 1e-4
_IDLE_ROUNDS, _MOST_ROUNDS = 3, 25


def run_hybrid(course: Course) -> None:
    """Explore each source's subnetwork alone, then improve the whole network until time or progress ends."""
    pool = Pool()
    parts = parts_of(course.problem, course.decompose())
    if parts:
        plans = _within(course.candidates_left * _FIRST_STAGE_SHARE, _plan_first_stage(course, parts))
        course.first_stage_design = join(course.problem, plans, course.search(plans, _FIRST_STAGE_SHARE))
        course.consider(course.first_stage_design)
    for entry in course.standings:
        pool.add(entry)

    mark, idle = pool.best.rank, 0
    for number in count():
        if course.is_over or (
            course.settings.time_limit is None and (idle >= _patience(course) or number >= _MOST_ROUNDS)
        ):
            return
        plans = _within(course.candidates_left, _plan_round(course, pool, number))
        pool.learn(plans, course.search(plans))
        violation, cost = pool.best.rank
        is_better = violation < _WORTHWHILE * mark[0] or (violation == 0 and cost < _WORTHWHILE * mark[1])
        mark, idle = (pool.best.rank, 0) if is_better else (mark, idle + 1)


def _patience(course: Course) -> int:
    return 1 if course.problem.choices.count <= 10 else _IDLE_ROUNDS


def _plan_first_stage(course: Course, parts: list[Part]) -> list[SearchPlan]:
    largest_first = sorted(enumerate(parts), key=lambda pair: -pair[1].problem.choices.count)
    return [
        replace(_explore(part.problem), name=part.stage, stage=part.stage, seed=course.seed_for(1, index))
        for index, part in largest_first
    ]


def _plan_round(course: Course, pool: Pool, number: int) -> list[SearchPlan]:
    problem, random = course.problem, np.random.default_rng(course.seed_for(2, number))
    plans = []
    if number == 0 or has_linear_model(problem):
        plans += [_explore(problem, pool.lead(course.first_stage_design)), _explore(problem)]
    if has_linear_model(problem) and pool.rounds_without_lead < 2:
        plans += [_explore(problem, pool.lead(course.first_stage_design))] * 2
    if number > 0 or not has_linear_model(problem):
        plans += [_refine(problem, pool, starts) for starts in pool.to_refine(_WIDTH - 1 - len(plans))]
        plans += [_evolve(course, pool, afresh=False)]
    if problem.choices.count <= _SMALL:
        plans += [_evolve(course, pool, afresh=True)] * 2
    return [
        replace(plan, name=f"round {number + 1}, search {index + 1}", seed=int(random.integers(2**63)))
        for index, plan in enumerate(plans)
    ]


_WIDTH = 8


def _candidates(problem: Problem) -> int:
    return max(int(_SEARCH_WORK / max(work_per_solve(shared_solver(problem).solver), 300)), 200)


def _guided(
    problem: Problem, strategy: Strategy, steps: int, starts: Designs, seeding: Designs
) -> SearchPlan:
    return SearchPlan(
        "", WHOLE_NETWORK, problem, strategy, 0, _candidates(problem), starts, seeding, steps=steps
    )


def _explore(problem: Problem, start: Designs | None = None) -> SearchPlan:
    nothing = no_designs(problem.choices)
    descents = int(
        np.clip(_EXPLORATION_LINKS // model_size(problem), 1, min(_MOST_DESCENTS, problem.choices.count))
    )
    steps = (start is None) + descents * has_linear_model(problem)
    return _guided(problem, Strategy.EXPLORATION, steps, nothing if start is None else start[None], nothing)


def _refine(problem: Problem, pool: Pool, starts: Designs) -> SearchPlan:
    return _guided(problem, Strategy.REFINEMENT, 4, starts, pool.elite(3))


def _evolve(course: Course, pool: Pool, *, afresh: bool) -> SearchPlan:
    problem, given = course.problem, course.settings.second_stage
    plan = plan_evolution(course, WHOLE_NETWORK, problem, given)
    if not afresh:
        table = np.vstack([pool.elite(10), seeding_table(problem.choices, pool.best.design)[:0]])
        plan = replace(plan_evolution(course, WHOLE_NETWORK, problem, _SEEDED), seeding=table)
    return replace(plan, max_candidates=_candidates(problem), patience=40)


def _within(budget: float, plans: list[SearchPlan]) -> list[SearchPlan]:
    """The plans, scaled down if need be to spend no more than the budget between them."""
    scale = min(1.0, budget / sum(plan.max_candidates for plan in plans))
    shares = np.diff(
        np.floor(np.cumsum([0, *(plan.max_candidates for plan in plans)]) * scale + 1e-6)
    ).astype(int)
    return [replace(plan, max_candidates=int(share)) for plan, share in zip(plans, shares, strict=True)]
