"""The review and good practice on small pumped systems, against plain runs in EPANET 2.2."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from mainsize.hydraulics.batch.solver import BatchSolver
from mainsize.hydraulics.epanet import EpanetSolver
from mainsize.hydraulics.margins import empty_reading
from mainsize.hydraulics.sweep import LIMITS_PER_LOADING, Sweep
from tests.epanet.stock import opened
from tests.networks import assessment_of, at_least, random_designs, reaches, solve
from tests.review.pumped_systems import PlainTrials, least_sound_cost, pumped_problem, pumped_system

SYSTEMS = (1, 2, 3, 4)
WIDENING = {1: 1.08, 3: 0.7}
"""The factor on the rising main at which each system's tank neither fills nor runs out."""


def plausible_designs(problem, count, seed):
    """Designs with none of the smallest pipe, of which a fair share are sound."""
    return np.maximum(random_designs(problem, count, seed), 1)


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_review_names_the_rules_that_a_plain_run_breaks(system):
    problem = pumped_problem(system)
    designs = [*plausible_designs(problem, 10, system), *random_designs(problem, 6, system)]
    with opened(pumped_system(system).encode(), "2.2") as call:
        trials = PlainTrials(call)
        expected = [trials.broken_rules(1000 * problem.choices.pipes.diameters(design)) for design in designs]
    verdicts = [assessment_of(problem, design) for design in designs]
    named = [{each.rule for each in verdict.review} - {"vacuum"} for verdict in verdicts]
    # Once a tank is empty, EPANET 2.2 and 2.3 go separate ways.
    assert [rules & {"lasts"} or rules for rules in named] == [
        rules & {"lasts"} or rules for rules in expected
    ]
    assert [verdict.feasible for verdict in verdicts] == [not rules for rules in expected]
    assert any(expected)
    assert not all(expected)


@pytest.mark.parametrize("system", SYSTEMS)
def test_both_solvers_score_a_trial_run_alike_and_as_the_verdict_judges_it(system):
    problem = pumped_problem(system)
    designs = plausible_designs(problem, 16, system)
    with closing(BatchSolver(problem)) as batch, closing(EpanetSolver(problem, "")) as epanet:
        ours, theirs = (solver.score(designs).violation for solver in (batch, epanet))
        assert batch.handed_back < len(designs) / 2
    is_supplied = theirs < 1000
    assert ours[is_supplied] == pytest.approx(theirs[is_supplied], rel=0.01, abs=0.02)
    assert (theirs == 0).tolist() == [assessment_of(problem, design).feasible for design in designs]


@pytest.mark.parametrize("system", [1, 3])
def test_the_gradients_of_the_tank_and_the_pump_are_those_of_finite_differences(system):
    # A narrow rising main keeps the pump running, so that no time of switching moves.
    problem = pumped_problem(system)
    links = len(problem.network.link_ids)
    design = np.array([0, 3, 3, 2, 3], np.uint8)
    first_number = len(empty_reading(problem).margin)
    trial = Sweep.of(design, np.array([len(problem.loadings) - 2]))

    with closing(EpanetSolver(problem, "")) as solver:

        def rows_at(log_resistance):
            stretch = np.exp(-log_resistance / 4.871)
            stretch[0] *= WIDENING[system]
            return solver.sweep(replace(trial, stretch=stretch, rows_per_loading=1)).rows

        rows = rows_at(np.zeros(links))
        is_figure = rows.key % LIMITS_PER_LOADING >= first_number
        change = 0.01 * np.eye(links)[0]
        above, below = (each.margin[-is_figure.sum() :] for each in map(rows_at, (change, -change)))
    by_first_pipe = np.bincount(
        np.repeat(np.arange(len(rows.key)), rows.length), rows.gradient * (rows.link == 0), len(rows.key)
    )
    expected = (above - below) / 0.02
    assert np.count_nonzero(np.abs(expected) > 0.05) == 5  # all but the starts
    assert by_first_pipe[is_figure] == pytest.approx(expected, rel=0.1, abs=0.02)


@pytest.mark.parametrize("system", SYSTEMS)
def test_trying_the_designs_in_order_gives_the_cheapest_sound_one(system):
    result = solve(pumped_problem(system), "hybrid")
    assert (result.feasible, result.assessment.review) == (True, ())
    assert result.cost == pytest.approx(least_sound_cost(system))


@pytest.mark.usefixtures("no_enumeration")
def test_the_search_finds_the_cheapest_sound_design_in_19_of_20_seeds():
    runs = [(SYSTEMS[seed % len(SYSTEMS)], seed) for seed in range(1, 21)]
    assert at_least(
        19,
        (
            reaches(pumped_problem(system), least_sound_cost(system) + 1e-6, "hybrid", seed=seed)
            for system, seed in runs
        ),
    )
