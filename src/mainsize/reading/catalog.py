"""A supplier's price list, read into a catalogue."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from mainsize import caps
from mainsize.errors import InputError
from mainsize.problem.spec import Catalog, Size
from mainsize.problem.trade_sizes import INCH_SIZES, METRIC_SIZES
from mainsize.reading.catalog_bores import read_bores, trade_size, with_unnamed_bore
from mainsize.reading.catalog_columns import CATALOG, RELINING
from mainsize.reading.catalog_headings import read_body
from mainsize.reading.catalog_linings import read_linings
from mainsize.reading.catalog_pressures import Rating
from mainsize.reading.catalog_prices import read_prices
from mainsize.reading.catalog_ratings import read_ratings, refuse_price_for_each_class
from mainsize.reading.catalog_rows import Listing, read_listings
from mainsize.reading.catalog_table import find_price_table
from mainsize.reading.table import Column, Table, top_rows
from mainsize.text.encoding import Encoding, detect_encoding
from mainsize.text.messages import one_line, quoted
from mainsize.text.units import Quantity

_PLAIN_COLUMNS = ("diameter", "cost", "roughness", "name", "material", "unit")
_MOST_COLUMNS_NAMED = 12
_LONGEST_NAME = caps.TEXT_CHARACTERS - 50  # leaves room for a class


def read_catalog(data: bytes, name: str, code_page: str = "", *, with_nominals: bool = False) -> Catalog:
    """Read a price list.

    `with_nominals` keeps the nominal sizes that the names do not show. Only tapers need them, and a problem
    without tapers must keep the digest under which its results are stored.
    """
    with _explaining_prices_by_class(data, name, code_page):
        listed = _read_list(data, name, CATALOG, code_page)
        bores = read_bores(listed.table, listed.listings, listed.ratings, listed.notes)
        sizes = listed.sizes(bores)
    if with_nominals:
        sizes = [
            _with_nominal(size, listed.table, each) for size, each in zip(sizes, listed.listings, strict=True)
        ]
    return listed.catalog(sizes)


def read_relining(data: bytes, name: str, code_page: str = "") -> Catalog:
    """Read a table of linings, each for the pipes of one diameter."""
    with _explaining_prices_by_class(data, name, code_page):
        listed = _read_list(data, name, RELINING, code_page)
        linings = read_linings(listed.table, listed.listings, listed.notes)
        sizes = listed.sizes([lining.host for lining in linings])
    return listed.catalog(
        [
            replace(size, lining_thickness=lining.thickness, lined_diameter=lining.bore)
            for size, lining in zip(sizes, linings, strict=True)
        ]
    )


@contextmanager
def _explaining_prices_by_class(data: bytes, name: str, code_page: str) -> Iterator[None]:
    """If a list is refused and has a column of prices for each class, give that as the cause."""
    try:
        yield
    except InputError:
        refuse_price_for_each_class(top_rows(data, name, code_page))
        raise


@dataclass(frozen=True)
class _PriceList:
    """A list that has been read, but for its diameters."""

    table: Table
    encoding: Encoding
    listings: list[Listing]
    prices: list[float]
    length_unit: str
    ratings: list[Rating | None]
    notes: list[str]
    """Those on the columns and the prices. Those on the diameters are added to them."""
    rating_notes: list[str]

    def sizes(self, diameters: list[Quantity]) -> list[Size]:
        """A size for each listing."""
        labels = _labels(self.table, self.listings, diameters, self.ratings)
        sizes = []
        for listing, diameter, price, rating, label in zip(
            self.listings, diameters, self.prices, self.ratings, labels, strict=True
        ):
            row = listing.row
            self.encoding.require_plausible(f"{label} {listing.material}".strip(), row.place)
            roughness = self.table.quantity(row, "roughness")
            pressure = rating.pressure if rating else None
            sizes.append(Size(diameter, price, roughness, label, listing.material, row.place, pressure))
        return sizes

    def catalog(self, sizes: list[Size]) -> Catalog:
        """The catalogue of these sizes, with every note once."""
        name = self.table.name
        notes = dict.fromkeys((*self.notes, *self.rating_notes))
        return Catalog(tuple(sizes), self.length_unit, name, tuple(f"{name}: {note}" for note in notes))


def _read_list(data: bytes, name: str, columns: Sequence[Column], code_page: str) -> _PriceList:
    table = find_price_table(data, name, columns, code_page)
    caps.require_at_most(len(table.rows), caps.CATALOG_ROWS, "sizes", name)
    body = read_body(table)
    table = with_unnamed_bore(table, [row for row, _ in body.rows])
    is_plain = not table.passed_over and all(
        key in _PLAIN_COLUMNS and heading.name == key for key, heading in table.headings.items()
    )
    listings = read_listings(table, body.rows)
    notes = [] if is_plain else [_columns_note(table)]
    prices, length_unit = read_prices(table, listings, notes)
    rating_notes: list[str] = []
    ratings = read_ratings(table, listings, body.footnotes, rating_notes)
    encoding = detect_encoding(data if table.delimiter else b"", code_page)
    return _PriceList(table, encoding, listings, prices, length_unit, ratings, notes, rating_notes)


def _with_nominal(size: Size, table: Table, listing: Listing) -> Size:
    """The size with its nominal size, unless that is the bore, or is a usual one that the name shows."""
    nominal = trade_size(table, listing, size.diameter)
    if nominal is None or nominal == size.diameter:
        return size
    is_usual = nominal.value in (INCH_SIZES if nominal.unit == "in" else METRIC_SIZES)
    is_in_name = f"{nominal.value:g}" in size.name.split() and nominal.unit in ("mm", size.diameter.unit)
    return size if is_usual and is_in_name else replace(size, nominal=nominal)


def _columns_note(table: Table) -> str:
    meanings = {"outside": "outside diameter", "rating": "pressure rating"}
    used = sorted(table.headings.items(), key=lambda each: each[1].index)
    note = "read " + ", ".join(f"{quoted(heading.text)} as {meanings.get(key, key)}" for key, heading in used)
    others = [quoted(text) for text in table.passed_over.values()]
    if len(others) > _MOST_COLUMNS_NAMED:
        others[_MOST_COLUMNS_NAMED:] = [f"and {len(others) - _MOST_COLUMNS_NAMED} more"]
    return f"{note}; passed over {', '.join(others)}" if others else note


def _labels(
    table: Table, listings: list[Listing], bores: list[Quantity], ratings: list[Rating | None]
) -> list[str]:
    """Each row's name. A row is ordered by its size and class, so they are added where it lacks them."""
    names, classes = [], []
    for listing, bore, rating in zip(listings, bores, ratings, strict=True):
        name = one_line(table.cell(listing.row, "name").text)
        if len(name) > caps.TEXT_CHARACTERS:
            name = name[:_LONGEST_NAME]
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


def _class_of(table: Table, listing: Listing, bore: Quantity, rating: Rating | None) -> str:
    """Such as "SDR 17 PN 10", or failing those the wall, as in "x 6.6"."""
    parts = []
    for key in ("class", "SDR"):
        if not table.is_blank(listing.row, key):
            text = table.cell(listing.row, key).text
            parts.append(text if re.match(r"[^\W\d]{2}", text) else f"{key} {text}")
    if rating and not any(f"{rating.pressure.value:g}" in part and "SDR" not in part for part in parts):
        parts.append(rating.label)
    if not parts and bore != listing.size and not table.is_blank(listing.row, "wall"):
        parts.append(f"x {table.cell(listing.row, 'wall').text}")
    return one_line(" ".join(parts))
