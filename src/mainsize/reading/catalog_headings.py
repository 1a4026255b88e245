"""Telling the rows of a price list that offer a pipe from its sub-headings, totals and footnotes."""

import re
from typing import NamedTuple

from mainsize.problem.trade_sizes import class_in
from mainsize.reading.catalog_columns import price_keys
from mainsize.reading.catalog_dimensions import dimensions_in, dimensions_in_size
from mainsize.reading.catalog_materials import SDR, is_plastic, is_sold_by_bore
from mainsize.reading.catalog_pressures import pressures_in
from mainsize.reading.sheets import Row
from mainsize.reading.table import Table, plain_words
from mainsize.text.messages import one_line

_TOTALS = ("total", "totals", "sum", "grand total", "totale", "summe", "gesamt")
_MOST_LEVELS = 6


class Body(NamedTuple):
    """What lies below the header of a price list."""

    rows: list[tuple[Row, tuple[str, ...]]]
    """Each row that offers a pipe, with the headings that it stands under, nearest first."""
    footnotes: list[str]


def read_body(table: Table) -> Body:
    """Sort the rows of a table. A title above the header is a heading if it names a class or a plastic."""
    titles = [_text_of(row) for row in table.titles]
    titles += [table.headings[key].text for key in price_keys(table)]
    pending = [t for t in titles if _names_a_class(t) or (is_plastic(t) and not is_sold_by_bore(t))]
    headings: list[str] = []
    rows = []
    for row in table.rows:
        if _is_heading(table, row):
            pending.append(_text_of(row))
        elif _offers_a_pipe(table, row):
            if pending:
                headings = [*_still_in_force(headings, pending), *pending][-_MOST_LEVELS:]
                pending = []
            rows.append((row, tuple(reversed(headings))))
    return Body(rows, pending)


def _still_in_force(headings: list[str], new: list[str]) -> list[str]:
    """The outer headings that new ones leave standing, as "PN 10" after "PN 6" leaves "PVC pipes"."""
    if any(is_plastic(text) or is_sold_by_bore(text) for text in new):
        return []
    outer = headings[: -len(new)]
    return [text for text in outer if not _names_a_class(text)] if any(map(_names_a_class, new)) else outer


def _names_a_class(text: str) -> bool:
    return bool(pressures_in(text) or SDR.search(text) or class_in(text))


def _text_of(row: Row) -> str:
    return one_line(" ".join(cell.text for cell in row.cells))


def _size_and_price(table: Table, row: Row) -> tuple[str, str]:
    size_key = next(key for key in ("diameter", "outside", "name") if key in table.headings)
    return table.cell(row, size_key).text, "".join(table.cell(row, key).text for key in price_keys(table))


def _offers_a_pipe(table: Table, row: Row) -> bool:
    first = next(cell.text for cell in row.cells if cell.text)
    if plain_words(first) in _TOTALS:
        return False
    size, price = _size_and_price(table, row)
    return bool(size and price) or re.search(r"\d", size + price) is not None


def _is_heading(table: Table, row: Row) -> bool:
    filled = [cell.text for cell in row.cells if cell.text]
    if len(filled) == 1:
        is_note = len(filled[0].split()) > 2 and not re.match(r"\W*\d", filled[0])
        if is_note or re.match(r"(PN|S?DR|PE|PVC)(?![a-z])", filled[0]):
            return True
    if plain_words(filled[0]) in _TOTALS:
        return False
    size, price = _size_and_price(table, row)
    if price and (size or re.search(r"\d", price)):
        return False
    names_one_size = any(dimensions_in(text).main for text in filled)
    if not re.search(r"\d", size):
        # Otherwise it is a pipe with no price, which must not displace the heading above it.
        return len(filled) == 1 or not names_one_size or any(map(_names_a_class, filled))
    if names_one_size or dimensions_in_size(size).main:
        return False
    is_described = not {"diameter", "outside"} & set(table.headings)
    return is_described or _names_a_class(size) or is_plastic(size)
