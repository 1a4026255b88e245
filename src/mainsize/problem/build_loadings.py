"""From stated limits and loadings to arrays over the network.

A junction's limit comes from the first of these that gives one: the loading's node table, the problem's
node table, the loading's general limit, the problem's general limit.
"""

from collections import Counter

import numpy as np

from mainsize import caps
from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.model import Model
from mainsize.epanet.network import LinkKind
from mainsize.errors import InputError
from mainsize.problem.choices import Choices
from mainsize.problem.loading import Limits, Loading
from mainsize.problem.selection import Finder, Warn
from mainsize.problem.spec import LimitSpec, LoadingSpec, ProblemSpec
from mainsize.text.messages import listing, nearest_or_all, quoted
from mainsize.text.quantities import Kind, in_units, require_finite, to_si
from mainsize.text.units import DAY

DEFAULT_LOADING = "base"

_JUNCTION_LIMITS = {
    "min_pressure": Kind.PRESSURE,
    "max_pressure": Kind.PRESSURE,
    "min_head": Kind.LENGTH,
    "max_head": Kind.LENGTH,
}
_PIPE_LIMITS = {"min_velocity": Kind.VELOCITY, "max_velocity": Kind.VELOCITY, "max_gradient": Kind.GRADIENT}


def build_loadings(spec: ProblemSpec, model: Model, choices: Choices, warn: Warn) -> tuple[Loading, ...]:
    """Every loading, with one for each hydrant."""
    place = spec.place or "the problem"
    builder = _Builder(spec.limits, model, choices.link, place, warn)
    elements = len(model.network.node_ids) + len(model.network.link_ids)
    loadings: list[Loading] = []
    for stated in spec.loadings or (LoadingSpec(DEFAULT_LOADING, place=place),):
        loadings += builder.expand(stated)
        caps.require_at_most(len(loadings), caps.LOADINGS, "loadings and hydrants", place)
        size = len(loadings) * elements
        caps.require_at_most(size, caps.LOADING_ELEMENTS, "loadings times nodes and links", place)
    for name, count in Counter(loading.name for loading in loadings).items():
        if count > 1:
            raise InputError(f"{place}: {count} loadings are named {quoted(name)}")
    floors = (floor for each in loadings for floor in (each.limits.min_pressure, each.limits.min_head))
    if not any(np.isfinite(floor).any() for floor in floors):
        raise InputError(
            f"{place}: no junction has a min_pressure or a min_head, so nothing says what the pipes must do"
        )
    return tuple(loadings)


def _absent(limit: str) -> float:
    return -np.inf if limit.startswith("min") else np.inf


class _Builder:
    """Builds the loadings of one problem."""

    def __init__(self, general: LimitSpec, model: Model, sized: Ints, place: str, warn: Warn) -> None:
        self._general, self._model, self._place, self._warn = general, model, place, warn
        self._network = model.network
        self._junctions = Finder(model, "junction", warn)
        self._links = Finder(model, "link", warn)
        self._is_sized = np.isin(np.arange(len(self._network.link_ids)), sized)
        self._general_values = self._values(general, place)
        self._general_table = self._node_table(general, place)

    def expand(self, stated: LoadingSpec) -> list[Loading]:
        place = stated.place or f"loading {quoted(stated.name)}"
        if not stated.name:
            raise InputError(f"{place}: a loading needs a name")
        multiplier = require_finite(stated.demand_multiplier, f"{place}, demand_multiplier")
        self._check_times(stated, place)
        extra = self._extra_demand(stated, place)
        hydrants, fire_flow = self._hydrants(stated, place)
        closed = self._closed(stated, place)
        draws_water = self._network.has_demand.copy()
        draws_water[[*extra, *hydrants]] = True
        limits = self._limits(stated.limits, draws_water, place)

        def loading(name: str, demands: dict[int, float]) -> Loading:
            added = tuple(sorted(demands.items()))
            return Loading(name, limits, multiplier, int(stated.time), int(stated.duration), added, closed)

        return [
            loading(
                f"{stated.name} at {self._network.node_ids[at]}", extra | {at: extra.get(at, 0) + fire_flow}
            )
            for at in hydrants
        ] or [loading(stated.name, extra)]

    def _check_times(self, stated: LoadingSpec, place: str) -> None:
        for key, seconds in (("time", stated.time), ("duration", stated.duration)):
            if not 0 <= seconds <= caps.SECONDS:
                raise InputError(f"{place}: {key} must be from 0 to {caps.SECONDS // DAY} days")
        steps = stated.duration // max(1, self._model.operation.hydraulic_step)
        caps.require_at_most(steps, caps.TIME_STEPS, "hydraulic time steps", place)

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
        network = self._network
        closed = self._links.many(stated.closed, place) if stated.closed else []
        valves = [
            network.link_ids[link] for link in closed if network.link_kind[link] == LinkKind.CHECK_VALVE
        ]
        if valves:
            raise InputError(f"{place}: EPANET cannot close a check valve: {listing('pipe', valves)}")
        operated = [name for link in closed if (name := network.link_ids[link]) in self._model.operated_links]
        if operated:
            self._warn(f"{place}: a control or rule may reopen {listing('link', operated)}")
        return tuple(closed)

    def _values(self, stated: LimitSpec, place: str) -> dict[str, float]:
        """The general limits that are stated, in SI."""
        for key, word, words in (
            ("junctions", stated.junctions, ("all", "demand")),
            ("pipes", stated.pipes, ("all", "sized")),
        ):
            if word and word not in words:
                raise InputError(f"{place}: {key} cannot be {quoted(word)}{nearest_or_all(word, words)}")
        values = {}
        for limit, kind in (_JUNCTION_LIMITS | _PIPE_LIMITS).items():
            on_junctions = limit in _JUNCTION_LIMITS
            quantity = getattr(stated.bounds if on_junctions else stated, limit)
            if quantity is not None:
                where = f"{place}, {limit}"
                values[limit] = to_si(quantity, kind, self._network.units, where, signed=on_junctions)
                if limit in ("max_velocity", "max_gradient") and values[limit] == 0:
                    raise InputError(f"{where}: must be above 0; leave it out for no limit")
        return values

    def _node_table(self, stated: LimitSpec, place: str) -> dict[str, Floats]:
        """Each junction limit's own values, NaN where the table gives none."""
        table = {limit: np.full(self._network.junction_count, np.nan) for limit in _JUNCTION_LIMITS}
        for row in stated.nodes:
            where = row.place or place
            junction = self._junctions.one(row.node, where)
            for limit, kind in _JUNCTION_LIMITS.items():
                if (quantity := getattr(row.bounds, limit)) is None:
                    continue
                value = to_si(quantity, kind, self._network.units, f"{where}, {limit}", signed=True)
                if not np.isnan(table[limit][junction]) and table[limit][junction] != value:
                    raise InputError(f"{where}: junction {quoted(row.node)} already has another {limit}")
                table[limit][junction] = value
        return table

    def _limits(self, own: LimitSpec, draws_water: Bools, place: str) -> Limits:
        values = self._general_values | self._values(own, place)
        own_table = self._node_table(own, place)
        held = draws_water | ((own.junctions or self._general.junctions) != "demand")
        pipes = self._is_sized if (own.pipes or self._general.pipes) == "sized" else self._network.is_pipe
        arrays = {}
        for limit in (*_JUNCTION_LIMITS, *_PIPE_LIMITS):
            where = held if limit in _JUNCTION_LIMITS else pipes
            arrays[limit] = np.where(where, values.get(limit, _absent(limit)), _absent(limit))
        for table in (self._general_table, own_table):
            for limit, stated in table.items():
                arrays[limit] = np.where(np.isnan(stated), arrays[limit], stated)
        if values.get("min_velocity", 0.0) > values.get("max_velocity", np.inf):
            raise InputError(f"{place}: min_velocity is above max_velocity")
        limits = Limits(**arrays)
        self._refuse_contradictions(limits, place)
        return limits

    def _refuse_contradictions(self, limits: Limits, place: str) -> None:
        units = self._network.units
        for what, low, high, unit in (
            ("pressure", limits.min_pressure, limits.max_pressure, units.pressure),
            ("head", limits.min_head, limits.max_head, units.length),
        ):
            for junction in np.flatnonzero(low > high)[:1]:
                raise InputError(
                    f"{place}: at junction {quoted(self._network.node_ids[junction])}, min_{what} "
                    f"({in_units(low[junction], unit)}) is above "
                    f"max_{what} ({in_units(high[junction], unit)})"
                )
