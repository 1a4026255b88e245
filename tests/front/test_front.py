"""Whole runs that weigh resilience: the front, a least resilience, and a budget."""

import json
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

import mainsize
from mainsize.problem.build import build_problem
from mainsize.problem.spec import LoadingSpec, Selection
from mainsize.text.units import Quantity
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import assess
from mainsize.verdict.write_design import write_design
from tests import commands
from tests.data import independent_verdict
from tests.networks import ONE_PIPE, example_problem, problem_from
from tests.samples import LIMITS, NETWORK, write_problem

FIRE = LoadingSpec("fire", hydrants=Selection(ids=("B", "007")), fire_flow=Quantity(25))


@cache
def small():
    """A loop with a spur and two fires: 243 designs."""
    return problem_from(
        NETWORK, sizes=(100, 150, 200), loadings=(LoadingSpec("peak", demand_multiplier=2), FIRE)
    )


@cache
def exact_front():
    """Of `small`, by writing every design to a file for EPANET."""
    problem, points = small(), set()
    for design in np.array(list(product(range(3), repeat=5)), np.uint8):
        verdict = assess(
            problem, read_design(problem, write_design(problem, design), "design.inp"), brief=True
        )
        if verdict.feasible:
            points.add((round(verdict.cost, 3), round(verdict.resilience, 6)))
    assert 20 < len(points) < 243
    return sorted(p for p in points if not any(q != p and q[0] <= p[0] and q[1] >= p[1] for q in points))


@cache
def two_reservoir_front(workers=1):
    return mainsize.front(example_problem("two-reservoir"), max_evaluations=120_000, workers=workers)


def figures(points):
    return np.array([(point.cost, point.resilience) for point in points])


def with_limit(problem, least):
    return build_problem(replace(problem.spec, limits=replace(problem.spec.limits, min_resilience=least)))


def test_a_small_problem_has_its_exact_front():
    result = mainsize.front(small())
    assert figures(result.points) == pytest.approx(np.array(exact_front()), abs=2e-6)
    assert (result.ending, result.cost) == ("converged", result.points[0].cost)


def test_the_search_finds_the_exact_front_too_and_stops_by_itself(monkeypatch):
    monkeypatch.setattr("mainsize.methods.front.tuning.MOST_ENUMERATED_WORK", 0)
    monkeypatch.setattr("mainsize.methods.front.tuning.MOST_STEPS", 2)
    result = mainsize.front(small())
    assert figures(result.points) == pytest.approx(np.array(exact_front()), abs=2e-6)
    assert result.ending == "converged"


def test_a_limit_and_a_budget_cut_the_ends_off_the_front():
    (_, least), (most, _) = exact_front()[1], exact_front()[-2]
    result = mainsize.front(with_limit(small(), least - 1e-5), budget=most)
    assert figures(result.points) == pytest.approx(np.array(exact_front()[1:-1]), abs=2e-6)


def test_the_front_begins_at_the_papers_optimum_and_is_the_same_for_any_number_of_workers():
    one, three = two_reservoir_front(), two_reservoir_front(3)
    assert one.points[0].cost == pytest.approx(239_034.4)
    assert (np.diff(figures(one.points), axis=0) > 0).all()
    assert [point.diameters for point in one.points] == [point.diameters for point in three.points]
    assert one.candidates == 120_000


def test_a_least_resilience_and_a_budget_each_find_their_point_of_the_front():
    problem, points = example_problem("two-reservoir"), two_reservoir_front().points
    wanted, limits = points[len(points) // 3], {"max_evaluations": 40_000, "workers": 1}
    cheapest = mainsize.optimize(with_limit(problem, wanted.resilience - 1e-5), **limits)
    assert cheapest.feasible
    assert cheapest.cost <= wanted.cost + 1e-6
    assert cheapest.resilience >= wanted.resilience - 1e-5
    best = mainsize.optimize(problem, budget=wanted.cost + 0.01, **limits)
    assert best.feasible
    assert best.cost <= wanted.cost + 0.01
    assert best.resilience >= wanted.resilience - 1e-6
    assert not best.points


def test_the_papers_methods_meet_a_least_resilience_too():
    _, least = exact_front()[2]
    result = mainsize.optimize(with_limit(small(), least - 1e-5), method="sde", max_evaluations=3000)
    assert (result.feasible, result.cost) == (True, pytest.approx(exact_front()[2][0]))


def test_a_pumped_town_has_a_front_whose_points_hold_from_their_own_files():
    result = mainsize.front(example_problem("pumped-town"), max_evaluations=2500)
    assert len(result.points) >= 10
    for number in (2, len(result.points)):
        point, chosen = result.points[number - 1], mainsize.pick(result, number)
        assert chosen.feasible
        assert point.energy_cost > 0
        assert (chosen.cost, chosen.resilience) == pytest.approx((point.cost, point.resilience), rel=1e-4)


@pytest.mark.usefixtures("prompt_progress")
def test_a_stopped_run_keeps_its_front_so_far():
    seen = []
    result = mainsize.front(
        example_problem("two-reservoir"),
        max_evaluations=30_000,
        progress=lambda now: seen.append(now.front_points),
        stop=lambda: any(seen),
    )
    assert result.ending == "interrupted"
    assert result.points[0].cost == result.cost


def test_a_network_that_draws_no_water_has_no_front():
    problem = problem_from(ONE_PIPE.replace("J 10 50", "J 10 0"))
    with pytest.raises(mainsize.InputError, match="no resilience to measure"):
        mainsize.front(problem)


def test_a_network_that_only_epanet_solves_has_the_same_front(monkeypatch):
    monkeypatch.setattr("mainsize.hydraulics.solver._unmodelled_features", lambda _: ["this test"])
    monkeypatch.setattr("mainsize.methods.front.tuning.MOST_ENUMERATED_WORK", 0)
    result = mainsize.front(build_problem(replace(small().spec, currency="EPANET")), max_evaluations=4000)
    assert result.solver == "epanet"
    assert figures(result.points) == pytest.approx(np.array(exact_front()), abs=2e-6)


class TestCommands:
    @pytest.fixture
    def problem(self, tmp_path):
        return write_problem(tmp_path, top='currency = "EUR"')

    @pytest.fixture
    def folder(self, problem, tmp_path):
        outcome = commands.mainsize("front", problem, "--out", tmp_path / "front")
        assert outcome.status == 0, outcome.err
        assert "each verified by EPANET" in outcome.out
        return tmp_path / "front"

    def test_the_table_and_the_record_list_the_same_points_and_the_existing_network(self, problem, folder):
        record, rows = (
            commands.strict_json((folder / "front.json").read_bytes()),
            commands.rows_in(folder / "front.csv"),
        )
        assert [(float(row["cost (EUR)"]), float(row["resilience"])) for row in rows] == [
            (point["cost"], point["resilience"]) for point in record["points"]
        ]
        checked = json.loads(commands.mainsize("check", problem, "--json").out)
        assert (record["existing"]["cost"], record["existing"]["resilience"]) == (
            22_500,
            checked["resilience"],
        )

    def test_a_picked_point_has_a_folder_of_its_own(self, problem, folder, tmp_path):
        text = (folder / "front.json").read_text()
        (folder / "front.json").write_text(text, encoding="utf-16")  # as PowerShell would pass it on
        point = json.loads(text)["points"][2]
        outcome = commands.mainsize(
            "pick", problem, "--front", folder, "--point", 3, "--out", tmp_path / "three"
        )
        assert outcome.status == 0, outcome.err
        record = commands.result_in(tmp_path / "three")
        assert [record[name] for name in ("cost", "resilience", "diameters")] == [
            point[name] for name in ("cost", "resilience", "diameters")
        ]
        assert {"design.inp", "report.html", "design.xlsx"} <= set(record["files"])

    def test_picking_refuses_what_it_cannot_honour(self, problem, folder, tmp_path):
        def refusal(point=1, out=tmp_path / "new"):
            outcome = commands.mainsize("pick", problem, "--front", folder, "--point", point, "--out", out)
            assert outcome.status == 2
            return outcome.err

        assert "no point 0: its points are numbered from 1 to" in refusal(point=0)
        assert "holds a front, which would be lost" in refusal(out=folder)
        commands.edit(folder / "front.json", '"options":"0', '"options":"z')
        assert "point 1: its options are not a design of this problem" in refusal()
        commands.edit(problem, "min_pressure = 20", "min_pressure = 21")
        assert "has changed since" in refusal()
        (folder / "front.json").write_text("{")
        assert "front.json is not one that this version reads" in refusal()
        assert not (tmp_path / "new").exists()

    def test_a_later_result_takes_the_place_of_a_front(self, problem, folder):
        assert commands.mainsize("front", problem, "--out", folder).status == 0
        assert commands.mainsize("optimize", problem, "--out", folder, "--budget", 30_000).status == 0
        assert not list(folder.glob("front.*"))
        assert 15_000 < commands.result_in(folder)["cost"] <= 30_000

    def test_too_small_a_budget_says_what_the_cheapest_design_costs(self, problem, tmp_path):
        outcome = commands.mainsize("optimize", problem, "--out", tmp_path / "out", "--budget", 100)
        assert outcome.status == 1
        assert "within the budget of 100.00 EUR: this one costs 15,000.00 EUR" in outcome.out

    @pytest.mark.parametrize("command", ["optimize", "front"])
    def test_a_resilience_out_of_reach_gives_the_closest_design(self, tmp_path, command):
        problem = write_problem(tmp_path, limits=f"{LIMITS}min_resilience = 0.9999\n")
        outcome = commands.mainsize(command, problem, "--out", tmp_path / "out")
        assert outcome.status == 1
        assert "min_resilience is broken:\n    the network has 0.9" in outcome.out
        assert b"The minimum resilience is not met." in (tmp_path / "out" / "report.html").read_bytes()
        assert not list((tmp_path / "out").glob("front.*"))


def test_the_two_loop_front_matches_that_of_2015(shared, tmp_path):
    problem = shared / "fronts" / "two-loop" / "problem.toml"
    assert commands.mainsize("front", problem, "--out", tmp_path, "--max-evaluations", 250_000).status == 0
    verdict = independent_verdict(problem, tmp_path / "front.json", "check_front.py")
    assert verdict["faults"] == []
    assert verdict["matched"] >= 0.97
