"""Which bits name which point. Both engines take these tables as data."""

import numpy as np

from sbps_sionna import validators
from sbps_sionna.theory.shaping import candidate_points, level_count
from sbps_sionna.validators import Bits

LABELINGS = ("natural", "gray")


def label_table(order: int, labeling: str) -> Bits:
    """The label of each point as a number, whose bit 0 is level 1.

    >>> label_table(8, "gray").tolist()
    [0, 1, 3, 2, 6, 7, 5, 4]
    """
    point = np.arange(order).astype(np.uint8)
    gray = validators.choice("labeling", labeling, LABELINGS) == "gray"
    return point ^ (point >> 1) if gray else point


def label_bits(order: int, labeling: str) -> Bits:
    """The label of each point as bits, shape ``(M, m)``."""
    labels = label_table(order, labeling)[:, None]
    return np.unpackbits(labels, axis=1, count=level_count(order), bitorder="little")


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
