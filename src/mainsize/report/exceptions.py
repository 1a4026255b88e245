"""The node tables of exceptions, written so that a problem file reads back the very same limits."""

from dataclasses import fields

import numpy as np

from mainsize.problem.spec import HeadBounds
from mainsize.report.csv_file import is_formula, render_rows
from mainsize.report.tables import Column, limit_unit
from mainsize.run.result import Result
from mainsize.text.units import Quantity, Units
from mainsize.verdict.exceptions import Exceptions


def render_exceptions(result: Result) -> dict[str, bytes]:
    """Each table's content, by its file's name."""
    return {table.file_name: _render(table, result.problem.network.units) for table in result.exceptions}


def _render(table: Exceptions, units: Units) -> bytes:
    limits = [
        each.name for each in fields(HeadBounds) if any(getattr(row.bounds, each.name) for row in table.nodes)
    ]
    rows = [
        ["node", *(Column(limit, limit_unit(units, limit).label).header for limit in limits)],
        *([_id(row.node), *(_cell(getattr(row.bounds, limit)) for limit in limits)] for row in table.nodes),
    ]
    # A row that begins with # is read as a comment, so such an id needs the last column.
    if any(row.node.split()[:1] == ["#"] for row in table.nodes):
        rows = [[*row[1:], row[0]] for row in rows]
    return render_rows(rows)


def _id(node: str) -> str:
    """Guard an id with a zero-width space, which the reader drops. It would keep an apostrophe."""
    text = f'="{node}"' if node.startswith('="') and node.endswith('"') else node
    return f"\N{ZERO WIDTH SPACE}{text}" if is_formula(text) else text


def _cell(quantity: Quantity | None) -> str:
    """Write a limit with every digit, in the unit that it was stated in."""
    if quantity is None:
        return ""
    number = np.format_float_positional(quantity.value, trim="-")
    # Three decimals could be read as a group of thousands.
    padding = "0" if len(number.partition(".")[2]) == 3 else ""
    return f"{number}{padding} {quantity.unit}".rstrip()
