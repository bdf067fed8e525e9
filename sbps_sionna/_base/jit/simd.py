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
from numba.extending import lower_builtin, type_callable

from sbps_sionna._base.jit.vector import Site, Vector, operation

WIDE, NARROW = 16, 8


def _vector_of(a: types.Type, b: types.Type) -> types.Type:
    return next((one for one in (a, b) if isinstance(one, Vector)), None)


def _define(symbol: Any, for_floats: str, for_signed: str, for_unsigned: str) -> None:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        site = Site(context, builder, signature)
        a, b = map(site.spread, (0, 1), values)
        if site.vector.is_float:
            return getattr(builder, for_floats)(a, b, flags=["contract"])
        return getattr(builder, for_signed if site.vector.dtype.signed else for_unsigned)(a, b)

    type_callable(symbol)(lambda _: _vector_of)
    for kinds in ((Vector, Vector), (Vector, types.Any), (types.Any, Vector)):
        lower_builtin(symbol, *kinds)(generate)


_define(operator.add, "fadd", "add", "add")
_define(operator.sub, "fsub", "sub", "sub")
_define(operator.mul, "fmul", "mul", "mul")
_define(operator.truediv, "fdiv", "", "")
_define(operator.and_, "", "and_", "and_")
_define(operator.or_, "", "or_", "or_")
_define(operator.xor, "", "xor", "xor")
_define(operator.lshift, "", "shl", "shl")
_define(operator.rshift, "", "ashr", "lshr")


def _lanewise(emit: Callable[..., ir.Value], result: types.Type = None) -> Any:
    """``emit(site, a, b)`` for two vectors, or for a vector and a scalar."""
    typed = operation(lambda a, b: (result or _vector_of(a, b))(a, b))
    return typed(lambda site, a, b: emit(site, site.spread(0, a), site.spread(1, b)))


def _mask(site: Site, flags: ir.Value) -> ir.Value:
    return site.build.zext(site.build.bitcast(flags, ir.IntType(site.vector.width)), ir.IntType(64))


def _flip_sign(site: Site, a: ir.Value, b: ir.Value) -> ir.Value:
    build, kind, zero = site.build, site.vector, a.type(None)
    if not kind.is_float:
        return build.select(build.icmp_signed("<", b, zero), build.sub(zero, a), a)
    lane = ir.IntType(kind.dtype.bitwidth)
    x, y = (build.bitcast(one, ir.VectorType(lane, kind.width)) for one in (a, b))
    sign = build.and_(y, site.repeat(lane(-(2 ** (lane.width - 1))), kind.width))
    return build.bitcast(build.xor(x, sign), a.type)


minimum = _lanewise(lambda site, a, b: site.build.select(site.compare("<", a, b), a, b))
maximum = _lanewise(lambda site, a, b: site.build.select(site.compare(">", a, b), a, b))
#: The masks of the lanes where ``a < b``, and where ``a == b``.
less = _lanewise(lambda site, a, b: _mask(site, site.compare("<", a, b)), types.int64)
equal = _lanewise(lambda site, a, b: _mask(site, site.compare("==", a, b)), types.int64)
#: ``a``, negated in the lanes where ``b`` has its sign bit set.
flip_sign = _lanewise(_flip_sign)
#: The sum and the difference of signed integers, held within their type.
saturated_sum = _lanewise(lambda site, a, b: site.call("sadd.sat.{}", a, b))
saturated_difference = _lanewise(lambda site, a, b: site.call("ssub.sat.{}", a, b))
#: ``max(a - b, 0)`` for integers that are not negative.
excess = _lanewise(lambda site, a, b: site.call("usub.sat.{}", a, b))

_of_vector = operation(lambda vector: vector(vector))
_of_mask = operation(lambda _: types.int64(types.int64))
#: How many bits are set in each integer.
ones = _of_vector(lambda site, vector: site.call("ctpop.{}", vector))
square_root = _of_vector(lambda site, vector: site.call("sqrt.{}", vector))
#: The position of an integer's lowest set bit, the first lane of a mask; and how many lanes it has.
trailing_zeros = _of_mask(lambda site, mask: site.build.cttz(mask, ir.IntType(1)(0)))
lanes_in = _of_mask(lambda site, mask: site.build.ctpop(mask))


@_of_vector
def magnitude(site: Site, vector: ir.Value) -> ir.Value:
    """The absolute values."""
    if site.vector.is_float:
        return site.call("fabs.{}", vector)
    return site.call("abs.{}", vector, ir.IntType(1)(0))


@operation(
    lambda array, _, width: Vector(array.dtype, width.literal_value)(array, types.intp, width)
)
def load(site: Site, array: ir.Value, offset: ir.Value, width: ir.Value) -> ir.Value:
    """``width`` values from ``offset`` on."""
    return site.read(array, offset, site.vector)


@operation(lambda array, _, vector: types.none(array, types.intp, vector))
def store(site: Site, array: ir.Value, offset: ir.Value, vector: ir.Value) -> None:
    """Write a vector from ``offset`` on, converted to the array's type."""
    site.write(array, offset, site.converted(vector, site.kinds[0].dtype))


@operation(lambda _, width: Vector(types.float32, width.literal_value)(types.float32, width))
def splat(site: Site, value: ir.Value, width: ir.Value) -> ir.Value:
    """One float32 in each of ``width`` lanes."""
    return site.spread(0, value)


@operation(lambda _, width, kind: Vector(kind.dtype, width.literal_value)(kind.dtype, width, kind))
def full(site: Site, value: ir.Value, width: ir.Value, dtype: ir.Value) -> ir.Value:
    """The same for any type, such as ``np.int16``."""
    return site.spread(0, value)


@operation(lambda: Vector(types.int32, NARROW)())
def lane_numbers(site: Site) -> ir.Value:
    """0 to 7, as int32."""
    return site.context.get_value_type(site.result)(list(range(NARROW)))


@operation(lambda vector, kind: Vector(kind.dtype, vector.width)(vector, kind))
def convert(site: Site, vector: ir.Value, dtype: ir.Value) -> ir.Value:
    """The values in another type. Floats are rounded towards zero."""
    return site.converted(vector, site.result.dtype)


@operation(lambda vector, kind: vector.holding(kind.dtype)(vector, kind))
def reinterpret(site: Site, vector: ir.Value, dtype: ir.Value) -> ir.Value:
    """The same bits as lanes of another type."""
    return site.build.bitcast(vector, site.context.get_value_type(site.result))


@operation(lambda _, a, b: b(types.int64, a, b))
def select(site: Site, mask: ir.Value, a: ir.Value, b: ir.Value) -> ir.Value:
    """``a`` (a vector or a scalar) in the lanes of ``mask``, and the vector ``b`` elsewhere."""
    bits = site.build.trunc(mask, ir.IntType(site.vector.width))
    flags = site.build.bitcast(bits, ir.VectorType(ir.IntType(1), site.vector.width))
    return site.build.select(flags, site.spread(1, a), b)


@operation(lambda: types.none())
def align_stack(site: Site) -> None:
    """Start the calling function's stack on a cache line, and never inline that function.

    Otherwise the depth of its callers decides whether the vectors that it spills straddle two
    lines, which costs belief propagation a third more time.
    """
    attributes = site.build.function.attributes
    attributes.discard("alwaysinline")
    attributes.add("noinline")
    attributes.alignstack = 64
