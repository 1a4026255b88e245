"""An .inp file as lines and words, split as EPANET splits it. What the words mean is left to EPANET."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mainsize import caps
from mainsize.errors import InputError
from mainsize.text.encoding import Encoding, detect_encoding
from mainsize.text.messages import nearest, quoted

HYDRAULIC_SECTIONS = frozenset(
    {"JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "CONTROLS", "RULES", "DEMANDS"}
    | {"EMITTERS", "LEAKAGE", "PATTERNS", "CURVES", "STATUS", "TIMES", "OPTIONS"}
)
_MAP_SECTIONS = frozenset({"COORDINATES", "VERTICES", "TAGS"})
_UNREAD_SECTIONS = frozenset(
    {"TITLE", "SOURCES", "QUALITY", "ROUGHNESS", "ENERGY", "REACTIONS", "MIXING", "REPORT", "LABELS"}
    | {"BACKDROP", "END"}
)
_SECTIONS = HYDRAULIC_SECTIONS | _MAP_SECTIONS | _UNREAD_SECTIONS

NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
_ELEMENTS = dict.fromkeys(NODE_SECTIONS, ("nodes", caps.NODES))
_ELEMENTS |= dict.fromkeys(LINK_SECTIONS, ("links", caps.LINKS))

MAX_ID_BYTES = 31
MAX_WORDS = 40
"""EPANET ignores the rest of a line."""
_MAX_LINE_BYTES = 1_000

# EPANET reads past the end of a line that has a quoted blank, so it is given this byte in the blank's place.
_BLANK = b"\x1f"
_WORD = re.compile(rb'"[^"\r\n]*"?|\S+')
_END_OF_DATA = re.compile(rb"[;\x00\x1a]")
_NEEDS_CARE = re.compile(rb'["\x00-\x08\x0e-\x1f\x7f]')
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x1f\x7f]")


class Statement(NamedTuple):
    """One line of data."""

    line: int
    """From 0."""
    section: str
    words: list[bytes]


@dataclass(frozen=True, eq=False)
class InpFile:
    """A network file."""

    name: str
    encoding: Encoding
    lines: list[bytes]
    """With their line ends, as `Encoding.narrow` gives them."""
    statements: list[Statement]
    """Those that bear on the hydraulics or the map, in order."""

    @cached_property
    def _sections(self) -> dict[str, list[Statement]]:
        sections = defaultdict(list)
        for statement in self.statements:
            sections[statement.section].append(statement)
        return sections

    def section(self, name: str) -> list[Statement]:
        """The statements of every section with this name."""
        return self._sections.get(name, [])

    def text_of(self, word: bytes) -> str:
        """A word as the user sees it."""
        return word.replace(_BLANK, b" ").decode(self.encoding.narrow_codec, "backslashreplace")

    def place(self, statement: Statement) -> str:
        """Where a statement is, for a message."""
        return f"{self.name}, line {statement.line + 1}"


def split_inp(data: bytes, name: str, code_page: str = "") -> InpFile:
    """Split a file into statements."""
    caps.require_bytes_at_most(len(data), caps.NETWORK_BYTES, name)
    encoding = detect_encoding(data, code_page)
    narrow = encoding.narrow(data, name)
    line_count = narrow.count(b"\n") + narrow.count(b"\r") - narrow.count(b"\r\n")
    caps.require_at_most(line_count, caps.NETWORK_LINES, "lines", name)
    lines = narrow.splitlines(keepends=True)
    return InpFile(name, encoding, lines, list(_statements(lines, name)))


def _statements(lines: list[bytes], name: str) -> Iterable[Statement]:
    section, is_read, values = "", False, 0
    elements: Counter[str] = Counter()
    for number, line in enumerate(lines):
        data = line.partition(b";")[0]
        if not is_read and b"[" not in data:
            continue
        if len(data) > _MAX_LINE_BYTES or _NEEDS_CARE.search(data):
            words = _careful_words(data, f"{name}, line {number + 1}", strict=is_read)
        else:
            words = data.split()[:MAX_WORDS]
        if not words:
            continue
        if words[0].startswith(b"["):
            section = _section_name(words[0], f"{name}, line {number + 1}")
            is_read = section not in _UNREAD_SECTIONS
            if section == "END":
                return
        elif is_read:
            values += len(words)
            caps.require_at_most(values, caps.NETWORK_VALUES, "values", name)
            if section in _ELEMENTS:
                what, cap = _ELEMENTS[section]
                elements[what] += 1
                caps.require_at_most(elements[what], cap, what, name)
            yield Statement(number, section, words)


def _careful_words(data: bytes, place: str, *, strict: bool) -> list[bytes]:
    words = []
    for start, end in word_spans(data):
        word = data[start:end]
        if strict and _CONTROL_BYTE.search(word):
            raise InputError(f"{place}: there is a control character in {quoted(word.decode('latin-1'))}")
        if word.startswith(b'"'):
            word = re.sub(rb"\s", _BLANK, word.strip(b'"'))
        words.append(word)
    while words and not words[-1]:
        words.pop()
    if strict and sum(len(word) + 2 for word in words) > _MAX_LINE_BYTES:
        raise InputError(f"{place}: the line is longer than EPANET can read")
    # EPANET's own way to leave a field empty.
    return [word or b"*" for word in words]


def _section_name(word: bytes, place: str) -> str:
    name, bracket, _ = word[1:].upper().decode("latin-1").partition("]")
    if bracket and name in _SECTIONS:
        return name
    written = word.decode("latin-1")
    hint = nearest(written, (f"[{known}]" for known in sorted(_SECTIONS)))
    raise InputError(f"{place}: EPANET has no section {quoted(written)}{hint}")


def word_spans(line: bytes) -> list[tuple[int, int]]:
    """Where each word of a line starts and ends, quotes included."""
    comment = _END_OF_DATA.search(line)
    found = _WORD.finditer(line, 0, comment.start() if comment else len(line))
    return [word.span() for word, _ in zip(found, range(MAX_WORDS), strict=False)]


def as_written(word: bytes) -> bytes:
    """A word as it must stand in a file: in quotes, if it has a blank."""
    return b'"' + word.replace(_BLANK, b" ") + b'"' if _BLANK in word else word


def is_number(word: bytes) -> bool:
    """Whether a word is a number of usable size."""
    try:
        return abs(float(word)) <= caps.MAGNITUDE and b"_" not in word
    except ValueError:
        return False


def is_keyword(word: bytes, *keywords: bytes) -> bool:
    """Whether EPANET takes a word for one of these upper-case keywords: it looks only at the beginning."""
    return word.upper().startswith(keywords)
