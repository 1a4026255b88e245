"""Keeping the one compilation after an install out of a time limit, which it could use up entirely."""

import time
from collections.abc import Callable

from numba.core.event import Listener, install_listener

from mainsize.methods.warm_up import warm_up
from mainsize.problem.model import Problem


def compile_ahead(
    problem: Problem | None = None, announce: Callable[[], None] = lambda: None, *, with_front: bool = False
) -> float:
    """Load the kernels that a problem needs, or all of them if there is no problem.

    If any has to be compiled, it calls `announce` once and returns the seconds taken, and otherwise 0.
    """
    began = time.monotonic()
    with install_listener("numba:compile", _CompileListener(announce)) as listener:
        warm_up(problem, with_front=with_front)
    return time.monotonic() - began if listener.has_compiled else 0.0


class _CompileListener(Listener):  # type: ignore[misc]
    """Notices whether numba compiles anything."""

    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = announce
        self.has_compiled = False

    def on_start(self, event: object) -> None:
        """Announce the first compilation."""
        if not self.has_compiled:
            self.has_compiled = True
            self._announce()

    def on_end(self, event: object) -> None:
        """Ignore the end of a compilation. numba requires this method."""
