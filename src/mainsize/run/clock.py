"""The time that a run has."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    """Tells how long a run has taken, and when its searches must end.

    `began` and `deadline` are readings of `time.monotonic`. With no time limit, the deadline is infinite.
    """

    def __init__(self, began: float, deadline: float) -> None:
        self._began = began
        self._deadline = deadline
        self._kept_back = 0.0

    @property
    def elapsed(self) -> float:
        """The seconds since the run began."""
        return time.monotonic() - self._began

    @property
    def is_up(self) -> bool:
        """Whether the deadline has passed."""
        return time.monotonic() >= self._deadline

    def moment_after(self, share: float) -> float:
        """The reading of `time.monotonic` at which a share of the remaining time will have passed."""
        if math.isinf(self._deadline):
            return math.inf
        now = time.monotonic()
        return now + share * (self._deadline - now)

    @contextmanager
    def limited_to(self, share: float) -> Iterator[None]:
        """Bring the deadline forward within the block, so that only a share of the remaining time is left."""
        deadline = self._deadline
        self._deadline = self.moment_after(share)
        yield
        self._deadline = deadline

    def keep_back(self, seconds: float) -> None:
        """Put the deadline this long before the original one. A later call replaces an earlier one."""
        self._deadline += self._kept_back - seconds
        self._kept_back = seconds
