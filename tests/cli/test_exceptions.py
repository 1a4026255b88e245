"""The table of exceptions, adopted as the result says."""

import shutil

import pytest

from mainsize import load_problem
from tests.commands import edit, mainsize, rows_in
from tests.report.utility import write_problem

IDS = ("=1+1", "-5", "+x", "@A1", "'q", '="a"', '=a"&b&"', "007", "7", "1,5", "a|b", "node", "n/a", "é")


def hill(ids, options):
    """Each junction is 40 above the datum, and the reservoir 50."""
    junctions = "".join(f"{name} 40 0.1\n" for name in ids)
    pipes = "".join(f"p{index} R {name} 10 100 130\n" for index, name in enumerate(("low", *ids)))
    return f"[JUNCTIONS]\nlow 0 0.1\n{junctions}[RESERVOIRS]\nR 50\n[PIPES]\n{pipes}[OPTIONS]\n{options}\n"


@pytest.mark.parametrize(
    ("ids", "options"),
    [
        (IDS, "UNITS LPS"),
        (("#", "J"), "UNITS LPS\nSPECIFIC GRAVITY 0.9"),
        (("J",), "UNITS GPM\nSPECIFIC GRAVITY 1.1"),
    ],
)
def test_adopting_the_exceptions_makes_the_problem_feasible_and_keeps_its_own_rows(
    tmp_path, out, ids, options
):
    problem = write_problem(tmp_path / "in", hill(ids, options), 'nodes = "own.csv"\n')
    own = "node,min_pressure,max_head,min_head\nlow,1.23456789 bar,123.4560,-2.5\n"
    (problem.parent / "own.csv").write_text(own)
    before = load_problem(problem).loadings[0].limits
    brief = ("--max-evaluations", 200, "--workers", 1)
    assert mainsize("optimize", problem, "--out", out, *brief).status == 1
    assert not any(row["node"].startswith(tuple("=+-@")) for row in rows_in(out / "exceptions.csv"))

    edit(problem, "own.csv", "../out/exceptions.csv")
    assert "exceptions.csv is an input" in mainsize("optimize", problem, "--out", out, *brief).err

    shutil.copy(out / "exceptions.csv", problem.parent)
    edit(problem, "../out/", "")
    after = load_problem(problem).loadings[0].limits
    for limit in ("min_pressure", "max_head", "min_head"):
        assert getattr(after, limit)[0] == getattr(before, limit)[0]
    assert mainsize("optimize", problem, "--out", out, *brief).status == 0
    assert not (out / "exceptions.csv").exists()
