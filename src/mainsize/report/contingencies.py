"""How the network stands in each fire and each outage, worst first, in the network's own units."""

import math
from dataclasses import dataclass

from mainsize.problem.model import Problem
from mainsize.report.tables import CUT_OFF, Column, Table, make_table, tidy_number
from mainsize.verdict.assessment import Assessment, Contingency

NO_WORSE = "no worse"
MET, SHORT, NOT_SOLVED, SKIPPED = "met", "short", "not solved", "skipped"


@dataclass(frozen=True)
class ContingencyRecord:
    """A `Contingency`, with None for no value. Its margin is a pressure."""

    loading: str
    hydrant: str
    outage: str
    status: str
    """Of the lowest pressures and heads: `MET`, `NO_WORSE`, `SHORT`, `CUT_OFF` or `NOT_SOLVED`."""
    required_flow: float | None
    available_flow: float | None
    residual_pressure: float | None
    worst_junction: str
    worst_pressure: float | None
    margin: float | None
    start: float = 0.0
    """Hours from the model's start at which it begins; of the hours of a period, the worst."""


@dataclass(frozen=True)
class SkippedRecord:
    """An outage that was listed, and not tried."""

    loading: str
    outage: str
    reason: str


def list_hydrants(problem: Problem, assessment: Assessment) -> tuple[ContingencyRecord, ...]:
    """Each fire, also if it is during an outage."""
    return tuple(_record(problem, each) for each in assessment.contingencies if each.hydrant)


def list_outages(problem: Problem, assessment: Assessment) -> tuple[ContingencyRecord, ...]:
    """Each outage that was tried, also if it is during a fire."""
    return tuple(_record(problem, each) for each in assessment.contingencies if each.outage)


def list_skipped(problem: Problem, assessment: Assessment) -> tuple[SkippedRecord, ...]:
    """Each outage that was not tried. One that the design's parallel pipe made possible was."""
    ids = problem.network.link_ids
    tried = {(each.loading, each.outage) for each in assessment.contingencies}
    skipped = (SkippedRecord(each.stated, ids[each.link], each.reason) for each in problem.skipped_outages)
    return tuple(each for each in skipped if (each.loading, each.outage) not in tried)


def hydrant_table(problem: Problem, assessment: Assessment) -> Table:
    """One row for each fire."""
    units = problem.network.units
    columns = [
        Column("hydrant"),
        Column("status"),
        Column("required flow", units.flow.label, _flow_decimals(problem)),
        Column("available flow", units.flow.label, _flow_decimals(problem)),
        Column("residual pressure", units.pressure.label, 2),
        *_worst_columns(problem),
        Column("loading"),
        Column("outage"),
        *_start_column(problem),
    ]
    fields = [column.name.replace(" ", "_") for column in columns]
    rows = ([getattr(fire, name) for name in fields] for fire in list_hydrants(problem, assessment))
    return make_table("Hydrants", columns, rows)


def outage_table(problem: Problem, assessment: Assessment) -> Table:
    """One row for each outage that was tried, and then for each that was skipped."""
    columns = [
        Column("outage"),
        Column("status"),
        *_worst_columns(problem),
        Column("required flow", problem.network.units.flow.label, _flow_decimals(problem)),
        Column("available flow", problem.network.units.flow.label, _flow_decimals(problem)),
        Column("loading"),
        Column("hydrant"),
        Column("reason"),
        *_start_column(problem),
    ]
    fields = [column.name.replace(" ", "_") for column in columns]
    cells = [
        *map(vars, list_outages(problem, assessment)),
        *(vars(each) | {"status": SKIPPED} for each in list_skipped(problem, assessment)),
    ]
    return make_table("Outages", columns, ([row.get(name) for name in fields] for row in cells))


def _start_column(problem: Problem) -> list[Column]:
    """The worst hour is a column only where some loading begins at each hour of a period."""
    return [Column("start", "h", 1)] if any(loading.during for loading in problem.spec.loadings) else []


def _worst_columns(problem: Problem) -> list[Column]:
    unit = problem.network.units.pressure.label
    return [Column("worst junction"), Column("worst pressure", unit, 2), Column("margin", unit, 2)]


def _flow_decimals(problem: Problem) -> int:
    """Enough to show about a tenth of a litre a second."""
    return max(0, round(math.log10(problem.network.units.flow.factor / 1e-4)))


def _record(problem: Problem, case: Contingency) -> ContingencyRecord:
    flow, pressure = problem.network.units.flow.factor, problem.network.units.pressure.factor
    return ContingencyRecord(
        loading=case.loading,
        hydrant=case.hydrant,
        outage=case.outage,
        status=_status(case),
        required_flow=tidy_number(case.flow / flow),
        available_flow=tidy_number(case.available_flow / flow) if case.margin > -math.inf else None,
        residual_pressure=tidy_number(case.residual_pressure / pressure),
        worst_junction=case.worst_junction,
        worst_pressure=tidy_number(case.worst_pressure / pressure),
        margin=tidy_number(case.margin / pressure),
        start=case.time / 3600,
    )


def _status(case: Contingency) -> str:
    if case.margin == -math.inf:
        return CUT_OFF if case.worst_junction else NOT_SOLVED
    if case.margin < 0:
        return SHORT
    return NO_WORSE if case.is_excused else MET
