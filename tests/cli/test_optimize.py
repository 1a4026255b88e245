import hashlib
import re
import shlex
import signal
import subprocess
import sys

import pytest

from mainsize.report.flags import flags_of
from mainsize.report.record import read_record
from tests.commands import QUICK, edit, example, mainsize, result_in, rows_in
from tests.data import BENCHMARKS, benchmark, independent_verdict
from tests.wntr_verdict import wntr_verdict


@pytest.mark.parametrize("name", BENCHMARKS)
def test_the_independent_checker_accepts_each_benchmark_whatever_the_workers(name, tmp_path):
    folders = [tmp_path / "one", tmp_path / "two"]
    for workers, folder in enumerate(folders, 1):
        options = ["--max-evaluations", 2000, "--seed", 3, "--workers", workers]
        outcome = mainsize("optimize", benchmark(name), "--out", folder, *options)
        assert outcome.status == 0, outcome.out + outcome.err
    one, two = map(result_in, folders)
    verdict = independent_verdict(benchmark(name), folders[0] / "design.inp")
    assert verdict["feasible"], verdict
    assert one["cost"] == pytest.approx(verdict["cost"], abs=0.02)
    assert (folders[0] / "design.inp").read_bytes() == (folders[1] / "design.inp").read_bytes()
    assert one["candidates"] == two["candidates"] <= 2000


@pytest.mark.parametrize("method", ["multistage", "sde"])
def test_one_seed_gives_one_design_for_one_and_two_workers(method, tmp_path):
    problem, results = example("town", tmp_path / "town", "--pipes", 120), []
    for seed, workers in ((1, 1), (1, 2), (2, 2)):
        options = ["--method", method, "--max-evaluations", 10_000, "--seed", seed, "--workers", workers]
        mainsize("optimize", problem, "--out", tmp_path, *options)
        results.append([(stage["cost"], stage["evaluations"]) for stage in result_in(tmp_path)["stages"]])
    assert results[0] == results[1] != results[2]


def test_the_result_has_the_papers_answer_and_what_it_takes_to_repeat_it(problem, out):
    outcome = mainsize("optimize", problem, "--out", out, "--method", "multistage")
    result = result_in(out)
    assert outcome.status == 0
    assert "239,034.40 USD" in outcome.out
    assert sorted(path.name for path in out.iterdir()) == result["files"]
    assert {"design.inp", "pipes.csv", "nodes.csv", "report.html", "design.xlsx"} < set(result["files"])
    assert (result["format_version"], result["method"], result["seed"]) == (1, "multistage", 1)
    assert (result["feasible"], result["cost"]) == (True, 239_034.4)
    assert result["partition"]["cut_set"] == ["2", "3"]
    assert result["partition"]["subnetworks"][0] == {
        "source": "R1",
        "junctions": ["1"],
        "pipes": ["1"],
        "reason": "",
    }
    assert list(result["first_stage"]["diameters"].values()) == [250, 150, 150, 450, 300, 500]
    for count in ("candidates", "evaluations", "equivalent_evaluations"):
        assert result[count] == pytest.approx(sum(stage[count] for stage in result["stages"]))
    network = (problem.parent / "network.inp").read_bytes()
    assert result["inputs"]["network_sha256"] == hashlib.sha256(network).hexdigest()
    pipes = rows_in(out / "pipes.csv")
    assert {row["pipe"]: float(row["diameter (mm)"]) for row in pipes} == result["diameters"]
    assert sum(float(row["cost (USD)"]) for row in pipes) == pytest.approx(239_034.4)
    verdict = wntr_verdict(problem, out / "design.inp")
    margins = {row["node"]: float(row["margin (m)"]) for row in rows_in(out / "nodes.csv")}
    assert margins[verdict.junction] == min(margins.values()) == pytest.approx(verdict.margin, abs=1e-3)


def test_each_stage_takes_its_own_settings_and_the_recorded_flags_repeat_the_run(problem, tmp_path):
    flags = "--method multistage --cut-set '2, 4' --de N=8,budget=80 --second-stage budget=160,CR=0.9"
    flags += " --subnetwork R2:budget=40"
    mainsize("optimize", problem, "--out", tmp_path / "a", *shlex.split(flags))
    first = read_record((tmp_path / "a" / "result.json").read_bytes())
    assert set(first.partition.cut_set) == {"2", "4"}
    assert {stage.name: stage.candidates for stage in first.stages if stage.candidates} == {
        "subnetwork R1": 80,
        "subnetwork R2": 40,
        "whole network": 160,
    }
    mainsize("optimize", problem, "--out", tmp_path / "b", *flags_of(first.settings))
    again = read_record((tmp_path / "b" / "result.json").read_bytes())
    assert (again.settings, again.diameters) == (first.settings, first.diameters)


def test_an_impossible_problem_exits_1_and_names_the_junctions_that_fall_short(problem, out):
    edit(problem, "min_pressure = 20", "min_pressure = 26")
    outcome = mainsize("optimize", problem, "--out", out, *QUICK)
    assert outcome.status == 1
    assert "NO FEASIBLE DESIGN" in outcome.out
    result, verdict = result_in(out), wntr_verdict(problem, out / "design.inp")
    assert not result["feasible"]
    # At elevations of 31 and 33 m they need more head than either reservoir has.
    assert {breach["element"] for breach in result["breaches"]} >= {"3", "4"}
    shortfall, junction = verdict.margin, verdict.junction
    line = next(line for line in outcome.out.splitlines() if f"junction {junction} has" in line)
    assert float(line.split(", ")[1].removesuffix(" m short (base)")) == pytest.approx(-shortfall, abs=2e-3)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("problem.toml", "min_pressure", "min_presure", ["problem.toml", "min_pressure"]),
        ("problem.toml", "[limits]", "[limits", ["problem.toml"]),
        ("problem.toml", '"network.inp"', '"netwrk.inp"', ["netwrk.inp"]),
        ("catalog.csv", "35.2", "35..2", ["catalog.csv, line 3", "35..2"]),
        ("network.inp", " 6   R2", " 6   R9", ["network.inp", "R9"]),
    ],
)
@pytest.mark.parametrize("command", ["optimize", "check", "partition", "study"])
def test_a_malformed_problem_exits_2_with_its_place(problem, out, command, file, old, new, words):
    edit(problem.parent / file, old, new)
    outcome = mainsize(
        command, problem, *(["--out", out] if command in ("optimize", "study") else ["--json"])
    )
    assert (outcome.status, outcome.out) == (2, "")
    assert all(word in outcome.err for word in words), outcome.err
    assert not out.exists()


@pytest.mark.parametrize(
    ("flags", "word"),
    [
        ("--method genetic", "multistage"),
        ("--seed -1", "seed"),
        ("--max-evaluations 0", "max_evaluations"),
        ("--time-limit nan", "time_limit"),
        ("--workers 0", "--workers"),
        ("--de N=2", "at least 4"),
        ("--de N=2000000000", "population"),
        ("--de N=1.5", "whole number"),
        ("--first-stage size=3", "N=, F=, CR= and budget="),
        ("--subnetwork N=30", "R1:N=50"),
        ("--subnetwork R9:N=30", "R9"),
        ("--cut-set 2", "cut"),
        ("--cut-set 2,99", "99"),
        ("--method sde --cut-set 2,3", "no subnetworks"),
        ("--min-pressure 30", "problem file"),
    ],
)
def test_bad_usage_exits_2(problem, out, flags, word):
    outcome = mainsize("optimize", problem, "--out", out, *flags.split())
    assert outcome.status == 2
    assert word in outcome.err
    assert not out.exists()


def test_any_other_failure_exits_3_in_one_line(problem, out, monkeypatch):
    monkeypatch.setattr("mainsize.cli.running.check_destination", lambda *_, **__: 1 / 0)
    outcome = mainsize("optimize", problem, "--out", out)
    assert outcome.status == 3
    assert outcome.err.startswith("error: division by zero")
    assert outcome.err.count("\n") == 1


def test_a_network_needs_no_problem_file(problem, out):
    inputs = [problem.parent / "network.inp", "--catalog", problem.parent / "catalog.csv"]
    assert mainsize("optimize", *inputs, "--min-pressure", "20 m", "--out", out).status == 0
    assert result_in(out)["cost"] == 239_034.4
    assert "network.inp --catalog catalog.csv --min-pressure" in (out / "report.html").read_text()


def test_the_time_limit_counts_from_the_start_of_the_process(problem, out):
    outcome = mainsize("optimize", problem, "--out", out, "--time-limit", 1000, age=1000)
    assert outcome.status == 0
    assert "no time to search" in outcome.out
    assert (result_in(out)["ending"], result_in(out)["had_no_time_to_search"]) == ("time_limit", True)
    # The file has the largest size everywhere, and even a run with no time must do better.
    assert result_in(out)["cost"] < wntr_verdict(problem, problem.parent / "network.inp").cost


def shows_a_cost_below(line, cost):
    best = re.search(r"best ([\d,]+)", line)
    return best and float(best[1].replace(",", "")) < cost


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_the_best_design_so_far(tmp_path, out, number):
    problem = example("town", tmp_path / "town", "--pipes", 400)
    as_it_stands = wntr_verdict(problem, problem.parent / "network.inp").cost
    options = ["--out", out, "--method", "sde", "--de", "budget=1000000000", "--workers", "1"]
    command = [sys.executable, "-m", "mainsize", "optimize", problem, *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        first_line = next(line for line in process.stderr if shows_a_cost_below(line, as_it_stands - 1))
        process.send_signal(number)
        summary, rest = process.communicate()
    assert "candidates" in first_line
    assert "\x1b" not in first_line + rest
    assert process.returncode == 0, rest
    assert "interrupted" in summary
    verdict = wntr_verdict(problem, out / "design.inp")
    assert verdict.feasible
    assert verdict.cost < as_it_stands
