"""What is said of an impossible problem, before the search and after it."""

import pytest

import mainsize
from mainsize.verdict.diagnosis import explain_infeasible
from tests.samples import NETWORK, load, verdict_on, with_lines

HILL = NETWORK.replace("C   14", "C   45")
PUMPED = with_lines(
    "[PUMPS]\nU A OUT HEAD H\n[CURVES]\nH 20 50",
    NETWORK.replace(" R   60", " R   15\n[JUNCTIONS]\nOUT 10 0")
    .replace("A   10    5", "A   10    0")
    .replace("A  B", "OUT B")
    .replace("A  C", "OUT C"),
)


def test_a_sound_problem_gets_no_warning_or_explanation(tmp_path):
    problem = load(tmp_path)
    assert problem.warnings == explain_infeasible(problem, mainsize.check(problem)) == ()


def test_a_junction_above_every_source_is_named_before_and_after(tmp_path):
    problem = load(tmp_path, network=HILL)
    (warning,) = problem.warnings
    assert "above every source" in warning
    assert "junction C (needs 65 m, has at most 60 m)" in warning
    assert explain_infeasible(problem, mainsize.check(problem)) == (warning,)


@pytest.mark.parametrize(
    "network",
    [
        with_lines("[PUMPS]\nU R C HEAD H\n[CURVES]\nH 20 50", HILL),
        with_lines("[TANKS]\nT 62 1 0 4 10 0\n[PIPES]\n9 T C 9 100 120", HILL),
        with_lines("[PATTERNS]\nTIDE 1 1.2", HILL.replace("R   60", "R 60 TIDE")),
        HILL.replace("007 11    0", "007 11  -50"),
    ],
    ids=["pump", "tank", "head pattern", "inflow"],
)
def test_nothing_is_called_impossible_that_might_be_served(tmp_path, network):
    assert load(tmp_path, network=network).warnings == ()


@pytest.mark.parametrize(
    ("network", "body"),
    [
        (with_lines("[STATUS]\nN5 Closed"), '[pipes]\nfixed = ["N5"]'),
        (NETWORK.replace("C  007  500  100  120  0  Open", "007 C 500 100 120 0 CV"), ""),
        (NETWORK, '[[loading]]\nclosed = ["N5"]'),
    ],
    ids=["closed", "check valve", "closed by a loading"],
)
def test_a_junction_cut_off_from_every_source_is_named(tmp_path, network, body):
    problem, noun = load(tmp_path, body, network=network), "pipe" if body else "check valve"
    assert problem.warnings == (f"no open path leads from any source to junction 007, cut off by {noun} N5",)
    assert verdict_on(problem).notes == ()


def test_an_island_ends_as_an_infeasible_result_that_says_why(tmp_path):
    island = NETWORK.replace(" R   60", " R 60\n[JUNCTIONS]\nX 1 1\nY 1 1").replace(
        "[TAGS]", "9 X Y 9 100 99\n[TAGS]"
    )
    problem = load(tmp_path, network=island)
    result = mainsize.optimize(problem, max_evaluations=300, workers=1)
    assert not result.feasible
    assert "junctions X, Y" in explain_infeasible(problem, result.assessment)[0]


def test_a_pump_inlet_is_blamed_on_the_setting_that_frees_it(tmp_path):
    problem = load(tmp_path, network=PUMPED)
    (reason,) = explain_infeasible(problem, mainsize.check(problem))
    assert "junction A " in reason
    assert 'junctions = "demand"' in reason
    assert mainsize.check(load(tmp_path, 'junctions = "demand"', network=PUMPED)).feasible


def test_the_setting_is_named_where_only_the_hydraulics_show_the_cause(tmp_path):
    problem = load(tmp_path, network=NETWORK.replace("007 11", "007 39.9"))
    assert problem.warnings == ()
    (reason,) = explain_infeasible(problem, mainsize.check(problem))
    assert "only where there is no demand, at junction 007" in reason
    assert 'junctions = "demand"' in reason
