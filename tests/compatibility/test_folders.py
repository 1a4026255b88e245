"""The problem, result and study folders of the release."""

import json

import pytest

from mainsize import check, load_problem
from mainsize.report.record import read_record, to_json
from tests.commands import contents, mainsize, result_in, rows_in
from tests.compatibility.differences import losses
from tests.compatibility.samples import OPTIMIZE, RELEASED, STUDY

RESULTS = sorted(str(path.parent.relative_to(RELEASED)) for path in RELEASED.rglob("result.json"))


@pytest.mark.parametrize("folder", RESULTS)
def test_a_result_is_read_with_nothing_lost(folder):
    stored = (RELEASED / folder / "result.json").read_bytes()
    assert losses(json.loads(stored), json.loads(to_json(read_record(stored)))) == []


def test_a_problem_file_keeps_its_digest_and_its_design_keeps_its_verdict():
    stored, problem = result_in(RELEASED / "result"), load_problem(RELEASED / OPTIMIZE[1])
    assert problem.digest == stored["inputs"]["problem_sha256"]
    verdict = check(problem, RELEASED / "result" / "design.inp")
    assert (verdict.feasible, verdict.cost) == (True, pytest.approx(stored["cost"]))


def test_a_run_replaces_a_result_and_keeps_its_files_fields_and_columns(copy):
    outcome = mainsize(*OPTIMIZE)
    assert outcome.status == 0, outcome.err
    then, now = RELEASED / "result", copy / "result"
    assert contents(then).keys() <= contents(now).keys()
    assert result_in(then).keys() <= result_in(now).keys()
    for table in ("pipes.csv", "nodes.csv"):
        assert rows_in(then / table)[0].keys() <= rows_in(now / table)[0].keys()


def test_a_study_is_tabulated_again_from_its_stored_runs(copy):
    tables = ("summary.csv", "stages.csv", "runs.csv")
    for table in tables:
        (copy / "study" / table).unlink()
    outcome = mainsize(*STUDY)
    assert outcome.status == 0, outcome.err
    assert contents(copy / "study" / "runs") == contents(RELEASED / "study" / "runs")
    for table in tables:
        assert losses(rows_in(RELEASED / "study" / table), rows_in(copy / "study" / table), table) == []
