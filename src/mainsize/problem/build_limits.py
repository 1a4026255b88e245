"""From stated limits to arrays over the network.

A junction's limit comes from the first of these that gives one: the loading's node table, the problem's
node table, the loading's general limit, the problem's general limit.
"""

from dataclasses import replace

import numpy as np

from mainsize.arrays import Bools, Floats, Ints
from mainsize.epanet.model import Model
from mainsize.epanet.network import Network
from mainsize.errors import InputError
from mainsize.problem.loading import Limits
from mainsize.problem.selection import Finder, Warn
from mainsize.problem.spec import LimitSpec, ProblemSpec
from mainsize.text.messages import nearest_or_all, quoted
from mainsize.text.quantities import Kind, in_units, to_si

NO_WORSE = "no worse"

_JUNCTION_LIMITS = {
    "min_pressure": Kind.PRESSURE,
    "max_pressure": Kind.PRESSURE,
    "min_head": Kind.LENGTH,
    "max_head": Kind.LENGTH,
}
_PIPE_LIMITS = {"min_velocity": Kind.VELOCITY, "max_velocity": Kind.VELOCITY, "max_gradient": Kind.GRADIENT}


def _absent(limit: str) -> float:
    return -np.inf if limit.startswith("min") else np.inf


def without_junctions(limits: Limits, junctions: Bools) -> Limits:
    """The limits, with none at these junctions."""
    kept = {name: np.where(junctions, _absent(name), getattr(limits, name)) for name in _JUNCTION_LIMITS}
    return replace(limits, **kept)


def surge_of(spec: ProblemSpec, network: Network, has_ratings: bool, warn: Warn) -> float:
    """The allowance for surge, in m; 0 if the problem states none."""
    if spec.limits.surge is None:
        return 0.0
    place = f"{spec.place or 'the problem'}, surge"
    if not has_ratings:
        warn(f"{place}: it is not used, since it applies to pressure ratings and the catalogue gives none")
    return to_si(spec.limits.surge, Kind.PRESSURE, network.units, place)


class LimitBuilder:
    """Lays each loading's own limits over the problem's general ones."""

    def __init__(self, general: LimitSpec, model: Model, sized: Ints, place: str, warn: Warn) -> None:
        self._general, self._network = general, model.network
        self._junctions = Finder(model, "junction", warn)
        self._is_sized = np.isin(np.arange(len(self._network.link_ids)), sized)
        self._general_values = self._values(general, place)
        self._general_table = self._node_table(general, place)
        if general.min_resilience is not None and not 0 <= general.min_resilience < 1:
            raise InputError(
                f"{place}: min_resilience is {general.min_resilience:g}, and must be at least 0 and below 1, "
                "such as 0.6"
            )

    def _values(self, stated: LimitSpec, place: str) -> dict[str, float]:
        """The general limits that are stated, in SI."""
        for key, word, words in (
            ("junctions", stated.junctions, ("all", "demand")),
            ("pipes", stated.pipes, ("all", "sized")),
            ("existing_shortfalls", stated.existing_shortfalls, ("mend", NO_WORSE)),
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

    def under(self, own: LimitSpec, draws_water: Bools, place: str) -> Limits:
        """The limits of a loading that states `own`."""
        for key in ("min_resilience", "surge"):
            if getattr(own, key) is not None:
                raise InputError(f"{place}: {key} is a limit of the whole problem, and not of one loading")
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
