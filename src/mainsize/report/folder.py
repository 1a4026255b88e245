"""The files of the output folder."""

from mainsize.report.contingencies import hydrant_table, outage_table
from mainsize.report.csv_file import render_csv
from mainsize.report.destination import DESIGN, RECORD
from mainsize.report.exceptions import render_exceptions
from mainsize.report.geojson import render_geojson
from mainsize.report.page import render_result
from mainsize.report.record import record_of, to_json
from mainsize.report.tables import node_table, pipe_table
from mainsize.report.workbook import render_workbook
from mainsize.report.works import list_works, work_table
from mainsize.run.result import Result


def render_files(result: Result) -> dict[str, bytes]:
    """Every file's content, by name."""
    problem, assessment, partition = result.problem, result.assessment, result.partition
    lists = (
        work_table(problem, list_works(problem, result.design)),
        hydrant_table(problem, assessment),
        outage_table(problem, assessment),
    )
    files = {
        DESIGN: result.design_inp,
        "pipes.csv": render_csv(pipe_table(problem, result.design, assessment, partition)),
        "nodes.csv": render_csv(node_table(problem, assessment, partition)),
        **{f"{table.title.lower()}.csv": render_csv(table) for table in lists if table.rows},
        "report.html": render_result(result),
        "design.xlsx": render_workbook(result),
        **render_geojson(result),
        **render_exceptions(result),
    }
    return files | {RECORD: to_json(record_of(result, [*files, RECORD]))}
