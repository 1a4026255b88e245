"""design.xlsx: the report's tables, one a sheet, with numbers as numbers and text as text."""

import io
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_range

from mainsize.report import periods
from mainsize.report.design_tables import DesignTables, result_tables
from mainsize.report.provenance import provenance
from mainsize.report.tables import Cell, Column, Table, make_table, margin_table, stage_table
from mainsize.run.result import Result
from mainsize.text.notes import split_warnings

_WIDEST = 70
"""Characters. A column with longer text wraps it."""
_MEASURED_ROWS = 200
"""A column's width is taken from its first rows, which is enough to see its usual text."""
_MOST_PIPES_IN_MEMORY = 10_000
"""Holding every cell is a fifth quicker. A larger workbook goes through scratch files, a row at a time."""


def render_workbook(result: Result, tables: DesignTables | None = None) -> bytes:
    """The workbook of a run. Its `tables` are built here if they are not given."""
    problem, assessment, tables = result.problem, result.assessment, tables or result_tables(result)
    output = io.BytesIO()
    mode = "in_memory" if len(tables.pipes.rows) <= _MOST_PIPES_IN_MEMORY else "constant_memory"
    with Workbook(output, {mode: True}) as book:
        _add_sheet(book, _summary(result))
        if assessment.breaches:
            _add_sheet(book, margin_table("Broken limits", problem, assessment.breaches))
        _add_sheet(book, tables.quantities, totals=("pipes", "length", "cost"))
        for table in (
            tables.works,
            tables.hydrants,
            tables.outages,
            periods.energy_table(problem, tables.periods),
            periods.tank_table(problem, tables.periods),
            periods.pump_table(problem, tables.periods),
            periods.series_table(problem, tables.periods),
        ):
            if table.rows:
                _add_sheet(book, table)
        for table in (
            tables.pipes,
            tables.nodes,
            margin_table("Tightest margins", problem, assessment.tightest),
            tables.loadings,
            tables.changes,
            stage_table(result.stages, problem.spec.currency),
        ):
            _add_sheet(book, table)
    return output.getvalue()


def _summary(result: Result) -> Table:
    assessment, (warnings, notes) = result.assessment, split_warnings(result.notes)
    verdict = "Feasible: EPANET finds every limit met" + (", but see the warnings" if warnings else "")
    costs = {"cost": result.cost}
    if result.problem.spec.energy:
        costs |= {"capital cost": assessment.capital_cost, "present worth of energy": assessment.energy_cost}
    rows: list[tuple[Cell, ...]] = [
        ("verdict", verdict if result.feasible else "NOT FEASIBLE: do not build"),
        *(
            (Column(name, result.problem.spec.currency).header, round(cost, 2))
            for name, cost in costs.items()
        ),
        *([] if result.resilience is None else [("resilience", round(result.resilience, 4))]),
        *(("warning", warning) for warning in warnings),
        *(("fault", fault) for fault in result.assessment.faults),
        *(("note", note) for note in notes),
        *provenance(result).rows,
    ]
    return make_table("Summary", [Column("item"), Column("value")], rows)


def _add_sheet(book: Any, table: Table, totals: tuple[str, ...] = ()) -> None:
    """Write a table row by row, since XlsxWriter may flush each row to disk when the next begins."""
    sheet = book.add_worksheet(table.title)
    count = len(table.rows)
    for index, column in enumerate(table.columns):
        cells = [row[index] for row in table.rows[:_MEASURED_ROWS]]
        style = _style(column)
        longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=12)
        width = max(longest, len(column.header) + 2) + 2
        sheet.set_column(
            index, index, min(width, _WIDEST), book.add_format(style | {"text_wrap": width > _WIDEST})
        )
        heading = {"bold": True, "font_color": "white", "bg_color": "#17405f"}
        sheet.write_string(0, index, column.header, book.add_format(heading))
    for number, row in enumerate(table.rows, 1):
        for index, cell in enumerate(row):
            _write(sheet, number, index, cell)
    for index, column in enumerate(table.columns):
        total = book.add_format(_style(column) | {"bold": True, "top": 1})
        if count and column.name in totals:
            formula = f"=SUM({xl_range(1, index, count, index)})"
            sheet.write_formula(count + 1, index, formula, total, table.total(column.name))
        elif count and totals:
            sheet.write_string(count + 1, index, "" if index else "Total", total)
    if count and not totals:
        sheet.autofilter(0, 0, count, len(table.columns) - 1)
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _style(column: Column) -> dict[str, object]:
    if column.decimals is None:
        return {"align": "left", "valign": "top"}
    digits = f"#,##0.{'0' * column.decimals}".rstrip(".")
    return {"valign": "top", "num_format": f"{digits};[Red]-{digits}" if column.name == "margin" else digits}


def _write(sheet: Any, row: int, column: int, cell: Cell) -> None:
    if not isinstance(cell, str):
        if cell is not None:
            sheet.write_number(row, column, cell)
    elif cell.startswith("<r>") and cell.endswith("</r>"):
        # XlsxWriter would take it for its own markup, and copy it into the file unescaped.
        sheet.write_rich_string(row, column, cell[0], cell[1], cell[2:])
    elif cell:
        sheet.write_string(row, column, cell)
