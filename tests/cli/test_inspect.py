import os
import subprocess
import sys

import pytest

from tests.commands import contents, edit, mainsize, strict_json
from tests.wntr_verdict import wntr_verdict


def test_partition_prints_the_papers_cut_set_as_json_alone(problem):
    outcome = mainsize("partition", problem, "--json")
    partition = strict_json(outcome.out)
    assert outcome.status == 0
    assert partition["cut_set"] == ["2", "3"]
    assert partition["subnetworks"][1] == {
        "source": "R2",
        "junctions": ["2", "3", "4"],
        "pipes": ["4", "5", "6"],
        "reason": "",
    }


def test_partition_takes_a_cut_set(problem):
    assert "Cut-set: 2, 5" in mainsize("partition", problem, "--cut-set", "2,5").out


@pytest.mark.parametrize(("diameter", "status"), [("1000", 0), ("200", 1)])
def test_check_agrees_with_wntr(problem, tmp_path, diameter, status):
    design = tmp_path / "sized.inp"
    design.write_text(
        (problem.parent / "network.inp").read_text().replace("1000      130", f"{diameter} 130")
    )
    outcome = mainsize("check", problem, "--design", design, "--json")
    ours, theirs = strict_json(outcome.out), wntr_verdict(problem, design)
    assert (outcome.status, ours["feasible"]) == (status, theirs.feasible)
    assert ours["cost"] == pytest.approx(theirs.cost)
    assert ours["tightest"][0]["element"] == theirs.junction
    assert ours["tightest"][0]["margin"] == pytest.approx(theirs.margin, abs=1e-3)


def test_check_fails_a_size_that_is_not_in_the_catalogue(problem):
    edit(problem.parent / "network.inp", "400     1000", "400     999")
    outcome = mainsize("check", problem)
    assert outcome.status == 1
    assert "NOT FEASIBLE" in outcome.out
    assert "999" in outcome.out


@pytest.mark.parametrize("command", ["check", "partition"])
def test_the_page_is_written_but_never_over_an_input(problem, tmp_path, command):
    page = tmp_path / "pages" / "look.html"
    outcome = mainsize(command, problem, "--json", "--report", page)
    assert strict_json(outcome.out)
    assert page.read_bytes().startswith(b"<!doctype html>")
    before = contents(tmp_path)
    assert mainsize(command, problem, "--report", problem.parent / "network.inp").status == 2
    assert contents(tmp_path) == before


def test_a_reader_that_leaves_does_not_change_the_exit_status(problem):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "mainsize", "check", problem]
    finished = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (finished.returncode, finished.stderr) == (0, b"")


@pytest.mark.parametrize("arguments", [["--help"], ["optimize", "--help"], ["--version"]])
def test_help_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "mainsize", *arguments]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in finished.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "scipy", "wntr", "networkx", "grpc", "sqlalchemy"}
    assert "mainsize" in finished.stdout
