"""The table of fires and outages: who does worst in each, and how much more water there is to be had."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mainsize.arrays import Floats
from mainsize.epanet.network import Network
from mainsize.epanet.sized_network import SizedNetwork, Solved
from mainsize.epanet.start import Conditions
from mainsize.problem.loading import ROUNDING, Loading
from mainsize.verdict.assessment import Contingency

_EXPONENT = 1.85  # heads fall nearly in proportion to this power of the flow
_TOLERANCE, _MOST_SOLVES = 0.01, 8  # the relative step at which the secant method stops, and its most solves
_MOST_GROWTH = 4.0  # in one step
_LARGEST_MULTIPLE = 100.0  # of the flow; it bounds the search where no head falls


def contingency_at(network: Network, loading: Loading, solved: Solved) -> Contingency:
    """How one instant of a fire or outage stands. Its available flow is still to be found."""
    junctions = network.junction_count
    spare = np.nan_to_num(solved.head[:junctions] - loading.lowest_heads(network), nan=np.inf, posinf=np.inf)
    # A pump's inlet, with no limit but the floor, would otherwise be the worst in every fire that holds.
    has_no_limit = np.isneginf(np.maximum(loading.limits.min_pressure, loading.limits.min_head))
    spare[(spare >= 0) & has_no_limit] = np.inf
    spare[(spare < 0) & (spare > -ROUNDING)] = 0.0
    spare[solved.is_cut_off & ((solved.demand > 0) | network.has_emitter)] = -np.inf
    stated = loading.stated_limits.lowest_heads(network) if loading.stated_limits else None
    worst, pressure = int(spare.argmin()), np.append((solved.head - network.elevation)[:junctions], np.nan)
    return replace(
        unsolved(network, loading),
        flow=loading.fire_flow if loading.hydrant >= 0 else float(np.nansum(solved.demand.clip(min=0))),
        residual_pressure=float(pressure[loading.hydrant]),
        worst_junction=network.node_ids[worst],
        worst_pressure=float(pressure[worst]),
        margin=float(spare[worst]),
        is_excused=stated is not None
        and bool(spare[worst] >= 0 and (solved.head[:junctions] < stated).any()),
    )


def unsolved(network: Network, loading: Loading) -> Contingency:
    """A fire or outage that EPANET could not balance."""
    hydrant = network.node_ids[loading.hydrant] if loading.hydrant >= 0 else ""
    outage = network.link_ids[loading.outage] if loading.outage >= 0 else ""
    flow = loading.fire_flow or math.nan
    return Contingency(
        loading.stated, hydrant, outage, flow, math.nan, math.nan, "", math.nan, -math.inf, loading.time
    )


class AvailableFlows:
    """Finds by how much a fire flow, or the demand during an outage, could be multiplied."""

    def __init__(self, network: Network, sized: SizedNetwork) -> None:
        self._network, self._sized = network, sized
        self._without_fire: tuple[object, Floats | None] = None, None

    def multiple(self, loading: Loading, heads_with_flow: Floats) -> float:
        """The largest multiple, or NaN. A junction that falls short even without the flow does not count.

        The hydrant itself always counts: if it falls short without the fire, no flow is available there.
        """

        def heads(multiple: float) -> Floats | None:
            return self._sized.rough_heads(_scaled(loading, multiple))

        if self._without_fire[0] != (key := (loading.stated, loading.closed, loading.time)):
            self._without_fire = key, heads(0.0)
        if (still := self._without_fire[1]) is None:
            return math.nan
        # What a hydrant can give is measured against the stated limits, even if they were eased.
        stated = replace(loading, limits=loading.stated_limits) if loading.stated_limits else loading
        low = stated.lowest_heads(self._network)
        head = heads_with_flow[: len(still)]
        if loading.hydrant >= 0 and still[loading.hydrant] < low[loading.hydrant]:
            return 0.0
        low = np.where((still >= low) & np.isfinite(head), low, -np.inf)
        return _largest_multiple(heads, low, still, head)


def demand_multiple(network: Network, sized: SizedNetwork, loading: Loading) -> float:
    """The largest multiple of an ordinary loading's demands that keeps the lowest heads; NaN if not found."""
    if loading.duration:
        return _period_multiple(network, sized, loading)

    def heads(multiple: float) -> Floats | None:
        return sized.rough_heads(_scaled(loading, multiple))

    # With no demand at all, EPANET needs many trials to balance flows that are nearly zero.
    if (half := heads(0.5)) is None or (whole := heads(1.0)) is None:
        return math.nan
    low = loading.lowest_heads(network)
    return _largest_multiple(heads, np.where(half >= low, low, -np.inf), half, whole, 0.5)


def _period_multiple(network: Network, sized: SizedNetwork, period: Loading) -> float:
    """Bisect, since the pressures of a period fall all at once when a tank runs out."""
    low = period.lowest_heads(network) - ROUNDING

    def is_served(multiple: float) -> bool:
        with sized.under(_scaled(period, multiple)):
            for solved in sized.instants():
                is_dry = solved.is_cut_off & (solved.demand > 0)
                if is_dry.any() or (solved.head[: len(low)] < low).any():
                    return False
        return sized.failed_at is None

    served, unserved = 1.0, 2.0
    while is_served(unserved):
        served, unserved = unserved, 2 * unserved
        if served >= _LARGEST_MULTIPLE:
            return _LARGEST_MULTIPLE
    while unserved - served > _TOLERANCE / 2 * served:
        middle = (served + unserved) / 2
        served, unserved = (middle, unserved) if is_served(middle) else (served, middle)
    return served


def _scaled(loading: Loading, multiple: float) -> Conditions:
    if loading.hydrant < 0:
        extra = tuple((at, flow * multiple) for at, flow in loading.extra_demand)
        return replace(loading, demand_multiplier=loading.demand_multiplier * multiple, extra_demand=extra)
    more = (multiple - 1) * loading.fire_flow
    return replace(
        loading,
        extra_demand=tuple((at, q + more * (at == loading.hydrant)) for at, q in loading.extra_demand),
    )


def _largest_multiple(
    heads: Callable[[float], Floats | None], low: Floats, at_first: Floats, at_one: Floats, first: float = 0.0
) -> float:
    """The secant method, for every junction at once, kept within what is known to hold and to fail."""
    (before, head_before), (last, head) = (first, at_first), (1.0, at_one)
    holds, fails = first, math.inf
    for _ in range(_MOST_SOLVES):
        holds, fails = (holds, min(fails, last)) if (head < low).any() else (max(holds, last), fails)
        with np.errstate(divide="ignore", invalid="ignore"):
            fall = (head_before - head) / (last**_EXPONENT - before**_EXPONENT)
            roots = np.where(fall > 1e-9, last**_EXPONENT + (head - low) / fall, np.inf)
        guess = min(
            max(float(np.nanmin(roots)), 0.0) ** (1 / _EXPONENT), _MOST_GROWTH * last, _LARGEST_MULTIPLE
        )
        if not holds <= guess <= fails:
            guess = (holds + min(fails, _MOST_GROWTH * last)) / 2
        if abs(guess - last) <= _TOLERANCE * last:
            return float(guess)
        if (found := heads(guess)) is None:
            break
        (before, head_before), (last, head) = (last, head), (guess, found)
    return holds
