"""A fire-flow job and a whole-day job, each within a budget, against their exact least costs.

Each town is several districts that share only a reservoir. So its least cost is the sum of theirs, and each
district is small enough to enumerate in plain EPANET 2.2. The search is given the whole town, which is not.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
import pytest

from mainsize.problem.spec import HeadBounds, LimitSpec, LoadingSpec, Selection
from mainsize.text.units import Quantity
from tests.epanet.stock import resizable
from tests.networks import price_of, problem_from, solve

SIZES = (100, 150, 200, 250)
USUAL_PRESSURE = 25
FIRE_PRESSURE = 14
FIRE_FLOW = 25
TANK_LEVEL = 4
DAY = 24 * 3600


@dataclass(frozen=True)
class District:
    """The lines of each section of a network file, and the length of each pipe."""

    sections: dict
    lengths: list


def draw_district(number, ends, **more_sections):
    """Junctions A to D and pipes between the given ends, with drawn heights, demands and lengths."""
    random = np.random.default_rng(number)
    junctions = [f"{name}{number} {random.integers(5, 20)} {random.integers(3, 9)}" for name in "ABCD"]
    lengths = random.integers(200, 900, len(ends)).tolist()
    pipes = []
    for (start, end), length in zip(ends, lengths, strict=True):
        first = start if start == "R" else f"{start}{number}"
        pipes.append(f"{start}{end}{number} {first} {end}{number} {length} 250 120")
    return District({"JUNCTIONS": junctions, "PIPES": pipes, **more_sections}, lengths)


def network_of(districts, rest):
    text = ""
    for name in ("JUNCTIONS", "TANKS", "PIPES", "PUMPS"):
        lines = [line for district in districts for line in district.sections.get(name, ())]
        text += f"[{name}]\n" + "\n".join(lines) + "\n"
    return f"{rest}{text}[OPTIONS]\nUNITS LPS\nACCURACY 0.00001\n"


def least_cost(district, network, meets_limits):
    """The cost of the first design, from the cheapest up, that meets the limits at every time step."""
    designs = list(product(SIZES, repeat=len(district.lengths)))
    costs = [np.dot(district.lengths, [price_of(size) for size in design]) for design in designs]
    with resizable(network.encode()) as run:
        for cost, design in sorted(zip(costs, designs, strict=True)):
            if all(meets_limits(time, pressures) for time, pressures in run(design)):
                assert cost > min(costs), "the limits should decide something"
                return cost
    raise AssertionError("no design meets the limits")


def least_cost_with_fires(district, reservoir):
    """The first hour is the usual demand, and each later hour has a fire at one junction."""
    rest = "[TIMES]\nDURATION 4\n"
    for hour, line in enumerate(district.sections["JUNCTIONS"], start=1):
        junction, _, demand = line.split()
        factors = " ".join(str(int(each == hour)) for each in range(5))
        rest += f"[PATTERNS]\nF{hour} {factors}\n"
        rest += f"[DEMANDS]\n{junction} {demand}\n{junction} {FIRE_FLOW} F{hour}\n"

    def meets_limits(time, pressures):
        return min(pressures[:4]) >= (FIRE_PRESSURE if time else USUAL_PRESSURE)

    return least_cost(district, network_of([district], reservoir) + rest, meets_limits)


@cache
def town_with_fires():
    """The problem of 40 pipes and 32 fires, and its least cost."""
    reservoir = "[RESERVOIRS]\nR 55\n"
    districts = [draw_district(number, ("RA", "AB", "AC", "BD", "CD")) for number in range(8)]
    optimum = sum(least_cost_with_fires(each, reservoir) for each in districts)
    fire = LoadingSpec(
        "fire",
        LimitSpec(HeadBounds(min_pressure=Quantity(FIRE_PRESSURE))),
        hydrants=Selection(patterns=("[A-D]*",)),
        fire_flow=Quantity(FIRE_FLOW),
    )
    loadings = (LoadingSpec("usual"), fire)
    problem = problem_from(network_of(districts, reservoir), SIZES, USUAL_PRESSURE, loadings=loadings)
    return problem, optimum


def pumped_district(number):
    """A pump lifts from the reservoir to A, and a tower stands beyond D."""
    tower = f"T{number} 44 {TANK_LEVEL} 0 12 24 0"
    pump = f"U{number} R A{number} HEAD K"
    return draw_district(number, ("AB", "AC", "BD", "CD", "DT"), TANKS=[tower], PUMPS=[pump])


def serves_and_refills(time, pressures):
    *junctions, _reservoir, level = pressures
    return min(junctions) >= USUAL_PRESSURE and (time < DAY or level >= TANK_LEVEL)


@cache
def pumped_town():
    """The problem of 25 pipes and five towers that must refill in a day, and its least cost."""
    rest = (
        "[RESERVOIRS]\nR 5\n[CURVES]\nK 45 47\n[PATTERNS]\n1 0.8 1 2.6 2 3.6 1.6\n"
        "[TIMES]\nDURATION 24\nPATTERN TIMESTEP 4:00\n"
    )
    districts = [pumped_district(number) for number in range(5)]
    optimum = sum(least_cost(each, network_of([each], rest), serves_and_refills) for each in districts)
    day = LoadingSpec("day", duration=DAY, tanks="refill")
    problem = problem_from(network_of(districts, rest), SIZES, USUAL_PRESSURE, loadings=(day,))
    return problem, optimum


# The smaller budgets leave too little for evolution to make up for a fault in the descents.
@pytest.mark.parametrize(
    ("town", "budget", "excess"),
    [
        (town_with_fires, 300, 0.04),
        (town_with_fires, 12_000, 0.01),
        (pumped_town, 1_000, 0.06),
        (pumped_town, 25_000, 0.01),
    ],
)
def test_a_budget_buys_a_design_close_to_the_least_cost(town, budget, excess):
    problem, optimum = town()
    result = solve(problem, "hybrid", seed=1, max_evaluations=budget)
    assert result.feasible
    assert optimum - 0.01 <= result.cost <= (1 + excess) * optimum
