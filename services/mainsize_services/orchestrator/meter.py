"""The metrics of a job's work."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from prometheus_client import Counter, Gauge

from mainsize.run.result import Progress, Stage

_COUNTERS = {
    "candidates": Counter("mainsize_candidates", "Designs proposed.", ["stage"]),
    "evaluations": Counter("mainsize_evaluations", "Hydraulic solves, each counted once.", ["stage"]),
    "equivalent_evaluations": Counter(
        "mainsize_equivalent_evaluations", "All the work, in solves of a whole network.", ["stage"]
    ),
}
for _counter in _COUNTERS.values():
    for _kind in ("partition", "subnetwork", "whole"):
        _counter.labels(_kind)
_BEST_COST = Gauge("mainsize_job_best_cost", "A running job's cheapest feasible design so far.", ["job_id"])
_WORK = Gauge("mainsize_job_equivalent_evaluations", "A running job's work so far.", ["job_id"])


class Meter:
    """Adds a job's work to the counters as it is done. What an earlier holder counted is left out."""

    def __init__(self, job_id: str, earlier: Progress) -> None:
        self._job_id, self._counted = job_id, _totals(earlier.stages)

    def record(self, progress: Progress) -> None:
        """Take in the job's latest progress."""
        for (measure, kind), total in _totals(progress.stages).items():
            if total > self._counted[measure, kind]:
                _COUNTERS[measure].labels(kind).inc(total - self._counted[measure, kind])
                self._counted[measure, kind] = total
        _WORK.labels(self._job_id).set(sum(stage.equivalent_evaluations for stage in progress.stages))
        if progress.best_cost is not None:
            _BEST_COST.labels(self._job_id).set(progress.best_cost)

    def close(self) -> None:
        """Remove the job's own series."""
        for gauge in (_BEST_COST, _WORK):
            with suppress(KeyError):
                gauge.remove(self._job_id)


def _totals(stages: Sequence[Stage]) -> defaultdict[tuple[str, str], float]:
    totals: defaultdict[tuple[str, str], float] = defaultdict(float)
    for stage in stages:
        for measure in _COUNTERS:
            totals[measure, stage.kind] += getattr(stage, measure)
    return totals
