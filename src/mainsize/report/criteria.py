"""What a design was held to: each loading, its limits, and how much of the network it governs."""

from collections.abc import Iterator

import numpy as np

from mainsize.epanet.network import Network
from mainsize.problem.loading import LIMIT_KINDS, LIMIT_NAMES, Limits, Loading, is_on_pipes
from mainsize.problem.model import Problem
from mainsize.report.tables import Cell, Column, Table, limit_unit, make_table
from mainsize.text.messages import counted
from mainsize.verdict.assessment import Assessment

_NAMED = 3


def limit_name(limit: str) -> str:
    """Such as "minimum pressure" for "min_pressure"."""
    return LIMIT_KINDS[limit].title


def loading_table(problem: Problem, assessment: Assessment) -> Table:
    """One row for each loading, in the problem's order."""
    network, length = problem.network, problem.network.units.length
    columns = [
        Column("loading"),
        Column("conditions"),
        Column("limits"),
        Column("junctions governed", decimals=0),
        Column("margin", length.label, 3),
    ]
    limits = {each: "; ".join(_limits(network, each)) for each in {case.limits for case in problem.loadings}}
    rows: list[list[Cell]] = []
    for index, loading in enumerate(problem.loadings):
        margins = assessment.junction_margin[assessment.junction_loading == index]
        margins = margins[np.isfinite(margins)]
        conditions = "; ".join(_conditions(network, loading))
        smallest = margins.min(initial=np.inf) / length.factor
        rows.append([loading.name, conditions, limits[loading.limits], len(margins), smallest])
    return make_table("Loadings", columns, rows)


def _conditions(network: Network, loading: Loading) -> Iterator[str]:
    flow = network.units.flow
    yield f"demands at {_clock(loading.time)}"
    if loading.duration:
        yield f"simulated for {_clock(loading.duration)}"
    if loading.demand_multiplier != 1:
        yield f"multiplied by {loading.demand_multiplier:g}"
    if extra := loading.extra_demand:
        total = sum(demand for _, demand in extra) / flow.factor
        yield f"{total:,g} {flow.label} more at {_some([network.node_ids[node] for node, _ in extra])}"
    if loading.closed:
        yield f"{_some([network.link_ids[link] for link in loading.closed])} closed"


def _limits(network: Network, limits: Limits) -> Iterator[str]:
    for limit in LIMIT_NAMES:
        unit, bounds = limit_unit(network.units, limit), getattr(limits, limit)
        bounds = bounds[np.isfinite(bounds)] / unit.factor
        if len(bounds):
            low, high = f"{bounds.min():,g}", f"{bounds.max():,g}"
            where = counted(len(bounds), "pipe" if is_on_pipes(limit) else "junction")
            yield f"{limit_name(limit)} {low if low == high else f'{low} to {high}'} {unit.label} ({where})"


def _clock(seconds: int) -> str:
    return f"{seconds // 3600}:{seconds % 3600 // 60:02} h"


def _some(names: list[str]) -> str:
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED:,} others" if len(names) > _NAMED else "")
