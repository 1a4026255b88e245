"""A numba value that holds one number for each of `LANES` designs.

Kernels written on it read like scalar code, and always compile to the processor's vector instructions. Every
lane runs the same instructions, so a design's result does not depend on its position or its neighbours.

A lanes value combines with a scalar or with another of its own precision. An array of shape (rows, LANES)
holds one value a row.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from mainsize.kernels import formula

LANES = 16

_ELEMENTS = {types.float64: ir.DoubleType(), types.float32: ir.FloatType(), types.boolean: ir.IntType(1)}
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_MANTISSA_BITS = 23
_CACHE_LINE = 64


def empty_rows(count: int, dtype: type[np.floating[Any]] = np.float64) -> NDArray[Any]:
    """Zeros of shape (count, LANES), placed so that no vector straddles two cache lines."""
    size = count * LANES * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    offset = -raw.ctypes.data % _CACHE_LINE
    return raw[offset : offset + size].view(dtype).reshape(count, LANES)


class Lanes(types.Type):  # type: ignore[misc]
    """The numba type of `LANES` doubles, singles or truth values."""

    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"Lanes({element})")

    @property
    def vector(self) -> Any:
        """Its LLVM type."""
        return ir.VectorType(_ELEMENTS[self.element], LANES)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, kind.vector)


_DOUBLES, _SINGLES, _MASK = Lanes(types.float64), Lanes(types.float32), Lanes(types.boolean)


def _common(*kinds: Any) -> Lanes | None:
    found = {kind for kind in kinds if isinstance(kind, Lanes)}
    return found.pop() if len(found) == 1 else None


def _spread(context: Any, builder: Any, value: Any, kind: Any, target: Lanes) -> Any:
    if isinstance(kind, Lanes):
        return value
    scalar = context.cast(builder, value, kind, target.element)
    first = builder.insert_element(ir.Constant(target.vector, None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(_INTEGERS, None))


def _define(function: Any, emit: Callable[..., Any], result: Lanes | None = None) -> None:
    """Teach numba a function of two operands, one of which may be a scalar."""

    @type_callable(function)  # type: ignore[untyped-decorator]
    def infer(_: Any) -> Any:
        return lambda left, right: _common(left, right) and (result or _common(left, right))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target = _common(*signature.args)
        assert target is not None
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, value, kind, target) for value, kind in pairs))

    for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(function, *operands)(lower)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, instruction)(left, right, flags=["contract"])


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


for _operators, _instruction in (
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul, operator.imul), "fmul"),
    ((operator.truediv,), "fdiv"),
):
    for _operator in _operators:
        _define(_operator, _arithmetic(_instruction))
_define(operator.lt, _comparison("<"), _MASK)
_define(operator.gt, _comparison(">"), _MASK)
_define(operator.or_, lambda builder, left, right: builder.or_(left, right))
_define(operator.and_, lambda builder, left, right: builder.and_(left, right))


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    first = builder.gep(array.data, [builder.mul(row, row.type(LANES))])
    return builder.bitcast(first, Lanes(signature.args[0].dtype).vector.as_pointer())


def _primitive(definition: Callable[..., Any]) -> Any:
    return intrinsic(definition)


@_primitive
def load(_: Any, array: Any, row: Any) -> Any:
    """`array[row]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, signature, values), align=4)

    return Lanes(array.dtype)(array, row), emit


@_primitive
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """`array[row] = value`."""
    target = Lanes(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _spread(context, builder, values[2], signature.args[2], target)
        builder.store(lanes, _row(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return (types.none(array, row, value), emit) if _common(value, target) else None


def _conversion(target: Lanes, instruction: str) -> Any:
    def convert(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            if isinstance(value, Lanes):
                return getattr(builder, instruction)(values[0], target.vector)
            return _spread(context, builder, values[0], value, target)

        return target(value), emit

    return _primitive(convert)


double = _conversion(_DOUBLES, "fpext")
"""A scalar, or lanes of singles, as lanes of doubles."""
single = _conversion(_SINGLES, "fptrunc")
"""A scalar, or lanes of doubles, as lanes of singles."""


@_primitive
def where(_: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    """As `numpy.where`."""
    target = _common(if_true, if_false)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        assert target is not None
        branches = (_spread(context, builder, values[i], signature.args[i], target) for i in (1, 2))
        return builder.select(values[0], *branches)

    return target and (target(mask, if_true, if_false), emit)


@_primitive
def count(_: Any, mask: Any) -> Any:
    """The number of true lanes."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.zext(builder.ctpop(builder.bitcast(values[0], ir.IntType(LANES))), ir.IntType(64))

    return types.int64(mask), emit


@_primitive
def magnitude(_: Any, value: Any) -> Any:
    """The absolute value."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        name = f"llvm.fabs.v{LANES}f{value.element.bitwidth}"
        kind = ir.FunctionType(value.vector, [value.vector])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return value(value), emit


@_primitive
def split_exponent(_: Any, value: Any) -> Any:
    """Positive singles as (m, e), with value = m * 2**e, e whole, and m between sqrt(1/2) and sqrt(2)."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits, shift = builder.bitcast(values[0], _INTEGERS), _INTEGERS([_MANTISSA_BITS] * LANES)
        root_half = _INTEGERS([0x3F3504F3] * LANES)
        exponent = builder.ashr(builder.sub(bits, root_half), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), _SINGLES.vector)
        pair = [mantissa, builder.sitofp(exponent, _SINGLES.vector)]
        return context.make_tuple(builder, signature.return_type, pair)

    return types.UniTuple(_SINGLES, 2)(_SINGLES), emit


@_primitive
def split_power(_: Any, value: Any) -> Any:
    """Singles within 126 of zero as (f, p), with 2**value = 2**f * p, and f within 1/2 of zero."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Adding 1.5 * 2**23 rounds to a whole number, and leaves it, biased, in the lowest bits.
        rounder = _SINGLES.vector([1.5 * 2**_MANTISSA_BITS + 127] * LANES)
        rounded = builder.fadd(values[0], rounder)
        power = builder.shl(builder.bitcast(rounded, _INTEGERS), _INTEGERS([_MANTISSA_BITS] * LANES))
        fraction = builder.fsub(values[0], builder.fsub(rounded, rounder))
        pair = [fraction, builder.bitcast(power, _SINGLES.vector)]
        return context.make_tuple(builder, signature.return_type, pair)

    return types.UniTuple(_SINGLES, 2)(_SINGLES), emit


@formula
def larger(left: Any, right: Any) -> Any:
    """The larger of two, lane by lane; `right` where either is NaN."""
    return where(left > right, left, right)


@formula
def add_to(array: Any, row: Any, value: Any) -> None:
    """`array[row] += value`."""
    store(array, row, load(array, row) + value)


@formula
def log2(value: Any) -> Any:
    """Of positive singles, to their own precision: a Chebyshev fit to 2 atanh((m - 1) / (m + 1)) / ln 2."""
    mantissa, exponent = split_exponent(value)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    return exponent + ratio * (
        2.88539008 + square * (0.96179885 + square * (0.57671451 + square * 0.43173302))
    )


@formula
def exp2(value: Any) -> Any:
    """Of singles within 126 of zero, to their own precision: a Chebyshev fit to 2**f."""
    f, power = split_power(value)
    tail = 0.05550357 + f * (0.00961806 + f * (0.00133909 + f * 0.00015461))
    return power * (1.0 + f * (0.69314719 + f * (0.24022651 + f * tail)))
