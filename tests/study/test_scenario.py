from dataclasses import replace

import numpy as np
import pytest

from mainsize import check
from mainsize.problem.build import build_problem
from mainsize.study.scenario import apply_scenario, parse_scenarios
from mainsize.text.units import Quantity
from tests.networks import example_problem, town


def varied(spec, text, draw=1):
    (scenario,) = parse_scenarios(text, draw)
    return build_problem(apply_scenario(spec, scenario))


@pytest.mark.parametrize("name", ["town", "balerma"])  # Balerma's demands are under [DEMANDS]
def test_a_demand_factor_is_fixed_or_drawn_for_each_junction(name):
    spec = example_problem(name).spec
    before = check(build_problem(spec)).demand
    assert check(varied(spec, "demand=1.1")).demand == pytest.approx(1.1 * before)
    factors = check(varied(spec, "demand=0.9:1.1")).demand[before > 0] / before[before > 0]
    assert 0.9 <= factors.min() < 0.91
    assert 1.09 < factors.max() <= 1.1


def test_roughness_is_drawn_for_each_pipe_and_overrides_the_catalogue():
    spec = example_problem("town").spec
    sizes = tuple(replace(size, roughness=Quantity(150)) for size in spec.rules.catalog.sizes)
    spec = replace(spec, rules=replace(spec.rules, catalog=replace(spec.rules.catalog, sizes=sizes)))
    problem = varied(spec, "roughness=100:130")
    roughness = problem.network.roughness
    assert 100 <= roughness.min() < 102
    assert 128 < roughness.max() <= 130
    assert np.allclose(problem.choices.pipes.roughness, roughness[problem.choices.pipes.link, None])


def test_the_draw_alone_decides_the_values():
    spec = town(34).spec
    digests = [varied(spec, "demand=0.9:1.1 roughness=100:130", draw).digest for draw in (1, 1, 2)]
    assert digests[0] == digests[1] != digests[2]


def test_lists_give_every_combination():
    names = [scenario.name for scenario in parse_scenarios("demand=1,1.2 roughness=100,110:120", 1)]
    assert names == [
        "roughness 100",
        "roughness 110 to 120",
        "demand 1.2, roughness 100",
        "demand 1.2, roughness 110 to 120",
    ]
