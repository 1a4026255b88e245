"""The searches of the hybrid method, each sized by counted work to last about a second."""

from dataclasses import replace

import numpy as np

from mainsize.arrays import Designs
from mainsize.hydraulics.shared import shared_solver
from mainsize.hydraulics.solver import work_per_solve
from mainsize.methods.evolution_plan import plan_evolution
from mainsize.methods.hybrid import tuning
from mainsize.problem.model import Problem
from mainsize.run.context import WHOLE_NETWORK, RunContext
from mainsize.run.settings import StageSettings
from mainsize.search.model_size import has_linear_model, model_size
from mainsize.search.plan import SearchPlan, Strategy


def sketch(problem: Problem) -> SearchPlan:
    """A feasible design at once, by rule of thumb."""
    return explore(problem, None, descents=0)


def explore(problem: Problem, start: Designs | None, descents: int | None = None) -> SearchPlan:
    """Look for a better pattern of flows, from a design or afresh."""
    if descents is None:
        descents = min(
            max(tuning.EXPLORATION_LINKS // model_size(problem), 1),
            tuning.MOST_DESCENTS,
            problem.choices.count,
        )
    steps = (start is None) + descents
    plan = _guided(problem, Strategy.EXPLORATION, steps)
    return plan if start is None else replace(plan, starts=start[None])


def explore_twice(problem: Problem, start: Designs, descents: int | None = None) -> list[SearchPlan]:
    """Two explorations of one design. Their first descents are the same, so only one rounds that."""
    plan = explore(problem, start, descents)
    return [plan, replace(plan, skips_first_rounding=True)]


def refine(problem: Problem, start: Designs, elite: Designs, proposals: int = 2) -> SearchPlan:
    """Repair and improve a design, borrowing sizes from the elite."""
    plan = _guided(problem, Strategy.REFINEMENT, proposals + 2 if proposals else 1)
    return replace(plan, starts=start[None], favoured=elite)


def descend(problem: Problem, start: Designs, *, perturbed: bool = False) -> SearchPlan:
    """Descend from a design by its sensitivities, perhaps after levelling a district, and round."""
    plan = _by_sensitivities(problem, Strategy.SENSITIVITY_DESCENT, start)
    return replace(plan, steps=tuning.DESCENT_STEPS, perturbs_start=perturbed)


def descend_quickly(problem: Problem, start: Designs) -> SearchPlan:
    """Find a first design by a few linear programs over the limits that bind."""
    return _by_sensitivities(problem, Strategy.QUICK_DESCENT, start)


def polish(problem: Problem, start: Designs, elite: Designs) -> SearchPlan:
    """Repair and improve a design by its sensitivities, borrowing sizes from the elite."""
    plan = _by_sensitivities(problem, Strategy.SENSITIVITY_REFINEMENT, start)
    return replace(plan, steps=tuning.POLISH_STEPS, favoured=elite)


def _by_sensitivities(problem: Problem, strategy: Strategy, start: Designs) -> SearchPlan:
    """Most of its candidates are dropped after one loading, so it can afford a few for each decision."""
    candidates = tuning.FEWEST_CANDIDATES + tuning.TRIMS_PER_DECISION * problem.choices.count
    return SearchPlan(
        stage=WHOLE_NETWORK, problem=problem, strategy=strategy, max_candidates=candidates, starts=start[None]
    )


def evolve(
    run: RunContext, problem: Problem, given: StageSettings, seeding: Designs | None = None
) -> SearchPlan:
    """A short differential evolution."""
    plan = plan_evolution(run, WHOLE_NETWORK, problem, given, seeding)
    return replace(plan, max_candidates=_candidates(problem), patience=tuning.EVOLUTION_PATIENCE)


def evolution_is_affordable(problem: Problem) -> bool:
    """Whether an evolution is of use. With many loadings, one search's work may buy too few generations."""
    needed = min(tuning.USEFUL_CANDIDATES, tuning.USEFUL_CANDIDATES_PER_DECISION * problem.choices.count)
    return has_linear_model(problem) or _candidates(problem) >= needed


def within(budget: float, plans: list[SearchPlan]) -> list[SearchPlan]:
    """The plans, scaled down if need be so that between them they spend no more than the budget."""
    totals = np.cumsum([0, *(plan.max_candidates for plan in plans)]).tolist()
    ends = [total * min(int(budget), totals[-1]) // totals[-1] for total in totals]
    return [
        replace(plan, max_candidates=int(share)) for plan, share in zip(plans, np.diff(ends), strict=True)
    ]


def _candidates(problem: Problem) -> int:
    work = max(work_per_solve(shared_solver(problem).solver), tuning.LEAST_WORK_PER_CANDIDATE)
    return max(int(tuning.SEARCH_WORK / work), tuning.FEWEST_CANDIDATES)


def _guided(problem: Problem, strategy: Strategy, steps: int) -> SearchPlan:
    return SearchPlan(
        stage=WHOLE_NETWORK,
        problem=problem,
        strategy=strategy,
        max_candidates=_candidates(problem),
        steps=steps,
    )
