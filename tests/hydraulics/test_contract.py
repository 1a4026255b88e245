"""What both solvers promise."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from mainsize.errors import InputError
from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.hydraulics.solver import open_solver
from mainsize.problem.spec import LoadingSpec, Selection
from mainsize.text.units import Quantity
from tests.networks import (
    MILLIMETRES,
    ONE_PIPE,
    assessment_of,
    example_problem,
    hanoi,
    hazen_williams,
    problem_from,
    random_designs,
    random_network,
)

TWO_PIPES = ONE_PIPE.replace("[OPTIONS]", "Q R J 1000 200 120\n[OPTIONS]")


@pytest.fixture(params=["batch", "epanet"])
def solver_for(request):
    solvers = []

    def make(problem):
        solvers.append(
            open_solver(problem) if request.param == "batch" else EpanetSolver(problem, "under test")
        )
        assert solvers[-1].name == request.param
        return solvers[-1]

    yield make
    for solver in solvers:
        solver.close()


def only_design(problem):
    return problem.choices.widest[None]


def test_a_shortfall_scores_its_metres(solver_for):
    problem = problem_from(ONE_PIPE, sizes=[200])
    expected = 20 - (30 - hazen_williams(0.05))
    assert solver_for(problem).score(only_design(problem)).violation == pytest.approx([expected], abs=2e-3)


def test_a_design_that_holds_scores_exactly_zero(solver_for):
    problem = problem_from(ONE_PIPE, sizes=[300])
    assert solver_for(problem).score(only_design(problem)).violation.tolist() == [0]


@pytest.mark.parametrize(
    ("limit", "value", "expected"),
    [
        ("max_velocity", 1.5, 10 * (0.05 / (np.pi * 0.01) - 1.5)),
        ("min_velocity", 2.0, 10 * (2.0 - 0.05 / (np.pi * 0.01))),
        ("max_gradient", 10.0, hazen_williams(0.05) - 10),
    ],
)
def test_pipe_limits_score_their_excess(solver_for, limit, value, expected):
    problem = problem_from(ONE_PIPE, sizes=[200], min_pressure=0, limits={limit: Quantity(value)})
    assert solver_for(problem).score(only_design(problem)).violation == pytest.approx([expected], abs=2e-3)
    assert [breach.limit for breach in assessment_of(problem, problem.choices.widest).breaches] == [limit]


def test_each_loading_has_its_own_demands_and_closures(solver_for):
    loadings = (
        LoadingSpec("peak", demand_multiplier=2.0),
        LoadingSpec(
            "fire", demand_multiplier=0.5, extra_demand=(("J", Quantity(15)),), closed=Selection(ids=("Q",))
        ),
        LoadingSpec("ordinary"),
    )
    problem = problem_from(TWO_PIPES, sizes=[200], loadings=loadings)
    solver, design = solver_for(problem), problem.choices.widest
    heads = [solver.state(design, index).head[0] for index in (0, 1, 2, 1, 0)]
    assert heads == pytest.approx(
        [40 - hazen_williams(flow) for flow in (0.05, 0.04, 0.025, 0.04, 0.05)], abs=2e-3
    )


def test_patterns_are_read_at_the_loadings_time_and_leave_extra_demand_alone(solver_for):
    text = ONE_PIPE + "[PATTERNS]\n1 0.2 0.6\n[TIMES]\nPATTERN TIMESTEP 1:00\n"
    loading = LoadingSpec("later", time=3600, extra_demand=(("J", Quantity(5)),))
    problem = problem_from(text, loadings=(loading,))
    assert solver_for(problem).state(problem.choices.widest, 0).flow == pytest.approx([0.035], rel=1e-4)


def test_an_unbuilt_pipe_carries_nothing_and_is_exempt_from_limits(solver_for):
    problem = problem_from(TWO_PIPES, sizes=[0, 300], limits={"min_velocity": Quantity(0.5)})
    solver = solver_for(problem)
    violations = solver.score(np.array([[0, 1], [0, 0], [1, 1], [1, 0]], np.uint8)).violation
    assert (violations == 0).tolist() == [True, False, False, True]
    assert solver.state(np.array([0, 1], np.uint8), 0).flow == pytest.approx([0, 0.05], abs=1e-6)


@pytest.mark.parametrize("law", ["H-W", "D-W"])
def test_a_score_depends_on_nothing_beside_it_or_before_it(solver_for, law):
    text = random_network(5, law, junctions=25, demand=5)
    problem = problem_from(text, sizes=[0, 50, 100, 200], limits={"max_velocity": Quantity(1)})
    designs = random_designs(problem, 70)
    together = solver_for(problem).score(designs).violation
    assert len(set(together)) > 50
    solver, order = solver_for(problem), np.random.default_rng(1).permutation(70)
    assert solver.score(designs[order]).violation.tolist() == together[order].tolist()
    with ThreadPoolExecutor(3) as threads:
        assert (
            np.concatenate(list(threads.map(solver.score, designs[:, None])), axis=1)[0].tolist()
            == together.tolist()
        )


WILD = {
    "one source": hanoi,
    "unbuilt pipes in US units": lambda: problem_from(
        random_network(5, units="CFS", junctions=19), sizes=(0, *MILLIMETRES)
    ),
    "a velocity limit": lambda: problem_from(
        random_network(6, junctions=60, sources=3, demand=2), limits={"max_velocity": Quantity(2)}
    ),
    "balerma": lambda: example_problem("balerma"),
}


@pytest.mark.parametrize("name", WILD)
def test_wild_designs_never_count_as_feasible(solver_for, name):
    problem = WILD[name]()
    designs = np.vstack(
        [random_designs(problem, 12), random_designs(problem, 12) // 4, 0 * only_design(problem)]
    )
    violations = solver_for(problem).score(designs).violation
    assert (violations >= 0).all()
    assert (violations == 0).tolist() == [assessment_of(problem, design).feasible for design in designs]


def test_absurd_sizes_get_a_score_or_are_marked_unsolved(solver_for):
    problem = problem_from(random_network(3, junctions=20, demand=50), sizes=[0, 2, 9000])
    designs = random_designs(problem, 300)
    violations = solver_for(problem).score(designs).violation
    assert not np.isnan(violations).any()
    assert (violations > 1e3).any()
    assert all(assessment_of(problem, design).feasible for design in designs[violations == 0])


@pytest.mark.parametrize(
    "designs", [np.zeros((1, 2), np.uint8), np.full((1, 1), 9, np.uint8), np.zeros((1, 1))]
)
def test_designs_that_do_not_fit_are_refused(solver_for, designs):
    with pytest.raises(InputError, match="design"):
        solver_for(problem_from(ONE_PIPE)).score(designs)
