"""A checkpoint of the release, for each kind of search that it had."""

import pytest

from mainsize import load_problem
from mainsize.hydraulics.solver import open_solver
from mainsize.search.plan import Strategy
from mainsize.search.start import open_search
from tests.compatibility.samples import RELEASED, search_plan


@pytest.mark.parametrize("strategy", ["evolution", "exploration", "refinement"])
def test_a_search_goes_on_from_its_checkpoint_to_a_feasible_design(strategy):
    problem = load_problem(RELEASED / "problems" / "two-reservoir" / "problem.toml")
    checkpoint = (RELEASED / "checkpoints" / f"{strategy}.npz").read_bytes()
    search = open_search(search_plan(problem, Strategy(strategy)), checkpoint)
    stored, solver = search.report(), open_solver(problem)
    while not search.finished:
        search.step(solver, lambda: False)
    report = search.report()
    assert report.candidates > stored.candidates > 0
    assert report.violations[0] == 0
    assert report.costs[0] <= stored.costs[0]
