"""A run in progress, through which a method partitions and searches."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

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
_RESTATED = ", with exceptions"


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
        self.best: list[Scored] = []
        """The best designs of the whole network so far, best first."""
        self.has_searched = False
        """Whether any search has proposed a design within the time limit."""
        self.front_points = 0
        """How many designs the front has so far, if one is asked for."""
        self.wanted_cost: float | None = None
        """That of the best design within a least resilience or a budget, which need not be among `best`."""
        self._workers, self._progress, self._interrupted = workers, progress, stop
        self._began, self._deadline, self._next_progress = began, deadline, 0.0
        self._gives_up: Stop = lambda: False
        self._suffix = ""
        self._lock = threading.Lock()
        self._ran_out, self._is_complete, self._kept_back = False, False, 0.0
        self._stated = problem

    @property
    def is_over(self) -> bool:
        """Whether the time or the budget is spent, or the user has stopped the run."""
        is_spent = time.monotonic() >= self._deadline or self.candidates_left <= 0
        return self._interrupted() or is_spent or self._gives_up()

    @property
    def is_feasible(self) -> bool:
        """Whether a design that meets every limit is known."""
        return bool(self.best) and self.best[0].violation == 0

    @property
    def has_real_design(self) -> bool:
        """Whether a feasible design is known, other than the one with every pipe at its largest."""
        return self.is_feasible and bool((self.best[0].design != self.problem.choices.widest).any())

    @property
    def ending(self) -> Ending:
        """Why the run is ending, if it ends now."""
        if self._interrupted():
            return Ending.INTERRUPTED
        if self._is_complete and time.monotonic() < self._deadline:
            return Ending.CONVERGED
        if time.monotonic() >= self._deadline:
            return Ending.TIME_LIMIT
        return Ending.BUDGET if self.candidates_left <= 0 or self._ran_out else Ending.CONVERGED

    def seed_for(self, *purpose: int) -> int:
        """An independent seed for each purpose."""
        return int(
            np.random.SeedSequence([self.settings.seed, *purpose]).generate_state(1, np.uint64)[0] >> 1
        )

    @contextmanager
    def giving_up_after(self, share: float, is_hopeless: Callable[[], bool]) -> Iterator[None]:
        """Within this, the run is over once a share of its time or budget has brought no feasible design.

        That is so only if it `is_hopeless`, which may take long to tell, and is not asked before then.
        """
        moment, is_hopeless = self._moment(share), cache(is_hopeless)
        reserved = int((1 - share) * self.candidates_left) if self.settings.max_evaluations else 0

        def gives_up() -> bool:
            is_late = time.monotonic() >= moment or self.candidates_left <= reserved
            return is_late and not self.is_feasible and is_hopeless()

        self._gives_up = gives_up
        yield
        self._gives_up = lambda: False

    @contextmanager
    def spending(self, share: float) -> Iterator[None]:
        """Within this, the run has only a share of the time and the budget that are left."""
        deadline = self._deadline
        reserved = int((1 - share) * self.candidates_left) if self.settings.max_evaluations else 0
        self._deadline, self.candidates_left = self._moment(share), self.candidates_left - reserved
        yield
        self._deadline, self.candidates_left = deadline, self.candidates_left + reserved

    def keep_back(self, seconds: float) -> None:
        """Stop searching so long before the run's first deadline."""
        self._deadline, self._kept_back = self._deadline + self._kept_back - seconds, seconds

    def note_complete(self) -> None:
        """Record that the searches have left nothing to try, even if they spent their budgets."""
        self._is_complete = True

    def restate(self, problem: Problem, suffix: str = _RESTATED) -> None:
        """Go on with the same network and choices under eased limits, in stages with a suffix."""
        known = [entry.design for entry in self.best[:1]]
        self.problem, self.solver, self._suffix = problem, shared_solver(problem).solver, suffix
        self.best, self.first_stage_design = [], None
        self.consider(*known, *plain_designs(problem))

    def decompose(self) -> Partition:
        """Partition the network, as a stage of its own."""
        began = time.perf_counter()
        self.partition = self._workers.partition(self.problem, self.settings.cut_set)
        self.accounts.open_stage(f"partition{self._suffix}", "partition", seconds=time.perf_counter() - began)
        return self.partition

    def consider(self, *designs: Designs) -> None:
        """Enter designs of the whole network that no search proposed."""
        distinct = np.array(list({design.tobytes(): design for design in designs}.values()))
        violations, energy_costs, _ = self.solver.score(distinct)
        costs = (
            float(self.problem.choices.cost_of(design) + more)
            for design, more in zip(distinct, energy_costs, strict=True)
        )
        self._enter(list(map(Scored, distinct, violations.tolist(), costs)))

    def search(self, plans: Sequence[SearchPlan], time_share: float = 1.0) -> list[SearchReport]:
        """Run searches at once, for at most a share of the time that is left."""
        gave_up = threading.Event()

        def must_stop() -> bool:
            if self._gives_up():
                gave_up.set()
            return gave_up.is_set() or self._interrupted()

        reports = self._search(plans, Deadline(self._moment(time_share), must_stop))
        self.has_searched |= any(report.candidates for report in reports)
        return reports

    def search_whatever_the_time(self, plans: Sequence[SearchPlan]) -> list[SearchReport]:
        """Run searches to their end, unless the user stops the run."""
        return self._search(plans, self._interrupted)

    def _moment(self, share: float) -> float:
        now = time.monotonic()
        return now + share * (self._deadline - now) if math.isfinite(self._deadline) else math.inf

    def _search(self, given: Sequence[SearchPlan], stop: Stop) -> list[SearchReport]:
        plans = [
            replace(plan, name=plan.name + self._suffix, stage=plan.stage + self._suffix) for plan in given
        ]
        for plan in plans:
            self._open_account(plan)
        whole = {plan.name for plan in plans if not plan.problem.scope}

        def watch(report: SearchReport) -> None:
            self.accounts.record(report)
            if report.name in whole:
                self._enter(best_designs(report))
            self._tell_progress()

        reports = self._workers.search_all(plans, watch, stop)
        for report in reports:
            watch(report)
        self.candidates_left -= sum(report.candidates for report in reports)
        self._ran_out = len(plans) == len(reports) == 1 and reports[0].candidates >= plans[0].max_candidates
        return [replace(report, name=report.name.removesuffix(self._suffix)) for report in reports]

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
                best_cost = self.best[0].cost if self.is_feasible and self.problem is self._stated else None
                stages = self.accounts.stages(with_history=False)
                self._progress(
                    Progress(stages, self.wanted_cost or best_cost, now - self._began, self.front_points)
                )


def plain_designs(problem: Problem) -> list[Designs]:
    """The designs that take no search: the file's own sizes, rounded to the catalogue, and the largest."""
    return [problem.nearest, *problem.choices.probes]
