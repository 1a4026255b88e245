"""Tanks and energy through a period, against hand calculations and EPANET 2.2's energy report."""

import math
import re
from contextlib import closing

import pytest

import mainsize
from mainsize.hydraulics.solver import open_solver
from tests.epanet.stock import report
from tests.samples import load, verdict_on

DRAINING = "[JUNCTIONS]\nJ 0 10\n[TANKS]\nT 40 3 1 5 10\n[PIPES]\nP T J 100 200 120\n[OPTIONS]\nUNITS LPS\n"
FALL_AN_HOUR = 0.01 * 3600 / (math.pi * 5**2)
PUMPED = """\
[JUNCTIONS]
A 0 0
B 10 20 use
[RESERVOIRS]
W 5
[TANKS]
T 45 3 0 6 12
[PIPES]
1 A B 900 200 120
2 B T 300 200 120
[PUMPS]
U W A HEAD lift
[CURVES]
lift 35 50
efficiency 10 45
efficiency 35 78
efficiency 60 55
[PATTERNS]
use 0.5 0.6 1.4 1.2 1.5 0.8
tariff 0.5 0.5 1 2 1
[CONTROLS]
LINK U CLOSED IF NODE T ABOVE 5
LINK U 0.98 IF NODE T BELOW 2.5
[TIMES]
DURATION 24
PATTERN TIMESTEP 3:00
[REPORT]
ENERGY YES
[OPTIONS]
UNITS LPS
[ENERGY]
"""
DAY = '[[loading]]\nname = "day"\nduration = "24 h"\n'


def draining(folder, keys):
    """The verdict, and the search's score of the same design."""
    problem = load(folder, f"[[loading]]\n{keys}", network=DRAINING)
    with closing(open_solver(problem)) as solver:
        return verdict_on(problem), solver.score(problem.existing[None]).violation[0]


def test_without_rules_a_tank_that_ends_lower_gets_a_note_that_names_the_key(tmp_path):
    verdict, score = draining(tmp_path, "duration = 2")
    assert (verdict.feasible, score) == (True, 0)
    assert f'tank T (by {2 * FALL_AN_HOUR:.2f} m); tanks = "refill"' in verdict.notes[0]


def test_a_tank_that_runs_out_gets_a_note_and_serves_nobody_afterwards(tmp_path):
    verdict, score = draining(tmp_path, "duration = 6")
    assert not verdict.feasible
    assert score > 0
    assert pytest.approx(4 + 22 / 60, abs=0.01) == 2 / FALL_AN_HOUR
    assert re.search(r"runs out in tank T \(at 4:2[12].*min_tank_fill", " ".join(verdict.notes))


@pytest.mark.parametrize(
    ("key", "limit", "bound"),
    [('tanks = "refill"', "refill", 3), ("min_tank_fill = 0.4", "min_tank_fill", 2.6)],
)
def test_a_tank_rule_is_broken_by_the_metres_that_the_level_lacks(tmp_path, key, limit, bound):
    verdict, score = draining(tmp_path, f"duration = 2\n{key}")
    (breach,) = verdict.breaches
    assert (breach.limit, breach.element) == (limit, "T")
    assert (breach.margin, -score) == pytest.approx([3 - 2 * FALL_AN_HOUR - bound] * 2, abs=1e-4)


@pytest.mark.parametrize(
    "energy",
    [
        "GLOBAL PRICE 1.2",
        "GLOBAL PRICE 1.2\nGLOBAL PATTERN tariff\nPUMP U EFFIC efficiency",
        "GLOBAL PRICE 9\nGLOBAL EFFIC 60\nPUMP U PRICE 2\nPUMP U PATTERN tariff",
    ],
    ids=["flat", "curve and tariff", "the pump's own"],
)
def test_energy_and_its_cost_are_those_of_epanets_report(tmp_path, energy):
    row = re.search(r"^\s*U((?:\s+[\d.]+){6})\s*$", report((PUMPED + energy).encode()), re.M)
    usage, _, _, kilowatts, _, cost = map(float, row[1].split())
    problem = load(tmp_path, f"{DAY}[energy]\nyears = 1", network=PUMPED + energy)
    verdict = mainsize.check(problem)
    (day,) = verdict.periods
    assert day.kilowatt_hours == pytest.approx(kilowatts * 24 * usage / 100, rel=0.005)
    assert day.kilowatt_hours_before == pytest.approx(day.kilowatt_hours)
    assert (day.bill, verdict.energy_cost) == pytest.approx((cost, 365 * cost), rel=0.005)
    with closing(open_solver(problem)) as solver:
        assert solver.score(problem.existing[None]).energy_cost[0] == pytest.approx(365 * cost, rel=0.005)


@pytest.mark.parametrize(("hours", "rate"), [(24, 0.05), (12, 0)])
def test_the_present_worth_is_that_of_a_bill_paid_at_each_years_end(tmp_path, hours, rate):
    body = f"[[loading]]\nduration = {hours}\n[energy]\nprice = 0.12\nyears = 20\ndiscount_rate = {rate}"
    verdict = verdict_on(load(tmp_path, body, network=PUMPED))
    a_year = 0.12 * verdict.periods[0].kilowatt_hours * 365 * 24 / hours
    worth = sum(a_year / (1 + rate) ** year for year in range(1, 21))
    assert worth > 0
    assert (verdict.energy_cost, verdict.cost) == pytest.approx((worth, worth + 1200 * 35))
