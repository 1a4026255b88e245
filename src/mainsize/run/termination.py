"""When a run ends, and why."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from mainsize.run.allowance import Allowance
from mainsize.run.clock import Clock
from mainsize.run.result import Ending
from mainsize.search.plan import SearchPlan, SearchReport, Stop


def never() -> bool:
    """A `Stop` that never turns true."""
    return False


class Termination:
    """Ends a run when its time is up, its candidates are spent, or the user stops it."""

    def __init__(self, clock: Clock, allowance: Allowance, is_interrupted: Stop) -> None:
        self.clock = clock
        self.allowance = allowance
        self.is_interrupted = is_interrupted
        self.gives_up: Callable[[], bool] = never
        """Whether the present attempt is to end early: see `giving_up_after`."""
        self._last_search_ran_out = False
        self._has_tried_everything = False

    @property
    def is_over(self) -> bool:
        """Whether no further search should begin."""
        return self.is_interrupted() or self.clock.is_up or self.allowance.is_spent or self.gives_up()

    @property
    def ending(self) -> Ending:
        """Why the run is ending, if it ends now."""
        if self.is_interrupted():
            return Ending.INTERRUPTED
        if self.clock.is_up:
            return Ending.TIME_LIMIT
        if self._has_tried_everything:
            return Ending.CONVERGED
        if self.allowance.is_spent or self._last_search_ran_out:
            return Ending.BUDGET
        return Ending.CONVERGED

    def charge(self, plans: Sequence[SearchPlan], reports: Sequence[SearchReport]) -> None:
        """Take the candidates that some searches proposed from the allowance."""
        self.allowance.left -= sum(report.candidates for report in reports)
        self._has_tried_everything = False
        was_alone = len(plans) == len(reports) == 1
        self._last_search_ran_out = was_alone and reports[0].candidates >= plans[0].max_candidates

    def note_everything_tried(self) -> None:
        """Record that no design is left to try, so that the run has converged whatever it has spent."""
        self._has_tried_everything = True

    @contextmanager
    def spending(self, share: float) -> Iterator[None]:
        """Within the block, the run has only a share of the time and the candidates that are left."""
        with self.clock.limited_to(share), self.allowance.limited_to(share):
            yield

    @contextmanager
    def giving_up_after(self, share: float, is_hopeless: Callable[[], bool]) -> Iterator[None]:
        """Within the block, the run is over if it `is_hopeless` after a share of its time or candidates.

        The question may take long to answer, and is not asked before then.
        """
        moment = self.clock.moment_after(share)
        reserved = self.allowance.left_after(share)

        outer = self.gives_up

        def gives_up() -> bool:
            is_late = time.monotonic() >= moment or self.allowance.left <= reserved
            return outer() or (is_late and is_hopeless())

        self.gives_up = gives_up
        yield
        self.gives_up = outer
