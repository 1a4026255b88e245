"""Mainsize on Windows' own Python: `make test-windows`. The file's name keeps it out of `make test`."""

import _winapi
import json
import locale
import math
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

from tests.commands import QUICK, contents, example, mainsize, result_in

EXAMPLES = {"two-reservoir": 3_000, "pumped-town": 600}
"""With the budget of each."""
PROGRAM = (sys.executable, "-m", "mainsize")
_SHARE_READING = 1
_TICK_SECONDS = 1 / 64


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A user's folder, with spaces, accents and letters that the code page lacks. It is TEMP too."""
    home = tmp_path / "Zoë Dvořák" / "réseau d'été Ж"
    home.mkdir(parents=True)
    for variable in ("TMP", "TEMP", "APPDATA"):
        monkeypatch.setenv(variable, str(home))
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    return home


@pytest.fixture
def problem(home):
    return example("two-reservoir", home / "deux réservoirs")


@contextmanager
def in_a_spreadsheet(path):
    """As Excel holds a file: others may read it, and no more."""
    access = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
    handle = _winapi.CreateFile(str(path), access, _SHARE_READING, 0, _winapi.OPEN_EXISTING, 0, 0)
    try:
        yield
    finally:
        _winapi.CloseHandle(handle)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_sized_and_its_design_checked(home, name):
    problem, out = example(name, home / "problème"), home / "résultat final"
    sized = mainsize("optimize", problem, "--out", out, "--max-evaluations", EXAMPLES[name])
    assert sized.status == 0, sized.err
    checked = mainsize("check", problem, "--design", out / "design.inp", "--json")
    assert checked.status == 0, checked.err
    assert json.loads(checked.out)["cost"] == pytest.approx(result_in(out)["cost"])
    assert name != "two-reservoir" or result_in(out)["cost"] == 239_034.4
    assert b"\r\r" not in (out / "pipes.csv").read_bytes()


def test_a_file_that_a_spreadsheet_holds_loses_neither_result(home, problem, monkeypatch):
    out = home / "design"
    command = ("optimize", problem, "--out", out, *QUICK)
    assert mainsize(*command).status == 0
    earlier = contents(out)
    with in_a_spreadsheet(out / "design.xlsx"):
        refused = mainsize(*command, "--seed", 2)
        # As if it had been opened while the search ran.
        monkeypatch.setattr("mainsize.cli.running.check_destination", lambda *_, **__: None)
        rescued = mainsize(*command, "--seed", 2)
    assert (refused.status, rescued.status) == (2, 3)
    assert "design.xlsx is open in another program" in refused.err
    assert contents(out) == earlier
    assert result_in(Path(re.search("The result is in (.+) instead", rescued.err)[1]))["seed"] == 2
    assert mainsize(*command, "--seed", 2).status == 0


def test_output_in_a_legacy_code_page_spells_out_what_it_lacks(home, problem):
    assert locale.getencoding() == "cp1252"
    command = [*PROGRAM, "optimize", problem, "--out", home / "design", *map(str, QUICK)]
    done = subprocess.run(command, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "réseau d'été \\u0416" in done.stdout.decode("cp1252")


@pytest.mark.parametrize("method", ["hybrid", "multistage"])
def test_the_accounts_hold_when_every_clock_is_coarse(home, problem, monkeypatch, method):
    for name in ("monotonic", "process_time", "thread_time"):
        clock = getattr(time, name)
        monkeypatch.setattr(time, name, lambda clock=clock: clock() // _TICK_SECONDS * _TICK_SECONDS)
    done = mainsize(
        "optimize", problem, "--out", home / "design", "--method", method, "--max-evaluations", 3000
    )
    assert done.status == 0, done.err
    assert 0 < result_in(home / "design")["equivalent_evaluations"] < math.inf


def test_the_page_sizes_both_examples(home):
    command = [*PROGRAM, "ui", "--listen", "127.0.0.1:0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as ui:
        try:
            address = ui.stdout.readline().split()[-1]
            with httpx.Client(base_url=address, trust_env=False, timeout=120) as web:
                assert "<title>Mainsize" in web.get("/").text
                for name, budget in EXAMPLES.items():
                    assert size_on_the_page(web, example(name, home / name).parent, budget)["feasible"]
        finally:
            ui.kill()


def size_on_the_page(web, folder, budget):
    files = [("files", file) for file in contents(folder).items()]
    submitted = web.post("/api/v1/jobs", files=files, data={"max_evaluations": budget}).raise_for_status()
    job, deadline = f"/api/v1/jobs/{submitted.json()['id']}", time.monotonic() + 600
    while (status := web.get(job).json())["state"] != "SUCCEEDED":
        assert status["state"] in ("QUEUED", "RUNNING") and time.monotonic() < deadline, status
        time.sleep(0.5)
    return web.get(f"{job}/files/result.json").json()
