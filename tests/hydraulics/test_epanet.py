"""The choice of EPANET, and its traps."""

import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mainsize.epanet import simulation
from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.hydraulics.solver import open_solver
from mainsize.problem.build import build_problem
from mainsize.problem.spec import HeadBounds, LimitSpec, LoadingSpec, NodeLimit, Selection
from mainsize.text.units import Quantity
from tests.networks import assessment_of, problem_from, random_designs, random_network

BASE = (
    "[JUNCTIONS]\nA 0 10\nB 0 10\n[RESERVOIRS]\nR 50\n"
    "[PIPES]\n1 R A 500 200 130\n2 A B 500 200 130\n[OPTIONS]\nUNITS LPS\n"
)
TANK = "[TANKS]\nT 40 {level} 0 6 8 0\n[PIPES]\n3 T B 500 200 130\n"


@pytest.mark.parametrize(
    ("addition", "feature"),
    [
        ("[VALVES]\nV A B 200 PCV 30", "positional"),
        ("[PUMPS]\nU R I POWER 5\n[VALVES]\nV I B 200 PRV 30", "constant power"),
        ("[LEAKAGE]\n1 2 0", "leakage"),
        ("[RULES]\nRULE 1\nIF SYSTEM TIME > 9\nTHEN PIPE 2 STATUS IS CLOSED", "rules"),
        ("[CONTROLS]\nLINK 2 OPEN IF NODE R ABOVE 1", "reservoir"),
    ],
)
def test_epanet_serves_what_the_batch_solver_does_not_model(addition, feature):
    text = BASE.replace("[RESERVOIRS]", "I 0 0\n[RESERVOIRS]") if "POWER" in addition else BASE
    hour = (LoadingSpec("hour", duration=3600),)
    with closing(open_solver(problem_from(text + addition, loadings=hour))) as solver:
        assert solver.name == "epanet"
        assert feature in solver.reason


def test_a_tank_between_its_levels_is_a_fixed_head_for_the_batch_solver():
    problem = problem_from(BASE + TANK.format(level=3))
    solver, design = open_solver(problem), problem.choices.widest
    assert solver.name == "batch"
    assert solver.state(design, 0).head[:2] == pytest.approx(assessment_of(problem, design).head, abs=1e-3)


def test_an_extended_period_is_judged_at_its_worst_hour():
    text = BASE + "[PATTERNS]\n1 1 1 9 1\n[TIMES]\nPATTERN TIMESTEP 1:00\n"
    verdicts = []
    for hours in (1, 3):
        problem = problem_from(text, sizes=[200], loadings=(LoadingSpec("day", duration=hours * 3600),))
        design = problem.choices.widest
        verdicts.append(
            (
                open_solver(problem).score(design[None]).violation[0] == 0,
                assessment_of(problem, design).feasible,
            )
        )
    assert verdicts == [(True, True), (False, False)]


def test_a_valve_closed_in_one_loading_regulates_again_in_the_next():
    text = BASE.replace("2 A B 500 200 130", "2 A B 9000 80 130\n[VALVES]\nV A B 200 PRV 25")
    loadings = (LoadingSpec("shut", closed=Selection(ids=("V",))), LoadingSpec("usual"))
    problem = problem_from(text, size=Selection(ids=("1",)), loadings=loadings)
    solver, design = open_solver(problem), problem.choices.widest
    assert solver.state(design, 0).head[1] < 0
    assert solver.state(design, 1).head[1] == pytest.approx(25)


def test_design_is_demand_driven_even_if_the_file_is_not():
    problem = problem_from(BASE + "DEMAND MODEL PDA\nREQUIRED PRESSURE 90\n[EMITTERS]\nA 0.0001", sizes=[200])
    assert open_solver(problem).state(problem.choices.widest, 0).flow[1] == pytest.approx(0.01, rel=1e-4)


def test_minor_losses_do_not_drift_as_diameters_change():
    problem = problem_from(random_network(1, junctions=20, demand=8))
    assert problem.network.minor_loss.any()
    solver, designs = EpanetSolver(problem, ""), random_designs(problem, 300)
    before = solver.state(designs[0], 0).head
    solver.score(designs)
    assert solver.state(designs[0], 0).head.tolist() == before.tolist()
    assert before[:20] == pytest.approx(assessment_of(problem, designs[0]).head, abs=1e-5)


def test_an_unbalanced_network_is_not_a_solution(monkeypatch):
    problem = problem_from(random_network(2, junctions=20, sources=3, demand=0.5), min_pressure=0)
    design = problem.choices.widest
    assert assessment_of(problem, design).feasible
    monkeypatch.setattr(simulation, "_LEAST_TRIALS", 1)
    monkeypatch.setattr(simulation, "TIGHT_TRIALS", 1)
    problem = problem_from(
        problem.spec.network.decode().replace("[END]", "TRIALS 1\nUNBALANCED CONTINUE"), min_pressure=0
    )
    assert EpanetSolver(problem, "").score(design[None]).violation.tolist() == [np.inf]
    assert "could not balance" in assessment_of(problem, design).faults[0]


def test_a_junction_cut_off_is_not_a_solution_even_without_a_limit_of_its_own():
    limits = LimitSpec(nodes=(NodeLimit("A", HeadBounds(min_pressure=Quantity(20))),))
    problem = build_problem(replace(problem_from(BASE, sizes=[0, 200]).spec, limits=limits))
    design = np.array([1, 0], np.uint8)
    assert EpanetSolver(problem, "").score(design[None]).violation[0] > 0
    assert not assessment_of(problem, design).feasible


def test_five_thousand_solves_leak_no_handles_and_leave_no_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem, handles = problem_from(BASE + "[PUMPS]\nU R B POWER 5"), Path("/proc/self/fd")
    designs = random_designs(problem, 50)
    before = len(list(handles.iterdir()))
    for _ in range(100):
        with closing(EpanetSolver(problem, "")) as solver:
            assert np.isfinite(solver.score(designs).violation).all()
    assert len(list(handles.iterdir())) <= before
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("seed", range(4))
def test_a_file_with_a_rough_accuracy_gets_the_right_verdict_a_millimetre_from_its_limit(seed):
    text = random_network(seed, junctions=25, sources=2, demand=6).replace("[END]", "ACCURACY 0.1")
    # Deep down, no design draws a vacuum, which would fail whatever the limit.
    text = re.sub(r"(?m)^(J\d+) (\S+)", lambda row: f"{row[1]} {float(row[2]) - 1000}", text)
    problem = problem_from(text)
    for design in np.maximum(random_designs(problem, 6), 2):
        lowest = assessment_of(problem, design).pressure.min()
        holds, fails = (
            EpanetSolver(problem_from(text, min_pressure=lowest + shift), "").score(design[None]).violation[0]
            for shift in (-0.001, 0.001)
        )
        assert holds == 0 < fails
