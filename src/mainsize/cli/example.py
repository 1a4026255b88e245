"""`mainsize example`."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from mainsize.cli.terminal import say
from mainsize.errors import InputError
from mainsize.report.destination import place_files, require_writable


def example(
    name: Annotated[str, typer.Argument(metavar="NAME", help="One of the names above.")],
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write it in.")],
    pipes: Annotated[
        int | None, typer.Option(metavar="N", help="For town: how many.  [default: 300]")
    ] = None,
    sources: Annotated[
        int | None, typer.Option(metavar="N", help="For town: how many reservoirs.  [default: by its size]")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="For town: which one.  [default: 1]")] = None,
) -> None:
    """Write an example problem to start from.

    \b
    two-reservoir    the paper's first case: 6 pipes
    balerma          a real network of 454 pipes and 4 reservoirs (needs the epyt package)
    three-reservoir  a synthetic town with the shape of the paper's third case: 287 pipes
    town             a synthetic town of any size
    pumped-town      a pump, a tank, a new district, peak hour, fire flow, and a day with its energy
    """
    from mainsize.examples.library import example_files

    given = {"pipes": pipes, "sources": sources, "seed": seed}
    shape = {option: value for option, value in given.items() if value is not None}
    if shape and name != "town":
        raise InputError('--pipes, --sources and --seed are only for the example "town"')
    files = example_files(name, **shape)
    require_writable(directory)
    for file, data in files.items():
        path = directory / file
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == data):
            raise InputError(f"{path} exists, and would be overwritten: write to another folder")
    place_files(files, directory)
    command = ["mainsize", "optimize", str(directory / "problem.toml"), "--out", str(directory / "design")]
    say(f"Wrote {', '.join(sorted(files))} in {directory}. To size it:\n  {shlex.join(command)}")
