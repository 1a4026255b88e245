"""The cells of a CSV file or a workbook, before anything is known of their meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from typing import Any

from mainsize import caps
from mainsize.errors import InputError
from mainsize.text.encoding import detect_encoding
from mainsize.text.messages import quoted

_DELIMITERS = (",", ";", "\t", "|")
_INVISIBLE = dict.fromkeys(map(ord, "\x00\x1a\ufeff\u200b\u200e\u200f"))
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MOST_SHEETS = 50
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_AWAITS_CALCULATION = re.compile(rb'fullCalcOnLoad="(1|true)"')
"""Programs that write formulas without working them out set this, and some store 0 for each value."""


@dataclass(frozen=True, slots=True)
class Cell:
    """A cell's text, trimmed."""

    text: str
    number: float | None = None
    """Its value, where a workbook stores a number and there is nothing to parse."""
    is_uncalculated: bool = False
    """Whether it is a formula for which the workbook stores no value. `text` is then the formula."""


@dataclass(frozen=True, slots=True)
class Row:
    """A row that is not blank."""

    place: str
    cells: tuple[Cell, ...]

    def cell(self, index: int) -> Cell:
        """The cell in a column whose value is needed; empty if the row is shorter."""
        cell = self.cells[index] if index < len(self.cells) else Cell("")
        if cell.is_uncalculated:
            raise InputError(
                f"{self.place}: the workbook stores no value for the formula {quoted(cell.text)}; "
                "open it in a spreadsheet program and save it again, or type the value"
            )
        return cell


@dataclass(frozen=True)
class Sheet:
    """One way to read a file: a worksheet, or the text split at one delimiter. Its rows can be read once."""

    rows: Iterator[Row]
    delimiter: str = ""
    title: str = ""


def read_sheets(data: bytes, name: str, code_page: str) -> list[Sheet]:
    """The ways to read a file. Which is right shows when a header is found."""
    caps.require_bytes_at_most(len(data), caps.TABLE_BYTES, name)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{name}: an .xls or password-protected workbook; save it as plain .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(data, name)
    text = detect_encoding(data, code_page).decode(data, name).translate(_INVISIBLE)
    caps.require_at_most(max(text.count("\n"), text.count("\r")), 2 * caps.TABLE_ROWS, "lines", name)
    stated = re.match(r'"?sep=(.)"?\s', text, re.IGNORECASE)
    delimiters = [stated[1]] if stated else [d for d in _DELIMITERS if d in text] or [","]
    if not stated and ";" not in delimiters:
        delimiters.append(" ")
    return [
        Sheet(_rows(_text_rows(text, d, name), _text_cell, name), d) for d in delimiters if d not in '"\r'
    ]


def _rows(
    raw: Iterable[tuple[str, Sequence[Any]]], to_cell: Callable[[Any], Cell], name: str
) -> Iterator[Row]:
    """Rows of cells from places and raw values, within the caps. Blank cells count towards them."""
    row_count = cell_count = 0
    for place, values in raw:
        cell_count += max(1, len(values))
        caps.require_at_most(cell_count, caps.TABLE_CELLS, "cells", name)
        cells = [to_cell(value) for value in values[: caps.TABLE_COLUMNS]]
        while cells and not cells[-1].text:
            cells.pop()
        if cells:
            row_count += 1
            caps.require_at_most(row_count, caps.TABLE_ROWS, "rows", name)
            yield Row(place, tuple(cells))


def _text_rows(text: str, delimiter: str, name: str) -> Iterator[tuple[str, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    swallowed_row = re.compile(rf"[\r\n][^\s{re.escape(delimiter)}]+{re.escape(delimiter.strip() or ',')}\d")
    line = 1
    try:
        for fields in reader:
            # An unclosed quote would otherwise hide every row below it in one cell.
            if reader.line_num > line and any(map(swallowed_row.search, fields)):
                raise InputError(f"{name}, line {line}: a quote is not closed")
            yield f"{name}, line {line}", fields
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: not a CSV table ({error})") from error


def _text_cell(field: str) -> Cell:
    """A CSV field as a cell, without the ="..." that tells Excel to keep 007 as text."""
    field = field.strip()
    return Cell(field[2:-1] if field.startswith('="') and field.endswith('"') else field)


def _worksheets(data: bytes, name: str) -> list[Sheet]:
    import openpyxl

    with _as_input_error(name):
        has_formulas = awaits_calculation = False
        for part in _checked_parts(data, name):
            has_formulas |= _FORMULA.search(part) is not None
            awaits_calculation |= _AWAITS_CALCULATION.search(part) is not None
        # openpyxl gives either the formulas or their values.
        load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
        with warnings.catch_warnings(action="ignore"):
            book = load(io.BytesIO(data), data_only=True)
            formulas = load(io.BytesIO(data), data_only=False) if has_formulas else None
    to_cell = partial(_workbook_cell, awaits_calculation=awaits_calculation)
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    caps.require_at_most(len(visible), _MOST_SHEETS, "sheets", name)
    places = [f"{name}, {sheet.title}" if len(visible) > 1 else name for sheet in visible]
    return [
        Sheet(_rows(_sheet_rows(sheet, formulas, place), to_cell, place), title=sheet.title)
        for sheet, place in zip(visible, places, strict=True)
    ]


@contextmanager
def _as_input_error(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"{name}: not a readable .xlsx workbook; save it again as .xlsx or CSV") from error


def _checked_parts(data: bytes, name: str) -> Iterator[bytes]:
    """The files in a workbook. One that would swell when unpacked or parsed is refused."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = archive.infolist()
        unpacked = sum(entry.file_size for entry in entries)
        caps.require_bytes_at_most(unpacked, caps.UNPACKED_WORKBOOK_BYTES, f"{name}, unpacked")
        for entry in entries:
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("a compression that workbooks do not use")
            with archive.open(entry) as part:
                # One byte more shows an entry that is larger than it declares, without unpacking it.
                content = part.read(entry.file_size + 1)
            if b"<!ENTITY" in content.replace(b"\0", b""):
                raise zipfile.BadZipFile("XML entities")
            yield content


def _sheet_rows(sheet: Any, formulas: Any, name: str) -> Iterator[tuple[str, Sequence[Any]]]:
    """Each row's place and cells. Each is paired with its like in `formulas`, the workbook as typed."""
    with _as_input_error(name):
        typed_rows = _all_rows(formulas[sheet.title]) if formulas else repeat(())
        for number, (cells, typed) in enumerate(zip(_all_rows(sheet), typed_rows, strict=False), start=1):
            caps.require_at_most(number, 2 * caps.TABLE_ROWS, "rows", name)
            yield f"{name}, row {number}", list(zip(cells, typed or cells, strict=False))


def _all_rows(sheet: Any) -> Iterable[Sequence[Any]]:
    # The stored dimensions are often wrong, in either direction.
    sheet.reset_dimensions()
    rows: Iterable[Sequence[Any]] = sheet.iter_rows()
    return rows


def _workbook_cell(pair: tuple[Any, Any], *, awaits_calculation: bool) -> Cell:
    cell, typed = pair
    value = cell.value
    # A formula whose value is empty text has the type "str".
    is_missing = (value is None and cell.data_type != "str") or (awaits_calculation and value == 0)
    if typed.data_type == "f" and is_missing:
        return Cell(str(getattr(typed.value, "text", typed.value)) or "=", is_uncalculated=True)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return Cell("" if value is None else str(value).translate(_INVISIBLE).strip())
    text = f"{value:.15g}"
    if re.fullmatch("0+", cell.number_format or "") and text.isdigit():
        text = text.zfill(len(cell.number_format))
    return Cell(text, float(value))
