"""What a text says of a pipe's material and wall, and the wall that plastic pipe of a rating usually has."""

import math
import re

from mainsize.problem.trade_sizes import PLASTIC, POLYETHYLENE
from mainsize.reading.table import plain_words

SDR = re.compile(r"(?<![a-z])(?:S?DR|RDE)[ -]?(\d+(?:[.,]\d)?)", re.IGNORECASE)
"""The ratio of a pipe's outside diameter to its wall."""
_SOLD_BY_BORE = re.compile(
    r"iron|ductil|\bdi\b|steel|concrete|cement|fundi|fonte|guss|ghisa|acero|\baco\b|acier|stahl|acciaio|beton|grp"
)
# The first that a text names gives the design stress in MPa. Polyethylene of no stated grade is taken for
# PE80, whose wall is thicker than that of PE100.
_DESIGN_STRESSES = (
    (re.compile(r"\b([hm]d)?pe ?100\b"), "PE100", 8.0),
    (re.compile(r"\b(ldpe|pebd)\b|baja densidad|low density"), "PE40", 3.2),
    (POLYETHYLENE, "PE80", 6.3),
    (re.compile("pvc"), "PVC-U", 10.0),
)
_THINNEST_WALL = 1.5  # mm


def is_sold_by_bore(text: str) -> bool:
    """Whether a text names iron, steel, concrete or another material whose nominal size is near its bore."""
    return _SOLD_BY_BORE.search(plain_words(text)) is not None


def is_plastic(text: str) -> bool:
    """Whether a text names a plastic that is sold by its outside diameter."""
    return PLASTIC.search(plain_words(text)) is not None


def usual_wall(text: str, outside: float, bars: float) -> tuple[str, float] | None:
    """The grade of plastic that a text names, and the wall in mm that it needs for a rating.

    By the hoop stress, SDR = 1 + 20 s / p, with the design stress s in MPa and the rating p in bar.
    """
    words = plain_words(text)
    for pattern, grade, stress in _DESIGN_STRESSES:
        if pattern.search(words):
            wall = outside / (1 + 20 * stress / bars)
            return grade, max(math.ceil(round(10 * wall, 6)) / 10, _THINNEST_WALL)
    return None
