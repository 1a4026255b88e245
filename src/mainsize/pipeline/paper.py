"""The two methods of Zheng, Simpson and Zecchin (2013), as their figure 1 has them."""

from dataclasses import replace

import numpy as np

from mainsize.pipeline.course import WHOLE_NETWORK, Course
from mainsize.pipeline.defaults import plan_evolution
from mainsize.pipeline.subnetworks import FirstStage, Part
from mainsize.search.plan import SearchPlan
from mainsize.search.seeding import seeding_table

_FIRST_STAGE_SHARE = 0.5  # of a limit on the whole run


def run_sde(course: Course) -> None:
    """One differential evolution of the whole network, over every size."""
    course.search([plan_evolution(course, WHOLE_NETWORK, course.problem, course.settings.second_stage)])


def run_multistage(course: Course) -> None:
    """Size each source's subnetwork alone, then search the whole network around their union."""
    first = FirstStage(course.problem, course.decompose())
    if not first.parts:
        run_sde(course)
        return
    plans, largest = _plan_first_stage(course, first.parts), course.problem.choices.largest
    first.learn(plans, course.search(plans, _FIRST_STAGE_SHARE))
    design = course.first_stage_design = first.joined(largest)
    # The union often just fails. If the run is cut short, a size or two more beats the largest.
    for sizes in range(3):
        course.consider(np.minimum(design.astype(int) + sizes, largest).astype(np.uint8))
    if not course.is_over:
        table = seeding_table(course.problem.choices, design)
        course.search(
            [plan_evolution(course, WHOLE_NETWORK, course.problem, course.settings.second_stage, table)]
        )


def _plan_first_stage(course: Course, parts: list[Part]) -> list[SearchPlan]:
    settings, plans = course.settings, []
    decisions = sum(part.problem.choices.count for part in parts)
    for index, part in enumerate(parts):
        own = settings.for_subnetwork(part.source)
        plan = plan_evolution(course, part.stage, part.problem, own)
        share = int(course.candidates_left * _FIRST_STAGE_SHARE * part.problem.choices.count / decisions)
        plans.append(
            replace(plan, seed=course.seed_for(1, index), max_candidates=min(plan.max_candidates, share))
        )
    return plans
