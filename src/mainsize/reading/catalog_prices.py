"""The prices of a price list, each for one unit of length."""

import re
from typing import NamedTuple

from mainsize.errors import InputError
from mainsize.reading.catalog_rows import Listing
from mainsize.reading.sheets import Row
from mainsize.reading.table import Table, plain_words
from mainsize.text.messages import quoted
from mainsize.text.numbers import is_currency
from mainsize.text.quantities import Kind, find_unit, require_unit

_PER = re.compile(r"/|\b(?:per|por|par|pro|je)\b", re.IGNORECASE)
_IDLE_WORD = re.compile(r"linear|lineal|lineaire|lineare|laufender|running|lin|unit|length|20\d\d")
_SCALED = re.compile(r"thousand|million|lakh|'?000|\b[kM](?:[€$£]|EUR|USD|GBP)")
_PIECE = (
    "each|ea|pcs?|pce|piece|pipe|length|lgth|stick|joint|coil|roll|bar|barra|barre|tubo|tube|tira|vara|rollo|rolo"
    "|couronne|rotolo|pieza|pza|peca|pezzo|pz|ud|un|unidade?|unite|stuck|stk|st|stange|rohr"
)
_SO_MANY = re.compile(
    rf"(?:(?:{_PIECE}) (?:of |de |da |di )?)?(\d{{1,3}}(?:[.,]\d\d?)?) ?([^\d\s]+)(?: (?:{_PIECE}))?"
)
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


def read_prices(table: Table, listings: list[Listing], notes: list[str]) -> tuple[list[float], str]:
    """Each listing's price for one unit of length, and that unit. `notes` gains any division made."""
    heading = table.headings["cost"]
    if _SCALED.search(heading.note.partition("/")[0]):
        raise InputError(f"{table.header.place}: {quoted(heading.text)} is scaled; give costs in whole units")
    of_heading = _priced_length(heading.note, table.header.place)
    if re.search(r"\beach$|^stuck", heading.name):
        of_heading = _Length(is_a_piece=True)
    prices: list[float] = []
    currencies: set[str] = set()
    units = {of_heading.unit} - {""}
    for listing in listings:
        row, cost = listing.row, table.number(listing.row, "cost")
        is_unbuilt = listing.size is not None and not listing.size.value
        if cost is None and not is_unbuilt:
            raise InputError(f"{row.place}: the cost is missing")
        price, before, after = cost or (0.0, "", "")
        currency = before + _PER.split(after)[0].strip()
        if not is_currency(currency):
            raise table.not_a_number(row, "cost")
        stated = [_priced_length(after, row.place), _unit_cell(table, row), of_heading]
        length = _Length() if is_unbuilt and not price else _length_of(table, row, stated, notes)
        currencies |= {currency} - {""}
        units |= {each.unit for each in (*stated, length)} - {""}
        for what, found in (("currencies", currencies), ("units of length", units)):
            if len(found) > 1:
                raise InputError(f"{row.place}: the costs mix {what}: {' and '.join(sorted(found))}")
        prices.append(price / length.number)
    return prices, units.pop() if units else ""


def _length_of(table: Table, row: Row, stated: list[_Length], notes: list[str]) -> _Length:
    """The length that a row's price buys: by its cell, its unit column, the heading, or the length column."""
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
        if is_a_piece:
            raise InputError(
                f'{row.place}: the cost is for one pipe, whose length is not given; add a column "length (m)"'
            )
        return _Length()
    heading, piece = quoted(table.headings["length"].text), table.quantity(row, "length")
    is_a_rate = _RATE.search(plain_words(table.headings["cost"].text))
    if not is_a_piece and (is_a_rate or not _are_stock_lengths(table)):
        notes.append(
            f"each price was taken to be for one unit of length, and not divided by its {heading}; "
            'if it is for the whole length, write "price per length" in the header'
        )
        return _Length()
    if piece is None or piece.value <= 0:
        raise InputError(f"{row.place}: the length must be above 0")
    notes.append(
        f"each price was divided by its {heading}; if prices are already for a unit of length, "
        'say so in the header, as in "price per m"'
    )
    return _Length(piece.value, piece.unit)


def _are_stock_lengths(table: Table) -> bool:
    """Whether the lengths are those of sticks and coils, and not the quantities of a bill."""
    if any(_AMOUNT.search(plain_words(text)) for text in table.passed_over.values()):
        return False
    return all(length <= _LONGEST_STICK or length in _COILS for length in table.numbers("length"))


def _priced_length(note: str, place: str) -> _Length:
    """The length in "EUR/m", "per linear foot", "per 6 m length" or "per pipe"."""
    *price, length = _PER.split(note)
    many = _SO_MANY.fullmatch(length.strip().casefold())
    if many and (unit := find_unit(many[2], Kind.LENGTH)) and (count := float(many[1].replace(",", "."))):
        return _Length(count, unit.label)
    if re.fullmatch(_PIECE, plain_words(length)):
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
