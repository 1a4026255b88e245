"""What every kind of search for the least cost promises."""

import io
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from mainsize.errors import InputError
from mainsize.hydraulics.solver import open_solver
from mainsize.hydraulics.sweep import Scores
from mainsize.methods.hybrid.plans import plan_cheapest_first, plan_two_explorations
from mainsize.search.operators import round_and_price, space_of
from mainsize.search.plan import SearchPlan, Strategy
from mainsize.search.seeding import seeding_table
from mainsize.search.start import open_search
from tests.networks import hanoi, problem_from, random_network

LEAST_COST = [
    each for each in Strategy if each not in (Strategy.FRONT, Strategy.ENUMERATION, Strategy.CHEAPEST_FIRST)
]
BUDGETS = {
    Strategy.SENSITIVITY_DESCENT: (1, 5, 17),
    Strategy.SENSITIVITY_REFINEMENT: (1, 5, 17),
    Strategy.QUICK_DESCENT: (1, 3, 5),
}
"""Fewer candidates than these short searches would take."""


def never():
    return False


def plan_for(strategy, **changes):
    problem = hanoi()
    own = {
        Strategy.EVOLUTION: {"population": 30, "mutation": 0.6, "crossover": 0.5, "steps": 40},
        Strategy.EXPLORATION: {"steps": 5},
        Strategy.REFINEMENT: {"steps": 4, "starts": problem.choices.widest[None]},
        Strategy.SENSITIVITY_DESCENT: {
            "steps": 3,
            "starts": problem.choices.widest[None],
            "perturbs_start": True,
        },
        Strategy.QUICK_DESCENT: {"starts": problem.choices.widest[None]},
        Strategy.SENSITIVITY_REFINEMENT: {"steps": 3, "starts": problem.choices.widest[None]},
    }[strategy]
    plan = SearchPlan(
        name="test", stage="test", problem=problem, strategy=strategy, seed=7, max_candidates=10**6
    )
    return replace(plan, **own | changes)


class Scoring:
    """An evaluator whose violations come from a function."""

    def __init__(self, violations):
        self._violations = violations

    def score(self, designs):
        return Scores(self._violations(designs), *np.zeros((2, len(designs))))


class Counting:
    """A solver, and how many designs or cases it has solved."""

    def __init__(self, problem):
        self.solver, self.solved = open_solver(problem), 0

    def score(self, designs):
        self.solved += len(designs)
        return self.solver.score(designs)

    def sweep(self, sweep):
        self.solved += len(sweep.loading)
        return self.solver.sweep(sweep)


def finish(plan, violations=None, resume=False, team=None, evaluator=None):
    search = open_search(plan, team=team)
    evaluator = evaluator or (Scoring(violations) if violations else open_solver(plan.problem))
    while not search.finished:
        search.step(evaluator, never)
        if resume:
            search = open_search(plan, search.checkpoint())
    return search.report()


def outcome(report):
    return report.designs.tolist(), report.candidates, report.evaluations, report.estimate


@pytest.mark.parametrize("strategy", LEAST_COST)
def test_a_search_resumed_at_every_step_ends_as_an_unbroken_one(strategy):
    assert outcome(finish(plan_for(strategy), resume=True)) == outcome(finish(plan_for(strategy)))


@pytest.mark.parametrize("strategy", LEAST_COST)
def test_a_report_tells_the_truth(strategy):
    plan = plan_for(strategy)
    report = finish(plan, evaluator=(counting := Counting(plan.problem)))
    assert report.evaluations == counting.solved <= report.candidates
    assert report.costs == pytest.approx(plan.problem.choices.cost_of(report.designs))
    assert report.violations.tolist() == counting.solver.score(report.designs).violation.tolist()
    ranks = list(zip(report.violations, report.costs, strict=True))
    assert ranks == sorted(ranks)


@pytest.mark.parametrize(
    ("strategy", "budget"),
    [(each, budget) for each in LEAST_COST for budget in BUDGETS.get(each, (1, 17, 95))],
)
def test_a_budget_is_spent_to_the_last_candidate_and_no_further(strategy, budget):
    assert finish(plan_for(strategy, max_candidates=budget)).candidates == budget


@pytest.mark.parametrize("strategy", [each for each in LEAST_COST if each is not Strategy.QUICK_DESCENT])
def test_seeds_differ(strategy):
    assert outcome(finish(plan_for(strategy, seed=1))) != outcome(finish(plan_for(strategy, seed=2)))


@pytest.mark.parametrize("seed", range(4))
def test_trying_designs_cheapest_first_gives_the_best_of_all_and_resumes_to_the_same_end(seed):
    problem = problem_from(random_network(seed, junctions=4, sources=1, demand=9), sizes=(50, 80, 100, 200))
    designs = np.array(list(product(*map(range, problem.choices.option_count))), np.uint8)
    violations = open_solver(problem).score(designs).violation
    best = min(zip(violations, problem.choices.cost_of(designs), strict=True))
    plan = plan_cheapest_first(problem)
    report = finish(plan)
    assert (report.violations[0], report.costs[0]) == pytest.approx(best)
    assert outcome(finish(plan, resume=True)) == outcome(report)
    assert finish(replace(plan, max_candidates=3)).candidates == 3


def test_of_twin_explorations_only_one_rounds_the_descent_that_they_share():
    problem = hanoi()
    first, second = map(finish, plan_two_explorations(problem, problem.choices.widest, descents=1))
    assert first.estimate == second.estimate < problem.choices.cost_of(problem.choices.widest)
    assert first.candidates > second.candidates == 0


def test_a_descent_that_returns_to_the_best_optimum_is_rounded_again(monkeypatch):
    monkeypatch.setattr("mainsize.search.exploration.descend_over_flows", lambda *_: 1.0)
    start = hanoi().choices.widest[None]
    once, twice = (finish(plan_for(Strategy.EXPLORATION, starts=start, steps=steps)) for steps in (1, 2))
    assert twice.candidates > once.candidates


def test_evolution_solves_no_trial_that_costs_more_than_its_feasible_parent():
    report = finish(plan_for(Strategy.EVOLUTION), lambda designs: np.zeros(len(designs)))
    assert report.evaluations < 0.7 * report.candidates == 0.7 * 1200


def test_a_generation_bred_in_pieces_is_the_same_generation():
    class Backwards:
        def share(self, work, rows, seconds_per_row):
            for first in reversed(range(0, rows, 7)):
                work(slice(first, min(first + 7, rows)))

    plan = plan_for(Strategy.EVOLUTION, max_candidates=1_000)
    assert outcome(finish(plan, team=Backwards())) == outcome(finish(plan))


@pytest.mark.parametrize("options", [1, 2, 5, 6, 14])
def test_a_vector_is_rounded_to_the_nearest_size(options):
    choices = problem_from(random_network(1, junctions=25), sizes=range(100, 100 + 50 * options, 50)).choices
    vector = np.random.default_rng(1).uniform(0.05, 0.8, choices.count).astype(np.float32)
    design = np.empty(choices.count, np.uint8)
    cost = round_and_price(space_of(choices), vector, design)
    assert design.tolist() == np.abs(choices.pipes.capacity - vector[:, None]).argmin(axis=1).tolist()
    assert cost == pytest.approx(choices.cost_of(design))


def test_the_seeding_table_only_initialises_a_search():
    choices, batches = hanoi().choices, []
    table = seeding_table(choices, choices.widest)
    plan = plan_for(Strategy.EVOLUTION, seeding=table)
    report = finish(plan, lambda designs: batches.append(designs.copy()) or np.zeros(len(designs)))
    assert set(batches[0].ravel()) == set(table.ravel())
    assert report.designs[0].min() < table.min()


def test_crossover_takes_its_share_of_the_coordinates():
    batches = []
    plan = plan_for(Strategy.EVOLUTION, population=400, steps=2)
    for rate in (0.0, 0.25, 1.0):
        finish(
            replace(plan, crossover=rate),
            lambda designs: batches.append(designs.copy()) or np.ones(len(designs)),
        )
    first, _, _, some, _, every = batches
    assert (some != first).mean() / (every != first).mean() == pytest.approx(0.25 + 0.75 / 34, abs=0.02)


def test_a_converged_evolution_stops_before_its_budget():
    report = finish(plan_for(Strategy.EVOLUTION, steps=0, patience=30))
    assert report.finished
    assert report.candidates < 10**5


def test_a_checkpoint_is_plain_arrays_and_belongs_to_one_plan():
    plan = plan_for(Strategy.EVOLUTION)
    checkpoint = open_search(plan).checkpoint()
    assert dict(np.load(io.BytesIO(checkpoint), allow_pickle=False))["format_version"] == 1
    with pytest.raises(InputError, match="another search"):
        open_search(replace(plan, seed=8), checkpoint)
    with pytest.raises(InputError, match="damaged"):
        open_search(plan, checkpoint[:200])


@pytest.mark.parametrize(
    ("strategy", "changes"),
    [
        (Strategy.EVOLUTION, {"population": 3}),
        (Strategy.EVOLUTION, {"starts": np.full((1, 34), 6, np.uint8)}),
        (Strategy.REFINEMENT, {"favoured": np.zeros((1, 33), np.uint8)}),
        (Strategy.SENSITIVITY_DESCENT, {"steps": 1}),
    ],
)
def test_a_plan_that_does_not_fit_is_refused(strategy, changes):
    with pytest.raises(InputError, match='search "test"'):
        open_search(plan_for(strategy, **changes))
