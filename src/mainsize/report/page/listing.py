"""Tables as the page shows them: numbers written out, and ids that lead to the map."""

import math
from dataclasses import dataclass

from mainsize.report.criteria import limit_name
from mainsize.report.tables import Cell, Column, Table


@dataclass(frozen=True)
class Listing:
    """A table of text."""

    headers: list[str]
    is_number: list[bool]
    rows: list[tuple[str, ...]]
    finds: str
    """What the ids of the first column belong to, if anything: "node" or "link"."""
    totals: list[str]
    """A last row, or nothing."""


def list_table(
    table: Table, finds: str = "", *, omit: tuple[str, ...] = (), totals: tuple[str, ...] = ()
) -> Listing:
    """A table without the columns that are empty or in `omit`, and with the sums of those in `totals`."""
    kept = [
        (column, cells)
        for column, cells in zip(table.columns, zip(*table.rows, strict=True), strict=False)
        if column.name not in omit and any(cell not in (None, "") for cell in cells)
    ]
    texts = ([_show(cell, column) for cell in cells] for column, cells in kept)
    sums = [_show(table.total(column.name), column) if column.name in totals else "" for column, _ in kept]
    return Listing(
        headers=[column.header[0].upper() + column.header[1:] for column, _ in kept],
        is_number=[column.decimals is not None for column, _ in kept],
        rows=list(zip(*texts, strict=True)),
        finds=finds,
        totals=["Total", *sums[1:]] if totals else [],
    )


def show_number(value: float, decimals: int, *, keep_sign: bool = False) -> str:
    """With `keep_sign`, what would round to 0 gets the digits that show which side of 0 it is on."""
    if keep_sign and 0 < abs(value) < 0.5 * 10**-decimals:
        decimals = math.ceil(-math.log10(abs(value)))
    return f"{value:z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def _show(cell: Cell, column: Column) -> str:
    if cell is None or isinstance(cell, str):
        return limit_name(cell) if cell and column.name == "limit" else cell or ""
    return show_number(cell, column.decimals or 0, keep_sign=column.name.endswith("margin"))
