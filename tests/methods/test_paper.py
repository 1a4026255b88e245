"""The multistage method against the figures of Zheng, Simpson and Zecchin (2013)."""

import numpy as np
import pytest

from mainsize.run.settings import StageSettings
from mainsize.search.seeding import seeding_table
from tests.networks import at_least, example_problem, published, reaches, solve


def test_two_reservoir_first_stage_and_seeding_table_are_the_papers():
    problem = example_problem("two-reservoir")
    result = solve(problem)
    assert [round(stage.cost) for stage in result.stages if stage.kind == "subnetwork"] == [37_910, 166_896]
    table = seeding_table(problem.choices, result.first_stage_design)
    assert np.rint(1000 * problem.choices.pipes.capacity[0, table.T]).tolist() == [
        [200, 250, 300],
        [150, 200, 250],
        [150, 200, 250],
        [400, 450, 500],
        [250, 300, 350],
        [450, 500, 600],
    ]


def test_the_largest_size_is_seeded_with_the_two_below_it():
    choices = example_problem("two-reservoir").choices
    assert seeding_table(choices, choices.widest)[:, 0].tolist() == [11, 12, 13]


def test_two_reservoir_reaches_the_enumerated_optimum_in_98_of_100_seeds():
    costs = [solve(example_problem("two-reservoir"), seed=seed).cost for seed in range(1, 101)]
    assert sum(cost == pytest.approx(239_034.40) for cost in costs) >= 98


def test_double_reservoir_reaches_the_best_known_cost_in_half_of_40_seeds():
    stages = {
        "first_stage": StageSettings(50, 0.6, 0.5, 30_000),
        "second_stage": StageSettings(100, 0.6, 0.5, 400_000),
    }
    problem = published("double-reservoir")
    assert at_least(20, (reaches(problem, 2_750_436, seed=seed, **stages) for seed in range(1, 41)))


def test_balerma_median_of_five_seeds_is_at_most_1_935_000():
    assert at_least(3, (reaches(example_problem("balerma"), 1_935_000, seed=seed) for seed in range(1, 6)))
