"""How the hybrid method treats a problem: chosen once, from its size and its loadings."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from mainsize.methods.hybrid import tuning
from mainsize.methods.hybrid.archive import Archive
from mainsize.methods.hybrid.plans import evolve, explore, refine
from mainsize.problem.model import Problem
from mainsize.run.context import RunContext
from mainsize.search.analysis import has_linear_model, is_large, model_size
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

    plan_explorations: Callable[[Round], list[SearchPlan]]
    complete_round: Callable[[Round, list[SearchPlan], int], list[SearchPlan]]
    """Adds the searches that improve known designs to the explorations, up to a width, longest first."""
    width: int = tuning.ROUND_WIDTH
    fresh_evolutions: int = 0
    """Pairs of evolutions from a random population."""
    revisits_subnetworks: bool = False
    """Whether each round explores the subnetworks again, as their programs are far quicker."""
    idle_rounds: int = tuning.IDLE_ROUNDS
    most_rounds: int = tuning.MOST_ROUNDS

    def plan(self, this: Round) -> list[SearchPlan]:
        """The round's searches of the whole problem, not yet named or seeded."""
        run, problem, archive = this.run, this.problem, this.archive
        union = archive.unrepaired_union
        repairs = [] if union is None else [refine(problem, union, archive.elite(1), proposals=0)]
        fresh = [evolve(run, problem, given) for given in (run.settings.second_stage, tuning.BOLD_EVOLUTION)]
        guided = self.complete_round(this, self.plan_explorations(this), self.width)
        return repairs + guided + fresh * self.fresh_evolutions


def choose_treatment(problem: Problem) -> Treatment:
    """The treatment that suits the size of the network, the number of decisions, and the loadings."""
    treatment = Treatment(_explore_known_and_afresh, _add_refinements_and_evolution)
    if is_large(problem):
        treatment = Treatment(
            _explore_large,
            _add_occasional_refinement,
            revisits_subnetworks=True,
            most_rounds=tuning.MOST_LARGE_ROUNDS,
        )
    if problem.choices.count <= tuning.SMALL_DECISIONS:
        treatment = replace(treatment, fresh_evolutions=1)
    if problem.choices.count <= tuning.TINY_DECISIONS:
        treatment = replace(
            treatment,
            plan_explorations=lambda this: [explore(this.problem, None)],
            width=tuning.TINY_ROUND_WIDTH,
            fresh_evolutions=2,
            idle_rounds=tuning.TINY_IDLE_ROUNDS,
        )
    if not has_linear_model(problem):
        return replace(
            treatment, plan_explorations=lambda _: [], complete_round=_add_refinements_and_evolution
        )
    return treatment


def _explore_known_and_afresh(this: Round) -> list[SearchPlan]:
    known = explore(this.problem, this.archive.best_pattern)
    return [known] * (2 if this.archive.has_new_pattern else 1) + [explore(this.problem, None)]


def _explore_large(this: Round) -> list[SearchPlan]:
    start = this.archive.best_pattern if this.number == 1 else this.archive.best.design
    # A first descent only takes up where the start left off, so two searches differ from their second on.
    if this.archive.has_subnetworks and model_size(this.problem) > tuning.HUGE_LINKS:
        return [explore(this.problem, start, descents=1)]
    return [explore(this.problem, start, descents=3)] * 2


def _add_refinements_and_evolution(
    this: Round, explorations: list[SearchPlan], width: int
) -> list[SearchPlan]:
    if explorations and this.number == 1:  # there is nothing worth refining yet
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
