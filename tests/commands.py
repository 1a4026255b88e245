"""Running the command line in this process, where the solver is already loaded."""

import csv
import io
import json
import time
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

from mainsize.cli.app import execute

QUICK = ("--method", "multistage", "--max-evaluations", 3000)


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str


def mainsize(*arguments, age=0.0):
    """Run a command, as a process that is already `age` seconds old."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = execute([str(argument) for argument in arguments], time.monotonic() - age)
    return Outcome(status, out.getvalue(), err.getvalue())


def example(name, folder, *options):
    """Write an example, and return its problem file."""
    outcome = mainsize("example", name, folder, *options)
    assert outcome.status == 0, outcome.err
    return folder / "problem.toml"


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def result_in(folder):
    return strict_json((folder / "result.json").read_bytes())


def rows_in(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    """Every file under a folder, by its relative path."""
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
