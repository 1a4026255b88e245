"""The two methods of Zheng, Simpson and Zecchin (2013), as their figure 1 has them."""

from dataclasses import replace

import numpy as np

from mainsize.methods.evolution_plan import plan_evolution
from mainsize.methods.subnetworks import FirstStage, Subproblem
from mainsize.run.context import WHOLE_NETWORK, RunContext
from mainsize.search.plan import SearchPlan
from mainsize.search.seeding import seeding_table

_FIRST_STAGE_SHARE = 0.5  # of a limit on the whole run


def run_sde(run: RunContext) -> None:
    """One differential evolution of the whole network, over every size."""
    run.search([plan_evolution(run, WHOLE_NETWORK, run.problem, run.settings.second_stage)])


def run_multistage(run: RunContext) -> None:
    """Size each source's subnetwork alone, then search the whole network around their union."""
    first = FirstStage(run.problem, run.decompose())
    if not first.parts:
        run_sde(run)
        return
    plans, largest = _plan_first_stage(run, first.parts), run.problem.choices.widest
    first.update(plans, run.search(plans, _FIRST_STAGE_SHARE))
    design = run.first_stage_design = first.joined(largest)
    # The union often just fails. If the run is cut short, a size or two more beats the largest.
    run.consider(*(np.minimum(design.astype(int) + sizes, largest).astype(np.uint8) for sizes in range(3)))
    if not run.is_over:
        table = seeding_table(run.problem.choices, design)
        run.search([plan_evolution(run, WHOLE_NETWORK, run.problem, run.settings.second_stage, table)])


def _plan_first_stage(run: RunContext, parts: list[Subproblem]) -> list[SearchPlan]:
    settings, plans = run.settings, []
    decisions = sum(part.problem.choices.count for part in parts)
    for index, part in enumerate(parts):
        own = settings.for_subnetwork(part.source)
        plan = plan_evolution(run, part.stage, part.problem, own)
        share = int(run.candidates_left * _FIRST_STAGE_SHARE * part.problem.choices.count / decisions)
        plans.append(
            replace(plan, seed=run.seed_for(1, index), max_candidates=min(plan.max_candidates, share))
        )
    return plans
