"""One network, written in several systems of units, is one problem."""

import itertools

import numpy as np
import pytest

import mainsize
from mainsize.verdict.write_design import write_design
from tests.networks import assessment_of
from tests.samples import load

# How many of each make one litre a second, one metre and one millimetre; by definition, not as in EPANET.
SYSTEMS = {"LPS": (1, 1, 1), "CMH": (3.6, 1, 1), "GPM": (60 / 3.785411784, 1 / 0.3048, 1 / 25.4)}
PRESSURES = {"METERS": 1, "PSI": 1.4219}
DESIGNS = np.random.default_rng(0).integers(4, size=(12, 5), dtype=np.uint8)


def town(folder, law, system, pressure):
    """Every number, in the network, the catalogue and the limits, is bare and in the system's units."""
    flow, length, bore = SYSTEMS[system]
    roughness = 120 if law == "H-W" else 0.26 * length  # millimetres, or thousandths of a foot
    pipes = [("R", "A", 300), ("A", "B", 500), ("A", "C", 400), ("B", "C", 600), ("V", "D", 700)]
    lines = [
        "[JUNCTIONS]",
        *(
            f"{n} {z * length} {q * flow}"
            for n, z, q in zip("ABCD", (10, 20, 15, 0), (5, 9, 7, 6), strict=True)
        ),
        "V 0 0",
        f"[RESERVOIRS]\nR {60 * length}\n[PIPES]",
        *(f"{n} {a} {b} {m * length} {150 * bore} {roughness} 2" for n, (a, b, m) in enumerate(pipes)),
        f"[VALVES]\nPRV C V {150 * bore} PRV {35 * PRESSURES[pressure]}",
        f"[OPTIONS]\nUNITS {system}\nPRESSURE {pressure}\nHEADLOSS {law}",
    ]
    sizes = "".join(f"{size * bore},{size / 4 / length}\n" for size in (100, 125, 150, 200))
    limits = f"[limits]\nmin_pressure = {25 * PRESSURES[pressure]}\nmax_velocity = {2.5 * length}"
    loading = f"[[loading]]\nextra_demand = {{ B = {4 * flow} }}"
    return load(folder, loading, network="\n".join(lines), catalog=f"diameter,cost\n{sizes}", limits=limits)


@pytest.mark.parametrize("law", ["H-W", "D-W"])
@pytest.mark.parametrize(("system", "pressure"), list(itertools.product(SYSTEMS, PRESSURES))[1:])
def test_a_design_has_one_verdict_and_one_cost_in_any_units(tmp_path, law, system, pressure):
    metric = town(tmp_path, law, "LPS", "METERS")
    other = town(tmp_path, law, system, pressure)
    expected = [assessment_of(metric, design) for design in DESIGNS]
    assert {verdict.feasible for verdict in expected} == {True, False}
    for design, wanted in zip(DESIGNS, expected, strict=True):
        found = assessment_of(other, design)
        assert found.feasible == wanted.feasible
        assert found.cost == pytest.approx(wanted.cost, rel=1e-9)
        assert found.pressure == pytest.approx(wanted.pressure, abs=0.02)

    (tmp_path / "design.inp").write_bytes(write_design(other, other.choices.widest))
    across = mainsize.check(metric, tmp_path / "design.inp")
    assert (across.feasible, across.cost) == (True, pytest.approx(2500 * 50))
