"""A new estate on a network that already falls short somewhere."""

import pytest

import mainsize
from tests.commands import mainsize as command
from tests.commands import result_in
from tests.epanet.stock import steps
from tests.samples import load, verdict_on, write_problem

NETWORK = """[JUNCTIONS]
A 10 5
FAR 42 2
E1 20 3
E2 25 3
[RESERVOIRS]
R 60
[PIPES]
1 R A 500 200 110
2 A FAR 2000 80 90
N1 A E1 800 25 130
N2 E1 E2 900 25 130
[OPTIONS]
UNITS LPS
"""
CATALOG = "diameter,cost\n50,6\n80,8\n100,10\n150,20\n"
ESTATE = '[pipes]\nsize = ["N*"]\n'
NO_WORSE = '[limits]\nmin_pressure = 20\nexisting_shortfalls = "no worse"\n'
TODAY = steps(NETWORK.encode())[0].pressure


def estate(folder, body=ESTATE, limits=NO_WORSE):
    return load(folder, body, network=NETWORK, catalog=CATALOG, limits=limits)


def size(problem):
    return mainsize.optimize(problem, max_evaluations=300, workers=1)


def test_the_estate_is_not_condemned_for_a_distant_junction_and_is_itself_held_to_the_limit(tmp_path):
    assert max(TODAY["FAR"], TODAY["E2"]) < 20
    assert not size(estate(tmp_path, limits="[limits]\nmin_pressure = 20")).feasible
    result = size(estate(tmp_path))
    pressure = steps(result.design_inp)[0].pressure
    assert result.feasible
    assert pressure["FAR"] == pytest.approx(TODAY["FAR"], abs=0.01)
    assert min(pressure["E1"], pressure["E2"]) >= 20
    (warning,) = [note for note in result.notes if note.kind.is_warning]
    assert warning.endswith("only makes that no worse: junction FAR")


def test_a_design_that_makes_the_shortfall_worse_fails(tmp_path):
    problem = estate(tmp_path, '[pipes]\nsize = ["1"]\nactions = ["keep", "replace"]')
    (tmp_path / "d.inp").write_text(NETWORK.replace("500 200", "500 150"))
    assert verdict_on(problem).feasible
    assert "FAR" in {breach.element for breach in mainsize.check(problem, tmp_path / "d.inp").breaches}


def test_each_fire_has_its_own_today_and_is_not_counted_as_met(tmp_path):
    body = (
        f'{ESTATE}[[loading]]\nfire_flow = 4\nhydrants = ["A", "FAR"]\nmin_pressure = 5\nmax_velocity = 1.1'
    )
    path = write_problem(tmp_path, body, network=NETWORK, catalog=CATALOG, limits=NO_WORSE)
    outcome = command("optimize", path, "--out", tmp_path / "out", "--max-evaluations", 300)
    statuses = {row["hydrant"]: row["status"] for row in result_in(tmp_path / "out")["hydrants"]}
    assert (outcome.status, statuses) == (0, {"A": "met", "FAR": "no worse"})
    assert "1 of 2, and 1 no worse than today" in outcome.out
    assert "already breaks the maximum velocity at 1 pipe" in outcome.out + outcome.err
    assert "or missed by no more than today" in (tmp_path / "out" / "report.html").read_text()


def test_a_tank_that_does_not_refill_today_may_lose_as_much(tmp_path):
    network = NETWORK.replace("[RESERVOIRS]\nR 60", "[TANKS]\nR 55 5 0 6 20 0")
    body = f'{ESTATE}[[loading]]\nduration = 6\ntanks = "refill"'
    assert size(load(tmp_path, body, network=network, catalog=CATALOG, limits=NO_WORSE)).feasible
