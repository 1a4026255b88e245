"""The hybrid method: the paper's frame, filled with linear programs, evolution and local search.

After the subnetworks, the whole network is searched in rounds of short, independent searches. What a round
does follows from the results of those before it, and never from the clock or the number of workers.
"""

from dataclasses import replace
from itertools import count

from mainsize.pipeline.course import Course
from mainsize.pipeline.hybrid_plans import evolve, explore, refine, sketch, within
from mainsize.pipeline.pool import Pool
from mainsize.pipeline.settings import StageSettings
from mainsize.pipeline.subnetworks import FirstStage
from mainsize.problem.model import Problem
from mainsize.search.plan import SearchPlan
from mainsize.search.seeding import seeding_table
from mainsize.search.terrain import has_linear_model, is_large, model_size

_FIRST_STAGE_SHARE = 0.5  # of a limit on the whole run
_SKETCH_SHARE = 0.2
_WIDTH = 6  # searches of the whole network in a round, besides evolution
_TINY_WIDTH = 2  # for so few pipes, a whole evolution costs less than one descent
_HUGE_LINKS = 2500
_LARGE_REFINING = 4  # a large network is refined in one round of so many
_TINY, _SMALL = 10, 60  # decisions; evolution can search a small problem from nothing
_SEEDED = StageSettings(population=50, mutation=0.5)
_BOLD = StageSettings(population=120, mutation=0.7, crossover=0.85)  # for sizes that must change together
_WORTHWHILE = 1 - 1e-4
_IDLE_ROUNDS, _MOST_ROUNDS, _MOST_LARGE_ROUNDS = 3, 20, 5


def run_hybrid(course: Course) -> None:
    """Sketch a design, explore each subnetwork alone, then improve the whole until time or progress ends."""
    first = FirstStage(course.problem, course.decompose())
    course.search(
        within(course.candidates_left * _SKETCH_SHARE, [sketch(course.problem, course.seed_for(0))])
    )
    if first.parts and not course.is_over:
        plans = within(course.candidates_left * _FIRST_STAGE_SHARE, _plan_subnetworks(course, first, 0))
        first.learn(plans, course.search(plans, _FIRST_STAGE_SHARE))
        course.first_stage_design = first.joined(course.standings[0].design)
        course.consider(course.first_stage_design)

    pool = Pool(course.standings, course.first_stage_design)
    mark, idle = pool.best.rank, 0
    for number in count(1):
        if course.is_over or _has_converged(course, number, idle):
            return
        plans = _plan_whole_network(course, pool, number)
        if is_large(course.problem):  # the linear programs of its parts are far quicker than its own
            plans += _plan_subnetworks(course, first, number)
        plans = within(course.candidates_left, plans)
        reports = course.search(plans)
        pool.learn(plans, reports)
        if first.learn(plans, reports):
            pool.unsettled = first.joined(pool.best.design)
        violation, cost = pool.best.rank
        is_better = violation < _WORTHWHILE * mark[0] or (violation == 0 and cost < _WORTHWHILE * mark[1])
        mark, idle = (pool.best.rank, 0) if is_better else (mark, idle + 1)


def _has_converged(course: Course, number: int, idle: int) -> bool:
    """Given a time limit, it uses all of it."""
    problem = course.problem
    most = _MOST_LARGE_ROUNDS if is_large(problem) else _MOST_ROUNDS
    patience = 2 if problem.choices.count <= _TINY else _IDLE_ROUNDS
    return course.settings.time_limit is None and (idle >= patience or number > most)


def _plan_subnetworks(course: Course, first: FirstStage, number: int) -> list[SearchPlan]:
    return [
        replace(
            explore(part.problem, first.best_of(part), descents=2 if number else 1),
            name=f"round {number}, {part.stage}",
            stage=part.stage,
            seed=course.seed_for(1, number, index),
        )
        for index, part in enumerate(first.parts)
    ]


def _plan_whole_network(course: Course, pool: Pool, number: int) -> list[SearchPlan]:
    problem, is_tiny = course.problem, course.problem.choices.count <= _TINY
    repairs = [] if pool.unsettled is None else [refine(problem, pool.unsettled, pool.elite(1), proposals=0)]
    explorations = _plan_explorations(problem, pool, number)
    refinements, evolutions = [], []
    if explorations and is_large(problem):  # here the pattern of flows is worth far more than the last sizes
        refinements = [refine(problem, pool.best.design, pool.elite(1))] * (number % _LARGE_REFINING == 0)
    elif number > 1 or not explorations:
        starts = pool.to_refine((_TINY_WIDTH if is_tiny else _WIDTH) - len(explorations))
        refinements = [refine(problem, start, pool.elite(3)) for start in starts]
        elite = pool.elite(10)
        table = elite if len(elite) > 1 else seeding_table(problem.choices, elite[0])
        evolutions = [evolve(course, _SEEDED, table)]
    if problem.choices.count <= _SMALL:
        evolutions += [evolve(course, course.settings.second_stage), evolve(course, _BOLD)] * (1 + is_tiny)
    # The longest go first, so that no worker is left waiting for one at the end.
    longer = explorations + refinements if is_large(problem) else refinements + explorations
    return [
        replace(plan, name=f"round {number}, search {index}", seed=course.seed_for(2, number, index))
        for index, plan in enumerate(repairs + longer + evolutions, start=1)
    ]


def _plan_explorations(problem: Problem, pool: Pool, number: int) -> list[SearchPlan]:
    if not has_linear_model(problem):
        return []
    if problem.choices.count <= _TINY:
        return [explore(problem, None)]
    if not is_large(problem):
        return [explore(problem, pool.lead)] * (2 if pool.is_lead_fresh else 1) + [explore(problem, None)]
    start = pool.lead if number == 1 else pool.best.design
    # A first descent only takes up where the start left off, so two searches differ from their second on.
    if pool.has_parts and model_size(problem) > _HUGE_LINKS:
        return [explore(problem, start, descents=1)]
    return [explore(problem, start, descents=3)] * 2
