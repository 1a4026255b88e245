"""design.inp means the same in stock EPANET 2.2 and 2.3, or a note says why not."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mainsize
from mainsize.epanet.file_notes import model_warnings
from mainsize.epanet.inp import split_inp
from mainsize.epanet.model import read_model
from mainsize.epanet.portable import make_portable
from mainsize.verdict.read_design import read_design
from mainsize.verdict.write_design import write_design
from tests.data import ROOT
from tests.epanet.stock import RefusalError, heads
from tests.samples import NETWORK, load, with_lines

CASES = ROOT / "tests/cases"
CLOCKED = "[CONTROLS]\nLINK 3 CLOSED AT CLOCKTIME 7 PM\n[TIMES]\nDURATION 2\nSTART CLOCKTIME "
RULE = "[TIMES]\nDURATION 2\n[RULES]\nRULE 1\nIF SYSTEM TIME >= 1\nTHEN PIPE 3 STATUS IS CLOSED\n"
PRV = "[VALVES]\nV A C 100 PRV 45.9\n[OPTIONS]\n"
EMITTER = "[EMITTERS]\nC 0.6\n[OPTIONS]\n"


def notes_on(data):
    return " ".join(model_warnings(read_model(split_inp(data, "town.inp"))))


def assert_all_read_alike(data, plain):
    """Both versions, given the mended file, and we, given the file, find what 2.2 finds for the plain one."""
    file = split_inp(data, "town.inp")
    mended, expected = make_portable(file).data, pytest.approx(heads(plain, "2.2"), abs=2e-3)
    assert heads(mended, "2.2") == expected
    assert heads(mended, "2.3") == expected
    assert heads(read_model(file).network.text, "2.3") == expected
    assert make_portable(split_inp(mended, "design.inp")).notes == []


@pytest.mark.parametrize(
    ("case", "cost", "note"),
    [
        ("local-clock", 85_500, ""),
        ("multiply-line", 105_500, "MULTIPLY"),
        ("curve-on-pump-line", 85_500, "read as its curve"),
        ("long-pattern-line", 118_000, "wraps the line"),
        ("mark-before-section", 180_000, "byte-order mark"),
    ],
)
def test_a_file_that_one_version_trips_over_gets_a_design_that_both_run(case, cost, note):
    problem = mainsize.load_problem(CASES / case / "problem.toml")
    result = mainsize.optimize(problem, method="sde", max_evaluations=2000, workers=1)
    assert (result.feasible, result.cost) == (True, cost)
    assert note in " ".join(problem.warnings)
    assert heads(result.design_inp, "2.2") == pytest.approx(heads(result.design_inp, "2.3"), abs=2e-3)


@pytest.mark.parametrize(
    ("lines", "plain"),
    [
        ("[DEMANDS]\nMULTIPLY 1.5 ; peak\nA 9", None),
        ("[DEMANDS]\nMULT 1.5\n[OPTIONS]\nDEMAND MULTIPLIER 2", None),
        ("[PUMPS]\nU R A 45 22\nV R B 60 45 22 25 35 40\n[CURVES]\npump-curve-1 1 1", None),
        ("[CURVES]\nspare 3 3\nspare 1 1", None),
        ("[PIPES]\n6 R C 99 99 0\n[OPTIONS]\nHEADLOSS D-W", None),
        ("[TAGS]\nNODE gone x\nstray", None),
        ("[PIPES]\n6 R C 99 99 99 0 Closed 1987", "[PIPES]\n6 R C 99 99 99 0 Closed"),
        ('[PIPES]\n"6" R C 99 99 99', "[PIPES]\n6 R C 99 99 99"),
        ("[PIPES]\n6 R C" + " " * 1100 + "99 99 99 ;" + "é" * 900, "[PIPES]\n6 R C 99 99 99"),
        ("[PIPES]\n\x0c\n\x1a\n;" + "x " * 2000, ""),
        ("[TITLE]\n" + "[x] ".join(["a"] * 600), ""),
        ("[VALVES]\nV A C 100 TCV", "[VALVES]\nV A C 100 TCV 0"),
        (CLOCKED + "6:00 ÖS", CLOCKED + "6 PM"),
        (CLOCKED + "6:00 p. m.", CLOCKED + "6 PM"),
        (CLOCKED + "6:00 ч", CLOCKED + "12 AM"),
        ("[LEAKAGE]\n1 0 0\n[OPTIONS]\nBACKFLOW ALLOWED YES", ""),
        ("[CONTROLS]\nLINK 3 CLOSED IF NODE C ABOVE 1 DISABLED", ""),
        (RULE + "DISABLED", "[TIMES]\nDURATION 2"),
        ("[COORDINATES]\ngone 1 1\nB 1,5 2\n[VERTICES]\ngone 1 1", ""),
    ],
    ids=lambda lines: lines and ascii(lines[:12] + lines[-12:]),
)
def test_a_line_that_a_version_refuses_or_misreads_is_restated(lines, plain):
    data = NETWORK.replace("[END]", f"{lines}\n[END]").encode()
    assert_all_read_alike(data, data if plain is None else with_lines(plain).encode())
    assert "design.inp" in notes_on(data)


@given(
    st.lists(st.integers(1, 200), min_size=1, max_size=120),
    st.sampled_from([2, 30]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_every_multiplier_counts_however_the_file_was_saved(percents, decimals, codec, end):
    words = [f"{percent / 100:.{decimals}f}" for percent in percents]
    head = f"[TIMES]\nDURATION {len(words)}\n[PATTERNS]\n1 "
    data = with_lines(head + " ".join(words) + " ; été").replace("\n", end).encode(codec)
    assert_all_read_alike(data, with_lines(head + "\n1 ".join(words)).encode())


def test_a_restated_line_keeps_its_comment_and_no_other_changes():
    data = (
        with_lines("[PUMPS]\n  U\tR  A  4.5 ; old\n[DEMANDS]\n MULTIPLY 2 ; peak")
        .replace("\n", "\r\n")
        .encode()
    )
    expected = data.replace(b"4.5", b"POWER 4.5").replace(
        b" MULTIPLY 2 ; peak", b"[OPTIONS]\r\n DEMAND MULTIPLIER 2 ; peak\r\n[DEMANDS]"
    )
    assert make_portable(split_inp(data, "town.inp")).data == expected


def test_a_fixed_pipe_that_leans_on_defaults_has_them_stated(tmp_path):
    problem = load(tmp_path, '[pipes]\nfixed = ["6"]', network=with_lines("[PIPES]\n6 R C"))
    written = write_design(problem, problem.existing)
    assert heads(written, "2.2") == pytest.approx(heads(problem.spec.network, "2.3"), abs=2e-3)
    assert read_design(problem, written, "design.inp").faults == ()


@pytest.mark.parametrize(
    ("lines", "note"),
    [
        ("[LEAKAGE]\n1 20 0", "2.2 refuses [LEAKAGE]"),
        ("[VALVES]\nV A C 100 PCV 50 1", "PCV (valve V)"),
        ("[OPTIONS]\nUNITS CMS", "UNITS CMS"),
        ("[OPTIONS]\nPRESSURE BAR", "PRESSURE BAR"),
        ("[OPTIONS]\nPRESSURE FEET", "PRESSURE FEET"),
        (EMITTER + "BACKFLOW ALLOWED NO", "BACKFLOW ALLOWED"),
        (EMITTER + "PRESSURE KPA", "emitter's coefficient"),
        (EMITTER + "SPECIFIC GRAVITY 1.2", "specific gravity"),
        (PRV + "SPECIFIC GRAVITY 1.2", "specific gravity"),
        (PRV + "PRESSURE PSI", "to be in m, and 2.3 in psi"),
        ("[PUMPS]\nU R A POWER 4", "every 2.3 release so far"),
        ("[PUMPS]\nU R A HEAD C POWER 4\n[CURVES]\nC 22 45", "2.2 goes by the POWER"),
    ],
)
def test_where_the_versions_cannot_agree_a_note_says_so(lines, note):
    data = with_lines(lines).encode()
    assert note in notes_on(data)
    with pytest.raises((RefusalError, AssertionError)):
        assert heads(data, "2.2") == pytest.approx(heads(data, "2.3"), abs=2e-3)


def test_an_emitter_under_kilopascals_gets_a_note():
    assert "2.2 and 2.3 differ" in " ".join(
        mainsize.load_problem(CASES / "kpa-emitter/problem.toml").warnings
    )
