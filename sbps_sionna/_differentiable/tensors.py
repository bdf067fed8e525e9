"""Checks and reshapes for the tensors of any framework.

A wrong shape or dtype is a ``ValueError``, and so is a wrong value in eager mode. Compiled code
drops the checks of values.
"""

import math
from collections.abc import Sequence
from typing import Any

from sbps_sionna._base import validators
from sbps_sionna.demappers.levels import IMPOSSIBLE

Tensor = Any
_ROOT_2 = math.sqrt(2)


def sizes_differ(first: Sequence[Any], second: Sequence[Any]) -> bool:
    """Whether two shapes disagree on an axis that both have and know."""
    pairs = zip(first, second, strict=False)
    return any(a is not None and b is not None and a != b for a, b in pairs)


def _shaped(xp: Any, name: str, x: Tensor, tail: Sequence[int | None]) -> Tensor:
    found = tuple(x.shape)
    if len(found) < len(tail) or sizes_differ(tail[::-1], found[::-1]):
        wanted = ", ".join("n" if size is None else str(size) for size in tail)
        raise ValueError(f"{name} must have shape (..., {wanted}); got {found}")
    return xp.with_known_tail(x, tail)


def real(xp: Any, name: str, x: Any, *tail: int | None) -> Tensor:
    """A real tensor with the last axes ``tail``, where ``None`` is any size."""
    if xp.is_complex(x := xp.tensor(name, x)):
        raise ValueError(f"{name} must have a real dtype; got {xp.dtype_name(x)}")
    return _shaped(xp, name, xp.at_precision(x), tail)


def integers(xp: Any, name: str, x: Any, *tail: int | None, below: int = 2) -> Tensor:
    """The same, as integers under ``below``: bits, by default."""
    x = real(xp, name, x, *tail)
    accepted = "0 or 1" if below == 2 else f"integers from 0 to {below - 1}"
    whole = xp.as_int(x)
    xp.require(
        (whole >= 0) & (whole < below) & (xp.cast_like(whole, x) == x),
        x,
        f"{name} must be {accepted}",
    )
    return whole


def symbols(xp: Any, name: str, x: Any, size: int | None = None) -> Tensor:
    """Real or complex symbols."""
    if not (xp.is_float(x := xp.tensor(name, x)) or xp.is_complex(x)):
        raise ValueError(f"{name} must have a float or complex dtype; got {xp.dtype_name(x)}")
    return _shaped(xp, name, xp.at_precision(x), [size])


def logits(xp: Any, x: Any) -> Tensor:
    """Logits of at least two axes, kept finite."""
    x = real(xp, "logits", x, None, None)
    xp.require(~xp.isnan(x), x, "logits must be finite or infinite numbers")
    return xp.clip(x, IMPOSSIBLE, -IMPOSSIBLE)


def pmf(xp: Any, x: Any, order: int) -> Tensor:
    """Probabilities ``(..., M)``. Even where their sum cannot be checked, it is made 1."""
    x = real(xp, "pmf", x, order)
    total = xp.sum(x, -1)
    xp.require(x >= 0, x, "pmf must hold probabilities, not logits")
    xp.require(abs(total - 1) < 1e-3, total, "pmf must have a sum of 1")
    return x / total[..., None]


def for_each(name: str, table: Tensor, rows: Tensor) -> Tensor:
    """Check that a table ``(..., M)`` is one for all rows ``(..., n)``, or one for each."""
    batch, wanted = tuple(table.shape[:-1]), tuple(rows.shape[:-1])
    if batch and (len(batch) != len(wanted) or sizes_differ(batch, wanted)):
        raise ValueError(
            f"{name} must be one set, or one for each example of the batch {wanted}; got shape "
            f"{tuple(table.shape)}"
        )
    return table


def held(xp: Any, x: Tensor) -> Tensor:
    """With a gradient of 0. Optimisers refuse a weight that has none at all."""
    return xp.stop_gradient(x) + 0 * x


def pair(inputs: Any, names: str) -> tuple[Any, Any]:
    """The two parts of an input that must have two."""
    if not isinstance(inputs, list | tuple) or len(inputs) != 2:
        raise ValueError(f"the input must be [{names}]; got {validators.show(inputs)}")
    return inputs[0], inputs[1]


def aligned(values: Tensor, y: Tensor) -> Tensor:
    """A scalar, or one value a block or a symbol, with the axes to broadcast against ``y``."""
    missing = len(validators.noise_shape(tuple(values.shape), tuple(y.shape))) - len(values.shape)
    return values[(..., *[None] * missing)]


def noise(xp: Any, no: Any, y: Tensor, finite: bool = False) -> Tensor:
    """A noise variance that broadcasts against the symbols ``y``."""
    no = aligned(xp.cast_like(real(xp, "no", xp.beside(no, y)), xp.real(y)), y)
    no = xp.where((no < 0) & (no >= -validators.NO_ROUNDING), 0.0, no)
    if finite:
        xp.require(
            (no >= 0) & (no < math.inf), no, "no must be a finite noise variance of 0 or more"
        )
    else:
        xp.require(no >= 0, no, "no must be a noise variance of 0 or more")
    return no


def power(xp: Any, x: Tensor) -> Tensor:
    """|x|^2, with a gradient at 0."""
    return xp.real(x) ** 2 + xp.imag(x) ** 2 if xp.is_complex(x) else x * x


def with_tail(xp: Any, x: Tensor, axes: int, *tail: Any) -> Tensor:
    """``x`` with its last ``axes`` axes reshaped to ``tail``."""
    return xp.reshape(x, (*xp.shape(x)[: len(x.shape) - axes], *tail))


def regrouped(xp: Any, x: Tensor, last: int) -> Tensor:
    """The last two axes as rows of another length."""
    return with_tail(xp, x, 2, xp.shape(x)[-2] * x.shape[-1] // last, last)


def merged(xp: Any, x: Tensor) -> Tensor:
    """The last two axes as one."""
    return with_tail(xp, x, 2, xp.shape(x)[-2] * x.shape[-1])


def interleave(xp: Any, a: Tensor, b: Tensor) -> Tensor:
    """The last axes of two tensors, in turn."""
    return merged(xp, xp.stack([a, b], -1))


def pair_up(xp: Any, x: Tensor) -> Tensor:
    """Real symbols as QAM of the same power: each pair is one symbol's real and imaginary part."""
    if x.shape[-1] is not None:
        validators.qam(True, x.shape[-1])
    return xp.complex(x[..., 0::2] / _ROOT_2, x[..., 1::2] / _ROOT_2)


def split_pairs(xp: Any, y: Tensor) -> Tensor:
    """The inverse of :func:`pair_up`. Real symbols stay as they are."""
    return interleave(xp, xp.real(y), xp.imag(y)) * _ROOT_2 if xp.is_complex(y) else y


def as_real(xp: Any, y: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
    """Checked real symbols of the same SNR, and the noise of each. An erased one becomes 0."""
    no = xp.broadcast_like(no, y)
    y, no = split_pairs(xp, y), interleave(xp, no, no) if xp.is_complex(y) else no
    y = xp.where(no < math.inf, y, 0.0)
    xp.require(~xp.isnan(y), y, "y must hold numbers, unless no is infinite there")
    return y, no


def to_number(xp: Any, bits: Tensor) -> Tensor:
    """The last axis of bits, lowest first, as a number."""
    return xp.sum(bits * 2 ** xp.arange(bits.shape[-1], bits), -1)


def to_bits(xp: Any, numbers: Tensor, count: int) -> Tensor:
    """The inverse of :func:`to_number`."""
    return numbers[..., None] // 2 ** xp.arange(count, numbers) % 2
