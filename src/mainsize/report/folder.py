"""The files of the output folder."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

from mainsize.methods.front.choice import point_index, point_result
from mainsize.problem.model import Problem
from mainsize.report.csv_file import render_csv
from mainsize.report.design_tables import DesignTables, result_tables
from mainsize.report.destination import DESIGN, RECORD
from mainsize.report.exceptions import render_exceptions
from mainsize.report.front_record import (
    FRONT_PAGE,
    FRONT_RECORD,
    FRONT_TABLE,
    front_table,
    read_front_record,
    render_front_record,
)
from mainsize.report.geojson import render_geojson
from mainsize.report.page import render_result
from mainsize.report.page.front import render_front
from mainsize.report.record import record_of, to_json
from mainsize.report.workbook import render_workbook
from mainsize.run.result import Result
from mainsize.text.omissions import Omissions

_Files = dict[str, bytes]


@dataclass(frozen=True, eq=False)
class Output:
    """The content of every file of a result, by name."""

    files: _Files
    result: Result
    """The result that the files show. It has a note for each file that could not be made."""


def render_output(result: Result) -> Output:
    """Make the files of a result. One that cannot be made is left out, and the others have a note of that."""
    tables = cache(partial(result_tables, result))
    renderers = dict(_renderers(result, tables))
    while True:
        omissions = Omissions()
        made: dict[str, _Files] = {}
        for title, render in renderers.items():
            with omissions.optional(f"{title} could not be made"):
                made[title] = render(result)
        if not omissions.notes:
            break
        result = replace(result, notes=(*result.notes, *omissions.notes))
        renderers = {title: renderers[title] for title in made}
    files = {DESIGN: result.design_inp}
    for group in made.values():
        files |= group
    return _with_record(result, files)


def render_files(result: Result) -> _Files:
    """The content of every file of a result, by name."""
    return render_output(result).files


def point_files(problem: Problem, front_json: bytes, number: int) -> _Files:
    """The files for one point of a stored front. Points are numbered from 1."""
    record = read_front_record(front_json)
    design = record.design(problem, point_index(number, len(record.points)))
    return render_files(point_result(problem, record, design, number, len(record.points)))


def _renderers(
    result: Result, tables: Callable[[], DesignTables]
) -> Iterator[tuple[str, Callable[[Result], _Files]]]:
    """For each file or group of files, what a note calls it and the function that makes it."""
    yield "the CSV tables", lambda _: _render_tables(tables())
    yield "report.html", lambda shown: {"report.html": render_result(shown, tables())}
    yield "design.xlsx", lambda shown: {"design.xlsx": render_workbook(shown, tables())}
    yield "the map layers", lambda shown: render_geojson(shown, tables())
    yield "the tables of exceptions", render_exceptions
    if result.points:
        yield FRONT_RECORD, lambda shown: {FRONT_RECORD: render_front_record(shown)}
        yield FRONT_TABLE, lambda shown: {FRONT_TABLE: render_csv(front_table(shown))}
        yield FRONT_PAGE, lambda shown: {FRONT_PAGE: render_front(shown)}


def _render_tables(tables: DesignTables) -> _Files:
    files = {"pipes.csv": render_csv(tables.pipes), "nodes.csv": render_csv(tables.nodes)}
    for table in (tables.works, tables.hydrants, tables.outages):
        if table.rows:
            files[f"{table.title.lower()}.csv"] = render_csv(table)
    return files


def _with_record(result: Result, files: _Files) -> Output:
    """Add result.json. If its lists cannot be made, it has the verdict without them."""
    names = [*files, RECORD]
    omissions = Omissions()
    with omissions.optional(f"{RECORD} does not list the works, fires, outages and periods"):
        return Output(files | {RECORD: to_json(record_of(result, names))}, result)
    result = replace(result, notes=(*result.notes, *omissions.notes))
    return Output(files | {RECORD: to_json(record_of(result, names, with_lists=False))}, result)
