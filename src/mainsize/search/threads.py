"""Threads that share out a search's batches. The solvers and operators release the GIL."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from mainsize.arrays import Designs
from mainsize.hydraulics.shared import SharedSolver
from mainsize.hydraulics.sweep import Findings, Scores, Sweep
from mainsize.search.plan import Stop

_CHUNKS_A_THREAD = 16
_LEAST_CHUNK_SECONDS = 7e-4  # less is not worth waking a thread
_MOST_CHUNK_SECONDS = 0.05  # more would keep a stop waiting


class ThreadTeam:
    """Divides its cores, by default all that are usable, equally among the threads that are `searching`."""

    def __init__(self, cores: int | None = None) -> None:
        self.cores = cores or usable_cores()
        self._spares = ThreadPoolExecutor(self.cores, "spare")
        self._searchers: set[int] = set()

    def close(self) -> None:
        """End its threads."""
        self._spares.shutdown()

    @contextmanager
    def searching(self) -> Iterator[None]:
        """Count this thread among those that share the cores."""
        self._searchers.add(threading.get_ident())
        try:
            yield
        finally:
            self._searchers.discard(threading.get_ident())

    def share(self, work: Callable[[slice], None], rows: int, seconds_per_row: float, grain: int = 1) -> None:
        """Call `work` on every row once, in chunks of whole grains, on this thread and any that are spare."""
        seconds = rows * seconds_per_row
        threads = max(1, min(self.cores // max(len(self._searchers), 1), int(seconds / _LEAST_CHUNK_SECONDS)))
        if threads == 1 and seconds < _MOST_CHUNK_SECONDS:
            work(slice(0, rows))
            return
        # Many chunks, so that the threads finish together however unevenly they run.
        each = min(max(seconds / threads / _CHUNKS_A_THREAD, _LEAST_CHUNK_SECONDS), _MOST_CHUNK_SECONDS)
        size = grain * max(1, int(each / seconds_per_row / grain))
        firsts = iter(range(0, rows, size))

        def take_chunks() -> None:
            for first in firsts:
                work(slice(first, min(first + size, rows)))

        spares = [self._spares.submit(take_chunks) for _ in range(threads - 1)]
        take_chunks()
        for spare in spares:
            if not spare.cancel():
                spare.result()


@dataclass(frozen=True)
class SharedEvaluator:
    """Implements `Evaluator`, on a team's threads. After a stop, it leaves the rest untried."""

    team: ThreadTeam
    shared: SharedSolver
    stop: Stop

    def score(self, designs: Designs) -> Scores:
        """See `Evaluator`."""
        solver, scores = self.shared.solver, Scores.untried(len(designs))

        def solve(rows: slice) -> None:
            if not self.stop():
                scores.fill(rows, solver.score(designs[rows]))

        self.team.share(solve, len(designs), self.shared.seconds_per_solve, solver.grain)
        return scores

    def sweep(self, sweep: Sweep) -> Findings:
        """See `Evaluator`."""
        solver, parts = self.shared.solver, {}

        def solve(cases: slice) -> None:
            untried = Findings(Scores.untried(cases.stop - cases.start))
            parts[cases.start] = untried if self.stop() else solver.sweep(sweep.part(cases))

        seconds = self.shared.seconds_per_solve / len(solver.problem.loadings)
        self.team.share(solve, len(sweep.loading), seconds, solver.grain)
        return Findings.joined([parts[first] for first in sorted(parts)])


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
