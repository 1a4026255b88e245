"""Plans for the single searches of the hybrid method. Each is sized by counted work, to last about a second.

The caller gives each plan its name and its seed.
"""

from dataclasses import replace

from mainsize.arrays import Designs
from mainsize.hydraulics.shared import shared_solver
from mainsize.hydraulics.solver import work_per_solve
from mainsize.methods.evolution_plan import plan_evolution
from mainsize.methods.hybrid import tuning
from mainsize.problem.model import Problem
from mainsize.run.context import WHOLE_NETWORK, RunContext
from mainsize.run.settings import StageSettings
from mainsize.search.model_size import has_linear_model, model_size
from mainsize.search.numbered_designs import design_count
from mainsize.search.plan import SearchPlan, Strategy


def plan_sketch(problem: Problem) -> SearchPlan:
    """Plan a search that finds a first design at once, by sizing every pipe for one head-loss gradient."""
    return plan_exploration(problem, None, descents=0)


def plan_cheapest_first(problem: Problem) -> SearchPlan | None:
    """Plan to try the designs in order of cost; None if there are too many for that."""
    designs = design_count(problem.choices)
    if designs > tuning.MOST_TRIED_DESIGNS:
        return None
    if designs * work_per_solve(shared_solver(problem).solver) > tuning.MOST_TRIED_WORK:
        return None
    return SearchPlan(
        problem=problem, strategy=Strategy.CHEAPEST_FIRST, max_candidates=designs, stage=WHOLE_NETWORK
    )


def plan_exploration(problem: Problem, start: Designs | None, descents: int | None = None) -> SearchPlan:
    """Plan a search for a better pattern of flows, from a design or else from a sketch.

    By default it makes as many descents as the problem's size allows.
    """
    if descents is None:
        affordable = max(tuning.EXPLORATION_LINKS // model_size(problem), 1)
        descents = min(affordable, tuning.MOST_DESCENTS, problem.choices.count)
    plan = _plan_over_flows(problem, Strategy.EXPLORATION)
    if start is None:
        return replace(plan, steps=1 + descents)  # the first step sketches
    return replace(plan, steps=descents, starts=start[None])


def plan_two_explorations(problem: Problem, start: Designs, descents: int | None = None) -> list[SearchPlan]:
    """Plan two explorations from one design. Their first descents are the same, so only one rounds it."""
    plan = plan_exploration(problem, start, descents)
    return [plan, replace(plan, skips_first_rounding=True)]


def plan_repair(problem: Problem, start: Designs, elite: Designs) -> SearchPlan:
    """Plan only the first step of a refinement, which repairs and trims a design."""
    return replace(plan_refinement(problem, start, elite), steps=1)


def plan_refinement(problem: Problem, start: Designs, elite: Designs) -> SearchPlan:
    """Plan a search that repairs and improves a design, and may borrow sizes from the elite."""
    plan = _plan_over_flows(problem, Strategy.REFINEMENT)
    return replace(plan, steps=tuning.REFINEMENT_STEPS, starts=start[None], favoured=elite)


def plan_quick_descent(problem: Problem, start: Designs) -> SearchPlan:
    """Plan a search that finds a first design by a few linear programs over the limits that bind."""
    return _plan_by_sensitivities(problem, Strategy.QUICK_DESCENT, start)


def plan_sensitivity_descent(problem: Problem, start: Designs, *, perturbed: bool = False) -> SearchPlan:
    """Plan a descent from a design by its sensitivities, perhaps after perturbing the design."""
    plan = _plan_by_sensitivities(problem, Strategy.SENSITIVITY_DESCENT, start)
    return replace(plan, steps=tuning.DESCENT_STEPS, perturbs_start=perturbed)


def plan_sensitivity_refinement(problem: Problem, start: Designs, elite: Designs) -> SearchPlan:
    """Plan a search that repairs and improves a design by sensitivities, and may borrow from the elite."""
    plan = _plan_by_sensitivities(problem, Strategy.SENSITIVITY_REFINEMENT, start)
    return replace(plan, steps=tuning.SENSITIVITY_REFINEMENT_STEPS, favoured=elite)


def plan_short_evolution(
    run: RunContext, problem: Problem, given: StageSettings, seeding: Designs | None = None
) -> SearchPlan:
    """Plan a differential evolution that is no longer than the other searches of a round."""
    plan = plan_evolution(run, WHOLE_NETWORK, problem, given, seeding)
    return replace(plan, max_candidates=_affordable_candidates(problem), patience=tuning.EVOLUTION_PATIENCE)


def evolution_is_affordable(problem: Problem) -> bool:
    """Return whether a short evolution is of use. With many loadings, it may get too few generations."""
    needed = min(tuning.USEFUL_CANDIDATES, tuning.USEFUL_CANDIDATES_PER_DECISION * problem.choices.count)
    return has_linear_model(problem) or _affordable_candidates(problem) >= needed


def _affordable_candidates(problem: Problem) -> int:
    """Return how many candidates one search can solve in every loading."""
    work = max(work_per_solve(shared_solver(problem).solver), tuning.LEAST_WORK_PER_CANDIDATE)
    return max(int(tuning.SEARCH_WORK / work), tuning.FEWEST_CANDIDATES)


def _plan_over_flows(problem: Problem, strategy: Strategy) -> SearchPlan:
    candidates = _affordable_candidates(problem)
    return SearchPlan(problem=problem, strategy=strategy, max_candidates=candidates, stage=WHOLE_NETWORK)


def _plan_by_sensitivities(problem: Problem, strategy: Strategy, start: Designs) -> SearchPlan:
    # Most of its candidates are dropped after one loading, so it can afford a few for each decision.
    candidates = tuning.FEWEST_CANDIDATES + tuning.TRIMS_PER_DECISION * problem.choices.count
    return SearchPlan(
        problem=problem, strategy=strategy, max_candidates=candidates, stage=WHOLE_NETWORK, starts=start[None]
    )
