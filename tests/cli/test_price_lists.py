"""Assumptions and linings: in the terminal and the output folder."""

import shutil

from tests.commands import edit, mainsize, result_in, rows_in
from tests.known_cases import CASES

BRIEF = ("--method", "sde", "--max-evaluations", 300, "--workers", 1)


def test_an_assumption_is_in_the_first_line_and_is_printed_once(out):
    outcome = mainsize("optimize", CASES / "old-roughness/problem.toml", "--out", out, *BRIEF)
    assert "but with 1 warning" in outcome.out.splitlines()[0]
    assert (outcome.out + outcome.err).count("new pipe takes the roughness") == 1
    assert "Feasible, with a warning" in (out / "report.html").read_text(encoding="utf-8")
    assert result_in(out)["note_kinds"].count("assumption") == 1


def test_the_works_show_the_bore_that_a_lining_leaves(tmp_path, out):
    problem = shutil.copytree(CASES / "liner-thickness", tmp_path / "case") / "problem.toml"
    edit(problem, "min_pressure = 20", "min_pressure = 15")
    mainsize("optimize", problem, "--out", out, *BRIEF)
    (row,) = rows_in(out / "works.csv")
    assert (row["work"], row["existing diameter (mm)"], row["new diameter (mm)"]) == (
        "relined",
        "150.0",
        "138.0",
    )
    assert ">138.0<" in (out / "report.html").read_text(encoding="utf-8")
