"""Pumps, valves, tanks, emitters and controls in the batch solver."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from mainsize.epanet.simulation import Simulation
from mainsize.epanet.state import Status
from mainsize.hydraulics.batch.solver import BatchSolver
from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.hydraulics.solver import open_solver
from mainsize.hydraulics.sweep import Sweep
from mainsize.problem.spec import EnergySpec, LoadingSpec, Selection
from mainsize.text.units import Quantity
from tests.agreement import DAY_TOLERANCE, INSTANT_TOLERANCE, compare_period, survey
from tests.equipped_networks import equipped_network
from tests.known_cases import CASES
from tests.networks import problem_from, random_designs

LOADINGS = {
    "an instant": LoadingSpec("test", time=7200),
    "fires": LoadingSpec("test", hydrants=Selection(patterns=("J0_*",)), fire_flow=Quantity(15, "L/s")),
    "outages": LoadingSpec("test", outages=Selection(patterns=("L1*",))),
    "pumps out": LoadingSpec("test", outages=Selection(patterns=("L?",)), duration=7200),
    "a period": LoadingSpec("test", duration=8 * 3600, tanks="refill", min_tank_fill=0.6),
    "fires in a period": LoadingSpec(
        "test", duration=4 * 3600, hydrants=Selection(ids=("J0_1", "J0_2")), fire_flow=Quantity(9, "L/s")
    ),
}


def equipped(seed, kind):
    loadings, energy = (
        (LoadingSpec("usual"), LOADINGS[kind]),
        EnergySpec("test", 10) if kind == "a period" else None,
    )
    limits = {"max_velocity": Quantity(0.8, "m/s")}
    return problem_from(equipped_network(seed), (100, 150, 250), 48, limits, loadings=loadings, energy=energy)


@pytest.mark.parametrize(
    ("networks", "hours", "tolerance"), [(100, 0, INSTANT_TOLERANCE), (14, 24, DAY_TOLERANCE)]
)
def test_heads_agree_with_epanet_on_random_networks(networks, hours, tolerance):
    found = survey(range(networks), hours)
    assert max(found.errors) < tolerance
    assert len(found.errors) > 0.9 * (found.designs - found.cut_off) > 0.6 * found.designs


@pytest.mark.parametrize("kind", LOADINGS)
def test_scores_are_epanets(kind):
    ours, theirs = [], []
    for seed in range(1, 9):
        problem = equipped(seed, kind)
        designs = random_designs(problem, 2, seed)
        with closing(BatchSolver(problem)) as batch, closing(EpanetSolver(problem, "")) as epanet:
            ours.append(batch.score(designs)[:2])
            theirs.append(epanet.score(designs)[:2])
    assert np.count_nonzero(np.array(theirs)[:, 0]) > 8
    assert np.array(ours) == pytest.approx(np.array(theirs), rel=0.01, abs=0.02)


@pytest.mark.parametrize("kind", ["an instant", "fires", "a period"])
@pytest.mark.parametrize("seed", [2, 14, 19])
def test_a_score_depends_on_no_other_lane(kind, seed):
    problem = equipped(seed, kind)
    designs, solver = random_designs(problem, 20), BatchSolver(problem)
    together = np.array(solver.score(designs))
    alone = np.hstack([solver.score(design[None]) for design in designs[::-1]])[:, ::-1]
    assert len(set(together[0])) > 10
    assert together.tolist() == alone.tolist()


def dense_gradient(rows, problem):
    """An array of shape (rows, links)."""
    gradient = np.zeros((len(rows.key), len(problem.network.link_ids)))
    gradient[np.arange(len(rows.key)).repeat(rows.length), rows.link] = rows.gradient
    return gradient


def test_rows_are_those_of_epanets_solution():
    problem = equipped(2, "fires")
    sweep = replace(Sweep.of(problem.choices.widest, np.arange(len(problem.loadings))), rows_per_loading=1)
    ours, theirs = (solver.sweep(sweep).rows for solver in (BatchSolver(problem), EpanetSolver(problem, "")))
    assert ours.key.tolist() == theirs.key.tolist()
    assert ours.margin == pytest.approx(theirs.margin, abs=0.02)
    expected = dense_gradient(theirs, problem)
    assert expected.min() < -0.01
    assert expected.max() > 0.01
    assert dense_gradient(ours, problem) == pytest.approx(expected, rel=0.02, abs=1e-4)


def test_statuses_that_never_settle_go_to_epanet():
    problem = problem_from((CASES / "pump-never-settles" / "net.inp").read_text(), sizes=(100, 200, 300))
    designs, solver = random_designs(problem, 16), open_solver(problem)
    ours, theirs = solver.score(designs).violation, EpanetSolver(problem, "").score(designs).violation
    assert solver.handed_back >= np.count_nonzero(np.isinf(theirs)) > 0
    assert ours == pytest.approx(theirs, rel=1e-3)


def test_a_speed_pattern_does_not_undo_a_control_where_tight_accuracy_is_out_of_reach():
    # At 20:04:59 a tank starts a pump whose pattern has it at rest, and rounding stalls EPANET at 1.5e-6.
    day = LoadingSpec("day", duration=24 * 3600)
    problem = problem_from(equipped_network(42), sizes=(150, 200, 300), loadings=(day,))
    problem = replace(problem, loadings=(replace(problem.loadings[0], refills=True),))
    design = random_designs(problem, 4, 42)[1]
    with closing(BatchSolver(problem)) as batch, closing(EpanetSolver(problem, "")) as epanet:
        assert compare_period(batch, design) < 1e-3
        ours, theirs = (each.score(design[None]).violation for each in (batch, epanet))
    assert ours == pytest.approx(theirs, abs=1e-3)


def test_a_speed_pattern_does_not_undo_a_control_within_its_step():
    # The pump fills the tank to 5 m, which is 157 m3 more, and then rests for what is left of the hour.
    text = (
        "[JUNCTIONS]\nA 0 1\n[RESERVOIRS]\nR 0\n[TANKS]\nT 30 3 0 9 10 0\n[PIPES]\nP A T 100 300 130\n"
        "[PUMPS]\nU R A HEAD C PATTERN ON\n[CURVES]\nC {flow} 35\n[PATTERNS]\nON 1\n"
        "[CONTROLS]\nLINK U CLOSED IF NODE T ABOVE 5\n[OPTIONS]\nUNITS LPS\n"
    )
    for flow in range(60, 72):
        problem = problem_from(text.format(flow=flow), loadings=(LoadingSpec("hour", duration=3600),))
        with closing(Simulation(problem.network)) as simulation, simulation.under(problem.loadings[0]):
            levels = [simulation.heads()[-1] - 30 for _ in simulation.instants()]
        assert max(levels) == pytest.approx(5, abs=1e-3)


def test_a_pump_of_constant_power_stops_at_a_full_tank_as_in_epanet():
    text = (
        "[JUNCTIONS]\nA 0 5\nI 0 0\n[RESERVOIRS]\nR 40\n[TANKS]\nT 60 6 0 6 10 0\n[PIPES]\n"
        "P R A 100 200 130\nQ I T 100 200 130\n[PUMPS]\nU A I POWER 5\n[OPTIONS]\nUNITS LPS\n"
    )
    problem = problem_from(text)
    ours = BatchSolver(problem).last_state(problem.choices.widest, 0)
    theirs = EpanetSolver(problem, "").state(problem.choices.widest, 0)
    assert ours.status[-1] == theirs.status[-1] == Status.SHUT_BY_TANK
    assert ours.flow == pytest.approx(theirs.flow, abs=1e-6)
