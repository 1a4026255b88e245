"""The pressures that a text names: "PN 10", "6 bar", "0,6 MPa", "4 kg/cm2", "200 psi" or "60 m head"."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from mainsize.reading.catalog_dimensions import LONGEST_TEXT
from mainsize.text.quantities import Kind, require_unit
from mainsize.text.units import Quantity

BARS_IN_KG_CM2 = 0.980665
BARS_IN_ATMOSPHERE = 1.01325
HIGHEST_PN = 100  # bar: a larger number is a part number, or the strength of a material
_HIGHEST_IN_MPA = 4  # the design stress of a plastic is 5 MPa or more
_USUAL_CLASSES = (2.5, 3.2, 4, 5, 6, 6.3, 7.5, 8, 9, 10, 12, 12.5, 15, 16, 20, 25, 32, 35, 40)

_NUMBER = r"\d{1,4}(?:[.,]\d\d?)?"
_UNITS = {
    "kg/cm2": r"kgf?\.? ?(?:/|per) ?(?:cm\^?2|sq\.? ?cm|cm ?sq)|kp/cm2|ksc",
    "kg": r"kgf?(?!\.? ?(?:/|per))",
    "atm": r"atm|atms|atm[oó]sferas?",
    "bar": r"bar(?:s|g|es)?",
    "MPa": r"mpa|мпа|n/mm2",
    "kPa": "kpa",
    "psi": "psig?",
    "m": r"m\.?c\.?[ae]|mwc|mws|m ?h2o|(?:m|met(?:er|re)s?) (?:of )?(?:head|water)",
    "ft": r"(?:ft|feet) (?:of )?head",
}
_WITH_UNIT = re.compile(
    rf"(?<![\d.,])(?:(?<![a-mo-z])|(?<=mm))(?:(?P<other>{_NUMBER}) ?(?:/|-|to) ?)?"
    rf"(?P<number>[1-9][.,]\d{{3}}(?= ?kpa)|{_NUMBER})[ -]?"
    rf"(?P<unit>{'|'.join(_UNITS.values())})(?![a-z\d])"
)
_AS_A_HEAD = re.compile(
    rf"\b(?:head|pressure|rating|rated)(?: of| to|:)? (?P<number>{_NUMBER}) ?(?P<unit>m|ft)\b"
)
_PN = re.compile(
    rf"(?<![a-z])p\.?n\.?[ :=-]{{0,2}}(?P<number>{_NUMBER})(?:[/-](?P<other>{_NUMBER}))?(?![.,/-]?\d)"
)
NOT_A_RATING = re.compile(
    r"test|burst|surge|prueba|ensa[iy]o|essai|preuve|pr[uü]f|collaudo|stiffness|rigid|stress|strength"
    r"|\b(mrs|hd[bs])\b|\N{GREEK SMALL LETTER SIGMA}|sigma|weigh|\bwt\b|\bpeso|poids|gewicht|\bmass\b|vacuum"
)
"""Words beside which a pressure, or a number of kilograms, is not the pipe's working pressure."""
_WORKING = re.compile(r"working|operating|rated|rating|trabajo|servi[cç]|betrieb|\bpn\b")


@dataclass(frozen=True)
class Rating:
    """A pressure that a pipe may carry."""

    pressure: Quantity
    label: str
    """How the name of a size shows it, such as "PN 10" or "4 kg/cm2"."""
    is_certain: bool = True
    """False for "6 kg", which is how some lists write kg/cm2 and others a weight."""

    @cached_property
    def bars(self) -> float:
        """The pressure in bar. It must have a unit."""
        own, bar = (require_unit(unit, Kind.PRESSURE, "") for unit in (self.pressure.unit, "bar"))
        return self.pressure.value * own.factor / bar.factor


def pressures_in(text: str) -> list[Rating]:
    """The working pressures in a text, with any PN first. Test pressures and strengths are left out."""
    text = unicodedata.normalize("NFKC", text[:LONGEST_TEXT]).casefold()
    ratings = [*_nominal_pressures(text), *_pressures_with_units(text)]
    ratings = [rating for rating in ratings if 0 < rating.bars <= HIGHEST_PN]
    return [rating for rating in ratings if rating.is_certain] or ratings


def pressure_unit_in(heading: str) -> str:
    """The unit of pressure that is a column's whole heading, or is in brackets at its end; or ""."""
    heading = unicodedata.normalize("NFKC", heading[:LONGEST_TEXT]).casefold()
    unit = re.split(r"[(\[]", heading)[-1].strip(")] ")
    is_a_pressure = any(re.fullmatch(words, unit) for name, words in _UNITS.items() if name != "kg")
    return unit if is_a_pressure else ""


def _nominal_pressures(text: str) -> Iterator[Rating]:
    in_other_units = {
        found.start("number") for found in _WITH_UNIT.finditer(text) if "bar" not in found["unit"]
    }
    for match in _PN.finditer(text):
        values = [_value(number) for number in match.group("number", "other") if number]
        has_other_unit = match.start("number") in in_other_units
        is_part_number = len(values) > 1 and values[0] not in _USUAL_CLASSES
        if not has_other_unit and not is_part_number:
            # In "PN10-110" the second number is a size, and in "PN 10/16" it is another class.
            classes = [values[0], *(value for value in values[1:] if value in _USUAL_CLASSES)]
            yield from (Rating(Quantity(value, "bar"), f"PN {value:g}") for value in classes)


def _pressures_with_units(text: str) -> Iterator[Rating]:
    start = 0
    for match in sorted([*_WITH_UNIT.finditer(text), *_AS_A_HEAD.finditer(text)], key=re.Match.start):
        before = re.split(r"[;|(]|, ", text[start : match.start()])[-1].split()[-4:]
        after = re.split(r"[;|(),]", text[match.end() :])[0]
        start = match.end()
        # A word between two pressures belongs to the second.
        words_after = [] if re.search(r"\d", after) else after.split()[:2]
        is_working = _WORKING.search(" ".join(before[-2:])) and not NOT_A_RATING.search(" ".join(before[-2:]))
        if NOT_A_RATING.search(" ".join([*before, *words_after])) and not is_working:
            continue
        unit = next(
            (unit for unit, words in _UNITS.items() if re.fullmatch(words, match["unit"])), match["unit"]
        )
        value = _value(match["number"])
        other = _value(match.groupdict().get("other") or "0")
        for each in (other, value) if value / 4 <= other < value else (value,):
            if rating := _rating(each, unit):
                yield rating


def _rating(value: float, unit: str) -> Rating | None:
    label = f"{value:g} {unit}"
    if unit == "kg":
        is_a_class = value in _USUAL_CLASSES
        return (
            Rating(Quantity(value * BARS_IN_KG_CM2, "bar"), label, is_certain=False) if is_a_class else None
        )
    if unit == "MPa" and value > _HIGHEST_IN_MPA:
        return None
    if bars := {"kg/cm2": BARS_IN_KG_CM2, "atm": BARS_IN_ATMOSPHERE}.get(unit):
        return Rating(Quantity(value * bars, "bar"), label)
    return Rating(Quantity(value, unit), label)


def _value(number: str) -> float:
    """A mark before three digits groups thousands, as in 1,600 kPa. Any other is a decimal mark."""
    return float(re.sub(r"[.,](?=\d{3})", "", number).replace(",", "."))
