"""What goes on each of the three pages."""

import hashlib
from dataclasses import replace

from mainsize.partition.model import Partition
from mainsize.problem.model import Problem, SizedModel
from mainsize.report.design_tables import DesignTables, design_tables, result_tables
from mainsize.report.page.charts import run_chart, subnetwork_charts
from mainsize.report.page.design import describe
from mainsize.report.page.document import render
from mainsize.report.page.drawing import draw
from mainsize.report.page.layers import subnetwork_layer
from mainsize.report.page.listing import list_table
from mainsize.report.provenance import provenance
from mainsize.report.tables import Column, Table, make_table, stage_table
from mainsize.run.result import Result
from mainsize.verdict.assessment import Assessment


def render_result(result: Result, tables: DesignTables | None = None) -> bytes:
    """The report of a run. Its `tables` are built here if they are not given."""
    problem, tables = result.problem, tables or result_tables(result)
    return render(
        "result.html",
        problem=problem,
        result=result,
        design=describe(problem, tables, result.assessment, result.partition, result.notes),
        is_nearest=False,
        chart=run_chart(result.stages),
        subnetwork_charts=subnetwork_charts(result.stages),
        stages=list_table(stage_table(result.stages, problem.spec.currency), omit=("weight",)),
        record=provenance(result).rows,
    )


def render_check(problem: Problem, sized_model: SizedModel, assessment: Assessment) -> bytes:
    """The report on a design as it stands, from the assessment that `check_design` gave."""
    tables = design_tables(problem, sized_model.design, assessment)
    return render(
        "design.html",
        problem=problem,
        design=describe(problem, tables, assessment, None, assessment.notes),
        is_nearest=bool(sized_model.faults),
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
