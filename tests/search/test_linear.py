"""The linear model, against hand calculation and the true hydraulics."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from mainsize.hydraulics.solver import open_solver
from mainsize.problem.spec import LoadingSpec, Selection
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.linear.descent import descend_over_flows, round_by_diving
from mainsize.search.linear.program_solver import ProgramSolver
from mainsize.text.units import Quantity
from tests.networks import ONE_PIPE, hazen_williams, problem_from, random_designs, random_network


def split_pipe_cost(problem):
    model = FlowAnalysis(problem).linear_model(problem.choices.widest)
    return descend_over_flows(model, ProgramSolver(lambda: False), 30), model


def blend(problem, losses, allowed):
    """The cost of the mix of two options that loses exactly the allowed head."""
    return np.interp(allowed, losses[::-1], problem.choices.cost[0, ::-1])


def test_one_pipe_is_split_to_use_exactly_the_head_to_spare():
    problem = problem_from(ONE_PIPE, sizes=[200, 300])
    cost, model = split_pipe_cost(problem)
    assert cost == pytest.approx(blend(problem, [hazen_williams(0.05, d) for d in (0.2, 0.3)], 10), rel=1e-3)
    assert round_by_diving(model, ProgramSolver(lambda: False), 5).tolist() == [1]


def test_the_harder_loading_decides():
    loadings = (LoadingSpec("night", demand_multiplier=0.1), LoadingSpec("peak", demand_multiplier=1.5))
    problem = problem_from(ONE_PIPE, sizes=[200, 300], loadings=loadings)
    expected = blend(problem, [hazen_williams(0.075, d) for d in (0.2, 0.3)], 10)
    assert split_pipe_cost(problem)[0] == pytest.approx(expected, rel=1e-3)


def test_a_pipe_that_may_be_left_unbuilt_shares_the_flow_with_its_neighbour():
    text = ONE_PIPE.replace("[OPTIONS]", "Q J R 1000 200 120\n[OPTIONS]")
    problem = problem_from(text, sizes=[0, 200], size=Selection(ids=("Q",)))
    expected = blend(problem, [hazen_williams(0.05), hazen_williams(0.025)], 10)
    assert split_pipe_cost(problem)[0] == pytest.approx(expected, rel=1e-3)


def test_a_velocity_limit_asks_for_enough_area():
    problem = problem_from(ONE_PIPE, sizes=[200, 300], min_pressure=0, limits={"max_velocity": Quantity(1.0)})
    expected = np.interp(0.05, np.pi / 4 * np.array([0.2, 0.3]) ** 2, problem.choices.cost[0])
    assert split_pipe_cost(problem)[0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "device",
    [
        "[PUMPS]\nU S R HEAD C\n[CURVES]\nC 50 25",
        "[JUNCTIONS]\nI 0 0\n[VALVES]\nW S I 300 TCV 1\nV I R 300 PRV 40",
    ],
)
def test_a_pump_or_a_valve_sets_the_head_that_there_is_to_spend(device):
    source = 15 if "PUMPS" in device else 90
    text = ONE_PIPE.replace("[RESERVOIRS]\nR 40", f"R 0 0\n[RESERVOIRS]\nS {source}") + device
    problem = problem_from(text, sizes=[200, 300])
    expected = blend(problem, [hazen_williams(0.05, d) for d in (0.2, 0.3)], 10)
    assert split_pipe_cost(problem)[0] == pytest.approx(expected, rel=1e-3)


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.sampled_from(["H-W", "D-W"]))
def test_held_at_a_feasible_design_the_model_needs_no_slack_and_moves_no_water(seed, law):
    problem = problem_from(random_network(seed, law, demand=2), sizes=(150, 200, 300), min_pressure=-500)
    design = random_designs(problem, 1, seed)[0]
    assume(open_solver(problem).score(design[None]).violation[0] == 0)  # it may still have a vacuum
    model, highs = FlowAnalysis(problem).linear_model(design), ProgramSolver(lambda: False)
    window = model.window(3)
    window = window.within(window.options == design[:, None])
    step = model.adopt(window, highs.solve_from_basis(model.program(window, model.chain_scale())))
    assert highs.objective * model.cost_unit == pytest.approx(problem.choices.cost_of(design), rel=1e-4)
    assert np.abs(step).max(initial=0) < 1e-4
