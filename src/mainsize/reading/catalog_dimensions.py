"""The dimensions of a pipe as a text gives them: "50 mm dia", "PE100 ø 63", "50 x 4,6" or "63 mm x 6 m"."""

import re
from collections import defaultdict
from dataclasses import dataclass

from mainsize.problem.trade_sizes import METRIC_SIZES
from mainsize.text.messages import one_line
from mainsize.text.numbers import split_fraction
from mainsize.text.quantities import Kind, find_unit, require_unit
from mainsize.text.units import Quantity

LONGEST_TEXT = 1000
"""The number of characters of a cell that are searched."""

PIECE = (
    "each|ea|nos?|pcs?|pce|piece|pipe|length|lgth|stick|joint|coil|roll|bar|barra|barre|tubo|tube|tira|vara|rollo"
    "|rolo|couronne|rotolo|pieza|pza|peca|pezzo|pz|ud|un|unidade?|unite|stuck|stk|st|stange|rohr"
)
"""The words for one length of pipe."""

_NUMBER = r"(?:0\.\d{3}|\d{1,4}(?:[.,]\d\d?)?)(?![.,/]?\d)"
_FRACTION = r"(?:\d{1,2}[ .-])?[1357]/[248](?!\d)|\d{0,2} ?[¼½¾]"
_INCH_MARKS = '"\N{DOUBLE PRIME}\N{RIGHT DOUBLE QUOTATION MARK}'
_SMALL_UNIT = rf"(?:mm|inch(?:es)?|in(?! [a-z]{{4}})|pulg\w*|zoll)(?![a-wyz])\.?|[{_INCH_MARKS}]|''"
_LENGTH_UNIT = r"(?:m|mts?|mtrs?|met(?:er|re|ro)s?|mètres?|metri|ft|feet|foot)\b(?![/.]\w)|'(?!')"
_DIAMETER = r"(?:dia|diam|di[aáâ]m[eè]t\w+|durchmesser)\.?"
_TIMES = r" ?[x\N{MULTIPLICATION SIGN}\N{CYRILLIC SMALL LETTER HA}*] ?"
_LABELS = {
    "bore": rf"i\.?d\.?|bore|(?:inner|internal|inside) {_DIAMETER}|(?:{_DIAMETER}|ø) ?int\w*\.?",
    "outside": rf"(?:dn/)?o\.?d\.?|(?:outer|outside|external) {_DIAMETER}|(?:{_DIAMETER}|ø) ?ext\w*\.?",
    "wall": r"wall(?: thickness)?|thick(?:ness)?|espesor|espessura|[ée]paisseur|spessore|wanddicke|e(?= ?=)",
    "size": rf"nominal (?:bore|size|{_DIAMETER})|{_DIAMETER}(?: nominal)?|dn|nb|nps|size|[ø⌀φ]|d(?=\d)",
}
_LABEL = "|".join(_LABELS.values())
_DIMENSION = re.compile(
    rf"(?:(?<![a-z])(?P<before>{_LABEL})(?: de| of)?[ :=-]*|(?<![\w.,/]))"
    rf"(?P<number>{_FRACTION}|{_NUMBER})(?: ?(?P<unit>{_SMALL_UNIT}))?"
    rf"(?:{_TIMES}(?P<wall>{_NUMBER})(?! ?(?:{_LENGTH_UNIT}))(?: ?(?P<wall_unit>{_SMALL_UNIT}))?)?"
    rf"(?: ?(?P<after>{_LABEL})(?![a-z])(?(before)(?![ :=-]*\d)|(?(unit)|(?![ :=-]*\d))))?"
)
_AFTER_A_MATERIAL = re.compile(
    r"\b(?:(?:[hm]d)?pe(?:ad|hd)?(?:[ -]?(?:80|100))?+|[uc]?pvc(?:-?[uom])?|ppr?|di|grp|iron|steel)"
    rf"(?: pipes?)?[ -]?(\d{{2,4}})(?![.,]?\d| ?(?:bar|psi|kpa|atm|kg|{_LENGTH_UNIT}))"
)
_GRADE = re.compile(r"(?<=pe)[ -](?=(?:80|100)\b(?! ?mm))")
_LENGTH = re.compile(rf"(?<![\d.,])(?<![a-wyz])(?P<number>{_NUMBER})[ -]?(?P<unit>{_LENGTH_UNIT})")
_BEFORE_A_LENGTH = re.compile(
    rf"(?:{_TIMES}|\bl ?[=:] ?|\b(?:{PIECE}|ring|bund)s?(?: of| de| da| di| à)?:? )$"
)
_OTHER_MEASURE = re.compile(
    r"\b(deep|depth|cover|head|wide|width|trench|per|lead|lift|up ?to|wc|c ?a"
    r"|profund\w*|zanja|profondeur|tief\w*)\b"
)
_SHORTEST_PIPE = 2
_SAME_SIZE = 0.15  # the relative difference between, say, 4 in and the 110 mm that is sold as such


@dataclass(frozen=True)
class Dimensions:
    """What a text says of a pipe's cross-section."""

    size: Quantity | None = None
    """A size that is not said to be the bore or the outside diameter."""
    outside: Quantity | None = None
    bore: Quantity | None = None
    wall: Quantity | None = None

    @property
    def main(self) -> Quantity | None:
        """The size by which the text calls the pipe."""
        return self.size or self.outside or self.bore


def dimensions_in(text: str, unit: str = "") -> Dimensions:
    """The dimensions in a text, with `unit` for those that have none. A range of sizes gives nothing."""
    text = _GRADE.sub("", one_line(text[:LONGEST_TEXT]).casefold())
    found: dict[str, list[Quantity]] = defaultdict(list)
    for match in _DIMENSION.finditer(text):
        label = match["before"] or match["after"] or ""
        role = next((role for role, words in _LABELS.items() if re.fullmatch(words, label)), "")
        if label == "d":
            role = "size"
        elif label == "e":
            role = "wall"
        written_unit = match["unit"] or match["wall_unit"]
        value = _quantity(match["number"], written_unit, "mm" if label == "dn" else unit)
        if match["wall"]:
            found["wall"].append(_quantity(match["wall"], match["wall_unit"], ""))
        if role or written_unit or match["wall"] or re.match(_TIMES + r"\d", text[match.end() :]):
            found[role].append(value)
    sizes = found["size"] or found[""]
    if not sizes:
        numbers = [int(number) for number in _AFTER_A_MATERIAL.findall(text)]
        sizes = [Quantity(number, "mm") for number in numbers if number in METRIC_SIZES]
    if sizes and _only(sizes) is None:
        return Dimensions()
    return Dimensions(_only(sizes), _only(found["outside"]), _only(found["bore"]), _only(found["wall"]))


def dimensions_in_size(text: str, unit: str = "") -> Dimensions:
    """As `dimensions_in`, for a column of sizes, where the number in "110 PN10" needs no label."""
    is_bare = re.match(r"[\d.,]+\s+\(?(PN|S?DR|PE|PVC|class)", text, re.IGNORECASE)
    return dimensions_in(f"size {text}" if is_bare else text, unit)


def length_in(text: str) -> Quantity | None:
    """The length of one pipe or coil that a text names, as "63 mm x 6 m" and "100 m coil" do."""
    text = one_line(text[:LONGEST_TEXT]).casefold()
    lengths = set()
    for match in _LENGTH.finditer(text):
        before, after = text[: match.start()], text[match.end() :]
        words_before = re.split(r"[,;(] ?(?!\d)", before)[-1].split()[-3:]
        words_after = re.split(r"[,;)]", after)[0].split()[:2]
        is_other = _OTHER_MEASURE.search(" ".join([*words_before, *words_after]))
        number = float(match["number"].replace(",", "."))
        if number >= _SHORTEST_PIPE and (_BEFORE_A_LENGTH.search(before) or not is_other):
            lengths.add(Quantity(number, require_unit(match["unit"], Kind.LENGTH, "").label))
    return lengths.pop() if len(lengths) == 1 else None


def in_unit_of(quantity: Quantity, other: Quantity) -> float:
    """The value of one diameter in the unit of another. If either has no unit, they share one."""
    if not quantity.unit or not other.unit:
        return quantity.value
    own, wanted = (require_unit(each.unit, Kind.DIAMETER, "") for each in (quantity, other))
    return quantity.value * own.factor / wanted.factor


def _quantity(number: str, unit: str | None, default: str) -> Quantity:
    if fraction := split_fraction(number.strip()):
        return Quantity(fraction[0], "in")
    value = float(number.replace(",", "."))
    if not unit:
        return Quantity(value, default)
    known = find_unit(unit, Kind.DIAMETER)
    return Quantity(value, known.label if known else "in")


def _only(sizes: list[Quantity]) -> Quantity | None:
    """The one size in a list that may repeat it in another unit; None if there are several, or none."""
    if not sizes:
        return None
    first = next((size for size in sizes if size.unit == "mm"), sizes[0])
    for size in sizes:
        is_converted = {size.unit, first.unit} == {"mm", "in"}
        allowed = _SAME_SIZE * first.value if is_converted else 0.0
        if abs(in_unit_of(size, first) - first.value) > allowed:
            return None
    return first
