"""A run's stages as a table that is redrawn in place, on a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from mainsize.cli.terminal import printable
from mainsize.run.result import Progress, Stage

_MOST_STAGES = 12


@contextmanager
def live_table(headline: Callable[[Progress], str]) -> Iterator[Callable[[Progress], None]]:
    """Give a function that draws each `Progress` above its headline."""
    spinner = Spinner("dots", "Preparing")
    with Live(spinner, console=Console(stderr=True), transient=True, refresh_per_second=4) as live:

        def show(progress: Progress) -> None:
            spinner.update(text=Text(headline(progress)))
            live.update(Group(_stage_table(progress.stages), spinner))

        yield show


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
