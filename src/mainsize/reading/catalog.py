"""A supplier's price list, read into a catalogue."""

import re
from collections import defaultdict

from mainsize import caps
from mainsize.errors import InputError
from mainsize.problem.spec import Catalog, Size
from mainsize.reading.catalog_bores import read_bores, with_unnamed_bore
from mainsize.reading.catalog_columns import CATALOG
from mainsize.reading.catalog_prices import read_prices
from mainsize.reading.catalog_ratings import read_ratings, refuse_price_for_each_class
from mainsize.reading.catalog_rows import Listing, data_rows, read_listings
from mainsize.reading.table import Table, require_table, top_rows
from mainsize.text.encoding import detect_encoding
from mainsize.text.messages import one_line, quoted
from mainsize.text.units import Quantity

_PLAIN_COLUMNS = ("diameter", "cost", "roughness", "name", "material", "unit")
_MOST_COLUMNS_NAMED = 12


def read_catalog(data: bytes, name: str, code_page: str = "") -> Catalog:
    """Read a price list."""
    try:
        return _read(data, name, code_page)
    except InputError:
        refuse_price_for_each_class(top_rows(data, name, code_page))
        raise


def _read(data: bytes, name: str, code_page: str) -> Catalog:
    table = require_table(data, name, CATALOG, code_page)
    caps.require_at_most(len(table.rows), caps.CATALOG_ROWS, "sizes", name)
    rows = list(data_rows(table))
    table = with_unnamed_bore(table, [row for row, _ in rows])
    is_plain = not table.passed_over and all(
        key in _PLAIN_COLUMNS and heading.name == key for key, heading in table.headings.items()
    )
    listings = read_listings(table, rows, with_descriptions=not is_plain)
    notes = [] if is_plain else [_columns_note(table)]
    prices, length_unit = read_prices(table, listings, notes)
    bores, ratings = read_bores(table, listings, notes), read_ratings(table, listings, notes)
    encoding = detect_encoding(data if table.delimiter else b"", code_page)
    sizes = []
    labels = _labels(table, listings, bores, ratings)
    for listing, bore, price, rating, label in zip(listings, bores, prices, ratings, labels, strict=True):
        row = listing.row
        encoding.require_plausible(f"{label} {listing.material}".strip(), row.place)
        sizes.append(
            Size(bore, price, table.quantity(row, "roughness"), label, listing.material, row.place, rating)
        )
    return Catalog(tuple(sizes), length_unit, name, tuple(f"{name}: {note}" for note in dict.fromkeys(notes)))


def _columns_note(table: Table) -> str:
    meanings = {"outside": "outside diameter", "rating": "pressure rating"}
    used = sorted(table.headings.items(), key=lambda each: each[1].index)
    note = "read " + ", ".join(f"{quoted(heading.text)} as {meanings.get(key, key)}" for key, heading in used)
    others = [quoted(text) for text in table.passed_over.values()]
    if len(others) > _MOST_COLUMNS_NAMED:
        others[_MOST_COLUMNS_NAMED:] = [f"and {len(others) - _MOST_COLUMNS_NAMED} more"]
    return f"{note}; passed over {', '.join(others)}" if others else note


def _labels(
    table: Table, listings: list[Listing], bores: list[Quantity], ratings: list[Quantity | None]
) -> list[str]:
    """Each row's name. A row is ordered by its size and class, so they are added where it lacks them."""
    names, classes = [], []
    for listing, bore, rating in zip(listings, bores, ratings, strict=True):
        name = one_line(table.cell(listing.row, "name").text)
        if not name and bore != listing.size:
            size = table.cell(listing.row, "outside" if listing.size is None else "diameter").text
            name = one_line(f"{listing.material} {size}")
        names.append(name)
        classes.append(_class_of(table, listing, bore, rating))
    classes_by_name = defaultdict(set)
    for name, listing, own in zip(names, listings, classes, strict=True):
        classes_by_name[name, listing.material].add(own)
    return [
        one_line(f"{name or listing.material} {own}")
        if len(classes_by_name[name, listing.material]) > 1
        else name
        for name, listing, own in zip(names, listings, classes, strict=True)
    ]


def _class_of(table: Table, listing: Listing, bore: Quantity, rating: Quantity | None) -> str:
    """Such as "SDR 17 PN 10", or failing those the wall, as in "x 6.6"."""
    parts = []
    for key in ("class", "SDR"):
        if not table.is_blank(listing.row, key):
            text = table.cell(listing.row, key).text
            parts.append(text if re.match(r"[^\W\d]{2}", text) else f"{key} {text}")
    if rating and not any(f"{rating.value:g}" in part and "SDR" not in part for part in parts):
        parts.append(
            f"PN {rating.value:g}" if rating.unit == "bar" else f"rated {rating.value:g} {rating.unit}"
        )
    if not parts and bore != listing.size and not table.is_blank(listing.row, "wall"):
        parts.append(f"x {table.cell(listing.row, 'wall').text}")
    return one_line(" ".join(parts))
