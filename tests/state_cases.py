"""Small inputs whose limits must hold in states that no stated loading shows.

The right costs are from enumeration in EPANET 2.2. `StateCases` is run locally and through a server, with the
fixtures of `KnownCases`.
"""

import math

import pytest

import mainsize
from tests.epanet.stock import steps
from tests.known_cases import CASES, case

COSTS = {
    "rating-tank-shuts": 15_205.5,
    "rating-emitters-open": 31_156,
    "rating-pump-off-at-start": 59_400,
    "clock-rule-with-status": 162_000,
    "rule-ignored-at-instant": 117_000,
    "sprinklers-not-demand": 137_500,
    "outage-at-pump-inlet": 187_500,
    "twin-never-out": 180_000,
    "outage-above-prv": 149_500,
    "prv-at-the-limit": 125_000,
    "same-bore-classes": 312_000,
    "taper-across-classes": 29_208,
    "fire-pump-by-rule": 108_000,
}


def changed(name, folder, old, new, file="net.inp"):
    """A case with one piece of one of its files replaced."""
    for path in (CASES / name).iterdir():
        text = path.read_text()
        assert old in text or path.name != file
        (folder / path.name).write_text(text.replace(old, new) if path.name == file else text)
    return mainsize.load_problem(folder / "problem.toml")


class StateCases:
    @pytest.mark.parametrize("name", COSTS)
    def test_the_design_is_the_cheapest_that_meets_its_limits_in_every_state(
        self, size, check, name, tmp_path
    ):
        verdict, _, design_inp = size(case(name))
        assert (verdict.feasible, verdict.cost) == (True, pytest.approx(COSTS[name]))
        (tmp_path / "design.inp").write_bytes(design_inp)
        checked = check(case(name), tmp_path / "design.inp")
        assert (checked.feasible, checked.cost) == (True, pytest.approx(COSTS[name]))

    def test_friction_at_the_peak_does_not_meet_a_maximum_at_night(self, size):
        verdict, _, design_inp = size(case("max-pressure-at-night"))
        (breach,) = verdict.breaches
        assert (breach.limit, breach.element, breach.loading) == ("max_pressure", "B", "quietest hour")
        assert breach.value == pytest.approx(max(step.pressure["B"] for step in steps(design_inp)), abs=0.01)

    def test_resilience_does_not_depend_on_the_datum(self, size, tmp_path):
        high = size(case("resilience-datum")).verdict
        low = size(changed("resilience-datum", tmp_path, "net.inp", "sea-level.inp", "problem.toml")).verdict
        assert high.feasible
        assert (high.cost, high.resilience) == (low.cost, pytest.approx(low.resilience, abs=1e-6))

    def test_a_hydrant_that_is_short_without_a_fire_has_no_flow_to_give(self, check):
        short, other = check(case("hydrant-already-short")).contingencies
        assert (short.hydrant, short.available_flow) == ("H", 0)
        assert other.available_flow > other.flow

    def test_the_state_of_rest_takes_no_pressure_from_the_results(self, size):
        verdict, notes, design_inp = size(case("cut-off-blanks-pressures"))
        pressures = [steps(design_inp)[0].pressure[name] for name in "ABC"]
        assert pressures == pytest.approx([42.5, 23.0, 18.3], abs=0.05)
        assert next(each.value for each in verdict.tightest) == pytest.approx(pressures[2], abs=0.01)
        assert not any("cut off" in note for note in notes)
        assert any("give pump PU a head curve" in note for note in notes)

    def test_a_fire_pump_that_epanet_2_2_would_not_start_gets_a_note_whose_remedy_works(self, check):
        assert any("2.2 does not let a control" in note for note in check(case("fire-pump-22")).notes)
        on_fire = case("fire-pump-22").spec.network.replace(b"B 104 2", b"B 104 32")
        assert steps(on_fire)[0].flow["FIRE"] == 0
        assert steps(on_fire.replace(b"FIRE Closed", b"FIRE 0"))[0].flow["FIRE"] > 20

    def test_a_parallel_pipe_that_was_never_laid_is_never_named(self, check):
        verdict = check(case("phantom-twin"))
        told = " ".join([*verdict.notes, *verdict.faults, *(each.outage for each in verdict.contingencies)])
        assert "junction S" not in " ".join(verdict.faults)
        assert "MAIN" in told
        assert "MAIN_par" not in told

    def test_a_well_that_a_peak_factor_multiplies_is_named_in_a_warning(self, check):
        verdict = check(case("well-multiplied"))
        kinds = dict(zip(verdict.notes, verdict.note_kinds, strict=True))
        assert [kind for note, kind in kinds.items() if "inflow at junction W" in note] == ["assumption"]

    def test_a_fire_at_midnight_says_how_little_else_is_drawn(self, check, tmp_path):
        fire = '[[loading]]\nname = "fire"\ntime = 18\nfire_flow = 1\nhydrants = ["A"]\n[limits]'
        verdict = check(changed("max-pressure-at-night", tmp_path, "[limits]", fire, "problem.toml"))
        average = math.fsum([1, 1.4, 1.2, 1, 1.3, 0.6, 0.2, 0.4]) / 8
        assert verdict.demands[0].demand_share == pytest.approx(0.2 / average)
        assert any('loading "fire" has only 23% of average demand' in note for note in verdict.notes)
