"""The pressure ratings of a price list.

PN is in bar everywhere. A class is not: class 150 is in psi in the United States, class 12 is 12 bar in South
Africa and 60 m in Brazil, class C is 9 bar in Britain, and class 52 and K9 are wall thicknesses.
"""

import re
from collections.abc import Iterable

from mainsize.errors import InputError
from mainsize.reading.catalog_columns import CLASS
from mainsize.reading.catalog_rows import Listing
from mainsize.reading.sheets import Row
from mainsize.reading.table import Table, plain_words
from mainsize.text.messages import listing as some_of
from mainsize.text.messages import quoted
from mainsize.text.quantities import Kind, find_unit
from mainsize.text.units import Quantity

_PN = re.compile(r"(?<![a-z])PN[ -]?(\d{1,3}(?:[.,]\d\d?)?)(?![\d/-])", re.IGNORECASE)
_HIGHEST_PN = 100  # bar: a larger number is a part number
_WITH_UNIT = re.compile(r"(?:[a-z]+\.? ?)?(\d+(?:[.,]\d\d?)?) ?(\D.*)?", re.IGNORECASE)
_IRON_CLASS = re.compile(r"(?:\w+ )?c ?(20|25|30|40|50|64|100)")
"""Ductile iron's C classes are its allowable pressure in bar."""
_IRON = re.compile(r"iron|ductil|duktil|\bdi\b|fundi|fonte|guss|ghisa")
_THICKNESS_CLASS = re.compile(rf"({CLASS} )?k ?\d+")
_BARS_IN = {"kg cm2": 0.980665, "kgf cm2": 0.980665, "atm": 1.01325}
_HIGHEST_IN_BAR = 40
"""Bare ratings that go no higher are likelier to be in bar than in m or psi."""
_A_CLASS = re.compile(rf"\b(pn|s?dr|{CLASS}|k|c)(?: ?\d+| [a-e]\b)|\d ?(bar|psi|atm|kgf?)\b")
_REMEDY = 'give each row\'s pressure in a column such as "rating (bar)" or "rating (psi)"'


def read_ratings(table: Table, listings: list[Listing], notes: list[str]) -> list[Quantity | None]:
    """Each listing's rating, if it has one. `notes` gains what was assumed, and what is left unchecked."""
    ratings = [_rating(table, listing, notes) for listing in listings]
    unrated = [
        listing
        for listing, rating in zip(listings, ratings, strict=True)
        if rating is None and (listing.size is None or listing.size.value)
    ]
    classes = {text: each.row for each in unrated if (text := _unknown_class(table, each.row))}
    if len(classes) > 1:
        text, row = next(iter(classes.items()))
        raise InputError(
            f"{row.place}: {quoted(text)} does not say what pressure the pipe bears, as classes "
            f"differ from one standard to another; {_REMEDY}"
        )
    if classes:
        notes.append(
            f"{quoted(next(iter(classes)))} names no pressure, so no rating is checked for it; {_REMEDY}"
        )
    elif unrated and any(ratings):
        places = [listing.row.place.rpartition(" ")[2] for listing in unrated]
        notes.append(f"with no rating, any pressure is allowed in the pipe of {some_of('row', places)}")
    return ratings


def _unknown_class(table: Table, row: Row) -> str:
    """A row's class, if it looks like a code for a pressure."""
    for key in ("rating", "class"):
        words = plain_words(table.cell(row, key).text)
        is_code = re.search(r"\d|\b[a-e]$", words) and not _THICKNESS_CLASS.fullmatch(words)
        if is_code and not table.is_blank(row, key) and not (key == "rating" and _holds_part_numbers(table)):
            return table.cell(row, key).text
    return ""


def _holds_part_numbers(table: Table) -> bool:
    """Whether a column headed PN holds part numbers, and not nominal pressures."""
    heading = table.headings["rating"]
    texts = (table.cell(row, "rating").text for row in table.rows)
    return heading.name == "pn" and not heading.note and not any(map(_nominal_pressure, texts))


def _nominal_pressure(text: str) -> Quantity | None:
    found = _PN.search(text) or _PN.fullmatch(f"PN{text}")
    number = float(found[1].replace(",", ".")) if found else 0
    return Quantity(number, "bar") if 0 < number <= _HIGHEST_PN else None


def _rating(table: Table, listing: Listing, notes: list[str]) -> Quantity | None:
    for key in ("rating", "class"):
        if not table.is_blank(listing.row, key) and (rating := _stated(table, listing, key, notes)):
            if rating.value <= 0 and (listing.size is None or listing.size.value):
                raise InputError(f"{listing.row.place}: the rating must be above 0")
            return rating if rating.value > 0 else None
    if _PN.search(listing.description) and (rating := _nominal_pressure(listing.description)):
        notes.append("the PN in a row's text was read as its rating, in bar")
        return rating
    return None


def _stated(table: Table, listing: Listing, key: str, notes: list[str]) -> Quantity | None:
    heading, text = table.headings[key], table.cell(listing.row, key).text
    if _PN.search(text):
        return _nominal_pressure(text)
    if (iron := _IRON_CLASS.fullmatch(plain_words(text))) and _IRON.search(plain_words(listing.description)):
        notes.append("the C class of ductile iron was read as its rating, in bar")
        return Quantity(float(iron[1]), "bar")
    if re.fullmatch(r"[\d.,' ]+", text) and (number := table.number(listing.row, key)):
        value, own_unit = number[0], ""
    elif found := _WITH_UNIT.fullmatch(text):
        value, own_unit = float(found[1].replace(",", ".")), found[2] or ""
        if not own_unit:
            return None
    else:
        return None
    if rating := _in_unit(value, own_unit or heading.note):
        return rating
    if own_unit or key == "class":
        return None
    if re.search(r"\b(pn|pfa|nenndruck|druckstufe)\b", plain_words(heading.text)):
        return _nominal_pressure(text)
    if heading.note or "head" in heading.name or max(table.numbers(key)) <= _HIGHEST_IN_BAR:
        raise InputError(
            f"{table.header.place}: the unit of {quoted(heading.text)} is not clear; "
            'write it in the header, as in "rating (bar)", "rating (m)" or "rating (psi)"'
        )
    notes.append(f"{quoted(heading.text)} has no unit, so it is in the network's unit of pressure")
    return Quantity(value)


def _in_unit(value: float, text: str) -> Quantity | None:
    """A pressure, if the text begins with a unit, as "m head" and "bar at 20 °C" do."""
    words = plain_words(text).removeprefix("in ")
    if bars := next((bars for name, bars in _BARS_IN.items() if words.startswith(name)), 0):
        return Quantity(value * bars, "bar")
    unit = find_unit(text, Kind.PRESSURE) or find_unit(words.partition(" ")[0], Kind.PRESSURE)
    return Quantity(value, unit.label) if unit else None


def refuse_price_for_each_class(rows: Iterable[Row]) -> None:
    """Explain a header that has a column of prices for each class."""
    for row in rows:
        by_kind: dict[str, dict[str, str]] = {}
        for cell in row.cells:
            if found := _A_CLASS.search(plain_words(cell.text)):
                by_kind.setdefault(found[1] or found[3], {}).setdefault(found[0], cell.text)
        for classes in by_kind.values():
            if len(classes) > 1:
                raise InputError(
                    f"{row.place}: the list has a price for each class "
                    f"({', '.join(map(quoted, classes.values()))}); "
                    "each class has a bore of its own, so give one row for each size and class, with the "
                    'columns "internal diameter", "PN" or "rating (bar)", and "price per m"'
                )
