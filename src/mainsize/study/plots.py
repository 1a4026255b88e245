"""Cost against work, as in the paper's figures 6 and 8. Places are percentages of the plot, from top left."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle

from mainsize.report.page.charts import Tick, round_ticks, whole_network_history
from mainsize.report.record import Record
from mainsize.study.statistics import run_trial, searches

# Okabe and Ito's colours, which colour-blind readers can tell apart. The marks tell them apart in print.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000", "#56b4e9")
_MARKS = ("M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0", "M-4-4h8v8h-8z", "M0-5l5 9h-10z", "M0-5l5 5l-5 5l-5-5z")
_HEADROOM = 0.12  # of the worst final cost: a search's first designs may cost many times more

Point = tuple[float, float]


@dataclass(frozen=True)
class Series:
    """One case on a plot."""

    name: str
    colour: str
    mark: str
    """An SVG path around the origin, in pixels."""
    line: str
    """An SVG path."""
    points: list[Point]


@dataclass(frozen=True)
class Plot:
    """Cost against equivalent evaluations, which are on a logarithmic scale."""

    x_ticks: list[Tick]
    y_ticks: list[Tick]
    series: list[Series]


def convergence_plot(records: Mapping[str, Sequence[Record]]) -> Plot | None:
    """For each name, the best feasible cost so far in its run of median cost."""
    curves = {name: _curve(runs) for name, runs in records.items()}
    finals = [curve[-1][1] for curve in curves.values() if curve]
    if not finals:
        return None
    ceiling = max(finals) * (1 + _HEADROOM)
    frame = _Frame([point for curve in curves.values() for point in curve if point[1] <= ceiling])
    placed = {name: [frame.place(point) for point in curve] for name, curve in curves.items()}
    return frame.plot({name: (_staircase(points), points[-1:]) for name, points in placed.items()})


def distribution_plot(records: Mapping[str, Sequence[Record]]) -> Plot | None:
    """Every feasible run's cost, against the work that it took to find."""
    trials = {name: [run_trial(record) for record in runs] for name, runs in records.items()}
    clouds = {
        name: [(trial.equivalent_evaluations_to_best, trial.cost) for trial in runs if trial.cost is not None]
        for name, runs in trials.items()
    }
    if not any(clouds.values()):
        return None
    frame = _Frame([point for cloud in clouds.values() for point in cloud])
    return frame.plot({name: ("", [frame.place(point) for point in cloud]) for name, cloud in clouds.items()})


def _curve(records: Sequence[Record]) -> list[Point]:
    ranked = sorted((record for record in records if record.feasible), key=lambda record: record.cost)
    if not ranked:
        return []
    median = ranked[(len(ranked) - 1) // 2]
    stages = searches(median)
    history = whole_network_history(stages)
    points = [(point.equivalent_evaluations, point.cost) for point in history if point.feasible]
    return [*points, (sum(stage.equivalent_evaluations for stage in stages), median.cost)]


def _staircase(points: list[Point]) -> str:
    steps = "".join(f"H{x}V{y}" for x, y in points[1:])
    return f"M{points[0][0]} {points[0][1]}{steps}" if points else ""


class _Frame:
    """Axes that hold some (equivalent evaluations, cost) points."""

    def __init__(self, points: Sequence[Point]) -> None:
        work, costs = [math.log10(max(x, 1)) for x, _ in points], [cost for _, cost in points]
        spare = max(0.04 * (max(work) - min(work)), (0.7 - (max(work) - min(work))) / 2)
        self._left, self._right = min(work) - spare, max(work) + spare
        pad = 0.07 * max(max(costs) - min(costs), 0.002 * max(costs)) or 1.0
        self._bottom, self._top = max(0.0, min(costs) - pad), max(costs) + pad

    def place(self, point: Point) -> Point:
        across = (math.log10(max(point[0], 1)) - self._left) / (self._right - self._left)
        down = (self._top - point[1]) / (self._top - self._bottom)
        return round(100 * across, 1), round(max(100 * down, -5), 1)

    def plot(self, drawn: Mapping[str, tuple[str, list[Point]]]) -> Plot:
        styles = zip(drawn.items(), cycle(_COLOURS), cycle(_MARKS))
        costs = round_ticks(self._bottom, self._top, 6)
        return Plot(
            [Tick(self.place((work, 0))[0], _short(work)) for work in self._round_work()],
            [Tick(self.place((1, cost))[1], label) for cost, label in costs],
            [Series(name, colour, mark, *shapes) for (name, shapes), colour, mark in styles],
        )

    def _round_work(self) -> list[int]:
        factors = (1, 2, 5) if self._right - self._left < 2.5 else (1,)
        values = (factor * 10**power for power in range(math.ceil(self._right)) for factor in factors)
        return [value for value in values if self._left <= math.log10(value) <= self._right]


def _short(value: int) -> str:
    size, suffix = (10**6, "M") if value >= 10**6 else (1000, "k") if value >= 1000 else (1, "")
    return f"{value // size:,}{suffix}"
