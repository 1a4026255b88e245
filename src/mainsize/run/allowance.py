"""The number of candidate designs that a run may still propose."""

from collections.abc import Iterator
from contextlib import contextmanager

_UNLIMITED = 2**62


class Allowance:
    """Counts down from the user's `max_evaluations`, or from a number that is never reached."""

    def __init__(self, max_evaluations: int | None) -> None:
        self._is_limited = max_evaluations is not None
        self.left = max_evaluations or _UNLIMITED

    @property
    def is_spent(self) -> bool:
        """Whether no candidate is left."""
        return self.left <= 0

    def left_after(self, share: float) -> int:
        """How many candidates will remain once a share of them is spent. With no limit it is 0."""
        return int((1 - share) * self.left) if self._is_limited else 0

    @contextmanager
    def limited_to(self, share: float) -> Iterator[None]:
        """Set candidates aside within the block, so that only a share of them can be spent."""
        reserved = self.left_after(share)
        self.left -= reserved
        yield
        self.left += reserved
