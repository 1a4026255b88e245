"""The content hashes of a problem: as the user stated it, and as this engine built it."""

import hashlib
import struct
from collections.abc import Iterator
from dataclasses import MISSING, Field, fields, is_dataclass
from enum import Enum
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from mainsize.problem.model import Problem
from mainsize.problem.spec import ProblemSpec

_SIGNIFICANT_BITS = 20
"""About six digits. Processors differ in the last few of a number's 53 bits, and must give one digest."""

_NOT_BUILT = ("spec", "warnings")
"""The fields that are left out. A problem's `digest` stands for its spec, and warnings change no score."""

_built_digests: WeakKeyDictionary[Problem, str] = WeakKeyDictionary()


def spec_digest(spec: ProblemSpec) -> str:
    """SHA-256 of the spec, in hexadecimal."""
    return hashlib.sha256(b"".join(_encode(spec))).hexdigest()


def scoped_digest(whole: str, scope: tuple[str, ...]) -> str:
    """The digest of a subnetwork, from that of its problem."""
    return hashlib.sha256(b"".join(_encode((whole, scope)))).hexdigest() if scope else whole


def built_digest(problem: Problem) -> str:
    """SHA-256 of a problem as it was built, with its network, choices, loadings and limits.

    Two engines may build different problems from one spec, so scores belong to this digest and not to the
    spec's. It takes in every field, so one that is added later cannot be forgotten.
    """
    if problem not in _built_digests:
        parts = [getattr(problem, field.name) for field in fields(problem) if field.name not in _NOT_BUILT]
        _built_digests[problem] = _BuiltHasher().hash(parts).hex()
    return _built_digests[problem]


class _BuiltHasher:
    """Hashes each object once, since thousands of loadings may share their arrays."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[object, bytes]] = {}
        """By identity. The object is kept too, so that no other can take its identity."""

    def hash(self, value: object) -> bytes:
        if id(value) not in self._known:
            self._known[id(value)] = value, hashlib.sha256(self._content(value)).digest()
        return self._known[id(value)][1]

    def _content(self, value: object) -> bytes:
        if isinstance(value, np.ndarray | np.generic | float):
            array = np.asarray(value)
            numbers = _rounded(array) if array.dtype.kind == "f" else array.astype("<i8")
            return f"array{array.shape}".encode() + numbers.tobytes()
        if isinstance(value, bytes):
            return b"bytes" + value
        if value is None or isinstance(value, str | int | Enum):
            return ascii(value).encode()
        if isinstance(value, tuple | list):
            if all(type(item) is str for item in value):  # the ids of a large network, in one go
                return ascii(value).encode()
            return b"items" + b"".join(map(self.hash, value))
        if is_dataclass(value):
            return b"fields" + b"".join(self.hash(getattr(value, field.name)) for field in fields(value))
        if isinstance(value, set | frozenset):
            return b"set" + b"".join(sorted(map(self.hash, value)))
        if isinstance(value, dict):
            return b"dict" + b"".join(sorted(map(self.hash, value.items())))
        return b"object" + self.hash(vars(value))


def _rounded(numbers: NDArray[Any]) -> NDArray[np.float64]:
    """The numbers with only their leading bits, and with one form for each of zero and NaN."""
    fraction, exponent = np.frexp(numbers.astype(np.float64))
    rounded = np.ldexp(np.round(np.ldexp(fraction, _SIGNIFICANT_BITS)), exponent - _SIGNIFICANT_BITS)
    return np.where(np.isnan(rounded), np.nan, rounded + 0.0)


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
