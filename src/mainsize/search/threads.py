"""Threads that share out a search's batches. The solvers and operators release the GIL."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from mainsize.arrays import Designs, Floats
from mainsize.hydraulics.shared import SharedSolver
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

    def solve(self, shared: SharedSolver, stop: Stop, designs: Designs) -> Floats:
        """An `Evaluate`, given its first two arguments."""
        solver, violations = shared.solver, np.full(len(designs), np.nan)

        def solve_rows(rows: slice) -> None:
            if not stop():
                violations[rows] = solver.violations(designs[rows])

        self.share(solve_rows, len(designs), shared.seconds_per_solve, solver.grain)
        return violations


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
