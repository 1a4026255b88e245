"""Telling the user how a run stands while it goes."""

import threading
from collections.abc import Callable

from mainsize.run.accounts import Accounts
from mainsize.run.clock import Clock
from mainsize.run.result import Progress

_PROGRESS_SECONDS = 0.1


class ProgressReporter:
    """Calls the user's function with a `Progress`, a few times a second at most. Threads may share it."""

    def __init__(self, callback: Callable[[Progress], None] | None, accounts: Accounts, clock: Clock) -> None:
        self.front_points = 0
        """How many designs the front has so far, if one is asked for."""
        self.wanted_cost: float | None = None
        """The cost of the best design within a least resilience or a budget. It is told as the best cost."""
        self._callback = callback
        self._accounts = accounts
        self._clock = clock
        self._next_due = 0.0
        self._lock = threading.Lock()

    def tell(self, least_cost: float | None) -> None:
        """Report, unless the last report was too recent. `least_cost` is that of a feasible design."""
        with self._lock:
            elapsed = self._clock.elapsed
            if self._callback is None or elapsed < self._next_due:
                return
            self._next_due = elapsed + _PROGRESS_SECONDS
            stages = self._accounts.stages(with_history=False)
            self._callback(Progress(stages, self.wanted_cost or least_cost, elapsed, self.front_points))
