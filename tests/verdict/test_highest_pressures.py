"""Ratings and maximum pressures, at rest and at the quietest hour."""

import pytest

import mainsize
from tests.commands import mainsize as command
from tests.commands import rows_in
from tests.samples import load, verdict_on, write_problem

RATED = "diameter,cost,rating (m)\n150,20,1000\n"
ZONES = """[JUNCTIONS]
S 0 0
LOW 5 4
MID 10 0
HIGH 40 4
BELOW 2 1
[RESERVOIRS]
R 20
[PIPES]
1 R S 100 150 120
2 LOW MID 100 150 120
[PUMPS]
U S LOW HEAD main
BOOST MID HIGH HEAD boost
[VALVES]
V HIGH BELOW 150 PRV 25
[CURVES]
main 0 50
main 10 45
main 20 30
boost 5 30
[OPTIONS]
UNITS LPS
"""


def at_rest(folder, lines=""):
    problem = load(folder, network=ZONES + lines, catalog=RATED)
    return dict(zip(problem.network.node_ids, problem.rest.heads.head.round(2).tolist(), strict=True))


def test_shutoff_heads_add_up_in_series_and_a_valve_holds_its_own(tmp_path):
    assert at_rest(tmp_path) == {"S": 20, "LOW": 70, "MID": 70, "HIGH": 110, "BELOW": 27, "R": 20}


@pytest.mark.parametrize(
    ("lines", "junction", "head"),
    [
        ("[STATUS]\nBOOST CLOSED\n[CONTROLS]\nLINK BOOST 1.1 AT TIME 9", "HIGH", 70 + 40 * 1.21),
        ("[CONTROLS]\nLINK V OPEN AT TIME 9", "BELOW", 110),
        ("[CONTROLS]\nLINK V 45 AT TIME 9", "BELOW", 47),
        ("[PIPES]\nBYPASS MID HIGH 1 150 120 0 CLOSED\n[CONTROLS]\nLINK BYPASS OPEN AT TIME 9", "HIGH", 110),
        ("[TANKS]\nT 120 1 0 5 10 0\n[PIPES]\n3 T HIGH 100 150 120", "HIGH", 125),
    ],
    ids=["a faster pump", "a valve held open", "a later setting", "a bypass", "a full tank"],
)
def test_whatever_a_control_may_do_counts_at_rest(tmp_path, lines, junction, head):
    assert at_rest(tmp_path, lines)[junction] == pytest.approx(head, abs=0.01)


def test_a_pump_that_never_runs_adds_nothing(tmp_path):
    spare = "[PUMPS]\nSPARE S LOW HEAD big\n[CURVES]\nbig 10 90\n[STATUS]\nSPARE CLOSED\n"
    assert at_rest(tmp_path, spare)["LOW"] == 70


def test_the_surge_is_added_to_the_pressure_that_a_rating_must_withstand(tmp_path):
    catalog = "diameter,cost,rating (m)\n150,20,70\n150,30,90\n"
    costs = [
        verdict_on(
            load(tmp_path, network=ZONES, catalog=catalog, limits=f"[limits]\nmin_pressure = 10\n{surge}")
        ).cost
        for surge in ("", "surge = 5", "surge = '0.6 bar'")
    ]
    # At rest, pipe 1 has 20 m and pipe 2 has 65 m.
    assert costs == [4000, 4000, 5000]


def test_a_maximum_holds_at_a_pumps_shutoff_head_and_its_exceptions_go_under_limits(tmp_path):
    limits = "[limits]\nmin_pressure = 10\nmax_pressure = 68\n"
    path = write_problem(tmp_path, '[[loading]]\nname = "day"', network=ZONES, limits=limits)
    outcome = command("optimize", path, "--out", tmp_path / "out", "--max-evaluations", 300)
    assert outcome.status == 1
    assert "junction HIGH has 70 m against 68, 2 m over (at rest)" in outcome.out
    assert [row["node"] for row in rows_in(tmp_path / "out/exceptions-0.csv")] == ["HIGH"]
    path.write_text(path.read_text().replace("[limits]", '[limits]\nnodes = "out/exceptions-0.csv"'))
    assert mainsize.check(mainsize.load_problem(path), tmp_path / "out/design.inp").feasible


def test_a_maximum_of_one_loading_holds_in_that_loading_alone(tmp_path):
    problem = load(
        tmp_path, "[[loading]]\nmax_pressure = 68", network=ZONES, limits="[limits]\nmin_pressure = 10"
    )
    assert verdict_on(problem).feasible


def test_a_design_leaves_out_the_pipe_that_would_carry_a_shutoff_head_too_far(tmp_path):
    network = ZONES + "[JUNCTIONS]\nX 0 1\n[PIPES]\nSHORT LOW X 10 150 120\nLONG R X 900 150 120\n"
    limits = '[limits]\nmin_pressure = 10\nnodes = "nodes.csv"'
    files = {"nodes.csv": "node,max_pressure\nX,68\n"}
    problem = load(
        tmp_path, network=network, catalog="diameter,cost\n0,0\n150,20", limits=limits, files=files
    )
    result = mainsize.optimize(problem, max_evaluations=500, workers=1)
    assert (result.feasible, result.diameters["SHORT"], result.diameters["LONG"]) == (True, 0, 150)


@pytest.mark.parametrize(
    ("limit", "told"),
    [("max_velocity = 0.7", "velocity rises above"), ("max_gradient = 4", "gradient rises above"),
     ("min_velocity = 0.2", "velocity falls below")],
)  # fmt: skip
def test_the_rehearsal_looks_at_the_limits_of_pipes(tmp_path, limit, told):
    network = ZONES + "[PATTERNS]\n1 1 0.3 1.6\n[TIMES]\nDURATION 2\n"
    limits = f"[limits]\nmin_pressure = 5\n{limit}"
    verdict = mainsize.check(load(tmp_path, "[[loading]]", network=network, limits=limits))
    assert verdict.feasible
    assert [note for note in verdict.notes if note.kind == "rehearsal" and told in note]
