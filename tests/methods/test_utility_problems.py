"""Fires, outages, tapers and energy, against enumeration and hand calculations."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from mainsize.hydraulics.solver import open_solver
from mainsize.methods.hybrid.plans import plan_sensitivity_refinement
from mainsize.problem.build import build_problem
from mainsize.problem.spec import EnergySpec, HeadBounds, LimitSpec, LoadingSpec, Selection
from mainsize.search.record import best_designs
from mainsize.search.start import open_search
from mainsize.text.units import Quantity
from tests.networks import at_least, hazen_williams, problem_from, reaches, solve, town

OLD_STREETS = """[JUNCTIONS]
J0 10 6
J1 14 9
J2 8 5
J3 17 7
J4 12 4
[RESERVOIRS]
R0 55
[PIPES]
P0 R0 J0 500 150 100
P1 J0 J1 700 100 100
P2 J0 J2 400 100 100
P3 J2 J3 650 100 100
P4 J1 J3 300 100 100
P5 R0 J2 1400 100 100
P6 J3 J4 350 80 100
[OPTIONS]
UNITS LPS
"""
# The pump keeps the tank within 0.1 m, so it lifts the day's demand, at the head that the main takes.
PUMPED_MAIN = """[JUNCTIONS]
S 0 0
J 0 20
[RESERVOIRS]
R 0
[TANKS]
T 30 1 0 2 10 0
[PIPES]
P S T 2000 200 120
Q T J 1 500 120
[PUMPS]
U R S HEAD K
[CURVES]
K 50 45
[CONTROLS]
LINK U OPEN IF NODE T BELOW 0.95
LINK U CLOSED IF NODE T ABOVE 1.05
[OPTIONS]
UNITS LPS
"""


def contingencies(fire_flow):
    eased = LimitSpec(HeadBounds(min_pressure=Quantity(14)))
    return (
        LoadingSpec("peak"),
        LoadingSpec("fire", eased, hydrants=Selection(patterns=("J*",)), fire_flow=Quantity(fire_flow)),
        LoadingSpec("out", eased, outages=Selection(patterns=("*",))),
    )


@cache
def reinforcement(fire_flow):
    actions = ("keep", "replace", "parallel")
    return problem_from(
        OLD_STREETS, sizes=(150, 200), min_pressure=25, actions=actions, loadings=contingencies(fire_flow)
    )


@cache
def optimum(problem):
    designs = np.array(list(itertools.product(*map(range, problem.choices.option_count))), np.uint8)
    holds = open_solver(problem).score(designs).violation == 0
    assert 0 < holds.mean() < 1
    return problem.choices.cost_of(designs[holds]).min()


def finds_the_optimum(problem, seed):
    return reaches(problem, optimum(problem) + 1e-6, "hybrid", seed=seed)


@pytest.mark.usefixtures("no_enumeration")
def test_it_finds_the_enumerated_reinforcement_in_nineteen_of_twenty_seeds():
    assert at_least(19, (finds_the_optimum(reinforcement(15), seed) for seed in range(20)))


def test_a_repair_doubles_a_short_feed_for_its_outage_and_not_the_long_way_round():
    text = """[JUNCTIONS]
J 10 20
[RESERVOIRS]
R 50
[PIPES]
P0 R J 200 200 100
P5 R J 3000 80 100
[OPTIONS]
UNITS LPS
"""
    problem = problem_from(text, (150, 200), actions=("keep", "parallel"), loadings=contingencies(1)[::2])
    search = open_search(plan_sensitivity_refinement(problem, problem.nearest, problem.nearest[None]))
    while not search.finished:
        search.step(open_solver(problem), lambda: False)
    best = best_designs(search.report())[0]
    built = problem.choices.pipes.link[problem.choices.pipes.diameters(best.design) > 0]
    assert best.violation == 0
    assert {"P0_par", "P5_par"} & {problem.network.link_ids[link] for link in built} == {"P0_par"}


def with_fires(problem, **rules):
    fire = LoadingSpec(
        "fire", hydrants=Selection(ids=problem.network.node_ids[5:70:4]), fire_flow=Quantity(15)
    )
    spec = problem.spec
    return build_problem(
        replace(spec, rules=replace(spec.rules, **rules), loadings=(LoadingSpec("peak"), fire))
    )


def test_on_a_town_with_hydrants_it_beats_evolution_with_a_fraction_of_the_candidates():
    problem = with_fires(town(120))
    hybrid = solve(problem, "hybrid", max_evaluations=250)
    assert hybrid.feasible
    assert hybrid.cost < solve(problem, "sde", max_evaluations=30_000).cost


def test_one_seed_gives_one_design_for_any_number_of_workers():
    one, three = (solve(with_fires(town(120)), "hybrid", workers, max_evaluations=150) for workers in (1, 3))
    assert (one.diameters, one.evaluations) == (three.diameters, three.evaluations)


def test_a_taper_on_a_town_costs_little_more():
    free, tapered = (
        solve(with_fires(town(120), taper=taper), "hybrid", max_evaluations=250) for taper in (False, True)
    )
    assert tapered.feasible
    assert "taper" in {margin.limit for margin in tapered.assessment.tightest}
    assert tapered.cost < 1.1 * free.cost


@pytest.mark.usefixtures("no_enumeration")
@pytest.mark.parametrize("method", ["hybrid", "sde"])
def test_a_pumped_main_takes_the_size_of_least_life_cost_which_grows_with_the_price_of_energy(method):
    sizes, chosen = np.array([150, 200, 250, 300, 400, 500]), []
    for price in (0.1, 0.3, 2.0):
        energy, day = EnergySpec("day", 20, 0.05, price), LoadingSpec("day", duration=86_400)
        limits = {"junctions": "demand"}
        problem = problem_from(
            PUMPED_MAIN, sizes, limits=limits, size=Selection(("P",)), loadings=(day,), energy=energy
        )
        flows = np.linspace(0.02, 0.08, 6001)[:, None]
        gaps = np.abs(60 - 6000 * flows**2 - 31 - 2 * hazen_williams(flows, sizes / 1000))
        head = 60 - 6000 * flows[gaps.argmin(axis=0), 0] ** 2
        kilowatts = 9.81 * 0.02 * head / 0.75  # on average
        life_cost = 2000 * sizes**1.5 / 50 + kilowatts * 24 * 365 * price * (1 - 1.05**-20) / 0.05
        result = solve(problem, method, max_evaluations=60)
        assert result.diameters == {"P": sizes[life_cost.argmin()]}
        assert result.cost == pytest.approx(life_cost.min(), rel=0.01)
        chosen.append(result.diameters["P"])
    assert chosen[0] < chosen[1] < chosen[2]
