"""How the hybrid method treats a problem: chosen once, from its size and its loadings."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from mainsize.arrays import Designs
from mainsize.methods.hybrid import tuning
from mainsize.methods.hybrid.archive import Archive
from mainsize.methods.hybrid.plans import (
    descend,
    descend_quickly,
    evolution_is_affordable,
    evolve,
    explore,
    explore_twice,
    polish,
    refine,
    sketch,
)
from mainsize.problem.model import Problem
from mainsize.run.context import RunContext, plain_designs
from mainsize.search.model_size import can_size_for_fixed_flows, has_linear_model, is_large, model_size
from mainsize.search.plan import SearchPlan
from mainsize.search.seeding import seeding_table


@dataclass(frozen=True)
class Round:
    """What the searches of one round are planned from."""

    run: RunContext
    problem: Problem
    archive: Archive
    number: int
    """From 1."""


@dataclass(frozen=True)
class Treatment:
    """What each round holds, and when the rounds end."""

    first_design: Callable[[Problem], list[SearchPlan]]
    """Quick searches for a design worth having, to be tried in turn."""
    repair: Callable[[Problem, Designs, Designs], list[SearchPlan]]
    """For the union of the subnetworks, given the elite."""
    plan_explorations: Callable[[Round], list[SearchPlan]]
    complete_round: Callable[[Round, list[SearchPlan], int], list[SearchPlan]]
    """Adds the searches that improve known designs to the explorations, up to a width, longest first."""
    plan_subnetwork: Callable[[RunContext, Problem, Designs | None, int], list[SearchPlan]]
    """The few searches that a round spends on this problem if it is a subnetwork, given its best design."""
    width: int = tuning.ROUND_WIDTH
    fresh_evolutions: int = 0
    """Pairs of evolutions from a random population."""
    revisits_subnetworks: bool = False
    """Whether each round searches the subnetworks again, as their programs are far quicker."""
    idle_rounds: int = tuning.IDLE_ROUNDS
    most_rounds: int = tuning.MOST_ROUNDS

    def plan(self, this: Round) -> list[SearchPlan]:
        """The round's searches of the whole problem, not yet named or seeded."""
        run, problem, archive = this.run, this.problem, this.archive
        union = archive.unrepaired_union
        repairs = [] if union is None else self.repair(problem, union, archive.elite(1))
        guided = self.complete_round(this, self.plan_explorations(this), self.width)
        return repairs + guided + _evolve_afresh(run, problem) * self.fresh_evolutions


def works_by_sensitivities(problem: Problem) -> bool:
    """Whether its programs hold only the limits that bind, and not every head and flow."""
    return not has_linear_model(problem)


def choose_treatment(problem: Problem) -> Treatment:
    """The treatment that suits the loadings, the size of the network and the number of decisions."""
    if works_by_sensitivities(problem):
        rounds = max(tuning.SWEPT_LINKS // model_size(problem), tuning.FEWEST_ROUNDS)
        treatment = replace(_BY_SENSITIVITIES, most_rounds=min(rounds, tuning.MOST_ROUNDS))
    elif is_large(problem):
        treatment = _LARGE
    else:
        treatment = _MEDIUM
    if problem.choices.count <= tuning.SMALL_DECISIONS and evolution_is_affordable(problem):
        treatment = replace(treatment, fresh_evolutions=1, plan_subnetwork=_small_subnetwork(treatment))
    if problem.choices.count <= tuning.TINY_DECISIONS and not works_by_sensitivities(problem):
        treatment = replace(
            treatment,
            plan_explorations=lambda this: [explore(this.problem, None)],
            width=tuning.TINY_ROUND_WIDTH,
            fresh_evolutions=2,
            idle_rounds=tuning.TINY_IDLE_ROUNDS,
        )
    return treatment


def _evolve_afresh(run: RunContext, problem: Problem) -> list[SearchPlan]:
    return [evolve(run, problem, given) for given in (run.settings.second_stage, tuning.BOLD_EVOLUTION)]


def _explore_known_and_afresh(this: Round) -> list[SearchPlan]:
    known = explore_twice(this.problem, this.archive.best_pattern)
    return [*known[: 2 if this.archive.has_new_pattern else 1], explore(this.problem, None)]


def _explore_large(this: Round) -> list[SearchPlan]:
    start = this.archive.best_pattern if this.number == 1 else this.archive.best.design
    # A first descent only takes up where the start left off, so two searches differ from their second on.
    if this.archive.has_subnetworks and model_size(this.problem) > tuning.HUGE_LINKS:
        return [explore(this.problem, start, descents=1)]
    return explore_twice(this.problem, start, descents=3)


def _add_refinements_and_evolution(
    this: Round, explorations: list[SearchPlan], width: int
) -> list[SearchPlan]:
    if this.number == 1:  # there is nothing worth refining yet
        return explorations
    problem, archive = this.problem, this.archive
    starts = archive.to_refine(width - len(explorations))
    refinements = [refine(problem, start, archive.elite(3)) for start in starts]
    elite = archive.elite(10)
    table = elite if len(elite) > 1 else seeding_table(problem.choices, elite[0])
    return [*refinements, *explorations, evolve(this.run, problem, tuning.SEEDED_EVOLUTION, table)]


def _add_occasional_refinement(this: Round, explorations: list[SearchPlan], _: int) -> list[SearchPlan]:
    if this.number % tuning.LARGE_REFINEMENT_INTERVAL:
        return explorations
    return [*explorations, refine(this.problem, this.archive.best.design, this.archive.elite(1))]


def _first_by_sensitivities(problem: Problem) -> list[SearchPlan]:
    """Where only its size denies it a linear model, a sketch is far quicker than a descent."""
    descents = [descend_quickly(problem, start) for start in plain_designs(problem)]
    return [sketch(problem), *descents] if can_size_for_fixed_flows(problem) else descents


def _descend_by_sensitivities(this: Round) -> list[SearchPlan]:
    problem, archive = this.problem, this.archive
    if this.number == 1:
        starts = (archive.best_pattern, archive.best.design, *plain_designs(problem))
        return [descend(problem, start) for start in {each.tobytes(): each for each in starts}.values()][:2]
    return [
        descend(problem, archive.best_pattern if this.number % 2 else archive.best.design, perturbed=True)
    ]


def _add_polishing(this: Round, descents: list[SearchPlan], width: int) -> list[SearchPlan]:
    archive = this.archive
    starts = archive.to_refine(width - len(descents))
    if starts and archive.near_miss is not None:
        starts[0] = archive.near_miss
    return descents + [polish(this.problem, start, archive.elite(3)) for start in starts]


def _medium_subnetwork(
    _: RunContext, problem: Problem, best: Designs | None, number: int
) -> list[SearchPlan]:
    if best is None or number % 2:
        return [explore(problem, best, descents=2 if number else 1)]
    return [explore(problem, best, descents=2), refine(problem, best, best[None])]


def _large_subnetwork(_: RunContext, problem: Problem, best: Designs | None, number: int) -> list[SearchPlan]:
    return [explore(problem, best, descents=2 if number else 1)]


def _subnetwork_by_sensitivities(
    _: RunContext, problem: Problem, best: Designs | None, __: int
) -> list[SearchPlan]:
    return [descend(problem, problem.nearest) if best is None else descend(problem, best, perturbed=True)]


def _small_subnetwork(
    otherwise: Treatment,
) -> Callable[[RunContext, Problem, Designs | None, int], list[SearchPlan]]:
    def plan(run: RunContext, problem: Problem, best: Designs | None, number: int) -> list[SearchPlan]:
        return (
            otherwise.plan_subnetwork(run, problem, best, number)
            if best is None
            else _evolve_afresh(run, problem)
        )

    return plan


_MEDIUM = Treatment(
    first_design=lambda problem: [sketch(problem)],
    repair=lambda problem, union, elite: [refine(problem, union, elite, proposals=0)],
    plan_explorations=_explore_known_and_afresh,
    complete_round=_add_refinements_and_evolution,
    plan_subnetwork=_medium_subnetwork,
)
_LARGE = replace(
    _MEDIUM,
    plan_explorations=_explore_large,
    complete_round=_add_occasional_refinement,
    plan_subnetwork=_large_subnetwork,
    revisits_subnetworks=True,
    most_rounds=tuning.MOST_LARGE_ROUNDS,
)
_BY_SENSITIVITIES = Treatment(
    first_design=_first_by_sensitivities,
    repair=lambda *_: [],  # the first round descends from it
    plan_explorations=_descend_by_sensitivities,
    complete_round=_add_polishing,
    plan_subnetwork=_subnetwork_by_sensitivities,
    width=tuning.SENSITIVITY_ROUND_WIDTH,
)
