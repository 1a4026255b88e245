"""Pieces of messages: quotations, counts, short lists and the nearest known name."""

import difflib
import re
from collections.abc import Iterable, Sequence

_LONGEST_QUOTATION = 100


def quoted(text: str) -> str:
    """Users' text in quotes, cut short and with nothing in it that a terminal would act on."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[:_LONGEST_QUOTATION])
    return f'"{shown}..."' if len(text) > _LONGEST_QUOTATION else f'"{shown}"'


def one_line(text: str) -> str:
    """A name with single spaces in place of its line breaks and control characters."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())


def counted(count: int, noun: str) -> str:
    """Such as "1 pipe" or "1,200 pipes"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(noun: str, names: Sequence[str], most: int = 5) -> str:
    """Such as "pipe 7", "pipes 7, 8" or "pipes 7, 8 and 40 more"."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return f"{noun}{'s' if len(names) > 1 else ''} {', '.join(names[:most])}{rest}"


def nearest(word: str, known: Iterable[str]) -> str:
    """A clause that suggests the known name most like `word`, or "" if none is close."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word[:_LONGEST_QUOTATION].casefold(), by_folded, n=1, cutoff=0.5)
    return f"; did you mean {quoted(by_folded[close[0]])}?" if close else ""


def nearest_or_all(word: str, known: Sequence[str]) -> str:
    """As `nearest`, falling back on the whole of a short vocabulary."""
    return nearest(word, known) or f"; use one of {', '.join(known)}"
