"""From stated loadings to hydraulic cases: one for each hydrant, each outage and each starting hour."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mainsize import caps
from mainsize.arrays import Bools, Floats
from mainsize.epanet.model import Model
from mainsize.epanet.network import LinkKind, Network
from mainsize.epanet.start import Conditions, first_levels
from mainsize.errors import InputError
from mainsize.problem.build_limits import NO_WORSE, LimitBuilder, without_junctions
from mainsize.problem.choices import Choices
from mainsize.problem.loading import Limits, Loading, SkippedOutage
from mainsize.problem.outages import OutagePlanner
from mainsize.problem.paths import unreachable_junctions, usable_links
from mainsize.problem.selection import Finder, Warn
from mainsize.problem.spec import LimitSpec, LoadingSpec, ProblemSpec
from mainsize.text.clock import as_clock
from mainsize.text.messages import listing, nearest_or_all, quoted
from mainsize.text.quantities import Kind, require_finite, to_si
from mainsize.text.units import DAY


def stated_loadings(spec: ProblemSpec, model: Model) -> tuple[LoadingSpec, ...]:
    """The user's loadings. With none, the first time step, and the peak if the file has another."""
    place, peak = spec.place or "the problem", model.network.demands.profile.peak_time
    default = (LoadingSpec("base", place=place), LoadingSpec("peak", time=peak, place=place))
    return spec.loadings or default[: 2 if peak else 1]


class BuiltLoadings(NamedTuple):
    """What the user's loadings and limits mean for one network."""

    loadings: tuple[Loading, ...]
    """Every case, in the order stated."""
    skipped_outages: tuple[SkippedOutage, ...]
    general_limits: Limits
    """Those of [limits] alone."""


def build_loadings(spec: ProblemSpec, model: Model, choices: Choices, warn: Warn) -> BuiltLoadings:
    """Check the stated loadings, and expand each into its cases."""
    place, network = spec.place or "the problem", model.network
    statements = stated_loadings(spec, model)
    size = len(statements) * (len(network.node_ids) + len(network.link_ids))
    caps.require_at_most(size, caps.LOADING_ELEMENTS, "loadings times nodes and links", place)
    if len(statements) > max(len(spec.loadings), 1):
        warn(
            f"no loading is stated, and the demands of {model.file.name} vary, so the design holds at their "
            f"peak, {as_clock(network.demands.profile.peak_time)} from the start, as well as at the "
            "first time step"
        )
    for name, count in Counter(stated.name for stated in statements).items():
        if count > 1:
            raise InputError(f"{place}: {count} loadings are named {quoted(name)}")
    builder = _Builder(spec, model, choices, warn)
    cases: dict[str, list[Loading]] = {}
    # A period is built before the loadings that begin during it.
    for stated in sorted(statements, key=lambda stated: bool(stated.during)):
        cases[stated.name] = builder.expand(stated)
        caps.require_at_most(
            sum(map(len, cases.values())), caps.LOADINGS, "loadings, hydrants and outages", place
        )
    loadings = [loading for stated in statements for loading in cases[stated.name]]
    for name, count in Counter(loading.name for loading in loadings).items():
        if count > 1:
            raise InputError(f"{place}: {count} loadings are named {quoted(name)}")
    if not builder.has_minimum:
        raise InputError(
            f"{place}: no junction has a min_pressure or a min_head, so nothing says what the pipes must do"
        )
    if all(loading.needs_pipe >= 0 for loading in loadings):
        raise InputError(f"{place}: every outage is skipped, and there is no other loading to design for")
    if (least := spec.limits.min_resilience) is not None:
        require_resilience(loadings, model.network, f"{place}, min_resilience")
        loadings = [replace(each, min_resilience=least) if each.has_resilience else each for each in loadings]
    return BuiltLoadings(tuple(loadings), tuple(builder.outages.skipped), builder.general_limits(place))


def without_unreached(loadings: tuple[Loading, ...]) -> tuple[Loading, ...]:
    """The loadings, with no limit at the junctions that their outages cut off."""
    excused: dict[tuple[str, tuple[int, ...]], tuple[Limits, Floats]] = {}
    found = []
    for loading in loadings:
        key = (loading.stated, loading.unreached)
        if loading.unreached and key not in excused:
            is_unreached = np.isin(np.arange(len(loading.floor)), loading.unreached)
            floor = np.where(is_unreached, -np.inf, loading.floor)
            excused[key] = without_junctions(loading.limits, is_unreached), floor
        found.append(
            replace(loading, limits=excused[key][0], floor=excused[key][1]) if loading.unreached else loading
        )
    return tuple(found)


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
        self._general = spec.limits
        self._optional = set(choices.pipes.link[choices.pipes.is_optional].tolist())
        self._periods: dict[str, Loading] = {}
        self.outages = OutagePlanner(model, choices.pipes, self._links, warn)
        self.has_minimum = False
        """Whether any loading so far sets a lowest pressure or head."""

    def general_limits(self, place: str) -> Limits:
        """The limits of a loading that states none of its own."""
        return self._limits.under(LimitSpec(), self._network.is_customer, place)

    def expand(self, stated: LoadingSpec) -> list[Loading]:
        """The cases of one stated loading."""
        place = stated.place or f"loading {quoted(stated.name)}"
        hydrants, fire_flow = self._hydrants(stated, place)
        loading = self._plain_case(stated, hydrants, place)
        if loading.duration and not (hydrants or stated.outages or stated.during):
            self._periods[stated.name] = loading
        loadings = [self._with_fire(loading, hydrant, fire_flow) for hydrant in hydrants] or [loading]
        if stated.outages is not None:
            outages = self.outages.plan(loading, stated.outages, self._customers(loading, ()), place)
            caps.require_at_most(len(loadings) * len(outages), caps.LOADINGS, "hydrants times outages", place)
            loadings = self.outages.with_outages(loadings, outages, place)
        return self._at_each_hour(loadings, loading.during, place) if loading.during else loadings

    def _plain_case(self, stated: LoadingSpec, hydrants: list[int], place: str) -> Loading:
        """The loading before any fire or outage is added. It takes over what its period imposes, if any."""
        if not stated.name:
            raise InputError(f"{place}: a loading needs a name")
        self._check_times(stated, place)
        self._check_tank_rules(stated, place)
        period = self._period_of(stated, place)
        outer = period or Conditions()
        extra = self._extra_demand(stated, dict(outer.extra_demand), place)
        closed = self._closed(stated, place)
        opened = self._opened(stated, closed, place)
        conditions = Conditions(
            demand_multiplier=outer.demand_multiplier
            * require_finite(stated.demand_multiplier, f"{place}, demand_multiplier"),
            time=self._network.demands.profile.peak_time if stated.at_peak else int(stated.time),
            duration=int(stated.duration),
            extra_demand=tuple(sorted(extra.items())),
            closed=tuple(sorted({*outer.closed, *closed}.difference(opened))),
            opened=tuple(sorted({*outer.opened, *opened}.difference(closed))),
            tank_fill=stated.tank_fill,
            during=period,
        )
        limits = self._limits.under(stated.limits, self._customers(conditions, hydrants), place)
        self.has_minimum |= bool(np.isfinite([limits.min_pressure, limits.min_head]).any())
        usable = usable_links(self._model, conditions.closed, conditions.opened)
        is_unreachable = unreachable_junctions(self._model, usable)
        return Loading(
            name=stated.name,
            stated=stated.name,
            limits=without_junctions(limits, is_unreachable),
            floor=np.where(is_unreachable, -np.inf, 0.0),
            refills=stated.tanks == "refill",
            min_tank_fill=stated.min_tank_fill,
            accepts_shortfalls=(stated.limits.existing_shortfalls or self._general.existing_shortfalls)
            == NO_WORSE,
            **vars(conditions),
        )

    def _customers(self, conditions: Conditions, hydrants: Sequence[int]) -> Bools:
        """(junctions,) those that draw water in a loading, or would in a fire at one of these hydrants."""
        is_customer = self._network.is_customer.copy()
        is_customer[[*(junction for junction, flow in conditions.extra_demand if flow >= 0), *hydrants]] = (
            True
        )
        return is_customer

    def _period_of(self, stated: LoadingSpec, place: str) -> Loading | None:
        if not stated.during:
            return None
        if stated.during not in self._periods:
            hint = nearest_or_all(stated.during, list(self._periods)) if self._periods else ""
            raise InputError(
                f"{place}: during is {quoted(stated.during)}, and must name a loading that has a duration "
                f"and no hydrants, outages or during of its own{hint}"
            )
        for key, is_given in (
            ("time", stated.time or stated.at_peak),
            ("tank_fill", stated.tank_fill is not None),
            ("tanks", stated.tanks),
        ):
            if is_given:
                raise InputError(f"{place}: with during, it begins as its period has left things; drop {key}")
        return self._periods[stated.during]

    def _at_each_hour(self, loadings: list[Loading], period: Conditions, place: str) -> list[Loading]:
        """The loadings beginning at each hour of their period, with the hour of greatest demand first."""
        network = self._network
        hours = list(period.hours)
        caps.require_at_most(len(loadings) * len(hours), caps.LOADINGS, "cases times hours", place)
        totals = network.demands.totals(np.array([network.pattern_periods(hour, 0)[0] for hour in hours]))
        peak = hours.pop(int(totals.argmax()))
        return [
            replace(
                loading, name=f"{loading.name} from {as_clock(hour)}", time=hour, is_other_hour=hour != peak
            )
            for hour in (peak, *hours)
            for loading in loadings
        ]

    def _with_fire(self, loading: Loading, hydrant: int, flow: float) -> Loading:
        extra = dict(loading.extra_demand)
        extra[hydrant] = extra.get(hydrant, 0.0) + flow
        name = f"{loading.name} at {self._network.node_ids[hydrant]}"
        return replace(
            loading, name=name, extra_demand=tuple(sorted(extra.items())), hydrant=hydrant, fire_flow=flow
        )

    def _check_times(self, stated: LoadingSpec, place: str) -> None:
        for key, seconds in (("time", stated.time), ("duration", stated.duration)):
            if not 0 <= seconds <= caps.SECONDS:
                raise InputError(f"{place}: {key} must be from 0 to {caps.SECONDS // DAY} days")
        if stated.at_peak and stated.time:
            raise InputError(f"{place}: give a time or the peak, not both")
        steps = stated.duration // max(1, self._model.operation.hydraulic_step)
        caps.require_at_most(steps, caps.TIME_STEPS, "hydraulic time steps", place)

    def _check_tank_rules(self, stated: LoadingSpec, place: str) -> None:
        if stated.tanks not in ("", "refill"):
            hint = nearest_or_all(stated.tanks, ["refill"])
            raise InputError(f"{place}: tanks cannot be {quoted(stated.tanks)}{hint}")
        for key, share in (("min_tank_fill", stated.min_tank_fill), ("tank_fill", stated.tank_fill)):
            if share is not None and not 0 <= share <= 1:
                raise InputError(f"{place}: {key} is a share of a tank's range, from 0 to 1, such as 0.05")
        if stated.tank_fill is not None and not len(self._network.tanks):
            self._warn(f"{place}: there is a tank_fill, but {self._model.file.name} has no tank")
        if not stated.tanks and stated.min_tank_fill is None:
            return
        if not stated.duration:
            raise InputError(f'{place}: tank rules hold over a period; add a line such as duration = "24 h"')
        if not len(self._network.tanks):
            self._warn(f"{place}: there are tank rules, but {self._model.file.name} has no tank")
        _, lowest, highest = self._network.tank_levels
        initial = first_levels(self._network, stated.tank_fill)
        is_low = initial < lowest + (stated.min_tank_fill or 0) * (highest - lowest) - 1e-9
        if names := [self._network.node_ids[tank] for tank in self._network.tanks[is_low]]:
            self._warn(
                f"{place}: no design can hold, as min_tank_fill is above the first level of "
                f"{listing('tank', names)}"
            )

    def _extra_demand(self, stated: LoadingSpec, extra: dict[int, float], place: str) -> dict[int, float]:
        """Add the loading's extra demands to these, by junction."""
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

    def _opened(self, stated: LoadingSpec, closed: tuple[int, ...], place: str) -> tuple[int, ...]:
        """A check valve is always in service, so it is left out."""
        opened = self._links.many(stated.open, place) if stated.open else []
        if both := [link for link in opened if link in closed]:
            raise InputError(f"{place}: {self._listing('link', both)} cannot be both open and closed")
        if optional := [link for link in opened if link in self._optional]:
            raise InputError(
                f"{place}: {self._listing('pipe', optional)} may be left unbuilt, so cannot be held open"
            )
        return tuple(link for link in opened if self._network.link_kind[link] != LinkKind.CHECK_VALVE)

    def _check_valves(self, links: list[int]) -> list[int]:
        return [link for link in links if self._network.link_kind[link] == LinkKind.CHECK_VALVE]

    def _listing(self, noun: str, links: list[int]) -> str:
        return listing(noun, [self._network.link_ids[link] for link in links])
