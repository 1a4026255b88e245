"""Turns at the cores, for searches that compute in this process."""

import itertools
import threading
from collections import Counter
from dataclasses import dataclass, field

from mainsize.search.plan import Stop

_POLL_SECONDS = 0.05


@dataclass(eq=False)
class Ticket:
    """One search's claim to a core."""

    job_id: str
    position: int
    granted: threading.Event = field(default_factory=threading.Event)


class Turns:
    """A free core goes to the job that holds fewest, or has waited longest, and there to the first search.

    Short searches are worth most when complete, so a job's searches finish in order and do not share a core.
    """

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._lock = threading.Lock()
        self._tickets: set[Ticket] = set()
        self._clock = itertools.count(1)
        self._last_served: dict[str, int] = {}

    def wait(self, ticket: Ticket, stop: Stop) -> bool:
        """Offer up the ticket's core if it has one, and wait for its turn. False if `stop` came first."""
        with self._lock:
            ticket.granted.clear()
            self._tickets.add(ticket)
            self._grant()
        while not ticket.granted.wait(_POLL_SECONDS):
            if stop():
                return False
        return True

    def leave(self, ticket: Ticket) -> None:
        """Give up the ticket's core, or its place in the line."""
        with self._lock:
            self._tickets.discard(ticket)
            if all(other.job_id != ticket.job_id for other in self._tickets):
                self._last_served.pop(ticket.job_id, None)
            self._grant()

    def _grant(self) -> None:
        held = Counter(ticket.job_id for ticket in self._tickets if ticket.granted.is_set())
        waiting = [ticket for ticket in self._tickets if not ticket.granted.is_set()]
        while waiting and held.total() < self._cores:
            first = min(
                waiting, key=lambda t: (held[t.job_id], self._last_served.get(t.job_id, 0), t.position)
            )
            waiting.remove(first)
            held[first.job_id] += 1
            self._last_served[first.job_id] = next(self._clock)
            first.granted.set()
