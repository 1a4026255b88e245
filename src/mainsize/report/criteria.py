"""What a design was held to: each loading, its limits, and how much of the network it governs."""

from collections.abc import Iterable, Iterator

import numpy as np

from mainsize.epanet.network import Network
from mainsize.problem.build import yardstick_of
from mainsize.problem.loading import LIMIT_KINDS, LIMIT_NAMES, Limits, Loading, by_statement
from mainsize.problem.model import AT_REST, Problem
from mainsize.report.tables import Cell, Column, Table, limit_unit, make_table
from mainsize.text.clock import as_clock
from mainsize.text.messages import counted, quoted
from mainsize.text.quantities import in_units
from mainsize.verdict.assessment import Assessment

_AT_REST = ("no demand", "tanks full and shut", "pumps at their shut-off heads")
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
    demands = {demand.loading: demand.in_words for demand in assessment.demands}

    def add(name: str, indices: list[int], conditions: Iterable[str], limits: Iterable[str]) -> None:
        margins = assessment.junction_margin[np.isin(assessment.junction_loading, indices)]
        margins = margins[np.isfinite(margins)]
        smallest = margins.min(initial=np.inf) / length.factor
        rows.append([name, "; ".join(conditions), "; ".join(limits), len(indices), len(margins), smallest])

    for indices in by_statement(problem.loadings):
        cases = [problem.loadings[index] for index in indices]
        first = cases[0]
        stated_limits = yardstick_of(problem).trial.limits if first.is_trial else first.stated_limits
        limits = [*_limits(network, stated_limits or first.limits), *_rules(cases)]
        add(first.stated, indices, [demands[first.stated], *_conditions(network, cases)], limits)
    if problem.rest:
        add(problem.rest.name, [AT_REST], _AT_REST, _limits_at_rest(problem, problem.rest.limits))
    return make_table("Loadings", columns, rows)


def _limits_at_rest(problem: Problem, limits: Limits) -> Iterator[str]:
    network = problem.network
    if np.isfinite(problem.choices.pipes.rating).any():
        surge = f", with {in_units(problem.surge, network.units.pressure)} for surge" if problem.surge else ""
        yield f"pressure ratings{surge}"
    yield from (f"{limit}, where a pump sets the head" for limit in _limits(network, limits))


def _conditions(network: Network, cases: list[Loading]) -> Iterator[str]:
    flow, loading = network.units.flow, cases[0]
    if loading.during:
        yield f"from each hour of {quoted(loading.during.name)}"
    else:
        yield f"demands at {_some(list(dict.fromkeys(as_clock(case.time) for case in cases)))} h"
    if loading.tank_fill is not None and len(network.tanks):
        yield f"tanks begin {loading.tank_fill:.0%} full"
    if loading.has_closed_emitters:
        yield "emitters closed"
    if loading.opened:
        yield f"{_some([network.link_ids[link] for link in loading.opened])} open"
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


def _rules(cases: list[Loading]) -> Iterator[str]:
    loading = cases[0]
    if any(case.stated_limits for case in cases):
        yield "what the model as it stands breaks is only made no worse"
    if loading.min_resilience is not None:
        yield f"{limit_name('min_resilience')} {loading.min_resilience:g}"
    if loading.min_tank_fill is not None:
        yield f"tanks stay {100 * loading.min_tank_fill:g}% full or more"
    if loading.sound_velocity is not None:
        yield "good practice for velocities" + (", tanks and pumps" if loading.trial_bounds else "")
    elif loading.is_trial:
        yield "no tank runs out"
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
