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
    """The latest report of each search by its name, in the order in which the searches were planned."""
    seconds: float = 0.0
    """The time that was spent on work outside any search."""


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
        """Begin a stage, on which `seconds` have already been spent.

        `seconds_per_solve` is the time that its network takes to solve, if that is not the whole network.
        """
        weight = 1.0 if seconds_per_solve is None else seconds_per_solve / self._seconds_per_solve
        with self._lock:
            self._accounts[stage] = _Account(kind, weight, seconds=seconds)

    def expect(self, stage: str, search: str) -> None:
        """Say that the work of the named search is to be counted under a stage."""
        with self._lock:
            self._account_of[search] = self._accounts[stage]
            self._accounts[stage].reports[search] = None

    def record(self, report: SearchReport) -> None:
        """Take a search's latest report in place of its last."""
        with self._lock:
            self._account_of[report.name].reports[report.name] = report

    def stages(self, *, with_history: bool) -> tuple[Stage, ...]:
        """Sum up every stage that has begun. A partition is listed first."""
        with self._lock:
            stages = [self._stage(name, account, with_history) for name, account in self._accounts.items()]
        return tuple(sorted(stages, key=lambda stage: stage.kind != "partition"))

    def _stage(self, name: str, account: _Account, with_history: bool) -> Stage:
        """Sum up a stage. Its searches are laid end to end, as if one worker had run them."""
        reports = [report for report in account.reports.values() if report is not None]
        # Work is a pair: candidates, and seconds of other work. The rates turn it into evaluations.
        rates = np.array([account.weight, 1 / self._seconds_per_solve])
        spent = np.array([0.0, account.seconds])
        spent_to_best = spent
        least_violation = least_cost = np.inf
        history = []
        for report in reports:
            improvements = report.history if with_history else report.history[-1:]
            for candidates, other_seconds, cost, violation in improvements.tolist():
                if (violation, cost) < (least_violation, least_cost):
                    least_violation = violation
                    least_cost = cost
                    spent_to_best = spent + np.array([candidates, other_seconds])
                    history.append(Improvement(float(spent_to_best @ rates), cost, violation == 0))
            spent = spent + np.array([report.candidates, report.other_seconds])
        return Stage(
            name=name,
            kind=account.kind,
            cost=least_cost if history else None,
            feasible=least_violation == 0,
            candidates=int(spent[0]),
            evaluations=sum(report.evaluations for report in reports),
            candidates_to_best=int(spent_to_best[0]),
            equivalent_evaluations=float(spent @ rates),
            equivalent_evaluations_to_best=float(spent_to_best @ rates),
            weight=account.weight,
            seconds=account.seconds + sum(report.seconds for report in reports),
            history=_thinned(history) if with_history else (),
        )


def _thinned(history: list[Improvement]) -> tuple[Improvement, ...]:
    """Keep evenly spread points of a long history, with its first and its last."""
    places = np.linspace(0, len(history) - 1, min(len(history), _MOST_POINTS))
    return tuple(history[index] for index in np.unique(places.round().astype(int)))
