"""The pressure ratings of a price list.

PN is in bar everywhere. A class is not: class 150 is in psi in the United States, class 12 is 12 bar in South
Africa and 60 m in Brazil, class C is 9 bar in Britain, and class 52 and K9 are wall thicknesses.
"""

import re
from collections.abc import Iterable

from mainsize.errors import InputError
from mainsize.problem.catalog_notes import RATING_REMEDY, Assumed
from mainsize.problem.trade_sizes import class_in
from mainsize.reading.catalog_columns import CLASS
from mainsize.reading.catalog_pressures import (
    BARS_IN_ATMOSPHERE,
    BARS_IN_KG_CM2,
    HIGHEST_PN,
    Rating,
    pressures_in,
)
from mainsize.reading.catalog_rows import Listing
from mainsize.reading.sheets import Row
from mainsize.reading.table import Table, plain_words
from mainsize.text.messages import listing as some_of
from mainsize.text.messages import quoted
from mainsize.text.quantities import Kind, find_unit
from mainsize.text.units import Quantity

_PN = re.compile(r"(?<![a-z])PN[ -]?(\d{1,3}(?:[.,]\d\d?)?)(?![\d/-])", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(?:[a-z]+\.? ?)?(\d+(?:[.,]\d\d?)?) ?(\D.*)?", re.IGNORECASE)
_IRON_CLASS = re.compile(r"(?:\w+ )?c ?(20|25|30|40|50|64|100)")
"""Ductile iron's C classes are its allowable pressure in bar."""
_IRON = re.compile(r"iron|ductil|duktil|\bdi\b|fundi|fonte|guss|ghisa")
_IRON_NOTE = "the C class of ductile iron was read as its rating, in bar"
_THICKNESS_CLASS = re.compile(rf"({CLASS} )?k ?\d+")
_BARS_IN = {
    "kg cm2": BARS_IN_KG_CM2,
    "kgf cm2": BARS_IN_KG_CM2,
    "kg sq": BARS_IN_KG_CM2,
    "atm": BARS_IN_ATMOSPHERE,
}
_HIGHEST_IN_BAR = 40
"""Bare ratings that go no higher are likelier to be in bar than in m or psi."""
_A_CLASS = re.compile(rf"\b(pn|s?dr|{CLASS}|k|c)(?: ?\d+| [a-e]\b)|\d ?(bar|psi|atm|kgf?)\b")
_IRON_CLASS_IN_TEXT = re.compile(r"\bc ?(20|25|30|40|50|64)\b(?! mm)")
_SAME_PRESSURE = 1.05  # the ratio within which two pressures are one, in different units


def read_ratings(
    table: Table, listings: list[Listing], footnotes: list[str], notes: list[str]
) -> list[Rating | None]:
    """Each listing's rating, if it has one. `notes` gains what was assumed, and what is left unchecked."""
    ratings = [_rating(table, listing, notes) for listing in listings]
    unrated = [
        listing
        for listing, rating in zip(listings, ratings, strict=True)
        if rating is None and not listing.is_unbuilt
    ]
    classes = {text: each.row for each in unrated if (text := _unknown_class(table, each.row))}
    if len(classes) > 1:
        text, row = next(iter(classes.items()))
        raise InputError(
            f"{row.place}: {quoted(text)} does not say what pressure the pipe bears, as classes "
            f"differ from one standard to another; {RATING_REMEDY}"
        )
    # A class in a size's name is found when the problem is built.
    unnamed = [each for each in unrated if not class_in(table.cell(each.row, "name").text)]
    described = (class_in(text) for each in unnamed for text in each.scopes)
    if unknown := next(filter(None, (*classes, *described)), ""):
        notes.append(f"{quoted(unknown)} {Assumed.UNKNOWN_CLASS}; {RATING_REMEDY}")
    elif unrated and any(ratings):
        places = [listing.row.place.rpartition(" ")[2] for listing in unrated]
        notes.append(f"{Assumed.NO_RATING} in the pipe of {some_of('row', places)}")
    elif unrated and (footnote := next(filter(pressures_in, footnotes), "")):
        notes.append(f"{quoted(footnote)} stands above no row, and {Assumed.NO_RATING}; {RATING_REMEDY}")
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
    return Quantity(number, "bar") if 0 < number <= HIGHEST_PN else None


def _rating(table: Table, listing: Listing, notes: list[str]) -> Rating | None:
    for key in ("rating", "class"):
        if not table.is_blank(listing.row, key) and (rating := _stated(table, listing, key, notes)):
            if rating.value <= 0 and not listing.is_unbuilt:
                raise InputError(f"{listing.row.place}: the rating must be above 0")
            label = (
                f"PN {rating.value:g}" if rating.unit == "bar" else f"rated {rating.value:g} {rating.unit}"
            )
            return Rating(rating, label) if rating.value > 0 else None
    return _described(listing, notes)


def _described(listing: Listing, notes: list[str]) -> Rating | None:
    """The rating in the row's own text, or else in the nearest heading that has one."""
    for text in listing.scopes:
        if found := pressures_in(text):
            return _one_of(found, notes)
        if (iron := _IRON_CLASS_IN_TEXT.search(plain_words(text))) and _is_iron(listing):
            notes.append(_IRON_NOTE)
            return Rating(Quantity(float(iron[1]), "bar"), f"C{iron[1]}")
    return None


def _one_of(found: list[Rating], notes: list[str]) -> Rating:
    """The rating that one text gives. Of pressures that differ, it is the lowest."""
    first = found[0]
    lowest = min(found, key=lambda rating: rating.bars)
    if max(rating.bars for rating in found) > _SAME_PRESSURE * lowest.bars:
        notes.append(
            f"where a text names several pressures, {Assumed.RATING} to be the lowest; {RATING_REMEDY}"
        )
        return lowest
    if not first.is_certain:
        notes.append(
            f'where a text has a number of "kg", {Assumed.RATING} to be that in kg/cm2; {RATING_REMEDY}'
        )
    elif first.label.startswith("PN"):
        notes.append("the PN in a row's text was read as its rating, in bar")
    else:
        notes.append("the pressure in a row's text, or in the heading above it, was read as its rating")
    return first


def _is_iron(listing: Listing) -> bool:
    return any(_IRON.search(plain_words(text)) for text in listing.scopes)


def _stated(table: Table, listing: Listing, key: str, notes: list[str]) -> Quantity | None:
    heading, text = table.headings[key], table.cell(listing.row, key).text
    if _PN.search(text):
        return _nominal_pressure(text)
    if (iron := _IRON_CLASS.fullmatch(plain_words(text))) and _is_iron(listing):
        notes.append(_IRON_NOTE)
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
    notes.append(f"{quoted(heading.text)} {Assumed.RATING_UNIT}")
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
