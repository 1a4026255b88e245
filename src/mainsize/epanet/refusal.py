"""EPANET's reasons for refusing a file, with the lines that they concern."""

import re
from collections.abc import Iterator

from mainsize.epanet.inp import LINK_SECTIONS, NODE_SECTIONS, InpFile, Statement
from mainsize.epanet.toolkit import ToolkitError
from mainsize.text.messages import nearest, quoted

_MOST_SHOWN = 5
_ERROR = re.compile(rb"(?:Input )?Error (\d+): *(.*?):?")
_SUMMARIES = (110, 200, 233)  # the codes of errors that only sum up others
_UNDEFINED_IN = {203: NODE_SECTIONS, 204: LINK_SECTIONS, 205: ("PATTERNS",), 206: ("CURVES",)}
# Errors found after parsing end with the id of an element, instead of repeating its line.
_SUBJECT_IN = {
    225: NODE_SECTIONS,
    226: LINK_SECTIONS,
    227: LINK_SECTIONS,
    230: ("CURVES",),
    234: NODE_SECTIONS,
}


def explain_refusal(file: InpFile, error: ToolkitError) -> str:
    """A message for a file that EPANET would not open."""
    complaints = list(_complaints(error.report))
    if not complaints:
        return f"{file.name}: EPANET cannot open it: {error}"
    lines, after = [], -1
    for code, cause, echo in complaints[:_MOST_SHOWN]:
        statement = _locate(file, code, cause, echo, after)
        text = f"{' '.join(file.text_of(cause).split())} (EPANET error {code})"
        if statement is None:
            lines.append(f"{file.name}: {text}")
            continue
        after = statement.line
        shown = quoted(file.text_of(b" ".join(statement.words)))
        lines.append(f"{file.place(statement)}: {text}: {shown}{_hint(file, code, cause, statement)}")
    if len(complaints) > _MOST_SHOWN:
        lines.append(f"and {len(complaints) - _MOST_SHOWN:,} more errors")
    return "\n".join(lines)


def _complaints(report: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """Each error's code, its text, and the line of the report below it."""
    lines = [line.strip() for line in report.splitlines()]
    for line, below in zip(lines, [*lines[1:], b""], strict=False):
        found = _ERROR.fullmatch(line)
        if found and int(found[1]) not in _SUMMARIES:
            yield int(found[1]), found[2], below


def _locate(file: InpFile, code: int, cause: bytes, echo: bytes, after: int) -> Statement | None:
    if code in _SUBJECT_IN:
        subject = cause.split()[-1]
        matches = [s for name in _SUBJECT_IN[code] for s in file.section(name) if s.words[0] == subject]
        return matches[0] if matches else None
    named = re.search(rb"\[(\w+)\] section", cause)
    statements = file.section(named[1].decode() if named else "RULES")
    rule = re.search(rb"Rule (\S+)$", cause)
    if rule:
        after = next((s.line for s in statements if s.words[1:] == [rule[1]]), after)
    words = echo.split()
    matches = [s for s in statements if s.words == words]
    if code == 215 and len(matches) > 1:
        # Of two identical lines, the second is the duplicate.
        matches = matches[1:]
    return next((s for s in matches if s.line > after), None)


def _hint(file: InpFile, code: int, cause: bytes, statement: Statement) -> str:
    if statement.section == "PUMPS" and code == 201:
        return "; give a pump as HEAD and a curve's id, or as POWER and a number"
    named = re.search(rb"(\S+) in \[", cause)
    if code not in _UNDEFINED_IN or not named:
        return ""
    known = [s.words[0] for name in _UNDEFINED_IN[code] for s in file.section(name)]
    if named[1] in known:
        return "; it must be defined before it is used, so move this section down"
    return nearest(file.text_of(named[1]), map(file.text_of, known))
