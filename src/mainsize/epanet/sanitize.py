"""The text that EPANET is given in place of the user's file.

EPANET's parser opens files that the text names, and trusts the text in ways that let a bad line crash the
process. So it never sees the user's bytes. It sees the statements that bear on the hydraulics, each checked
here and written again as bare words: no comments, quotes or over-long lines, which is
where its reading could differ from ours. `[REPORT]`, where FILE lives, is among the sections left out.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import NoReturn

from mainsize import caps
from mainsize.epanet.inp import HYDRAULIC_SECTIONS, MAX_ID_BYTES, InpFile, Statement, is_keyword, is_number
from mainsize.epanet.power_pumps import power_correction, pump_words
from mainsize.errors import InputError
from mainsize.text.messages import quoted

# EPANET copies a bad word into a message buffer of 255 bytes.
_MAX_WORD_BYTES = 100

_FILE_OPTIONS = (b"HYDR", b"MAP", b"VERI")
_LEFT_OUT_OPTIONS = (*_FILE_OPTIONS, b"QUAL")

# For each section: the fewest words of a line, what they are, and which words must be numbers.
_SHAPES = {
    "JUNCTIONS": (1, "an id", slice(1, 3)),
    "RESERVOIRS": (2, "an id and a head", slice(1, 2)),
    "TANKS": (2, "an id and an elevation", slice(1, 2)),
    "PIPES": (3, "an id and two nodes", slice(3, 6)),
    "PUMPS": (3, "an id and two nodes", slice(0)),
    "VALVES": (5, "an id, two nodes, a diameter and a type", slice(3, 4)),
    "DEMANDS": (2, "a junction and a demand", slice(1, 2)),
    "EMITTERS": (2, "a junction and a coefficient", slice(1, 2)),
    "LEAKAGE": (3, "a pipe and two coefficients", slice(1, 3)),
    "PATTERNS": (2, "an id and a multiplier", slice(1, None)),
    "CURVES": (3, "an id and two numbers", slice(1, 3)),
    "STATUS": (2, "a link and a status", slice(0)),
    "CONTROLS": (6, "LINK, an id, a status and a condition", slice(0)),
    "RULES": (1, "a keyword", slice(0)),
    "TIMES": (2, "a keyword and a time", slice(0)),
    "OPTIONS": (1, "a keyword", slice(0)),
}


def safe_text(file: InpFile) -> bytes:
    """Check a file's statements, and write them as the text that EPANET opens."""
    _check_counts(file)
    _check_rules(file)
    correction = power_correction(file)
    lines, section = [], ""
    plain = {name for name in ("JUNCTIONS", "PIPES") if _is_plainly_right(file.section(name), name)}
    for statement in file.statements:
        if statement.section not in HYDRAULIC_SECTIONS:
            continue
        if statement.section != section:
            section = statement.section
            lines.append(f"[{section}]".encode())
        if section == "OPTIONS" and is_keyword(statement.words[0], *_LEFT_OUT_OPTIONS):
            continue
        if section not in plain:
            _check_words(file, statement)
        lines.append(b" ".join(pump_words(statement, correction) if section == "PUMPS" else statement.words))
    _check_volume_curves(file)
    return b"\n".join([*lines, b"[ENERGY]", *_energy_lines(file)]) + b"\n"


def _energy_lines(file: InpFile) -> Iterator[bytes]:
    """The [ENERGY] lines that EPANET accepts. A bad one changes no pressure, so the rehearsal reports it."""
    pumps, patterns, curves = (_lines_by_id(file, name) for name in ("PUMPS", "PATTERNS", "CURVES"))
    for _, _, words in (statement for statement in file.energy if len(statement.words) > 2):
        key, value = words[-2:]
        is_amount = is_number(value) and float(value) >= 0 and len(value) < _MAX_WORD_BYTES
        is_global = is_keyword(words[0], b"GLOB")
        whose = b"GLOBAL" if is_global else b"PUMP " + words[1]
        if is_keyword(words[0], b"DEMAN"):
            if is_amount:
                yield b"DEMAND CHARGE " + value
        elif is_global or (is_keyword(words[0], b"PUMP") and len(words) > 3 and words[1] in pumps):
            for keyword, is_valid in (
                (b"PRICE", is_amount),
                (b"PATT", value in patterns),
                (b"EFFI", is_amount and float(value) > 0 if is_global else value in curves),
            ):
                if is_valid and is_keyword(key, keyword):
                    yield b" ".join([whose, keyword, value])


def _refuse(file: InpFile, statement: Statement, cause: str) -> NoReturn:
    raise InputError(f"{file.place(statement)}: {cause}")


def _check_counts(file: InpFile) -> None:
    if not file.section("JUNCTIONS"):
        raise InputError(f"{file.name}: there are no junctions; is this an EPANET .inp file?")
    if not file.section("RESERVOIRS") and not file.section("TANKS"):
        raise InputError(f"{file.name}: there is no reservoir or tank to supply the network")
    for name in ("PATTERNS", "CURVES"):
        caps.require_at_most(len(_lines_by_id(file, name)), caps.PATTERNS, name.lower(), file.name)
    demands = max(_lines_by_id(file, "DEMANDS").values(), default=0)
    caps.require_at_most(demands, caps.DEMANDS_OF_A_JUNCTION, "demands at one junction", file.name)
    ranges = sum(len(statement.words) > 2 for statement in file.section("STATUS"))
    caps.require_at_most(ranges, caps.STATUS_RANGES, "ranges in [STATUS]", file.name)


def _lines_by_id(file: InpFile, section: str) -> Counter[bytes]:
    return Counter(statement.words[0] for statement in file.section(section))


def _is_plainly_right(statements: list[Statement], section: str) -> bool:
    """Whether `_check_words` would pass every line of a long section. This is quicker, and stricter."""
    (fewest, _, numbers), lines = _SHAPES[section], [statement.words for statement in statements]
    others = {word for words in lines for word in _possible_numbers(section, words)}
    return (
        min(map(len, lines), default=fewest) >= fewest
        and max(map(len, chain.from_iterable(lines)), default=0) <= MAX_ID_BYTES
        and all(map(is_number, {word for words in lines for word in words[numbers]}))
        and not any(map(_is_misread, others))
    )


def _check_words(file: InpFile, statement: Statement) -> None:
    _, section, words = statement
    fewest, needed, numbers = _SHAPES[section]
    if len(words) < fewest:
        found = quoted(file.text_of(b" ".join(words)))
        _refuse(file, statement, f"a line of [{section}] needs at least {needed}, but this one is {found}")
    longest = max(words, key=len)
    if len(longest) > _MAX_WORD_BYTES:
        _refuse(file, statement, f"{quoted(file.text_of(longest))} is too long for EPANET")
    if len(words[0]) > MAX_ID_BYTES:
        _refuse(file, statement, f"id {quoted(file.text_of(words[0]))} is longer than {MAX_ID_BYTES} bytes")
    for word in words[numbers]:
        if not is_number(word):
            _refuse_number(file, statement, word)
    for word in _possible_numbers(section, words):
        if _is_misread(word):
            _refuse_number(file, statement, word)
    for word in _possible_times(section, words):
        parts = word.split(b":")
        if len(parts) > 3 or any(_is_misread(part, largest=1e9) or part.startswith(b"-") for part in parts):
            _refuse(file, statement, f"{quoted(file.text_of(word))} is not a time")


def _refuse_number(file: InpFile, statement: Statement, word: bytes) -> NoReturn:
    hint = "; EPANET needs a decimal point" if is_number(word.replace(b",", b".")) else ""
    _refuse(file, statement, f"{quoted(file.text_of(word))} in [{statement.section}] is not a number{hint}")


def _possible_numbers(section: str, words: list[bytes]) -> list[bytes]:
    """The words that are either a number or a keyword."""
    match section:
        case "PIPES":
            return words[6:7]
        case "RESERVOIRS" | "TANKS" if len(words) > 3:
            return words[2:7]
        case "PUMPS":
            pairs = zip(words[3::2], words[4::2], strict=False)
            return [value for key, value in pairs if is_keyword(key, b"POWER", b"SPEE")]
        case "VALVES":
            return words[6 if is_keyword(words[4], b"GPV") else 5 : 7]
        case "CONTROLS":
            return [words[2], *words[7:8]]
        case "STATUS":
            return words[-1:]
        case "RULES" if not is_keyword(words[0], b"RULE"):
            return words[-1:]
        case "OPTIONS" if not is_keyword(words[0], b"PATT"):
            return words[1:3]
    return []


def _possible_times(section: str, words: list[bytes]) -> list[bytes]:
    if section == "TIMES":
        return words[-2:]
    if section == "CONTROLS" and is_keyword(words[4], b"TIME", b"CLOCKTIME"):
        return words[5:6]
    return words[4:5] if section == "RULES" else []


def _is_misread(word: bytes, largest: float = caps.MAGNITUDE) -> bool:
    """Whether EPANET would take for a number what is none: it accepts "nan", and stops at an accent."""
    try:
        return not abs(float(word)) <= largest
    except ValueError:
        return not word.isascii() or is_keyword(word.lstrip(b"+-"), b"0X", b"NAN")


def _check_rules(file: InpFile) -> None:
    for index, statement in enumerate(file.section("RULES")):
        keyword = statement.words[0]
        if (index == 0 and not is_keyword(keyword, b"RULE")) or (
            is_keyword(keyword, b"RULE") and len(statement.words) != 2
        ):
            _refuse(file, statement, "a rule must begin with RULE and a label of one word")
        if is_keyword(keyword, b"PRIO") and len(statement.words) < 2:
            _refuse(file, statement, "PRIORITY needs a number")


def _check_volume_curves(file: InpFile) -> None:
    points = _lines_by_id(file, "CURVES")
    for statement in (*file.section("TANKS"), *file.section("RESERVOIRS")):
        if len(statement.words) > 7 and points[statement.words[7]] == 1:
            _refuse(file, statement, "a tank's volume curve needs at least two points")
