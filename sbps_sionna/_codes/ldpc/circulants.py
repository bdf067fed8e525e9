"""Finds the circulants of a parity-check matrix, if it is quasi-cyclic."""

import math
from typing import NamedTuple

import numpy as np

from sbps_sionna._base.validators import Ints
from sbps_sionna._codes.ldpc.fixed_point import LANES

# Smaller circulants would leave too many of a vector's lanes idle.
_LEAST_USE = 0.6


class Circulants(NamedTuple):
    """Check i of a row has the bit (i + shift) mod z of a column."""

    z: int
    #: The row, the column and the shift of each, sorted by row.
    edges: Ints
    #: How many checks of each row count.
    checks: Ints
    #: One of the edges, and the check that lacks it, as in DVB-S2; or two times -1.
    gap: tuple[int, int] = (-1, -1)


def _in_layout(rows: Ints, columns: Ints, z: int) -> Circulants | None:
    lanes, width = rows % z, columns.max() // z + 1
    keys = (rows // z * width + columns // z) * z + (columns - lanes) % z
    found, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
    if len(found) * z - len(keys) > 1:
        return None
    edges, gap = np.column_stack([found // z // width, found // z % width, found % z]), (-1, -1)
    if counts[short := int(counts.argmin())] < z:
        gap = short, int(z * (z - 1) // 2 - lanes[which == short].sum())
    return Circulants(z, edges, np.full(edges[-1, 0] + 1, z), gap)


def find(rows: Ints, columns: Ints, shape: tuple[int, int]) -> tuple[Circulants, Ints] | None:
    """From the places of the ones: the circulants, and where each column lies among theirs.

    DVB-S2's checks and parity bits go round all circulants in turn, which is tried too.
    """
    (m, n), common = shape, math.gcd(*shape)
    for z in range(common, 1, -1):
        if common % z or z < _LEAST_USE * LANES * -(-z // LANES) or len(rows) % z not in (0, z - 1):
            continue
        in_turn = np.arange(m) % (m // z) * z + np.arange(m) // (m // z)
        layouts = [
            (np.arange(m), np.arange(n)),
            (in_turn, np.append(np.arange(n - m), n - m + in_turn)),
        ]
        for row_places, places in layouts[: 1 + (m < n)]:
            if found := _in_layout(row_places[rows], places[columns], z):
                return (found, places) if found.edges[:, 1].max() + 1 == n // z else None
    return None
