"""Workers as threads of this process."""

import threading
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Self

from mainsize.errors import InputError
from mainsize.hydraulics.shared import shared_solver
from mainsize.hydraulics.sweep import Evaluator
from mainsize.partition.cut import partition_network
from mainsize.partition.model import Partition
from mainsize.problem.model import Problem
from mainsize.run.workers import Watch
from mainsize.search.plan import (
    Deadline,
    Search,
    SearchPlan,
    SearchReport,
    Stop,
    Strategy,
    deadline_of,
)
from mainsize.search.start import open_search
from mainsize.search.threads import SharedEvaluator, ThreadTeam

_TURN_SECONDS = 0.05


@dataclass(frozen=True)
class _Begun:
    """A search that has had a turn, and waits for its next."""

    plan: SearchPlan
    search: Search
    evaluator: Evaluator


class LocalWorkers:
    """Implements `Workers`. Searches take turns on the threads, and spare threads share their work."""

    def __init__(self, count: int | None = None) -> None:
        if count is not None and count < 1:
            raise InputError(f"workers is {count}, and must be at least 1")
        self._team = ThreadTeam(count)
        self._searchers = ThreadPoolExecutor(self._team.cores, "search")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._searchers.shutdown()
        self._team.close()

    def partition(self, problem: Problem, cut_set: tuple[str, ...] | None) -> Partition:
        """Partition the network in the calling thread, at the given cut-set if there is one."""
        return partition_network(problem, cut_set)

    def search_all(self, plans: Sequence[SearchPlan], watch: Watch, stop: Stop) -> list[SearchReport]:
        """Run the searches on the threads, and return their last reports in the order of the plans."""
        queue: deque[SearchPlan | _Begun] = deque(plans)
        reports: dict[str, SearchReport] = {}
        abandoned = threading.Event()
        deadline = Deadline(deadline_of(stop), lambda: abandoned.is_set() or stop())

        def record(report: SearchReport) -> None:
            reports[report.name] = report
            watch(report)

        def work() -> None:
            try:
                with self._team.searching():
                    self._take_turns(queue, record, deadline)
            except BaseException:
                abandoned.set()
                raise

        try:
            for future in [self._searchers.submit(work) for _ in plans[: self._team.cores]]:
                future.result()
        finally:
            abandoned.set()
        return [reports[plan.name] for plan in plans if plan.name in reports]

    def _take_turns(self, queue: deque[SearchPlan | _Begun], watch: Watch, stop: Stop) -> None:
        while not stop():
            try:
                turn = queue.popleft()
            except IndexError:
                return
            if isinstance(turn, SearchPlan):
                evaluator = SharedEvaluator(self._team, shared_solver(turn.problem), stop)
                turn = _Begun(turn, open_search(turn, team=self._team), evaluator)
            search = turn.search
            turn_ends = time.perf_counter() + _TURN_SECONDS
            while not (search.finished or stop() or time.perf_counter() > turn_ends):
                search.step(turn.evaluator, stop)
            watch(search.report())
            if search.finished:
                continue
            if turn.plan.strategy is Strategy.EVOLUTION:
                queue.append(turn)
            else:
                # A guided search is short, and worth most when it is complete, so it keeps its turn.
                queue.appendleft(turn)
