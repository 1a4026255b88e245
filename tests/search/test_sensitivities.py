"""Linearised limits against finite differences, and sweeps against whole scores."""

from dataclasses import replace

import numpy as np
import pytest

from mainsize.errors import InputError
from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.hydraulics.sensitivity import DIAMETER_EXPONENT
from mainsize.hydraulics.solver import open_solver
from mainsize.hydraulics.sweep import Findings, Sweep
from mainsize.problem.spec import EnergySpec, LoadingSpec, Selection
from mainsize.text.units import Quantity
from tests.networks import problem_from, random_designs, random_network

ZONES = """[JUNCTIONS]
S 0 0
A 10 6
B 12 9
C 15 7
V 5 0
L 2 5
M 0 4
[RESERVOIRS]
R 5
[TANKS]
T 50 3 0 6 12 0
[PIPES]
P1 S A 900 200 120
P2 A B 500 150 120
P3 B C 400 150 120
P4 A C 800 150 120
P5 C T 300 200 120
P6 V L 600 100 120
P7 L M 400 100 120
P8 V M 900 100 120
[PUMPS]
U R S HEAD K
[VALVES]
W B V 150 PRV 30
[EMITTERS]
M 0.2
[CURVES]
{curve}
[PATTERNS]
1 0.5 0.5 1 1.5 1.5 1
[CONTROLS]
LINK U CLOSED IF NODE T ABOVE 4.5
LINK U OPEN IF NODE T BELOW 3.5
[TIMES]
PATTERN TIMESTEP 4:00
[OPTIONS]
UNITS LPS
"""
CURVES = {
    "one point": "K 50 60",
    "three points": "K 0 80\nK 50 60\nK 80 30",
    "many points": "K 0 80\nK 20 75\nK 50 60\nK 80 30",
}
EVERY_JUNCTION, EVERY_PIPE = Selection(patterns=("J*",)), Selection(patterns=("*",))
FIRES_AND_OUTAGES = (
    LoadingSpec("usual"),
    LoadingSpec("fire", hydrants=EVERY_JUNCTION, fire_flow=Quantity(8)),
    LoadingSpec("out", outages=EVERY_PIPE),
)


def changes(problem, design, step):
    """The rows, and the change in each as predicted and as solved, when every resistance changes a little."""
    solver, network = open_solver(problem), problem.network
    sweep = replace(Sweep.of(design, np.arange(len(problem.loadings))), rows_per_loading=40)
    rows = solver.sweep(sweep).rows
    change = step * np.random.default_rng(0).normal(size=len(network.link_ids)) * network.is_pipe
    stretches = (np.exp(-side * change / DIAMETER_EXPONENT[network.law]) for side in (1, -1))
    more, less = (solver.sweep(replace(sweep, stretch=each, watched=rows.key)).rows for each in stretches)
    predicted = np.bincount(
        np.repeat(np.arange(len(rows.key)), rows.length), rows.gradient * change[rows.link], len(rows.key)
    )
    more, less = (each.margin[np.searchsorted(each.key, rows.key)] for each in (more, less))
    return rows, predicted, (more - less) / 2


@pytest.mark.parametrize("seed", range(6))
def test_rows_follow_heads_velocities_and_gradients_in_fires_and_outages(seed):
    limits = {"max_velocity": Quantity(0.6), "max_gradient": Quantity(2)}
    problem = problem_from(
        random_network(seed, junctions=14, demand=2).replace(" 7.5 ", " 0 "),
        limits=limits,
        loadings=FIRES_AND_OUTAGES,
    )
    _, predicted, solved = changes(problem, problem.nearest, 0.05)
    assert np.abs(solved).max() > 0.01
    assert predicted == pytest.approx(solved, rel=0.05, abs=2e-3)


@pytest.mark.parametrize("curve", CURVES)
def test_rows_follow_a_pump_a_reducing_valve_and_an_emitter(curve):
    problem = problem_from(ZONES.format(curve=CURVES[curve]), limits={"max_velocity": Quantity(1.0)})
    _, predicted, solved = changes(problem, problem.nearest, 0.05)
    assert np.abs(solved).max() > 0.01
    assert predicted == pytest.approx(solved, rel=0.03, abs=1e-3)


def test_rows_follow_a_tank_and_the_cost_of_energy_through_a_day_of_pump_switches():
    day = LoadingSpec("day", duration=86_400, tanks="refill", min_tank_fill=0.1)
    problem = problem_from(
        ZONES.format(curve=CURVES["three points"]), loadings=(day,), energy=EnergySpec("day", 20, 0.05, 0.1)
    )
    rows, predicted, solved = changes(problem, problem.nearest, 0.02)
    is_energy = rows.is_energy
    assert is_energy.sum() == 1
    assert predicted[is_energy] == pytest.approx(solved[is_energy], rel=0.1)
    assert np.abs(solved[~is_energy]).max() > 0.01
    assert predicted[~is_energy] == pytest.approx(solved[~is_energy], rel=0.1, abs=3e-3)


@pytest.mark.parametrize("seed", range(8))
def test_the_batch_solvers_lanes_of_fires_and_outages_agree_with_epanet(seed):
    problem = problem_from(
        random_network(seed, junctions=20, demand=2),
        sizes=(150, 200, 300),
        min_pressure=32,
        loadings=FIRES_AND_OUTAGES,
    )
    designs, loadings = random_designs(problem, 3), np.arange(len(problem.loadings))
    sweep = Sweep(designs, np.repeat(np.arange(3), len(loadings)), np.tile(loadings, 3))
    batch, epanet = open_solver(problem), EpanetSolver(problem, "to compare")
    violations = batch.sweep(sweep).scores.violation
    assert batch.name == "batch"
    assert violations == pytest.approx(epanet.sweep(sweep).scores.violation, rel=2e-3, abs=0.05)
    assert batch.score(designs).violation == pytest.approx(violations.reshape(3, -1).sum(axis=1))


@pytest.mark.parametrize("solver_of", [open_solver, lambda problem: EpanetSolver(problem, "to compare")])
def test_a_sweep_gives_the_same_in_any_parts(solver_of):
    problem = problem_from(random_network(3, junctions=20, demand=2), loadings=FIRES_AND_OUTAGES)
    solver, count = solver_of(problem), len(problem.loadings)
    sweep = Sweep(random_designs(problem, 2), np.arange(count) % 2, np.arange(count), rows_per_loading=10)
    parts = [solver.sweep(sweep.part(slice(first, first + 7))) for first in reversed(range(0, count, 7))]
    whole, joined = solver.sweep(sweep), Findings.joined(parts[::-1])
    assert len(whole.rows.key) >= count
    for ours, theirs in zip((*whole.scores, *whole.rows), (*joined.scores, *joined.rows), strict=True):
        assert ours.tolist() == theirs.tolist()


@pytest.mark.parametrize(
    "change", [{"loading": np.array([1])}, {"design": np.array([-1])}, {"stretch": np.ones(1)}]
)
def test_a_sweep_that_does_not_fit_is_refused(change):
    problem = problem_from(random_network(3))
    with pytest.raises(InputError, match="does not fit"):
        open_solver(problem).sweep(replace(Sweep.of(problem.nearest, np.zeros(1, int)), **change))
