"""A pool with no broker: threads of this process."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.search.plan import Stop
from mainsize_services.optimizer.chunks import chunk_size, note_work
from mainsize_services.runtime.problems import CachedProblem


class ThreadPool:
    """Implements `Pool`."""

    def __init__(self, count: int) -> None:
        self._count, self._threads = count, ThreadPoolExecutor(count, "solve")

    def evaluate(self, job_id: str, entry: CachedProblem, stop: Stop, designs: Designs) -> Floats:
        """See `Pool`. Chunks go a round at a time, so that jobs take turns."""
        violations, solver, done = np.full(len(designs), np.nan), entry.solver, 0

        def solve(rows: slice) -> None:
            began = time.thread_time()
            violations[rows] = solver.violations(designs[rows])
            note_work(entry, len(violations[rows]), time.thread_time() - began)

        while done < len(designs) and not stop():
            measured = entry.seconds_per_design is not None
            size = chunk_size(entry, len(designs) - done, self._count) if measured else entry.grain
            own, *others = [slice(row, row + size) for row in range(done, len(designs), size)[: self._count]]
            shared = self._threads.map(solve, others)
            solve(own)
            list(shared)
            done += size * (1 + len(others))
        return violations

    def obstacle(self, job_id: str) -> str:
        """See `Pool`."""
        return ""
