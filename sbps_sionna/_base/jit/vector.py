"""Numba's type for an LLVM vector, and how an operation on it is written."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

INT = ir.IntType(32)


class Vector(types.Type):
    """``width`` lanes of one numeric type."""

    def __init__(self, dtype: types.Number, width: int) -> None:
        self.dtype, self.width = dtype, width
        self.is_float = isinstance(dtype, types.Float)
        super().__init__(f"{dtype}x{width}")

    def holding(self, dtype: types.Number) -> "Vector":
        """The vector of as many bits, with lanes of another type."""
        return Vector(dtype, self.width * self.dtype.bitwidth // dtype.bitwidth)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        lane = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(lane, vector.width))


class Site:
    """One use of an operation: Numba's types there, and the builder of its instructions."""

    def __init__(self, context: Any, builder: ir.IRBuilder, signature: Any) -> None:
        self.context, self.build = context, builder
        self.kinds, self.result = signature.args, signature.return_type
        #: The type of its first vector, an argument or else the result.
        self.vector = next((one for one in self.kinds if isinstance(one, Vector)), self.result)

    def shuffle(self, a: ir.Value, b: ir.Value, lanes: Iterable[int]) -> ir.Value:
        """The given lanes of ``a`` and ``b`` laid end to end."""
        picks = list(lanes)
        return self.build.shuffle_vector(a, b, ir.VectorType(INT, len(picks))(picks))

    def repeat(self, scalar: ir.Value, width: int) -> ir.Value:
        """A scalar in every lane."""
        vector = self.build.insert_element(ir.VectorType(scalar.type, width)(None), scalar, INT(0))
        return self.shuffle(vector, vector, [0] * width)

    def spread(self, position: int, value: ir.Value) -> ir.Value:
        """The argument at a position: a vector as it is, a scalar in every lane."""
        if isinstance(self.kinds[position], Vector):
            return value
        lane = self.context.cast(self.build, value, self.kinds[position], self.vector.dtype)
        return self.repeat(lane, self.vector.width)

    def read(self, data: ir.Value, offset: ir.Value, vector: Vector) -> ir.Value:
        """A vector from an array's data."""
        kind = self.context.get_value_type(vector)
        pointer = self.build.bitcast(self.build.gep(data, [offset]), kind.as_pointer())
        return self.build.load(pointer, align=1, typ=kind)

    def write(self, data: ir.Value, offset: ir.Value, value: ir.Value) -> None:
        """The inverse of :meth:`read`."""
        pointer = self.build.bitcast(self.build.gep(data, [offset]), value.type.as_pointer())
        self.build.store(value, pointer, align=1)

    def call(self, name: str, *arguments: ir.Value) -> ir.Value:
        """One of LLVM's functions. In its name, ``{}`` stands for the vector's type."""
        own, kind = self.vector, ir.FunctionType(arguments[0].type, [a.type for a in arguments])
        name = name.format(f"v{own.width}{'f' if own.is_float else 'i'}{own.dtype.bitwidth}")
        function = cgutils.get_or_insert_function(self.build.module, kind, f"llvm.{name}")
        return self.build.call(function, arguments)

    def compare(self, relation: str, a: ir.Value, b: ir.Value) -> ir.Value:
        """One flag a lane. NaN is in no relation."""
        if self.vector.is_float:
            return self.build.fcmp_ordered(relation, a, b)
        compare = self.build.icmp_signed if self.vector.dtype.signed else self.build.icmp_unsigned
        return compare(relation, a, b)

    def converted(self, value: ir.Value, dtype: types.Number) -> ir.Value:
        """The vector as ``astype`` gives it."""
        source, target = self.vector, Vector(dtype, self.vector.width)
        wider = dtype.bitwidth > source.dtype.bitwidth
        if source.is_float and target.is_float:
            name = "fpext" if wider else "fptrunc"
        elif source.is_float:
            name = "fptosi" if dtype.signed else "fptoui"
        elif target.is_float:
            name = "sitofp" if source.dtype.signed else "uitofp"
        else:
            name = ("sext" if source.dtype.signed else "zext") if wider else "trunc"
        kind = self.context.get_value_type(target)
        return value if value.type == kind else getattr(self.build, name)(value, kind)


def operation(signature: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Make ``emit(site, *LLVM values)`` a function for kernels. An array comes as its data.

    ``signature`` takes the arguments' types, and gives ``result(*types to cast them to)``.
    """

    def decorate(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: ir.IRBuilder, found: Any, values: Any) -> ir.Value:
            values = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(found.args, values, strict=True)
            ]
            return emit(Site(context, builder, found), *values) or context.get_dummy_value()

        typed = functools.wraps(emit)(lambda _, *kinds: (signature(*kinds), generate))
        return intrinsic(prefer_literal=True)(typed)

    return decorate
