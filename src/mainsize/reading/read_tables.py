"""Tables of node limits, and lists of ids."""

import re
from dataclasses import dataclass

from mainsize.errors import InputError
from mainsize.problem.spec import HeadBounds, NodeLimit, PipeRules
from mainsize.reading.catalog_columns import DIAMETER
from mainsize.reading.sheets import Row, read_sheets
from mainsize.reading.table import Column, Table, find_table, plain_words, require_table
from mainsize.text.messages import nearest, quoted
from mainsize.text.quantities import Kind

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
    Column("min_diameter", (f"({_MIN}|smallest) ?({DIAMETER}|size|dn)",), Kind.DIAMETER),
    Column("max_diameter", (f"({_MAX}|largest) ?({DIAMETER}|size|dn)",), Kind.DIAMETER),
    Column("actions", ("actions?",)),
)


@dataclass(frozen=True)
class ListedPipe:
    """One row of a list of pipes to size."""

    id: str
    rules: PipeRules
    place: str


def read_node_limits(data: bytes, name: str, code_page: str = "") -> tuple[NodeLimit, ...]:
    """Read a table of limits for single junctions."""
    table = require_table(data, name, (_NODE, *_BOUNDS), code_page)
    keys = [column.key for column in _BOUNDS]
    for text in table.passed_over.values():
        # A misspelt limit must not pass for a column of remarks.
        words = plain_words(text)
        if re.search(r"\b(min|max)|pres|head\b", words) and "elev" not in words:
            raise InputError(f"{table.header.place}: unknown column {quoted(text)}{nearest(words, keys)}")
    if len(table.headings) == 1:
        raise InputError(f"{table.header.place}: the header has none of the columns {', '.join(keys)}")
    limits = []
    for row in table.rows:
        bounds = HeadBounds(**{key: table.quantity(row, key) for key in keys})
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
        listed = [ListedPipe(row.cell(0).text, PipeRules(), row.place) for row in rows]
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
        min_diameter=table.quantity(row, "min_diameter"),
        max_diameter=table.quantity(row, "max_diameter"),
        actions=tuple(plain_words(table.cell(row, "actions").text).split()),
    )
