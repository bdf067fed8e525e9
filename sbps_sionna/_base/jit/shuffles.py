"""Operations that move values between the lanes of vectors."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from sbps_sionna._base.jit import tuning
from sbps_sionna._base.jit.simd import NARROW, WIDE
from sbps_sionna._base.jit.vector import INT, Vector, compare, read, repeat, shuffle, write

# LLVM has no portable form of a permutation that becomes one instruction.
_PERMUTES = {
    NARROW: ("avx2", "llvm.x86.avx2.permps"),
    WIDE: ("avx512f", "llvm.x86.avx512.permvar.sf.512"),
}


def _folded(builder: Any, value: Any, join: Any) -> Any:
    """All lanes joined into one value, half with half."""
    width = value.type.count
    for step in range(1, width.bit_length()):
        lanes = [lane ^ width >> step for lane in range(width)]
        value = join(value, shuffle(builder, value, value, lanes))
    return builder.extract_element(value, INT(0))


@intrinsic
def least_lane(_: Any, vector: Any) -> Any:
    """The least value of all lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def lesser(a: Any, b: Any) -> Any:
            return builder.select(compare(builder, vector, "<", a, b), a, b)

        return _folded(builder, args[0], lesser)

    return vector.dtype(vector), generate


@intrinsic
def lane_sum(_: Any, vector: Any) -> Any:
    """The sum of all lanes, for floats."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _folded(builder, args[0], builder.fadd)

    return vector.dtype(vector), generate


def _permuted_by_halves(context: Any, builder: Any, vector: Any, lanes: Any) -> Any:
    def halves(whole: Any) -> list[Any]:
        return [shuffle(builder, whole, whole, [*range(at, at + NARROW)]) for at in (0, NARROW)]

    parts = []
    for wanted in halves(lanes):
        low, high = (_permuted(context, builder, half, wanted) for half in halves(vector))
        is_high = builder.and_(wanted, repeat(builder, INT(NARROW), NARROW))
        parts.append(
            builder.select(builder.icmp_unsigned("!=", is_high, is_high.type(None)), high, low)
        )
    return shuffle(builder, parts[0], parts[1], [*range(WIDE)])


def _permuted(context: Any, builder: Any, vector: Any, lanes: Any) -> Any:
    width = vector.type.count
    feature, name = _PERMUTES[width]
    if width == WIDE and not tuning.has_feature(context, feature):
        return _permuted_by_halves(context, builder, vector, lanes)
    if tuning.has_feature(context, feature):
        kind = ir.FunctionType(vector.type, [vector.type, lanes.type])
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(function, [vector, lanes])
    local, picked = builder.and_(lanes, repeat(builder, INT(width - 1), width)), vector
    for lane in map(INT, range(width)):
        value = builder.extract_element(vector, builder.extract_element(local, lane))
        picked = builder.insert_element(picked, value, lane)
    return picked


@intrinsic
def permute(_: Any, vector: Any, lanes: Any) -> Any:
    """``vector[lanes % width]``, for float32 and int32 lanes."""
    return vector(vector, lanes), lambda context, builder, _, args: _permuted(
        context, builder, *args
    )


@intrinsic
def joined(_: Any, a: Any, b: Any) -> Any:
    """Two vectors laid end to end."""
    result = Vector(a.dtype, 2 * a.width)
    return result(a, b), lambda _, builder, __, args: shuffle(
        builder, args[0], args[1], [*range(result.width)]
    )


@intrinsic
def gather(_: Any, array: Any, offset: Any, places: Any) -> Any:
    """``array[offset + places]``. Single loads are as quick as a CPU's own gather, or quicker."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        picked = context.get_value_type(signature.return_type)(None)
        for lane in map(INT, range(places.width)):
            place = builder.zext(builder.extract_element(args[2], lane), args[1].type)
            picked = builder.insert_element(picked, builder.load(builder.gep(start, [place])), lane)
        return picked

    return Vector(array.dtype, places.width)(array, types.intp, places), generate


@intrinsic
def transpose_tile(_: Any, source: Any, offset: Any, stride: Any, tile: Any) -> Any:
    """Transpose 16 rows of 16 values, ``stride`` apart from ``offset`` on, into ``tile``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        index, half = args[1].type, WIDE // 2
        starts = [builder.add(args[1], builder.mul(args[2], index(row))) for row in range(WIDE)]
        rows = [read(context, builder, source, args[0], start, WIDE) for start in starts]
        zipped = [lane // 2 + lane % 2 * WIDE for lane in range(WIDE)]
        for _ in range(4):  # four perfect shuffles swap the row and the column number
            rows = [
                shuffle(builder, rows[row], rows[row + half], [lane + part for lane in zipped])
                for row in range(half)
                for part in (0, half)
            ]
        for row, vector in enumerate(rows):
            write(context, builder, tile, args[3], index(row * WIDE), vector)
        return context.get_dummy_value()

    return types.none(source, types.intp, types.intp, tile), generate
