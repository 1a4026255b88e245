"""Statements that EPANET 2.2 or 2.3 refuses or misreads, put in the form that both read alike.

Mainsize works on the restated file, and design.inp has the restated lines.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, count, pairwise
from typing import NamedTuple

from mainsize.epanet.statements import (
    LINK_SECTIONS,
    NODE_SECTIONS,
    Statement,
    is_keyword,
    is_number,
    is_too_long,
    option,
)

IDLE_LEAKAGE = "EPANET 2.2 refuses [LEAKAGE]; no pipe leaks, so it is a comment in design.inp"

_MULTIPLIERS_A_LINE = 8
_PIPE_FIELDS, _ROUGHNESS_FIELD = 8, 5
_SMOOTH = b"0.000001"
"""A Darcy-Weisbach roughness, in mm or millifeet, that is too small to show in any head."""

# What Windows writes for AM and PM in Turkish, Chinese, Japanese, Korean, Greek, Arabic and Spanish,
# without points, and the code pages that it writes them in.
_HALF_DAYS = (
    ("ÖÖ", "ÖS", ("cp1254",)),
    ("上午", "下午", ("gbk", "big5")),
    ("午前", "午後", ("cp932",)),
    ("오전", "오후", ("cp949",)),
    ("πμ", "μμ", ("cp1253",)),
    ("ص", "م", ("cp1256",)),
    ("am", "pm", ()),
)
_CLOCK_MARKERS = {
    marker.encode(codec): english
    for morning, afternoon, code_pages in _HALF_DAYS
    for marker, english in ((morning, b"AM"), (afternoon, b"PM"))
    for codec in ("utf-8", *code_pages)
}


class Restatement(NamedTuple):
    """The statements that replace one line of a file, and why."""

    old: Statement
    new: list[Statement]
    """All with the old one's line number. With none, the line becomes a comment."""
    note: str
    """The cause and the remedy. With none, both versions read the line rightly, and design.inp keeps it."""


_Sections = defaultdict[str, list[Statement]]


def restate(statements: list[Statement], energy: list[Statement]) -> list[Restatement]:
    """Find every line that must be restated."""
    sections: _Sections = defaultdict(list, ENERGY=energy)
    for statement in statements:
        sections[statement.section].append(statement)
    kinds = (
        _long_patterns,
        _multiply_lines,
        _numbers_on_pump_lines,
        _local_clocks,
        _odd_pipe_lines,
        _omitted_zeros,
        _disordered_spare_curves,
        _disabled_controls,
        _idle_features_of_2_3,
        _stray_map_lines,
    )
    return [restatement for kind in kinds for restatement in kind(sections)]


def _as(old: Statement, words: list[bytes], note: str) -> Restatement:
    return Restatement(old, [old._replace(words=words)], note)


def _ids(sections: _Sections, *names: str) -> set[bytes]:
    return {words[0] for name in names for _, _, words in sections[name]}


def _long_patterns(sections: _Sections) -> Iterator[Restatement]:
    note = (
        "EPANET reads only 39 multipliers and 1,023 bytes from a line of a pattern; "
        "all were read, and design.inp wraps the line"
    )
    for old in sections["PATTERNS"]:
        if is_too_long(old.words):
            starts = range(1, len(old.words), _MULTIPLIERS_A_LINE)
            lines = ([old.words[0], *old.words[start : start + _MULTIPLIERS_A_LINE]] for start in starts)
            yield Restatement(old, [old._replace(words=words) for words in lines], note)


def _multiply_lines(sections: _Sections) -> Iterator[Restatement]:
    note = (
        "EPANET 2.3 refuses MULTIPLY in [DEMANDS]; it was read as 2.2 reads it, "
        "and design.inp has it as the DEMAND MULTIPLIER option"
    )
    lines = [old for old in sections["DEMANDS"] if is_keyword(old.words[0], b"MULT") and len(old.words) > 1]
    nodes = _ids(sections, *NODE_SECTIONS) if lines else set()
    for old in lines:
        if old.words[0] not in nodes:
            new = Statement(old.line, "OPTIONS", [b"DEMAND", b"MULTIPLIER", old.words[1]])
            yield Restatement(old, [new], note)


def _numbers_on_pump_lines(sections: _Sections) -> Iterator[Restatement]:
    """EPANET 1 gave a power; a head and its flow; or a shut-off head, then two heads each with its flow."""
    taken = _ids(sections, "CURVES")
    free_names = (name for number in count(1) if (name := b"pump-curve-%d" % number) not in taken)
    for old in sections["PUMPS"]:
        ends, numbers = old.words[:3], old.words[3:]
        if not all(map(is_number, numbers)):
            continue
        match numbers:
            case [power]:
                note = (
                    "the number after the pump's nodes was read as its POWER, as EPANET 2.2 does; "
                    "2.3 needs that keyword, and design.inp has it"
                )
                yield _as(old, [*ends, b"POWER", power], note)
                continue
            case [head, flow]:
                points = [(flow, head)]
            case [shut_off, head, flow, last_head, last_flow, *_]:
                points = [(b"0", shut_off), (flow, head), (last_flow, last_head)]
            case _:
                continue
        name = next(free_names)
        curve = [Statement(old.line, "CURVES", [name, *point]) for point in points]
        note = (
            "the numbers after the pump's nodes were read as its curve, as EPANET 2.2 does; "
            "2.3 refuses them, so design.inp has them under [CURVES]"
        )
        yield Restatement(old, [old._replace(words=[*ends, b"HEAD", name]), *curve], note)


def _local_clocks(sections: _Sections) -> Iterator[Restatement]:
    """EPANET takes a word that begins outside ASCII for the number 0, and so for midnight."""
    for old in sections["TIMES"]:
        words = old.words
        if len(words) < 4 or not is_keyword(words[0], b"STAR") or not words[2][:1].isdigit():
            continue
        marker = b"".join(words[3:])
        english = _CLOCK_MARKERS.get((marker.lower() if marker.isascii() else marker).replace(b".", b""))
        if marker.isascii() and (english is None or is_keyword(words[3], b"AM", b"PM")):
            continue
        if english is None:
            note = (
                "the word after the start time is not AM or PM, so the clock starts at midnight, "
                "as EPANET has it; design.inp says 12 AM"
            )
            yield _as(old, [*words[:2], b"12", b"AM"], note)
            continue
        hour, *rest = (part.lstrip(b"0") for part in words[2].split(b":"))
        is_read_rightly = not marker.isascii() and english == b"AM" and hour in (b"", b"12") and not any(rest)
        note = f"EPANET does not know the word after the start time; design.inp has it as {english.decode()}"
        yield _as(old, [*words[:3], english], "" if is_read_rightly else note)


def _odd_pipe_lines(sections: _Sections) -> Iterator[Restatement]:
    is_darcy_weisbach = is_keyword(option(sections["OPTIONS"], b"HEADL"), b"D-W")
    for old in sections["PIPES"]:
        words, notes = old.words, []
        if len(words) > _PIPE_FIELDS:
            words = words[:_PIPE_FIELDS]
            notes.append(
                "words after a pipe's status make EPANET 2.2 ignore that status and the minor loss; "
                "both were read, and design.inp has the rest as a comment"
            )
        if is_darcy_weisbach and len(words) > _ROUGHNESS_FIELD and _is_zero(words[_ROUGHNESS_FIELD]):
            words = [*words[:_ROUGHNESS_FIELD], _SMOOTH, *words[_ROUGHNESS_FIELD + 1 :]]
            notes.append(f"EPANET 2.3 refuses a roughness of 0, so it is {_SMOOTH.decode()} in design.inp")
        if notes:
            yield _as(old, words, "; ".join(notes))


def _is_zero(word: bytes) -> bool:
    return is_number(word) and float(word) == 0


def _omitted_zeros(sections: _Sections) -> Iterator[Restatement]:
    for section, position, field in (
        ("JUNCTIONS", 1, "junction's elevation"),
        ("VALVES", 5, "valve's setting"),
    ):
        note = f"the {field} is missing, which EPANET 2.2 refuses; it is 0, as in 2.3, and design.inp says so"
        for old in sections[section]:
            if len(old.words) == position and not is_keyword(old.words[-1], b"GPV"):
                yield _as(old, [*old.words, b"0"], note)


def _disordered_spare_curves(sections: _Sections) -> Iterator[Restatement]:
    note = (
        "EPANET 2.3 refuses a curve whose x values do not rise; nothing uses it, so it is a "
        "comment in design.inp"
    )
    curves = defaultdict(list)
    for old in sections["CURVES"]:
        curves[old.words[0]].append(old)
    users = chain.from_iterable(
        sections[name] for name in ("PUMPS", "VALVES", "TANKS", "RESERVOIRS", "ENERGY")
    )
    used = {word for _, _, words in users for word in words[3:]}
    for name, points in curves.items():
        along = [float(words[1]) for _, _, words in points if len(words) > 2 and is_number(words[1])]
        if name not in used and any(first >= second for first, second in pairwise(along)):
            yield from (Restatement(old, [], note) for old in points)


def _disabled_controls(sections: _Sections) -> Iterator[Restatement]:
    note = "EPANET 2.2 refuses or obeys a DISABLED control or rule, so it is a comment in design.inp"
    controls = [[old] for old in sections["CONTROLS"] if is_keyword(old.words[-1], b"DISABLED")]
    rules: list[list[Statement]] = [[]]
    for old in sections["RULES"]:
        if is_keyword(old.words[0], b"RULE"):
            rules.append([])
        rules[-1].append(old)
    controls += [rule for rule in rules if any(is_keyword(words[0], b"DISABLED") for _, _, words in rule)]
    return (Restatement(old, [], note) for control in controls for old in control)


def _idle_features_of_2_3(sections: _Sections) -> Iterator[Restatement]:
    """EPANET 2.3 writes these into every file that it saves."""
    backflow = [old for old in sections["OPTIONS"] if is_keyword(old.words[0], b"BACK")]
    if backflow and (is_keyword(backflow[-1].words[-1], b"YES") or not sections["EMITTERS"]):
        note = (
            "EPANET 2.2 refuses BACKFLOW ALLOWED; it changes nothing here, so it is a comment in design.inp"
        )
        yield from (Restatement(old, [], note) for old in backflow)
    if all(len(words) > 2 and all(map(_is_zero, words[1:3])) for _, _, words in sections["LEAKAGE"]):
        yield from (Restatement(old, [], IDLE_LEAKAGE) for old in sections["LEAKAGE"])


def _stray_map_lines(sections: _Sections) -> Iterator[Restatement]:
    nodes, links = _ids(sections, *NODE_SECTIONS), _ids(sections, *LINK_SECTIONS)
    note = (
        "EPANET 2.2 refuses a point with no element or without two numbers, so it is a comment in design.inp"
    )
    for section, known in (("COORDINATES", nodes), ("VERTICES", links)):
        for old in sections[section]:
            words = old.words
            if len(words) < 3 or words[0] not in known or not (is_number(words[1]) and is_number(words[2])):
                yield Restatement(old, [], note)
    note = "EPANET 2.3 refuses a tag that is incomplete or has no element, so it is a comment in design.inp"
    for old in sections["TAGS"]:
        words = old.words
        known = nodes if is_keyword(words[0], b"NODE") else links if is_keyword(words[0], b"LINK") else set()
        if len(words) < 3 or words[1] not in known:
            yield Restatement(old, [], note)
