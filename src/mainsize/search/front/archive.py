"""Designs of which none is both cheaper and more resilient than another, and the curve through them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mainsize.arrays import Bools, Designs, Floats, Ints
from mainsize.search.front import tuning

_FAR = 100.0  # along the curve, whose own length is at most 2


@dataclass(frozen=True, eq=False)
class Archive:
    """Feasible designs, cheapest first. Cost and resilience both rise strictly.

    The curve is drawn on axes that each run from 0 to 1: x with -1 / cost, and y with resilience. A
    design's position along it is x + y. So effort goes to the designs near the least cost, which get built.
    """

    designs: Designs
    costs: Floats
    resiliences: Floats

    @classmethod
    def of(cls, designs: Designs, costs: Floats, resiliences: Floats) -> Self:
        """Those of some feasible designs that no other beats. Of equals, the first is kept."""
        kept = unbeaten(costs, resiliences)
        return cls(designs[kept], costs[kept], resiliences[kept])

    def __len__(self) -> int:
        return len(self.costs)

    def part(self, rows: Ints | Bools) -> "Archive":
        """Some of the designs, in the same order."""
        return Archive(self.designs[rows], self.costs[rows], self.resiliences[rows])

    def cost_at(self, resiliences: Floats) -> Floats:
        """That of the cheapest design which is as resilient; inf if there is none."""
        return np.append(self.costs, np.inf)[self.resiliences.searchsorted(resiliences)]

    def merged(self, designs: Designs, costs: Floats, resiliences: Floats) -> "Archive":
        """With more feasible designs."""
        if not (is_new := costs < self.cost_at(resiliences)).any():
            return self
        return Archive.of(
            np.concatenate([self.designs, designs[is_new]]),
            np.append(self.costs, costs[is_new]),
            np.append(self.resiliences, resiliences[is_new]),
        )

    def thinned(self, count: int, focus: int | None = None) -> "Archive":
        """At most so many, and at least the ends. Those go first whose loss takes least from under the curve.

        Given the index of a `focus`, that design stays, and those near it count for more.
        """
        if len(self) <= max(count, 3):
            return self
        (x, y), kept = self._axes(self.costs, self.resiliences), np.arange(len(self))
        weight = np.ones(len(self))
        if focus is not None:
            weight = (np.abs(self.positions - self.positions[focus]) + tuning.FOCUS_WIDTHS[0]) ** -2
            weight[focus] = np.inf
        while (excess := len(kept) - max(count, 3)) > 0:
            area = np.diff(x[kept])[1:] * np.diff(y[kept])[:-1] + 1e-30
            area = np.r_[np.inf, area * weight[kept[1:-1]], np.inf]
            # Of two neighbours only one goes at a time, since its loss makes the other worth more.
            least = 1 + np.flatnonzero((area[1:-1] < area[:-2]) & (area[1:-1] <= area[2:]))
            kept = np.delete(kept, least[np.argsort(area[least], kind="stable")[: excess // 3 + 1]])
        return self.part(kept)

    @cached_property
    def positions(self) -> Floats:
        """Of its own designs."""
        return self.position(self.costs, self.resiliences)

    def position(self, costs: Floats, resiliences: Floats) -> Floats:
        """Where designs lie along the curve."""
        x, y = self._axes(costs, resiliences)
        return x + y

    def nearest(self, positions: Floats) -> Ints:
        """The designs that lie nearest to these positions."""
        return ((self.positions[1:] + self.positions[:-1]) / 2).searchsorted(positions)

    def gap(self, costs: Floats, resiliences: Floats) -> Floats:
        """How far designs fall short of the curve, measured across it. It is negative beyond the curve."""
        (x, y), (along, own_x) = self._axes(costs, resiliences), self._curve
        return np.asarray(x - np.interp(x + y, along, own_x))

    def rates(self, position: float, cost: float, width: float) -> tuple[float, float]:
        """The worth, in units of `gap`, of a unit of cost and of resilience, by the curve's slope near by."""
        before, after = np.interp([position - width, position + width], *self._curve)
        share = min(max(float(after - before) / (2 * width), tuning.LEAST_SHARE), 1 - tuning.LEAST_SHARE)
        floor, cost_range, resilience_range = self._scale
        return (1 - share) / cost_range / (max(cost, 0.0) + floor) ** 2, share / resilience_range

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        """Positions and their x. Nothing is cheaper than the first design, or better than the last."""
        x = self._axes(self.costs, self.resiliences)[0]
        return np.r_[-_FAR, self.positions, self.positions[-1] + _FAR], np.r_[0.0, x, x[-1] + _FAR]

    @cached_property
    def _scale(self) -> tuple[float, float, float]:
        """A floor under the costs, which may be 0, and the ranges of 1 / cost and of resilience."""
        cheapest, dearest = max(float(self.costs[0]), 0.0), max(float(self.costs[-1]), 0.0)
        floor = tuning.COST_FLOOR * dearest or 1.0
        cost_range = max(1 - (cheapest + floor) / (dearest + floor), tuning.LEAST_COST_RANGE) / (
            cheapest + floor
        )
        return floor, cost_range, max(float(np.ptp(self.resiliences)), tuning.LEAST_RESILIENCE_RANGE)

    def _axes(self, costs: Floats, resiliences: Floats) -> tuple[Floats, Floats]:
        floor, cost_range, resilience_range = self._scale
        x = (1 / (max(self.costs[0], 0.0) + floor) - 1 / (np.maximum(costs, 0.0) + floor)) / cost_range
        return x, (resiliences - self.resiliences[0]) / resilience_range


def unbeaten(costs: Floats, resiliences: Floats) -> Ints:
    """The indices, cheapest first, of the points that are more resilient than all that cost no more."""
    order = np.lexsort((-resiliences, costs))
    best_before = np.maximum.accumulate(np.append(-np.inf, resiliences[order]))[:-1]
    return np.asarray(order[resiliences[order] > best_before])
