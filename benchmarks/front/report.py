"""The table and the figure, from whatever runs are stored."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from benchmarks.front.measure import TARGETS, Run, reference
from benchmarks.table import print_table

_HEADER = (
    "Problem",
    "Limit (s)",
    "Seeds",
    "Points",
    "Matched or beaten (aim)",
    "Median cost ratio (aim)",
    "Faults",
    "Cheap end over `optimize`",
    "NSGA-II: matched, ratio",
)
_COLUMNS = 4


def print_fronts(runs: list[Run]) -> None:
    """One row for each problem and time limit."""
    print_table("Against the fronts of 2015, as medians over the seeds.", _HEADER, _rows(runs))


def _rows(runs: list[Run]) -> Iterator[list[object]]:
    for name, target in TARGETS.items():
        for seconds in sorted({run.seconds for run in _of(runs, name, "front")}):
            ours, cheapest, rival = (
                _of(runs, name, each, seconds) for each in ("front", "optimize", "nsga2")
            )
            over = _cheap_end(ours) / _cheap_end(cheapest) - 1 if cheapest else None
            yield [
                name,
                f"{seconds:g}",
                len(ours),
                f"{median(len(run.points) for run in ours):,.0f}",
                f"{_matched(ours)} ({target.matched:.0%})",
                f"{_ratio(ours)} ({target.median_ratio})",
                sum(len(run.faults) for run in ours),
                "not run" if over is None else f"{over:+.2%}",
                f"{_matched(rival)}, {_ratio(rival)}" if rival else "not run",
            ]


def _of(runs: list[Run], problem: str, method: str, seconds: float | None = None) -> list[Run]:
    return [
        run
        for run in runs
        if (run.problem, run.method) == (problem, method) and seconds in (None, run.seconds)
    ]


def _cheap_end(runs: list[Run]) -> float:
    return median(run.points[0][0] if run.points else np.inf for run in runs)


def _matched(runs: list[Run]) -> str:
    return f"{median(run.matched for run in runs):.1%}"


def _ratio(runs: list[Run]) -> str:
    """A front that is less resilient than half the points of 2015 has no median."""
    ratio = median(run.median_ratio for run in runs)
    return f"{ratio:.4f}" if ratio < 1e6 else "none"


def draw_fronts(runs: list[Run], path: Path) -> None:
    """For each problem, the first seed at its longest time limit."""
    names = [name for name in TARGETS if _of(runs, name, "front")]
    if not names:
        return
    columns, rows = min(len(names) + 1, _COLUMNS), len(names) // _COLUMNS + 1
    figure, handles = Figure(figsize=(3.3 * columns, 3 * rows), layout="constrained"), {}
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for name, panel in zip(names, panels, strict=False):
        ours = max(_of(runs, name, "front"), key=lambda run: (run.seconds, -run.seed))
        panel.plot(*reference(name).T, "o", color="#c5ccd3", markersize=5, label="The fronts of 2015")
        for rival in _of(runs, name, "nsga2", ours.seconds)[:1]:
            points = np.reshape(rival.points, (-1, 2)).T
            panel.plot(*points, ".", color="#e07b00", markersize=2.5, label="NSGA-II, in equal time")
        panel.plot(*np.transpose(ours.points), color="#17598c", drawstyle="steps-post", label="Mainsize")
        panel.set(title=f"{name}, {ours.seconds:g} s", xlabel="Cost (millions)", ylabel="Resilience")
        if ours.points[-1][0] > 4 * ours.points[0][0]:
            panel.set_xscale("log")
            panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
            panel.xaxis.set_minor_formatter(NullFormatter())
        panel.xaxis.set_major_formatter(FuncFormatter(lambda cost, _: f"{cost / 1e6:g}"))
        panel.spines[["top", "right"]].set_visible(False)
        handles |= {line.get_label(): line for line in panel.lines}
    for panel in panels[len(names) :]:
        panel.set_axis_off()
    panels[len(names)].legend(handles.values(), handles, loc="center", frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
