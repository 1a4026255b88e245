import errno
import os
import re
import shutil
from pathlib import Path

import pytest

from mainsize.errors import InputError
from mainsize.report.destination import write_files
from tests.commands import QUICK, contents, edit, mainsize, result_in, rows_in


@pytest.fixture
def refused(monkeypatch, tmp_path):
    """Asserts that optimize refuses before it searches, and changes no file. Returns the message."""

    def run(*arguments):
        monkeypatch.setattr(
            "mainsize.methods.optimize.run_method", lambda *_, **__: pytest.fail("it searched")
        )
        before = contents(tmp_path)
        outcome = mainsize("optimize", *arguments)
        assert outcome.status == 2
        assert contents(tmp_path) == before
        return outcome.err

    return run


def test_a_second_run_replaces_the_first_and_keeps_other_files(problem, out):
    edit(problem, "currency =", 'crs = "EPSG:27700"\ncurrency =')
    mainsize("optimize", problem, "--out", out, *QUICK)
    assert (out / "pipes.geojson").exists()
    (out / "notes.txt").write_text("mine")
    edit(problem, 'crs = "EPSG:27700"', "")
    assert mainsize("optimize", problem, "--out", out, *QUICK, "--seed", 2).status == 0
    assert result_in(out)["seed"] == 2
    assert (out / "notes.txt").read_text() == "mine"
    assert {path.name for path in out.iterdir()} == {"notes.txt", *result_in(out)["files"]}
    assert not (out / "pipes.geojson").exists()


def test_the_result_may_go_beside_its_inputs(problem, monkeypatch):
    before = contents(problem.parent)
    monkeypatch.chdir(problem.parent)
    assert mainsize("optimize", "problem.toml", "--out", ".", *QUICK).status == 0
    assert before.items() < contents(problem.parent).items()


def test_a_catalogue_named_pipes_csv_is_not_overwritten(problem, refused):
    (problem.parent / "catalog.csv").rename(problem.parent / "pipes.csv")
    edit(problem, "catalog.csv", "pipes.csv")
    assert "pipes.csv is an input" in refused(problem, "--out", problem.parent)


def test_a_list_named_hydrants_csv_is_not_overwritten(problem, refused):
    (problem.parent / "hydrants.csv").write_text("node\n1\n")
    assert mainsize("optimize", problem, "--out", problem.parent, *QUICK).status == 0
    fire = '\n[[loading]]\nname = "fire"\nfire_flow = 5\nhydrants = "hydrants.csv"\n'
    problem.write_text(problem.read_text() + fire)
    assert "hydrants.csv is an input" in refused(problem, "--out", problem.parent)


def test_an_earlier_design_is_not_overwritten_when_it_is_the_input(problem, out, tmp_path, refused):
    mainsize("optimize", problem, "--out", out, *QUICK)
    edit(problem, '"network.inp"', '"../out/design.inp"')
    (tmp_path / "link").symlink_to(out)
    assert "design.inp is an input" in refused(problem, "--out", tmp_path / "link")


@pytest.mark.parametrize(
    "name", ["report.html", "result.json", "design.xlsx", "works.csv", "exceptions.csv", "exceptions-2.csv"]
)
def test_a_file_that_no_result_wrote_is_not_overwritten(problem, out, refused, name):
    out.mkdir()
    (out / name).write_text("[]")
    assert f"{name} is not from an earlier result" in refused(problem, "--out", out)


@pytest.mark.parametrize("place", ["in/catalog.csv", "in/catalog.csv/below", "x" * 300, "x" * 300 + "/below"])
def test_a_folder_that_cannot_be_made_is_refused(problem, tmp_path, refused, place):
    assert "cannot write to" in refused(problem, "--out", tmp_path / place)


def test_a_full_disk_leaves_the_earlier_result_whole(problem, out, tmp_path, monkeypatch):
    mainsize("optimize", problem, "--out", out, *QUICK)
    before, writes = contents(tmp_path), []

    def fill_up(_):
        writes.append(1)
        if len(writes) % 2 == 0:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_up)
    for folder in (out, tmp_path / "new"):
        with pytest.raises(OSError, match="No space"):
            write_files({"design.inp": b"new", "result.json": b"{}"}, folder)
    assert contents(tmp_path) == before
    assert {path.name for path in tmp_path.iterdir()} == {"in", "out"}


def test_a_result_is_rescued_if_its_folder_is_taken_during_the_search(problem, out, monkeypatch):
    monkeypatch.setattr("mainsize.cli.running.check_destination", lambda *_, **__: out.write_text("taken"))
    outcome = mainsize("optimize", problem, "--out", out, *QUICK)
    rescue = Path(re.search(r"The result is in (\S+) instead", outcome.err)[1])
    assert outcome.status == 3
    assert result_in(rescue)["feasible"]
    assert out.read_text() == "taken"
    shutil.rmtree(rescue)


@pytest.mark.usefixtures("omissions")
def test_the_design_is_rescued_if_no_record_can_be_made_of_it(problem, out, monkeypatch):
    monkeypatch.setattr("mainsize.report.folder.to_json", lambda *_: 1 / 0)
    outcome = mainsize("optimize", problem, "--out", out, *QUICK)
    rescue = Path(re.search(r"The design alone is in (\S+)", outcome.err)[1])
    assert outcome.status == 3
    assert mainsize("check", problem, "--design", rescue / "design.inp").status == 0
    shutil.rmtree(rescue)


def test_a_name_from_a_server_cannot_leave_the_folder(out):
    with pytest.raises(InputError, match="not the name of a file"):
        write_files({"../design.inp": b""}, out)


def test_ids_stay_text_in_csv_and_on_the_terminal(problem, out):
    network = problem.parent / "network.inp"
    edit(network, "R1", "=1+1")
    edit(network, "R2", "<b>[/]\N{RIGHT-TO-LEFT OVERRIDE}é")
    edit(network, " 4   2  ", " @A1 2  ")
    assert mainsize("optimize", problem, "--out", out, *QUICK).status == 0
    pipes = rows_in(out / "pipes.csv")
    assert (pipes[0]["from"], pipes[0]["subnetwork"], pipes[3]["pipe"]) == ("'=1+1", "'=1+1", "'@A1")
    assert rows_in(out / "nodes.csv")[0]["subnetwork"] == "'=1+1"
    assert min(float(row["flow (L/s)"]) for row in pipes) < 0
    assert "@A1" in result_in(out)["diameters"]
    assert "<b>[/]\\u202eé" in mainsize("partition", problem).out
