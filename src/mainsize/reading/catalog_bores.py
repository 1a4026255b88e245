"""The bore of each row of a price list: as stated, or the outside diameter less two walls."""

import re
from collections import defaultdict
from dataclasses import replace

from mainsize.errors import InputError
from mainsize.reading.catalog_columns import BORES, DIAMETER, INNER
from mainsize.reading.catalog_rows import Listing
from mainsize.reading.sheets import Row
from mainsize.reading.table import Heading, Table, plain_words
from mainsize.text.messages import quoted
from mainsize.text.numbers import split_numeral
from mainsize.text.quantities import Kind, file_number, require_unit
from mainsize.text.units import Quantity

# The outside diameters, in mm, by which metric plastic pipe is sold. Iron, steel and concrete are sold by a
# number near the bore, and some numbers are in both series.
_ONLY_PLASTIC = {16, 63, 75, 90, 110, 140, 160, 180, 225, 280, 315, 355, 560, 630, 710}
_IN_BOTH = {20, 25, 32, 40, 50, 125, 200, 250, 400, 450, 500, 800, 900, 1000, 1200, 1400, 1600}
_PLASTIC_SERIES = _ONLY_PLASTIC | _IN_BOTH
_PLASTIC = re.compile(r"\b([hml]d)?pe(ad|hd|\d+)?\b|pvc|\bpp|pol[iy](et|pro)")
_SOLD_BY_BORE = re.compile(
    r"iron|ductil|\bdi\b|steel|concrete|cement|fundi|fonte|guss|ghisa|acero|\baco\b|acier|stahl|acciaio|beton|grp"
)
_SDR = re.compile(r"(?<![a-z])(?:S?DR|RDE)[ -]?(\d+(?:[.,]\d)?)", re.IGNORECASE)
_LEAST_SDR, _GREATEST_SDR = 4, 200  # outside diameter over wall; beyond these, a number or a unit is wrong
_BORE_OVER_SIZE = (0.55, 1.1)
"""The bore of any pipe, over its nominal size or its outside diameter, is within this range."""
_NOT_A_BORE = re.compile(
    r"\b(weight|mass|kg|lbs?|peso|poids|gewicht|price|cost|total|code|stock|qty|quantity|max|socket|spigot)\b"
)
_REMEDY = 'add a column "internal diameter"'


def with_unnamed_bore(table: Table, rows: list[Row]) -> Table:
    """Look among the columns that were passed over for one whose numbers could be the bores.

    One headed ID is taken for it. Any other stops the reading, unless the table states its bores.
    """
    if _is_stated(table) and _is_named(table.headings["diameter"], BORES):
        return table
    size = table.headings.get("diameter") or table.headings["outside"]
    sizes = [_leading_number(row, size.index) for row in rows]
    for index, text in table.passed_over.items():
        pairs = [(_leading_number(row, index), each) for row, each in zip(rows, sizes, strict=True) if each]
        low, high = _BORE_OVER_SIZE
        words = plain_words(text)
        if (
            not pairs
            or _NOT_A_BORE.search(words)
            or not all(low <= one / each <= high for one, each in pairs)
        ):
            continue
        if words in ("id", "i d"):
            if any(one != each for one, each in pairs):
                bore = Heading(index, Kind.DIAMETER, text, size.note, "bore")
                named = {} if "name" in table.headings else {"name": replace(size, kind=None)}
                return replace(table, headings={**table.headings, **named, "diameter": bore})
        elif any(one < each for one, each in pairs) and (
            re.search(r"\b(bore|in[nst]|di[am]|durchm|mm\b)", words)
            or (len(pairs) > 2 and not _is_stated(table))
        ):
            raise InputError(
                f"{table.header.place}: {quoted(text)} might be the bore, and not {quoted(size.text)}; "
                'name the right one "internal diameter"'
            )
    return table


def _leading_number(row: Row, index: int) -> float:
    numeral = split_numeral(row.cells[index].text[:50]) if index < len(row.cells) else None
    return (numeral and numeral.value(".")) or 0.0


def _is_stated(table: Table) -> bool:
    """Whether the heading says internal diameter, or just diameter."""
    heading = table.headings.get("diameter")
    return (
        heading is not None
        and not _is_called(heading, "nominal|dn")
        and _is_named(heading, (*BORES, DIAMETER))
    )


def _is_named(heading: Heading, patterns: tuple[str, ...]) -> bool:
    return any(re.fullmatch(pattern, heading.name) for pattern in patterns)


def _is_called(heading: Heading, pattern: str) -> bool:
    return re.fullmatch(pattern, plain_words(heading.note)) is not None


def read_bores(table: Table, listings: list[Listing], notes: list[str]) -> list[Quantity]:
    """A bore for each listing. `notes` gains how they were found, where the list does not state them."""
    heading = table.headings.get("diameter")
    is_bore = heading is not None and (_is_named(heading, BORES) or _is_called(heading, INNER))
    by_material = defaultdict(set)
    for listing in listings:
        if listing.size and listing.size.value:
            by_material[listing.material].add(listing.size.value)
    bores = []
    for listing in listings:
        size = listing.size
        if size is not None and (is_bore or not size.value):
            bores.append(size)
        elif (bore := _worked_out(table, listing, by_material[listing.material], notes)) is not None:
            bores.append(bore)
        else:
            bores.append(_taken_as_bore(table, listing, notes))
    return bores


def _worked_out(table: Table, listing: Listing, series: set[float], notes: list[str]) -> Quantity | None:
    """The outside diameter less two walls, if the row gives both."""
    row = listing.row
    if table.is_blank(row, "wall") and not _sdr_text(table, listing):
        return None
    key, outside = "outside", table.quantity(row, "outside")
    if outside is None:
        if not _is_outside(table, listing, series):
            return None
        key, outside = "diameter", listing.size
    if outside is None or (_is_stated(table) and listing.size and listing.size.value < 0.99 * outside.value):
        return None
    if (wall := table.quantity(row, "wall")) is not None:
        unit, source = outside.unit or wall.unit, quoted(table.headings["wall"].text)
        thickness = wall.value * _factor(wall.unit or unit) / _factor(unit)
    else:
        unit, source = outside.unit, "the SDR"
        thickness = outside.value / (float(_sdr_text(table, listing).replace(",", ".")) or 1)
    if not _LEAST_SDR * thickness <= outside.value <= _GREATEST_SDR * thickness:
        raise InputError(
            f"{row.place}: by {source}, a pipe of {outside.value:g} outside would have a wall of "
            f"{thickness:.3g}; check the numbers and their units, or {_REMEDY}"
        )
    notes.append(
        f"the bore is {quoted(table.headings[key].text)}, as the outside diameter, less two walls by {source}"
    )
    return Quantity(float(file_number(outside.value - 2 * thickness)), unit)


def _factor(unit: str) -> float:
    return require_unit(unit, Kind.DIAMETER, "").factor if unit else 1.0


def _sdr_text(table: Table, listing: Listing) -> str:
    """The row's ratio of outside diameter to wall, from its own column or else its description; or ""."""
    if table.is_blank(listing.row, "SDR"):
        found = _SDR.search(listing.description)
        return found[1] if found else ""
    text = table.cell(listing.row, "SDR").text
    if found := _SDR.fullmatch(text) or re.fullmatch(r"(\d+(?:[.,]\d+)?)", text):
        return found[1]
    raise table.not_a_number(listing.row, "SDR")


def _is_outside(table: Table, listing: Listing, series: set[float]) -> bool:
    """Whether the size of a row with a wall is its outside diameter. `series` holds its material's sizes."""
    size, words = listing.size, plain_words(listing.description)
    if size is None or size.unit not in ("", "mm") or _SOLD_BY_BORE.search(words):
        return False
    if size.value not in _PLASTIC_SERIES:
        return False
    if _PLASTIC.search(words) or _sdr_text(table, listing) or series & _ONLY_PLASTIC:
        return series <= _PLASTIC_SERIES or size.value in _ONLY_PLASTIC or len(series & _ONLY_PLASTIC) > 1
    if series <= _PLASTIC_SERIES and not _is_stated(table):
        raise InputError(
            f"{listing.row.place}: {size.value:g} may be the outside diameter, as of plastic pipe, "
            f'or the bore, as of iron; head its column "outside diameter", or {_REMEDY}'
        )
    return False


def _taken_as_bore(table: Table, listing: Listing, notes: list[str]) -> Quantity:
    size = listing.size
    if size is None:
        raise InputError(
            f"{listing.row.place}: an outside diameter does not give the bore; "
            f'state the "wall thickness" or the "SDR", or {_REMEDY}'
        )
    heading = quoted(table.headings["diameter"].text)
    if (
        not table.is_blank(listing.row, "outside")
        and _leading_number(listing.row, table.headings["outside"].index) == size.value
    ):
        notes.append(f"{heading} was taken as the bore, though it equals the outside diameter; {_REMEDY}")
    elif not _is_stated(table) or {"wall", "SDR"} & set(table.headings):
        notes.append(
            f"{heading} was taken as the bore, as nothing else gives it; "
            f"the bore of plastic pipe can be a fifth less than its nominal size, so if it differs, {_REMEDY}"
        )
    return size
