"""A table with named columns, found in a file as a spreadsheet saved it."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from mainsize import caps
from mainsize.errors import InputError
from mainsize.reading.sheets import Cell, Row, Sheet, read_sheets
from mainsize.text.messages import nearest, quoted
from mainsize.text.numbers import (
    Numeral,
    is_currency,
    likely_mark,
    proven_mark,
    split_fraction,
    split_numeral,
)
from mainsize.text.quantities import Kind, find_unit, require_unit
from mainsize.text.units import Quantity

_HEADER_WITHIN_ROWS = 30
_NO_VALUE = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na", "null", "none")
_BEFORE_A_DIAMETER = ("dn", "dia", "d", "od", "de", "nps")
_NOT_A_UNIT = re.compile(
    "|c|n|k|ks|h ?w( c)?|hazen.*|manning.*|nominal|dn|nps|[io] ?d|min|mean"
    "|inner|internal|inside|int|interior|interieur|interno|hydraulic"
)
_OUTSIDE = re.compile(r"\b(outside|outer|external|exterior|ext|OD)\b\.?", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


@dataclass(frozen=True)
class Column:
    """A column that a table may have."""

    key: str
    names: tuple[str, ...]
    """In order of preference, each a regular expression for a whole heading in lower-case ASCII words."""
    kind: Kind | None = None
    """What its unit measures, if it holds numbers."""
    required: bool = False
    is_auxiliary: bool = False
    """Whether it only helps to read another. Of several such headings, the first is taken."""
    stands_for: str = ""
    """The key of a required column that it can replace."""


@dataclass(frozen=True)
class Heading:
    """Where a column was found."""

    index: int
    kind: Kind | None
    text: str
    note: str
    """What the heading says besides the name, such as its unit."""
    name: str
    """In plain words."""


@dataclass(frozen=True, eq=False)
class Table:
    """The rows below a header."""

    name: str
    header: Row
    headings: Mapping[str, Heading]
    rows: list[Row]
    delimiter: str
    titles: tuple[Row, ...] = ()
    """The rows above the header."""

    def cell(self, row: Row, key: str) -> Cell:
        """A row's cell in a column; empty if either lacks it."""
        return row.cell(self.headings[key].index if key in self.headings else len(row.cells))

    def is_blank(self, row: Row, key: str) -> bool:
        """Whether a cell is empty, or says that it has no value."""
        return self.cell(row, key).text.casefold() in _NO_VALUE

    @cached_property
    def passed_over(self) -> dict[int, str]:
        """The headings of the columns that are not read, by position."""
        used = {heading.index for heading in self.headings.values()}
        return {
            index: cell.text
            for index, cell in enumerate(self.header.cells)
            if cell.text and index not in used
        }

    def numbers(self, key: str) -> list[float]:
        """The numbers in a column, without regard to their units or to cells that have none."""
        if key not in self._numbers:
            self._numbers[key] = []
            for row in self.rows:
                with suppress(InputError):
                    self._numbers[key] += (self.number(row, key) or ())[:1]
        return self._numbers[key]

    @cached_property
    def _numbers(self) -> dict[str, list[float]]:
        return {}

    def quantity(self, row: Row, key: str) -> Quantity | None:
        """A cell's number, in its own unit or else its heading's; None if it is empty."""
        if self.is_blank(row, key) or (kind := self.headings[key].kind) is None:
            return None
        fraction = split_fraction(self.cell(row, key).text) if kind == Kind.DIAMETER else None
        value, before, after = fraction or self.number(row, key) or (0.0, "", "")
        if before and not (kind == Kind.DIAMETER and plain_words(before) in _BEFORE_A_DIAMETER):
            raise self.not_a_number(row, key)
        if after and find_unit(after, kind) is None:
            raise self.not_a_number(row, key)
        unit = require_unit(after, kind, row.place).label if after else self.unit_of(key)
        if fraction and unit not in ("", "in"):
            raise InputError(
                f"{row.place}: {key} {quoted(self.cell(row, key).text)} is a fraction, but is in {unit}; "
                'if it is in inches, write " after it'
            )
        return Quantity(value, "in" if fraction else unit)

    def unit_of(self, key: str) -> str:
        """The unit that the heading of a column of numbers gives, or ""."""
        heading = self.headings[key]
        note = re.sub(r"^(/|in |e[nm] )", "", heading.note).strip()
        if heading.kind is None:
            return ""
        if not find_unit(note, heading.kind) and _NOT_A_UNIT.fullmatch(plain_words(note)):
            return ""
        return require_unit(note, heading.kind, self.header.place).label

    def number(self, row: Row, key: str) -> tuple[float, str, str] | None:
        """A cell's value, with the text before and after it; None if it is empty."""
        cell = self.cell(row, key)
        if cell.number is not None:
            return cell.number, "", ""
        if self.is_blank(row, key):
            return None
        numeral = split_numeral(cell.text[: caps.TEXT_CHARACTERS])
        mark = self._marks[key] if numeral and numeral.is_ambiguous else "."
        if numeral and not mark:
            plain = re.sub("[.,]", "", numeral.digits)
            raise InputError(
                f"{row.place}: {key} {quoted(cell.text)} is ambiguous, as its mark may group thousands or "
                f"begin decimals; write {plain} or {numeral.digits}0"
            )
        value = numeral.value(mark) if numeral else None
        if numeral is None or value is None:
            raise self.not_a_number(row, key)
        return value, numeral.before, numeral.after

    def not_a_number(self, row: Row, key: str) -> InputError:
        """The error for a cell that cannot be read."""
        return InputError(f"{row.place}: {key} {quoted(self.cell(row, key).text)} is not a number")

    @cached_property
    def _marks(self) -> dict[str, str]:
        """Each column's decimal mark, or "" where nothing tells."""
        columns: dict[str, list[Numeral]] = {}
        for key in (key for key, heading in self.headings.items() if heading.kind):
            texts = {cell.text for row in self.rows if (cell := self.cell(row, key)).number is None}
            columns[key] = list(filter(None, (split_numeral(t[: caps.TEXT_CHARACTERS]) for t in texts)))
        of_table = proven_mark(numeral for numerals in columns.values() for numeral in numerals)
        return {
            key: proven_mark(numerals) or of_table or likely_mark(numerals, self.delimiter)
            for key, numerals in columns.items()
        }


class _Candidate(NamedTuple):
    """A row that could be the header, in one way to read a file."""

    sheet: Sheet
    titles: list[Row]
    header: Row
    below: list[Row]
    """The rows after the header that have already been taken from the sheet."""
    found: dict[str, list[Heading]]


def plain_words(text: str) -> str:
    """Text as lower-case words without accents or punctuation."""
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text[: caps.TEXT_CHARACTERS])
    text = re.sub(
        "[\N{LATIN CAPITAL LETTER O WITH STROKE}\N{LATIN SMALL LETTER O WITH STROKE}⌀]", " dia ", text
    )
    letters = (c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters)))


def split_heading(text: str, kind: Kind | None) -> tuple[str, str]:
    """A heading's name, and its note: what is in brackets or after "per" or "/", or a unit at the end."""
    text = unicodedata.normalize("NFKC", text[: caps.TEXT_CHARACTERS])
    notes = _BRACKETS.findall(text)
    text = _BRACKETS.sub(" ", text).strip()
    if kind is None:
        return plain_words(text), ""
    if per := re.fullmatch(
        r"(.*?)(?:/|[\s_](?:per|por|par|pro|je|au|al|le)[\s_])(.*)", text, re.IGNORECASE | re.DOTALL
    ):
        is_money = re.fullmatch(r"[A-Z]{3}|[A-Z]{0,2}[^\w\s]", per[1].strip()) and is_currency(per[1].strip())
        return "money" if is_money else plain_words(per[1]), " ".join([*notes, f"/{per[2]}"])
    last = re.fullmatch(r"(.+?)(?:[\s_,-]+(?:in|en|em))?[\s_,-]+(\S+)", text, re.DOTALL)
    if last and find_unit(last[2], kind):
        text, notes = last[1], [last[2]]
    name, note = plain_words(text), " ".join(notes).strip()
    if kind == Kind.DIAMETER and (side := _OUTSIDE.search(note)):
        name, note = f"outside {name}", note.replace(side[0], "").strip(" ,;")
    # With a unit, ID is an inner diameter and not an identifier.
    return "inner diameter" if name in ("id", "i d") and find_unit(note, kind) else name, note


def _match_header(row: Row, columns: Sequence[Column]) -> dict[str, list[Heading]]:
    """For each column, the headings that have its most preferred name."""
    found: dict[str, list[Heading]] = {}
    taken: set[int] = set()
    for column in columns:
        split = {
            index: split_heading(cell.text, column.kind)
            for index, cell in enumerate(row.cells)
            if cell.text and index not in taken
        }
        for pattern in column.names:
            matches = [index for index, (name, _) in split.items() if re.fullmatch(pattern, name)]
            if matches:
                matches = matches[:1] if column.is_auxiliary else matches
                found[column.key] = [
                    Heading(i, column.kind, row.cells[i].text, split[i][1], split[i][0]) for i in matches
                ]
                taken.update(matches)
                break
    return found


def _lacking(found: Mapping[str, object], columns: Sequence[Column]) -> list[str]:
    """The required columns for which nothing was found."""
    given = {column.stands_for or column.key for column in columns if column.key in found}
    return [column.key for column in columns if column.required and column.key not in given]


def top_rows(data: bytes, name: str, code_page: str) -> list[Row]:
    """The rows among which a header is looked for, in every way to read the file."""
    return [row for s in read_sheets(data, name, code_page) for row in islice(s.rows, _HEADER_WITHIN_ROWS)]


def find_table(data: bytes, name: str, columns: Sequence[Column], code_page: str = "") -> Table | None:
    """The table whose header has the required columns, or None if no row is such a header."""
    candidates: list[_Candidate] = []
    for sheet in read_sheets(data, name, code_page):
        if sheet.delimiter == " " and candidates:
            continue
        top = list(islice(sheet.rows, _HEADER_WITHIN_ROWS))
        headers = [(index, _match_header(row, columns)) for index, row in enumerate(top)]
        headers = [each for each in headers if not _lacking(each[1], columns)]
        if headers:
            index, found = max(headers, key=lambda each: len(each[1]))
            candidates.append(_Candidate(sheet, top[:index], top[index], top[index + 1 :], found))
    if not candidates:
        return None
    most = max(len(candidate.found) for candidate in candidates)
    best = [candidate for candidate in candidates if len(candidate.found) == most]
    if len(best) > 1 and best[0].sheet.title:
        titles = " and ".join(quoted(candidate.sheet.title) for candidate in best[:2])
        raise InputError(f"{name}: sheets {titles} both hold such a table; hide or remove one")
    return _table(name, max(best, key=lambda candidate: len(candidate.header.cells)), columns)


def _table(name: str, candidate: _Candidate, columns: Sequence[Column]) -> Table:
    sheet, titles, header, below, found = candidate
    for key, rivals in found.items():
        if len(rivals) > 1:
            both = " and ".join(quoted(heading.text) for heading in rivals[:2])
            raise InputError(f"{header.place}: {both} could each be the {key}; remove or rename one")
    headings = {key: rivals[0] for key, rivals in found.items()}
    _refuse_misspelling(header, headings, columns)
    rows = [
        row
        for row in (*below, *sheet.rows)
        if row.cells != header.cells and row.cells[0].text.split()[:1] != ["#"]
    ]
    for row in rows:
        beyond = row.cells[len(header.cells) : len(header.cells) + 1]
        if sheet.delimiter in (",", " ") and beyond and beyond[0].text[:1].isdigit():
            raise InputError(
                f"{row.place}: more values than the header has columns; a number with a comma or a blank "
                "in it must be in quotes"
            )
    return _with_unit_row(Table(name, header, headings, rows, sheet.delimiter, tuple(titles)))


def _refuse_misspelling(header: Row, headings: dict[str, Heading], columns: Sequence[Column]) -> None:
    """Columns that mean nothing to us are passed over, but a misspelt one must not be."""
    used = {heading.index for heading in headings.values()}
    lacking = [
        column.key
        for column in columns
        if column.kind and not column.is_auxiliary and column.key not in headings
    ]
    for index, cell in enumerate(header.cells):
        words = split_heading(cell.text, None)[0].replace(" ", "_")
        if index not in used and (close := difflib.get_close_matches(words, lacking, n=1, cutoff=0.8)):
            raise InputError(f"{header.place}: unknown column {quoted(cell.text)}{nearest(close[0], close)}")


def _with_unit_row(table: Table) -> Table:
    """Take a row of units just below the header into the headings."""
    if not table.rows:
        return table
    kinds = {key: heading.kind for key, heading in table.headings.items() if heading.kind}
    notes = {key: table.cell(table.rows[0], key).text.strip("()[]- ") for key in kinds}
    has_unit = any(
        find_unit(note.rpartition("/")[2], kinds[key]) or (key == "cost" and is_currency(note))
        for key, note in notes.items()
        if note
    )
    if not has_unit or re.search(r"\d", "".join(notes.values())):
        return table
    headings = {key: replace(old, note=old.note or notes.get(key, "")) for key, old in table.headings.items()}
    return replace(table, headings=headings, rows=table.rows[1:])


def require_table(data: bytes, name: str, columns: Sequence[Column], code_page: str = "") -> Table:
    """As `find_table`, saying what is missing if there is none."""
    table = find_table(data, name, columns, code_page)
    if table is not None:
        return table
    required = [column.key for column in columns if column.required]
    rows = top_rows(data, name, code_page)
    if not rows:
        raise InputError(f"{name}: the file is empty")
    header = max(rows, key=lambda row: len(_match_header(row, columns)))
    found = _match_header(header, columns)
    if len(_lacking(found, columns)) == len(required):
        raise InputError(f"{name}: no header row names the columns {' and '.join(required)}")
    lacking = _lacking(found, columns)[0]
    used = {heading.index for rivals in found.values() for heading in rivals}
    unknown = (cell.text for index, cell in enumerate(header.cells) if index not in used)
    hint = nearest(lacking, unknown).replace("did you mean", "is it")
    raise InputError(f"{header.place}: the header has no {quoted(lacking)} column{hint}")
