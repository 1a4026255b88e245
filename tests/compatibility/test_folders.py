"""The problem, result and study folders of the releases."""

import json

import pytest

from mainsize import check, load_problem
from mainsize.release import release_name
from mainsize.report.record import read_record, to_json
from tests.commands import contents, mainsize, result_in, rows_in
from tests.compatibility.differences import losses
from tests.compatibility.samples import OPTIMIZE, RELEASED, STUDY

RESULTS = sorted(str(path.parent.relative_to(RELEASED)) for path in RELEASED.rglob("result.json"))
TABLES = ("summary.csv", "stages.csv", "runs.csv")


@pytest.mark.parametrize("folder", RESULTS)
def test_a_result_is_read_with_nothing_lost(folder):
    stored = (RELEASED / folder / "result.json").read_bytes()
    assert losses(json.loads(stored), json.loads(to_json(read_record(stored)))) == []


def test_a_problem_file_keeps_its_digest_and_its_design_keeps_its_verdict(released):
    stored, problem = result_in(released / "result"), load_problem(released / OPTIMIZE[1])
    assert problem.digest == stored["inputs"]["problem_sha256"]
    verdict = check(problem, released / "result" / "design.inp")
    assert (verdict.feasible, verdict.cost) == (True, pytest.approx(stored["cost"]))


def test_a_run_replaces_a_result_and_keeps_its_files_fields_and_columns(released, copy):
    outcome = mainsize(*OPTIMIZE)
    assert outcome.status == 0, outcome.err
    then, now = released / "result", copy / "result"
    assert contents(then).keys() <= contents(now).keys()
    assert result_in(then).keys() <= result_in(now).keys()
    for table in ("pipes.csv", "nodes.csv"):
        assert rows_in(then / table)[0].keys() <= rows_in(now / table)[0].keys()


def test_a_study_makes_its_runs_again_and_keeps_the_earlier_runs_and_tables(released, copy):
    then, now = released / "study", copy / "study"
    earlier = read_record(next(then.rglob("result.json")).read_bytes()).release
    outcome = mainsize(*STUDY)
    assert outcome.status == 0, outcome.err
    assert f"note: release {earlier} made the study" in outcome.err

    earlier_runs = {name: data for name, data in contents(then / "runs").items() if name != "study.json"}
    assert earlier_runs.items() <= contents(now / "runs").items()
    kept = contents(now / "runs" / f"tables-of-{earlier}")
    assert kept == {name: (then / name).read_bytes() for name in (*TABLES, "study.html")}
    assert f"runs/tables-of-{earlier}" in (now / "study.html").read_text(encoding="utf-8")

    records = [(now / row["folder"] / "result.json").read_bytes() for row in rows_in(now / "runs.csv")]
    assert [read_record(record).release for record in records] == [release_name()] * 4
    for table in TABLES:
        assert rows_in(then / table)[0].keys() <= rows_in(now / table)[0].keys()

    before = contents(now / "runs")
    assert "note:" not in mainsize(*STUDY).err
    assert contents(now / "runs") == before
