"""Workers as threads of this process. The solvers and operators release the GIL."""

import os
import threading
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.errors import InputError
from mainsize.hydraulics.batch.lanes import LANES
from mainsize.hydraulics.shared import SharedSolver, shared_solver
from mainsize.partition.cut import partition_network
from mainsize.partition.model import Partition
from mainsize.pipeline.workers import Watch
from mainsize.problem.model import Problem
from mainsize.search.plan import (
    Deadline,
    Evaluate,
    Search,
    SearchPlan,
    SearchReport,
    Stop,
    Strategy,
    deadline_of,
)
from mainsize.search.start import open_search

_TURN_SECONDS = 0.05
_CHUNKS_A_THREAD = 16
_LEAST_CHUNK_SECONDS = 3e-4  # less is not worth waking a thread
_MOST_CHUNK_SECONDS = 0.05  # more would keep a stop waiting


@dataclass(frozen=True)
class _Begun:
    plan: SearchPlan
    search: Search
    evaluate: Evaluate


class LocalWorkers:
    """Implements `Workers`. Searches take turns on the threads, and spare threads share their batches."""

    def __init__(self, count: int | None = None) -> None:
        if count is not None and count < 1:
            raise InputError(f"workers is {count}, and must be at least 1")
        self.count = count or usable_cores()
        self._searchers = ThreadPoolExecutor(self.count, "search")
        self._spares = ThreadPoolExecutor(self.count, "solve")
        self._busy: set[int] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._searchers.shutdown()
        self._spares.shutdown()

    def partition(self, problem: Problem, cut_set: tuple[str, ...] | None) -> Partition:
        """See `Workers`."""
        return partition_network(problem, cut_set)

    def search_all(self, plans: Sequence[SearchPlan], watch: Watch, stop: Stop) -> list[SearchReport]:
        """See `Workers`."""
        queue: deque[SearchPlan | _Begun] = deque(plans)
        reports: dict[str, SearchReport] = {}
        abandoned = threading.Event()

        def record(report: SearchReport) -> None:
            reports[report.name] = report
            watch(report)

        def work() -> None:
            self._busy.add(threading.get_ident())
            try:
                self._take_turns(
                    queue, record, Deadline(deadline_of(stop), lambda: abandoned.is_set() or stop())
                )
            except BaseException:
                abandoned.set()
                raise
            finally:
                self._busy.discard(threading.get_ident())

        try:
            for future in [self._searchers.submit(work) for _ in plans[: self.count]]:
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
                turn = _Begun(
                    turn, open_search(turn), partial(self._evaluate, shared_solver(turn.problem), stop)
                )
            search, turn_ends = turn.search, time.perf_counter() + _TURN_SECONDS
            while not (search.finished or stop() or time.perf_counter() > turn_ends):
                search.step(turn.evaluate, stop)
            watch(search.report())
            if not search.finished:
                # A guided search is short, and worth most when it is complete, so it keeps its turn.
                (queue.append if turn.plan.strategy is Strategy.EVOLUTION else queue.appendleft)(turn)

    def _evaluate(self, shared: SharedSolver, stop: Stop, designs: Designs) -> Floats:
        seconds = len(designs) * shared.seconds_per_solve
        threads = max(1, min(self.count // max(len(self._busy), 1), int(seconds / _LEAST_CHUNK_SECONDS)))
        if threads == 1 and seconds < _MOST_CHUNK_SECONDS:
            return shared.solver.violations(designs)
        size = _chunk_size(shared, seconds / threads)
        violations, firsts = np.full(len(designs), np.nan), iter(range(0, len(designs), size))

        def solve_chunks() -> None:
            for first in firsts:
                if not stop():
                    violations[first : first + size] = shared.solver.violations(designs[first : first + size])

        shares = [self._spares.submit(solve_chunks) for _ in range(threads - 1)]
        solve_chunks()
        for share in shares:
            share.result()
        return violations


def _chunk_size(shared: SharedSolver, seconds_a_thread: float) -> int:
    """Whole blocks of the batch solver, and small enough for the threads to finish together."""
    seconds = min(max(seconds_a_thread / _CHUNKS_A_THREAD, _LEAST_CHUNK_SECONDS), _MOST_CHUNK_SECONDS)
    grain = LANES if shared.solver.name == "batch" else 1
    return grain * max(1, int(seconds / shared.seconds_per_solve / grain))


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
