"""The parts of the search for a front."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsize.hydraulics.resilience import uniformity_of
from mainsize.hydraulics.shared import shared_solver
from mainsize.hydraulics.sweep import Sweep
from mainsize.methods.front.tracing import plan_front_search
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.front.archive import Archive
from mainsize.search.front.surrogate import SurrogateBuilder
from mainsize.search.meter import Meter
from mainsize.search.plan import Strategy
from mainsize.search.record import SearchRecord
from mainsize.search.start import open_search
from tests.equipped_networks import equipped_network
from tests.networks import hanoi, problem_from, random_network, town

POINTS = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), min_size=1, max_size=60)


def archive_of(points):
    costs, resiliences = np.array(points, float).T
    return Archive.of(np.arange(len(points), dtype=np.uint8)[:, None], costs, resiliences / 30)


def plan_for(problem, **changes):
    largest = problem.choices.widest[None]
    return replace(plan_front_search(problem, largest), steps=3, **changes)


def finish(plan, resume=False):
    search = open_search(plan)
    while not search.finished:
        search.step(shared_solver(plan.problem).solver, lambda: False)
        search = open_search(plan, search.checkpoint()) if resume else search
    report = search.report()
    return report.designs.tolist(), report.costs.tolist(), report.resiliences.tolist(), report.candidates


def resiliences_of(problem, designs):
    cases = np.arange(len(designs)), np.zeros(len(designs), np.int64)
    return shared_solver(problem).solver.sweep(Sweep(designs, *cases, measures_resilience=True)).scores


@given(POINTS, POINTS)
def test_an_archive_holds_just_the_points_that_no_other_beats(first, second):
    more = archive_of(second)
    archive, points = archive_of(first).merged(more.designs, more.costs, more.resiliences), {*first, *second}
    unbeaten = [p for p in points if not any(q != p and q[0] <= p[0] and q[1] >= p[1] for q in points)]
    assert list(zip(archive.costs, np.rint(30 * archive.resiliences), strict=True)) == sorted(unbeaten)


@given(st.integers(0, 100), st.integers(3, 40), st.integers(0, 59))
def test_thinning_keeps_the_ends_and_the_focus(seed, count, focus):
    archive = archive_of(np.random.default_rng(seed).random((60, 2)).cumsum(axis=0))
    kept = archive.thinned(count, focus).designs.ravel().tolist()
    assert len(kept) == count
    assert {0, focus, 59} <= set(kept)


@pytest.mark.parametrize(
    "problem",
    [
        lambda: town(60),
        lambda: problem_from(random_network(3, junctions=25, sources=3, demand=4), (150, 200, 250), 5),
        lambda: problem_from(equipped_network(5), (150, 200, 250), 5),
    ],
    ids=["town", "three sources", "pumped"],
)
def test_a_surrogate_foresees_what_resizing_each_pipe_does_to_the_resilience(problem):
    problem = problem()
    design, solver = problem.choices.widest // 2, shared_solver(problem).solver
    meter = Meter(solver, solver, lambda: False, SearchRecord(plan_for(problem)), 1)
    surrogate = SurrogateBuilder(FlowAnalysis(problem)).at(design, meter)
    resized = np.concatenate(
        [design + np.eye(len(design), dtype=np.uint8), design - np.eye(len(design), dtype=np.uint8)]
    )
    true = resiliences_of(problem, resized).resilience - resiliences_of(problem, design[None]).resilience
    decisions, network, choices = np.arange(len(design)), problem.network, problem.choices
    foreseen = []
    for each in resized:
        diameter = network.diameter.copy()
        diameter[choices.pipes.link] = choices.pipes.diameters(each)
        by_uniformity = surrogate.weight @ (uniformity_of(network, diameter) - surrogate.uniformity)
        foreseen.append(surrogate.gradient @ surrogate.change[decisions, each] + by_uniformity)
    assert np.abs(foreseen - true).sum() < 0.15 * np.abs(true).sum()


@pytest.mark.parametrize("changes", [{}, {"strategy": Strategy.ENUMERATION, "max_candidates": 70_000}])
def test_a_search_resumed_at_every_step_ends_as_an_unbroken_one(changes):
    small = problem_from(random_network(1, junctions=7, sources=1, demand=0.5))
    plan = plan_for(small if changes else hanoi(), **changes)
    assert finish(plan, resume=True) == finish(plan)
    assert len(finish(plan)[0]) > 3


def test_a_report_tells_the_truth():
    designs, costs, resiliences, _ = finish(plan_for(hanoi()))
    scores = resiliences_of(hanoi(), designs := np.array(designs, np.uint8))
    assert not scores.violation.any()
    assert resiliences == scores.resilience.tolist() == sorted(resiliences)
    assert costs == pytest.approx(hanoi().choices.cost_of(designs))


@pytest.mark.parametrize("budget", [1, 17, 950])
def test_a_budget_is_spent_to_the_last_candidate_and_no_further(budget):
    assert finish(plan_for(hanoi(), max_candidates=budget))[3] == budget


def test_seeds_differ():
    assert finish(plan_for(hanoi(), seed=1)) != finish(plan_for(hanoi(), seed=2))
