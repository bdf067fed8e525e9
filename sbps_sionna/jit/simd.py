"""Vectors of float32 for kernels, as LLVM vector types.

The decoders work on rows too short for the automatic vectoriser, so they name their vectors.
LLVM lowers these to whatever the CPU has: one AVX-512 register, two of AVX2, four of NEON.
A mask is an integer with one bit a lane. Offsets count elements of a C-contiguous array, and
nothing checks them.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from sbps_sionna.jit import tuning

WIDE, NARROW = 16, 8
_FLOAT, _INT = ir.FloatType(), ir.IntType(32)


class Vector(types.Type):
    """Numba's type for ``width`` lanes of float32."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"float32x{width}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(_FLOAT, vector.width))


def _shuffle(builder: Any, a: Any, b: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT, len(lanes)), lanes))


def _repeat(builder: Any, scalar: Any, width: int) -> Any:
    vector = builder.insert_element(ir.VectorType(scalar.type, width)(None), scalar, _INT(0))
    return _shuffle(builder, vector, vector, [0] * width)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, offset: Any, width: int) -> Any:
    element = builder.gep(context.make_array(kind)(context, builder, array).data, [offset])
    vector = ir.VectorType(context.get_data_type(kind.dtype), width)
    return builder.bitcast(element, vector.as_pointer()), vector


def _read(context: Any, builder: Any, kind: Any, array: Any, offset: Any, width: int) -> Any:
    pointer, vector = _pointer(context, builder, kind, array, offset, width)
    return builder.load(pointer, align=4, typ=vector)


def _as_ints(builder: Any, vector: Any) -> Any:
    return builder.bitcast(vector, ir.VectorType(_INT, vector.type.count))


def _as_flags(builder: Any, mask: Any, width: int) -> Any:
    bits = builder.trunc(mask, ir.IntType(width))
    return builder.bitcast(bits, ir.VectorType(ir.IntType(1), width))


def _least(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _greatest(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _flip_sign(builder: Any, a: Any, b: Any) -> Any:
    sign = builder.and_(_as_ints(builder, b), _repeat(builder, _INT(-(2**31)), a.type.count))
    return builder.bitcast(builder.xor(_as_ints(builder, a), sign), a.type)


def _operands(context: Any, builder: Any, kinds: Any, values: Any, width: int) -> list[Any]:
    """Vectors as they are; a scalar in every lane."""
    return [
        value
        if isinstance(kind, Vector)
        else _repeat(builder, context.cast(builder, value, kind, types.float32), width)
        for kind, value in zip(kinds, values, strict=True)
    ]


def _lanewise(emit: Callable[..., Any], comparison: bool = False) -> Any:
    """An operation on two vectors, or on a vector and a scalar."""

    @intrinsic
    def operation(_: Any, a: Any, b: Any) -> Any:
        vector = a if isinstance(a, Vector) else b

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            result = emit(builder, *_operands(context, builder, signature.args, args, vector.width))
            if comparison:
                mask = builder.bitcast(result, ir.IntType(vector.width))
                return builder.zext(mask, ir.IntType(64))
            return result

        return (types.int64 if comparison else vector)(a, b), generate

    return operation


minimum = _lanewise(_least)
maximum = _lanewise(_greatest)
#: ``a``, negated in the lanes where ``b`` has its sign bit set.
flip_sign = _lanewise(_flip_sign)
#: The mask of the lanes where ``a < b``.
less = _lanewise(lambda builder, a, b: builder.fcmp_ordered("<", a, b), comparison=True)
#: The mask of the lanes where ``a == b``.
equal = _lanewise(lambda builder, a, b: builder.fcmp_ordered("==", a, b), comparison=True)


def _overload_operator(symbol: Any, instruction: str) -> None:
    operation = _lanewise(
        lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])
    )

    @overload(symbol, jit_options=tuning.options())
    def implement(a: Any, b: Any) -> Any:
        if isinstance(a, Vector) or isinstance(b, Vector):
            return lambda a, b: operation(a, b)
        return None

    implement.__annotations__.clear()  # Numba wants the lambda's signature to be the same


for _symbol, _instruction in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
):
    _overload_operator(_symbol, _instruction)


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, offset: Any, width: Any) -> Any:
    """``width`` values from ``offset`` on; ``width`` is a constant."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _read(context, builder, array, args[0], args[1], width.literal_value)

    return Vector(width.literal_value)(array, types.intp, width), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write a vector from ``offset`` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _pointer(context, builder, array, args[0], args[1], vector.width)[0]
        builder.store(args[2], pointer, align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, vector), generate


@intrinsic(prefer_literal=True)
def splat(_: Any, value: Any, width: Any) -> Any:
    """One value in each of ``width`` lanes; ``width`` is a constant."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _repeat(builder, args[0], width.literal_value)

    return Vector(width.literal_value)(types.float32, width), generate


@intrinsic
def magnitude(_: Any, vector: Any) -> Any:
    """The absolute values."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type, [args[0].type])
        name = f"llvm.fabs.v{vector.width}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return vector(vector), generate


@intrinsic
def select(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """``a`` (a vector or a scalar) in the lanes of ``mask``, and the vector ``b`` elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = _operands(context, builder, signature.args[1:], args[1:], b.width)
        return builder.select(_as_flags(builder, args[0], b.width), *operands)

    return b(types.int64, a, b), generate


@intrinsic
def least_lane(_: Any, vector: Any) -> Any:
    """The least value of all lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, half = args[0], vector.width // 2
        while half:
            partners = [lane ^ half for lane in range(vector.width)]
            value = _least(builder, value, _shuffle(builder, value, value, partners))
            half //= 2
        return builder.extract_element(value, _INT(0))

    return types.float32(vector), generate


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


def _permute(context: Any, builder: Any, vector: Any, lanes: Any) -> Any:
    """``vector[lanes % width]``. LLVM has no portable form of this that becomes one instruction."""
    width = vector.type.count
    if width == NARROW and tuning.has_avx2(context):
        kind = ir.FunctionType(vector.type, [vector.type, lanes.type])
        permute = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.permps")
        return builder.call(permute, [vector, lanes])
    local, picked = builder.and_(lanes, _repeat(builder, _INT(width - 1), width)), vector
    for lane in map(_INT, range(width)):
        value = builder.extract_element(vector, builder.extract_element(local, lane))
        picked = builder.insert_element(picked, value, lane)
    return picked


@intrinsic
def merge_lanes(_: Any, into: Any, source: Any, lanes: Any, offset: Any, first: Any) -> Any:
    """One step of ``row[lanes[offset:offset + width]]`` for a row of several vectors.

    ``source`` is the row from its lane ``first`` on. Lanes that ask for less keep ``into``.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wanted = _read(context, builder, lanes, args[2], args[3], source.width)
        picked = _permute(context, builder, args[1], wanted)
        reached = builder.icmp_unsigned(">=", wanted, _repeat(builder, args[4], source.width))
        return builder.select(reached, picked, args[0])

    return source(into, source, lanes, types.intp, types.int32), generate


@intrinsic
def transpose_tile(_: Any, source: Any, offset: Any, stride: Any, tile: Any) -> Any:
    """Transpose 16 rows of 16 values, ``stride`` apart from ``offset`` on, into ``tile``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        index, half = args[1].type, WIDE // 2
        starts = [builder.add(args[1], builder.mul(args[2], index(row))) for row in range(WIDE)]
        rows = [_read(context, builder, source, args[0], start, WIDE) for start in starts]
        zipped = [lane // 2 + lane % 2 * WIDE for lane in range(WIDE)]
        for _ in range(4):  # four perfect shuffles swap the row and the column number
            rows = [
                _shuffle(builder, rows[row], rows[row + half], [lane + part for lane in zipped])
                for row in range(half)
                for part in (0, half)
            ]
        for row, vector in enumerate(rows):
            pointer = _pointer(context, builder, tile, args[3], index(row * WIDE), WIDE)[0]
            builder.store(vector, pointer, align=4)
        return context.get_dummy_value()

    return types.none(source, types.intp, types.intp, tile), generate
