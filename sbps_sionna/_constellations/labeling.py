"""Which bits name which point. Both engines take these tables as data."""

import math
from typing import Any

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Bits, Floats, Ints
from sbps_sionna._constellations.label_search import nearly_gray
from sbps_sionna._constellations.shaping import candidate_points, level_count

LABELINGS = ("natural", "gray")


def number_type(order: int) -> type[np.unsignedinteger]:
    """The dtype of the numbers of so many points or labels."""
    return np.uint8 if order <= 256 else np.uint16


def as_numbers(labels: Bits) -> Ints:
    """Labels along the last axis as numbers, whose bit 0 is level 1."""
    return labels @ 2 ** np.arange(labels.shape[-1])


def as_bits(numbers: Any, m: int) -> Bits:
    """The inverse of :func:`as_numbers`."""
    return (np.asarray(numbers)[..., None] >> np.arange(m) & 1).astype(np.uint8)


def label_table(order: int, labeling: str) -> Bits:
    """The label of each point as a number, whose bit 0 is level 1.

    >>> label_table(8, "gray").tolist()
    [0, 1, 3, 2, 6, 7, 5, 4]
    """
    point = np.arange(order, dtype=number_type(order))
    gray = validators.choice("labeling", labeling, LABELINGS) == "gray"
    return point ^ (point >> 1) if gray else point


def label_bits(order: int, labeling: str) -> Bits:
    """The label of each point as bits, shape ``(M, m)``."""
    return as_bits(label_table(order, labeling), level_count(order))


def square_grid(points: np.ndarray) -> tuple[Floats, Ints, Ints] | None:
    """If the points are all pairs of some values: those, and which two each point has."""
    side = math.isqrt(len(points))
    if not np.iscomplexobj(points) or side**2 != len(points):
        return None
    values = np.sort(points.real).reshape(side, side).mean(axis=1)
    rows, columns = (abs(part[:, None] - values).argmin(1) for part in (points.real, points.imag))
    fits = np.allclose(values[rows] + 1j * values[columns], points, 0, 1e-6 * abs(points).max())
    return (values, rows, columns) if fits and len({*(rows * side + columns)}) == side**2 else None


def labels_for(points: np.ndarray, labeling: Any) -> Bits | None:
    """The argument ``labeling`` of a constellation, as each point's bits."""
    order, m = len(points), level_count(len(points))
    if labeling is None:
        return None
    if order != 2**m:
        raise ValueError(
            f"points must be a power of two in number to have labels; got {order}. "
            "With labeling=None they have an information rate"
        )
    if not isinstance(labeling, str):
        labels = validators.bits("labeling, unless it is a name or None,", labeling, m).copy()
        if labels.ndim != 2 or sorted(as_numbers(labels)) != [*range(order)]:
            raise ValueError(
                f"labeling must give each of the {order} points {m} bits of its own; got "
                f"{len(np.unique(as_numbers(labels)))} different labels in the shape {labels.shape}"
            )
        return labels
    if not np.iscomplexobj(points):
        return label_bits(order, labeling)[points.argsort(kind="stable").argsort()]
    validators.choice("labeling, for complex points,", labeling, ["gray"])
    if (square := square_grid(points)) is None:
        return as_bits(nearly_gray(points), m)
    return np.hstack([label_bits(len(square[0]), "gray")[part] for part in square[1:]])


def outer_table(order: int) -> Bits:
    """1 for each point that is the outer of its two candidates, as in a matcher's word."""
    return np.isin(np.arange(order), candidate_points(order)[:, 1]).astype(np.uint8)


def lower_table(order: int, labeling: str) -> Bits:
    """The unshaped bits of each point, as a number.

    With natural labels they are levels 1 to m-1. A Gray label says "inner or outer" at level
    m-1, so there they are levels 1 to m-2, then the sign.
    """
    labels = label_table(order, labeling)
    if labeling == "natural":
        return labels % (order // 2)
    return labels % (order // 4) + labels // (order // 2) * (order // 4)


def candidate_table(order: int, labeling: str) -> Bits:
    """The inner and the outer point for each value of the unshaped bits, shape ``(M/2, 2)``.

    >>> candidate_table(4, "gray").tolist()
    [[1, 0], [2, 3]]
    """
    table = np.empty((order // 2, 2), np.uint8)
    table[lower_table(order, labeling), outer_table(order)] = np.arange(order)
    return table


def steering_table(order: int, labeling: str) -> Bits:
    """For each value of the unshaped bits, the natural lower bits that steer a shaper alike."""
    return candidate_table(order, labeling)[:, 0] % (order // 2)
