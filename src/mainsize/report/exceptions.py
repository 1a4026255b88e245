"""The node tables of exceptions, as a problem file reads them."""

from dataclasses import fields

from mainsize.problem.loading import LIMIT_KINDS
from mainsize.problem.spec import HeadBounds
from mainsize.report.csv_file import render_csv
from mainsize.report.tables import Cell, Column, limit_unit, make_table
from mainsize.run.result import Result
from mainsize.text.quantities import Kind, to_si
from mainsize.text.units import Quantity, Units


def render_exceptions(result: Result) -> dict[str, bytes]:
    """Each table's content, by its file's name."""
    units, files = result.problem.network.units, {}
    for table in result.exceptions:
        limits = [
            each.name
            for each in fields(HeadBounds)
            if any(getattr(row.bounds, each.name) for row in table.nodes)
        ]
        columns = [Column("node"), *(Column(limit, limit_unit(units, limit).label, 4) for limit in limits)]
        rows: list[list[Cell]] = [
            [row.node, *(_value(getattr(row.bounds, limit), limit, units) for limit in limits)]
            for row in table.nodes
        ]
        files[table.file_name] = render_csv(make_table("Exceptions", columns, rows))
    return files


def _value(quantity: Quantity | None, limit: str, units: Units) -> float | None:
    if quantity is None:
        return None
    return (
        to_si(quantity, Kind(LIMIT_KINDS[limit].quantity), units, limit, signed=True)
        / limit_unit(units, limit).factor
    )
