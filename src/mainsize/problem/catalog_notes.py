"""Which of a catalogue's notes are assumptions.

A catalogue stores its notes as plain text, and the problem's digest covers them. So a note that reports an
assumption holds one of these phrases, which are part of the stored form and must not be reworded.
"""

from enum import StrEnum


class Assumed(StrEnum):
    """The phrase by which a note reports each kind of assumption."""

    BORE = "was taken as the bore"
    WALL = "the wall was assumed"
    LINING = "the lining was assumed"
    UNIT_PRICE = "each price was taken to be for one unit of length"
    PIECE_PRICE = "each price was divided by"
    SUPPLY_PRICE = "was taken to be for supply only"
    RATING = "the rating was assumed"
    RATING_UNIT = "has no unit, so it is in the network's unit of pressure"
    UNKNOWN_CLASS = "names no pressure, so no rating is checked for it"
    NO_RATING = "with no rating, any pressure is allowed"


RATING_REMEDY = 'give each row\'s pressure in a column such as "rating (bar)" or "rating (psi)"'
BORE_REMEDY = 'add a column "internal diameter"'


def assumption_in(note: str) -> Assumed | None:
    """What a catalogue's note says was assumed, or None if it only tells how the list was read."""
    return next((phrase for phrase in Assumed if phrase in note), None)
