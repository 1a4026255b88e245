"""Finding the table of a price list, whose sizes may be in descriptions and whose prices may be in parts."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from mainsize.errors import InputError
from mainsize.reading.catalog_columns import DESCRIBED, PART_KEYS, PARTS, price_keys
from mainsize.reading.catalog_dimensions import dimensions_in
from mainsize.reading.sheets import Row
from mainsize.reading.table import (
    Column,
    Table,
    find_table,
    plain_words,
    require_table,
    split_heading,
    top_rows,
)
from mainsize.text.messages import quoted
from mainsize.text.quantities import Kind

_WHOLE_PRICE = re.compile(r"\b(total\w*|installed|all in|laid|inclu\w*|composite|gesamt\w*)\b")
_QUANTITY = re.compile(r"\b(qty|quantit\w*|cantidad|medicion|menge|length)\b")


def find_price_table(data: bytes, name: str, columns: Sequence[Column], code_page: str) -> Table:
    """The table with these columns or, failing that, one that gives its sizes in descriptions."""
    names_parts = any(map(_parts_in, top_rows(data, name, code_page)))

    def find(own: Sequence[Column]) -> Table | None:
        in_parts = find_table(data, name, (*PARTS, *own), code_page) if names_parts else None
        return (in_parts and _to_be_added(in_parts)) or find_table(data, name, own, code_page)

    table = find(columns)
    if table is None and (described := find(DESCRIBED)):
        has_sizes = any(dimensions_in(described.cell(row, "name").text).main for row in described.rows)
        table = described if has_sizes else None
    table = table or require_table(data, name, columns, code_page)
    if table.rows and len(parts := _parts_in(table.rows[0])) > 1:
        raise InputError(
            f"{table.rows[0].place}: the header goes on in a second row ({', '.join(map(quoted, parts))}); "
            'write it in one row, as in "supply rate" and "laying rate"'
        )
    return table


def _parts_in(row: Row) -> list[str]:
    """The cells of a row that could head a part of the price."""
    names = {cell.text: split_heading(cell.text, Kind.LENGTH)[0] for cell in row.cells}
    patterns = [pattern for part in PARTS for pattern in part.names]
    return [text for text, name in names.items() if any(re.fullmatch(each, name) for each in patterns)]


def _to_be_added(table: Table) -> Table | None:
    """The table with only the columns that add up to the price, or None if the price is not in parts."""
    headings = {key: own for key, own in table.headings.items() if key not in PART_KEYS or table.numbers(key)}
    material = headings.get("material")
    if material and not {"cost", "supply"} & set(headings):
        note = split_heading(material.text, Kind.LENGTH)[1]
        headings["supply"] = replace(headings.pop("material"), kind=Kind.LENGTH, note=note)
    table = replace(table, headings=headings)
    parts = [key for key in price_keys(table) if key != "cost"]
    if "cost" not in headings:
        if (
            len(parts) < 2
            or not table.numbers(parts[0])
            or ("supply" in parts and not table.numbers("supply"))
        ):
            return None
        _refuse_other_total(table, parts)
        return table
    is_whole = _WHOLE_PRICE.search(plain_words(headings["cost"].text)) or "supply" in parts
    if parts and (is_whole or _has_material_costs(table)):
        return replace(table, headings={key: own for key, own in headings.items() if key not in PART_KEYS})
    return table if parts else None


def _has_material_costs(table: Table) -> bool:
    """Whether the column "material" holds costs, so that the column of costs is the sum of the others."""
    texts = [table.cell(row, "material").text for row in table.rows]
    return any(texts) and all(re.fullmatch(r"[\W\d]*", text) for text in texts)


def _refuse_other_total(table: Table, parts: list[str]) -> None:
    """A total that is not the sum of the parts shows that some part was not recognised."""
    others = {index: plain_words(text) for index, text in table.passed_over.items()}
    index = next((index for index, words in others.items() if re.fullmatch("totale?( .*)?", words)), None)
    if index is None or "length" in table.headings or any(map(_QUANTITY.search, others.values())):
        return
    total = replace(table.headings[parts[0]], index=index)
    table = replace(table, headings={**table.headings, "total": total})
    for row in table.rows:
        numbers = [table.number(row, key) for key in parts if re.search(r"\d", table.cell(row, key).text)]
        stated = table.number(row, "total") if numbers else None
        added = sum(number[0] for number in numbers if number)
        if stated and not math.isclose(added, stated[0], rel_tol=0.01):
            raise InputError(
                f"{row.place}: the parts of the price add up to {added:g}, but "
                f"{quoted(table.header.cells[index].text)} is {stated[0]:g}; "
                'head that column "total rate" to use it, or remove it'
            )
