"""The bore of each row of a price list: as stated, or the outside diameter less two walls."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from mainsize.errors import InputError
from mainsize.problem.catalog_notes import BORE_REMEDY, Assumed
from mainsize.problem.trade_sizes import (
    BORE_OVER_SIZE,
    INCH_SIZES,
    METRIC_SIZES,
    ONLY_PLASTIC,
    PLASTIC_SERIES,
)
from mainsize.reading.catalog_columns import BORES, DIAMETER, INNER, TRADE_SIZES
from mainsize.reading.catalog_dimensions import in_unit_of
from mainsize.reading.catalog_materials import is_plastic, is_sold_by_bore, usual_wall
from mainsize.reading.catalog_pressures import Rating
from mainsize.reading.catalog_rows import Listing, diameter_cell
from mainsize.reading.catalog_walls import has_wall, less_two_walls, refuse_lengths_as_walls, sdr_of
from mainsize.reading.sheets import Row
from mainsize.reading.table import Heading, Table, plain_words, split_heading
from mainsize.text.messages import quoted
from mainsize.text.numbers import split_numeral
from mainsize.text.quantities import Kind, file_number, find_unit
from mainsize.text.units import Quantity

_OUTSIDE_OVER_SIZE = (0.9, 1.5)
"""A pipe's outside diameter, over its nominal size, is within this range."""
_NOT_A_BORE = re.compile(
    r"\b(weight|mass|kg|lbs?|peso|poids|gewicht|price|cost|total|code|stock|qty|quantity|max|socket|spigot)\b"
)


def with_unnamed_bore(table: Table, rows: list[Row]) -> Table:
    """Look among the columns that were passed over for one whose numbers could be the bores.

    One headed ID is taken for it. Any other stops the reading, unless the table states its bores.
    """
    if _is_stated(table) and _is_named(table.headings["diameter"], BORES):
        return table
    size = table.headings.get("diameter") or table.headings.get("outside")
    if size is None:
        return table
    sizes = [_leading_number(row, size.index) for row in rows]
    for index, text in table.passed_over.items():
        pairs = [(_leading_number(row, index), each) for row, each in zip(rows, sizes, strict=True) if each]
        low, high = BORE_OVER_SIZE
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


def states_bores(table: Table) -> bool:
    """Whether the heading of the diameters says that they are internal."""
    heading = table.headings.get("diameter")
    return heading is not None and (_is_named(heading, BORES) or _is_called(heading, INNER))


def read_bores(
    table: Table, listings: list[Listing], ratings: list[Rating | None], notes: list[str]
) -> list[Quantity]:
    """A bore for each listing. `notes` gains how they were found, where the list does not state them."""
    is_stated = states_bores(table)
    if not is_stated and "wall" not in table.headings:
        refuse_lengths_as_walls(listings)
    by_material = defaultdict(set)
    for listing in listings:
        if listing.size and listing.size.value:
            by_material[listing.material].add(listing.size.value)
    bores = []
    for listing, rating in zip(listings, ratings, strict=True):
        series = by_material[listing.material]
        if listing.size is not None and (is_stated or listing.is_unbuilt):
            bores.append(listing.size)
        else:
            bores.append(
                _described_bore(table, listing, notes)
                or _worked_out(table, listing, series, notes)
                or _estimated(table, listing, rating, series, notes)
                or _taken_as_bore(table, listing, notes)
            )
    return bores


def trade_size(table: Table, listing: Listing, bore: Quantity) -> Quantity | None:
    """The size by which a pipe of this bore is sold, if the row gives one besides the bore."""
    sizes = [listing.size if listing.size != bore else None, *_other_sizes(table, listing.row)]
    with suppress(InputError):
        sizes += [
            listing.written.size,
            listing.written.outside,
            diameter_cell(table, listing.row, "outside")[0],
        ]
    low, high = BORE_OVER_SIZE
    for size in sizes:
        if size and low * size.value <= in_unit_of(bore, size) <= high * size.value:
            return Quantity(size.value, size.unit or bore.unit)
    return None


def _other_sizes(table: Table, row: Row) -> Iterator[Quantity]:
    """The numbers in the columns of nominal sizes that were not needed for the bore."""
    others = dict(table.passed_over)
    if "name" in table.headings:
        others[table.headings["name"].index] = table.headings["name"].text
    for index, text in others.items():
        name, note = split_heading(text, Kind.DIAMETER)
        if any(re.fullmatch(pattern, name) for pattern in TRADE_SIZES) and (
            size := _leading_number(row, index)
        ):
            unit = find_unit(note, Kind.DIAMETER)
            yield Quantity(size, unit.label if unit else "")


def _source(table: Table, key: str) -> str:
    """What a note calls the place of a size."""
    if key in table.headings:
        return quoted(table.headings[key].text)
    return f"the size in {quoted(table.headings['name'].text)}"


def _described_bore(table: Table, listing: Listing, notes: list[str]) -> Quantity | None:
    """The bore that the row's text states, as "ID 96.8 mm" does."""
    bore, size = listing.written.bore, listing.size
    if bore is None or size is None:
        return None
    low, high = BORE_OVER_SIZE
    if not low * size.value <= in_unit_of(bore, size) <= high * size.value:
        return None
    if _is_stated(table) and _is_below_written_size(listing):
        return None
    notes.append("the internal diameter in a row's text was read as its bore")
    return Quantity(bore.value, bore.unit or size.unit)


def _is_below_written_size(listing: Listing) -> bool:
    """Whether the row's diameter is less than the size in its text, as 90 is beside "PE 110"."""
    size, written = listing.size, listing.written.size or listing.written.outside
    return size is not None and written is not None and size.value < 0.99 * in_unit_of(written, size)


def _stated_outside(table: Table, listing: Listing) -> tuple[str, Quantity] | None:
    """The outside diameter that a row states, and what a note calls its place."""
    if outside := diameter_cell(table, listing.row, "outside")[0]:
        return _source(table, "outside"), outside
    written, size = listing.written, listing.size
    # In "110 x 6.6" the first number is the outside diameter, unless it is the DN of an iron pipe.
    is_before_wall = written.wall and not (is_sold_by_bore(listing.material_text) and _is_round(written.size))
    outside = written.outside or (written.size if is_before_wall else None)
    if outside is None or size is None:
        return None
    low, high = _OUTSIDE_OVER_SIZE
    if not low * size.value <= in_unit_of(outside, size) <= high * size.value:
        return None
    return "the size in a row's text", Quantity(outside.value, outside.unit or size.unit)


def _is_round(size: Quantity | None) -> bool:
    return size is not None and size.value in (INCH_SIZES if size.unit == "in" else METRIC_SIZES)


def _worked_out(table: Table, listing: Listing, series: set[float], notes: list[str]) -> Quantity | None:
    """The outside diameter less two walls, if the row gives both."""
    if not has_wall(table, listing):
        return None
    if stated := _stated_outside(table, listing):
        source, outside = stated
    elif listing.size is not None and _is_outside(table, listing, series):
        source, outside = _source(table, "diameter"), listing.size
    else:
        return None
    if _is_stated(table) and listing.size and listing.size.value < 0.99 * in_unit_of(outside, listing.size):
        return None
    bore, wall_source = less_two_walls(table, listing, outside, notes)
    notes.append(f"the bore is {source}, as the outside diameter, less two walls by {wall_source}")
    return bore


def _may_be_outside(table: Table, listing: Listing, series: set[float]) -> bool:
    """Whether a row's size is one of metric plastic pipe, and nothing shows that it is a bore."""
    size = listing.size
    if size is None or size.unit not in ("", "mm") or is_sold_by_bore(listing.material_text):
        return False
    if _is_stated(table) and (_is_below_written_size(listing) or any(value % 1 for value in series)):
        return False
    return size.value in PLASTIC_SERIES


def _is_outside(table: Table, listing: Listing, series: set[float]) -> bool:
    """Whether the size of a row with a wall is its outside diameter. `series` holds its material's sizes."""
    size = listing.size
    if size is None or not _may_be_outside(table, listing, series):
        return False
    if is_plastic(listing.material_text) or sdr_of(table, listing) or series & ONLY_PLASTIC:
        return series <= PLASTIC_SERIES or size.value in ONLY_PLASTIC or len(series & ONLY_PLASTIC) > 1
    if series <= PLASTIC_SERIES and not _is_stated(table):
        raise InputError(
            f"{listing.row.place}: {size.value:g} may be the outside diameter, as of plastic pipe, "
            f'or the bore, as of iron; head its column "outside diameter", or {BORE_REMEDY}'
        )
    return False


def _estimated(
    table: Table, listing: Listing, rating: Rating | None, series: set[float], notes: list[str]
) -> Quantity | None:
    """The bore of metric plastic pipe with no stated wall, from the wall that its rating needs."""
    if rating is None or not rating.pressure.unit or has_wall(table, listing):
        return None
    if stated := _stated_outside(table, listing):
        outside = stated[1]
    elif listing.size and series & ONLY_PLASTIC and _may_be_outside(table, listing, series):
        outside = listing.size
    else:
        return None
    if outside.unit not in ("", "mm") or outside.value not in PLASTIC_SERIES:
        return None
    if is_sold_by_bore(listing.material_text) or (listing.size and listing.size.value < 0.99 * outside.value):
        return None
    found = usual_wall(listing.material_text, outside.value, rating.bars)
    if found is None or 4 * found[1] > outside.value:
        return None
    grade, wall = found
    notes.append(
        f"each size of plastic pipe was taken as its outside diameter, and {Assumed.WALL} to be the one that "
        f'{grade} needs for its rating; give the "SDR" or the "wall thickness", or {BORE_REMEDY}'
    )
    return Quantity(float(file_number(outside.value - 2 * wall)), "mm")


def _taken_as_bore(table: Table, listing: Listing, notes: list[str]) -> Quantity:
    size = listing.size
    if size is None or (size == listing.written.outside and "diameter" not in table.headings):
        raise InputError(
            f"{listing.row.place}: an outside diameter does not give the bore; "
            f'state the "wall thickness" or the "SDR", or {BORE_REMEDY}'
        )
    source = _source(table, "diameter")
    outside = table.headings.get("outside")
    if size == listing.written.outside or (
        outside and _leading_number(listing.row, outside.index) == size.value
    ):
        notes.append(f"{source} {Assumed.BORE}, though it equals the outside diameter; {BORE_REMEDY}")
    elif not _is_stated(table) or {"wall", "SDR"} & set(table.headings):
        notes.append(
            f"{source} {Assumed.BORE}, as nothing else gives it; "
            f"the bore of plastic pipe can be a fifth less than its nominal size, "
            f"so if it differs, {BORE_REMEDY}"
        )
    return size
