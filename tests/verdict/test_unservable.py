"""Vacuums, and junctions that no sizes can serve."""

import pytest

import mainsize
from tests import commands
from tests.samples import NETWORK, load, verdict_on, write_problem

WHERE_DRAWN = '[limits]\nmin_pressure = 20\njunctions = "demand"\n'
CREST = (
    "[JUNCTIONS]\nTop {top} 0\nB 0 20\n[RESERVOIRS]\nR 60\n"
    "[PIPES]\n1 R Top 1000 {size} 120\n2 Top B 100 {size} 120\n[OPTIONS]\nUNITS LPS\n"
)


def crest(folder, top, size):
    return load(folder, network=CREST.format(top=top, size=size), limits=WHERE_DRAWN)


@pytest.mark.parametrize("size", [200, 100], ids=["sound sizes", "placeholders"])
def test_a_high_point_without_a_limit_is_kept_out_of_a_vacuum(tmp_path, size):
    # 20 L/s lose 11.1 m in a kilometre of 150 mm, and 2.7 m in one of 200 mm.
    result = mainsize.optimize(crest(tmp_path, 55, size), workers=1)
    assert (result.feasible, result.diameters["1"]) == (True, 200)


def test_a_dry_junction_that_is_below_zero_as_it_stands_gets_a_note_instead(tmp_path):
    problem = crest(tmp_path, 61, 200)
    assert verdict_on(problem).feasible
    assert "not held to zero: junction Top (-3.73 m)" in problem.warnings[0]


def test_no_limit_lets_a_customer_draw_from_a_vacuum(tmp_path):
    problem = load(
        tmp_path, network=NETWORK.replace(" C   14", " C   61"), limits="[limits]\nmin_pressure = -5"
    )
    assert "water is drawn below zero pressure at junction C" in verdict_on(problem).faults[0]


def test_a_hill_that_nothing_can_serve_costs_no_fortune_and_its_exception_can_be_adopted(tmp_path):
    hill, out = NETWORK.replace(" C   14", " C   48"), tmp_path / "out"
    outcome = commands.mainsize(
        "optimize", write_problem(tmp_path, network=hill), "--out", out, "--workers", 1
    )
    result = commands.result_in(out)
    assert outcome.status == 1
    assert [each["element"] for each in result["breaches"]] == ["C"]
    assert result["cost"] < 0.5 * 1500 * 35
    adopted = write_problem(tmp_path, 'nodes = "out/exceptions.csv"', network=hill)
    assert commands.mainsize("check", adopted, "--design", out / "design.inp").status == 0
    assert result["cost"] == mainsize.optimize(mainsize.load_problem(adopted), workers=1).cost
