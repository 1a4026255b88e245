"""Counting a guided search's solves against its budget, and its other work against the clock."""

import math
import time

import numpy as np

from mainsize.arrays import Designs
from mainsize.hydraulics.sweep import Evaluator, Findings, Scores, Sweep
from mainsize.search.plan import Stop
from mainsize.search.record import SearchRecord


class Meter:
    """Implements `Evaluator` for one step. What the budget or a stop leaves untried has the violation inf.

    `own` solves in this process. A program that was cut short may have left a good design, which is worth
    that one solve.
    """

    def __init__(
        self, evaluator: Evaluator, own: Evaluator, stop: Stop, record: SearchRecord, loadings: int
    ) -> None:
        self._evaluator, self._own, self._stop = evaluator, own, stop
        self._record, self._loadings = record, loadings
        self._cases, self._clock = 0, time.thread_time()

    @property
    def is_spent(self) -> bool:
        """Whether nothing more will be solved."""
        return self._record.remaining <= 0 or self._stop()

    def score(self, designs: Designs) -> Scores:
        """See `Evaluator`."""
        evaluator, affordable = self._evaluator, designs[: self._record.remaining]
        if self._stop():
            evaluator, affordable = self._own, affordable[: int(len(designs) == 1)]
        scores = Scores.untried(len(designs))
        if len(affordable):
            self.charge_other_work()
            scores.fill(slice(len(affordable)), evaluator.score(affordable))
            self._clock = time.thread_time()
        tried = int(np.count_nonzero(~np.isnan(scores.violation)))
        self._count(tried, tried * self._loadings)
        return _untried_as_unsolved(scores)

    def sweep(self, sweep: Sweep, *, proposed: int | None = None) -> Findings:
        """See `Evaluator`. `proposed` is how many of its designs are new candidates; by default, all."""
        proposed = len(sweep.designs) if proposed is None else proposed
        if self._stop() or proposed > self._record.remaining or not len(sweep.loading):
            return Findings(_untried_as_unsolved(Scores.untried(len(sweep.loading))))
        self.charge_other_work()
        scores, rows = self._evaluator.sweep(sweep)
        self._clock = time.thread_time()
        self._count(proposed, int(np.count_nonzero(~np.isnan(scores.violation))))
        return Findings(_untried_as_unsolved(scores), rows)

    def affordable(self, candidates: int) -> int:
        """So many, or as many as the budget has left."""
        return max(min(candidates, self._record.remaining), 0)

    def charge_other_work(self) -> None:
        """Count the time since the last solve as work that is not candidates."""
        now = time.thread_time()
        self._record.other_seconds += now - self._clock
        self._clock = now

    def _count(self, candidates: int, cases: int) -> None:
        """An evaluation is one design in every loading, so cases count as fractions of one."""
        before, self._cases = math.ceil(self._cases / self._loadings), self._cases + cases
        self._record.candidates += candidates
        self._record.evaluations += math.ceil(self._cases / self._loadings) - before


def _untried_as_unsolved(scores: Scores) -> Scores:
    return scores._replace(violation=np.where(np.isnan(scores.violation), np.inf, scores.violation))
