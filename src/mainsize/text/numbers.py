"""Numbers as people type them: either decimal mark, grouped thousands, currency signs and units."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

_PARTS = re.compile(
    r"(?P<before>[^\d.,+-]*)(?P<sign>[+-]?)(?P<inside>[^\d.,+-]*)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?)(?:[.,]-{0,2}(?!\d))?(?P<exponent>[eE][+-]?\d{1,3})?(?P<after>.*)",
    re.ASCII,
)
_FRACTION = re.compile(
    r"(?P<before>[^\d.,+-]*)(?:(?P<whole>\d{1,2})[ .-]+)?"
    r"(?P<above>\d{1,2})/(?P<below>2|4|8|16|32|64)(?P<after>\D*)",
    re.ASCII,
)
_LONGEST_FRACTION = 50
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SAME = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"})
_CURRENCY_WORD = re.compile(r"[A-Z]{0,3}|(?i:euros?|eur|usd|gbp|kr|rs|fr|z\u0142|k\u010d|lei)\.?")
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class Numeral:
    """A number as written, with the text around it."""

    before: str
    sign: str
    digits: str
    exponent: str
    after: str

    @property
    def is_ambiguous(self) -> bool:
        """Whether it is like 1,250, where the mark may be either kind."""
        return not self.exponent and _EITHER_WAY.fullmatch(self.digits) is not None

    @property
    def decimal_mark(self) -> str:
        """The decimal mark that it proves to be in use, or ""."""
        marks = re.sub(r"[^.,]", "", self.digits)
        if not marks or self.is_ambiguous:
            return ""
        return marks[-1] if marks.count(marks[-1]) == 1 else _OTHER_MARK[marks[-1]]

    def value(self, decimal_mark: str) -> float | None:
        """Its value, or None if it is malformed. `decimal_mark` settles an ambiguous one."""
        mark = self.decimal_mark or decimal_mark or "."
        whole, _, fraction = self.digits.partition(mark)
        separators = set(re.sub(r"\d", "", whole))
        # Indian grouping has pairs before the last three digits.
        is_grouped = re.fullmatch(r"[1-9]\d{0,2}((\D\d{3})+|(\D\d\d)+\D\d{3})", whole)
        if (separators and not (is_grouped and len(separators) == 1)) or not (fraction or "0").isdigit():
            return None
        return float(f"{self.sign}{re.sub(r'[^0-9]', '', whole) or 0}.{fraction or 0}{self.exponent}")


def split_numeral(text: str) -> Numeral | None:
    """Find the one number in a text."""
    if any(unicodedata.category(character) == "No" for character in re.split(r"[a-zA-Z]", text)[0]):
        # Normalising would turn 1½ into 11/2.
        return None
    found = _PARTS.fullmatch(unicodedata.normalize("NFKC", text).translate(_SAME).strip())
    if not found:
        return None
    before = (found["before"] + found["inside"]).strip()
    return Numeral(before, found["sign"], found["digits"], found["exponent"] or "", found["after"].strip())


def split_fraction(text: str) -> tuple[float, str, str] | None:
    """The value of a size such as 3/4, 1-1/2 or 1½, with the text before and after it."""
    spaced = re.sub("(?=[¼½¾⅛⅜⅝⅞])", " ", text[:_LONGEST_FRACTION])
    found = _FRACTION.fullmatch(unicodedata.normalize("NFKC", spaced).replace("\N{FRACTION SLASH}", "/"))
    if not found or not 0 < int(found["above"]) < int(found["below"]):
        return None
    value = int(found["whole"] or 0) + int(found["above"]) / int(found["below"])
    return value, found["before"].strip(), found["after"].strip()


def is_currency(text: str) -> bool:
    """Whether a text beside a price is a currency or nothing, and not a scale such as the M of 1.2M."""
    letters = "".join(c for c in text if unicodedata.category(c) != "Sc").strip()
    return _CURRENCY_WORD.fullmatch(letters) is not None and letters not in ("K", "M")


def proven_mark(numerals: Iterable[Numeral]) -> str:
    """The decimal mark that all of these agree on, or ""."""
    marks = {numeral.decimal_mark for numeral in numerals} - {""}
    return marks.pop() if len(marks) == 1 else ""


def likely_mark(numerals: list[Numeral], delimiter: str) -> str:
    """The decimal mark of a column in which no number proves it, or "" if that would be a guess."""
    marks = {numeral.digits[-4] for numeral in numerals if numeral.is_ambiguous}
    if len(marks) != 1:
        return ""
    mark = marks.pop()
    if mark == "." and delimiter == ",":
        return mark
    plain = [numeral.digits for numeral in numerals if not numeral.is_ambiguous]
    if all(map(str.isdigit, plain)) and max(map(len, plain), default=0) == 3:
        # Among whole numbers such as 800 and 900, the mark of 1,000 groups thousands.
        return _OTHER_MARK[mark]
    # Spreadsheets put semicolons between cells where the comma is the decimal mark.
    return mark if mark == "," and delimiter == ";" else ""
