"""What the engineer will see on running the file in stock EPANET."""

import pytest

import mainsize
from mainsize.epanet.stock import run_stock
from tests.epanet.stock import steps
from tests.samples import NETWORK, load, with_lines

AT_FIRST = '[[loading]]\nname = "night"'


def rehearsal(folder, lines, body=AT_FIRST):
    verdict = mainsize.check(load(folder, body, network=with_lines(lines)))
    return verdict.feasible, [note for note in verdict.notes if note.kind == "rehearsal"]


def test_a_file_that_runs_cleanly_gets_no_note(tmp_path):
    assert rehearsal(tmp_path, "[TIMES]\nDURATION 24") == (True, [])


def test_a_low_pressure_at_an_hour_that_no_loading_covers_is_told(tmp_path):
    lines = "[PATTERNS]\n1 1 1 8\n[TIMES]\nDURATION 2"
    pressure = steps(with_lines(lines).encode())[-1].pressure["C"]
    feasible, (note,) = rehearsal(tmp_path, lines)
    assert feasible
    assert 0 < pressure < 20
    assert f"C ({pressure:.1f} m at 2:00)" in note


def test_a_warning_is_told_once_with_its_first_time(tmp_path):
    feasible, notes = rehearsal(tmp_path, "[PATTERNS]\n1 1 30 30\n[TIMES]\nDURATION 2")
    assert feasible
    assert notes[0].endswith("in EPANET, it warns: Negative pressures at 1:00:00 hrs")


def test_low_pressures_are_not_told_again_of_a_design_that_fails(tmp_path):
    assert rehearsal(tmp_path, "[PATTERNS]\n1 30 40\n[TIMES]\nDURATION 1") == (False, [])


def test_the_version_that_refuses_the_file_is_named(tmp_path):
    _, (note,) = rehearsal(tmp_path, "[LEAKAGE]\n1 2 0")
    assert "in EPANET 2.2, it fails: Error 2" in note


def test_a_long_run_is_cut_short_and_says_so(tmp_path):
    _, (note,) = rehearsal(tmp_path, "[TIMES]\nDURATION 8760")
    assert note.endswith("only the first 168 of its 8,760 hours were tried")


@pytest.mark.parametrize(
    "lines",
    [
        "[OPTIONS]\nHYDRAULICS SAVE {file}",
        "[OPTIONS]\n hydr use {file}",
        '[OPTIONS]\n"HYDRAULICS" SAVE {file}',
        "[REPORT]\nFILE {file}",
        "[options]\n" + " " * 1023 + "HYDRAULICS SAVE {file}",
    ],
    ids=["save", "use", "quoted", "report", "long line"],
)
def test_no_line_that_names_a_file_is_honoured(tmp_path, lines):
    named = with_lines(lines.format(file=tmp_path / "named"))
    assert run_stock(named.encode(), 3600, 10) == run_stock(NETWORK.encode(), 3600, 10)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("quality", ["NONE", "AGE", "TRACE R", "CHEMICAL", "Chlorine mg/L"])
def test_a_water_quality_option_changes_nothing(tmp_path, quality):
    lines = "[PATTERNS]\n1 1 1 8\n[TIMES]\nDURATION 2"
    feasible, notes = rehearsal(tmp_path, f"{lines}\n[OPTIONS]\nQUALITY {quality}")
    assert len(notes) == 1
    assert (feasible, notes) == rehearsal(tmp_path, lines)
