"""Convergence curves, as the template draws them. Places are percentages of the plot, from top left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from mainsize.run.result import Improvement, Stage

_MOST_SUBNETWORKS = 12
_SETTLING = 0.03
"""The share of the work whose costs may lie above the plot: a first guess can cost ten times the answer."""


@dataclass(frozen=True)
class Tick:
    """A labelled place on an axis."""

    place: float
    label: str


@dataclass(frozen=True)
class Band:
    """The stretch of the horizontal axis that one stage, or all the subnetworks, took."""

    start: float
    width: float
    label: str


@dataclass(frozen=True)
class Chart:
    """The best cost so far against equivalent evaluations."""

    title: str
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    bands: list[Band]
    feasible: str
    """An SVG path."""
    infeasible: str
    """An SVG path, for the time before any design met the limits."""
    clipped: bool
    """Whether the curve starts off the plot."""


def whole_network_history(stages: Sequence[Stage]) -> list[Improvement]:
    """The whole network's best so far, with work counted from the start of the run."""
    history: list[Improvement] = []
    spent = 0.0
    for stage in _in_order(stages):
        if not _is_part(stage):
            history += [
                replace(point, equivalent_evaluations=spent + point.equivalent_evaluations)
                for point in stage.history
            ]
        spent += stage.equivalent_evaluations
    return _best_so_far(history)


def run_chart(stages: Sequence[Stage]) -> Chart | None:
    """The whole run, with its stages end to end."""
    spans: list[tuple[float, float, str]] = []
    spent = 0.0
    for name, group in groupby(
        _in_order(stages), lambda stage: "subnetworks" if _is_part(stage) else stage.name
    ):
        began, spent = spent, spent + sum(stage.equivalent_evaluations for stage in group)
        spans.append((began, spent, name))
    return _chart("Whole network", whole_network_history(stages), spent, spans, ticks=5)


def subnetwork_charts(stages: Sequence[Stage]) -> list[Chart]:
    """A chart for each of the subnetworks that took the most work. Their costs share no scale."""
    parts = [stage for stage in stages if _is_part(stage) and any(point.cost for point in stage.history)]
    largest = sorted(parts, key=lambda stage: -stage.equivalent_evaluations)[:_MOST_SUBNETWORKS]
    charts = (
        _chart(stage.name[:1].upper() + stage.name[1:], stage.history, stage.equivalent_evaluations, [], 3)
        for stage in parts
        if stage in largest
    )
    return [chart for chart in charts if chart]


def _in_order(stages: Sequence[Stage]) -> list[Stage]:
    """Put the whole network's stages last. One may open early for a first design, but its work follows."""
    return sorted(stages, key=lambda stage: stage.kind == "whole")


def _is_part(stage: Stage) -> bool:
    return stage.kind == "subnetwork"


def _chart(
    title: str, history: Sequence[Improvement], work: float, spans: list[tuple[float, float, str]], ticks: int
) -> Chart | None:
    points = _best_so_far(history)
    if not points or work <= 0:
        return None
    x = np.array([point.equivalent_evaluations for point in points])
    cost = np.array([point.cost for point in points])
    failing = sum(not point.feasible for point in points)
    work = max(work, float(x.max()))

    settled = int(np.searchsorted(x, x[0] + _SETTLING * (work - x[0]), "right")) - 1
    if failing < len(points):
        settled = max(settled, failing)
    low, high = float(cost[settled:].min()), float(cost[settled:].max())
    high = max(high, min(float(cost.max()), 1.02 * low))
    pad = max(high - low, 0.002 * high) * 0.08 or 1.0
    low, high = max(0.0, low - pad), high + pad

    across = 100 * np.append(x, work) / work
    down = np.clip(100 * (high - cost) / (high - low), -5, 105)
    return Chart(
        title,
        [Tick(100 * value / work, label) for value, label in round_ticks(0, work, ticks)],
        [
            Tick(100 * (high - value) / (high - low), label)
            for value, label in round_ticks(low, high, ticks + 1)
        ],
        [Band(100 * began / work, 100 * (ended - began) / work, name) for began, ended, name in spans],
        _staircase(across[failing:].tolist(), down[failing:].tolist()),
        _staircase(across[: failing + 1].tolist(), down[: failing + 1].tolist()),
        clipped=bool(cost.max() > high or cost.min() < low),
    )


def _best_so_far(history: Sequence[Improvement]) -> list[Improvement]:
    """Keep only the points that improve, since a later stage may begin worse than an earlier one ended."""
    best: list[Improvement] = []
    for point in history:
        beaten = best and best[-1].feasible and not (point.feasible and point.cost < best[-1].cost)
        if not beaten and math.isfinite(point.cost):
            best.append(point)
    return best


def _staircase(across: list[float], down: list[float]) -> str:
    if len(across) < 2:
        return ""
    moves = (f"H{x:.1f}V{y:.1f}" for x, y in zip(across[1:], down[1:], strict=False))
    return f"M{across[0]:.1f} {down[0]:.1f}{''.join(move for move, _ in groupby(moves))}H{across[-1]:.1f}"


def round_ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    """Round values between two bounds, each written with just the digits that tell it from the next."""
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor * most >= high - low)
    size, suffix = (1e6, "M") if high >= 1e6 else (1e3, "k") if high >= 2e3 else (1.0, "")
    digits = max(0, -math.floor(math.log10(step / size) + 1e-9))
    values = [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [(value, f"{value / size:,.{digits}f}{suffix}" if value else "0") for value in values]
