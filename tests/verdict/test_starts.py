"""How a loading finds the demands, tanks and links: at the peak, at a fill, held open, or in a period."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import mainsize
from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.hydraulics.solver import open_solver
from mainsize.hydraulics.sweep import Sweep
from tests.epanet.stock import steps
from tests.known_cases import case
from tests.networks import random_designs
from tests.samples import load, verdict_on

TOWN = """[JUNCTIONS]
S 10 0
A 10 8
B 18 8
[RESERVOIRS]
R 10
[TANKS]
T 42 3 0.2 5 7 0
[PIPES]
MAIN S A 900 150 130
AB A B 400 150 130
RISER T B 1200 150 130
[PUMPS]
U R S HEAD K
[CURVES]
K 30 48
[CONTROLS]
LINK U OPEN IF NODE T BELOW 1.5
LINK U CLOSED IF NODE T ABOVE 4
[PATTERNS]
1 0.3 0.5 1.2 1.7 1.0 1.3
[TIMES]
PATTERN TIMESTEP 2:00
[OPTIONS]
UNITS LPS
ACCURACY 0.000001
"""
LIMITS = '[limits]\nmin_pressure = 15\njunctions = "demand"\n'
DAY = '[[loading]]\nname = "day"\nduration = 12\n'
FIRE = '[[loading]]\nname = "fire"\nfire_flow = 12\nhydrants = ["A", "B"]\n'


def town(folder, body, network=TOWN):
    return load(folder, body, network=network, limits=LIMITS)


def with_fire_from(hour, hydrant, network=TOWN):
    """EPANET 2.2's instant at this hour, in a run to which the fire is added then."""
    lines = (
        f"[DEMANDS]\n{hydrant} 8 1\n{hydrant} 12 fire\n"
        f"[PATTERNS]\nfire {'0 ' * hour}1\n[TIMES]\nDURATION {hour}\n"
    )
    hourly = network.replace("0.3 0.5 1.2 1.7 1.0 1.3", "0.3 0.3 0.5 0.5 1.2 1.2 1.7 1.7 1 1 1.3 1.3")
    return steps((hourly.replace("TIMESTEP 2:00", "TIMESTEP 1:00") + lines).encode())[-1]


def test_the_peak_is_found_though_the_file_has_no_duration(tmp_path):
    stated = town(tmp_path, '[[loading]]\ntime = "Peak"')
    assert [each.time for each in stated.loadings] == [6 * 3600]
    assert [each.time for each in town(tmp_path, "").loadings] == [0, 6 * 3600]
    assert verdict_on(stated).demands[0].in_words == "170% of average demand"


def test_a_peak_below_average_is_warned_of_and_a_night_is_not(tmp_path):
    body = '[[loading]]\nname = "busy"\ndemand_multiplier = 1.5\n[[loading]]\nname = "off peak"'
    (warning,) = town(tmp_path, body).warnings
    assert warning.kind.is_warning
    assert 'loading "busy" has only 45% of average demand' in warning


@pytest.mark.parametrize(("fill", "level"), [(0.2, 1.16), (0.5, 2.6), (0.9, 4.52), (1, 5), (0, 0.2)])
def test_a_tank_fill_gives_the_pressures_of_a_file_with_that_level(tmp_path, fill, level):
    expected = steps(TOWN.replace("T 42 3", f"T 42 {level}").encode())[0].pressure
    problem = town(tmp_path, f"[[loading]]\ntank_fill = {fill}")
    assert verdict_on(problem).pressure[1:] == pytest.approx([expected["A"], expected["B"]], abs=1e-3)


def test_a_link_that_is_held_open_ignores_its_controls_in_that_loading_alone(tmp_path):
    body = (
        '[[loading]]\ntank_fill = 0.9\nduration = 1\nopen = ["U"]\n[[loading]]\ntank_fill = 0.9\nduration = 1'
    )
    held, free = verdict_on(town(tmp_path, body)).periods
    assert (held.pumps[0].flows[0] > 0.01, max(free.pumps[0].flows)) == (True, 0)


def test_a_fire_during_a_day_has_the_worst_of_epanets_own_hours(tmp_path):
    verdict = verdict_on(town(tmp_path, f'{DAY}{FIRE}during = "day"'))
    assert len(verdict.contingencies) == 2
    for fire in verdict.contingencies:
        runs = [with_fire_from(hour, fire.hydrant).pressure for hour in range(12)]
        worst = [min(run["A"], run["B"]) for run in runs]
        assert fire.time == 3600 * np.argmin(worst)
        assert fire.worst_pressure == pytest.approx(min(worst), abs=0.01)
    assert verdict.demands[1].in_words == "30% to 170% of average demand"


@pytest.mark.parametrize("more", ["", "duration = 1.5\nmin_tank_fill = 0.1", 'open = ["U"]'])
def test_both_solvers_score_the_hours_of_a_period_alike(tmp_path, more):
    problem = town(tmp_path, f'{DAY}{FIRE}during = "day"\nmin_pressure = 25\n{more}')
    designs = random_designs(problem, 8, 1)
    with closing(open_solver(problem)) as batch, closing(EpanetSolver(problem, "")) as epanet:
        assert batch.name == "batch"
        scores = batch.score(designs).violation
        assert scores == pytest.approx(epanet.score(designs).violation, rel=0.01, abs=0.05)
        assert scores.any()


def test_the_rows_of_an_hour_follow_what_the_sizes_do_to_the_tank_before_it(tmp_path):
    problem = town(
        tmp_path, f'{DAY}{FIRE}during = "day"\nclosed = ["U"]', TOWN.replace("ABOVE 4", "ABOVE 4.9")
    )
    (index,) = [at for at, each in enumerate(problem.loadings) if each.name == "fire at B from 1:00"]
    main = problem.network.link_index["MAIN"]
    sweep = replace(Sweep.of(np.array([0, 1, 1], np.uint8), np.array([index])), rows_per_loading=50)
    stretch = np.where(np.arange(len(problem.network.link_ids)) == main, 0.99, 1.0)
    with closing(open_solver(problem)) as solver:
        rows, narrower = (solver.sweep(each).rows for each in (sweep, replace(sweep, stretch=stretch)))
    first = slice(rows.length[0])
    (gradient,) = rows.gradient[first][rows.link[first] == main]
    # With the pump closed the main carries nothing in the fire, so all its effect is through the tank.
    assert gradient * -4.871 * np.log(0.99) == pytest.approx(narrower.margin[0] - rows.margin[0], rel=0.05)


def test_the_design_for_a_fire_at_any_hour_is_the_cheapest_by_enumeration(tmp_path):
    problem = town(tmp_path, f'{DAY}{FIRE}during = "day"')
    result = mainsize.optimize(problem, max_evaluations=400, workers=1)
    prices = {100: 10, 150: 20, 200: 35}
    cheapest_first = sorted(
        (900 * prices[main] + 400 * prices[ab] + 1200 * prices[riser], main, ab, riser)
        for main in prices
        for ab in prices
        for riser in prices
    )

    def holds(main, ab, riser):
        sized = TOWN.replace("900 150", f"900 {main}").replace("400 150", f"400 {ab}")
        sized = sized.replace("1200 150", f"1200 {riser}")
        fires = (with_fire_from(hour, hydrant, sized) for hour in range(12) for hydrant in "AB")
        day = steps(f"{sized}[TIMES]\nDURATION 12\n".encode())
        return all(min(step.pressure["A"], step.pressure["B"]) >= 15 for run in (day, fires) for step in run)

    assert result.feasible
    assert result.cost == next(cost for cost, *sizes in cheapest_first if holds(*sizes))


@pytest.mark.parametrize(
    ("body", "told"),
    [
        (f'{DAY}{FIRE}during = "dya"', 'did you mean "day"'),
        (f'{FIRE}during = "fire"', "must name a loading that has a duration"),
        (f'{DAY}{FIRE}during = "day"\ntime = 3', "give time or during, not both"),
        (f'{DAY}{FIRE}during = "day"\ntank_fill = 0.5', "drop tank_fill"),
        ("[[loading]]\ntank_fill = 20", "tank_fill is a share"),
        ('[[loading]]\nopen = ["U"]\nclosed = ["U"]', "link U cannot be both open and closed"),
        ('[[loading]]\nexisting_shortfalls = "no wrose"', 'did you mean "no worse"'),
    ],
)
def test_a_start_that_makes_no_sense_is_refused_with_its_place(tmp_path, body, told):
    with pytest.raises(mainsize.InputError, match=f"p.toml, loading [12].*{told}"):
        town(tmp_path, body)


def test_rules_that_keep_switching_are_named_and_both_their_states_are_judged(tmp_path):
    network = case("fire-pump-by-rule").spec.network.decode().replace("[OPTIONS]", (
        "RULE stop\nIF JUNCTION A PRESSURE ABOVE 40\nTHEN PUMP FIRE STATUS IS CLOSED\n[OPTIONS]"
    ))  # fmt: skip
    verdict = verdict_on(town(tmp_path, '[[loading]]\nfire_flow = 12\nhydrants = ["B"]', network))
    assert not verdict.feasible
    assert any("would keep switching" in note and note.kind.is_warning for note in verdict.notes)


def test_a_rule_whose_past_is_not_known_is_named(tmp_path):
    network = case("fire-pump-by-rule").spec.network.decode()
    (warning,) = town(tmp_path, "[[loading]]\ntime = 7", network).warnings
    assert warning.startswith("what rule 1 did before 7:00 depends on the hydraulics")
    assert town(tmp_path, "[[loading]]", network).warnings == ()


def test_demand_can_grow_over_a_period_until_the_tank_runs_out():
    front = mainsize.front(case("growth-period"), max_evaluations=300, workers=1)
    for number in (1, len(front.points)):
        growth = front.points[number - 1].demand_growth
        design = mainsize.pick(front, number).design_inp.replace(b"[END]", b"")
        lowest = [
            min(step.pressure["A"] for step in steps(design + f"DEMAND MULTIPLIER {1 + each}\n".encode()))
            for each in (growth - 0.02, growth + 0.02)
        ]
        assert lowest[0] >= 20 > lowest[1]
        assert growth == pytest.approx(0.59, abs=0.02)
