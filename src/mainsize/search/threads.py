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

_CHUNKS_PER_THREAD = 16  # many, so that the threads finish together however unevenly they run
_LEAST_CHUNK_SECONDS = 7e-4  # less is not worth waking a thread
_MOST_CHUNK_SECONDS = 0.05  # more would keep a stop waiting


class ThreadTeam:
    """Divides its cores equally among the threads that are `searching`. By default it has every core."""

    def __init__(self, cores: int | None = None) -> None:
        self.cores = cores or usable_cores()
        self._spares = ThreadPoolExecutor(self.cores, "spare")
        self._searchers: set[int] = set()

    def close(self) -> None:
        """End the team's spare threads."""
        self._spares.shutdown()

    @contextmanager
    def searching(self) -> Iterator[None]:
        """Count the calling thread among those that share the cores, until the block ends."""
        self._searchers.add(threading.get_ident())
        try:
            yield
        finally:
            self._searchers.discard(threading.get_ident())

    def share(self, work: Callable[[slice], None], count: int, seconds_each: float, grain: int = 1) -> None:
        """Call `work` on slices that cover `count` items once, on this thread and any that are spare.

        `seconds_each` is a rough time for one item. Every slice but the last has a multiple of `grain` items.
        """
        seconds = count * seconds_each
        own_cores = self.cores // max(len(self._searchers), 1)
        threads = max(1, min(own_cores, int(seconds / _LEAST_CHUNK_SECONDS)))
        if threads == 1 and seconds < _MOST_CHUNK_SECONDS:
            work(slice(0, count))
            return
        chunk_seconds = seconds / threads / _CHUNKS_PER_THREAD
        chunk_seconds = min(max(chunk_seconds, _LEAST_CHUNK_SECONDS), _MOST_CHUNK_SECONDS)
        chunk_size = grain * max(1, int(chunk_seconds / seconds_each / grain))
        firsts = iter(range(0, count, chunk_size))  # shared, so each chunk goes to one thread

        def take_chunks() -> None:
            for first in firsts:
                work(slice(first, min(first + chunk_size, count)))

        spares = [self._spares.submit(take_chunks) for _ in range(threads - 1)]
        take_chunks()
        for spare in spares:
            if not spare.cancel():
                spare.result()


@dataclass(frozen=True)
class SharedEvaluator:
    """An `Evaluator` that solves on a team's threads. After a stop, it leaves the rest untried."""

    team: ThreadTeam
    shared: SharedSolver
    stop: Stop

    def score(self, designs: Designs) -> Scores:
        """Solve each design in every loading, and return the scores in the same order."""
        solver = self.shared.solver
        scores = Scores.untried(len(designs))

        def solve(chunk: slice) -> None:
            if not self.stop():
                scores.fill(chunk, solver.score(designs[chunk]))

        self.team.share(solve, len(designs), self.shared.seconds_per_solve, solver.grain)
        return scores

    def sweep(self, sweep: Sweep) -> Findings:
        """Solve the cases of a sweep, and return their scores and rows in the same order."""
        solver = self.shared.solver
        parts: dict[int, Findings] = {}

        def solve(cases: slice) -> None:
            if self.stop():
                parts[cases.start] = Findings(Scores.untried(cases.stop - cases.start))
            else:
                parts[cases.start] = solver.sweep(sweep.part(cases))

        seconds_per_case = self.shared.seconds_per_solve / len(solver.problem.loadings)
        self.team.share(solve, len(sweep.loading), seconds_per_case, solver.grain)
        return Findings.joined([parts[first] for first in sorted(parts)])


def usable_cores() -> int:
    """Return the number of cores on which this process may run."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
