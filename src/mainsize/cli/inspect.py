"""`mainsize check` and `mainsize partition`: the commands that look without searching."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mainsize.cli import options
from mainsize.cli.terminal import say, tell
from mainsize.report.destination import check_page_destination, place_files

if TYPE_CHECKING:
    from mainsize.partition.model import Partition


def check(
    problem: options.ProblemFile,
    design: Annotated[
        Path | None,
        typer.Option(metavar="SIZED.inp", help="The design to judge.  [default: the problem's own network]"),
    ] = None,
    catalog: options.CatalogFile = None,
    min_pressure: options.MinPressure = None,
    good_practice: options.GoodPractice = False,
    as_json: options.AsJson = False,
    report: options.ReportFile = None,
) -> None:
    """Give the cost, margins, fire flows and outages of a design as it stands."""
    from mainsize.caps import NETWORK_BYTES
    from mainsize.cli.summary import describe_check, exit_with
    from mainsize.problem.build import build_problem
    from mainsize.reading.files import read_file
    from mainsize.report.record import check_of, to_json
    from mainsize.verdict.read_design import read_design
    from mainsize.verdict.verify import check_design

    spec, inputs = options.read_inputs(problem, catalog, min_pressure, good_practice)
    if report:
        check_page_destination(report, [*inputs, design or problem])
    data, name = (
        (read_file(design, NETWORK_BYTES), design.name) if design else (spec.network, spec.network_name)
    )
    built = build_problem(spec)
    sized = read_design(built, data, name)
    assessment = check_design(built, sized)
    verdict = check_of(built, sized.design, assessment)
    say(to_json(verdict).decode().rstrip() if as_json else describe_check(name, verdict))
    if report:
        from mainsize.report.page import render_check

        _write_page(report, render_check(built, sized, assessment))
    exit_with(verdict)


def partition(
    problem: options.ProblemFile,
    cut_set: options.CutSet = None,
    catalog: options.CatalogFile = None,
    min_pressure: options.MinPressure = None,
    good_practice: options.GoodPractice = False,
    as_json: options.AsJson = False,
    report: options.ReportFile = None,
) -> None:
    """Show the cut-set, and each source's subnetwork."""
    from mainsize.partition.cut import partition_network
    from mainsize.problem.build import build_problem
    from mainsize.report.record import to_json

    spec, inputs = options.read_inputs(problem, catalog, min_pressure, good_practice)
    if report:
        check_page_destination(report, inputs)
    built = build_problem(spec)
    for warning in built.warnings:
        tell(f"warning: {warning}")
    parts = partition_network(built, None if cut_set is None else options.parse_cut_set(cut_set))
    say(to_json(parts).decode().rstrip() if as_json else _describe_partition(parts))
    if report:
        from mainsize.report.page import render_partition

        _write_page(report, render_partition(built, parts))


def _describe_partition(parts: "Partition") -> str:
    width = max(len("source"), *(len(part.source) for part in parts.subnetworks))
    lines = [
        f"Cut-set: {', '.join(parts.cut_set) or 'none'}",
        f"{'source':<{width}}  junctions  pipes",
        *(
            f"{part.source:<{width}}  {len(part.junctions):>9}  {len(part.pipes):>5}"
            for part in parts.subnetworks
        ),
    ]
    if parts.reason:
        lines.append(f"A run searches the whole network at once, because {parts.reason}.")
    else:
        lines += [f"Not sized alone, because {part.reason}." for part in parts.subnetworks if part.reason]
    return "\n".join(lines)


def _write_page(path: Path, page: bytes) -> None:
    place_files({path.name: page}, path.parent)
    tell(f"Wrote {path}")
