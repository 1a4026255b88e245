"""The sizes by which pipe is sold, and what the name of a product says of its size and class."""

import re

from mainsize.text.quantities import INCH

# Metric plastic pipe is sold by its outside diameter. Iron, steel and concrete are sold by a number near the
# bore, and some numbers are in both series. All are in mm.
ONLY_PLASTIC = frozenset({16, 63, 75, 90, 110, 140, 160, 180, 225, 280, 315, 355, 560, 630, 710})
_IN_BOTH = frozenset({20, 25, 32, 40, 50, 125, 200, 250, 400, 450, 500, 800, 900, 1000, 1200, 1400, 1600})
_ONLY_BY_BORE = frozenset({15, 60, 65, 80, 100, 150, 175, 300, 350, 375, 525, 600, 700, 750, 1100, 1500})
PLASTIC_SERIES = ONLY_PLASTIC | _IN_BOTH
METRIC_SIZES = PLASTIC_SERIES | _ONLY_BY_BORE | {1800, 2000}
INCH_SIZES = frozenset(
    {0.5, 0.75, 1, 1.25, 1.5, 2.5, 3.5, 5, 64, *range(2, 49, 2), *range(3, 64, 3), *range(66, 289, 6)}
)
BORE_OVER_SIZE = (0.55, 1.1)
"""The bore of any pipe, over its nominal size or its outside diameter, is within this range."""

POLYETHYLENE = re.compile(r"\b([hml]d)?pe(ad|hd|\d+)?\b|pol[iy][eé]t", re.IGNORECASE)
PLASTIC = re.compile(rf"{POLYETHYLENE.pattern}|pvc|\bpp|pol[iy]pro", re.IGNORECASE)

# A letter is a class only as a capital, since "classe à" and "class a pipe" are ordinary words.
_PRESSURE_CLASS = re.compile(
    r"\b(?i:class|clase|classe|klasse|cl|pc)[ .:-]*(?!5[0-6]\b)(\d{1,3}(?:[.,]5)?|[A-E]|I{1,3}|I?V)\b"
)
"""Classes 50 to 56 are wall thicknesses of ductile iron."""
_NOT_A_SIZE = re.compile(
    r"\b(?:[hm]d)?pe[ -]?(?:80|100)\b"
    r"|(?<![a-z])(?:pn|s?dr|rde|sn|sch|schedule|class|clase|classe|klasse|cl|pc|[ck]|i\.?d\.?|bore)"
    r"[ .:=-]*[\d.,]*\d"
    r"|\d[\d.,]* ?(?:bars?|psi|[km]pa|atm|kgf?|m|ft|mm id|mm bore)\b",
    re.IGNORECASE,
)
_SIZE = re.compile(
    r"(?:(?<![^\W_])|(?<=pe|dn|od|di|de|da|vc|pp)|(?<=[dø]))(?<!\d[.,])(?<!/)"
    r"(?:(?P<whole>\d{1,2}[ .-])?(?P<above>[1357])/(?P<below>[248])|(?P<number>\d{1,4}(?:[.,]\d+)?))"
    r"(?P<inches> ?(?:[\"\N{DOUBLE PRIME}\N{RIGHT DOUBLE QUOTATION MARK}]|''|in(?:ch(?:es)?)?\b))?",
    re.IGNORECASE,
)


def size_in_name(name: str, bore: float, *, is_in_inches: bool) -> float | None:
    """The trade size in a name such as "PE 90 PN6", in m, or None if it has none that suits this bore.

    `is_in_inches` says that the bore was stated in inches, so that a bare number in the name may be too.
    """
    low, high = BORE_OVER_SIZE
    for found in _SIZE.finditer(_NOT_A_SIZE.sub(" ", name)):
        if found["number"]:
            number = float(found["number"].replace(",", "."))
        else:
            number = int((found["whole"] or "0 ")[:-1]) + int(found["above"]) / int(found["below"])
        sizes = []
        if number in METRIC_SIZES and not found["inches"]:
            sizes.append(number / 1000)
        if number in INCH_SIZES and (found["inches"] or is_in_inches or found["above"]):
            sizes.append(number * INCH)
        for size in sizes:
            if low <= bore / size <= high:
                return size
    return None


def class_in(text: str) -> str:
    """The pressure class that a text names without a unit, such as "Class C", or ""."""
    found = _PRESSURE_CLASS.search(text)
    return found[0] if found else ""
