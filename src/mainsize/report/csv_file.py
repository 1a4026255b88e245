"""Tables as CSV that a spreadsheet opens safely."""

import csv
import io

from mainsize.report.tables import Cell, Table

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")


def render_csv(table: Table) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel misreads accents."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_inert(column.header) for column in table.columns)
    writer.writerows(map(_inert, row) for row in table.rows)
    return text.getvalue().encode("utf-8-sig", "replace")


def _inert(cell: Cell) -> Cell:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    Text that begins with one gets another, so that dropping one leading apostrophe always restores the id.
    """
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
