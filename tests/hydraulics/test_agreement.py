"""The batch solver against tightly converged EPANET."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mainsize.examples.library import example_names
from mainsize.hydraulics.solver import open_solver
from tests.data import BENCHMARKS
from tests.networks import (
    LITRES_A_SECOND,
    ROUGHNESS,
    assessment_of,
    example_problem,
    problem_from,
    published,
    random_designs,
    random_network,
    solve,
)

MILLIMETRE = 1e-3


def assert_agrees(problem, designs):
    solver = open_solver(problem)
    assert solver.name == "batch"
    for design in designs:
        expected = assessment_of(problem, design)
        assert not expected.faults
        assert solver.state(design, 0).head[: len(expected.head)] == pytest.approx(
            expected.head, abs=MILLIMETRE
        )


@pytest.mark.parametrize("name", BENCHMARKS)
def test_heads_agree_within_a_millimetre_near_the_optimum_of_each_benchmark(name):
    problem = example_problem(name) if name in example_names() else published(name)
    best = solve(problem, "hybrid", max_evaluations=3_000).design
    steps = np.random.default_rng(0).choice([-1, 0, 1], (10, len(best)), p=[0.05, 0.9, 0.05])
    assert_agrees(problem, [best, *np.clip(best + steps, 0, problem.choices.widest).astype(np.uint8)])


@settings(max_examples=100)
@given(st.integers(0, 2**32), st.sampled_from(sorted(ROUGHNESS)), st.sampled_from(sorted(LITRES_A_SECOND)))
def test_heads_agree_within_a_millimetre_on_random_networks(seed, law, units):
    problem = problem_from(random_network(seed, law, units), sizes=(100, 150, 200, 300))
    assert_agrees(problem, random_designs(problem, 2, seed))


@pytest.mark.parametrize("reynolds", [300, 1990, 2010, 2600, 3400, 3990, 4010, 30_000])
def test_darcy_weisbach_agrees_in_every_flow_regime(reynolds):
    # So long and narrow that even laminar flow loses metres.
    litres = reynolds * np.pi * 0.01 * 1.022e-6 / 4 * 1000
    length = 3e7 / reynolds**1.5
    text = f"[JUNCTIONS]\nJ 0 {litres}\n[RESERVOIRS]\nR 200\n[PIPES]\nP R J {length} 10 0.05\n"
    text += "[OPTIONS]\nUNITS LPS\nHEADLOSS D-W\n"
    problem = problem_from(text, sizes=[10])
    assert assessment_of(problem, problem.choices.widest).head[0] < 199
    assert_agrees(problem, [problem.choices.widest])
