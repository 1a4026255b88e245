"""The content hash of a stated problem."""

import hashlib
import struct
from collections.abc import Iterator
from dataclasses import MISSING, Field, fields, is_dataclass
from typing import Any

from mainsize.problem.spec import ProblemSpec


def spec_digest(spec: ProblemSpec) -> str:
    """SHA-256 of the spec, in hexadecimal."""
    return hashlib.sha256(b"".join(_encode(spec))).hexdigest()


def scoped_digest(whole: str, scope: tuple[str, ...]) -> str:
    """The digest of a subnetwork, from that of its problem."""
    return hashlib.sha256(b"".join(_encode((whole, scope)))).hexdigest() if scope else whole


def _encode(value: object) -> Iterator[bytes]:
    """An unambiguous form that survives the wire: 20 and 20.0 are the same number."""
    if isinstance(value, str):
        value = value.encode("utf-8", "surrogatepass")
    if value is None:
        yield b"-"
    elif isinstance(value, bytes):
        yield b"%d:%b" % (len(value), value)
    elif isinstance(value, tuple | list):
        yield b"("
        for item in value:
            yield from _encode(item)
        yield b")"
    elif is_dataclass(value):
        yield b"{"
        for field in fields(value):
            # Defaults are left out, so that a field added later changes no stored digest.
            if (item := getattr(value, field.name)) != _default(field):
                yield from _encode(field.name)
                yield from _encode(item)
        yield b"}"
    else:
        yield b"#" + struct.pack(">d", float(value) + 0.0)  # type: ignore[arg-type]


def _default(field: Field[Any]) -> object:
    return field.default if field.default_factory is MISSING else field.default_factory()
