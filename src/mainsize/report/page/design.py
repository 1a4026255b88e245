"""What the pages of a run and of a check say of their design."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from mainsize.partition.model import Partition
from mainsize.problem.loading import LIMIT_KINDS
from mainsize.problem.model import Problem
from mainsize.report import periods, works
from mainsize.report.contingencies import SKIPPED
from mainsize.report.design_tables import DesignTables
from mainsize.report.page.drawing import Drawing, draw
from mainsize.report.page.layers import Layer, design_layers, subnetwork_layer
from mainsize.report.page.listing import Listing, list_table
from mainsize.report.page.period_charts import PeriodCharts, period_charts
from mainsize.report.page.utility_layers import hydrant_layer, outage_layer, works_layer
from mainsize.report.page.verdict import Figure, Share, cost_shares, design_figures, summarise_failure
from mainsize.report.tables import Column, Table, margin_table
from mainsize.text.notes import Note, split_warnings
from mainsize.verdict.assessment import Assessment

_GOVERNING = 10  # junctions in the table of the least margins
_ELEMENTS = ("junction", "pipe", "tank", "pump")
_TOTALS = ("pipes", "length", "cost")


@dataclass(frozen=True)
class Description:
    """A design, as design.html shows it."""

    feasible: bool
    failure: str
    faults: tuple[str, ...]
    warnings: list[Note]
    notes: list[Note]
    figures: list[Figure]
    drawing: Drawing
    pipes: Listing
    nodes: Listing
    breaches: list[Listing]
    cut_off: Listing
    hydrants: Listing
    outages: Listing
    skipped: Listing
    periods: list[tuple[PeriodCharts, Listing, Listing]]
    """Each with its tanks and its pumps."""
    energy: Listing
    shares: list[Share]
    work_totals: Listing | None
    """None if every pipe is new, so that the bill of quantities says it all."""
    works: Listing
    quantities: Listing
    governing: Listing
    loadings: Listing
    changes: Listing | None
    """None if no pipe is new, so that the works say it all."""


def describe(
    problem: Problem,
    tables: DesignTables,
    assessment: Assessment,
    partition: Partition | None,
    notes: Sequence[Note],
) -> Description:
    """Everything that the page says of a design."""
    omit: tuple[str, ...] = ("loading",) if len(problem.loadings) == 1 else ()
    if partition and (len(partition.subnetworks) < 2 or partition.reason):
        partition = None
    hidden = () if partition else ("subnetwork",)
    omit += hidden
    listed, through_time = tables.work_list, tables.periods
    is_new = [each.existing_diameter is None for each in listed]
    pipes, nodes, hydrants, outages = tables.pipes, tables.nodes, tables.hydrants, tables.outages
    warnings, others = split_warnings(notes)
    return Description(
        feasible=assessment.feasible,
        failure=summarise_failure(assessment),
        faults=assessment.faults,
        warnings=warnings,
        notes=others,
        figures=design_figures(problem, assessment, works.total_works(listed), through_time),
        drawing=draw(problem.network, _layers(problem, assessment, listed, partition), partition, assessment),
        pipes=list_table(_beside(pipes, outages, "if out", "status", "worst junction", "margin"), omit=omit),
        nodes=list_table(
            _beside(nodes, hydrants, "fire here", "status", "residual pressure", "available flow"), omit=omit
        ),
        breaches=[_breaches(problem, assessment, element, omit) for element in _ELEMENTS],
        cut_off=list_table(nodes.where("status", bool), "node", omit=("demand", *hidden)),
        hydrants=list_table(hydrants, "node"),
        outages=list_table(outages.where("status", lambda status: status != SKIPPED), "link"),
        skipped=list_table(
            outages.where("status", lambda status: status == SKIPPED), "link", omit=("status",)
        ),
        periods=[
            (
                period_charts(problem, period),
                list_table(periods.tank_table(problem, [period]), "node", omit=("loading",)),
                list_table(periods.pump_table(problem, [period]), "link", omit=("loading",)),
            )
            for period in through_time
        ],
        energy=list_table(periods.energy_table(problem, through_time)),
        shares=cost_shares(problem, assessment),
        work_totals=None
        if all(is_new)
        else list_table(works.work_total_table(problem, listed), totals=_TOTALS),
        works=list_table(tables.works.where("work", lambda work: work != "left"), "link"),
        quantities=list_table(tables.quantities, totals=_TOTALS),
        governing=list_table(_tightest(nodes), "node", omit=omit),
        loadings=list_table(tables.loadings, omit=() if assessment.contingencies else ("cases",)),
        changes=list_table(tables.changes, "link") if any(is_new) else None,
    )


def _layers(
    problem: Problem, assessment: Assessment, listed: list[works.Work], partition: Partition | None
) -> list[Layer]:
    """The map's layers. The first is shown at once, and is the works if any are on existing pipes."""
    layers = design_layers(problem, assessment)
    if any(each.work != "laid" for each in listed) or len(listed) < problem.network.is_pipe.sum():
        reinforces = any(each.existing_diameter and each.work != "left" for each in listed)
        layers.insert(0 if reinforces else len(layers), works_layer(problem, listed))
    if any(each.hydrant for each in assessment.contingencies):
        layers.append(hydrant_layer(problem, assessment))
    if problem.skipped_outages or any(each.outage for each in assessment.contingencies):
        layers.append(outage_layer(problem, assessment))
    if partition:
        layers.append(subnetwork_layer(problem.network, partition))
    return layers


def _beside(table: Table, cases: Table, prefix: str, *names: str) -> Table:
    """A table of elements, with some columns from each one's worst fire or outage."""
    if not cases.rows:
        return table
    cases = _lead_with(cases, cases.columns[0].name, *names)
    added = slice(1, len(names) + 1)
    worst = {row[0]: row[added] for row in reversed(cases.rows)}
    columns = (replace(column, name=f"{prefix}: {column.name}") for column in cases.columns[added])
    rows = tuple((*row, *worst.get(row[0], (None,) * len(names))) for row in table.rows)
    return Table(table.title, (*table.columns, *columns), rows)


def _breaches(problem: Problem, assessment: Assessment, element: str, omit: tuple[str, ...]) -> Listing:
    """The limits that are broken at one kind of element."""
    margins = (breach for breach in assessment.breaches if LIMIT_KINDS[breach.limit].element == element)
    table = _lead_with(margin_table("", problem, margins), "element")
    table = replace(table, columns=(Column(element), *table.columns[1:]))
    return list_table(table, "link" if element in ("pipe", "pump") else "node", omit=omit)


def _tightest(nodes: Table) -> Table:
    ranked = sorted((margin, row) for row, margin in enumerate(nodes.column("margin")) if margin is not None)
    rows = tuple(nodes.rows[row] for _, row in ranked[:_GOVERNING])
    return _lead_with(replace(nodes, rows=rows), "node", "margin", "loading", "pressure")


def _lead_with(table: Table, *names: str) -> Table:
    """The table with these columns first, where a narrow screen shows them."""
    present = [column.name for column in table.columns]
    order = [present.index(name) for name in dict.fromkeys([*names, *present])]
    rows = tuple(tuple(row[index] for index in order) for row in table.rows)
    return Table(table.title, tuple(table.columns[index] for index in order), rows)
