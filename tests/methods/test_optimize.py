"""What a run promises, by any method."""

import threading

import numpy as np
import pytest

from mainsize.errors import InputError
from mainsize.hydraulics.batch.solver import BatchSolver
from mainsize.hydraulics.sweep import Scores
from mainsize.methods.optimize import run_method
from mainsize.run.local import LocalWorkers
from mainsize.run.settings import Method, Settings, StageSettings
from tests.networks import ONE_PIPE, example_problem, problem_from, solve, town


@pytest.mark.parametrize("method", Method)
def test_one_seed_gives_one_answer_for_any_number_of_workers(method):
    problem = town(120, seed=3)
    one, three = (solve(problem, method, workers, max_evaluations=10_000) for workers in (1, 3))
    assert one.diameters == three.diameters
    assert [(s.candidates, s.evaluations) for s in one.stages] == [
        (s.candidates, s.evaluations) for s in three.stages
    ]


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize("budget", [1, 7, 500])
def test_max_evaluations_caps_the_candidates_of_the_whole_run(method, budget):
    result = solve(town(34), method, max_evaluations=budget)
    assert 0 < result.candidates <= budget
    assert (result.feasible, result.ending) == (True, "budget")


@pytest.mark.parametrize("method", Method)
@pytest.mark.usefixtures("prompt_progress")
def test_a_stopped_run_keeps_the_best_design_so_far(method):
    problem, seen, stopping = town(120), [], threading.Event()
    largest = problem.choices.cost_of(problem.choices.widest)

    def progress(now):
        if now.best_cost is not None and now.best_cost < largest:
            seen.append(now.best_cost)
            stopping.set()

    settings = Settings(method, first_stage=StageSettings(max_evaluations=2_000))
    with LocalWorkers(2) as workers:
        result = run_method(problem, settings, workers, progress=progress, stop=stopping.is_set)
    assert (result.feasible, result.ending) == (True, "interrupted")
    assert result.cost <= seen[0] + 0.01


@pytest.mark.parametrize("method", Method)
def test_a_time_limit_that_is_already_spent_still_gives_a_verified_design(method):
    with LocalWorkers(1) as workers:
        result = run_method(town(34), Settings(method, time_limit=5), workers, elapsed=9)
    assert (result.feasible, result.ending, result.had_no_time_to_search) == (True, "time_limit", True)
    assert result.cost < town(34).choices.cost_of(town(34).choices.widest) / 2


def test_a_design_that_epanet_rejects_gives_way_to_the_next_best(monkeypatch):
    monkeypatch.setattr(BatchSolver, "score", lambda _, designs: Scores(*np.zeros((3, len(designs)))))
    result = solve(problem_from(ONE_PIPE, sizes=[200, 250, 300]), "sde")
    assert result.feasible
    assert result.diameters["P"] > 200


def test_the_hybrid_method_sizes_an_impossible_problem_for_the_limit_that_it_proposes():
    result = solve(problem_from(ONE_PIPE, min_pressure=31), "hybrid")
    ((row,),) = (each.nodes for each in result.exceptions)
    proposed = row.bounds.min_pressure.value
    assert (result.feasible, proposed) == (False, 27.4)  # 2 m below the 29.49 of the largest pipe
    assert result.diameters == solve(problem_from(ONE_PIPE, min_pressure=proposed), "sde").diameters


@pytest.mark.parametrize("method", ["multistage", "sde"])
def test_an_impossible_problem_gives_the_closest_design_and_its_shortfall(method):
    result = solve(problem_from(ONE_PIPE, min_pressure=31), method)
    assert (result.feasible, result.diameters) == (False, {"P": 400})
    (breach,) = result.assessment.breaches
    assert (breach.element, breach.margin) == ("J", pytest.approx(-1.51, abs=0.01))


def test_stages_take_their_own_settings_and_weights():
    own = (("R2", StageSettings(max_evaluations=90)),)
    stages = {
        "first_stage": StageSettings(10, max_evaluations=40),
        "second_stage": StageSettings(max_evaluations=500),
    }
    result = solve(example_problem("two-reservoir"), subnetworks=own, **stages)
    assert [(stage.name, stage.candidates) for stage in result.stages] == [
        ("partition", 0),
        ("subnetwork R1", 40),
        ("subnetwork R2", 90),
        ("whole network", 500),
    ]
    for stage in result.stages[1:]:
        assert stage.equivalent_evaluations == pytest.approx(stage.weight * stage.candidates)
        assert stage.equivalent_evaluations_to_best == pytest.approx(stage.weight * stage.candidates_to_best)
        assert stage.history[-1].cost == stage.cost
    assert result.stages[-1].weight == 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: StageSettings(population=3), "population is 3, and must be at least 4"),
        (lambda: StageSettings(crossover=1.5), "crossover is 1.5, and must be at most 1"),
        (lambda: Settings(time_limit=float("nan")), "time_limit"),
        (lambda: LocalWorkers(0), "workers"),
        (
            lambda: solve(example_problem("two-reservoir"), subnetworks=(("R9", StageSettings()),)),
            '"R9".*R1, R2',
        ),
    ],
)
def test_bad_settings_are_refused_by_name(make, words):
    with pytest.raises(InputError, match=words):
        make()
