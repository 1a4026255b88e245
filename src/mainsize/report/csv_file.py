"""Tables as CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Iterable

from mainsize.report.tables import Cell, Table

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def render_csv(table: Table) -> bytes:
    """A table under its headers, with no text that a spreadsheet would run."""
    headers = tuple(column.header for column in table.columns)
    return render_rows(map(_inert, row) for row in (headers, *table.rows))


def render_rows(rows: Iterable[Iterable[Cell]]) -> bytes:
    """The cells as they are, in UTF-8 with a byte-order mark, without which Excel misreads accents."""
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode("utf-8-sig", "replace")


def is_formula(text: str) -> bool:
    """Whether a spreadsheet would run this text."""
    return text.lstrip(" ").startswith(_FORMULA_STARTS)


def _inert(cell: Cell) -> Cell:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    Text that begins with one gets another, so that dropping one leading apostrophe always restores the id.
    """
    is_risky = isinstance(cell, str) and (is_formula(cell) or cell.lstrip(" ").startswith("'"))
    return f"'{cell}" if is_risky else cell
