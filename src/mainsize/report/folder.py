"""The files of the output folder."""

from mainsize.methods.front.choice import point_index, point_result
from mainsize.problem.model import Problem
from mainsize.report.csv_file import render_csv
from mainsize.report.design_tables import result_tables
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


def render_files(result: Result) -> dict[str, bytes]:
    """Every file's content, by name."""
    tables = result_tables(result)
    lists = (tables.works, tables.hydrants, tables.outages)
    files = {
        DESIGN: result.design_inp,
        "pipes.csv": render_csv(tables.pipes),
        "nodes.csv": render_csv(tables.nodes),
        **{f"{table.title.lower()}.csv": render_csv(table) for table in lists if table.rows},
        "report.html": render_result(result, tables),
        "design.xlsx": render_workbook(result, tables),
        **render_geojson(result, tables),
        **render_exceptions(result),
    }
    if result.points:
        files |= {
            FRONT_RECORD: render_front_record(result),
            FRONT_TABLE: render_csv(front_table(result)),
            FRONT_PAGE: render_front(result),
        }
    return files | {RECORD: to_json(record_of(result, [*files, RECORD]))}


def point_files(problem: Problem, front_json: bytes, number: int) -> dict[str, bytes]:
    """The files for one point of a stored front. Points are numbered from 1."""
    record = read_front_record(front_json)
    design = record.design(problem, point_index(number, len(record.points)))
    return render_files(point_result(problem, record, design, number, len(record.points)))
