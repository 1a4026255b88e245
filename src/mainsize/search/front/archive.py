"""Designs of which none is both cheaper and more resilient than another, and the curve through them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.search.front import tuning

_FAR = 100.0  # along the curve, whose own length is at most 2
_FEWEST_KEPT = 3  # the two ends, and a focus


class _Scale(NamedTuple):
    """What makes each axis of the curve run from 0 to 1."""

    cost_floor: float
    """It is added to every cost, because a cost may be 0."""
    cost_range: float
    """The range of 1 / (cost + floor)."""
    resilience_range: float


@dataclass(frozen=True, eq=False)
class Archive:
    """Feasible designs, cheapest first. Cost and resilience both rise strictly.

    Their curve is drawn on axes that each run from 0 to 1: x with -1 / cost, and y with resilience. A
    design's position along the curve is x + y. So most of the curve's length, and most of a search's effort,
    goes to the designs near the least cost, which are the ones that get built.
    """

    designs: Designs
    costs: Floats
    resiliences: Floats

    @classmethod
    def of(cls, designs: Designs, costs: Floats, resiliences: Floats) -> Self:
        """Return the archive of those feasible designs that no other beats. Of equals, it keeps the first."""
        kept = unbeaten(costs, resiliences)
        return cls(designs[kept], costs[kept], resiliences[kept])

    def __len__(self) -> int:
        return len(self.costs)

    def part(self, rows: Ints | Bools) -> "Archive":
        """Return the archive of some of the designs. Indices must be in rising order."""
        return Archive(self.designs[rows], self.costs[rows], self.resiliences[rows])

    def cost_at(self, resiliences: Floats) -> Floats:
        """Return the cost of the cheapest design that reaches each resilience, or inf if none does."""
        return np.append(self.costs, np.inf)[self.resiliences.searchsorted(resiliences)]

    def merged(self, designs: Designs, costs: Floats, resiliences: Floats) -> "Archive":
        """Return the archive of these designs and some more, which must be feasible."""
        is_new = costs < self.cost_at(resiliences)
        if not is_new.any():
            return self
        return Archive.of(
            np.concatenate([self.designs, designs[is_new]]),
            np.append(self.costs, costs[is_new]),
            np.append(self.resiliences, resiliences[is_new]),
        )

    def thinned(self, count: int, focus: int | None = None) -> "Archive":
        """Return an archive of at most so many of the designs, or of three. It keeps both ends.

        The designs whose loss takes least area from under the curve go first. Given the index of a `focus`,
        that design stays, and those near it count for more.
        """
        count = max(count, _FEWEST_KEPT)
        if len(self) <= count:
            return self
        x, y = self._axes(self.costs, self.resiliences)
        weight = np.ones(len(self))
        if focus is not None:
            distance = np.abs(self.positions - self.positions[focus])
            weight = (distance + tuning.FOCUS_WIDTHS[0]) ** -2
            weight[focus] = np.inf
        kept = np.arange(len(self))
        while len(kept) > count:
            area = np.diff(x[kept])[1:] * np.diff(y[kept])[:-1] + 1e-30
            worth = np.r_[np.inf, area * weight[kept[1:-1]], np.inf]
            # Of two neighbours only one goes at a time, because its loss makes the other worth more.
            is_local_minimum = (worth[1:-1] < worth[:-2]) & (worth[1:-1] <= worth[2:])
            removable = 1 + np.flatnonzero(is_local_minimum)
            least_first = removable[np.argsort(worth[removable], kind="stable")]
            excess = len(kept) - count
            kept = np.delete(kept, least_first[: excess // 3 + 1])
        return self.part(kept)

    @cached_property
    def positions(self) -> Floats:
        """Where each of the archive's designs lies along the curve. The first is at 0."""
        return self.position(self.costs, self.resiliences)

    def position(self, costs: Floats, resiliences: Floats) -> Floats:
        """Return where designs with these costs and resiliences lie along the curve."""
        x, y = self._axes(costs, resiliences)
        return x + y

    def nearest(self, positions: Floats) -> Ints:
        """Return the index of the design that lies nearest to each position."""
        midpoints = (self.positions[1:] + self.positions[:-1]) / 2
        return midpoints.searchsorted(positions)

    def gap(self, costs: Floats, resiliences: Floats) -> Floats:
        """Return how far designs fall short of the curve, measured across it; negative if they pass it."""
        x, y = self._axes(costs, resiliences)
        curve_positions, curve_x = self._curve
        return np.asarray(x - np.interp(x + y, curve_positions, curve_x))

    def rates(self, position: float, cost: float, width: float) -> tuple[float, float]:
        """Return the gap that a unit of cost adds, and that a unit of resilience removes, at a design.

        They follow from the curve's slope, measured over `width` on either side of the design's position.
        """
        x_before, x_after = np.interp([position - width, position + width], *self._curve)
        slope = float(x_after - x_before) / (2 * width)
        resilience_share = min(max(slope, tuning.LEAST_SHARE), 1 - tuning.LEAST_SHARE)
        scale = self._scale
        cost_rate = (1 - resilience_share) / scale.cost_range / (max(cost, 0.0) + scale.cost_floor) ** 2
        return cost_rate, resilience_share / scale.resilience_range

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        """The curve's positions, and x at each. It goes on at the least cost and the greatest resilience."""
        x, _ = self._axes(self.costs, self.resiliences)
        positions = np.r_[-_FAR, self.positions, self.positions[-1] + _FAR]
        return positions, np.r_[0.0, x, x[-1] + _FAR]

    @cached_property
    def _scale(self) -> _Scale:
        lowest = max(float(self.costs[0]), 0.0)
        highest = max(float(self.costs[-1]), 0.0)
        floor = tuning.COST_FLOOR * highest or 1.0
        relative_range = max(1 - (lowest + floor) / (highest + floor), tuning.LEAST_COST_RANGE)
        resilience_range = max(float(np.ptp(self.resiliences)), tuning.LEAST_RESILIENCE_RANGE)
        return _Scale(floor, relative_range / (lowest + floor), resilience_range)

    def _axes(self, costs: Floats, resiliences: Floats) -> tuple[Floats, Floats]:
        """Return x and y for designs with these costs and resiliences."""
        floor, cost_range, resilience_range = self._scale
        x = (1 / (max(self.costs[0], 0.0) + floor) - 1 / (np.maximum(costs, 0.0) + floor)) / cost_range
        y = (resiliences - self.resiliences[0]) / resilience_range
        return x, y


def unbeaten(costs: Floats, resiliences: Floats) -> Ints:
    """Return the indices, cheapest first, of the designs more resilient than all that cost no more."""
    order = np.lexsort((-resiliences, costs))
    best_before = np.maximum.accumulate(np.append(-np.inf, resiliences[order]))[:-1]
    return np.asarray(order[resiliences[order] > best_before])
