"""Solving in the optimizer: every batch where there is no broker, and otherwise those too small to send."""

import threading
import time

from prometheus_client import Counter

from mainsize.hydraulics.batch.solver import BatchSolver
from mainsize.hydraulics.sweep import Findings, Sweep
from mainsize.search.plan import Stop
from mainsize.search.threads import SharedEvaluator, ThreadTeam
from mainsize_services.optimizer.chunks import is_measured, seconds_for
from mainsize_services.optimizer.dispatch import Dispatcher
from mainsize_services.runtime.problems import CachedProblem
from mainsize_services.wire.batches import Work

_DESIGNS = Counter("mainsize_optimizer_designs", "Designs that the optimizer solved itself.")
_CASES = Counter("mainsize_optimizer_cases", "Cases of sweeps that the optimizer solved itself.")

_FRESH_ROUND_TRIPS = 33  # how long a measure lasts, so that renewing it takes 3% of the time


class OwnCores:
    """Implements `Pool`, with no evaluators."""

    def __init__(self, team: ThreadTeam) -> None:
        self._team = team

    def evaluate(self, job_id: str, entry: CachedProblem, stop: Stop, work: Work) -> Findings:
        """See `Pool`."""
        evaluator = SharedEvaluator(self._team, entry.shared, stop)
        findings = evaluator.sweep(work) if isinstance(work, Sweep) else Findings(evaluator.score(work))
        (_CASES if isinstance(work, Sweep) else _DESIGNS).inc(int((findings.scores.violation >= 0).sum()))
        return findings

    def obstacle(self, job_id: str) -> str:
        """See `Pool`."""
        return ""


class Shortcut:
    """Implements `Pool`. A batch goes to the evaluators, unless it is measured to be quicker here.

    Two evaluators take half of a batch's work and a round trip, so they pay once the work is two round trips.
    Only the evaluators measure either, so a problem's first batches go to them, and one now and then after
    that. So does whatever EPANET solves, since a crash there must cost no other job its optimizer.
    """

    def __init__(self, evaluators: Dispatcher, team: ThreadTeam, most_seconds: float) -> None:
        self._evaluators, self._own, self._most_seconds = evaluators, OwnCores(team), most_seconds
        self._free_cores = threading.Semaphore(team.cores)

    def evaluate(self, job_id: str, entry: CachedProblem, stop: Stop, work: Work) -> Findings:
        """See `Pool`."""
        # Capped, since after an outage or a cold start it would otherwise put off its own correction.
        round_trip = min(self._evaluators.round_trip_seconds, self._most_seconds)
        seconds = seconds_for(entry, work)
        is_light = is_measured(entry, work) and seconds < min(2 * round_trip, self._most_seconds)
        if is_light and self._may_keep(job_id, entry, round_trip):
            if seconds < round_trip / 2:  # sending it would take as much of this process's time
                return self._own.evaluate(job_id, entry, stop, work)
            if self._free_cores.acquire(blocking=False):
                try:
                    return self._own.evaluate(job_id, entry, stop, work)
                finally:
                    self._free_cores.release()
        return self._evaluators.evaluate(job_id, entry, stop, work)

    def obstacle(self, job_id: str) -> str:
        """See `Pool`."""
        return self._evaluators.obstacle(job_id)

    def _may_keep(self, job_id: str, entry: CachedProblem, round_trip: float) -> bool:
        is_fresh = time.monotonic() - entry.measured_at < _FRESH_ROUND_TRIPS * round_trip
        return is_fresh and entry.grain == BatchSolver.grain and not self.obstacle(job_id)
