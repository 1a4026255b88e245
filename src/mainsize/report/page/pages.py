"""What goes on each of the three pages."""

import hashlib
from dataclasses import dataclass, replace

from mainsize.arrays import Designs
from mainsize.partition.model import Partition
from mainsize.problem.loading import is_on_pipes
from mainsize.problem.model import Problem, SizedModel
from mainsize.report import tables
from mainsize.report.criteria import loading_table
from mainsize.report.page.charts import run_chart, subnetwork_charts
from mainsize.report.page.document import render
from mainsize.report.page.drawing import Drawing, draw
from mainsize.report.page.layers import design_layers, subnetwork_layer
from mainsize.report.page.listing import Listing, list_table
from mainsize.report.page.verdict import Figure, design_figures, summarise_failure
from mainsize.report.provenance import provenance
from mainsize.report.tables import Column, Table, make_table
from mainsize.run.result import Result
from mainsize.verdict.assessment import Assessment

_GOVERNING = 10


@dataclass(frozen=True)
class _Design:
    """What the pages of a run and of a check share."""

    feasible: bool
    failure: str
    faults: tuple[str, ...]
    figures: list[Figure]
    drawing: Drawing
    pipes: Listing
    nodes: Listing
    breaches: list[Listing]
    quantities: Listing
    governing: Listing
    loadings: Listing
    changes: Listing


def render_result(result: Result) -> bytes:
    """The report of a run."""
    problem = result.problem
    return render(
        "result.html",
        problem=problem,
        result=result,
        design=_describe(problem, result.design, result.assessment, result.partition),
        is_nearest=False,
        notes=result.notes,
        chart=run_chart(result.stages),
        subnetwork_charts=subnetwork_charts(result.stages),
        stages=list_table(tables.stage_table(result.stages, problem.spec.currency), omit=("weight",)),
        record=provenance(result).rows,
    )


def render_check(problem: Problem, sized_model: SizedModel, assessment: Assessment) -> bytes:
    """The report on a design as it stands."""
    return render(
        "design.html",
        problem=problem,
        design=_describe(problem, sized_model.design, assessment, None),
        is_nearest=bool(sized_model.faults),
        notes=problem.warnings,
        record=[*_inputs(problem), ("checked file SHA-256", hashlib.sha256(sized_model.data).hexdigest())],
    )


def render_partition(problem: Problem, partition: Partition) -> bytes:
    """The subnetworks and the cut-set."""
    network = problem.network
    parts = make_table(
        "Subnetworks",
        [Column("source"), Column("junctions", decimals=0), Column("links", decimals=0)],
        ((part.source, len(part.junctions), len(part.pipes)) for part in partition.subnetworks),
    )
    source = {node: part.source for part in partition.subnetworks for node in part.nodes}
    nodes = make_table(
        "Nodes",
        [Column("node"), Column("elevation", network.units.length.label, 2), Column("subnetwork")],
        (
            (node, elevation / network.units.length.factor, source.get(node, ""))
            for node, elevation in zip(network.node_ids, network.elevation.tolist(), strict=True)
        ),
    )
    links = _links_between_subnetworks(problem, source)
    cut = {network.link_index[pipe] for pipe in partition.cut_set}
    return render(
        "partition.html",
        problem=problem,
        partition=partition,
        notes=problem.warnings,
        drawing=draw(network, [subnetwork_layer(network, partition)], partition, None),
        pipes=list_table(links),
        nodes=list_table(nodes),
        subnetworks=list_table(parts, "node", totals=("junctions", "links")),
        cut_set=list_table(replace(links, rows=tuple(links.rows[link] for link in sorted(cut))), "link"),
        record=_inputs(problem),
    )


def _describe(
    problem: Problem, design: Designs, assessment: Assessment, partition: Partition | None
) -> _Design:
    layers = design_layers(problem, assessment)
    if partition and len(partition.subnetworks) > 1 and not partition.reason:
        layers.append(subnetwork_layer(problem.network, partition))
    else:
        partition = None
    omit = ("loading",) if len(problem.loadings) == 1 else ()
    quantities = tables.quantity_table(problem, design)
    nodes = tables.node_table(problem, assessment, partition)
    return _Design(
        feasible=assessment.feasible,
        failure=summarise_failure(assessment),
        faults=assessment.faults,
        figures=design_figures(problem, assessment, quantities),
        drawing=draw(problem.network, layers, partition, assessment),
        pipes=list_table(tables.pipe_table(problem, design, assessment, partition), omit=omit),
        nodes=list_table(nodes, omit=omit),
        breaches=[_breaches(problem, assessment, on_pipes, omit) for on_pipes in (False, True)],
        quantities=list_table(quantities, totals=("pipes", "length", "cost")),
        governing=list_table(_tightest(nodes), "node", omit=omit),
        loadings=list_table(loading_table(problem, assessment)),
        changes=list_table(tables.change_table(problem, design), "link"),
    )


def _breaches(problem: Problem, assessment: Assessment, on_pipes: bool, omit: tuple[str, ...]) -> Listing:
    """The limits that are broken in pipes, or at junctions."""
    margins = (breach for breach in assessment.breaches if is_on_pipes(breach.limit) == on_pipes)
    table = _lead_with(tables.margin_table("", problem, margins), "element")
    table = replace(table, columns=(Column("pipe" if on_pipes else "junction"), *table.columns[1:]))
    return list_table(table, "link" if on_pipes else "node", omit=omit)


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


def _links_between_subnetworks(problem: Problem, source: dict[str, str]) -> Table:
    """A row for each link, with the subnetwork at each of its ends."""
    network, unit = problem.network, problem.network.units.length
    columns = [
        Column("pipe"),
        Column("from"),
        Column("to"),
        Column("length", unit.label, 1),
        Column("subnetworks"),
    ]
    rows = []
    for link, name in enumerate(network.link_ids):
        ends = network.node_ids[network.start[link]], network.node_ids[network.end[link]]
        sources = " and ".join(dict.fromkeys(source[end] for end in ends if end in source))
        rows.append((name, *ends, network.length[link] / unit.factor, sources))
    return make_table("Links", columns, rows)


def _inputs(problem: Problem) -> list[tuple[str, str]]:
    return [
        ("network", problem.spec.network_name),
        ("network SHA-256", hashlib.sha256(problem.spec.network).hexdigest()),
        ("problem SHA-256", problem.digest),
    ]
