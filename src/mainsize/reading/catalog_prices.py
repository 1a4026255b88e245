"""The prices of a price list, each for one unit of length."""

import re
from typing import NamedTuple

from mainsize.errors import InputError
from mainsize.problem.catalog_notes import Assumed
from mainsize.reading.catalog_columns import price_keys
from mainsize.reading.catalog_dimensions import PIECE, length_in
from mainsize.reading.catalog_rows import Listing
from mainsize.reading.sheets import Row
from mainsize.reading.table import Table, plain_words
from mainsize.text.messages import quoted
from mainsize.text.numbers import is_currency
from mainsize.text.quantities import Kind, find_unit, require_unit
from mainsize.text.units import Quantity

_PER = re.compile(r"/|\b(?:per|por|par|pro|je)\b", re.IGNORECASE)
_IDLE_WORD = re.compile(r"linear|lineal|lineaire|lineare|laufender|running|lin|unit|length|20\d\d")
_SCALED = re.compile(r"thousand|million|lakh|'?000|\b[kM](?:[€$£]|EUR|USD|GBP)")
_RUNNING_METRE = re.compile(r"\brm\b", re.IGNORECASE)
_SO_MANY = re.compile(
    rf"(?:(?:{PIECE}) (?:of |de |da |di )?)?(\d{{1,3}}(?:[.,]\d\d?)?) ?([^\d\s]+)(?: (?:{PIECE}))?"
)
_DASHES = ("-", "\N{EN DASH}", "\N{EM DASH}")
_LONGEST_STICK = 60  # in the list's unit: a straight pipe is no longer, even in feet
_COILS = (75, 100, 120, 150, 200, 250, 300, 500, 1000)
_RATE = re.compile(r"\b(rate|unit (costs?|length))\b")
_AMOUNT = re.compile(r"\b(total|totale|amount|importe|importo|montant|betrag|gesamt\w*)\b")


class _Length(NamedTuple):
    """The length of pipe that a price buys."""

    number: float = 1.0
    unit: str = ""
    is_a_piece: bool = False
    """One pipe, of a length that must be given elsewhere."""


class _Prices(NamedTuple):
    """One column of prices, each for one unit of length."""

    prices: list[float]
    length_unit: str
    currency: str


def read_prices(table: Table, listings: list[Listing], notes: list[str]) -> tuple[list[float], str]:
    """Each listing's price for one unit of length, and that unit. `notes` gains any sum or division made."""
    keys = price_keys(table)
    columns = [_read_column(table, key, listings, notes) for key in keys]
    units = {column.length_unit for column in columns} - {""}
    if len(keys) > 1:
        names = " and ".join(quoted(table.headings[key].text) for key in keys)
        currencies = {column.currency for column in columns} - {""}
        _refuse_mixture(currencies, units, table.header.place)
        notes.append(f"the price is the sum of {names}")
        if "cost" in keys:
            notes.append(
                f"{quoted(table.headings['cost'].text)} {Assumed.SUPPLY_PRICE}, and the other costs were "
                'added to it; head it "supply rate" if that is so, or else "total rate"'
            )
    prices = [sum(parts) for parts in zip(*(column.prices for column in columns), strict=True)]
    return prices, units.pop() if units else ""


def _refuse_mixture(currencies: set[str], units: set[str], place: str) -> None:
    for what, found in (("currencies", currencies), ("units of length", units)):
        if len(found) > 1:
            raise InputError(f"{place}: the costs mix {what}: {' and '.join(sorted(found))}")


def _read_column(table: Table, key: str, listings: list[Listing], notes: list[str]) -> _Prices:
    heading = table.headings[key]
    if _SCALED.search(heading.note.partition("/")[0]):
        raise InputError(f"{table.header.place}: {quoted(heading.text)} is scaled; give costs in whole units")
    of_heading = _priced_length(heading.note, table.header.place)
    if re.search(r"\beach$|^stuck", heading.name):
        of_heading = _Length(is_a_piece=True)
    prices: list[float] = []
    currencies: set[str] = set()
    units = {of_heading.unit} - {""}
    for listing in listings:
        row, cost = listing.row, table.number(listing.row, key)
        # Estimators write a dash for a part of the work that costs nothing.
        is_nil = key not in ("cost", "supply") and table.cell(row, key).text in _DASHES
        if cost is None and not listing.is_unbuilt and not is_nil:
            raise InputError(f"{row.place}: the {'' if key == 'cost' else key + ' '}cost is missing")
        price, before, after = cost or (0.0, "", "")
        currency = before + _PER.split(after)[0].strip()
        if not is_currency(currency):
            raise table.not_a_number(row, key)
        stated = [_priced_length(after, row.place), _unit_cell(table, row), of_heading]
        is_free = listing.is_unbuilt and not price
        length = _Length() if is_free else _length_of(table, key, listing, stated, notes)
        currencies |= {currency} - {""}
        units |= {each.unit for each in (*stated, length)} - {""}
        _refuse_mixture(currencies, units, row.place)
        prices.append(price / length.number)
    of_all = _PER.split(heading.note)[0].strip()
    if not currencies and is_currency(of_all):
        currencies.add(of_all)
    return _Prices(prices, units.pop() if units else "", currencies.pop() if currencies else "")


def _length_of(table: Table, key: str, listing: Listing, stated: list[_Length], notes: list[str]) -> _Length:
    """The length that a price buys: as its cell, unit or heading says, or else that of one pipe."""
    row = listing.row
    counts = {length.number for length in stated if length.unit}
    if len(counts) > 1:
        raise InputError(f"{row.place}: the cost is said to be for two different lengths")
    if counts:
        length = next(length for length in stated if length.unit)
        if length.number != 1:
            notes.append(f"a price for {length.number:g} {length.unit} was divided by {length.number:g}")
        return length
    is_a_piece = any(length.is_a_piece for length in stated)
    if table.is_blank(row, "length"):
        piece = _described_length(table, listing)
        source = "length, as the description gives it"
        if piece is None and is_a_piece:
            raise InputError(
                f'{row.place}: the cost is for one pipe, whose length is not given; add a column "length (m)"'
            )
        if piece is None:
            return _Length()
        if is_a_piece:
            notes.append("a price for one pipe was divided by the length in its description")
            return _Length(piece.value, piece.unit)
        # Our own heading, "cost", is defined as being for one unit of length.
        is_stock = _is_stock_length(piece.value) and table.headings[key].name != "cost"
    else:
        piece = table.quantity(row, "length")
        source = quoted(table.headings["length"].text)
        is_stock = _are_stock_lengths(table)
    is_a_rate = _RATE.search(plain_words(table.headings[key].text)) or key not in ("cost", "supply")
    if not is_a_piece and (is_a_rate or not is_stock):
        notes.append(
            f"{Assumed.UNIT_PRICE}, and not divided by its {source}; "
            'if it is for the whole length, write "price per length" in the header'
        )
        return _Length()
    if piece is None or piece.value <= 0:
        raise InputError(f"{row.place}: the length must be above 0")
    notes.append(
        f"{Assumed.PIECE_PRICE} its {source}; if prices are already for a unit of length, "
        'say so in the header, as in "price per m"'
    )
    return _Length(piece.value, piece.unit)


def _described_length(table: Table, listing: Listing) -> Quantity | None:
    """The length of one pipe, if the row's size, its description or a heading above it names one."""
    name = table.cell(listing.row, "name").text
    sizes = [table.cell(listing.row, key).text for key in ("diameter", "outside")]
    # A cell that holds nothing but a length may be a depth or a quantity.
    phrases = [text for text in listing.texts if len(text.split()) > 2 or (text in sizes and "x" in text)]
    return next(filter(None, map(length_in, (name, *phrases, *listing.headings))), None)


def _is_stock_length(length: float) -> bool:
    return length <= _LONGEST_STICK or length in _COILS


def _are_stock_lengths(table: Table) -> bool:
    """Whether the lengths are those of sticks and coils, and not the quantities of a bill."""
    if any(_AMOUNT.search(plain_words(text)) for text in table.passed_over.values()):
        return False
    return all(map(_is_stock_length, table.numbers("length")))


def _priced_length(note: str, place: str) -> _Length:
    """The length in "EUR/m", "per linear foot", "per 6 m length" or "per pipe"."""
    *price, length = _PER.split(note)
    if price:
        # Before the stroke, RM is the Malaysian ringgit.
        length = _RUNNING_METRE.sub("m", length)
    many = _SO_MANY.fullmatch(length.strip().casefold())
    if many and (unit := find_unit(many[2], Kind.LENGTH)) and (count := float(many[1].replace(",", "."))):
        return _Length(count, unit.label)
    if re.fullmatch(PIECE, plain_words(length)):
        return _Length(is_a_piece=True)
    words = [word for word in plain_words(length).split() if not _IDLE_WORD.fullmatch(word)]
    units = [unit.label for word in words if (unit := find_unit(word, Kind.LENGTH))]
    if not words or not (price or units):
        return _Length()
    if len(units) == 1 and not any(word[0].isdigit() for word in words):
        return _Length(unit=units[0])
    return _Length(unit=require_unit(length.strip(), Kind.LENGTH, place).label)


def _unit_cell(table: Table, row: Row) -> _Length:
    """What a "unit" column says that the cost is for."""
    text = table.cell(row, "unit").text
    if find_unit(text, Kind.DIAMETER) and not find_unit(text, Kind.LENGTH):
        raise InputError(f'{row.place}: give the unit of diameters in the header, as in "diameter (mm)"')
    return _priced_length(f"/{text}", row.place)
