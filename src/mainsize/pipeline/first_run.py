"""Keeping the one compilation after an install out of a time limit, which it could use up entirely."""

from collections.abc import Callable
from typing import Any

from numba.core.event import TimingListener, install_listener

from mainsize.pipeline.warm_up import warm_up


def compile_ahead(announce: Callable[[], None] = lambda: None) -> float:
    """Load the kernels, and return the seconds spent compiling any that were not cached.

    `announce` is called once, if compiling begins.
    """
    with install_listener("numba:compile", _Timer(announce)) as timer:
        warm_up()
    return float(timer.duration) if timer.done else 0.0


class _Timer(TimingListener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        super().__init__()
        self._announce: Callable[[], None] | None = announce

    def on_start(self, event: Any) -> None:
        if self._announce:
            self._announce()
            self._announce = None
        super().on_start(event)
