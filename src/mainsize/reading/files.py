"""Reading the files that a problem names, within bounds: from the disk, or from an upload alone."""

import os
import stat
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path, PurePosixPath, PureWindowsPath

from mainsize import caps
from mainsize.errors import InputError
from mainsize.text.messages import nearest, quoted

MOST_UPLOADED_FILES = 200
_LONGEST_NAME = 255

_uploaded: ContextVar[dict[PurePosixPath, bytes] | None] = ContextVar("uploaded", default=None)


@dataclass(frozen=True)
class UploadedFile:
    """A file, byte for byte."""

    name: str
    data: bytes


@dataclass(frozen=True)
class Upload:
    """A problem file and all that it names; or a network, a catalogue and a minimum pressure."""

    files: tuple[UploadedFile, ...]
    min_pressure: str = ""
    good_practice: bool = False


@contextmanager
def confined_to(files: Sequence[UploadedFile]) -> Iterator[None]:
    """Have this thread's readers see these files, in memory, and nothing on the disk."""
    caps.require_at_most(len(files), MOST_UPLOADED_FILES, "files", "the upload")
    by_path: dict[PurePosixPath, bytes] = {}
    for file in files:
        if (path := _within_upload(file.name)) in by_path:
            raise InputError(f"the upload has two files named {quoted(file.name)}")
        by_path[path] = file.data
    token = _uploaded.set(by_path)
    try:
        yield
    finally:
        _uploaded.reset(token)


def find_file(folder: Path, written: str) -> Path:
    """The path that a problem file means. It may be from Windows, or from macOS, which decomposes accents."""
    if _uploaded.get() is not None:
        return folder / _within_upload(written)
    forms = [written, *(unicodedata.normalize(form, written.replace("\\", "/")) for form in ("NFC", "NFD"))]
    paths = [folder / form for form in forms]
    return next(filter(os.path.exists, paths), paths[1])


def read_file(path: Path, cap: int) -> bytes:
    """A file's bytes. One past `cap` is refused without being read."""
    files = _uploaded.get()
    data = _read_from_disk(path, cap) if files is None else _read_from_upload(path, files)
    caps.require_bytes_at_most(len(data), cap, str(path))
    return data


def _read_from_disk(path: Path, cap: int) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder, not a file")
        caps.require_bytes_at_most(status.st_size, cap, str(path))
        with path.open("rb") as file:
            # A pipe or a device has no size to go by.
            return file.read(cap + 1)
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file{nearest(path.name, _neighbours(path))}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def _neighbours(path: Path) -> list[str]:
    try:
        return [entry.name for entry, _ in zip(path.parent.iterdir(), range(1000), strict=False)]
    except OSError:
        return []


def _read_from_upload(path: Path, files: dict[PurePosixPath, bytes]) -> bytes:
    wanted = _within_upload(str(path))
    if wanted in files:
        return files[wanted]
    # Browsers and curl send a file's name without its folder, and Windows ignores letter case.
    alike = [own for own in files if str(own).casefold() in (str(wanted).casefold(), wanted.name.casefold())]
    if len(alike) != 1:
        hint = nearest(wanted.name, map(str, files))
        raise InputError(f"{quoted(str(wanted))} is not among the uploaded files{hint}")
    return files[alike[0]]


def _within_upload(name: str) -> PurePosixPath:
    text = unicodedata.normalize("NFC", name.replace("\\", "/"))
    path = PurePosixPath(text)
    if PureWindowsPath(text).anchor or ".." in path.parts:
        raise InputError(f"the path {quoted(name)} leaves the upload; give the file's name alone")
    if (
        not path.name
        or len(text) > _LONGEST_NAME
        or any(unicodedata.category(c) in ("Cc", "Cs") for c in text)
    ):
        raise InputError(f"{quoted(name)} is not the name of a file")
    return path
