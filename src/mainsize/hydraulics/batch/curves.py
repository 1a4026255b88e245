"""Curves that are straight between their points, packed for compiled code."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from mainsize.arrays import Floats, Ints
from mainsize.kernels import formula

NO_POINTS = np.zeros((0, 2))


class Curves(NamedTuple):
    """Curves laid end to end. Some may have no points."""

    start: Ints
    """(curves + 1,)"""
    x: Floats
    y: Floats

    @classmethod
    def of(cls, curves: Sequence[Floats]) -> Self:
        """Each has shape (points, 2), with x rising."""
        points = np.vstack([NO_POINTS, *curves])
        return cls(
            np.cumsum([0, *map(len, curves)], dtype=np.int64), points[:, 0].copy(), points[:, 1].copy()
        )


@formula
def has_points(curves: Curves, curve: int) -> Any:
    """Whether there is such a curve."""
    return curves.start[curve + 1] > curves.start[curve]


@formula
def segment(curves: Curves, curve: int, x: float) -> tuple[float, float]:
    """The intercept and slope of the segment that holds x, or of the nearest. It needs two points."""
    upper = curves.start[curve] + 1
    while upper + 1 < curves.start[curve + 1] and curves.x[upper] < x:
        upper += 1
    slope = (curves.y[upper] - curves.y[upper - 1]) / (curves.x[upper] - curves.x[upper - 1])
    return curves.y[upper] - slope * curves.x[upper], slope


@formula
def interpolate(curves: Curves, curve: int, x: float) -> Any:
    """The value at x. The curve is level beyond its ends."""
    first, last = curves.start[curve], curves.start[curve + 1] - 1
    if first == last or not curves.x[first] < x < curves.x[last]:
        return curves.y[last if x > curves.x[first] else first]
    intercept, slope = segment(curves, curve, x)
    return intercept + slope * x
