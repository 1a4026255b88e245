"""Named tuples that compiled code takes by address.

numba passes a tuple member by member, at seven words an array. The solver's tuples hold a hundred arrays, and
then compiling takes half as long again, and a call longer than a small network's solve. A packed tuple is
written once into a row of words: a number as itself, and an array as its address and its shape.
"""

from collections.abc import Iterator
from typing import Any, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, lower_getattr_generic, models, register_model, unbox

_T = TypeVar("_T")
_WORD = ir.IntType(64)


def packed(value: _T) -> _T:
    """A named tuple of numbers, C-contiguous arrays and such tuples. Python can still read its fields."""
    return cast(_T, _Packed(value))


class _Packed:
    def __init__(self, value: Any) -> None:
        self._value, self._words = value, np.fromiter(_words_of(value), np.int64)
        self._address, self._numba_type_ = self._words.ctypes.data, _Reference(typeof(value))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._value, name)


def _words_of(value: Any) -> Iterator[int]:
    if isinstance(value, tuple):
        for member in value:
            yield from _words_of(member)
    elif isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("only a C-contiguous array can be packed")
        yield from (value.ctypes.data, *value.shape)
    else:
        yield int(np.float64(value).view(np.int64) if isinstance(value, float) else value)


class _Reference(types.Type):  # type: ignore[misc]
    """The numba type of a packed tuple."""

    def __init__(self, members: Any) -> None:
        self.members = members
        super().__init__(name=f"Reference({members})")


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_Reference)  # type: ignore[untyped-decorator]
def _unbox(_: Any, value: Any, context: Any) -> Any:
    address = context.pyapi.object_getattr_string(value, "_address")
    pointer = context.pyapi.long_as_voidptr(address)
    context.pyapi.decref(address)
    return NativeValue(context.builder.bitcast(pointer, _WORD.as_pointer()))


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        if name not in kind.members.fields:
            return None
        member = kind.members[kind.members.fields.index(name)]
        return _Reference(member) if isinstance(member, types.BaseNamedTuple) else member


def _width(kind: Any) -> int:
    if isinstance(kind, types.BaseTuple):
        return sum(map(_width, kind))
    return 1 + kind.ndim if isinstance(kind, types.Array) else 1


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, kind: _Reference, words: Any, name: str) -> Any:
    index = kind.members.fields.index(name)
    member, first = kind.members[index], sum(map(_width, list(kind.members)[:index]))

    def word(offset: int) -> Any:
        value = builder.load(builder.gep(words, [_WORD(first + offset)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(member, types.BaseNamedTuple):
        return builder.gep(words, [_WORD(first)])
    if isinstance(member, types.Float):
        return builder.bitcast(word(0), ir.DoubleType())
    if not isinstance(member, types.Array):
        return context.cast(builder, word(0), types.int64, member)
    array, element = context.make_array(member)(context, builder), context.get_data_type(member.dtype)
    shape, strides = [word(1 + axis) for axis in range(member.ndim)], [_WORD(context.get_abi_sizeof(element))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(length, strides[0]))
    data = builder.inttoptr(word(0), element.as_pointer())
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()
