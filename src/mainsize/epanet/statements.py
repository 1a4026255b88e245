"""One line of an .inp file as words, and the tests that EPANET makes of a word."""

from typing import NamedTuple

from mainsize import caps

NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")

MAX_ID_BYTES = 31
MAX_WORDS = 40
"""EPANET ignores the rest of a line."""
MAX_LINE_BYTES = 1_023
"""With the line's end. EPANET reads what is beyond as a line of its own."""
MAX_DATA_BYTES = 1_000
"""This leaves room in a line for a few more bytes, and for its end."""

BLANK = b"\x1f"
"""EPANET reads past the end of a line that has a quoted blank, so it gets this byte in the blank's place."""


class Statement(NamedTuple):
    """One line of data."""

    line: int
    """From 0."""
    section: str
    words: list[bytes]


def as_written(word: bytes) -> bytes:
    """A word as it must stand in a file: in quotes, if it has a blank."""
    return b'"' + word.replace(BLANK, b" ") + b'"' if BLANK in word else word


def is_number(word: bytes) -> bool:
    """Whether a word is a number of usable size."""
    try:
        return abs(float(word)) <= caps.MAGNITUDE and b"_" not in word
    except ValueError:
        return False


def is_keyword(word: bytes, *keywords: bytes) -> bool:
    """Whether EPANET takes a word for one of these upper-case keywords: it looks only at the beginning."""
    return word.upper().startswith(keywords)


def is_too_long(words: list[bytes]) -> bool:
    """Whether these words are more than EPANET reads from one line."""
    return len(words) > MAX_WORDS or sum(len(word) + 2 for word in words) > MAX_DATA_BYTES


def option(options: list[Statement], keyword: bytes) -> bytes:
    """The upper-case value of an option with a name of one word, or b"". The last line that sets it wins."""
    values = (
        words[1] for _, _, words in reversed(options) if len(words) > 1 and is_keyword(words[0], keyword)
    )
    return next(values, b"").upper()
