import re
import signal
import subprocess
import sys
from statistics import fmean

import pytest

from mainsize.study.statistics import Trial, tally
from tests.commands import contents, edit, example, mainsize, result_in, rows_in
from tests.wntr_verdict import wntr_verdict

SMALL = ("--de", "N=10,budget=300", "--workers", 1)


@pytest.fixture
def problem(tmp_path):
    return example("two-reservoir", tmp_path / "in")


def test_a_tally_takes_costs_from_feasible_trials_and_work_from_all():
    trials = [Trial(10, 1, 2, 3, 4), Trial(14, 3, 4, 5, 6), Trial(None, 5, 6, 7, 8), Trial(12, 7, 8, 9, 10)]
    summed = tally(trials)
    assert (summed.runs, summed.feasible, summed.best, summed.mean, summed.worst) == (4, 3, 10, 12, 14)
    assert (summed.success_rate, summed.candidates_to_best, summed.equivalent_evaluations_to_best) == (
        25,
        4,
        5,
    )
    assert tally(trials, target=12).success_rate == 50
    assert tally(trials[2:3]).best is None


def test_methods_and_cut_sets_are_tabulated_from_the_runs_that_optimize_makes(problem, tmp_path):
    out = tmp_path / "study"
    cases = ["--method", "multistage", "--method", "sde:N=20", "--cut-set", "2,4"]
    outcome = mainsize("study", problem, "--out", out, "--runs", 4, "--target", 245_000, *cases, *SMALL)
    assert outcome.status == 0, outcome.err
    summary, runs = rows_in(out / "summary.csv"), rows_in(out / "runs.csv")
    assert [row["method"] for row in summary] == ["multistage", "multistage, cut-set 2, 4", "sde N=20"]
    for row in summary:
        own = [result_in(out / run["folder"]) for run in runs if run["method"] == row["method"]]
        costs = [result["cost"] for result in own]
        assert [result["seed"] for result in own] == [1, 2, 3, 4]
        shown = [float(row[f"{name} (USD)"]) for name in ("best", "mean", "worst")]
        assert shown == pytest.approx([min(costs), fmean(costs), max(costs)])
        assert float(row["success (%)"]) == 25 * sum(cost <= 245_000 for cost in costs)
        to_best = [sum(stage["candidates_to_best"] for stage in result["stages"]) for result in own]
        assert float(row["candidates to best"]) == pytest.approx(fmean(to_best))
    alone = ["--method", "multistage", "--cut-set", "2,4", "--seed", 3, *SMALL]
    mainsize("optimize", problem, "--out", tmp_path / "alone", *alone)
    assert result_in(tmp_path / "alone")["diameters"] == result_in(out / runs[6]["folder"])["diameters"]
    assert float(rows_in(out / "stages.csv")[0]["best (USD)"]) == 37_910.4
    distribution = (out / "study.html").read_text().partition('class="distribution"')[2]
    places = [float(y) for y in re.findall(r'<svg x="[\d.]+%" y="([\d.]+)%"', distribution)]
    costs = [float(run["cost (USD)"]) for run in runs]
    assert len(places) == 12
    assert [place for _, place in sorted(zip(costs, places, strict=True))] == sorted(places, reverse=True)


def test_a_sweep_sizes_each_scenario_for_its_own_demand_and_roughness(problem, tmp_path):
    sweep = ["--vary", "demand=0.5,1,2", "--vary", "roughness=80", "--method", "multistage", "--runs", 1]
    assert mainsize("study", problem, "--out", tmp_path, *sweep).status == 0
    runs = {row["scenario"]: row for row in rows_in(tmp_path / "runs.csv")}
    cost = {name: float(row["cost (USD)"]) for name, row in runs.items()}
    assert list(cost) == ["as given", "demand 0.5", "demand 2", "roughness 80"]
    assert cost["demand 0.5"] < cost["as given"] == 239_034.4 < cost["roughness 80"] < cost["demand 2"]
    edit(problem.parent / "network.inp", " 130", " 80")
    assert wntr_verdict(problem, tmp_path / runs["roughness 80"]["folder"] / "design.inp").feasible


def test_an_interrupted_study_resumes_to_the_same_runs(problem, tmp_path):
    arguments = ["study", problem, "--runs", 40, "--method", "multistage", *SMALL, "--out"]
    out, command = tmp_path / "broken", [sys.executable, "-m", "mainsize", *map(str, arguments)]
    with subprocess.Popen(
        [*command, out], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        next(line for line in process.stderr if "seed" in line)
        process.send_signal(signal.SIGINT)
        _, message = process.communicate()
    kept, stored = len(rows_in(out / "runs.csv")), contents(out / "runs")
    assert process.returncode == 3
    assert f"has {kept} of its 40 runs" in message
    assert "not finished" in (out / "study.html").read_text()

    resumed = mainsize(*arguments, out, "--jobs", 2)
    assert resumed.status == 0
    assert resumed.err.count("seed") == 40 - kept
    assert stored.items() < contents(out / "runs").items()
    assert "not finished" not in (out / "study.html").read_text()
    mainsize(*arguments, tmp_path / "whole")
    outcomes = [
        [(row["seed"], row["cost (USD)"], row["candidates to best"]) for row in rows_in(folder / "runs.csv")]
        for folder in (out, tmp_path / "whole")
    ]
    assert outcomes[0] == outcomes[1]


def test_a_stored_run_is_made_again_if_it_is_damaged_or_the_problem_changed(problem, tmp_path):
    def runs_made(*options):
        outcome = mainsize(
            "study", problem, "--out", tmp_path, "--runs", 2, "--method", "sde", *SMALL, *options
        )
        return outcome.err.count("seed")

    assert [runs_made(), runs_made()] == [2, 0]
    next(tmp_path.glob("runs/*/seed-1/result.json")).write_text('{"format_ver')
    assert runs_made() == 1
    assert runs_made("--max-evaluations", 100) == 2
    edit(problem.parent / "catalog.csv", "35.2", "36")
    assert runs_made() == 2


def test_a_study_with_no_feasible_run_exits_1(problem, tmp_path):
    edit(problem, "min_pressure = 20", "min_pressure = 26")
    assert mainsize("study", problem, "--out", tmp_path, "--runs", 2, "--method", "sde", *SMALL).status == 1
    (row,) = rows_in(tmp_path / "summary.csv")
    assert (row["feasible"], row["best (USD)"], float(row["success (%)"])) == ("0", "", 0)


def test_ids_stay_text_in_the_page(problem, tmp_path):
    edit(problem.parent / "network.inp", " 4   2  ", " <img> 2  ")
    options = ["--runs", 1, "--method", "multistage", "--cut-set", "2,<img>", *SMALL]
    assert mainsize("study", problem, "--out", tmp_path, *options).status == 0
    page = (tmp_path / "study.html").read_text()
    assert "&lt;img&gt;" in page
    assert "<img>" not in page


@pytest.mark.parametrize(
    ("flags", "word"),
    [
        ("--method sde,hybrid", "repeat the flag"),
        ("--method sde --cut-set 2,4", "no subnetworks"),
        ("--cut-set 2,99", "99"),
        ("--vary length=2", "demand="),
        ("--vary demand=high", "not a number"),
        ("--vary roughness=130:100", "must rise"),
        ("--runs 0", "--runs"),
    ],
)
def test_a_bad_plan_is_refused_before_any_run(problem, tmp_path, flags, word):
    outcome = mainsize("study", problem, "--out", tmp_path / "study", *flags.split())
    assert outcome.status == 2
    assert word in outcome.err
    assert not (tmp_path / "study").exists()


def test_a_users_summary_is_not_overwritten(problem, tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    assert mainsize("study", problem, "--out", tmp_path).status == 2
    assert (tmp_path / "summary.csv").read_text() == "mine"
