"""Published models, with their pumps, tanks, valves and oddities, through every command."""

import importlib.util
import json
import re
import time
from pathlib import Path

import numpy as np
import pytest

import mainsize
from mainsize.cli.app import execute
from mainsize.epanet.inp import split_inp
from mainsize.epanet.model import read_model, read_network
from mainsize.epanet.portable import make_portable
from mainsize.verdict.read_design import read_design
from mainsize.verdict.verify import assess
from tests.data import data_folder
from tests.epanet.stock import heads, steps

EPYT = ("Anytown.inp", "BWSN_Network_1.inp", "Net1.inp", "Net3.inp", "L-TOWN.inp", "ky2.inp")
ODDITIES = ("BAK.inp", "FOS.inp", "GOY.inp", "MICROPOLIS_v1.inp", "PES.inp", "pamapur.inp")
UTILITIES = ("01-uk-style.inp", "02-us-style.inp", "BWSN_Network_2.inp", "CTOWN.INP", "EXN.inp", "Net6.inp")
LARGEST = ("BWSN_Network_2.inp", "MICROPOLIS_v1.inp", "Net6.inp")
VACUUMS = {"EXN.inp": "1698"}
"""A junction below zero that draws water."""


def published(name):
    """A network from epyt, or else from the folder of published data."""
    if name in (*ODDITIES, *UTILITIES, "wolf-initial-fig.inp"):
        return data_folder() / "networks" / name
    return min(Path(importlib.util.find_spec("epyt").origin).parent.rglob(name))


def run(capsys, *arguments, age=0):
    status = execute([str(argument) for argument in arguments], time.monotonic() - age)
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
    problem = mainsize.load_problem(file)
    as_it_stands = read_design(problem, problem.spec.network, model.name)
    lowest = assess(problem, as_it_stands, brief=True).tightest[0].value
    file.write_text(f'{top}min_pressure = "{lowest - 0.5:.2f} m"')
    return file


@pytest.mark.parametrize("name", [name for name in EPYT + ODDITIES + UTILITIES if name not in VACUUMS])
def test_a_model_that_meets_its_limits_is_made_no_dearer(tmp_path, capsys, name):
    model = published(name)
    problem = write_problem_that_the_model_meets(tmp_path, model)

    status, out, err = run(capsys, "check", problem, "--json")
    assert status == 0, out + err
    as_it_stands = json.loads(out)["cost"]

    status, out, err = run(capsys, "partition", problem, "--json")
    assert status == 0, err
    assert json.loads(out)["subnetworks"]

    # The largest models have a time limit that is already spent, and so get only a first design.
    limit = ("--time-limit", 1) if name in LARGEST else ("--max-evaluations", 20)
    status, out, err = run(capsys, "optimize", problem, "--out", tmp_path / "out", *limit, age=1)
    assert status == 0, out + err
    result = json.loads((tmp_path / "out" / "result.json").read_text())
    assert result["feasible"]
    assert result["cost"] <= as_it_stands + 0.01

    written = (tmp_path / "out" / "design.inp").read_bytes()
    portable = make_portable(split_inp(model.read_bytes(), name)).data
    for old, new in zip(portable.splitlines(True), written.splitlines(True), strict=True):
        if old != new:
            assert without_diameter(old) == without_diameter(new)


@pytest.mark.parametrize("name", VACUUMS)
def test_a_model_with_a_vacuum_that_sizes_could_mend_fails_even_under_a_negative_limit(tmp_path, name):
    problem = mainsize.load_problem(write_problem_that_the_model_meets(tmp_path, published(name)))
    worst = mainsize.check(problem).breaches[0]
    assert (worst.element, worst.bound) == (VACUUMS[name], 0)
    assert min(step.pressure[worst.element] for step in steps(problem.spec.network)) < 0


def test_a_model_with_curves_on_its_pump_lines_is_solved_as_by_epanet_2_2():
    data = published("wolf-initial-fig.inp").read_bytes()
    ours = read_model(split_inp(data, "wolf.inp")).network.text
    assert heads(ours, "2.3") == pytest.approx(heads(data, "2.2"), abs=0.05)


@pytest.mark.parametrize("command", ["check", "partition", "optimize"])
def test_a_model_that_epanet_refuses_is_refused_with_the_line(tmp_path, capsys, command):
    (tmp_path / "pipes.csv").write_text("diameter,cost\n8,1\n")
    arguments = [published("Net1broken.inp"), "--catalog", tmp_path / "pipes.csv"]
    arguments += ["--min-pressure", 20, *(["--out", tmp_path / "out"] if command == "optimize" else [])]
    status, _, err = run(capsys, command, *arguments)
    assert status == 2
    assert "Net1broken.inp, line 24: duplicate ID label 2 in [RESERVOIRS]" in err
    assert not (tmp_path / "out").exists()
