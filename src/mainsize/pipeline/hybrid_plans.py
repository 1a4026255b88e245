"""The searches of the hybrid method, each sized by counted work to last about a second."""

from dataclasses import replace

import numpy as np

from mainsize.arrays import Designs
from mainsize.hydraulics.shared import shared_solver
from mainsize.hydraulics.solver import work_per_solve
from mainsize.pipeline.course import WHOLE_NETWORK, Course
from mainsize.pipeline.defaults import plan_evolution
from mainsize.pipeline.settings import StageSettings
from mainsize.problem.model import Problem
from mainsize.search.plan import SearchPlan, Strategy
from mainsize.search.seeding import no_designs
from mainsize.search.terrain import has_linear_model, model_size

_SEARCH_WORK, _LEAST_WORK_PER_CANDIDATE, _FEWEST_CANDIDATES = 1.5e8, 300, 300
_EXPLORATION_LINKS, _MOST_DESCENTS = 2500, 8
_PATIENCE = 40


def sketch(problem: Problem, seed: int) -> SearchPlan:
    """A feasible design at once, by rule of thumb."""
    return replace(explore(problem, None, descents=0), name="sketch", seed=seed)


def explore(problem: Problem, start: Designs | None, descents: int | None = None) -> SearchPlan:
    """Look for a better pattern of flows, from a design or afresh."""
    if descents is None:
        descents = min(
            max(_EXPLORATION_LINKS // model_size(problem), 1), _MOST_DESCENTS, problem.choices.count
        )
    steps = (start is None) + descents * has_linear_model(problem)
    starts = no_designs(problem.choices) if start is None else start[None]
    return _guided(problem, Strategy.EXPLORATION, steps, starts, no_designs(problem.choices))


def refine(problem: Problem, start: Designs, elite: Designs, proposals: int = 2) -> SearchPlan:
    """Repair and improve a design, borrowing sizes from the elite."""
    return _guided(problem, Strategy.REFINEMENT, proposals + 2 if proposals else 1, start[None], elite)


def evolve(course: Course, given: StageSettings, seeding: Designs | None = None) -> SearchPlan:
    """A short differential evolution."""
    plan = plan_evolution(course, WHOLE_NETWORK, course.problem, given, seeding)
    return replace(plan, max_candidates=_candidates(course.problem), patience=_PATIENCE)


def within(budget: float, plans: list[SearchPlan]) -> list[SearchPlan]:
    """The plans, scaled down if need be so that between them they spend no more than the budget."""
    totals = np.cumsum([0, *(plan.max_candidates for plan in plans)]).tolist()
    ends = [total * min(int(budget), totals[-1]) // totals[-1] for total in totals]
    return [
        replace(plan, max_candidates=int(share)) for plan, share in zip(plans, np.diff(ends), strict=True)
    ]


def _candidates(problem: Problem) -> int:
    work = max(work_per_solve(shared_solver(problem).solver), _LEAST_WORK_PER_CANDIDATE)
    return max(int(_SEARCH_WORK / work), _FEWEST_CANDIDATES)


def _guided(
    problem: Problem, strategy: Strategy, steps: int, starts: Designs, seeding: Designs
) -> SearchPlan:
    return SearchPlan(
        "", WHOLE_NETWORK, problem, strategy, 0, _candidates(problem), starts, seeding, steps=steps
    )
