"""Which searches the hybrid method gives a problem. That is chosen once, from its size and its loadings."""

from abc import ABC, abstractmethod

from mainsize.arrays import Designs
from mainsize.methods.hybrid import plans, tuning
from mainsize.methods.hybrid.shortlist import Shortlist
from mainsize.problem.model import Problem
from mainsize.run.context import RunContext, plain_designs
from mainsize.search.model_size import can_size_for_fixed_flows, has_linear_model, is_large, model_size
from mainsize.search.plan import SearchPlan
from mainsize.search.seeding import seeding_table


def choose_treatment(run: RunContext, problem: Problem) -> "Treatment":
    """Return the treatment that suits a problem, which may be the run's own or one of its subnetworks."""
    if not has_linear_model(problem):
        return _BySensitivities(run, problem)
    if is_large(problem):
        return _Large(run, problem)
    return _Medium(run, problem)


class Treatment(ABC):
    """Plans the searches of one problem, and says when its rounds end. The caller names and seeds the plans.

    Whatever the treatment, a small problem also gets evolutions from a random population.
    """

    revisits_subnetworks = False
    """Whether each round searches the subnetworks again."""
    most_idle_rounds = tuning.IDLE_ROUNDS
    """A run with no time limit ends after this many rounds without progress."""
    most_rounds = tuning.MOST_ROUNDS
    """A run with no time limit ends after this many rounds in all."""

    def __init__(self, run: RunContext, problem: Problem) -> None:
        self._run = run
        self._problem = problem
        has_few_decisions = problem.choices.count <= tuning.SMALL_DECISIONS
        self._is_small = has_few_decisions and plans.evolution_is_affordable(problem)

    @abstractmethod
    def plan_first_design(self) -> list[SearchPlan]:
        """Plan quick searches for a design worth having, to be tried in turn."""

    def plan_round(self, shortlist: Shortlist, number: int) -> list[SearchPlan]:
        """Plan a round's searches of the whole problem. Rounds are numbered from 1."""
        searches = self._plan_own_searches(shortlist, number)
        if self._is_small:
            searches += self._plan_fresh_evolutions()
        return searches

    def plan_as_subnetwork(self, best: Designs | None, number: int) -> list[SearchPlan]:
        """Plan the few searches that a round spends on the problem, when it is a subnetwork of another.

        `best` is its best design so far, or None before its first result. The first stage is round 0.
        """
        if self._is_small and best is not None:
            return self._plan_fresh_evolutions()
        return self._plan_own_subnetwork_searches(best, number)

    @abstractmethod
    def _plan_own_searches(self, shortlist: Shortlist, number: int) -> list[SearchPlan]:
        """Plan the searches of a round that are particular to this treatment."""

    @abstractmethod
    def _plan_own_subnetwork_searches(self, best: Designs | None, number: int) -> list[SearchPlan]:
        """Plan the searches of a subnetwork that are particular to this treatment."""

    def _plan_fresh_evolutions(self) -> list[SearchPlan]:
        """Plan two evolutions from a random population: one with the user's settings, and a bold one."""
        both = (self._run.settings.second_stage, tuning.BOLD_EVOLUTION)
        return [plans.plan_short_evolution(self._run, self._problem, settings) for settings in both]


class _OverFlows(Treatment):
    """For a problem whose programs can contain every head and flow.

    A round repairs any new union of subnetworks, explores, and improves known designs. If the problem is
    tiny, evolution serves it better than descents do. It then gets one exploration, and twice the evolutions.
    """

    def __init__(self, run: RunContext, problem: Problem) -> None:
        super().__init__(run, problem)
        self._is_tiny = problem.choices.count <= tuning.TINY_DECISIONS
        if self._is_tiny:
            self.most_idle_rounds = tuning.TINY_IDLE_ROUNDS

    def plan_first_design(self) -> list[SearchPlan]:
        """Plan a sketch."""
        return [plans.plan_sketch(self._problem)]

    def _plan_own_searches(self, shortlist: Shortlist, number: int) -> list[SearchPlan]:
        searches = []
        if shortlist.unrepaired_union is not None:
            searches.append(plans.plan_repair(self._problem, shortlist.unrepaired_union, shortlist.elite(1)))
        if self._is_tiny:
            explorations = [plans.plan_exploration(self._problem, None)]
        else:
            explorations = self._plan_explorations(shortlist, number)
        searches += self._with_improvements(explorations, shortlist, number)
        if self._is_tiny:
            searches += self._plan_fresh_evolutions()
        return searches

    @abstractmethod
    def _plan_explorations(self, shortlist: Shortlist, number: int) -> list[SearchPlan]:
        """Plan a round's searches for a better pattern of flows."""

    @abstractmethod
    def _with_improvements(
        self, explorations: list[SearchPlan], shortlist: Shortlist, number: int
    ) -> list[SearchPlan]:
        """Return the explorations together with the searches that improve known designs, longest first."""


class _Medium(_OverFlows):
    """For a network that is small enough for integer programs over every head and flow."""

    def _plan_explorations(self, shortlist: Shortlist, number: int) -> list[SearchPlan]:
        """Explore from the best pattern of flows, twice while it is new, and also from a sketch."""
        if shortlist.has_new_pattern:
            from_best = plans.plan_two_explorations(self._problem, shortlist.best_pattern)
        else:
            from_best = [plans.plan_exploration(self._problem, shortlist.best_pattern)]
        return [*from_best, plans.plan_exploration(self._problem, None)]

    def _with_improvements(
        self, explorations: list[SearchPlan], shortlist: Shortlist, number: int
    ) -> list[SearchPlan]:
        """Fill the round with refinements, and add an evolution that recombines the elite."""
        if number == 1:  # there is nothing worth refining yet
            return explorations
        problem = self._problem
        width = tuning.TINY_ROUND_WIDTH if self._is_tiny else tuning.ROUND_WIDTH
        starts = shortlist.take_for_refinement(width - len(explorations))
        favoured = shortlist.elite(tuning.FAVOURED_ELITE)
        refinements = [plans.plan_refinement(problem, start, favoured) for start in starts]
        elite = shortlist.elite(tuning.SEEDING_ELITE)
        seeding = elite if len(elite) > 1 else seeding_table(problem.choices, elite[0])
        evolution = plans.plan_short_evolution(self._run, problem, tuning.SEEDED_EVOLUTION, seeding)
        return [*refinements, *explorations, evolution]

    def _plan_own_subnetwork_searches(self, best: Designs | None, number: int) -> list[SearchPlan]:
        """Explore, and in every second round also refine."""
        searches = [_plan_subnetwork_exploration(self._problem, best, number)]
        if best is not None and number % 2 == 0:
            searches.append(plans.plan_refinement(self._problem, best, best[None]))
        return searches


class _Large(_OverFlows):
    """For a network whose linear programs are slow. Its pattern of flows matters more than its last sizes."""

    revisits_subnetworks = True  # their programs are far quicker
    most_rounds = tuning.MOST_LARGE_ROUNDS

    def _plan_explorations(self, shortlist: Shortlist, number: int) -> list[SearchPlan]:
        """Explore twice from the best design, or make a single descent if the network is huge and divided."""
        problem = self._problem
        start = shortlist.best_pattern if number == 1 else shortlist.best.design
        if shortlist.has_subnetworks and model_size(problem) > tuning.HUGE_LINKS:
            # A first descent is not perturbed, so a second search of one descent would only repeat it.
            return [plans.plan_exploration(problem, start, descents=1)]
        return plans.plan_two_explorations(problem, start, descents=tuning.LARGE_DESCENTS)

    def _with_improvements(
        self, explorations: list[SearchPlan], shortlist: Shortlist, number: int
    ) -> list[SearchPlan]:
        """Add a refinement of the best design, once in a few rounds."""
        if number % tuning.LARGE_REFINEMENT_INTERVAL != 0:
            return explorations
        return [
            *explorations,
            plans.plan_refinement(self._problem, shortlist.best.design, shortlist.elite(1)),
        ]

    def _plan_own_subnetwork_searches(self, best: Designs | None, number: int) -> list[SearchPlan]:
        return [_plan_subnetwork_exploration(self._problem, best, number)]


class _BySensitivities(Treatment):
    """For a problem with many loadings, a period or a taper rule. Its programs have only binding limits.

    A union of subnetworks needs no repair of its own, because the first round descends from it.
    """

    def __init__(self, run: RunContext, problem: Problem) -> None:
        super().__init__(run, problem)
        affordable_rounds = max(tuning.SWEPT_LINKS // model_size(problem), tuning.FEWEST_ROUNDS)
        self.most_rounds = min(affordable_rounds, tuning.MOST_ROUNDS)

    def plan_first_design(self) -> list[SearchPlan]:
        """Plan a quick descent from each plain design, after a far quicker sketch if one is possible."""
        problem = self._problem
        descents = [plans.plan_quick_descent(problem, start) for start in plain_designs(problem)]
        if can_size_for_fixed_flows(problem):
            return [plans.plan_sketch(problem), *descents]
        return descents

    def _plan_own_searches(self, shortlist: Shortlist, number: int) -> list[SearchPlan]:
        """Plan the round's descents, and fill it with refinements. A near miss is refined first."""
        descents = self._plan_descents(shortlist, number)
        starts = shortlist.take_for_refinement(tuning.SENSITIVITY_ROUND_WIDTH - len(descents))
        if starts and shortlist.near_miss is not None:
            starts[0] = shortlist.near_miss
        favoured = shortlist.elite(tuning.FAVOURED_ELITE)
        return descents + [
            plans.plan_sensitivity_refinement(self._problem, start, favoured) for start in starts
        ]

    def _plan_descents(self, shortlist: Shortlist, number: int) -> list[SearchPlan]:
        """Descend from distinct designs in round 1. Later, perturb the best design and pattern in turn."""
        problem = self._problem
        if number == 1:
            known = (shortlist.best_pattern, shortlist.best.design, *plain_designs(problem))
            distinct = list({design.tobytes(): design for design in known}.values())
            starts = distinct[: tuning.SENSITIVITY_ROUND_WIDTH]
            return [plans.plan_sensitivity_descent(problem, start) for start in starts]
        start = shortlist.best.design if number % 2 == 0 else shortlist.best_pattern
        return [plans.plan_sensitivity_descent(problem, start, perturbed=True)]

    def _plan_own_subnetwork_searches(self, best: Designs | None, number: int) -> list[SearchPlan]:
        if best is None:
            return [plans.plan_sensitivity_descent(self._problem, self._problem.nearest)]
        return [plans.plan_sensitivity_descent(self._problem, best, perturbed=True)]


def _plan_subnetwork_exploration(problem: Problem, best: Designs | None, number: int) -> SearchPlan:
    """Plan one descent in the first stage. Later rounds get two, because only the second is perturbed."""
    return plans.plan_exploration(problem, best, descents=1 if number == 0 else 2)
