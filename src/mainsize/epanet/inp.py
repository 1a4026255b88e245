"""An .inp file as lines and words, split as EPANET splits it. What the words mean is left to EPANET."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from mainsize import caps
from mainsize.epanet.common_form import Restatement, restate
from mainsize.epanet.statements import (
    BLANK,
    LINK_SECTIONS,
    MAX_DATA_BYTES,
    MAX_ID_BYTES,
    MAX_WORDS,
    NODE_SECTIONS,
    Statement,
    as_written,
    is_keyword,
    is_number,
    is_too_long,
)
from mainsize.errors import InputError
from mainsize.text.encoding import Encoding, detect_encoding
from mainsize.text.messages import nearest, quoted

__all__ = [
    "HYDRAULIC_SECTIONS",
    "LINK_SECTIONS",
    "MAX_ID_BYTES",
    "NODE_SECTIONS",
    "InpFile",
    "Statement",
    "as_written",
    "is_keyword",
    "is_number",
    "split_inp",
    "word_spans",
]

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

_ELEMENTS = dict.fromkeys(NODE_SECTIONS, ("nodes", caps.NODES))
_ELEMENTS |= dict.fromkeys(LINK_SECTIONS, ("links", caps.LINKS))

_WORD = re.compile(rb'"[^"\r\n]*"?|\S+')
_END_OF_DATA = re.compile(rb"[;\x00\x1a]")
_NEEDS_CARE = re.compile(rb'["\x00-\x08\x0e-\x1f\x7f]')
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x1f\x7f]")


@dataclass(frozen=True, eq=False)
class InpFile:
    """A network file, as its raw lines and as the statements that were read from them."""

    name: str
    encoding: Encoding
    lines: list[bytes]
    """With their line ends, as `Encoding.narrow` gives them."""
    statements: list[Statement]
    """Those that bear on the hydraulics or the map, in order, and in the form that 2.2 and 2.3 share."""
    energy: list[Statement] = field(default_factory=list)
    """Those of [ENERGY], unchecked."""
    restatements: list[Restatement] = field(default_factory=list)
    """Where `statements` depart from `lines`."""
    headings: list[tuple[int, str]] = field(default_factory=list)
    """The line and the name of each section, as far as [END]."""

    @property
    def end_line(self) -> int:
        """How many lines EPANET reads."""
        return next((line + 1 for line, name in self.headings if name == "END"), len(self.lines))

    @cached_property
    def sections(self) -> dict[str, list[Statement]]:
        """The statements by the name of their section."""
        sections = defaultdict(list)
        for statement in self.statements:
            sections[statement.section].append(statement)
        return sections

    @cached_property
    def node_words(self) -> dict[str, bytes]:
        """Each node's id as the file has it, by that id as the user sees it."""
        words = [statement.words[0] for name in NODE_SECTIONS for statement in self.section(name)]
        return dict(zip(self.texts_of(words), words, strict=True))

    def section(self, name: str) -> list[Statement]:
        """The statements of every section with this name."""
        return self.sections.get(name, [])

    def text_of(self, word: bytes) -> str:
        """A word as the user sees it."""
        return word.replace(BLANK, b" ").decode(self.encoding.narrow_codec, "backslashreplace")

    def texts_of(self, words: Iterable[bytes]) -> list[str]:
        """Many words as the user sees them."""
        return self.text_of(b"".join(word + b"\n" for word in words)).split("\n")[:-1]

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
    written, energy, headings = [], [], []
    for statement in _statements(lines, name, is_plain=not _NEEDS_CARE.search(narrow)):
        if not statement.words:
            headings.append((statement.line, statement.section))
        elif statement.section == "ENERGY":
            energy.append(statement)
        else:
            written.append(statement)
    restatements = restate(written, energy)
    new = {each.old.line: each.new for each in restatements}
    statements = [each for old in written for each in new.get(old.line, (old,))] if new else written
    return InpFile(name, encoding, lines, statements, energy, restatements, headings)


def _statements(lines: list[bytes], name: str, *, is_plain: bool) -> Iterable[Statement]:
    """The lines of data as written, and each heading as a statement with no words.

    A file `is_plain` if it has no quote or control character.
    """
    section, is_read, values = "", False, 0
    elements: Counter[str] = Counter()
    for number, line in enumerate(lines):
        data = line.partition(b";")[0]
        if not is_read and section != "ENERGY" and b"[" not in data:
            continue
        # A pattern's line is read to its end, and restated as several.
        most = len(data) if section == "PATTERNS" else MAX_WORDS
        if len(data) > MAX_DATA_BYTES or (not is_plain and _NEEDS_CARE.search(data)):
            words = _careful_words(data, f"{name}, line {number + 1}", most, strict=is_read)
            if is_read and section != "PATTERNS" and is_too_long(words):
                raise InputError(f"{name}, line {number + 1}: the line is longer than EPANET can read")
        else:
            words = data.split()[:most]
        if not words:
            continue
        if words[0].startswith(b"["):
            section = _section_name(words[0], f"{name}, line {number + 1}")
            is_read = section not in _UNREAD_SECTIONS
            yield Statement(number, section, [])
            if section == "END":
                return
        elif is_read or section == "ENERGY":
            values += len(words)
            if values > caps.NETWORK_VALUES:
                caps.require_at_most(values, caps.NETWORK_VALUES, "values", name)
            if section in _ELEMENTS:
                what, cap = _ELEMENTS[section]
                elements[what] += 1
                if elements[what] > cap:
                    caps.require_at_most(elements[what], cap, what, name)
            yield Statement(number, section, words)


def _careful_words(data: bytes, place: str, most: int, *, strict: bool) -> list[bytes]:
    words = []
    for start, end in word_spans(data, min(most, caps.NETWORK_VALUES + 1)):
        word = data[start:end]
        if strict and _CONTROL_BYTE.search(word):
            raise InputError(f"{place}: there is a control character in {quoted(word.decode('latin-1'))}")
        if word.startswith(b'"'):
            word = re.sub(rb"\s", BLANK, word.strip(b'"'))
        words.append(word)
    while words and not words[-1]:
        words.pop()
    # EPANET's own way to leave a field empty.
    return [word or b"*" for word in words]


def _section_name(word: bytes, place: str) -> str:
    name, bracket, _ = word[1:].upper().decode("latin-1").partition("]")
    if bracket and name in _SECTIONS:
        return name
    written = word.decode("latin-1")
    hint = nearest(written, (f"[{known}]" for known in sorted(_SECTIONS)))
    raise InputError(f"{place}: EPANET has no section {quoted(written)}{hint}")


def word_spans(line: bytes, most: int = MAX_WORDS) -> list[tuple[int, int]]:
    """Where each word of a line starts and ends, quotes included."""
    comment = _END_OF_DATA.search(line)
    found = _WORD.finditer(line, 0, comment.start() if comment else len(line))
    return [word.span() for word, _ in zip(found, range(most), strict=False)]
