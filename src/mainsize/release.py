"""The name of this release, by which services and stored work tell it from every other.

A version number changes only if someone remembers to change it. So the name also has a digest of all that
decides how a problem is built and scored: the engine's source, and the version of the EPANET library.
"""

import hashlib
import os
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path

VERSION = "0.2.0"
"""The only place that states the version. The package's metadata is built from it."""

FIRST_RELEASES = "0.1.0"
"""The name of a release that does not state one. Only the two releases with this version did not."""

_DIGITS = 12


def release_name() -> str:
    """The version and the engine's digest, as in "0.2.0+5d41402abc4b"."""
    return f"{VERSION}+{engine_digest()}"


@cache
def engine_digest() -> str:
    """A few hexadecimal digits that change with the engine's source or its EPANET, and with nothing else."""
    source = source_digest([Path(__file__).parent])
    return hashlib.sha256(f"{source} {version('epanet-plus')}".encode()).hexdigest()[:_DIGITS]


def source_digest(folders: Iterable[Path], suffixes: tuple[str, ...] = (".py",)) -> str:
    """SHA-256 of the names and contents of the source files in some folders, wherever those folders are.

    Line endings are ignored, because git may change them on Windows. So are an editor's hidden files.
    """
    digest = hashlib.sha256()
    for folder in folders:
        for name in sorted(_source_files(folder, suffixes)):
            content = (folder / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(f"{name}\0{len(content)}\0".encode() + content)
    return digest.hexdigest()


def _source_files(folder: Path, suffixes: tuple[str, ...]) -> Iterator[str]:
    """The paths of the source files within a folder, written alike on every system."""
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.startswith(".") or entry.name == "__pycache__":
                continue
            if entry.is_dir():
                yield from (f"{entry.name}/{name}" for name in _source_files(Path(entry), suffixes))
            elif entry.name.endswith(suffixes):
                yield entry.name
