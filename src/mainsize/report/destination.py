"""Putting files on disk: whole or not at all, and never over a file that is the user's."""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from mainsize.errors import InputError

if TYPE_CHECKING:
    from mainsize.problem.spec import ProblemSpec

DESIGN = "design.inp"
RECORD = "result.json"

_RESULT_FILES = (
    DESIGN,
    "pipes.csv",
    "nodes.csv",
    "works.csv",
    "report.html",
    "design.xlsx",
    "pipes.geojson",
    "junctions.geojson",
    "works.geojson",
    RECORD,
)
_FIRE_FILES = ("hydrants.csv", "hydrants.geojson")
_OUTAGE_FILES = ("outages.csv", "outages.geojson")
_FRONT_FILES = ("front.json", "front.csv", "front.html")
_EXCEPTIONS = re.compile(r"exceptions(-\d+)?\.csv")


def check_destination(
    directory: Path,
    inputs: Collection[Path] = (),
    spec: "ProblemSpec | None" = None,
    *,
    with_front: bool = False,
) -> None:
    """Refuse a folder where a result cannot be written, or would replace anything but an earlier result.

    With a problem, the files that only some problems have are checked too.
    """
    require_writable(directory)
    names = [*_RESULT_FILES, *sorted(_earlier_files(directory))]
    names += _FRONT_FILES if with_front else ()
    if spec is not None:
        names += _FIRE_FILES if any(loading.hydrants for loading in spec.loadings) else ()
        names += _OUTAGE_FILES if any(loading.outages for loading in spec.loadings) else ()
        names += filter(_EXCEPTIONS.fullmatch, sorted(path.name for path in directory.glob("*.csv")))
    _check_names(directory, names, inputs)
    _refuse_held_open(directory, names)


def write_files(files: Mapping[str, bytes], directory: Path) -> None:
    """Write a result in place of any earlier one, and leave other files alone.

    A new folder appears whole. In an existing one, nothing is touched until every file is safely on disk;
    then they are renamed into place, and result.json goes last.
    """
    _check_names(directory, files, ())
    stale = _earlier_files(directory).difference(files)
    _refuse_held_open(directory, [*files, *stale])
    place_files(dict(sorted(files.items(), key=lambda file: file[0] == RECORD)), directory)
    for name in stale:
        (directory / name).unlink(missing_ok=True)


def place_files(files: Mapping[str, bytes], directory: Path) -> None:
    """Write files beside their places, then rename them in, in the order given."""
    directory = directory.resolve()
    exists = directory.is_dir()
    directory.parent.mkdir(parents=True, exist_ok=True)
    with _staging(directory if exists else directory.parent) as staging:
        for name, data in files.items():
            with (staging / name).open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        if exists:
            for name in files:
                (staging / name).replace(directory / name)
        else:
            staging.rename(directory)


def check_page_destination(path: Path, inputs: Collection[Path]) -> None:
    """Refuse a name for a single page that cannot be written, or is likely to be a slip."""
    refuse_input(path, inputs)
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"{path}: name a file that ends in .html for the page")
    require_writable(path.parent)


def refuse_input(path: Path, inputs: Collection[Path]) -> None:
    """Refuse to write to a file that is being read, by whatever link."""
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is an input, and would be overwritten: write somewhere else")


def require_writable(directory: Path) -> None:
    """Try the folder, or the nearest above it that exists. Permission bits do not tell the whole truth."""
    try:
        nearest = next(path for path in (directory, *directory.absolute().parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise InputError(f"cannot write to {directory}: {nearest} is not a folder")
        with _staging(nearest) as staging:
            for name in directory.absolute().relative_to(nearest.absolute()).parts:
                (staging / name).mkdir(exist_ok=True)
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot write to {directory}: {getattr(error, 'strerror', error)}") from None


@contextmanager
def _staging(parent: Path) -> Iterator[Path]:
    # The inner folder has the user's usual permissions, where mkdtemp's own is private.
    outer = Path(tempfile.mkdtemp(prefix=".mainsize-", dir=parent))
    try:
        (outer / "files").mkdir()
        yield outer / "files"
    finally:
        shutil.rmtree(outer, ignore_errors=True)


def _check_names(directory: Path, names: Collection[str], inputs: Collection[Path]) -> None:
    earlier = _earlier_files(directory)
    for name in names:
        if Path(name).name != name or name in ("", ".."):
            raise InputError(f'"{name}" is not the name of a file in the output folder')
        path = directory / name
        if os.path.lexists(path):
            refuse_input(path, inputs)
            if name not in earlier or path.is_dir():
                raise InputError(
                    f"{path} is not from an earlier result, and would be overwritten: "
                    "move it, or write to another folder"
                )


def _refuse_held_open(directory: Path, names: Collection[str]) -> None:
    """Windows lets nobody replace a file that a spreadsheet has open, so a result would be left half new."""
    if os.name == "nt":
        for path in filter(Path.is_file, (directory / name for name in names)):
            try:
                path.open("r+b").close()
                path.replace(path)  # a program that lets others write may still forbid this
            except PermissionError:
                raise InputError(f"{path} is open in another program, or read-only") from None


def _earlier_files(directory: Path) -> set[str]:
    """The files that the folder's result.json claims, of those that a result can have."""
    try:
        record = json.loads((directory / RECORD).read_bytes())
        claimed = record["files"] if "format_version" in record else ()
        known = (*_RESULT_FILES, *_FIRE_FILES, *_OUTAGE_FILES, *_FRONT_FILES)
        return {name for name in claimed if name in known or _EXCEPTIONS.fullmatch(name)}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
