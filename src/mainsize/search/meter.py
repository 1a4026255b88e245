"""Counting a guided search's candidates and solves, and timing its other work."""

import math
import time

import numpy as np

from mainsize.arrays import Designs
from mainsize.hydraulics.sweep import Evaluator, Findings, Scores, Sweep
from mainsize.search.plan import Stop
from mainsize.search.record import SearchRecord


class Meter:
    """An `Evaluator` for one step, which passes work on to another and counts it in the search's record.

    It solves no more candidates than the plan allows, and nothing after a stop. A design that it leaves
    untried gets an infinite violation, so that the caller needs no special case.
    """

    def __init__(
        self, evaluator: Evaluator, local_solver: Evaluator, stop: Stop, record: SearchRecord, loadings: int
    ) -> None:
        self._evaluator = evaluator
        self._local_solver = local_solver
        self._stop = stop
        self._record = record
        self._loadings = loadings
        self._cases_solved = 0
        self._other_work_began = time.thread_time()

    @property
    def is_spent(self) -> bool:
        """Whether the search has no candidates left, or has been told to stop."""
        return self._record.remaining <= 0 or self._stop()

    def affordable(self, candidates: int) -> int:
        """Return how many of so many candidates the search can still try."""
        return max(min(candidates, self._record.remaining), 0)

    def score(self, designs: Designs) -> Scores:
        """Score as many of the designs as the search can afford, each in every loading.

        After a stop, a single design is still solved, in this process. A program that was cut short may have
        left a good design, which is worth that one solve.
        """
        evaluator = self._evaluator
        affordable = designs[: self._record.remaining]
        if self._stop():
            evaluator = self._local_solver
            if len(designs) != 1:
                affordable = designs[:0]
        scores = Scores.untried(len(designs))
        if len(affordable):
            self.charge_other_work()
            scores.fill(slice(len(affordable)), evaluator.score(affordable))
            self._other_work_began = time.thread_time()
        tried = int(np.count_nonzero(~np.isnan(scores.violation)))
        self._count(tried, tried * self._loadings)
        return _untried_as_unsolved(scores)

    def sweep(self, sweep: Sweep, *, new_candidates: int | None = None) -> Findings:
        """Solve all the cases of a sweep, or none if the search cannot afford its new candidates.

        By default every design of the sweep counts as a new candidate.
        """
        if new_candidates is None:
            new_candidates = len(sweep.designs)
        cases = len(sweep.loading)
        if self._stop() or new_candidates > self._record.remaining or not cases:
            return Findings(_untried_as_unsolved(Scores.untried(cases)))
        self.charge_other_work()
        scores, rows = self._evaluator.sweep(sweep)
        self._other_work_began = time.thread_time()
        self._count(new_candidates, int(np.count_nonzero(~np.isnan(scores.violation))))
        return Findings(_untried_as_unsolved(scores), rows)

    def charge_other_work(self) -> None:
        """Add the processor time since the last solve to the record, as work that is not candidates."""
        now = time.thread_time()
        self._record.other_seconds += now - self._other_work_began
        self._other_work_began = now

    def _count(self, candidates: int, cases: int) -> None:
        """Add to the record's counters. An evaluation is one design in every loading, so a case is a part."""
        evaluations_before = math.ceil(self._cases_solved / self._loadings)
        self._cases_solved += cases
        self._record.evaluations += math.ceil(self._cases_solved / self._loadings) - evaluations_before
        self._record.candidates += candidates


def _untried_as_unsolved(scores: Scores) -> Scores:
    return scores._replace(violation=np.where(np.isnan(scores.violation), np.inf, scores.violation))
