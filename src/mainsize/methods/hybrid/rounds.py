"""The stages of the hybrid method.

After the subnetworks, the whole network is searched in rounds of short, independent searches. What a round
does follows from the results of those before it, and never from the clock or the number of workers.
"""

from dataclasses import replace
from itertools import count

from mainsize.methods.hybrid import tuning
from mainsize.methods.hybrid.archive import Archive
from mainsize.methods.hybrid.plans import within
from mainsize.methods.hybrid.treatment import Round, Treatment, choose_treatment
from mainsize.methods.subnetworks import FirstStage
from mainsize.run.context import RunContext
from mainsize.search.plan import SearchPlan


def run_hybrid(run: RunContext) -> None:
    """Sketch a design, explore each subnetwork alone, then improve the whole until time or progress ends."""
    first_design(run)
    partition = run.decompose()
    if run.is_over:
        return
    first = FirstStage(run.problem, partition)
    if first.parts:
        _size_subnetworks(run, first)
    _improve_in_rounds(run, first, choose_treatment(run.problem))


def first_design(run: RunContext) -> None:
    """Find a design worth having, even past the time limit."""
    for number, plan in enumerate(choose_treatment(run.problem).first_design(run.problem), start=1):
        plans = [replace(plan, name="sketch" if number == 1 else f"sketch {number}", seed=run.seed_for(0))]
        run.search_whatever_the_time(within(run.candidates_left * tuning.SKETCH_SHARE, plans))
        if run.has_real_design:
            return


def _size_subnetworks(run: RunContext, first: FirstStage) -> None:
    plans = within(run.candidates_left * tuning.FIRST_STAGE_SHARE, _plan_subnetworks(run, first, 0))
    first.update(plans, run.search(plans, tuning.FIRST_STAGE_SHARE))
    run.first_stage_design = first.joined(run.best[0].design)
    run.consider(run.first_stage_design)


def _improve_in_rounds(run: RunContext, first: FirstStage, treatment: Treatment) -> None:
    archive = Archive(run.best, run.first_stage_design)
    to_beat, idle = archive.best.rank, 0
    for number in count(1):
        has_converged = idle >= treatment.idle_rounds or number > treatment.most_rounds
        # A run with a time limit goes on searching until the time is up.
        if run.is_over or (has_converged and run.settings.time_limit is None):
            return
        plans = [
            replace(plan, name=f"round {number}, search {index}", seed=run.seed_for(2, number, index))
            for index, plan in enumerate(treatment.plan(Round(run, run.problem, archive, number)), start=1)
        ]
        if first.is_separable:
            plans = _plan_subnetworks(run, first, number)
        elif treatment.revisits_subnetworks:
            plans += _plan_subnetworks(run, first, number)
        plans = within(run.candidates_left, plans)
        reports = run.search(plans)
        archive.update([plan for plan in plans if not plan.problem.scope], reports)
        if first.update(plans, reports):
            archive.unrepaired_union = first.joined(archive.best.design)
            if first.is_separable:
                run.consider(archive.unrepaired_union)
                archive = Archive(run.best, None)
        to_beat, idle = (
            (archive.best.rank, 0) if _is_progress(archive.best.rank, to_beat) else (to_beat, idle + 1)
        )


def _is_progress(rank: tuple[float, float], before: tuple[float, float]) -> bool:
    (violation, cost), share = rank, 1 - tuning.WORTHWHILE_GAIN
    return violation < share * before[0] or (violation == 0 and cost < share * before[1])


def _plan_subnetworks(run: RunContext, first: FirstStage, number: int) -> list[SearchPlan]:
    """Each is treated as suits its own size."""
    plans = []
    for index, part in enumerate(first.parts):
        own = choose_treatment(part.problem).plan_subnetwork(run, part.problem, first.best_of(part), number)
        for more, plan in enumerate(own):
            name = f"round {number}, {part.stage}" + (f", search {more + 1}" if more else "")
            seed = run.seed_for(1, number, index) ^ more
            plans.append(replace(plan, name=name, stage=part.stage, seed=seed))
    return plans
