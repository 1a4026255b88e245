"""Conversion between dataclasses and the messages that mirror them, field by field, by name.

Besides scalars, nested dataclasses, tuples and dictionaries:

    None                          an unset field
    a StrEnum's member RUNNING    the enum value JOB_STATE_RUNNING
    an array                      Designs or Floats
    a datetime                    Timestamp
    a tuple of fixed length       a message with those fields, in order
    a tuple that may be None      a message whose one field is repeated

An unset field takes the dataclass's default.
"""

import math
from dataclasses import MISSING, fields, is_dataclass
from datetime import UTC, datetime
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message

from mainsize.arrays import Designs, Floats
from mainsize.errors import InputError
from mainsize_services.wire.v1 import arrays_pb2

_M = TypeVar("_M", bound=Message)
_T = TypeVar("_T")

ABOUT_THE_SENDER = {"explicit_zeros": True}
"""Fields that mirror nothing, and what this release sends in them."""

_HALF_BYTE = 16


def encode(value: object, kind: type[_M], **given: object) -> _M:
    """The message that mirrors a value. `given` supplies the fields that the value has no attribute for."""
    message = kind()
    for field in kind.DESCRIPTOR.fields:
        _set(message, field, given[field.name] if field.name in given else _attribute(value, field.name))
    return message


def decode(message: Message, kind: type[_T], **given: object) -> _T:
    """The dataclass that a message mirrors. `given` supplies the fields that the message does not have."""
    for name, hint, has_default in _fields_of(kind):  # type: ignore[arg-type]
        if name in given:
            continue
        field, value = message.DESCRIPTOR.fields_by_name[name], getattr(message, name)
        unset = not message.HasField(name) if field.has_presence else field.enum_type and value == 0
        if unset and has_default:
            continue
        if get_origin(hint) is UnionType:
            (hint,) = set(get_args(hint)) - {NoneType}
            if unset:
                given[name] = None
                continue
        given[name] = _read(value, hint, field)
    return kind(**given)


def encode_designs(designs: Designs) -> arrays_pb2.Designs:
    """Designs of shape (n, decisions), a byte to an option."""
    return arrays_pb2.Designs(shape=designs.shape, options=designs.tobytes())


def pack_designs(designs: Designs) -> arrays_pb2.Designs:
    """As `encode_designs`, in half the bytes if the options allow. A large batch costs by its size."""
    if designs.max(initial=0) >= _HALF_BYTE:
        return encode_designs(designs)
    low, high = np.array_split(designs.ravel(), 2)
    packed = low.copy()
    packed[: len(high)] += _HALF_BYTE * high
    return arrays_pb2.Designs(shape=designs.shape, packed_options=packed.tobytes())


def decode_designs(message: arrays_pb2.Designs) -> Designs:
    """The designs, shape (n, decisions)."""
    shape, packed = tuple(message.shape), np.frombuffer(message.packed_options, np.uint8)
    if len(packed):
        high = packed[: len(packed) - math.prod(shape) % 2]
        options = np.concatenate([packed & (_HALF_BYTE - 1), high // _HALF_BYTE])
    else:
        options = np.frombuffer(bytearray(message.options), np.uint8)
    if len(shape) != 2 or math.prod(shape) != len(options):
        raise InputError(f"{len(options)} options are not designs of shape {shape}")
    return options.reshape(shape)


def _attribute(value: object, name: str) -> object:
    return ABOUT_THE_SENDER[name] if name in ABOUT_THE_SENDER else getattr(value, name)


def _set(message: Message, field: Any, value: Any) -> None:
    if value is None:
        return
    if field.message_type is None and not field.is_repeated:
        if field.enum_type is not None:
            value = field.enum_type.values_by_name[_prefix(field) + value.name].number
        setattr(message, field.name, value)
        return
    target = getattr(message, field.name)
    if isinstance(value, dict):
        target.update(value)
    elif field.message_type is None:
        target.extend(value)
    elif field.is_repeated:
        for item in value:
            _fill(target.add(), item)
    else:
        target.SetInParent()
        _fill(target, value)


def _fill(message: Any, value: Any) -> None:
    own = message.DESCRIPTOR.fields
    if isinstance(message, arrays_pb2.Designs):
        message.CopyFrom(encode_designs(value))
    elif isinstance(message, arrays_pb2.Floats):
        message.CopyFrom(arrays_pb2.Floats(shape=value.shape, values=value.ravel().tolist()))
    elif isinstance(value, datetime):
        message.FromDatetime(value)
    elif isinstance(value, tuple):
        for field, item in zip(own, value if len(own) > 1 else [value], strict=True):
            _set(message, field, item)
    else:
        for field in own:
            _set(message, field, _attribute(value, field.name))


def _read(value: Any, hint: Any, field: Any) -> Any:
    if hint == Designs:
        return decode_designs(value)
    if hint == Floats:
        return np.fromiter(value.values, float).reshape(tuple(value.shape))
    if hint is datetime:
        return value.ToDatetime(UTC)
    if get_origin(hint) is dict:
        return dict(value)
    if get_origin(hint) is tuple:
        return _read_tuple(value, get_args(hint), field)
    if issubclass(hint, Enum):
        known = field.enum_type.values_by_number.get(value)
        if known is None or value == 0:
            raise InputError(f"{field.name} is {value}, which this release does not know")
        return hint[known.name.removeprefix(_prefix(field))]
    return decode(value, hint) if is_dataclass(hint) else value  # type: ignore[arg-type]


def _read_tuple(value: Any, hints: tuple[Any, ...], field: FieldDescriptor) -> tuple[Any, ...]:
    if not isinstance(value, Message):
        return tuple(_read(item, hints[0], field) for item in value)
    own: Any = value.DESCRIPTOR.fields
    if hints[-1] is Ellipsis:
        return _read_tuple(getattr(value, own[0].name), hints, own[0])
    return tuple(_read(getattr(value, part.name), hint, part) for part, hint in zip(own, hints, strict=True))


def _prefix(field: Any) -> str:
    name: str = field.enum_type.values_by_number[0].name
    return name.removesuffix("UNSPECIFIED")


@cache
def _fields_of(kind: Any) -> list[tuple[str, Any, bool]]:
    hints = get_type_hints(kind)
    return [
        (field.name, hints[field.name], field.default is not MISSING or field.default_factory is not MISSING)
        for field in fields(kind)
    ]
