"""Calls into a user's part. The kernels trust their input, so nothing gets past here unchecked."""

import functools
import hashlib
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from sbps_sionna._base import parts, validators
from sbps_sionna._base.sequences import random_bits
from sbps_sionna._base.validators import Bits

_PROBE_BLOCKS = 32
_T = TypeVar("_T")


def size(part: Any, name: str, low: int, high: int | None = None) -> int:
    """A whole number that a part must have as an attribute."""
    value = getattr(part, name, None)
    return validators.integer(f"{name} of {parts.title(part)}", value, low, high)


def blaming(title: str, method: str, function: Callable[..., _T], *arguments: Any) -> _T:
    """Call a function of a part's, and name the part if that fails."""
    try:
        return function(*arguments)
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"{title} failed in {method}: {type(error).__name__}: {error}") from error


def call(part: Any, method: str, *arrays: Any) -> Any:
    """The same for one of its methods, on copies, which it may change."""
    return blaming(parts.title(part), method, getattr(part, method), *map(np.array, arrays))


def rows(part: Any, method: str, result: Any, shape: tuple[int, int], alphabet: int = 2) -> Bits:
    """What a method returned, as checked rows of symbols."""
    name = f"the result of {method} of {parts.title(part)}"
    found = getattr(result, "shape", None)
    if found is None or tuple(found) != shape:
        got = type(result).__name__ if found is None else f"shape {tuple(found)}"
        raise ValueError(f"{name} must be an array of shape {shape}; got {got}")
    return validators.symbols(name, result, shape[1], alphabet)


def call_for_rows(part: Any, method: str, arrays: list[Any], size: int, alphabet: int = 2) -> Bits:
    """:func:`call`, for ``(blocks, size)`` symbols. A part is never given an empty batch."""
    if not len(arrays[0]):
        return np.zeros((0, size), np.uint8)
    return rows(part, method, call(part, method, *arrays), (len(arrays[0]), size), alphabet)


def probe_bits(k: int, blocks: int = _PROBE_BLOCKS) -> Bits:
    """Fixed inputs to try a part on: all zeros, all ones, and random ones."""
    bits = random_bits(np.random.PCG64(1), blocks, k)
    bits[0], bits[1] = 0, 1
    return bits


def require_inverse(part: Any, bits: Bits, returned: Bits, forth: str, back: str) -> None:
    """Insist that a round trip gave the bits back."""
    wrong = np.flatnonzero((bits != returned).any(axis=1))
    if len(wrong):
        raise ValueError(
            f"{parts.title(part)} is not invertible: {back} must undo {forth}, and fails on "
            f"{len(wrong)} of {len(bits)} inputs, such as {validators.show(bits[wrong[0]])}"
        )


def fingerprint(outputs: Bits) -> str:
    """A name for what a part does, so that results of a changed one are not added to old ones."""
    return hashlib.sha256(outputs.tobytes()).hexdigest()[:16]


def once(make: Callable[..., _T], part: Any, *sizes: int) -> _T:
    """``make(part, *sizes)``, kept for the latest parts: the designer hands them in many times."""
    return _made(make, _ByIdentity(part), *sizes)


class _ByIdentity:
    """A key for a part, which need not be hashable."""

    def __init__(self, part: Any) -> None:
        self.part = part

    def __hash__(self) -> int:
        return id(self.part)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByIdentity) and other.part is self.part


@functools.lru_cache(maxsize=128)
def _made(make: Callable[..., Any], key: _ByIdentity, *sizes: int) -> Any:
    return make(key.part, *sizes)
