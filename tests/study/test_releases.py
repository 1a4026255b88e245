"""A study never mixes the runs of two releases, or of two problems built from one spec."""

from dataclasses import replace

import pytest

from mainsize import InputError
from mainsize.run.settings import Method, Settings
from mainsize.study.cases import plan_cases
from mainsize.study.runs import local_runner, run_study
from tests.networks import example_problem


@pytest.fixture(scope="module")
def case():
    methods = [("sde", Settings(Method.SDE, max_evaluations=100))]
    return plan_cases(example_problem("two-reservoir").spec, methods)[0]


def test_a_stored_run_is_not_used_for_a_problem_that_is_built_otherwise(case, tmp_path):
    loading = replace(case.problem.loadings[0], demand_multiplier=1.1)
    other = replace(case, problem=replace(case.problem, loadings=(loading,)))
    run_study([case], [1], tmp_path, local_runner(1))

    def stored_runs(case):
        return len(run_study([case], [1], tmp_path, local_runner(1), stop=lambda: True))

    assert [stored_runs(each) for each in (case, other, replace(case, release="9.9.9"))] == [1, 0, 0]


def test_a_run_from_a_server_that_was_upgraded_meanwhile_is_not_stored(case, tmp_path):
    with pytest.raises(InputError, match=r"began on release 0\.1\.0, but a run came from release"):
        run_study([replace(case, release="0.1.0")], [1], tmp_path, local_runner(1))
    assert not list(tmp_path.rglob("result.json"))
