"""Which nodes and links each simple control and rule mentions."""

from dataclasses import dataclass, field

from mainsize.epanet.inp import InpFile, Statement, is_keyword


@dataclass(frozen=True)
class Mentions:
    """One control or rule, and the ids in it."""

    statements: list[Statement]
    nodes: list[bytes] = field(default_factory=list)
    watched_links: list[bytes] = field(default_factory=list)
    operated_links: list[bytes] = field(default_factory=list)


def read_controls(file: InpFile) -> list[Mentions]:
    """The simple controls, then the rules, of a file that EPANET has accepted."""
    found = []
    for statement in file.section("CONTROLS"):
        words = statement.words
        nodes = [] if is_keyword(words[4], b"TIME", b"CLOCKTIME") else [words[5]]
        found.append(Mentions([statement], nodes, operated_links=[words[1]]))
    acting = False
    for statement in file.section("RULES"):
        keyword, *words = statement.words
        if is_keyword(keyword, b"RULE"):
            found.append(Mentions([]))
            acting = False
        rule = found[-1]
        rule.statements.append(statement)
        if not is_keyword(keyword, b"IF", b"AND", b"OR", b"THEN", b"ELSE"):
            continue
        acting = acting or is_keyword(keyword, b"THEN")
        if acting:
            rule.operated_links.append(words[1])
        elif is_keyword(words[0], b"JUNC", b"RESER", b"TANK", b"NODE"):
            rule.nodes.append(words[1])
        elif not is_keyword(words[0], b"SYSTEM"):
            rule.watched_links.append(words[1])
    return found
