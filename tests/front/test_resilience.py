"""The resilience, by hand, and in the verdict and both solvers."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from mainsize.errors import InputError
from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.hydraulics.solver import open_solver
from mainsize.hydraulics.sweep import Sweep
from mainsize.problem.build import build_problem
from mainsize.problem.spec import LimitSpec, LoadingSpec
from mainsize.text.units import Quantity
from mainsize.verdict.read_design import read_design
from mainsize.verdict.survey import Survey
from mainsize.verdict.verify import assess
from mainsize.verdict.write_design import write_design
from tests.equipped_networks import equipped_network
from tests.networks import (
    ONE_PIPE,
    example_problem,
    hazen_williams,
    problem_from,
    random_designs,
    random_network,
)
from tests.samples import LIMITS, load

IN_SERIES = """[JUNCTIONS]
A 10 30
B 5 20
[RESERVOIRS]
R 60
[PIPES]
1 R A 1000 1 120
2 A B 1000 1 120
[OPTIONS]
UNITS LPS
"""
PUMPED = """[JUNCTIONS]
S 0 0
J 10 50
[RESERVOIRS]
R 5
[PIPES]
P S J 1000 200 120
[PUMPS]
U R S HEAD C
[CURVES]
C 50 60
[OPTIONS]
UNITS LPS
"""


def verdict(problem, design):
    return assess(problem, read_design(problem, write_design(problem, design), "design.inp"), brief=True)


def by_solver(solver, designs):
    """The least over the loadings, for each design."""
    count = len(solver.problem.loadings)
    cases = np.arange(len(designs)).repeat(count), np.tile(np.arange(count), len(designs))
    return (
        solver.sweep(Sweep(designs, *cases, measures_resilience=True))
        .scores.resilience.reshape(-1, count)
        .min(axis=1)
    )


def every_measure(problem, design):
    with closing(open_solver(problem)) as batch, closing(EpanetSolver(problem, "under test")) as epanet:
        assert batch.name == "batch"
        return [
            verdict(problem, design).resilience,
            *(by_solver(each, design[None])[0] for each in (batch, epanet)),
        ]


def test_two_pipes_of_unlike_size_have_the_resilience_worked_by_hand():
    head_a = 60 - hazen_williams(0.05, 0.3)
    head_b = head_a - hazen_williams(0.02, 0.2)
    surplus = 250 / 300 * 30 * (head_a - 30) + 20 * (head_b - 25)
    expected = surplus / (50 * 60 - 30 * 30 - 20 * 25)
    problem = problem_from(IN_SERIES, sizes=(200, 300))
    assert every_measure(problem, np.array([1, 0], np.uint8)) == pytest.approx([expected] * 3, abs=1e-4)


def test_a_pump_adds_its_lift_to_the_power_supplied():
    expected = (5 + 60 - hazen_williams(0.05) - 30) / (5 + 60 - 30)
    problem = problem_from(PUMPED, sizes=[200], limits={"junctions": "demand"})
    assert every_measure(problem, problem.choices.widest) == pytest.approx([expected] * 3, abs=1e-4)


def test_it_is_the_least_over_the_loadings_that_are_no_fire():
    loadings = (
        LoadingSpec("night", demand_multiplier=0.3),
        LoadingSpec("peak", demand_multiplier=1.2),
        LoadingSpec("fire", extra_demand=(("J", Quantity(40)),)),
    )
    problem = problem_from(ONE_PIPE, sizes=[300], loadings=loadings)
    expected = (10 - hazen_williams(0.06, 0.3)) / 10
    assert every_measure(problem, problem.choices.widest) == pytest.approx([expected] * 3, abs=1e-4)


@pytest.mark.parametrize("seed", range(16))
def test_both_solvers_agree_with_the_verdict_on_random_networks(seed):
    """The odd ones have pumps, valves and tanks, and every other of those is followed for six hours."""
    text = equipped_network(seed) if seed % 2 else random_network(seed, demand=2.0)
    loadings = (LoadingSpec("morning", duration=6 * 3600 * (seed % 4 == 1)),)
    problem = problem_from(text, sizes=(200, 250, 300), min_pressure=5, loadings=loadings)
    expected, *found = every_measure(problem, random_designs(problem, 1, seed)[0])
    assert found == pytest.approx([expected] * 2, abs=2e-3, rel=2e-3)


def test_a_design_short_of_the_limit_breaks_it_in_the_verdict_and_scores_the_shortfall():
    problem = problem_from(ONE_PIPE, sizes=[300], limits={"min_resilience": 0.9})
    lacking, design = 0.9 - (10 - hazen_williams(0.05, 0.3)) / 10, problem.choices.widest
    (breach,) = verdict(problem, design).breaches
    assert (breach.limit, breach.margin) == ("min_resilience", pytest.approx(-lacking, abs=1e-4))
    with closing(open_solver(problem)) as batch, closing(EpanetSolver(problem, "under test")) as epanet:
        for solver in (batch, epanet):
            assert solver.score(design[None]).violation == pytest.approx([100 * lacking], abs=1e-2)


def test_a_problem_of_fires_alone_has_no_resilience():
    problem = problem_from(
        ONE_PIPE, sizes=[300], loadings=(LoadingSpec("fire", extra_demand=(("J", Quantity(1)),)),)
    )
    assert verdict(problem, problem.choices.widest).resilience is None
    with pytest.raises(InputError, match=r"min_resilience: .* add a \[\[loading\]\] with only a name"):
        build_problem(replace(problem.spec, limits=replace(problem.spec.limits, min_resilience=0.5)))


def test_a_source_below_the_head_that_is_needed_gives_no_resilience():
    problem = problem_from(ONE_PIPE, sizes=[300], min_pressure=500, limits={"min_resilience": 0.5})
    found = verdict(problem, problem.choices.widest)
    assert found.resilience is None
    assert [breach.limit for breach in found.breaches] == ["min_pressure", "min_resilience"]


@pytest.mark.parametrize("value", [60, 1, -0.1, float("nan")])
def test_a_limit_out_of_range_is_refused_however_it_arrives(value):
    with pytest.raises(InputError, match=r"min_resilience is .* such as 0\.6"):
        problem_from(ONE_PIPE, limits={"min_resilience": value})


def test_the_limit_is_read_under_limits_and_nowhere_else(tmp_path):
    assert load(tmp_path, limits=f"{LIMITS}min_resilience = 0.6\n").loadings[0].min_resilience == 0.6
    with pytest.raises(InputError, match=r"min_resilience.*under \[limits\]"):
        load(tmp_path, "[[loading]]\nmin_resilience = 0.6\n")
    with pytest.raises(InputError, match="not of one loading"):
        problem_from(ONE_PIPE, loadings=(LoadingSpec("peak", LimitSpec(min_resilience=0.5)),))


def test_demand_can_grow_until_the_head_to_spare_is_lost():
    problem = problem_from(ONE_PIPE, sizes=[300])
    with Survey(problem) as survey:
        growth = survey.point(problem.choices.widest).demand_growth
    assert growth == pytest.approx((10 / hazen_williams(0.05, 0.3)) ** (1 / 1.852) - 1, abs=2e-3)


def test_a_survey_judges_each_design_as_its_own_file_is_judged():
    """Twins come and go from one design to the next, over a day, with fires and the cost of energy."""
    problem = example_problem("pumped-town")
    designs = np.maximum(random_designs(problem, 8), random_designs(problem, 8, seed=1))
    verdicts = [verdict(problem, design) for design in designs]
    with Survey(problem) as survey:
        points = [survey.point(design) for design in designs]
    assert [point is not None for point in points] == [each.feasible for each in verdicts]
    assert any(points)
    for point, each in zip(points, verdicts, strict=True):
        assert not point or (point.cost, point.resilience) == pytest.approx(
            (each.cost, each.resilience), rel=1e-4
        )
