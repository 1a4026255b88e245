"""The cells of a CSV file or a workbook, before anything is known of their meaning."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from mainsize.errors import InputError
from mainsize.problem import caps
from mainsize.problem.encoding import detect_encoding

_DELIMITERS = (",", ";", "\t", "|")
_INVISIBLE = dict.fromkeys(map(ord, "\x00\x1a\ufeff\u200b\u200e\u200f"))
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MOST_SHEETS = 50


@dataclass(frozen=True, slots=True)
class Cell:
    """A cell's text, trimmed."""

    text: str
    number: float | None = None
    """Its value, where a workbook stores a number and there is nothing to parse."""


@dataclass(frozen=True, slots=True)
class Row:
    """A row that is not blank."""

    place: str
    cells: tuple[Cell, ...]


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
    return [Sheet(_bounded(_text_rows(text, d, name), name), d) for d in delimiters if d not in '"\r']


def _bounded(rows: Iterable[Row], name: str) -> Iterator[Row]:
    cells = 0
    for count, row in enumerate(rows, start=1):
        cells += len(row.cells)
        caps.require_at_most(count, caps.TABLE_ROWS, "rows", name)
        caps.require_at_most(cells, caps.TABLE_CELLS, "cells", name)
        yield row


def _row(place: str, cells: list[Cell]) -> Iterator[Row]:
    while cells and not cells[-1].text:
        cells.pop()
    if cells:
        yield Row(place, tuple(cells))


def _text_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for fields in reader:
            place, line = f"{name}, line {line}", reader.line_num + 1
            caps.require_at_most(len(fields), 16_384, "columns", place)
            yield from _row(place, [Cell(_unwrapped(field)) for field in fields[: caps.TABLE_COLUMNS]])
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: not a CSV table ({error})") from error


def _unwrapped(field: str) -> str:
    """Excel is told to keep 007 as text by ="007"."""
    field = field.strip()
    return field[2:-1] if field.startswith('="') and field.endswith('"') else field


def _worksheets(data: bytes, name: str) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile stops at the size that an entry declares, so the declared sizes bound the work.
            unpacked = sum(entry.file_size for entry in archive.infolist())
        caps.require_bytes_at_most(unpacked, caps.UNPACKED_WORKBOOK_BYTES, f"{name}, unpacked")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"{name}: not a readable .xlsx workbook; save it again as .xlsx or CSV") from error
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    caps.require_at_most(len(visible), _MOST_SHEETS, "sheets", name)
    return [
        Sheet(
            _bounded(_sheet_rows(sheet, f"{name}, {sheet.title}" if visible[1:] else name), name),
            "",
            sheet.title,
        )
        for sheet in visible
    ]


def _sheet_rows(sheet: Any, name: str) -> Iterator[Row]:
    # The stored dimensions are often wrong, in either direction.
    sheet.reset_dimensions()
    try:
        for number, cells in enumerate(sheet.iter_rows(), start=1):
            if cells:
                yield from _row(
                    f"{name}, row {number}", [_cell(cell) for cell in cells[: caps.TABLE_COLUMNS]]
                )
            caps.require_at_most(number, 2**20, "rows", name)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name}: the workbook is damaged; save it again as .xlsx or CSV") from error


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return Cell("" if value is None else str(value).translate(_INVISIBLE).strip())
    text = f"{value:.15g}"
    if re.fullmatch("0+", cell.number_format or "") and text.isdigit():
        text = text.zfill(len(cell.number_format))
    return Cell(text, float(value))
