"""Admitting work by its size, so that a few large problems cannot exhaust a replica's memory."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class WeightedSemaphore:
    """A semaphore whose holders have sizes. They enter in order, and one past the capacity enters alone."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._held = capacity, 0
        self._next_ticket = self._now_serving = 0
        self._changed = threading.Condition()

    @contextmanager
    def hold(self, size: int) -> Iterator[None]:
        """Wait until `size` fits within the capacity, and hold it until the block ends."""
        size = min(size, self._capacity)
        with self._changed:
            ticket, self._next_ticket = self._next_ticket, self._next_ticket + 1
            self._changed.wait_for(
                lambda: ticket == self._now_serving and self._held + size <= self._capacity
            )
            self._held, self._now_serving = self._held + size, ticket + 1
            self._changed.notify_all()
        try:
            yield
        finally:
            with self._changed:
                self._held -= size
                self._changed.notify_all()
