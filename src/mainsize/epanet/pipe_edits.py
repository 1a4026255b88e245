"""Changing pipes in an .inp file, and leaving every other byte as it was."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from mainsize.epanet.inp import InpFile, Statement, as_written, is_keyword, word_spans
from mainsize.epanet.network import Network
from mainsize.text.quantities import file_number

# The places of a pipe's words in its line.
_LENGTH, DIAMETER_FIELD, ROUGHNESS_FIELD, _MINOR_LOSS, _STATUS = 3, 4, 5, 6, 7


@dataclass(frozen=True)
class PipeEdit:
    """What one pipe is to become, in SI."""

    pipe: str
    length: float
    diameter: float
    roughness: float
    is_open: bool
    twin: str = ""
    """If set, `pipe` is left alone, and a pipe with this id is laid beside it, with its minor loss."""


def edit_pipes(file: InpFile, network: Network, edits: Iterable[PipeEdit]) -> bytes:
    """The file with these edits. `network` gives its units, and the present state of its pipes."""
    pipes = {file.text_of(statement.words[0]): statement for statement in file.section("PIPES")}
    statuses = file.section("STATUS")
    own_statuses = defaultdict(list)
    for statement in statuses:
        if len(statement.words) == 2:
            own_statuses[statement.words[0]].append(statement)
    has_ranges = any(len(statement.words) > 2 for statement in statuses)
    lines = list(file.lines)
    added: dict[int, list[bytes]] = defaultdict(list)

    for edit in edits:
        statement = pipes[edit.pipe]
        status = b"Open" if edit.is_open else b"Closed"
        numbers = _numbers(edit, network)
        name = statement.words[0]
        if edit.twin:
            name = edit.twin.encode(file.encoding.narrow_codec)
            minor_loss = file_number(network.minor_loss[network.link_index[edit.pipe]]).encode()
            fields = {0: name, **numbers, _MINOR_LOSS: minor_loss, _STATUS: status}
            added[statement.line].append(with_fields(_data_of(file.lines[statement.line]), fields))
        else:
            switched = edit.is_open != network.is_open[network.link_index[edit.pipe]]
            fields = _changed_fields(statement, numbers, status if switched else b"")
            lines[statement.line] = with_fields(lines[statement.line], fields)
            if not switched:
                continue
            for own in own_statuses[name]:
                lines[own.line] = with_fields(lines[own.line], {1: status})
            name = as_written(name)
        if has_ranges:
            # A range of ids may cover this pipe, and the last word on a status wins.
            added[statuses[-1].line].append(b" " + name + b" " + status)

    for number, new_lines in added.items():
        lines[number] = _followed_by(lines[number], new_lines, usual_end=line_end(file.lines[0]))
    return file.encoding.restore(b"".join(lines))


def short_pipes(file: InpFile) -> list[Statement]:
    """The pipes that leave their length, diameter or roughness to EPANET 2.3's defaults, which 2.2 lacks."""
    return [pipe for pipe in file.section("PIPES") if len(pipe.words) <= ROUGHNESS_FIELD]


def _numbers(edit: PipeEdit, network: Network) -> dict[int, bytes]:
    units = network.units
    return {
        _LENGTH: file_number(edit.length / units.length.factor).encode(),
        DIAMETER_FIELD: file_number(edit.diameter / units.diameter.factor).encode(),
        ROUGHNESS_FIELD: file_number(edit.roughness / units.roughness.factor).encode(),
    }


def _changed_fields(statement: Statement, numbers: dict[int, bytes], status: bytes) -> dict[int, bytes]:
    """The fields that must be written. Those that a short line leaves to EPANET's defaults are spelt out."""
    words = statement.words
    fields = {
        field: number
        for field, number in numbers.items()
        if field >= len(words) or file_number(float(words[field])).encode() != number
    }
    if status and len(words) == _STATUS and is_keyword(words[-1], b"OPEN", b"CLOSED"):
        fields[_MINOR_LOSS] = status
    elif status:
        fields[_STATUS] = status
        if len(words) <= _MINOR_LOSS:
            fields[_MINOR_LOSS] = b"0"
    return fields


def with_fields(line: bytes, fields: dict[int, bytes]) -> bytes:
    """Replace words by position, and append those that the line lacks."""
    if not fields:
        return line
    spans = word_spans(line)
    end = spans[-1][1]
    appended = b"".join(b" " + fields[field] for field in sorted(fields) if field >= len(spans))
    line = line[:end] + appended + line[end:]
    for field in sorted((field for field in fields if field < len(spans)), reverse=True):
        start, end = spans[field]
        line = line[:start] + fields[field] + line[end:]
    return line


def _data_of(line: bytes) -> bytes:
    return line[: word_spans(line)[-1][1]]


def line_end(line: bytes) -> bytes:
    """The bytes that end a line, if any."""
    return line[len(line.rstrip(b"\r\n")) :]


def _followed_by(line: bytes, new_lines: list[bytes], usual_end: bytes) -> bytes:
    end = line_end(line)
    return (end or usual_end).join([line.removesuffix(end), *new_lines]) + end
