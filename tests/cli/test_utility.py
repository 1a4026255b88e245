"""Fires, outages, works and periods: in the terminal, the JSON and the output folder."""

import json
from itertools import takewhile

import openpyxl
import pytest

from tests.commands import mainsize, result_in, rows_in, strict_json
from tests.report import utility
from tests.report.utility import head_loss, most_at_b, pressure_at_b, write_problem

BRIEF = ("--method", "sde", "--max-evaluations", 300, "--workers", 1)


def checked(problem):
    return strict_json(mainsize("check", problem, "--json").out)


def test_check_gives_each_hydrant_its_residual_pressure_and_available_flow(tmp_path):
    problem = write_problem(tmp_path, utility.MAINS, utility.FIRES_AND_OUTAGES)
    worst, other = checked(problem)["hydrants"]
    assert (worst["hydrant"], worst["status"], worst["worst_junction"]) == ("B", "short", "B")
    assert worst["residual_pressure"] == pytest.approx(pressure_at_b(20), abs=0.05)
    assert worst["margin"] == pytest.approx(pressure_at_b(20) - 20, abs=0.05)
    assert worst["available_flow"] == pytest.approx(most_at_b() - 10, rel=0.02)
    assert (other["hydrant"], other["status"], other["worst_junction"]) == ("A", "met", "B")
    assert other["residual_pressure"] == pytest.approx(50 - head_loss(10, 1000, 150), abs=0.01)
    assert "Fires with enough pressure: 1 of 2. The worst:\n    hydrant B: " in mainsize("check", problem).out


def test_check_gives_each_outage_and_says_why_one_is_skipped(tmp_path):
    verdict = checked(write_problem(tmp_path, utility.MAINS, utility.FIRES_AND_OUTAGES))
    assert {each["outage"] for each in verdict["outages"]} == {"north", "south"}
    assert verdict["outages"][0]["worst_pressure"] == pytest.approx(pressure_at_b(10, mains=1), abs=0.02)
    assert verdict["outages"][0]["available_flow"] == pytest.approx(most_at_b(mains=1), rel=0.02)
    (skipped,) = verdict["skipped_outages"]
    assert (skipped["outage"], skipped["loading"]) == ("spur", "burst")
    assert "cut a customer off" in skipped["reason"]


def test_a_run_writes_hydrants_and_outages_as_tables_sheets_and_features(tmp_path, out):
    problem = write_problem(tmp_path, utility.MAINS, utility.FIRES_AND_OUTAGES, top='crs = "EPSG:27700"')
    outcome = mainsize("optimize", problem, "--out", out, *BRIEF)
    assert (outcome.out + outcome.err).count("1 outage skipped") == 1
    assert [row["hydrant"] for row in rows_in(out / "hydrants.csv")] == ["B", "A"]
    assert [row["status"] for row in rows_in(out / "outages.csv")] == ["met", "met", "skipped"]
    book = openpyxl.load_workbook(out / "design.xlsx")
    assert [book[name].max_row - 1 for name in ("Hydrants", "Outages", "Loadings")] == [2, 3, 2]
    hydrant = json.loads((out / "hydrants.geojson").read_bytes())["features"][0]
    assert hydrant["geometry"]["coordinates"] == [401000, 300500]
    assert hydrant["properties"]["required flow (L/s)"] == 10

    assert mainsize("optimize", write_problem(tmp_path, utility.MAINS), "--out", out, *BRIEF).status == 0
    assert not [*out.glob("hydrants.*"), *out.glob("outages.*")]


def test_the_works_name_each_of_the_users_pipes_once(tmp_path, out):
    outcome = mainsize(
        "optimize", write_problem(tmp_path, utility.BRANCHES, utility.WORKS), "--out", out, *BRIEF
    )
    assert "5 pipes sized" in outcome.out
    assert "Pipes: 1 laid, 1 replaced, 1 doubled, 1 relined, 1 left" in outcome.out
    shown = ("pipe", "work", "existing diameter (mm)", "new diameter (mm)", "parallel pipe", "cost")
    assert [tuple(row[name] for name in shown) for row in rows_in(out / "works.csv")] == [
        ("e", "laid", "", "100.0", "", "10000.0"),
        ("b", "replaced", "100.0", "150.0", "", "20000.0"),
        ("c", "doubled", "100.0", "150.0", "c_par", "20000.0"),
        ("d", "relined", "100.0", "", "", "4000.0"),
        ("a", "left", "100.0", "", "", "0.0"),
    ]
    *_, lining, total = openpyxl.load_workbook(out / "design.xlsx", data_only=True)[
        "Bill of quantities"
    ].values
    assert (lining[1], total[-1], result_in(out)["cost"]) == ("relining", 54_000, 54_000)


def test_a_day_gives_the_tank_the_pump_and_the_energy_without_a_price(tmp_path):
    problem = write_problem(tmp_path, utility.PUMPED, 'junctions = "demand"\n' + utility.DAY)
    verdict = checked(problem)
    (day,) = verdict["periods"]
    (tank,), (pump,) = day["tanks"], day["pumps"]
    assert tank["levels"][day["hours"].index(6)] - tank["levels"][-1] == pytest.approx(
        18 * utility.TANK_FALL_AN_HOUR, rel=1e-3
    )
    assert day["lowest_pressures"][0] == pytest.approx(45 - head_loss(10, 100, 200, 130), abs=0.01)
    assert pump["hours_running"] == 6
    # 20 L/s through 45 m, at 80%.
    assert pump["kilowatt_hours"] == pytest.approx(6 * 9.81 * 0.020 * 45 / 0.8, rel=0.02)
    assert day["kilowatt_hours"] == day["kilowatt_hours_before"] == pytest.approx(pump["kilowatt_hours"])
    assert (verdict["cost"], verdict["capital_cost"], verdict["energy_cost"]) == (6000, 6000, 0)
    assert "kWh; the model as it stands takes" in mainsize("check", problem).out


def test_a_cost_with_energy_is_shown_with_its_parts(tmp_path, out):
    problem = write_problem(tmp_path, utility.PUMPED, 'junctions = "demand"\n' + utility.DAY + utility.ENERGY)
    outcome, result = mainsize("optimize", problem, "--out", out, *BRIEF), result_in(out)
    capital = sum(float(row["cost"]) for row in rows_in(out / "pipes.csv"))
    energy = result["periods"][0]["kilowatt_hours"] * 0.1 * 365 * 10
    assert [result[name] for name in ("capital_cost", "energy_cost", "cost")] == pytest.approx(
        [capital, energy, capital + energy]
    )
    assert f"({capital:,.2f} capital, {energy:,.2f} energy)" in outcome.out
    book = openpyxl.load_workbook(out / "design.xlsx")
    assert dict(book["Summary"].values)["present worth of energy"] == pytest.approx(energy, abs=0.01)
    assert next(book["Time steps"].values)[4:] == (
        "tank T level (m)",
        "pump P flow (L/s)",
        "pump P power (kW)",
    )

    assert mainsize("study", problem, "--out", tmp_path / "study", "--runs", 1, *BRIEF).status == 0
    (run,) = rows_in(tmp_path / "study" / "runs.csv")
    assert [float(run[name]) for name in ("cost", "energy cost")] == pytest.approx([capital + energy, energy])


def test_a_junction_that_is_cut_off_keeps_its_pressure_from_the_other_loadings(tmp_path, out):
    loadings = '[[loading]]\nname = "open"\n[[loading]]\nname = "shut"\nclosed = ["spur"]\n'
    network = utility.MAINS.replace("A 0 0\nB 0 10", "A 0 10\nB 0 0")
    outcome = mainsize("optimize", write_problem(tmp_path, network, loadings), "--out", out, *BRIEF)
    supplied, beyond = rows_in(out / "nodes.csv")
    assert beyond["status"] == "cut off"
    assert float(beyond["pressure (m)"]) == pytest.approx(float(supplied["pressure (m)"]), abs=1e-3)
    assert result_in(out)["cut_off"] == ["B"]
    assert "Cut off at some instant: junction B" in outcome.out


def test_the_first_line_tells_of_a_warning_from_the_rehearsal(tmp_path, out):
    # The stated loading is the first hour, and the tank runs dry later.
    network = utility.PUMPED.replace("T 40 5 1 9 20", "T 40 5 1 9 8")
    problem = write_problem(tmp_path, network, 'junctions = "demand"\n[[loading]]\nname = "first hour"\n')
    for outcome in (mainsize("check", problem), mainsize("optimize", problem, "--out", out, *BRIEF)):
        first, *others = outcome.out.splitlines()
        assert outcome.status == 0
        assert "warning" in first
        warnings = list(takewhile(lambda line: line.startswith(("  Warning: ", "  Review: ")), others))
        rehearsed = [line for line in warnings if line.startswith("  Warning: run as the file stands")]
        assert {outcome.out.count(line.removeprefix("  Warning: ")) for line in rehearsed} == {1}
