"""A run's progress on standard error: a live table on a terminal, and otherwise a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from mainsize.cli.terminal import printable, tell
from mainsize.run.result import Progress, Stage

_MOST_STAGES = 12
_FIRST_LINE_GAP, _LAST_LINE_GAP = 2.0, 60.0  # seconds


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None]]:
    """Give a function to call with each `Progress`."""
    console = Console(stderr=True)
    if not sys.stderr.isatty() or console.is_dumb_terminal:
        yield _Log()
        return
    spinner = Spinner("dots", "Preparing")
    with Live(spinner, console=console, transient=True, refresh_per_second=4) as live:

        def show(progress: Progress) -> None:
            spinner.update(text=Text(_headline(progress)))
            live.update(Group(_stage_table(progress.stages), spinner))

        yield show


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


def _stage_table(stages: tuple[Stage, ...]) -> Table:
    table = Table(box=None, header_style="dim")
    table.add_column("stage")
    table.add_column("candidates", justify="right")
    table.add_column("best cost", justify="right")
    table.add_column()
    for stage in [stage for stage in stages if stage.cost is not None][-_MOST_STAGES:]:
        table.add_row(
            Text(printable(stage.name)),
            f"{stage.candidates:,}",
            f"{stage.cost:,.0f}",
            Text("" if stage.feasible else "not yet feasible", "yellow"),
        )
    return table
