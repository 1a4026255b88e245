"""The pumped town, optimised, and then solved by wntr's own simulator, which shares no code with EPANET."""

import csv
import os
import shutil
import subprocess
import sys

import pytest
import wntr

import mainsize
from tests.data import ROOT

# wntr fits three coefficients to the pump curve's three points, and remarks that the fit is exact.
pytestmark = pytest.mark.filterwarnings("ignore:Covariance of the parameters")

EXAMPLE = ROOT / "src/mainsize/examples/data/pumped-town"
METRES_IN_A_BAR = 10.197
AGREEMENT = 0.02  # m; the two solvers round their constants differently

# Restated from problem.toml: the hour, the multiplier, the hydrant and the least pressure in bar.
LOADINGS = {
    "peak hour": (19, 1.2, None, 2.5),
    "fire at N6": (12, 1.0, "N6", 1.4),
    "fire at SCHOOL": (12, 1.0, "SCHOOL", 1.4),
    "fire at N8": (12, 1.0, "N8", 1.4),
}
FIRE_FLOW = 0.020


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pumped-town")
    problem = mainsize.load_problem(EXAMPLE / "problem.toml")
    assert [loading.name for loading in problem.loadings] == [*LOADINGS, "day", "trial run", "trial week"]
    assert problem.warnings == ()
    result = mainsize.optimize(problem, max_evaluations=600, workers=1)
    assert result.feasible
    mainsize.write_results(result, folder)
    return folder


def simulate(network_file, loading):
    """The pressure at each junction with demand, and the velocity in each pipe."""
    hour, multiplier, hydrant, _ = LOADINGS[loading]
    model = wntr.network.WaterNetworkModel(str(network_file))
    model.options.time.duration = 0
    served = [name for name, junction in model.junctions() if junction.base_demand]
    for name in served:
        demands = model.get_node(name).demand_timeseries_list
        flow = demands.at(hour * 3600) * multiplier + (FIRE_FLOW if name == hydrant else 0)
        demands.clear()
        demands.append((flow, None))
    results = wntr.sim.WNTRSimulator(model).run_sim(convergence_error=True)
    return results.node["pressure"].loc[0, served], results.link["velocity"].loc[0, model.pipe_name_list]


def simulate_day(network_file):
    """The lowest pressure at each node, and the tower's level at each instant."""
    model = wntr.network.WaterNetworkModel(str(network_file))
    model.options.time.report_timestep = "ALL"
    model.options.time.hydraulic_timestep = 3600
    pressure = wntr.sim.WNTRSimulator(model).run_sim(convergence_error=True).node["pressure"]
    return pressure.min(), pressure["TOWER"]


def test_wntr_confirms_that_the_tower_refills(output):
    _, level = simulate_day(output / "design.inp")
    assert level.index[-1] == 24 * 3600
    assert level.iloc[-1] >= level.iloc[0] - AGREEMENT


@pytest.mark.parametrize("loading", LOADINGS)
def test_wntr_confirms_the_design_in_each_loading(output, loading):
    pressure, velocity = simulate(output / "design.inp", loading)
    assert pressure.min() >= LOADINGS[loading][-1] * METRES_IN_A_BAR - AGREEMENT
    assert velocity.abs().max() <= 2.501


def test_wntr_agrees_on_the_loading_that_governs_each_junction(output):
    pressures = {loading: simulate(output / "design.inp", loading)[0] for loading in LOADINGS}
    pressures["day"] = simulate_day(output / "design.inp")[0]
    with (output / "nodes.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["node"] in pressures["peak hour"]]
    assert len(rows) == 17
    least = {"day": 2.5} | {name: stated[-1] for name, stated in LOADINGS.items()}
    for row in rows:
        own = {loading: pressure[row["node"]] for loading, pressure in pressures.items()}
        margins = {loading: own[loading] - least[loading] * METRES_IN_A_BAR for loading in own}
        assert float(row["pressure (m)"]) == pytest.approx(own[row["loading"]], abs=AGREEMENT)
        assert margins[row["loading"]] <= min(margins.values()) + AGREEMENT


def test_wntr_finds_the_town_short_of_pressure_before_it_is_designed():
    assert simulate(EXAMPLE / "network.inp", "fire at N8")[0].min() < 1.4 * METRES_IN_A_BAR - 1


def test_two_runs_share_a_read_only_working_directory_and_leave_their_input_alone(tmp_path):
    town = shutil.copytree(EXAMPLE, tmp_path / "ville d'été")
    before = {file.name: file.read_bytes() for file in town.iterdir()}
    town.chmod(0o555)
    # Permissions do not stop root, but nobody can create a file in /proc.
    directory = "/proc" if os.geteuid() == 0 else town
    command = [
        sys.executable,
        "-c",
        "from mainsize.cli import main; main()",
        "optimize",
        town / "problem.toml",
    ]
    command += ["--max-evaluations", "600", "--workers", "1", "--out"]
    runs = [
        subprocess.Popen([*command, tmp_path / name], cwd=directory, stderr=subprocess.PIPE, text=True)
        for name in ("a", "b")
    ]
    errors = [run.communicate()[1] for run in runs]
    town.chmod(0o755)
    assert [run.returncode for run in runs] == [0, 0], errors
    assert (tmp_path / "a/design.inp").read_bytes() == (tmp_path / "b/design.inp").read_bytes()
    assert {file.name: file.read_bytes() for file in town.iterdir()} == before
