"""The three kinds of table: catalogues, node limits and lists of ids."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from mainsize import caps
from mainsize.errors import InputError
from mainsize.problem.spec import Catalog, HeadBounds, NodeLimit, PipeRules, Size
from mainsize.reading.sheets import Row, read_sheets
from mainsize.reading.table import Column, Table, find_table, plain_words, require_table
from mainsize.text.encoding import detect_encoding
from mainsize.text.messages import nearest, one_line, quoted
from mainsize.text.numbers import is_currency
from mainsize.text.quantities import Kind, find_unit, require_unit
from mainsize.text.units import Quantity

_DIAMETER = "(pipe )?(diameters?|diam|dia|diametre|diametro|durchmesser)"
_INNER = "(inner|internal|inside|int|interior|interieur|interno|hydraulic)"
_NOMINAL = f"dn|nd|nps|(nominal|nom) ({_DIAMETER}|size|bore)|{_DIAMETER} nominal|nennweite"
_COST = "(costs?|prices?|preis|kosten|prix|cout|precio|coste|costo|custo|preco|prezzo)"
_CURRENCY = r"( in)?( [a-z]{3}| euros?| dollars?)?( \d{4})?"
_CATALOG = (
    Column(
        "diameter",
        (
            f"{_INNER} {_DIAMETER}|{_DIAMETER} {_INNER}|bore|innendurchmesser",
            _DIAMETER,
            _NOMINAL,
            "(pipe )?size|d",
        ),
        Kind.DIAMETER,
        required=True,
    ),
    Column(
        "cost",
        (
            f"(unit ?)?{_COST}( unitaire| unitario)?{_CURRENCY}|einheitspreis",
            f"(\\w+ ){_COST}|(unit )?rate|money",
        ),
        Kind.LENGTH,
        required=True,
    ),
    Column(
        "roughness",
        (
            r"(\w+ ){0,2}(roughness|rugosite|rugosidade?|rauheit|rauigkeit|scabrezza)( \w+)?",
            "(hazen williams|hw|h w)( c)?( factor| coefficient)?|manning( s)?( n)?",
            "c( factor| value| hw)?|ks?",
        ),
        Kind.ROUGHNESS,
    ),
    Column("unit", ("units?|uom|per|einheit|unite|unidad",)),
    Column("material", ("(pipe )?(material|materiau|materiale|werkstoff)",)),
    Column("name", ("name", "label|description|product|designation|bezeichnung|nom|nombre", _NOMINAL)),
)

_MIN, _MAX = "(min|minimum|minimal|required)", "(max|maximum|maximal)"
_BOUNDS = tuple(
    Column(f"{side}_{what}", (f"{words} ?{names}|{names} ?{words}",), kind)
    for side, words in (("min", _MIN), ("max", _MAX))
    for what, names, kind in (
        ("pressure", "(pressure( head)?|press|p)", Kind.PRESSURE),
        ("head", "((total )?head|hgl|h)", Kind.LENGTH),
    )
)
_ID = "( ?(ids?|name|no|number|label))?"
_NODE = Column("node", (f"(node|junction|hydrant)s?{_ID}", "ids?", "name|label"), required=True)
_PIPE = Column("pipe", (f"(pipe|link)s?{_ID}", "ids?", "name|label"), required=True)
_PIPE_RULES = (
    Column("min_diameter", (f"({_MIN}|smallest) ?({_DIAMETER}|size|dn)",), Kind.DIAMETER),
    Column("max_diameter", (f"({_MAX}|largest) ?({_DIAMETER}|size|dn)",), Kind.DIAMETER),
    Column("actions", ("actions?",)),
)
_IDLE_WORD = re.compile(r"linear|lineal|running|lin|unit|length|20\d\d")
_NOT_A_UNIT = re.compile(f"|c|n|k|ks|h ?w( c)?|hazen.*|manning.*|{_INNER}|nominal|dn")
_SCALED = re.compile(r"thousand|million|lakh|'?000|\b[kM](?:[€$£]|EUR|USD|GBP)")


@dataclass(frozen=True)
class ListedPipe:
    """One row of a list of pipes to size."""

    id: str
    rules: PipeRules
    place: str


def read_catalog(data: bytes, name: str, code_page: str = "") -> Catalog:
    """Read a price list."""
    table = require_table(data, name, _CATALOG, code_page)
    caps.require_at_most(len(table.rows), caps.CATALOG_ROWS, "sizes", name)
    heading = table.headings["cost"]
    if _SCALED.search(heading.note.partition("/")[0]):
        raise InputError(f"{table.header.place}: {quoted(heading.text)} is scaled; give costs in whole units")
    lengths = {_priced_length(heading.note, table.header.place)} - {""}
    encoding = detect_encoding(data if table.delimiter else b"", code_page)
    sizes, currencies = [], set()
    for row in _data_rows(table):
        diameter, cost = _quantity(table, row, "diameter"), table.number(row, "cost")
        if diameter is None or (cost is None and diameter.value):
            raise InputError(f"{row.place}: the {'diameter' if diameter is None else 'cost'} is missing")
        price, before, after = cost or (0.0, "", "")
        currency = before + re.split(r"/|\bper\b", after)[0].strip()
        if not is_currency(currency):
            raise table.not_a_number(row, "cost")
        currencies |= {currency} - {""}
        lengths |= {_priced_length(after, row.place), _unit_cell(table, row)} - {""}
        for what, found in (("currencies", currencies), ("units of length", lengths)):
            if len(found) > 1:
                raise InputError(f"{row.place}: the costs mix {what}: {' and '.join(sorted(found))}")
        label, material = (one_line(table.cell(row, key).text) for key in ("name", "material"))
        encoding.require_plausible(f"{label} {material}".strip(), row.place)
        sizes.append(Size(diameter, price, _quantity(table, row, "roughness"), label, material, row.place))
    return Catalog(tuple(sizes), lengths.pop() if lengths else "", name)


def _priced_length(note: str, place: str) -> str:
    """The unit in "EUR/m" or "per linear foot", or ""."""
    *price, length = re.split(r"/|\bper\b", note, flags=re.IGNORECASE)
    words = [word for word in plain_words(length).split() if not _IDLE_WORD.fullmatch(word)]
    units = [unit.label for word in words if (unit := find_unit(word, Kind.LENGTH))]
    if not price and not units:
        return ""
    if len(units) == 1 and not any(word[0].isdigit() for word in words):
        return units[0]
    return require_unit(length.strip(), Kind.LENGTH, place).label if words else ""


def _unit_cell(table: Table, row: Row) -> str:
    """What a "unit" column says that the cost is for."""
    text = table.cell(row, "unit").text
    if find_unit(text, Kind.DIAMETER) and not find_unit(text, Kind.LENGTH):
        raise InputError(f'{row.place}: give the unit of diameters in the header, as in "diameter (mm)"')
    return _priced_length(f"/{text}", row.place) if text else ""


def _data_rows(table: Table) -> Iterator[Row]:
    """A catalogue's rows, less its sub-headings, footnotes and totals."""
    for row in table.rows:
        filled = [cell.text for cell in row.cells if cell.text]
        is_note = len(filled) == 1 and len(filled[0].split()) > 2 and not re.match(r"\W*\d", filled[0])
        if is_note or plain_words(filled[0]) in ("total", "totals", "sum", "grand total"):
            continue
        texts = [table.cell(row, key).text for key in ("diameter", "cost")]
        if all(texts) or re.search(r"\d", "".join(texts)):
            yield row


def _quantity(table: Table, row: Row, key: str) -> Quantity | None:
    """A cell's number, in its own unit or else its heading's."""
    number = table.number(row, key)
    if number is None or (kind := table.headings[key].kind) is None:
        return None
    value, before, after = number
    if before and not (kind == Kind.DIAMETER and plain_words(before) in ("dn", "dia", "d")):
        raise table.not_a_number(row, key)
    if after:
        unit = find_unit(after, kind)
        if unit is None:
            raise table.not_a_number(row, key)
        return Quantity(value, unit.label)
    note = re.sub(r"^(/|in )", "", table.headings[key].note).strip()
    if not find_unit(note, kind) and _NOT_A_UNIT.fullmatch(plain_words(note)):
        return Quantity(value)
    return Quantity(value, require_unit(note, kind, table.header.place).label)


def read_node_limits(data: bytes, name: str, code_page: str = "") -> tuple[NodeLimit, ...]:
    """Read a table of limits for single junctions."""
    table = require_table(data, name, (_NODE, *_BOUNDS), code_page)
    keys = [column.key for column in _BOUNDS]
    used = {heading.index for heading in table.headings.values()}
    for index, cell in enumerate(table.header.cells):
        # A misspelt limit must not pass for a column of remarks.
        words = plain_words(cell.text)
        if (
            index not in used
            and re.search(r"\b(min|max)|pres|head\b", words)
            and not re.search("elev", words)
        ):
            raise InputError(
                f"{table.header.place}: unknown column {quoted(cell.text)}{nearest(words, keys)}"
            )
    if len(table.headings) == 1:
        raise InputError(f"{table.header.place}: the header has none of the columns {', '.join(keys)}")
    limits = []
    for row in table.rows:
        bounds = HeadBounds(**{key: _quantity(table, row, key) for key in keys})
        node = table.cell(row, "node").text
        if bounds == HeadBounds():
            if re.search(r"\d\s*[,;\t]\s*\d|^\S+[,;\t]\s*\d", node):
                raise InputError(f"{row.place}: {quoted(node)} is not split into columns as the header is")
            continue
        if not node:
            raise InputError(f"{row.place}: the node is missing")
        limits.append(NodeLimit(node, bounds, row.place))
    return tuple(limits)


def read_ids(data: bytes, name: str, code_page: str = "", *, of_nodes: bool = False) -> list[ListedPipe]:
    """Read a list of ids, with any rules beside them. A single column needs no header."""
    key = _NODE if of_nodes else _PIPE
    table = find_table(data, name, (key,) if of_nodes else (key, *_PIPE_RULES), code_page)
    if table is None:
        rows = list(read_sheets(data, name, code_page)[0].rows)
        if any(len(row.cells) > 1 for row in rows):
            raise InputError(f"{name}: no header row names the column {key.key}")
        listed = [ListedPipe(row.cells[0].text, PipeRules(), row.place) for row in rows]
    else:
        listed = [
            ListedPipe(table.cell(row, key.key).text, _pipe_rules(table, row), row.place)
            for row in table.rows
            if table.cell(row, key.key).text
        ]
    if not listed:
        raise InputError(f"{name}: the list is empty")
    return listed


def _pipe_rules(table: Table, row: Row) -> PipeRules:
    return PipeRules(
        min_diameter=_quantity(table, row, "min_diameter"),
        max_diameter=_quantity(table, row, "max_diameter"),
        actions=tuple(plain_words(table.cell(row, "actions").text).split()),
    )
