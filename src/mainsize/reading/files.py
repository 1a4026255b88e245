"""Reading the files that a problem names, within bounds."""

import stat
from pathlib import Path

from mainsize import caps
from mainsize.errors import InputError
from mainsize.text.messages import nearest


def read_file(path: Path, cap: int) -> bytes:
    """A file's bytes. One past `cap` is refused without being read."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder, not a file")
        caps.require_bytes_at_most(status.st_size, cap, str(path))
        with path.open("rb") as file:
            # A pipe or a device has no size to go by.
            data = file.read(cap + 1)
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file{nearest(path.name, _neighbours(path))}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    caps.require_bytes_at_most(len(data), cap, str(path))
    return data


def _neighbours(path: Path) -> list[str]:
    try:
        return [entry.name for entry, _ in zip(path.parent.iterdir(), range(1000), strict=False)]
    except OSError:
        return []
