"""How much water each loading draws, as a share of the model's average demand."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mainsize.epanet.network import Network
from mainsize.problem.loading import Loading, by_statement
from mainsize.problem.selection import Warn
from mainsize.text.clock import as_clock
from mainsize.text.messages import listing, quoted
from mainsize.text.notes import Note, NoteKind

_OF_A_PEAK_OR_FIRE = re.compile(r"\b(peak|max(imum)?|fire|mdd|phd)", re.IGNORECASE)
_OF_A_LOW = re.compile(r"\b(off|night|min(imum)?|low)\b", re.IGNORECASE)
_NEARLY_AVERAGE = 0.995


@dataclass(frozen=True)
class LoadingDemand:
    """The consumers' demand in one stated loading, over the average of the model's patterns.

    A fire flow or an extra demand is not counted. The shares are NaN if the model draws no water.
    """

    loading: str
    demand_share: float
    """The share at the loading's instant, or the greatest over its period or its hours."""
    least_demand_share: float
    """The same share, or the least over its period or its hours."""

    @property
    def in_words(self) -> str:
        """Such as "175% of average demand", or "33% to 175% of average demand"."""
        if math.isnan(self.demand_share):
            return "no demand"
        least, most = f"{self.least_demand_share:.0%}", f"{self.demand_share:.0%}"
        return f"{most if least == most else f'{least} to {most}'} of average demand"


def loading_demands(network: Network, loadings: Sequence[Loading]) -> tuple[LoadingDemand, ...]:
    """The demand of each stated loading, in order."""
    average = network.demands.profile.average or math.nan
    found = []
    for indices in by_statement(loadings):
        first = loadings[indices[0]]
        times = {loadings[index].time for index in indices}
        periods = np.concatenate([network.pattern_periods(time, first.duration) for time in times])
        shares = first.demand_multiplier * network.demands.totals(periods) / average
        found.append(LoadingDemand(first.stated, float(shares.max()), float(shares.min())))
    return tuple(found)


def warn_of_demands(network: Network, loadings: Sequence[Loading], warn: Warn) -> None:
    """Warn of each fire or peak that has less than the average demand, and of wells that are multiplied."""
    profile = network.demands.profile
    firsts = [loadings[indices[0]] for indices in by_statement(loadings)]
    for loading, demand in zip(firsts, loading_demands(network, loadings), strict=True):
        if demand.demand_share < _NEARLY_AVERAGE and _is_fire_or_peak(loading):
            remedy = (
                'put time = "peak" in it'
                if profile.totals.max() > profile.totals.min()
                else "raise its demand_multiplier"
            )
            text = (
                f"loading {quoted(loading.stated)} has only {demand.in_words}; the model's own peak is "
                f"{profile.totals.max() / profile.average:.0%}, {as_clock(profile.peak_time)} from its "
                f"start, so {remedy}"
            )
            warn(Note(NoteKind.ASSUMPTION, text))
        wells = [network.node_ids[junction] for junction in np.flatnonzero(network.demands.takes_inflow)]
        if wells and loading.demand_multiplier > 1:
            text = (
                f"the demand_multiplier of loading {quoted(loading.stated)} also multiplies the inflow at "
                f"{listing('junction', wells)} by {loading.demand_multiplier:g}, as EPANET's own does; if a "
                "well cannot yield that much, take the excess back with an extra_demand there"
            )
            warn(Note(NoteKind.ASSUMPTION, text))


def _is_fire_or_peak(loading: Loading) -> bool:
    is_named_so = _OF_A_PEAK_OR_FIRE.search(loading.stated) and not _OF_A_LOW.search(loading.stated)
    return loading.hydrant >= 0 or loading.demand_multiplier > 1 or bool(is_named_so)
