"""Numba's type for an LLVM vector, and what the intrinsics on it share."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

INT = ir.IntType(32)


class Vector(types.Type):
    """``width`` lanes of one numeric type."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        self.is_float = isinstance(dtype, types.Float)
        super().__init__(f"{dtype}x{width}")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, vector.width))


def shuffle(builder: Any, a: Any, b: Any, lanes: list[int]) -> Any:
    """The given lanes of ``a`` and ``b`` laid end to end."""
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(INT, len(lanes)), lanes))


def repeat(builder: Any, scalar: Any, width: int) -> Any:
    """A scalar in every lane."""
    vector = builder.insert_element(ir.VectorType(scalar.type, width)(None), scalar, INT(0))
    return shuffle(builder, vector, vector, [0] * width)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, offset: Any, vector: Any) -> Any:
    element = builder.gep(context.make_array(kind)(context, builder, array).data, [offset])
    return builder.bitcast(element, vector.as_pointer())


def read(context: Any, builder: Any, kind: Any, array: Any, offset: Any, width: int) -> Any:
    """``width`` elements of an array of the type ``kind``."""
    vector = ir.VectorType(context.get_data_type(kind.dtype), width)
    pointer = _pointer(context, builder, kind, array, offset, vector)
    return builder.load(pointer, align=1, typ=vector)


def write(context: Any, builder: Any, kind: Any, array: Any, offset: Any, value: Any) -> None:
    """The inverse of :func:`read`."""
    builder.store(value, _pointer(context, builder, kind, array, offset, value.type), align=1)


def call(builder: Any, name: str, vector: Vector, *arguments: Any) -> Any:
    """One of LLVM's lanewise functions."""
    suffix = f"v{vector.width}{'f' if vector.is_float else 'i'}{vector.dtype.bitwidth}"
    kind = ir.FunctionType(arguments[0].type, [one.type for one in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments)


def compare(builder: Any, vector: Vector, relation: str, a: Any, b: Any) -> Any:
    """One flag a lane. NaN is in no relation."""
    if vector.is_float:
        return builder.fcmp_ordered(relation, a, b)
    return (builder.icmp_signed if vector.dtype.signed else builder.icmp_unsigned)(relation, a, b)


def converted(context: Any, builder: Any, value: Any, source: Vector, target: Vector) -> Any:
    """As ``astype`` does it."""
    wider = target.dtype.bitwidth > source.dtype.bitwidth
    if source.is_float and target.is_float:
        name = "fpext" if wider else "fptrunc"
    elif source.is_float:
        name = "fptosi" if target.dtype.signed else "fptoui"
    elif target.is_float:
        name = "sitofp" if source.dtype.signed else "uitofp"
    else:
        name = ("sext" if source.dtype.signed else "zext") if wider else "trunc"
    kind = context.get_value_type(target)
    return value if value.type == kind else getattr(builder, name)(value, kind)
