"""Printing measurements as Markdown."""

import argparse
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass


def print_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it has been measured."""
    print(f"\n{caption}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


@dataclass(frozen=True)
class Part:
    """A table that can be measured by itself."""

    caption: str
    header: Sequence[str]
    measure: Callable[[], Iterable[Sequence[object]]]


def run_parts(program: str, parts: Mapping[str, Part]) -> None:
    """Print the tables that the command line asks for; all of them by default."""
    parser = argparse.ArgumentParser(prog=program)
    parser.add_argument("--only", choices=parts, action="append")
    for name in parser.parse_args().only or parts:
        print_table(parts[name].caption, parts[name].header, parts[name].measure())
