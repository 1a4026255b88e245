"""Whatever fails after the search, the verified design is written, with a warning."""

import pytest

from mainsize.epanet import stock
from tests.commands import mainsize, result_in
from tests.samples import write_problem

LOADINGS = """
[[loading]]
name = "day"
duration = "2 h"

[[loading]]
name = "fire"
hydrants = ["B"]
fire_flow = 10
"""
BRIEF = ("--max-evaluations", 200, "--workers", 1)


def fail(*_, **__):
    raise ZeroDivisionError("a path on the server")


def omitted(folder):
    record = result_in(folder)
    kinds = zip(record["notes"], record["note_kinds"], strict=True)
    return [note for note, kind in kinds if kind == "omission"]


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return write_problem(tmp_path_factory.mktemp("in"), LOADINGS)


@pytest.fixture(scope="module")
def whole(problem, tmp_path_factory):
    """The folder of a run in which nothing fails."""
    folder = tmp_path_factory.mktemp("whole") / "out"
    assert mainsize("optimize", problem, "--out", folder, *BRIEF).status == 0
    assert omitted(folder) == []
    return folder


@pytest.mark.usefixtures("omissions")
@pytest.mark.parametrize(
    ("step", "told", "lost"),
    [
        ("verdict.verify.rehearse", "not run as it stands", set()),
        ("verdict.verify.explain_infeasible", "reasons why", set()),
        ("verdict.verify.AvailableFlows.multiple", "available flows", set()),
        ("verdict.verify.energy_as_it_stands", "energy of the model", set()),
        ("report.folder.render_workbook", "design.xlsx", {"design.xlsx"}),
        ("report.folder.render_result", "report.html", {"report.html"}),
        ("report.folder.render_csv", "CSV", {"pipes.csv", "nodes.csv", "works.csv", "hydrants.csv"}),
        ("report.record.list_hydrants", "result.json does not list", set()),
    ],
)
def test_a_step_that_fails_is_left_out_and_named(problem, whole, tmp_path, monkeypatch, step, told, lost):
    monkeypatch.setattr(f"mainsize.{step}", fail)
    outcome = mainsize("optimize", problem, "--out", tmp_path, *BRIEF)
    (note,) = omitted(tmp_path)
    assert outcome.status == 0
    assert (tmp_path / "design.inp").read_bytes() == (whole / "design.inp").read_bytes()
    assert told in note
    assert note.endswith("(ZeroDivisionError)")
    assert "verified by EPANET, but with 1 warning" in outcome.out
    assert f"Warning: {note}" in outcome.out
    assert {path.name for path in tmp_path.iterdir()} == set(result_in(whole)["files"]) - lost
    assert set(result_in(tmp_path)["files"]) == set(result_in(whole)["files"]) - lost


@pytest.mark.usefixtures("omissions")
def test_the_report_warns_of_a_file_that_is_made_after_it(problem, tmp_path, monkeypatch):
    monkeypatch.setattr("mainsize.report.folder.render_geojson", fail)
    assert mainsize("optimize", problem, "--out", tmp_path, *BRIEF).status == 0
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Feasible, with a warning" in report
    assert "the map layers could not be made" in report


@pytest.mark.usefixtures("omissions")
def test_a_front_that_cannot_be_listed_still_gives_its_cheapest_design(problem, whole, tmp_path, monkeypatch):
    monkeypatch.setattr("mainsize.methods.finalists._list_points", fail)
    assert mainsize("front", problem, "--out", tmp_path, "--max-evaluations", 2000).status == 0
    assert "the points of the front are not listed" in omitted(tmp_path)[0]
    assert result_in(tmp_path)["cost"] == result_in(whole)["cost"]


@pytest.mark.usefixtures("omissions")
def test_the_closest_design_is_written_if_its_exceptions_cannot_be_found(tmp_path, monkeypatch):
    monkeypatch.setattr("mainsize.methods.least_cost.find_exceptions", fail)
    problem = write_problem(tmp_path, limits="[limits]\nmin_pressure = 47")
    assert mainsize("optimize", problem, "--out", tmp_path / "out", "--method", "sde", *BRIEF).status == 1
    assert "no design can serve were not found" in omitted(tmp_path / "out")[0]


def test_a_verdict_says_so_if_epanet_2_2_is_not_installed(problem, monkeypatch):
    only_ours = {"2.3": stock._libraries()["2.3"]}
    monkeypatch.setattr(stock, "_libraries", lambda: only_ours)
    assert "Warning: the file was not run in EPANET 2.2" in mainsize("check", problem).out
