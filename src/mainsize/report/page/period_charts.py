"""A period's tanks, pumps and lowest pressure against time. Places are percentages of the plot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from mainsize.problem.model import Problem
from mainsize.report.page.charts import Tick, round_ticks
from mainsize.report.periods import PeriodRecord

MOST_CHARTS = 24
"""Of tanks, and of pumps, in one period."""

_HOURS_BETWEEN_TICKS = (0.25, 0.5, 1, 2, 3, 6, 12, 24)
_MOST_TICKS = 5


@dataclass(frozen=True)
class TimeChart:
    """One quantity through a period."""

    title: str
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    line: str
    """An SVG path."""
    area: str
    """An SVG path, for what lies under the line; empty where that means nothing."""
    references: list[Tick]
    """Levels to hold the line against."""


@dataclass(frozen=True)
class PeriodCharts:
    """The charts of one period."""

    loading: str
    pressure: TimeChart | None
    tanks: list[TimeChart]
    pumps: list[TimeChart]
    is_complete: bool
    """Whether every tank and pump has a chart."""


def period_charts(problem: Problem, period: PeriodRecord) -> PeriodCharts:
    """Each tank between empty and full, each pump's flow, and the lowest pressure above its limit."""
    units, hours = problem.network.units, period.hours
    loading = next(each for each in problem.loadings if each.name == period.loading)
    tanks = []
    for tank in period.tanks[:MOST_CHARTS]:
        marks = {"start": tank.levels[0]}
        if loading.min_tank_fill:
            marks["reserve"] = tank.min_level + loading.min_tank_fill * (tank.max_level - tank.min_level)
        title = f"Tank {tank.tank}: level ({units.length.label})"
        tanks.append(_chart(title, hours, tank.levels, (tank.min_level, tank.max_level), marks))
    pumps = [
        _chart(
            f"Pump {pump.pump}: flow ({units.flow.label})",
            np.repeat(hours, 2)[1:].tolist(),
            np.repeat(pump.flows, 2)[:-1].tolist(),
            (0.0, 1.1 * max(pump.flows)),
            {},
        )
        for pump in period.pumps[:MOST_CHARTS]
    ]
    limits = np.unique(loading.limits.min_pressure[np.isfinite(loading.limits.min_pressure)])
    limit = {"limit": float(limits[0]) / units.pressure.factor} if len(limits) == 1 else {}
    pressure = _pressure_chart(f"Lowest pressure ({units.pressure.label})", period, limit)
    is_complete = max(len(period.tanks), len(period.pumps)) <= MOST_CHARTS
    return PeriodCharts(period.loading, pressure, tanks, pumps, is_complete)


def _pressure_chart(title: str, period: PeriodRecord, limit: dict[str, float]) -> TimeChart | None:
    shown = [*(each for each in period.lowest_pressures if each is not None), *limit.values()]
    if len(shown) == len(limit):
        return None
    pad = 0.15 * max(max(shown) - min(shown), 1.0)
    span = min(shown) - pad, max(shown) + pad
    return _chart(title, period.hours, period.lowest_pressures, span, limit, is_filled=False)


def _chart(
    title: str,
    hours: Sequence[float],
    values: Sequence[float | None],
    span: tuple[float, float],
    references: dict[str, float],
    *,
    is_filled: bool = True,
) -> TimeChart:
    low, high = span[0], span[1] if span[1] > span[0] else span[0] + 1
    first, length = hours[0], hours[-1] - hours[0] or 1.0

    def down(value: float) -> float:
        return 100 * (high - value) / (high - low)

    points = (
        "" if value is None else f"{100 * (hour - first) / length:.1f} {down(value):.1f}"
        for hour, value in zip(hours, values, strict=True)
    )
    stretches = groupby((point for point, _ in groupby(points)), bool)
    line = "".join(f"M{'L'.join(stretch)}" for has_values, stretch in stretches if has_values)
    step = next(
        (step for step in _HOURS_BETWEEN_TICKS if step * _MOST_TICKS >= length),
        24 * math.ceil(length / 24 / _MOST_TICKS),
    )
    times = (step * index for index in range(math.ceil(first / step), math.floor(hours[-1] / step) + 1))
    return TimeChart(
        title,
        [Tick(100 * (time - first) / length, f"{time:g} h") for time in times],
        [Tick(down(value), label) for value, label in round_ticks(low, high, 4)],
        line,
        f"{line}V100H0Z" if is_filled else "",
        [Tick(down(value), label) for label, value in references.items()],
    )
