"""The two methods of Zheng, Simpson and Zecchin (2013), as their figure 1 has them."""

from dataclasses import replace

import numpy as np

from mainsize.arrays import Designs
from mainsize.methods.evolution_plan import plan_evolution
from mainsize.methods.planning import SeedFor
from mainsize.methods.subnetworks import SubnetworkStage, Subproblem
from mainsize.problem.choices import Decisions
from mainsize.run.context import WHOLE_NETWORK, RunContext
from mainsize.search.plan import SearchPlan
from mainsize.search.seeding import seeding_table

_FIRST_STAGE_SHARE = 0.5  # of the run's time limit, and of its candidates


def run_sde(run: RunContext) -> None:
    """Run one differential evolution of the whole network, over every size."""
    run.search([plan_evolution(run, WHOLE_NETWORK, run.problem, run.settings.second_stage)])


def run_multistage(run: RunContext) -> None:
    """Size each source's subnetwork alone, then search the whole network around their union."""
    choices = run.problem.choices
    subnetworks = SubnetworkStage(run.problem, run.decompose())
    if not subnetworks.parts:
        run_sde(run)
        return
    plans = _plan_first_stage(run, subnetworks.parts)
    subnetworks.update(plans, run.search(plans, _FIRST_STAGE_SHARE))
    union = subnetworks.union(choices.widest)
    run.first_stage_design = union
    # The union often just fails. If the run is cut short, a size or two more is far cheaper than the widest.
    run.consider(union, _raised(choices, union, 1), _raised(choices, union, 2))
    if not run.is_over:
        table = seeding_table(choices, union)
        run.search([plan_evolution(run, WHOLE_NETWORK, run.problem, run.settings.second_stage, table)])


def _plan_first_stage(run: RunContext, parts: list[Subproblem]) -> list[SearchPlan]:
    """Plan an evolution for each subnetwork. They share the candidates by their numbers of decisions."""
    all_decisions = sum(part.problem.choices.count for part in parts)
    plans = []
    for index, part in enumerate(parts):
        plan = plan_evolution(run, part.stage, part.problem, run.settings.for_subnetwork(part.source))
        share = int(run.candidates_left * _FIRST_STAGE_SHARE * part.problem.choices.count / all_decisions)
        seed = run.seed_for(SeedFor.SUBNETWORKS, index)
        plans.append(replace(plan, seed=seed, max_candidates=min(plan.max_candidates, share)))
    return plans


def _raised(decisions: Decisions, design: Designs, options: int) -> Designs:
    """Return a design with every decision so many options higher, or at its last."""
    return np.asarray(np.minimum(design.astype(int) + options, decisions.last_option), np.uint8)
