"""Planning a differential evolution. Where the user gives no parameter, it follows the paper's tables."""

import math
from dataclasses import replace

import numpy as np

from mainsize.arrays import Designs
from mainsize.hydraulics.shared import shared_solver
from mainsize.hydraulics.solver import work_per_solve
from mainsize.methods.planning import SeedFor
from mainsize.problem.model import Problem
from mainsize.run.context import RunContext
from mainsize.run.settings import StageSettings
from mainsize.search.plan import SearchPlan, Strategy

_MOST_MEMBERS = 500
_MOST_SEEDED_MEMBERS = 200
_CROSSOVER = 0.5
_CANDIDATES_PER_DECISION = 20_000
_PATIENCE = 100  # generations in which no member is replaced
_MOST_WORK = 2e10  # a few minutes


def plan_evolution(
    run: RunContext, stage: str, problem: Problem, given: StageSettings, seeding: Designs | None = None
) -> SearchPlan:
    """Plan an evolution that is named after its stage, within the candidates that the run has left.

    Its first generation is drawn from the seeding table if there is one, and otherwise from all options.
    """
    decisions = problem.choices.count
    members = _default_population(decisions, is_seeded=seeding is not None)
    if given.max_evaluations:
        candidates = given.max_evaluations
    elif run.settings.max_evaluations or run.settings.time_limit:
        candidates = run.candidates_left
    else:
        candidates = _default_candidates(problem, members)
    plan = SearchPlan(
        name=stage,
        stage=stage,
        problem=problem,
        strategy=Strategy.EVOLUTION,
        seed=run.seed_for(SeedFor.LONE_SEARCH),
        max_candidates=min(candidates, run.candidates_left),
        population=given.population or members,
        mutation=given.mutation or _default_mutation(decisions),
        crossover=_CROSSOVER if given.crossover is None else given.crossover,
        patience=_PATIENCE,
    )
    return plan if seeding is None else replace(plan, seeding=seeding)


def _default_population(decisions: int, *, is_seeded: bool) -> int:
    most = _MOST_SEEDED_MEMBERS if is_seeded else _MOST_MEMBERS
    return min(round(15 * math.pow(decisions, 0.55)), most)


def _default_mutation(decisions: int) -> float:
    """Return 0.6 for up to 35 decisions, falling to 0.3 for 100 or more."""
    mutation = np.interp(math.log(decisions), np.log([35, 100]), [0.6, 0.3])
    return round(float(mutation), 3)


def _default_candidates(problem: Problem, members: int) -> int:
    """Return the candidates of an evolution that the user has not limited: at least one generation."""
    affordable = max(_MOST_WORK / work_per_solve(shared_solver(problem).solver), members)
    return int(min(_CANDIDATES_PER_DECISION * problem.choices.count, affordable))
