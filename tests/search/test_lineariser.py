"""Solving a design between its sizes."""

import numpy as np
import pytest

from mainsize.hydraulics.solver import open_solver
from mainsize.methods.hybrid.plans import plan_sensitivity_descent
from mainsize.search.analysis import FlowAnalysis
from mainsize.search.guided import StepContext
from mainsize.search.linear.program_solver import ProgramSolver
from mainsize.search.meter import Meter
from mainsize.search.record import SearchRecord
from mainsize.search.sensitivity.lineariser import Lineariser
from mainsize.search.sensitivity.resistances import Resistances
from tests.networks import ONE_PIPE, problem_from


def never():
    return False


@pytest.mark.parametrize("resistance", [0.0, -1e-9])
def test_a_resistance_that_a_program_took_past_zero_is_that_of_the_largest_size(resistance):
    problem = problem_from(ONE_PIPE)
    solver, analysis = open_solver(problem), FlowAnalysis(problem)
    meter = Meter(solver, solver, never, SearchRecord(plan_sensitivity_descent(problem, problem.nearest)), 1)
    step = StepContext(np.random.default_rng(0), ProgramSolver(never), meter, None, never)
    lineariser = Lineariser(analysis, Resistances(problem, analysis.bundles), step, np.zeros(0, np.int64))
    point = lineariser.between(np.array([resistance]), np.array([-1]))
    assert point.is_solved
    assert point.cost == pytest.approx(problem.choices.cost_of(problem.choices.widest))
