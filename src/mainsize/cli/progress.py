"""A run's progress on standard error: a live table on a terminal, and otherwise a line now and then."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from mainsize.cli.terminal import printable, tell
from mainsize.run.result import Progress

_FIRST_LINE_GAP, _LAST_LINE_GAP = 2.0, 60.0  # seconds


def live_progress() -> AbstractContextManager[Callable[[Progress], None]]:
    """Give a function to call with each `Progress`."""
    if not sys.stderr.isatty() or os.environ.get("TERM", "").lower() in ("dumb", "unknown"):
        return nullcontext(_Log())
    from mainsize.cli.live_table import live_table

    return live_table(_headline)


class _Log:
    """Lines at gaps that lengthen, so that a long run does not fill a log."""

    def __init__(self) -> None:
        self._gap, self._due = _FIRST_LINE_GAP, 0.0

    def __call__(self, progress: Progress) -> None:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + self._gap
            self._gap = min(1.3 * self._gap, _LAST_LINE_GAP)
            tell(_headline(progress))


def _headline(progress: Progress) -> str:
    candidates = sum(stage.candidates for stage in progress.stages)
    best = "none feasible yet" if progress.best_cost is None else f"best {progress.best_cost:,.0f}"
    if progress.front_points:
        best = f"{progress.front_points:,} on the front"
    last = progress.stages[-1] if progress.stages else None
    stage = "starting" if last is None else "subnetworks" if last.kind == "subnetwork" else last.name
    return f"{progress.seconds:.1f} s, {printable(stage)}: {candidates:,} candidates, {best}"
