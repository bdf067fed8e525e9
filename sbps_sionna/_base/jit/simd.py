"""Lanewise operations on vectors, for kernels.

The decoders work on rows too short for the automatic vectoriser, so they name their vectors.
LLVM lowers these to whatever the CPU has: one AVX-512 register, two of AVX2, four of NEON.
The arithmetic and bitwise operators work on two vectors of one type, or on a vector and a scalar.
A mask is an integer with one bit a lane. Offsets count elements of a C-contiguous array, and
nothing checks them. A ``width`` is a constant.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from sbps_sionna._base.jit import tuning
from sbps_sionna._base.jit.vector import Vector, call, compare, converted, read, repeat, write

WIDE, NARROW = 16, 8


def _operands(context: Any, builder: Any, kinds: Any, values: Any, vector: Vector) -> list[Any]:
    """Vectors as they are; a scalar in every lane."""
    return [
        value
        if isinstance(kind, Vector)
        else repeat(builder, context.cast(builder, value, kind, vector.dtype), vector.width)
        for kind, value in zip(kinds, values, strict=True)
    ]


def _lanewise(emit: Callable[..., Any], comparison: bool = False) -> Any:
    """An operation from ``emit(builder, vector type, a, b)``."""

    @intrinsic
    def operation(_: Any, a: Any, b: Any) -> Any:
        vector = a if isinstance(a, Vector) else b

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            operands = _operands(context, builder, signature.args, args, vector)
            result = emit(builder, vector, *operands)
            if comparison:
                mask = builder.bitcast(result, ir.IntType(vector.width))
                return builder.zext(mask, ir.IntType(64))
            return result

        return (types.int64 if comparison else vector)(a, b), generate

    return operation


def _extreme(relation: str) -> Any:
    return _lanewise(
        lambda builder, kind, a, b: builder.select(compare(builder, kind, relation, a, b), a, b)
    )


def _comparison(relation: str) -> Any:
    return _lanewise(lambda builder, kind, a, b: compare(builder, kind, relation, a, b), True)


def _flip_sign(builder: Any, kind: Vector, a: Any, b: Any) -> Any:
    if not kind.is_float:
        zero = a.type(None)
        return builder.select(builder.icmp_signed("<", b, zero), builder.sub(zero, a), a)
    lane = ir.IntType(kind.dtype.bitwidth)
    x, y = (builder.bitcast(one, ir.VectorType(lane, kind.width)) for one in (a, b))
    sign = builder.and_(y, repeat(builder, lane(-(2 ** (lane.width - 1))), kind.width))
    return builder.bitcast(builder.xor(x, sign), a.type)


minimum, maximum = _extreme("<"), _extreme(">")
#: The masks of the lanes where ``a < b``, and where ``a == b``.
less, equal = _comparison("<"), _comparison("==")
#: ``a``, negated in the lanes where ``b`` has its sign bit set.
flip_sign = _lanewise(_flip_sign)
#: The sum and the difference of signed integers, held within their type.
saturated_sum = _lanewise(lambda builder, kind, a, b: call(builder, "sadd.sat", kind, a, b))
saturated_difference = _lanewise(lambda builder, kind, a, b: call(builder, "ssub.sat", kind, a, b))
#: ``max(a - b, 0)`` for integers that are not negative.
excess = _lanewise(lambda builder, kind, a, b: call(builder, "usub.sat", kind, a, b))


def _overload_operator(symbol: Any, for_floats: str, for_signed: str, for_unsigned: str) -> None:
    def emit(builder: Any, kind: Vector, a: Any, b: Any) -> Any:
        if kind.is_float:
            return getattr(builder, for_floats)(a, b, flags=["contract"])
        return getattr(builder, for_signed if kind.dtype.signed else for_unsigned)(a, b)

    operation = _lanewise(emit)

    @overload(symbol, jit_options=tuning.options("forceinline", "no_cpython_wrapper"))
    def implement(a: Any, b: Any) -> Any:
        if isinstance(a, Vector) or isinstance(b, Vector):
            return lambda a, b: operation(a, b)
        return None

    implement.__annotations__.clear()  # Numba wants the lambda's signature to be the same


for _operator in (
    (operator.add, "fadd", "add", "add"),
    (operator.sub, "fsub", "sub", "sub"),
    (operator.mul, "fmul", "mul", "mul"),
    (operator.truediv, "fdiv", "", ""),
    (operator.and_, "", "and_", "and_"),
    (operator.or_, "", "or_", "or_"),
    (operator.xor, "", "xor", "xor"),
    (operator.lshift, "", "shl", "shl"),
    (operator.rshift, "", "ashr", "lshr"),
):
    _overload_operator(*_operator)


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, offset: Any, width: Any) -> Any:
    """``width`` values from ``offset`` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return read(context, builder, array, args[0], args[1], width.literal_value)

    return Vector(array.dtype, width.literal_value)(array, types.intp, width), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write a vector from ``offset`` on, converted to the array's type."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = converted(context, builder, args[2], vector, Vector(array.dtype, vector.width))
        write(context, builder, array, args[0], args[1], value)
        return context.get_dummy_value()

    return types.none(array, types.intp, vector), generate


def _spread(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return repeat(builder, args[0], signature.return_type.width)


@intrinsic(prefer_literal=True)
def splat(_: Any, value: Any, width: Any) -> Any:
    """One float32 in each of ``width`` lanes."""
    return Vector(types.float32, width.literal_value)(types.float32, width), _spread


@intrinsic(prefer_literal=True)
def full(_: Any, value: Any, width: Any, dtype: Any) -> Any:
    """The same for any type, such as ``np.int16``."""
    return Vector(dtype.dtype, width.literal_value)(dtype.dtype, width, dtype), _spread


@intrinsic
def convert(_: Any, vector: Any, dtype: Any) -> Any:
    """The values in another type. Floats are rounded towards zero."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return converted(context, builder, args[0], vector, signature.return_type)

    return Vector(dtype.dtype, vector.width)(vector, dtype), generate


@intrinsic
def reinterpret(_: Any, vector: Any, dtype: Any) -> Any:
    """The same bits as another type of that size."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(signature.return_type))

    return Vector(dtype.dtype, vector.width)(vector, dtype), generate


@intrinsic
def magnitude(_: Any, vector: Any) -> Any:
    """The absolute values."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if vector.is_float:
            return call(builder, "fabs", vector, args[0])
        return call(builder, "abs", vector, args[0], ir.IntType(1)(0))

    return vector(vector), generate


@intrinsic
def ones(_: Any, vector: Any) -> Any:
    """How many bits are set in each integer."""
    return vector(vector), lambda _, builder, __, args: call(builder, "ctpop", vector, *args)


@intrinsic
def square_root(_: Any, vector: Any) -> Any:
    """Of floats."""
    return vector(vector), lambda _, builder, __, args: call(builder, "sqrt", vector, *args)


@intrinsic
def select(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """``a`` (a vector or a scalar) in the lanes of ``mask``, and the vector ``b`` elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.trunc(args[0], ir.IntType(b.width))
        flags = builder.bitcast(bits, ir.VectorType(ir.IntType(1), b.width))
        return builder.select(flags, *_operands(context, builder, signature.args[1:], args[1:], b))

    return b(types.int64, a, b), generate


@intrinsic
def align_stack(_: Any) -> Any:
    """Start the calling kernel's stack on a cache line.

    Otherwise the depth of its callers decides whether the vectors that it spills straddle two
    lines, which costs belief propagation a third more time.
    """

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        builder.function.attributes.add("noinline")  # inlined, it would lose the alignment
        builder.function.attributes.alignstack = 64
        return context.get_dummy_value()

    return types.none(), generate


@intrinsic
def trailing_zeros(_: Any, number: Any) -> Any:
    """The position of an integer's lowest set bit: the first lane of a mask."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return number(number), generate


@intrinsic
def lanes_in(_: Any, mask: Any) -> Any:
    """How many lanes a mask has."""
    return mask(mask), lambda _, builder, __, args: builder.ctpop(args[0])
