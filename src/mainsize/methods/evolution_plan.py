"""Differential evolution's parameters, where the user gives none: the trend of the paper's tables."""

import math
from dataclasses import replace

import numpy as np

from mainsize.arrays import Designs
from mainsize.hydraulics.shared import shared_solver
from mainsize.hydraulics.solver import work_per_solve
from mainsize.problem.model import Problem
from mainsize.run.context import RunContext
from mainsize.run.settings import StageSettings
from mainsize.search.plan import SearchPlan, Strategy

_MOST_MEMBERS, _MOST_SEEDED_MEMBERS = 500, 200
_CROSSOVER = 0.5
_CANDIDATES_PER_DECISION = 20_000
_PATIENCE = 100  # generations in which no member is replaced
_MOST_WORK = 2e10  # a few minutes


def plan_evolution(
    run: RunContext, stage: str, problem: Problem, given: StageSettings, seeding: Designs | None = None
) -> SearchPlan:
    """A search named after its stage, within what is left of the run's budget."""
    decisions = problem.choices.count
    members = min(round(15 * decisions**0.55), _MOST_MEMBERS if seeding is None else _MOST_SEEDED_MEMBERS)
    mutation = float(np.interp(math.log(decisions), np.log([35, 100]), [0.6, 0.3]))
    budget = given.max_evaluations or run.candidates_left
    if not (given.max_evaluations or run.settings.max_evaluations or run.settings.time_limit):
        budget = int(
            min(
                _CANDIDATES_PER_DECISION * decisions,
                max(_MOST_WORK / work_per_solve(shared_solver(problem).solver), members),
            )
        )
    plan = SearchPlan(
        name=stage,
        stage=stage,
        problem=problem,
        strategy=Strategy.EVOLUTION,
        seed=run.seed_for(0),
        max_candidates=min(budget, run.candidates_left),
        population=given.population or members,
        mutation=given.mutation or round(mutation, 3),
        crossover=_CROSSOVER if given.crossover is None else given.crossover,
        patience=_PATIENCE,
    )
    return plan if seeding is None else replace(plan, seeding=seeding)
