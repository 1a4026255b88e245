"""What a design was held to: each loading, its limits, and how much of the network it governs."""

from collections.abc import Iterator

import numpy as np

from mainsize.epanet.network import Network
from mainsize.problem.loading import LIMIT_KINDS, LIMIT_NAMES, Limits, Loading, by_statement
from mainsize.problem.model import Problem
from mainsize.report.tables import Cell, Column, Table, limit_unit, make_table
from mainsize.text.clock import as_clock
from mainsize.text.messages import counted
from mainsize.verdict.assessment import Assessment

_NAMED = 3  # ids that are named before the rest are counted


def limit_name(limit: str) -> str:
    """Such as "minimum pressure" for "min_pressure"."""
    return LIMIT_KINDS[limit].title


def loading_table(problem: Problem, assessment: Assessment) -> Table:
    """One row for each stated loading, however many hydrants or outages it has."""
    network, length = problem.network, problem.network.units.length
    columns = [
        Column("loading"),
        Column("conditions"),
        Column("limits"),
        Column("cases", decimals=0),
        Column("junctions governed", decimals=0),
        Column("margin", length.label, 3),
    ]
    rows: list[list[Cell]] = []
    for indices in by_statement(problem.loadings):
        cases = [problem.loadings[index] for index in indices]
        margins = assessment.junction_margin[np.isin(assessment.junction_loading, indices)]
        margins = margins[np.isfinite(margins)]
        conditions = "; ".join(_conditions(network, cases))
        limits = "; ".join([*_limits(network, cases[0].limits), *_rules(cases[0])])
        smallest = margins.min(initial=np.inf) / length.factor
        rows.append([cases[0].stated, conditions, limits, len(cases), len(margins), smallest])
    return make_table("Loadings", columns, rows)


def _conditions(network: Network, cases: list[Loading]) -> Iterator[str]:
    flow, loading = network.units.flow, cases[0]
    yield f"demands at {as_clock(loading.time)} h"
    if loading.duration:
        yield f"simulated for {as_clock(loading.duration)} h"
    if loading.demand_multiplier != 1:
        yield f"multiplied by {loading.demand_multiplier:g}"
    besides_fire = (
        (at, more - loading.fire_flow * (at == loading.hydrant)) for at, more in loading.extra_demand
    )
    if extra := {network.node_ids[at]: more for at, more in besides_fire if more}:
        yield f"{sum(extra.values()) / flow.factor:,g} {flow.label} more at {_some(list(extra))}"
    if closed := [network.link_ids[link] for link in loading.closed if link != loading.outage]:
        yield f"{_some(closed)} closed"
    if loading.hydrant >= 0:
        hydrants = counted(len({case.hydrant for case in cases}), "hydrant")
        yield f"a fire of {loading.fire_flow / flow.factor:,g} {flow.label} at {hydrants} in turn"
    if loading.outage >= 0:
        yield f"{counted(len({case.outage for case in cases}), 'link')} out in turn"


def _rules(loading: Loading) -> Iterator[str]:
    if loading.min_resilience is not None:
        yield f"{limit_name('min_resilience')} {loading.min_resilience:g}"
    if loading.min_tank_fill is not None:
        yield f"tanks stay {100 * loading.min_tank_fill:g}% full or more"
    if loading.refills:
        yield "tanks end at least as full as they began"


def _limits(network: Network, limits: Limits) -> Iterator[str]:
    for limit in LIMIT_NAMES:
        unit, bounds = limit_unit(network.units, limit), getattr(limits, limit)
        bounds = bounds[np.isfinite(bounds)] / unit.factor
        if len(bounds):
            low, high = f"{bounds.min():,g}", f"{bounds.max():,g}"
            where = counted(len(bounds), LIMIT_KINDS[limit].element)
            yield f"{limit_name(limit)} {low if low == high else f'{low} to {high}'} {unit.label} ({where})"


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED:,} others" if len(names) > _NAMED else "")
