"""A network file as stock EPANET 2.2 and 2.3 both open it, with every other byte left alone."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from mainsize.epanet.common_form import IDLE_LEAKAGE, Restatement
from mainsize.epanet.inp import InpFile, word_spans
from mainsize.epanet.pipe_edits import line_end, with_fields
from mainsize.epanet.statements import MAX_DATA_BYTES, MAX_LINE_BYTES, as_written
from mainsize.text.messages import listing

_ODD_BYTE = re.compile(rb'["\x0b\x0c\x1a]')
_NEEDLESS_QUOTES = re.compile(rb'"([^\s"]+)"?')
_PIECE = re.compile(rb".{1,%d}(?![\x80-\xbf])|.{1,%d}" % (MAX_DATA_BYTES, MAX_DATA_BYTES), re.DOTALL)
"""As much as fits in a line, without parting the bytes of a UTF-8 character."""


@dataclass(frozen=True)
class PortableFile:
    """A file that both versions open, with a note on each kind of change that was made to it."""

    data: bytes
    notes: list[str]


def make_portable(file: InpFile) -> PortableFile:
    """Mend what either version would refuse or misread."""
    usual_end = b"\r\n" if file.lines and file.lines[0].endswith(b"\r\n") else b"\n"
    lines, changed = list(file.lines), defaultdict(list)
    for number, new_lines, notes in _mended_lines(file):
        end = line_end(lines[number])
        lines[number] = (end if b"\n" in end else usual_end).join(new_lines) + end
        for note in notes:
            changed[note].append(f"{number + 1}")
    notes = [f"{file.name}, {listing('line', numbers, most=3)}: {note}" for note, numbers in changed.items()]
    if any(line.endswith(b"\r") for line in lines[: file.end_line]):
        lines = [line[:-1] + usual_end if line.endswith(b"\r") else line for line in lines]
        notes.append(f"{file.name} ends lines with CR alone, which EPANET cannot read; design.inp does not")
    if file.encoding.is_wide:
        notes.append(
            f"{file.name} is {file.encoding.codec[:6].upper()}, which EPANET cannot read; design.inp is UTF-8"
        )
    elif file.encoding.mark:
        notes.append(
            f"{file.name} begins with a byte-order mark, which EPANET cannot read; design.inp has none"
        )
    return PortableFile(b"".join(lines), notes)


def _mended_lines(file: InpFile) -> Iterator[tuple[int, list[bytes], list[str]]]:
    """Each line that must change: its number, the lines that replace it, without their ends, and why."""
    restated = {each.old.line: each for each in file.restatements if each.note}
    idle_headings = (
        set() if file.section("LEAKAGE") else {n for n, name in file.headings if name == "LEAKAGE"}
    )
    with_data = {statement.line for statement in file.statements}
    for number, whole in enumerate(file.lines[: file.end_line]):
        is_usual = len(whole) < MAX_DATA_BYTES and number not in restated and number not in idle_headings
        if is_usual and not _ODD_BYTE.search(whole):
            continue
        line = whole.rstrip(b"\r\n")
        new_lines, notes = [line], []
        if _ODD_BYTE.search(line) and (plain := _plain(line, unquote=number in with_data)) != line:
            new_lines = [plain]
            notes.append(
                "EPANET trips over needless quotes and control characters; design.inp leaves them out"
            )
        if number in idle_headings:
            new_lines = [b";" + line]
            notes.append(IDLE_LEAKAGE)
        elif number in restated:
            new_lines = _restated(new_lines[0], restated[number])
            notes.append(restated[number].note)
        if any(map(_is_overlong, new_lines)):
            new_lines = [piece for each in new_lines for piece in _wrapped(each)]
            notes.append(
                f"EPANET cannot read a line of over {MAX_LINE_BYTES:,} bytes, so design.inp wraps it"
            )
        if notes:
            yield number, new_lines, notes


def _plain(line: bytes, *, unquote: bool) -> bytes:
    data, semicolon, comment = line.partition(b";")
    data, _, after_end = data.partition(b"\x1a")
    data = re.sub(rb"[\x0b\x0c]", b" ", data)
    if unquote:
        words = (_NEEDLESS_QUOTES.fullmatch(data[start:end]) for start, end in word_spans(data))
        data = with_fields(data, {field: word[1] for field, word in enumerate(words) if word})
    after_end = after_end.strip(b"\x1a\0")
    return data + (after_end and b";" + after_end) + semicolon + comment


def _restated(line: bytes, restatement: Restatement) -> list[bytes]:
    old, new, _ = restatement
    if not new:
        return [b";" + line]
    spans = word_spans(line, len(old.words))
    indent, tail = line[: spans[0][0]], line[spans[-1][1] :]
    if len(new) == 1 and new[0].section == old.section:
        words = new[0].words
        if len(words) < len(old.words):
            line = line[: spans[len(words)][0]] + b";" + line[spans[len(words)][0] :]
        fields = {at: as_written(word) for at, word in enumerate(words) if old.words[at : at + 1] != [word]}
        return [with_fields(line, fields)]
    lines, section = [], old.section
    for statement in new:
        if statement.section != section:
            section = statement.section
            lines.append(f"[{section}]".encode())
        lines.append(indent + b" ".join(map(as_written, statement.words)) + tail)
        tail = b""
    return lines if section == old.section else [*lines, f"[{old.section}]".encode()]


def _is_overlong(line: bytes) -> bool:
    return len(line.rstrip(b"\0")) + len(b"\r\n") > MAX_LINE_BYTES


def _wrapped(line: bytes) -> list[bytes]:
    """The data stays on the first line, and what does not fit there goes on in comments."""
    if not _is_overlong(line):
        return [line]
    data, semicolon, comment = line.partition(b";")
    if len(data) >= MAX_DATA_BYTES:
        data = b" ".join(data[start:end] for start, end in word_spans(data, len(data)))
    first, *rest = _PIECE.findall(data + semicolon + comment) or [b""]
    return [first, *(b";" + piece for piece in rest)]
