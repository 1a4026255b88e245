"""The best designs that a run has found for one problem."""

import threading
from collections.abc import Iterable

from mainsize.search.record import Scored

_KEPT = 24


class Leaderboard:
    """Keeps the best few distinct designs of the whole network. Threads may share it."""

    def __init__(self) -> None:
        self.entries: list[Scored] = []
        """The designs, best first. The list is replaced and never changed, so it is safe to hold."""
        self._lock = threading.Lock()

    @property
    def has_feasible(self) -> bool:
        """Whether a design that meets every limit is known."""
        entries = self.entries
        return bool(entries) and entries[0].violation == 0

    def enter(self, entries: Iterable[Scored]) -> None:
        """Add scored designs, and drop the worst if there are too many."""
        with self._lock:
            distinct = {entry.design.tobytes(): entry for entry in (*self.entries, *entries)}
            # The bytes break ties, so that the order of arrival does not.
            order = sorted(distinct, key=lambda key: (distinct[key].rank, key))
            self.entries = [distinct[key] for key in order[:_KEPT]]
