"""The accounts of a run, in the paper's measure: equivalent evaluations of the whole network.

A candidate counts as its subnetwork's solve time over the whole network's. Other work counts as the solves
that would have fitted in its time. Both are measured, and neither steers the search.
"""

import threading
from dataclasses import dataclass, field

import numpy as np

from mainsize.run.result import Improvement, Stage
from mainsize.search.plan import SearchReport

_MOST_POINTS = 300


@dataclass
class _Account:
    kind: str
    weight: float
    reports: dict[str, SearchReport | None] = field(default_factory=dict)
    """By search, in the order in which they were planned."""
    seconds: float = 0.0
    """Of work outside any search."""


class Accounts:
    """Gathers the reports of searches into stages. Threads may share it."""

    def __init__(self, seconds_per_solve: float) -> None:
        self._seconds_per_solve = seconds_per_solve
        self._accounts: dict[str, _Account] = {}
        self._account_of: dict[str, _Account] = {}
        self._lock = threading.Lock()

    def __contains__(self, stage: str) -> bool:
        return stage in self._accounts

    def open_stage(
        self, stage: str, kind: str, seconds_per_solve: float | None = None, seconds: float = 0.0
    ) -> None:
        """Begin a stage, on a network that takes so long to solve, with so much work already done."""
        weight = 1.0 if seconds_per_solve is None else seconds_per_solve / self._seconds_per_solve
        with self._lock:
            self._accounts[stage] = _Account(kind, weight, seconds=seconds)

    def expect(self, stage: str, search: str) -> None:
        """Count a search under a stage."""
        with self._lock:
            self._account_of[search] = self._accounts[stage]
            self._accounts[stage].reports[search] = None

    def record(self, report: SearchReport) -> None:
        """Take a search's latest report in place of its last."""
        with self._lock:
            self._account_of[report.name].reports[report.name] = report

    def stages(self, *, with_history: bool) -> tuple[Stage, ...]:
        """Every stage that has begun, with a partition first."""
        with self._lock:
            stages = [self._stage(name, account, with_history) for name, account in self._accounts.items()]
        return tuple(sorted(stages, key=lambda stage: stage.kind != "partition"))

    def _stage(self, name: str, account: _Account, with_history: bool) -> Stage:
        """Searches that share a stage are laid end to end, as if one worker had run them."""
        reports = [report for report in account.reports.values() if report is not None]
        rates = np.array([account.weight, 1 / self._seconds_per_solve])
        spent, best = np.array([0.0, account.seconds]), (np.inf, np.inf)
        best_at, history = spent, []
        for report in reports:
            for *work, cost, violation in report.history[0 if with_history else -1 :].tolist():
                if (violation, cost) < best:
                    best, best_at = (violation, cost), spent + work
                    history.append(Improvement(float(best_at @ rates), cost, violation == 0))
            spent = spent + np.array([report.candidates, report.other_seconds])
        kept = np.unique(
            np.linspace(0, len(history) - 1, min(len(history), _MOST_POINTS)).round().astype(int)
        )
        return Stage(
            name=name,
            kind=account.kind,
            cost=best[1] if history else None,
            feasible=best[0] == 0,
            candidates=int(spent[0]),
            evaluations=sum(report.evaluations for report in reports),
            candidates_to_best=int(best_at[0]),
            equivalent_evaluations=float(spent @ rates),
            equivalent_evaluations_to_best=float(best_at @ rates),
            weight=account.weight,
            seconds=account.seconds + sum(report.seconds for report in reports),
            history=tuple(history[index] for index in kept) if with_history else (),
        )
