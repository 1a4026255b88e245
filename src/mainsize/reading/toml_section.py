"""Typed reading of one table of a problem file."""

import datetime
import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from mainsize import caps
from mainsize.errors import InputError
from mainsize.text.encoding import detect_encoding
from mainsize.text.messages import nearest_or_all, quoted
from mainsize.text.numbers import split_numeral
from mainsize.text.quantities import Kind, require_finite, require_unit
from mainsize.text.units import DAY, Quantity

_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}
_SECONDS |= {"d": DAY, "day": DAY}
_ENDLESS_KEY = re.compile(r"\.(?:[^.,=#]*+\.){20}")
_CLOCK = re.compile(r"(\d{1,4})(?::([0-5]\d))?(?::([0-5]\d))? ?([ap]m)?", re.ASCII)


def parse_quantity(value: object, kind: Kind, place: str) -> Quantity:
    """A number, or a text such as "40 psi"."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Quantity(require_finite(value, place, signed=True))
    numeral = split_numeral(value[: caps.TEXT_CHARACTERS]) if isinstance(value, str) else None
    number = numeral.value(".") if numeral and not numeral.before else None
    if numeral is None or number is None:
        raise InputError(f"{place}: {quoted(str(value))} is not a number, or a number with a unit")
    if numeral.is_ambiguous and "," in numeral.digits:
        plain, decimal = numeral.digits.replace(",", ""), numeral.digits.replace(",", ".")
        raise InputError(f"{place}: {quoted(str(value))} is ambiguous; write {plain} or {decimal}")
    return Quantity(number, require_unit(numeral.after, kind, place).label if numeral.after else "")


def parse_toml(data: bytes, name: str) -> dict[str, Any]:
    """The file's values, however an editor saved it."""
    stated = re.search(rb"""^[ \t]*encoding[ \t]*=[ \t]*["']([\w -]+)""", data, re.MULTILINE)
    encoding = detect_encoding(data, stated[1].decode() if stated else "")
    text = encoding.decode(data, name).rstrip("\x00\x1a").replace("\N{NO-BREAK SPACE}", " ")
    lines = re.split(r"\r\n|\r|\n", text)
    for number, line in enumerate(lines, start=1):
        encoding.require_plausible(line.partition("#")[0].strip(), f"{name}, line {number}")
        # tomllib takes quadratic time over a key with very many parts.
        if _ENDLESS_KEY.search(re.sub(r"\"[^\"]*\"|'[^']*'", "x", line).partition("#")[0]):
            raise InputError(f"{name}, line {number}: the key has too many parts")
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.DOTALL)
        if not found:
            raise InputError(f"{name}: not valid TOML: {error}") from error
        line = lines[int(found[2]) - 1].strip()
        raise InputError(
            f"{name}, line {found[2]}: not valid TOML ({found[1]}): {quoted(line)}{_syntax_hint(line)}"
        ) from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{name}: a value is too long or too deeply nested") from error


def _syntax_hint(line: str) -> str:
    for pattern, hint in (
        ("[\u2018\u2019\u201c\u201d\u201e]", 'use straight quotes (")'),
        (r"\\", "write a path with / or in single quotes"),
        (r"=\s*\d+,\d", "use a decimal point"),
        (r"=\s*(\d[\d.]*\s*[^\d\s.#]|[A-Za-z])", "put text, a time, or a number with a unit in quotes"),
    ):
        if re.search(pattern, line):
            return f"; {hint}"
    return ""


@dataclass(frozen=True)
class Section:
    """A table of the problem file, whose keys have been checked."""

    values: dict[str, Any]
    place: str

    @classmethod
    def of(
        cls, values: object, place: str, keys: Sequence[str], elsewhere: dict[str, str] | None = None
    ) -> Self:
        """Check that a value is a table with no key but these. `elsewhere` says where other keys belong."""
        if not isinstance(values, dict):
            raise InputError(f"{place}: must be a table of keys and values")
        for key in values:
            if key not in keys:
                home = (elsewhere or {}).get(key)
                hint = f"; it belongs {home}" if home else nearest_or_all(key, keys)
                raise InputError(f"{place}: unknown key {quoted(key)}{hint}")
        return cls(values, place)

    def at(self, key: str) -> str:
        """A key's place."""
        return f"{self.place}, {key}"

    def text(self, key: str) -> str:
        """A string; "" if absent."""
        value = self.values.get(key, "")
        if not isinstance(value, str):
            raise InputError(f"{self.at(key)}: must be text in quotes")
        return value.strip()

    def texts(self, key: str) -> tuple[str, ...]:
        """A list of strings, or a single one. Whole numbers count, as ids often are."""
        value = self.values.get(key, [])
        items = value if isinstance(value, list) else [value]
        if not all(type(item) in (str, int) for item in items):
            raise InputError(f'{self.at(key)}: must be a list of names in quotes, such as ["1", "2"]')
        return tuple(str(item).strip() for item in items)

    def flag(self, key: str) -> bool:
        """A boolean; false if absent."""
        value = self.values.get(key, False)
        if not isinstance(value, bool):
            raise InputError(f"{self.at(key)}: must be true or false, without quotes")
        return value

    def number(self, key: str, default: float) -> float:
        """A plain number."""
        value = self.values.get(key, default)
        if isinstance(value, str) and re.fullmatch(r"\d{1,15}(\.\d+)?", value.strip(), re.ASCII):
            return float(value)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"{self.at(key)}: {quoted(str(value))} is not a number")
        return require_finite(value, self.at(key))

    def quantity(self, key: str, kind: Kind) -> Quantity | None:
        """A number, with or without a unit; None if absent."""
        return parse_quantity(self.values[key], kind, self.at(key)) if key in self.values else None

    def seconds(self, key: str) -> int:
        """A time: a number of hours, "18:30", "6 pm" or "90 min"; 0 if absent."""
        value = self.values.get(key, 0)
        if isinstance(value, datetime.time):
            return value.hour * 3600 + value.minute * 60 + value.second
        if not isinstance(value, str):
            return round(self.number(key, 0) * 3600)
        text = value.strip().lower()
        if (clock := _CLOCK.fullmatch(text)) and not (clock[4] and int(clock[1]) > 12):
            hours = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
            return hours * 3600 + int(clock[2] or 0) * 60 + int(clock[3] or 0)
        span = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([a-z]+?)s?", text, re.ASCII)
        if span and span[2] in _SECONDS:
            return round(float(span[1]) * _SECONDS[span[2]])
        raise InputError(f'{self.at(key)}: {quoted(value)} is not a time, such as "18:30" or "90 min"')

    def tables(self, key: str) -> list[object]:
        """An array of tables, or a single one."""
        value = self.values.get(key, [])
        return value if isinstance(value, list) else [value]
