"""Warnings about a problem that need no search: the junctions that no sizes can serve.

Nothing here refuses a problem. An impossible one still gets its closest design, and the reason.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from mainsize.arrays import Bools, Floats
from mainsize.epanet.model import Model
from mainsize.epanet.network import LinkKind, Network
from mainsize.problem.loading import Loading, by_statement
from mainsize.problem.paths import spread, usable_links
from mainsize.text.messages import listing, quoted
from mainsize.text.quantities import in_units

DEMAND_SETTING = 'set junctions = "demand" under [limits] to hold pressure limits only where water is drawn'


def unservable_junctions(model: Model, loadings: tuple[Loading, ...]) -> list[str]:
    """The junctions that no choice of sizes can serve: cut off from every source, or above them all."""
    network = model.network
    reported = np.zeros(network.junction_count, dtype=bool)
    messages: list[str] = []
    is_one_of_many = sum(not (loading.is_quiet or loading.is_trial) for loading in loadings) > 1
    for loading in (loadings[indices[0]] for indices in by_statement(loadings)):
        if loading.is_quiet or loading.is_trial:
            continue
        closed = [link for link in loading.closed if link != loading.outage]
        ceiling = _highest_heads(model, usable_links(model, closed, loading.opened))
        if model.operation.takes_inflow or any(flow < 0 for _, flow in loading.extra_demand):
            # An inflow at a junction is a pump of unlimited head.
            ceiling = np.where(np.isneginf(ceiling) & np.isneginf(loading.floor), ceiling, np.inf)
        case = _Case(network, loading, f"in loading {quoted(loading.stated)}, " if is_one_of_many else "")
        messages += case.troubles(ceiling, reported)
    return messages


def cut_off_by(barriers: list[str]) -> str:
    """Such as " by valve V1, pipe 7"; empty if there are none."""
    more = f" and {len(barriers) - 3} more" if len(barriers) > 3 else ""
    return f" by {', '.join(barriers[:3])}{more}" if barriers else ""


def _highest_heads(model: Model, usable: Bools) -> Floats:
    """(junctions,) m: the highest source that can feed each; inf past a pump, and -inf if there is none."""
    network, junctions = model.network, model.network.junction_count
    level = np.r_[np.full(junctions, -np.inf), model.operation.highest_head]
    is_fed = spread(network, usable, level) > -np.inf
    # EPANET's pressure breaker valve holds its drop whichever way the water flows, and so can add head.
    is_breaker = usable & (network.link_kind == LinkKind.PBV)
    lifts = is_breaker | (usable & (network.link_kind == LinkKind.PUMP))
    inlet, outlet = (
        np.r_[one[lifts], other[is_breaker]] for one, other in permutations((network.start, network.end))
    )
    level[outlet[is_fed[inlet] & (outlet < junctions)]] = np.inf
    return spread(network, usable, level)[:junctions]


@dataclass(frozen=True, eq=False)
class _Case:
    """One loading under diagnosis."""

    network: Network
    loading: Loading
    prefix: str

    def troubles(self, ceiling: Floats, reported: Bools) -> Iterator[str]:
        """Messages on the junctions not yet `reported`, which is updated."""
        network, limits = self.network, self.loading.limits
        needed = np.maximum(limits.min_head, limits.min_pressure + network.elevation[: len(ceiling)])
        is_cut_off = np.isneginf(ceiling)
        cut_off = np.flatnonzero(is_cut_off & ~reported)
        if len(cut_off):
            names = [network.node_ids[junction] for junction in cut_off]
            is_cut = np.pad(is_cut_off, (0, len(network.node_ids) - len(ceiling)))
            barriers = np.flatnonzero(is_cut[network.start] != is_cut[network.end]).tolist()
            cause = cut_off_by([network.link_name(link) for link in barriers])
            yield (
                f"{self.prefix}no open path leads from any source to {listing('junction', names)}"
                + (cause and f", cut off{cause}")
            )
        too_high = np.flatnonzero((needed > ceiling) & ~is_cut_off & ~reported)
        too_high = too_high[np.argsort(ceiling[too_high] - needed[too_high], kind="stable")]
        if len(too_high):
            unit = network.units.length
            names = [
                f"{network.node_ids[j]} (needs {in_units(needed[j], unit)}, "
                f"has at most {in_units(ceiling[j], unit)})"
                for j in too_high
            ]
            hint = (
                ""
                if network.is_customer[too_high].any()
                else f"; there is no demand there, so {DEMAND_SETTING}"
            )
            yield (
                f"{self.prefix}the head needed is above every source, so no pipe size can serve "
                f"{listing('junction', names, most=3)}{hint}"
            )
        reported[cut_off] = reported[too_high] = True
