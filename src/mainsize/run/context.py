"""A run in progress, through which a method partitions and searches."""

import math
import threading
import time
from collections.abc import Callable, Sequence

import numpy as np

from mainsize.arrays import Designs
from mainsize.hydraulics.shared import shared_solver
from mainsize.partition.model import Partition
from mainsize.problem.model import Problem
from mainsize.run.accounts import Accounts
from mainsize.run.result import Ending, Progress
from mainsize.run.settings import Settings
from mainsize.run.workers import Workers
from mainsize.search.plan import Deadline, SearchPlan, SearchReport, Stop
from mainsize.search.record import Scored, best_designs

WHOLE_NETWORK = "whole network"

_BEST_KEPT = 24
_PROGRESS_SECONDS = 0.1


class RunContext:
    """Keeps a run's clock, budget, accounts and best designs.

    `began` and `deadline` are readings of `time.monotonic`.
    """

    def __init__(
        self, problem: Problem, settings: Settings, workers: Workers,
        progress: Callable[[Progress], None] | None, stop: Stop, began: float, deadline: float,
    ) -> None:  # fmt: skip
        shared = shared_solver(problem)
        self.problem, self.solver, self.settings = problem, shared.solver, settings
        self.accounts = Accounts(shared.seconds_per_solve)
        self.partition: Partition | None = None
        self.first_stage_design: Designs | None = None
        self.notes: list[str] = []
        self.candidates_left = settings.max_evaluations or 2**62
        self._workers, self._progress, self._interrupted = workers, progress, stop
        self._began, self._deadline, self._next_progress = began, deadline, 0.0
        self.best: list[Scored] = []
        """The best designs of the whole network so far, best first."""
        self._lock = threading.Lock()
        self._ran_out = False

    @property
    def is_over(self) -> bool:
        """Whether the time or the budget is spent, or the user has stopped the run."""
        return self._interrupted() or time.monotonic() >= self._deadline or self.candidates_left <= 0

    @property
    def ending(self) -> Ending:
        """Why the run is ending, if it ends now."""
        if self._interrupted():
            return Ending.INTERRUPTED
        if time.monotonic() >= self._deadline:
            return Ending.TIME_LIMIT
        return Ending.BUDGET if self.candidates_left <= 0 or self._ran_out else Ending.CONVERGED

    def seed_for(self, *purpose: int) -> int:
        """An independent seed for each purpose."""
        return int(
            np.random.SeedSequence([self.settings.seed, *purpose]).generate_state(1, np.uint64)[0] >> 1
        )

    def decompose(self) -> Partition:
        """Partition the network, as a stage of its own."""
        began = time.perf_counter()
        self.partition = self._workers.partition(self.problem, self.settings.cut_set)
        self.accounts.open_stage("partition", "partition", seconds=time.perf_counter() - began)
        if self.partition.reason:
            self.notes.append(f"The whole network was searched at once, because {self.partition.reason}.")
        return self.partition

    def consider(self, design: Designs) -> None:
        """Enter a design of the whole network that no search proposed."""
        violation = self.solver.violations(design[None])[0]
        self._enter([Scored(design, float(violation), float(self.problem.choices.cost_of(design)))])

    def search(self, plans: Sequence[SearchPlan], time_share: float = 1.0) -> list[SearchReport]:
        """Run searches at once, for at most a share of the time that is left."""
        for plan in plans:
            self._open_account(plan)
        whole = {plan.name for plan in plans if not plan.problem.scope}
        now = time.monotonic()
        deadline = now + time_share * (self._deadline - now) if math.isfinite(self._deadline) else math.inf

        def watch(report: SearchReport) -> None:
            self.accounts.record(report)
            if report.name in whole:
                self._enter(best_designs(report))
            self._tell_progress()

        reports = self._workers.search_all(plans, watch, Deadline(deadline, self._interrupted))
        for report in reports:
            watch(report)
        self.candidates_left -= sum(report.candidates for report in reports)
        self._ran_out = len(plans) == len(reports) == 1 and reports[0].candidates >= plans[0].max_candidates
        return reports

    def _open_account(self, plan: SearchPlan) -> None:
        if plan.stage not in self.accounts and plan.problem.scope:
            self.accounts.open_stage(plan.stage, "subnetwork", shared_solver(plan.problem).seconds_per_solve)
        elif plan.stage not in self.accounts:
            self.accounts.open_stage(plan.stage, "whole")
        self.accounts.expect(plan.stage, plan.name)

    def _enter(self, entries: list[Scored]) -> None:
        with self._lock:
            distinct = {entry.design.tobytes(): entry for entry in (*self.best, *entries)}
            # The bytes break ties, so that the order of arrival does not.
            order = sorted(distinct, key=lambda key: (distinct[key].rank, key))
            self.best = [distinct[key] for key in order[:_BEST_KEPT]]

    def _tell_progress(self) -> None:
        with self._lock:
            now = time.monotonic()
            if self._progress is not None and now >= self._next_progress:
                self._next_progress = now + _PROGRESS_SECONDS
                best_cost = next((entry.cost for entry in self.best if entry.violation == 0), None)
                self._progress(
                    Progress(self.accounts.stages(with_history=False), best_cost, now - self._began)
                )
