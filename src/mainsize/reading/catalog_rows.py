"""The rows of a price list that offer a pipe, and the size and description of each."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from mainsize.errors import InputError
from mainsize.reading.sheets import Row
from mainsize.reading.table import Table, plain_words
from mainsize.text.messages import one_line
from mainsize.text.numbers import split_fraction
from mainsize.text.units import Quantity

_TOTALS = ("total", "totals", "sum", "grand total", "totale", "summe", "gesamt")


@dataclass(frozen=True)
class Listing:
    """One pipe on offer."""

    row: Row
    size: Quantity | None
    """What the diameter column says, be it the bore or not. None if only the outside diameter is given."""
    material: str
    description: str
    """Its other text and the sub-heading above it, where a class or an SDR may be named."""


def data_rows(table: Table) -> Iterator[tuple[Row, str]]:
    """A catalogue's rows, less its footnotes and totals, each with the sub-heading above it."""
    above = ""
    size_key = "diameter" if "diameter" in table.headings else "outside"
    for row in table.rows:
        filled = [cell.text for cell in row.cells if cell.text]
        is_note = len(filled) == 1 and len(filled[0].split()) > 2 and not re.match(r"\W*\d", filled[0])
        is_class = len(filled) == 1 and re.match(r"(PN|S?DR|PE|PVC)(?![a-z])", filled[0])
        if is_note or is_class:
            above = filled[0]
        elif plain_words(filled[0]) not in _TOTALS:
            texts = [table.cell(row, key).text for key in (size_key, "cost")]
            if all(texts) or re.search(r"\d", "".join(texts)):
                yield row, above
            elif len(filled) == 1:
                above = filled[0]


def read_listings(table: Table, rows: list[tuple[Row, str]], *, with_descriptions: bool) -> list[Listing]:
    """The listings of these rows. One fraction shows that a column with no unit is in inches."""
    is_in_inches = any(split_fraction(table.cell(row, "diameter").text) for row, _ in rows)
    listings = []
    for row, above in rows:
        size = table.quantity(row, "diameter")
        if size is None and table.is_blank(row, "outside"):
            raise InputError(f"{row.place}: the diameter is missing")
        if size is not None and is_in_inches and not size.unit:
            size = Quantity(size.value, "in")
        description = ""
        if with_descriptions:
            texts = [cell.text for cell in row.cells if re.search(r"[^\W\d]", cell.text)]
            description = one_line(" | ".join([*texts, above]))
        listings.append(Listing(row, size, one_line(table.cell(row, "material").text), description))
    return listings
