"""Published models, with their pumps, tanks, valves and oddities, through every command."""

import json
import re
import time

import numpy as np
import pytest

import mainsize
from mainsize.cli.app import execute
from mainsize.epanet.model import read_network

NETWORKS = (
    "01-uk-style.inp",
    "02-us-style.inp",
    "Anytown.inp",
    "BAK.inp",
    "BWSN_Network_1.inp",
    "BWSN_Network_2.inp",
    "CTOWN.INP",
    "EXN.inp",
    "FOS.inp",
    "GOY.inp",
    "L-TOWN.inp",
    "MICROPOLIS_v1.inp",
    "Net3.inp",
    "Net6.inp",
    "PES.inp",
    "pamapur.inp",
)


def run(capsys, *arguments):
    status = execute([str(argument) for argument in arguments], time.monotonic())
    return status, *capsys.readouterr()


def without_diameter(line):
    return re.sub(rb"^(\s*(?:\S+\s+){4})\S+", rb"\1", line)


def write_problem_that_the_model_meets(folder, model):
    """Its own diameters make the catalogue, and its lowest pressure the limit."""
    network = read_network(model.read_bytes(), model.name)
    sizes = np.unique(network.diameter[network.is_pipe]).tolist()
    rows = "".join(f"{size / network.units.diameter.factor:.12g},{1000 * size**1.5:.4f}\n" for size in sizes)
    (folder / "pipes.csv").write_text(f"diameter,cost\n{rows}")
    file = folder / "problem.toml"
    top = f'network = "{model}"\ncatalog = "pipes.csv"\n[limits]\njunctions = "demand"\n'
    file.write_text(f"{top}min_pressure = 0")
    lowest = mainsize.check(mainsize.load_problem(file)).tightest[0].value
    file.write_text(f'{top}min_pressure = "{lowest - 0.5:.2f} m"')
    return file


@pytest.mark.parametrize("name", NETWORKS)
def test_a_model_that_meets_its_limits_is_made_no_dearer(shared, tmp_path, capsys, name):
    model = shared / "networks" / name
    problem = write_problem_that_the_model_meets(tmp_path, model)

    status, out, err = run(capsys, "check", problem, "--json")
    assert status == 0, out + err
    as_it_stands = json.loads(out)["cost"]

    status, out, err = run(capsys, "partition", problem, "--json")
    assert status == 0, err
    assert json.loads(out)["subnetworks"]

    status, out, err = run(capsys, "optimize", problem, "--out", tmp_path / "out", "--time-limit", 1)
    assert status == 0, out + err
    result = json.loads((tmp_path / "out" / "result.json").read_text())
    assert result["feasible"]
    assert result["cost"] <= as_it_stands + 0.01

    written = (tmp_path / "out" / "design.inp").read_bytes()
    for old, new in zip(model.read_bytes().splitlines(True), written.splitlines(True), strict=True):
        if old != new:
            assert without_diameter(old) == without_diameter(new)


@pytest.mark.parametrize("command", ["check", "partition", "optimize"])
def test_a_model_that_epanet_refuses_is_refused_with_the_line(shared, tmp_path, capsys, command):
    (tmp_path / "pipes.csv").write_text("diameter,cost\n8,1\n")
    arguments = [shared / "networks" / "wolf-initial-fig.inp", "--catalog", tmp_path / "pipes.csv"]
    arguments += ["--min-pressure", 20, *(["--out", tmp_path / "out"] if command == "optimize" else [])]
    status, _, err = run(capsys, command, *arguments)
    assert status == 2
    assert "wolf-initial-fig.inp, line 3780: syntax error 233.0 in [PUMPS]" in err
    assert not (tmp_path / "out").exists()
