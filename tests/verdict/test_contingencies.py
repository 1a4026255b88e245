"""Fires and outages."""

import pytest

import mainsize
from tests.epanet.stock import steps
from tests.networks import ONE_PIPE, assessment_of, hazen_williams
from tests.samples import design_with, load, verdict_on, with_lines

OUTAGES = '[[loading]]\nname = "out"\noutages = ["*"]\n'
PUMP = "[RESERVOIRS]\nW 20\n[PUMPS]\nU W B HEAD lift\n[CURVES]\nlift 15 45"


@pytest.mark.parametrize("fire", [2, 20, 60])
def test_the_available_flow_is_what_brings_the_hydrant_to_its_limit(tmp_path, fire):
    body = f'[[loading]]\nfire_flow = {fire}\nhydrants = ["J"]\nmin_pressure = 7'
    (hydrant,) = mainsize.check(load(tmp_path, body, network=ONE_PIPE)).contingencies
    assert hydrant.residual_pressure == pytest.approx(30 - hazen_williams(0.05 + fire / 1000), abs=0.02)
    assert hydrant.available_flow == pytest.approx((23 / hazen_williams(1)) ** (1 / 1.852) - 0.05, rel=0.01)


def test_an_outage_that_cuts_a_customer_off_is_skipped_and_listed(tmp_path):
    problem = load(tmp_path, OUTAGES)
    assert [each.name for each in problem.loadings] == [
        f"out without {link}" for link in ("2", "3", "N4", "N5")
    ]
    assert "would cut a customer off from every source: link 1" in problem.warnings[0]


def test_an_outage_has_the_pressures_of_the_network_without_that_pipe(tmp_path):
    worst = verdict_on(load(tmp_path, OUTAGES)).contingencies[0]
    without = with_lines(f"[STATUS]\n{worst.outage} CLOSED")
    assert worst.worst_pressure == pytest.approx(
        steps(without.encode())[0].pressure[worst.worst_junction], abs=1e-3
    )


def test_a_pipe_and_its_twin_are_out_in_turn_and_each_carries_the_others_water(tmp_path):
    problem = load(tmp_path, '[pipes]\nactions = ["keep", "parallel"]\n[[loading]]\noutages = ["2"]')
    assessment, index = assessment_of(problem, design_with(problem)), problem.network.link_index
    for carrying, out in (("2", "2_par"), ("2_par", "2")):
        assert assessment.flow[index[carrying]] > 0.004
        assert problem.loadings[assessment.link_loading[index[carrying]]].outage == index[out]


def test_a_pump_is_taken_out_by_its_id_and_not_by_a_wildcard(tmp_path):
    network = with_lines(PUMP)
    assert "out without U" not in [each.name for each in load(tmp_path, OUTAGES, network=network).loadings]
    verdict = verdict_on(load(tmp_path, OUTAGES.replace("*", "U"), network=network))
    assert verdict.pressure == pytest.approx(verdict_on(load(tmp_path)).pressure, abs=1e-3)


def test_an_outage_of_a_pipe_that_is_closed_already_is_listed_as_skipped(tmp_path):
    network = with_lines("[PIPES]\n6 R B 90 100 120 0 Closed")
    problem = load(tmp_path, '[[loading]]\noutages = ["2", "6"]', network=network)
    assert [each.reason for each in problem.skipped_outages] == ["each is closed already"]


def test_a_sprinkler_at_the_inlet_of_a_pump_is_cut_off_with_the_pumps_feed(tmp_path):
    network = with_lines(
        "[RESERVOIRS]\nW 20\n[JUNCTIONS]\nS 0 0\n[PIPES]\nfeed W S 10 150 120\n"
        "[PUMPS]\nU S B HEAD lift\n[CURVES]\nlift 15 60\n[EMITTERS]\nS 0.5"
    )
    verdict = verdict_on(load(tmp_path, '[[loading]]\nclosed = ["feed"]', network=network))
    assert (verdict.feasible, verdict.cut_off) == (False, ("S",))
    assert "no water reaches the demand of junction S" in verdict.faults[0]


def test_an_outage_that_only_another_source_makes_up_for_leaves_the_subnetworks_sound(tmp_path):
    network = (
        "[JUNCTIONS]\nA 0 5\nB 0 5\n[RESERVOIRS]\nR 60\nS 60\n"
        "[PIPES]\n1 R A 100 150 120\n2 A B 900 150 120\n3 S B 100 150 120\n[OPTIONS]\nUNITS LPS\n"
    )
    result = mainsize.optimize(load(tmp_path, OUTAGES, network=network), method="multistage", workers=1)
    assert [stage.kind for stage in result.stages].count("subnetwork") == 2
    assert {each.outage for each in result.assessment.contingencies} == {"1", "2", "3"}
    assert result.feasible
