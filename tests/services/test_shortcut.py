"""Which batches the optimizer keeps, with the test playing the bus."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from mainsize.hydraulics.solver import open_solver
from mainsize.hydraulics.sweep import Findings, Scores
from mainsize.search.threads import ThreadTeam
from mainsize_services.optimizer.shortcut import Shortcut
from mainsize_services.runtime.problems import CachedProblem
from tests.networks import random_designs

SENT = -1.0


class Evaluators:
    """So slow that no measure goes stale during a test."""

    round_trip_seconds = 100.0
    trouble = ""

    def evaluate(self, job_id, entry, stop, designs):
        return Findings(Scores(np.full(len(designs), SENT), *np.zeros((2, len(designs)))))

    def obstacle(self, job_id):
        return self.trouble


def never():
    return False


def measured(problem, round_trips):
    """For 16 designs to take so many round trips."""
    return CachedProblem(
        problem, {"designs": round_trips * Evaluators.round_trip_seconds / 16}, 16, time.monotonic()
    )


def is_sent(entry, pool=None):
    pool = pool or Shortcut(Evaluators(), ThreadTeam(1), np.inf)
    return pool.evaluate("job", entry, never, random_designs(entry.problem, 16)).scores.violation[0] == SENT


def test_a_kept_batch_gets_the_solvers_own_scores(balerma):
    designs = random_designs(balerma, 16)
    findings = Shortcut(Evaluators(), ThreadTeam(1), np.inf).evaluate(
        "job", measured(balerma, 1), never, designs
    )
    assert findings.scores.violation.tolist() == open_solver(balerma).score(designs).violation.tolist()


@pytest.mark.parametrize(("round_trips", "sent"), [(0.1, False), (1.9, False), (2.1, True)])
def test_a_batch_is_sent_once_two_evaluators_would_be_quicker(two_reservoir, round_trips, sent):
    assert is_sent(measured(two_reservoir, round_trips)) == sent


def test_what_is_unmeasured_or_stale_or_solved_by_epanet_is_sent(two_reservoir):
    light = measured(two_reservoir, 0.1)
    assert is_sent(CachedProblem(two_reservoir))
    assert is_sent(replace(light, measured_at=light.measured_at - 100 * Evaluators.round_trip_seconds))
    assert is_sent(replace(light, grain=1))


def test_a_kind_of_work_is_sent_until_it_has_been_measured_itself(two_reservoir):
    assert is_sent(replace(measured(two_reservoir, 0.1), seconds_each={"cases": 1e-6}))


def test_a_round_trip_that_included_an_outage_does_not_keep_a_measure_fresh(two_reservoir):
    entry = CachedProblem(two_reservoir, {"designs": 1e-6}, 16, time.monotonic() - 1)
    assert is_sent(entry, Shortcut(Evaluators(), ThreadTeam(1), 0.01))


def test_nothing_is_kept_with_the_shortcut_off_or_the_pool_in_trouble(two_reservoir):
    light, troubled = measured(two_reservoir, 0.1), Evaluators()
    troubled.trouble = "no evaluator is running"
    assert is_sent(light, Shortcut(Evaluators(), ThreadTeam(1), 0.0))
    assert is_sent(light, Shortcut(troubled, ThreadTeam(1), np.inf))


def test_with_every_core_taken_only_the_lightest_batches_are_kept(two_reservoir):
    pool, entry = Shortcut(Evaluators(), ThreadTeam(1), np.inf), measured(two_reservoir, 1)
    holding, done = threading.Event(), threading.Event()

    def hold():
        holding.set()
        return done.wait(60)

    with ThreadPoolExecutor(1) as threads:
        threads.submit(pool.evaluate, "other", entry, hold, random_designs(two_reservoir, 16))
        holding.wait(60)
        sent = is_sent(entry, pool), is_sent(measured(two_reservoir, 0.1), pool)
        done.set()
    assert sent == (True, False)
    assert not is_sent(entry, pool)
