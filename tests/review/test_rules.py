"""Each rule of the review on a network made to break it, the easing of the rules, and the fronts."""

import numpy as np
import pytest

import mainsize
from mainsize.problem.spec import LoadingSpec, Selection
from mainsize.text.units import Quantity
from tests.commands import mainsize as command
from tests.commands import result_in, rows_in
from tests.known_cases import CASES, case
from tests.networks import problem_from, solve
from tests.review_cases import rules_of, sound_case
from tests.verdict.plain_run import whole_run

AT_DEMAND = {"junctions": "demand"}
MIDNIGHT = (LoadingSpec("midnight"),)
SPRING = """[JUNCTIONS]
V 0 10
[RESERVOIRS]
R 60
[TANKS]
T 40 {level} 0 5 {diameter} 0
[PIPES]
MAIN R T 1000 {main} 120
OUT T V 10 200 120
[OPTIONS]
UNITS LPS
"""
STANDBY = """[JUNCTIONS]
V 0 5
S 0 0
[RESERVOIRS]
R 50
WELL 0
[PIPES]
MAIN R V 100 150 120
SPARE S V 500 200 120
[PUMPS]
U WELL S HEAD K
[CURVES]
K 40 50
[STATUS]
U CLOSED
[OPTIONS]
UNITS LPS
"""
BOOSTED = """[JUNCTIONS]
LOW 0 1
IN {inlet} 0
[RESERVOIRS]
R 5
TOP 70
[PIPES]
SUCTION R IN 300 250 120
RISE LOW TOP 1000 250 120
[PUMPS]
U IN LOW HEAD K
[CURVES]
K 0 150
K 20 120
K 30 60
[OPTIONS]
UNITS LPS
"""


def both_designs(text, **fields):
    """The results without good practice and with it."""
    fields = {"limits": AT_DEMAND, "loadings": MIDNIGHT} | fields
    return [solve(problem_from(text, good_practice=is_on, **fields), "hybrid") for is_on in (False, True)]


def test_a_tank_that_lasts_three_days_but_not_a_week_is_named_and_mended():
    text = SPRING.format(level=4.9, diameter=13, main=150)
    cheap, sound = both_designs(text, sizes=(97.5, 150), size=Selection(("MAIN",)))
    levels = {step.time: step.pressure["T"] for step in whole_run(cheap.design_inp, 7 * 24)}
    assert levels[72 * 3600] > 0.05 > min(levels.values())
    assert rules_of(cheap.assessment)["week"].elements == ("T", "V")
    assert (sound.diameters, sound.assessment.review) == ({"MAIN": 150}, ())


def test_the_main_of_a_standby_pump_stays_fit_for_it():
    cheap, sound = both_designs(STANDBY, sizes=(50, 80, 100, 200))
    assert cheap.diameters["SPARE"] == 50
    assert rules_of(cheap.assessment)["standby"].elements == ("SPARE",)
    assert "pump U needs 92.1 mm" in rules_of(cheap.assessment)["standby"].text
    assert 0.02 / (np.pi / 4 * 0.0921**2) == pytest.approx(3, rel=0.002)
    assert (sound.diameters["SPARE"], sound.assessment.review) == (100, ())


def test_a_narrow_rising_main_that_doubles_a_customers_pressure_is_named_and_mended():
    cheap, sound = both_designs(BOOSTED.format(inlet=-20), sizes=(100, 125, 250), size=Selection(("RISE",)))
    assert rules_of(cheap.assessment)["high_pressure"].elements == ("LOW",)
    assert whole_run(cheap.design_inp, 1)[0].pressure["LOW"] > 100
    assert whole_run(sound.design_inp, 1)[0].pressure["LOW"] <= 100
    assert sound.assessment.review == ()


def test_a_vacuum_at_a_pumps_inlet_that_no_stated_loading_shows_is_named_and_mended():
    text = (
        BOOSTED.format(inlet=0)
        .replace("TOP 70", "TOP 70\nOTHER 60")
        .replace("[PUMPS]", "X OTHER LOW 5000 50 120\n[PUMPS]")
    )
    pump_off = (LoadingSpec("pump off", closed=Selection(("U",))),)
    cheap, sound = both_designs(text, sizes=(125, 250), size=Selection(("SUCTION",)), loadings=pump_off)
    assert whole_run(cheap.design_inp, 1)[0].pressure["IN"] < 0
    assert rules_of(cheap.assessment)["vacuum"].elements == ("IN",)
    assert (sound.diameters, sound.assessment.review) == ({"SUCTION": 250}, ())


def test_a_fast_pipe_is_named_only_outside_fires():
    text = "[JUNCTIONS]\nJ 0 10\n[RESERVOIRS]\nR 90\n[PIPES]\nP R J 20 150 120\n[OPTIONS]\nUNITS LPS\n"
    fire = LoadingSpec("fire", hydrants=Selection(("J",)), fire_flow=Quantity(20))
    cheap, sound = both_designs(text, sizes=(50, 80, 150), loadings=(LoadingSpec("usual"),))
    assert "pipe P (5.09 m/s, against 0.566 m/s as it stands)" in rules_of(cheap.assessment)["velocity"].text
    assert sound.diameters == {"P": 80}
    for result in both_designs(text, sizes=(50, 80, 150), loadings=(fire,)):
        assert (result.diameters, result.assessment.review) == ({"P": 80}, ())


def test_a_rule_that_nothing_can_meet_is_eased_with_a_warning():
    text = SPRING.format(level=1, diameter=5, main=50).replace("R 60", "R 41")
    _, result = both_designs(text, sizes=(50, 80))
    assert (result.feasible, result.assessment.review) == (True, ())
    assert any('the rule "lasts" is eased' in note and note.kind.is_warning for note in result.notes)


def test_a_rule_that_conflicts_with_a_stated_limit_gives_way_and_is_named(tmp_path):
    # A fire needs the wide main, which keeps the tank full. Only the narrow one lets its level move.
    text = SPRING.format(level=4, diameter=12, main=100).replace("V 0 10", "V 0 10 DAY\nH 30 0")
    text = text.replace("MAIN R T 1000 100 120", "MAIN R H 990 100 120\nIN H T 10 60 120 0 CV")
    text += "[PATTERNS]\nDAY 0.2 1.5\n[TIMES]\nPATTERN TIMESTEP 12:00\n"
    fire = LoadingSpec("fire", hydrants=Selection(("H",)), fire_flow=Quantity(30))
    problem = problem_from(
        text, (100, 300), 5, AT_DEMAND, size=Selection(("MAIN",)), loadings=(fire,), good_practice=True
    )
    result = solve(problem, "hybrid")
    assert (result.feasible, result.diameters) == (True, {"MAIN": 300})
    assert "turnover" in rules_of(result.assessment)
    (tmp_path / "design.inp").write_bytes(result.design_inp)
    assert mainsize.check(problem, tmp_path / "design.inp").feasible


def test_a_long_review_is_cut_short_with_a_warning_unless_it_is_enforced(monkeypatch):
    monkeypatch.setattr("mainsize.problem.practice.yardstick._MORE_LINK_TRIALS", 0)
    text = SPRING.format(level=3, diameter=20, main=110) + "[TIMES]\nHYDRAULIC TIMESTEP 0:10\n"
    cut, whole = (
        mainsize.check(problem_from(text, (110, 200), good_practice=is_on)) for is_on in (False, True)
    )
    assert any("cut short at" in note and note.kind.is_warning for note in cut.notes)
    assert not any("cut short" in note for note in whole.notes)


def test_resilience_that_is_bought_by_narrowing_a_main_is_named_and_mended():
    bought = mainsize.optimize(case("resilience-chokes-tank"), budget=10_000)
    assert "TANKMAIN" in rules_of(bought.assessment)["narrowed"].elements
    sound = mainsize.optimize(sound_case("resilience-chokes-tank"), budget=10_000)
    assert (sound.feasible, sound.assessment.review) == (True, ())
    assert all(size == 250 for pipe, size in sound.diameters.items() if not pipe.endswith("_par"))


def test_a_front_shows_that_a_choked_main_withstands_fewer_outages(tmp_path):
    outcome = command(
        "front", CASES / "resilience-chokes-tank/problem.toml", "--budget", 10_000, "--out", tmp_path
    )
    first, *_, last = rows_in(tmp_path / "front.csv")
    assert float(last["resilience"]) > float(first["resilience"])
    assert int(last["outages withstood"]) < int(first["outages withstood"]) == int(first["outages tried"])
    assert "narrowed" in last["rules broken"].split()
    assert "the review finds fault" in outcome.out.splitlines()[0]


def test_the_command_line_never_shows_such_a_design_as_plainly_good(tmp_path):
    problem = CASES / "starved-tank/problem.toml"
    warned = command("optimize", problem, "--out", tmp_path / "cheap")
    assert (warned.status, "but with" in warned.out.splitlines()[0]) == (0, True)
    assert result_in(tmp_path / "cheap")["review"][0].keys() == {"rule", "elements", "text"}
    assert "Feasible, with a warning" in (tmp_path / "cheap/report.html").read_text()
    assert command("check", problem, "--design", tmp_path / "cheap/design.inp", "--good-practice").status == 1
    sound = command("optimize", problem, "--good-practice", "--out", tmp_path / "sound")
    assert (sound.status, "but with" in sound.out.splitlines()[0]) == (0, False)
    assert result_in(tmp_path / "sound")["review"] == []
