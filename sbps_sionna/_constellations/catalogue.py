"""The points of QAM and of rings."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Bits
from sbps_sionna._constellations.labeling import as_bits, as_numbers, label_table
from sbps_sionna._constellations.shaping import ask_points, level_count


def checked_size(name: str, value: Any, least: int, most: int) -> int:
    """A number of points that can have labels."""
    size = validators.integer(name, value, least, most)
    if size & size - 1:
        raise ValueError(f"{name} must be a power of two from {least} to {most}; got {size}")
    return size


def qam(size: int) -> tuple[np.ndarray, Bits]:
    """The points and their labels, in the order that Sionna gives those labels.

    Cross QAM is a rectangle with Gray labels, whose outer columns are folded above and below it,
    after Smith (1975).
    """
    m = level_count(size)
    real, imag = 2 ** (m - m // 2), 2 ** (m // 2)
    labels = as_bits(np.arange(size), m)[:, ::-1]
    x, y = (
        ask_points(order)[np.argsort(label_table(order, "gray"))][as_numbers(bits)]
        for order, bits in zip((real, imag), np.hsplit(labels, [m - m // 2]), strict=True)
    )
    if m % 2 and m > 3:
        a, b, unit = abs(x), abs(y), imag // 2
        folded = np.where(b > unit, [a - 2 * unit, 4 * unit - b], [4 * unit - a, 2 * unit + b])
        x, y = np.where(a > 3 * unit, folded * np.sign([x, y]), [x, y])
    return x + 1j * y, labels


def rings(sizes: Sequence[int], radii: Sequence[float]) -> np.ndarray:
    """Ring after ring, each anticlockwise from half a step above the real axis."""
    turns = [(np.arange(size) + 0.5) / size for size in sizes]
    return np.repeat(radii, sizes) * np.exp(2j * np.pi * np.concatenate(turns))
