"""Small inputs whose cheapest design meets the stated limits, though nobody could run it.

`ReviewCases` is run locally and through a server, with the fixtures of `KnownCases`.
"""

import pytest

import mainsize
from tests.known_cases import CASES, case
from tests.verdict.plain_run import HOUR, whole_run

PSI_AS_IT_STANDS = 74


def sound_case(name):
    return mainsize.load_problem(CASES / name / "problem.toml", good_practice=True)


def rules_of(verdict):
    return {each.rule: each for each in verdict.review}


class ReviewCases:
    def test_a_starved_tank_is_named_with_the_time_at_which_it_runs_out(self, size):
        verdict, notes, _ = size(case("starved-tank"))
        assert (verdict.feasible, verdict.cost) == (True, 18_600)
        lasts = rules_of(verdict)["lasts"]
        assert lasts.elements == ("T", "VILLAGE")
        assert "tank T (0% full at 2:53" in lasts.text
        assert "VILLAGE (cut off at 2:53" in lasts.text
        assert "as it stands" in lasts.text
        assert "good_practice = true" in lasts.text
        assert lasts.text in notes

    def test_with_good_practice_the_main_keeps_up_with_the_demand(self, size):
        verdict, _, design_inp = size(sound_case("starved-tank"))
        assert (verdict.feasible, verdict.review) == (True, ())
        week = whole_run(design_inp, 7 * 24)
        assert min(step.pressure["VILLAGE"] for step in week) >= 10
        assert week[0].flow["MAIN"] > 3

    def test_a_throttled_pump_is_named(self, size):
        verdict = size(case("power-pump-throttled")).verdict
        assert (verdict.feasible, verdict.cost) == (True, pytest.approx(84_000))
        assert rules_of(verdict)["pump_duty"].elements == ("U",)

    def test_with_good_practice_the_pump_stays_near_its_duty(self, size):
        verdict, _, design_inp = size(sound_case("power-pump-throttled"))
        assert (verdict.feasible, verdict.review) == (True, ())
        running = [step for step in whole_run(design_inp, 72) if step.flow["U"] > 0]
        assert max(step.pressure["S"] for step in running) < 1.55 * PSI_AS_IT_STANDS
        assert running[-1].time > 48 * HOUR

    def test_under_good_practice_a_check_fails_the_design_that_the_review_only_warns_of(
        self, size, check, tmp_path
    ):
        (tmp_path / "design.inp").write_bytes(size(case("power-pump-throttled")).design_inp)
        warned = check(case("power-pump-throttled"), tmp_path / "design.inp")
        failed = check(sound_case("power-pump-throttled"), tmp_path / "design.inp")
        assert (warned.feasible, failed.feasible) == (True, False)
        assert rules_of(warned).keys() == rules_of(failed).keys()
        assert ("pump_lift", "U") in [(each.limit, each.element) for each in failed.breaches]
