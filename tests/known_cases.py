"""Small inputs on which a careless solver goes wrong, with the right results from enumeration in EPANET 2.2.

`KnownCases` is run locally and through a server. A subclass supplies `size`, `check` and `hurried`.
"""

from typing import NamedTuple

import pytest

import mainsize
from tests.data import ROOT
from tests.epanet.stock import heads, steps
from tests.networks import example_problem, hazen_williams

CASES = ROOT / "tests/cases"
LISTS = CASES / "price-lists"
COSTS = {
    "closed-pump-with-pattern": 120_500,
    "timed-control": 151_000,
    "clock-control": 151_000,
    "sized-for-midnight": 105_500,
    "long-pattern-line": 118_000,
    "inflow-junction": 87_500,
    "closed-stub": 87_500,
    "leak-as-source": 121_800,
    "vacuum-at-crest": 166_800,
    "unlimited-junction": 52_000,
    "unbuilt-feed": 46_000,
    "local-clock": 85_500,
    "multiply-line": 105_500,
    "curve-on-pump-line": 85_500,
    "water-age": 40_000,
}
NOTES = {
    "sized-for-midnight": "holds at their peak, 17:00",
    "long-pattern-line": "design.inp wraps the line",
    "closed-stub": "junctions Z, Y, cut off by valve V1",
    "pump-past-curve": 'in loading "base", pump U delivers more than the largest flow of its curve',
    "starved-valve": 'in loading "base", valve V1 is fully open, and cannot deliver its set flow',
    "reversed-breaker": "valve V1 is a pressure breaker with its flow reversed",
    "kpa-emitter": "EPANET 2.2 and 2.3 differ",
    "mark-before-section": "byte-order mark",
}


class Sized(NamedTuple):
    """What a user is handed."""

    verdict: object
    notes: tuple
    design_inp: bytes


def case(name):
    return mainsize.load_problem(CASES / name / "problem.toml")


def priced_by(catalog, network="net.inp"):
    return mainsize.load_problem(LISTS / network, catalog=LISTS / f"{catalog}.csv", min_pressure=20)


class KnownCases:
    @pytest.mark.parametrize("name", COSTS | NOTES)
    def test_the_design_has_the_least_cost_opens_in_epanet_and_comes_with_its_note(self, size, name):
        verdict, notes, design_inp = size(case(name))
        assert verdict.feasible
        if name in COSTS:
            assert verdict.cost == COSTS[name]
        if name in NOTES:
            assert sum(NOTES[name] in note for note in notes) == 1, notes
        assert len(heads(design_inp, "2.2")) == len(heads(design_inp, "2.3")) > 0

    def test_a_half_hour_fire_is_judged_for_half_an_hour(self, size):
        verdict = size(case("short-fire")).verdict
        assert verdict.feasible
        assert verdict.periods[0].times[-1] == 1800

    def test_a_pump_that_never_settles_is_no_design(self, size):
        verdict, _, design_inp = size(case("pump-never-settles"))
        assert verdict.feasible
        assert all(step.is_balanced for step in steps(design_inp))

    def test_a_tank_gives_no_more_than_it_holds(self, size):
        # The tank's 2.9 m3 last for minutes, so 3 km from the reservoir at 60 m must bring all 60 L/s.
        assert (
            3 * hazen_williams(0.06 * 120 / 130, 0.2) > 60 - 20 > 3 * hazen_williams(0.06 * 120 / 130, 0.25)
        )
        verdict = size(case("empty-tank-supplies")).verdict
        assert (verdict.feasible, verdict.cost) == (True, 3000 * 85 + 100 * 10)

    def test_the_valve_that_starves_a_district_is_named_and_no_absurd_pressure_is_shown(self, size):
        verdict = size(case("sustaining-valve")).verdict
        assert not verdict.feasible
        assert "junctions B, C, cut off from every source by valve V1" in verdict.faults[0]
        assert all(each.value > -1000 for each in (*verdict.breaches, *verdict.tightest))

    def test_no_demand_at_all_is_a_solved_network(self, check):
        verdict = check(case("no-demand"))
        assert verdict.feasible
        (highest,) = (each for each in verdict.tightest if each.limit == "max_pressure")
        assert (highest.element, highest.value) == ("B", pytest.approx(48, abs=1e-3))

    def test_deleted_leakage_changes_the_question(self, check):
        verdict = check(case("leakage-deleted"), CASES / "leakage-deleted/design.inp")
        assert verdict.faults == ("leakage differs from the problem's: link P1",)

    def test_a_control_moved_to_another_time_changes_the_question(self, check, tmp_path):
        problem = case("timed-control")
        (tmp_path / "d.inp").write_bytes(problem.spec.network.replace(b"AT TIME ", b"AT TIME 1", 1))
        assert any("control" in fault for fault in check(problem, tmp_path / "d.inp").faults)

    def test_a_check_carries_the_problems_warnings(self, check):
        assert any("EPANET 2.2 and 2.3 differ" in note for note in check(case("kpa-emitter")).notes)

    def test_coordinates_that_cannot_be_degrees_get_a_note(self, size, tmp_path):
        folder = (CASES / "formula-without-value").as_posix()
        files = f'network = "{folder}/net.inp"\ncatalog = "{folder}/pipes.csv"\n'
        (tmp_path / "p.toml").write_text(f'{files}crs = "EPSG:4326"\n[limits]\nmin_pressure = 20')
        notes = size(mainsize.load_problem(tmp_path / "p.toml")).notes
        assert any("(531000, 181000) is not a longitude and latitude" in note for note in notes)

    @pytest.mark.parametrize(
        "catalog", ["plain", "mean-bore", "outside-and-wall", "nominal-and-wall", "six-metre-lengths"]
    )
    def test_one_range_of_pipes_costs_the_same_however_it_is_listed(self, size, catalog):
        verdict = size(priced_by(catalog)).verdict
        assert (verdict.feasible, verdict.cost) == (True, pytest.approx(51_300))

    def test_pipe_is_rated_for_the_static_head(self, size):
        verdict = size(priced_by("pressure-classes", "high.inp")).verdict
        assert (verdict.feasible, verdict.cost) == (True, pytest.approx(96_600))

    def test_a_fraction_is_of_an_inch(self, size):
        problem = priced_by("fractions")
        assert 1.5 * 0.0254 in [pytest.approx(bore) for bore in problem.choices.pipes.diameter[0]]
        assert size(problem).verdict.faults == ()

    def test_a_run_with_no_time_still_gives_a_real_design_and_says_so(self, hurried):
        result, verdict = hurried(example_problem("balerma"))
        assert result.had_no_time_to_search
        assert "no time to search" in result.notes[0]
        # The largest pipes cost 21.6 million, and the best design known 1.92.
        assert verdict.feasible
        assert verdict.cost < 4e6
