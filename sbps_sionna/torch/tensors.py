"""Checks and reshapes for tensors. Compiled code drops the checks of values, as XLA does."""

import math
from typing import Any

import torch
from torch import Tensor

from sbps_sionna import validators

_ROOT_2 = math.sqrt(2)


def require(holds: Tensor, values: Tensor, demand: str) -> None:
    """Insist that ``holds`` is true everywhere, naming the first value where it is not."""
    if not (torch.compiler.is_compiling() or holds.is_meta) and not holds.all():
        raise ValueError(f"{demand}; got {values.detach()[~holds][0].item():g}")


def shaped(name: str, x: Any, *tail: int | None) -> Tensor:
    """A tensor with the last axes ``tail``, where ``None`` is any size."""
    if not isinstance(x, Tensor):
        raise ValueError(f"{name} must be a tensor or an array; got {validators.show(x)}")
    sizes = zip(tail[::-1], x.shape[::-1], strict=False)
    if x.dim() < len(tail) or any(size is not None and size != own for size, own in sizes):
        wanted = ", ".join("n" if size is None else str(size) for size in tail)
        raise ValueError(f"{name} must have shape (..., {wanted}); got {tuple(x.shape)}")
    return x


def real(name: str, x: Any, *tail: int | None) -> Tensor:
    """The same, of a real dtype."""
    if shaped(name, x, *tail).is_complex():
        raise ValueError(f"{name} must have a real dtype; got {x.dtype}")
    return x


def bits(name: str, x: Any, *tail: int | None) -> Tensor:
    """The same, as integers that are 0 or 1."""
    require((real(name, x, *tail) == 0) | (x == 1), x, f"{name} must be 0 or 1")
    return x.long()


def symbols(name: str, x: Any, size: int | None = None) -> Tensor:
    """Real or complex symbols."""
    if not (shaped(name, x, size).is_floating_point() or x.is_complex()):
        raise ValueError(f"{name} must have a float or complex dtype; got {x.dtype}")
    return x


def pair(inputs: Any, names: str) -> tuple[Any, Any]:
    """The two parts of an input that must have two."""
    if not isinstance(inputs, list | tuple) or len(inputs) != 2:
        raise ValueError(f"the input must be [{names}]; got {validators.show(inputs)}")
    return inputs[0], inputs[1]


def noise(no: Any, y: Tensor, finite: bool = False) -> Tensor:
    """A noise variance that broadcasts against the symbols ``y``."""
    no = real("no", torch.as_tensor(no, device=y.device)).to(y.real.dtype)
    no = no.reshape(validators.noise_shape(tuple(no.shape), tuple(y.shape)))
    no = torch.where((no < 0) & (no >= -validators.NO_ROUNDING), 0.0, no)
    if finite:
        require((no >= 0) & (no < math.inf), no, "no must be a finite noise variance of 0 or more")
    else:
        require(no >= 0, no, "no must be a noise variance of 0 or more")
    return no


def pair_up(x: Tensor) -> Tensor:
    """Real symbols as QAM of the same power: each pair is one symbol's real and imaginary part."""
    validators.qam(True, x.shape[-1])
    return torch.view_as_complex((x / _ROOT_2).unflatten(-1, (x.shape[-1] // 2, 2)).contiguous())


def split_pairs(y: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
    """Real symbols of the same SNR, and a noise variance that broadcasts against them."""
    if not y.is_complex():
        return y, no
    each = no if no.shape[-1] == 1 else no.repeat_interleave(2, -1)
    return torch.view_as_real(y.resolve_conj()).flatten(-2) * _ROOT_2, each


def to_number(labels: Tensor) -> Tensor:
    """The last axis of bits, lowest first, as a number."""
    return (labels << torch.arange(labels.shape[-1], device=labels.device)).sum(-1)


def to_bits(numbers: Tensor, count: int) -> Tensor:
    """The inverse of :func:`to_number`."""
    return numbers[..., None] >> torch.arange(count, device=numbers.device) & 1
