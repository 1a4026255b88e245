"""Trying every starting hour of a fire or an outage, and choosing those that the verdict examines in full.

Most of the time of an examination goes on gathering figures that only the worst hour contributes to. So each
hour is first solved by EPANET for its least margins alone.
"""

from collections.abc import Iterator

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.sized_network import SizedNetwork
from mainsize.problem.loading import Limits, Loading
from mainsize.problem.model import Problem

_DOUBT = 0.05
"""m. An hour whose quick solve is this near to a limit is examined in full."""
_CUT_OFF = 1e3
"""m of pressure either way. Beyond it, water is being forced through a closed link."""


def hours_to_examine(problem: Problem, network: SizedNetwork, diameter: Floats) -> Iterator[int]:
    """The indices of the loadings that apply to a design, less the hours that plainly meet every limit.

    The worst hour of each fire and outage is always among them, and the trial run never is.
    `diameter` is 0 for a pipe that is not built.
    """
    worst: dict[tuple[str, int, int], tuple[float, int]] = {}
    given = set()
    screen = _Screen(problem, network)
    for index, loading in enumerate(problem.loadings):
        if loading.is_trial or (loading.needs_pipe >= 0 and not diameter[loading.needs_pipe]):
            continue
        if not screen.applies_to(loading):
            yield index
            continue
        margin, is_plain = screen.margin(loading)
        worst[loading.case] = min(worst.get(loading.case, (np.inf, index)), (margin, index))
        if not is_plain or index == 0:
            given.add(index)
            yield index
    yield from sorted({index for _, index in worst.values()} - given)


class _Screen:
    """Solves single instants quickly, where only heads are limited."""

    def __init__(self, problem: Problem, network: SizedNetwork) -> None:
        self._network = problem.network
        self._sized = network
        self._needs_full_solves = problem.has_live_ratings or problem.network.schedule.needs_a_solve
        self._heads: dict[tuple[Limits, int], tuple[Floats, Floats, Floats]] = {}
        self._limits_links: dict[Limits, bool] = {}

    def applies_to(self, loading: Loading) -> bool:
        """Whether the loading is one hour of a fire or outage, which its heads alone can judge."""
        if not (loading.during and loading.is_contingency) or loading.duration or self._needs_full_solves:
            return False
        limits = loading.limits
        if limits not in self._limits_links:
            on_links = [limits.min_velocity, limits.max_velocity, limits.max_gradient]
            self._limits_links[limits] = bool(np.isfinite(on_links).any())
        return not self._limits_links[limits]

    def margin(self, loading: Loading) -> tuple[float, bool]:
        """The least that a junction has above its minimum, and whether every limit is plainly met."""
        head = self._sized.rough_heads(loading)
        if head is None:
            return -np.inf, False
        stated, low, high = self._bounds(loading)
        is_plain = (head > low + _DOUBT).all() and (head < high - _DOUBT).all()
        return float((head - stated).min()), bool(is_plain)

    def _bounds(self, loading: Loading) -> tuple[Floats, Floats, Floats]:
        """The stated lowest heads, and the lowest and highest heads at which nothing is amiss."""
        key = (loading.limits, id(loading.floor))
        if key not in self._heads:
            network = self._network
            elevation = network.elevation[: network.junction_count]
            self._heads[key] = (
                loading.limits.lowest_heads(network),
                np.maximum(loading.lowest_heads(network), elevation - _CUT_OFF),
                np.minimum(loading.limits.highest_heads(network), elevation + _CUT_OFF),
            )
        return self._heads[key]
