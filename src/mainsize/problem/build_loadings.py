"""From stated loadings to hydraulic cases: one for each hydrant and each outage."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mainsize import caps
from mainsize.epanet.model import Model
from mainsize.epanet.network import LinkKind, Network
from mainsize.errors import InputError
from mainsize.problem.build_limits import LimitBuilder, without_junctions
from mainsize.problem.choices import Choices
from mainsize.problem.loading import Loading, SkippedOutage
from mainsize.problem.paths import sole_feeds, unreachable_junctions, usable_links
from mainsize.problem.selection import Finder, Warn, is_pattern
from mainsize.problem.spec import LoadingSpec, ProblemSpec, Selection
from mainsize.text.clock import as_clock
from mainsize.text.messages import counted, listing, nearest_or_all, quoted
from mainsize.text.quantities import Kind, require_finite, to_si
from mainsize.text.units import DAY


def stated_loadings(spec: ProblemSpec, model: Model) -> tuple[LoadingSpec, ...]:
    """The user's loadings. With none, the first time step, and the peak if the file has another."""
    place, peak = spec.place or "the problem", model.network.demands.peak_time
    default = (LoadingSpec("base", place=place), LoadingSpec("peak", time=peak, place=place))
    return spec.loadings or default[: 2 if peak else 1]


def build_loadings(
    spec: ProblemSpec, model: Model, choices: Choices, warn: Warn
) -> tuple[tuple[Loading, ...], tuple[SkippedOutage, ...]]:
    """Every loading, in the order stated, and the outages that are not tried."""
    place, network = spec.place or "the problem", model.network
    statements = stated_loadings(spec, model)
    size = len(statements) * (len(network.node_ids) + len(network.link_ids))
    caps.require_at_most(size, caps.LOADING_ELEMENTS, "loadings times nodes and links", place)
    if len(statements) > max(len(spec.loadings), 1):
        warn(
            f"no loading is stated, and the demands of {model.file.name} vary, so the design holds at their "
            f"peak, {as_clock(network.demands.peak_time)} from the start, as well as at the first time step"
        )
    builder = _Builder(spec, model, choices, warn)
    loadings: list[Loading] = []
    for stated in statements:
        loadings += builder.expand(stated)
        caps.require_at_most(len(loadings), caps.LOADINGS, "loadings, hydrants and outages", place)
    for names in ([loading.name for loading in loadings], [stated.name for stated in statements]):
        for name, count in Counter(names).items():
            if count > 1:
                raise InputError(f"{place}: {count} loadings are named {quoted(name)}")
    if not builder.has_minimum:
        raise InputError(
            f"{place}: no junction has a min_pressure or a min_head, so nothing says what the pipes must do"
        )
    if not loadings:
        raise InputError(f"{place}: every outage is skipped, and there is no other loading to design for")
    if (least := spec.limits.min_resilience) is not None:
        require_resilience(loadings, model.network, f"{place}, min_resilience")
        loadings = [replace(each, min_resilience=least) if each.has_resilience else each for each in loadings]
    return tuple(loadings), tuple(builder.skipped)


def require_resilience(loadings: Sequence[Loading], network: Network, place: str) -> None:
    """Refuse a problem whose designs have no resilience."""
    if not any(loading.has_resilience for loading in loadings):
        raise InputError(
            f"{place}: resilience is measured in the loadings that have no fire, outage, extra demand or "
            'closed link, and there is none; add a [[loading]] with only a name, such as name = "ordinary"'
        )
    periods = (network.pattern_periods(each.time, each.duration) for each in loadings if each.has_resilience)
    if not any((network.demands.in_periods(own) > 0).any() for own in periods):
        raise InputError(f"{place}: no water is drawn but for fires, so there is no resilience to measure")


class _Builder:
    """Builds the loadings of one problem."""

    def __init__(self, spec: ProblemSpec, model: Model, choices: Choices, warn: Warn) -> None:
        self._model, self._network, self._warn = model, model.network, warn
        self._junctions, self._links = Finder(model, "junction", warn), Finder(model, "link", warn)
        self._limits = LimitBuilder(spec.limits, model, choices.pipes.link, spec.place or "the problem", warn)
        self._twins = choices.pipes.link[choices.pipes.is_twin].tolist()
        self.skipped: list[SkippedOutage] = []
        self.has_minimum = False
        """Whether any loading so far sets a lowest pressure or head."""

    def expand(self, stated: LoadingSpec) -> list[Loading]:
        place = stated.place or f"loading {quoted(stated.name)}"
        if not stated.name:
            raise InputError(f"{place}: a loading needs a name")
        multiplier = require_finite(stated.demand_multiplier, f"{place}, demand_multiplier")
        self._check_times(stated, place)
        self._check_tank_rules(stated, place)
        extra = self._extra_demand(stated, place)
        hydrants, fire_flow = self._hydrants(stated, place)
        closed = self._closed(stated, place)
        draws_water = self._network.demands.draws_water.copy()
        draws_water[[*(junction for junction, flow in extra.items() if flow >= 0), *hydrants]] = True
        limits = self._limits.under(stated.limits, draws_water, place)
        self.has_minimum |= bool(np.isfinite([limits.min_pressure, limits.min_head]).any())
        is_unreachable = unreachable_junctions(self._model, usable_links(self._model, closed))
        loadings = [
            Loading(
                name=stated.name,
                stated=stated.name,
                limits=without_junctions(limits, is_unreachable),
                floor=np.where(is_unreachable, -np.inf, 0.0),
                demand_multiplier=multiplier,
                time=int(stated.time),
                duration=int(stated.duration),
                extra_demand=tuple(sorted(extra.items())),
                closed=closed,
                refills=stated.tanks == "refill",
                min_tank_fill=stated.min_tank_fill,
            )
        ]
        if hydrants:
            loadings = [self._with_fire(loadings[0], hydrant, fire_flow) for hydrant in hydrants]
        if stated.outages is not None:
            outages = self._outages(stated.name, stated.outages, closed, place)
            caps.require_at_most(len(loadings) * len(outages), caps.LOADINGS, "hydrants times outages", place)
            loadings = [self._with_outage(loading, link) for loading in loadings for link in outages]
        return loadings

    def _with_fire(self, loading: Loading, hydrant: int, flow: float) -> Loading:
        extra = dict(loading.extra_demand)
        extra[hydrant] = extra.get(hydrant, 0.0) + flow
        name = f"{loading.name} at {self._network.node_ids[hydrant]}"
        return replace(
            loading, name=name, extra_demand=tuple(sorted(extra.items())), hydrant=hydrant, fire_flow=flow
        )

    def _with_outage(self, loading: Loading, link: int) -> Loading:
        name = f"{loading.name} without {self._network.link_ids[link]}"
        return replace(loading, name=name, closed=(*loading.closed, link), outage=link)

    def _check_times(self, stated: LoadingSpec, place: str) -> None:
        for key, seconds in (("time", stated.time), ("duration", stated.duration)):
            if not 0 <= seconds <= caps.SECONDS:
                raise InputError(f"{place}: {key} must be from 0 to {caps.SECONDS // DAY} days")
        steps = stated.duration // max(1, self._model.operation.hydraulic_step)
        caps.require_at_most(steps, caps.TIME_STEPS, "hydraulic time steps", place)

    def _check_tank_rules(self, stated: LoadingSpec, place: str) -> None:
        if stated.tanks not in ("", "refill"):
            hint = nearest_or_all(stated.tanks, ["refill"])
            raise InputError(f"{place}: tanks cannot be {quoted(stated.tanks)}{hint}")
        if stated.min_tank_fill is not None and not 0 <= stated.min_tank_fill <= 1:
            raise InputError(
                f"{place}: min_tank_fill is a share of a tank's range, from 0 to 1, such as 0.05"
            )
        if not stated.tanks and stated.min_tank_fill is None:
            return
        if not stated.duration:
            raise InputError(f'{place}: tank rules hold over a period; add a line such as duration = "24 h"')
        if not len(self._network.tanks):
            self._warn(f"{place}: there are tank rules, but {self._model.file.name} has no tank")
        initial, lowest, highest = self._network.tank_levels
        is_low = initial < lowest + (stated.min_tank_fill or 0) * (highest - lowest) - 1e-9
        if names := [self._network.node_ids[tank] for tank in self._network.tanks[is_low]]:
            self._warn(
                f"{place}: no design can hold, as min_tank_fill is above the first level of "
                f"{listing('tank', names)}"
            )

    def _extra_demand(self, stated: LoadingSpec, place: str) -> dict[int, float]:
        extra: dict[int, float] = {}
        for name, flow in stated.extra_demand:
            where = f"{place}, extra_demand"
            junction = self._junctions.one(name, where)
            flow_in_si = to_si(flow, Kind.FLOW, self._network.units, where, signed=True)
            extra[junction] = extra.get(junction, 0.0) + flow_in_si
        return extra

    def _hydrants(self, stated: LoadingSpec, place: str) -> tuple[list[int], float]:
        if stated.hydrants is None and stated.fire_flow is None:
            return [], 0.0
        hydrants = self._junctions.many(stated.hydrants, place) if stated.hydrants else []
        if not hydrants or stated.fire_flow is None:
            raise InputError(f"{place}: a fire needs both a fire_flow and a list of hydrants")
        caps.require_at_most(len(hydrants), caps.LOADINGS, "hydrants", place)
        demands = len(hydrants) * len(stated.extra_demand)
        caps.require_at_most(demands, caps.ENTRIES, "hydrants times extra demands", place)
        return hydrants, to_si(stated.fire_flow, Kind.FLOW, self._network.units, f"{place}, fire_flow")

    def _closed(self, stated: LoadingSpec, place: str) -> tuple[int, ...]:
        closed = self._links.many(stated.closed, place) if stated.closed else []
        if valves := self._check_valves(closed):
            raise InputError(f"{place}: EPANET cannot close a check valve: {self._listing('pipe', valves)}")
        return tuple(closed)

    def _outages(self, name: str, selection: Selection, closed: tuple[int, ...], place: str) -> list[int]:
        """The links to close in turn. A wildcard takes pumps and valves only if it matches no pipe."""
        network, usable = self._network, usable_links(self._model, (*closed, *self._twins))
        wildcards = [n for n in selection.ids if is_pattern(n) and n not in network.link_index]
        named = replace(selection, ids=tuple(n for n in selection.ids if n not in wildcards), patterns=())
        links = set(self._links.many(named, place))
        for pattern in (*wildcards, *selection.patterns):
            matches = self._links.many(Selection(patterns=(pattern,), place=selection.place), place)
            links.update([link for link in matches if network.is_pipe[link]] or matches)
        if not links:
            raise InputError(f"{place}: the list of outages is empty")
        links.difference_update(self._twins)
        for skipped, reason in (
            (sorted(link for link in links if not usable[link]), "each is closed already"),
            (
                sorted(links & sole_feeds(self._model, usable)),
                "each would cut a junction off from every source",
            ),
            (self._check_valves(sorted(links)), "EPANET cannot close a check valve"),
        ):
            if skipped := [link for link in skipped if link in links]:
                self._warn(
                    f"{place}: {counted(len(skipped), 'outage')} skipped, as {reason}: "
                    f"{self._listing('link', skipped)}"
                )
                links.difference_update(skipped)
                self.skipped += [SkippedOutage(name, link, reason) for link in skipped]
        return sorted(links)

    def _check_valves(self, links: list[int]) -> list[int]:
        return [link for link in links if self._network.link_kind[link] == LinkKind.CHECK_VALVE]

    def _listing(self, noun: str, links: list[int]) -> str:
        return listing(noun, [self._network.link_ids[link] for link in links])
