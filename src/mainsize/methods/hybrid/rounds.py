"""The stages of the hybrid method.

After the subnetworks, the whole network is searched in rounds of short, independent searches. What a round
does follows from the results of those before it, and never from the clock or the number of workers.
"""

from dataclasses import replace
from itertools import count

from mainsize.methods.hybrid import tuning
from mainsize.methods.hybrid.plans import plan_cheapest_first
from mainsize.methods.hybrid.shortlist import Shortlist
from mainsize.methods.hybrid.treatment import Treatment, choose_treatment
from mainsize.methods.planning import SeedFor, within_candidates
from mainsize.methods.subnetworks import SubnetworkStage
from mainsize.run.context import RunContext
from mainsize.search.plan import SearchPlan
from mainsize.search.record import Scored


def run_hybrid(run: RunContext) -> None:
    """Find a first design, size each subnetwork alone, then improve the whole until time or progress ends."""
    first_design(run)
    partition = run.decompose()
    if run.is_over or _try_every_design(run):
        return
    subnetworks = SubnetworkStage(run.problem, partition)
    if subnetworks.parts:
        _size_subnetworks(run, subnetworks)
    _improve_in_rounds(run, subnetworks)


def first_design(run: RunContext) -> None:
    """Try quick searches in turn until one finds a design worth having, even past the time limit."""
    plans = choose_treatment(run, run.problem).plan_first_design()
    for number, plan in enumerate(plans, start=1):
        name = "sketch" if number == 1 else f"sketch {number}"
        named = replace(plan, name=name, seed=run.seed_for(SeedFor.LONE_SEARCH))
        run.search_whatever_the_time(within_candidates(run.candidates_left * tuning.SKETCH_SHARE, [named]))
        if run.has_real_design:
            return


def _try_every_design(run: RunContext) -> bool:
    """Find the very cheapest design, if there are few enough. Return whether that was attempted."""
    plan = plan_cheapest_first(run.problem)
    if plan is None or plan.max_candidates > run.candidates_left:
        return False
    run.search([replace(plan, name="cheapest first")])
    if not (run.termination.is_interrupted() or run.termination.clock.is_up):
        run.termination.note_everything_tried()
    return True


def _size_subnetworks(run: RunContext, subnetworks: SubnetworkStage) -> None:
    """Search each subnetwork for the first time, as round 0, and offer their union to the run."""
    candidates = run.candidates_left * tuning.FIRST_STAGE_SHARE
    plans = within_candidates(candidates, _plan_subnetworks(run, subnetworks, 0))
    subnetworks.update(plans, run.search(plans, tuning.FIRST_STAGE_SHARE))
    run.first_stage_design = subnetworks.union(run.best[0].design)
    run.consider(run.first_stage_design)


def _improve_in_rounds(run: RunContext, subnetworks: SubnetworkStage) -> None:
    """Run rounds until the run is over or, if it has no time limit, until they stop making progress."""
    treatment = choose_treatment(run, run.problem)
    shortlist = Shortlist(run.best, run.first_stage_design)
    to_beat = shortlist.best
    idle_rounds = 0
    for number in count(1):
        has_converged = idle_rounds >= treatment.most_idle_rounds or number > treatment.most_rounds
        if run.is_over or (has_converged and run.settings.time_limit is None):
            return
        plans = within_candidates(
            run.candidates_left, _plan_round(run, treatment, shortlist, subnetworks, number)
        )
        reports = run.search(plans)

        shortlist.update([plan for plan in plans if not plan.problem.scope], reports)
        has_better_subnetwork = subnetworks.update(plans, reports)
        if has_better_subnetwork:
            union = subnetworks.union(shortlist.best.design)
            if subnetworks.is_separable:
                run.consider(union)
                shortlist = Shortlist(run.best, None)
            else:
                shortlist.unrepaired_union = union

        if _is_progress(shortlist.best, to_beat):
            to_beat = shortlist.best
            idle_rounds = 0
        else:
            idle_rounds += 1


def _is_progress(best: Scored, to_beat: Scored) -> bool:
    """Return whether a design has clearly less violation than another, or is feasible and clearly cheaper."""
    share = 1 - tuning.WORTHWHILE_GAIN
    if best.violation < share * to_beat.violation:
        return True
    return best.violation == 0 and best.cost < share * to_beat.cost


def _plan_round(
    run: RunContext, treatment: Treatment, shortlist: Shortlist, subnetworks: SubnetworkStage, number: int
) -> list[SearchPlan]:
    """Plan, name and seed all the searches of a round. Separable subnetworks are only ever searched apart."""
    if subnetworks.is_separable:
        return _plan_subnetworks(run, subnetworks, number)
    plans = []
    for index, plan in enumerate(treatment.plan_round(shortlist, number), start=1):
        seed = run.seed_for(SeedFor.ROUNDS, number, index)
        plans.append(replace(plan, name=f"round {number}, search {index}", seed=seed))
    if treatment.revisits_subnetworks:
        plans += _plan_subnetworks(run, subnetworks, number)
    return plans


def _plan_subnetworks(run: RunContext, subnetworks: SubnetworkStage, number: int) -> list[SearchPlan]:
    """Plan, name and seed a round's searches of the subnetworks. Each gets its own treatment."""
    plans = []
    for part_index, part in enumerate(subnetworks.parts):
        treatment = choose_treatment(run, part.problem)
        seed = run.seed_for(SeedFor.SUBNETWORKS, number, part_index)
        for index, plan in enumerate(treatment.plan_as_subnetwork(subnetworks.best_of(part), number)):
            name = f"round {number}, {part.stage}"
            if index:
                name += f", search {index + 1}"
            plans.append(replace(plan, name=name, stage=part.stage, seed=seed ^ index))
    return plans
