"""A checkpoint is taken up only for the very problem as built, and only by the release that wrote it.

`test_job_store.py` shows what then becomes of a job.
"""

from dataclasses import replace

import numpy as np
import pytest

from mainsize import InputError, load_problem
from mainsize.hydraulics.solver import open_solver
from mainsize.problem.digest import built_digest
from mainsize.search import record
from mainsize.search.plan import SearchPlan, Strategy
from mainsize.search.start import open_search
from tests.compatibility.samples import EVENING_PEAK, RELEASED

CHECKPOINTS = sorted(path.relative_to(RELEASED).as_posix() for path in RELEASED.glob("*/checkpoints/*"))


@pytest.fixture(scope="module")
def problem():
    return load_problem(EVENING_PEAK)


def evolution(problem):
    return SearchPlan(
        problem=problem, strategy=Strategy.EVOLUTION, max_candidates=100, population=8, mutation=0.5
    )


def checkpoint_of(problem):
    search = open_search(evolution(problem))
    search.step(open_solver(problem), lambda: False)
    return search.checkpoint()


def with_loading(problem, **changes):
    return replace(problem, loadings=(replace(problem.loadings[0], **changes),))


def with_limits(problem, **changes):
    return with_loading(problem, limits=replace(problem.loadings[0].limits, **changes))


def with_pipes(problem, **changes):
    pipes = replace(problem.choices.pipes, **changes)
    return replace(problem, choices=replace(problem.choices, pipes=pipes))


BUILT_OTHERWISE = {
    "the time of a loading": lambda p: with_loading(p, time=0),
    "a limit": lambda p: with_limits(p, min_pressure=p.loadings[0].limits.min_pressure + 0.001),
    "a floor": lambda p: with_loading(p, floor=p.loadings[0].floor - 1),
    "the order of the options": lambda p: with_pipes(p, diameter=p.choices.pipes.diameter[:, ::-1]),
    "the network": lambda p: replace(p, network=replace(p.network, text=p.network.text + b";")),
}


@pytest.mark.parametrize("name", CHECKPOINTS)
def test_a_released_checkpoint_is_read_and_known_to_be_another_engines(problem, name):
    with pytest.raises(InputError, match="another search or another release"):
        open_search(evolution(problem), (RELEASED / name).read_bytes())


def test_a_checkpoint_of_the_same_plan_is_refused_by_another_release(problem, monkeypatch):
    checkpoint = checkpoint_of(problem)
    assert open_search(evolution(problem), checkpoint).report().candidates == 8
    monkeypatch.setattr(record, "release_name", lambda: "9.9.9+0123456789ab")
    with pytest.raises(InputError, match="another release"):
        open_search(evolution(problem), checkpoint)


@pytest.mark.parametrize("change", BUILT_OTHERWISE)
def test_a_checkpoint_is_refused_for_a_problem_built_otherwise_from_the_same_spec(problem, change):
    other = BUILT_OTHERWISE[change](problem)
    assert evolution(other).digest == evolution(problem).digest
    with pytest.raises(InputError, match="another search"):
        open_search(evolution(other), checkpoint_of(problem))


def test_a_processor_that_differs_in_the_last_bits_builds_the_same_problem(problem):
    floors = -1 - np.random.default_rng(1).random(problem.network.junction_count)
    here = with_loading(problem, floor=floors)
    there = with_loading(problem, floor=floors * (1 + 1e-14))
    there = with_pipes(there, capacity=np.nextafter(problem.choices.pipes.capacity, np.inf))
    assert built_digest(there) == built_digest(here) != built_digest(problem)
