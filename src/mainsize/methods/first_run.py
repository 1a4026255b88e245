"""Keeping the one compilation after an install out of a time limit, which it could use up entirely."""

import time
from collections.abc import Callable

from numba.core.event import Listener, install_listener

from mainsize.methods.warm_up import warm_up
from mainsize.problem.model import Problem


def compile_ahead(
    problem: Problem | None = None, announce: Callable[[], None] = lambda: None, *, with_front: bool = False
) -> float:
    """Load the kernels that the problem needs, or all.

    If any was not cached, call `announce` and return the seconds taken; otherwise return 0.
    """
    began = time.monotonic()
    with install_listener("numba:compile", _CompileListener(announce)) as listener:
        warm_up(problem, with_front=with_front)
    return time.monotonic() - began if listener.has_seen else 0.0


class _CompileListener(Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce, self.has_seen = announce, False

    def on_start(self, event: object) -> None:
        if not self.has_seen:
            self.has_seen = True
            self._announce()

    def on_end(self, event: object) -> None:
        """Only the first start matters."""
