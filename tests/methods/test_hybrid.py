"""The hybrid method, against enumeration and published costs."""

import itertools

import numpy as np
import pytest

from mainsize.examples.town import generate_town
from mainsize.hydraulics.shared import SharedSolver
from mainsize.hydraulics.solver import open_solver
from mainsize.problem.build import build_problem
from mainsize.problem.spec import LoadingSpec, PipeGroup, Selection
from mainsize.text.units import Quantity
from tests.networks import example_problem, hanoi, problem_from, published, reaches, solve

TWO_SOURCES = """[JUNCTIONS]
J0 10 14
J1 14 22
J2 8 9
J3 17 16
[RESERVOIRS]
R0 55
R1 54
[PIPES]
P0 R0 J0 500 100 120
P1 J0 J1 700 100 120
P2 J0 J2 400 100 120
P3 J2 J3 650 100 120
P4 J1 J3 300 100 120
P5 R1 J3 1400 100 120
[OPTIONS]
UNITS LPS
"""
FIRE = (
    LoadingSpec("usual"),
    LoadingSpec("fire", hydrants=Selection(patterns=("J*",)), fire_flow=Quantity(12)),
)
RULES = {
    "plain": {},
    "do not build": {"sizes": (0, 100, 150, 200)},
    "velocities": {"limits": {"min_velocity": Quantity(0.3), "max_velocity": Quantity(1.2)}},
    "gradient": {"limits": {"max_gradient": Quantity(4)}},
    "hydrants": {"loadings": FIRE},
    "one size": {"groups": (PipeGroup("main", Selection(ids=("P0", "P1")), same_size=True),)},
    "existing pipes": {"sizes": (150, 200), "actions": ("keep", "replace", "parallel"), "min_pressure": 28},
    "extended period": {"sizes": (100, 150, 200), "loadings": (LoadingSpec("day", duration=3600),)},
}


@pytest.mark.usefixtures("no_enumeration")
@pytest.mark.parametrize("rules", RULES)
def test_it_finds_the_enumerated_optimum_under_every_kind_of_rule(rules):
    problem = problem_from(
        TWO_SOURCES, **{"sizes": (80, 100, 150, 200, 300), "min_pressure": 30} | RULES[rules]
    )
    designs = np.array(list(itertools.product(*map(range, problem.choices.option_count))), np.uint8)
    holds = open_solver(problem).score(designs).violation == 0
    assert 0 < holds.mean() < 1
    result = solve(problem, "hybrid", workers=2)
    assert result.feasible
    assert result.cost == pytest.approx(problem.choices.cost_of(designs[holds]).min())


@pytest.mark.parametrize(
    ("source", "name", "cost"),
    [
        (example_problem, "two-reservoir", 239_035),
        (published, "hanoi", 6_081_119),
        (published, "new-york", 38_637_600),
    ],
)
def test_left_to_stop_by_itself_it_reaches_the_best_known_cost(source, name, cost):
    result = solve(source(name), "hybrid", workers=2)
    assert (result.feasible, result.ending) == (True, "converged")
    assert result.cost <= cost


@pytest.mark.parametrize(
    ("source", "name", "cost"),
    [
        (example_problem, "balerma", 1_923_000),
        (published, "modena", 2_539_438),
        (published, "pescara", 1_820_000),
    ],
)
def test_it_passes_the_published_cost_in_forty_thousand_candidates(source, name, cost):
    assert reaches(source(name), cost, "hybrid", max_evaluations=40_000)


def test_its_linear_programs_count_as_equivalent_evaluations(monkeypatch):
    # A nanosecond for a solve, so that the programs outweigh the candidates on any machine.
    monkeypatch.setattr(SharedSolver, "seconds_per_solve", property(lambda _: 1e-9))
    whole = solve(hanoi(), "hybrid", max_evaluations=2000).stages[-1]
    assert whole.equivalent_evaluations > 2 * whole.candidates > 0


def test_on_a_large_town_it_beats_multistage_with_a_fraction_of_the_candidates():
    problem = build_problem(generate_town(700, seed=9))
    hybrid = solve(problem, "hybrid", workers=2, max_evaluations=20_000)
    assert hybrid.feasible
    assert hybrid.cost < solve(problem, "multistage", workers=2, max_evaluations=200_000).cost
