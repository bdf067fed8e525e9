"""Equivocations of points in the plane, on a lattice of outputs.

The noise of the two parts is independent, so the density of any set of points on a square of the
lattice is a product of two matrices. Only the squares near two or more points are visited.
"""

import itertools
from collections import defaultdict

import numpy as np
from scipy.special import entr

from sbps_sionna._base.validators import Floats, Ints

# Three nodes a standard deviation, out to seven of them, leave less than 1e-6 bit.
_NODES_PER_SIGMA, _REACH = 3, 21
_SIDE = 3 * _REACH


def _squares(places: Floats) -> dict[tuple[int, int], list[int]]:
    """The points that reach each square, from their places ``(M, 2)`` on the lattice."""
    found = defaultdict(list)
    lows, highs = (((places + way) // _SIDE).astype(int).tolist() for way in (-_REACH, _REACH))
    for point, (low, high) in enumerate(zip(lows, highs, strict=True)):
        for square in itertools.product({low[0], high[0]}, {low[1], high[1]}):
            found[square].append(point)
    return found


def equivocations(points: np.ndarray, pmf: Floats, no: float, partitions: Ints) -> Floats:
    """H(C|Y) in bits for each row of ``partitions``, which gives each point's class C."""
    places = np.column_stack([points.real, points.imag]) * _NODES_PER_SIGMA / np.sqrt(no / 2)
    nats = np.zeros(len(partitions))
    for square, near in _squares(places).items():
        if len(near) < 2:
            continue
        nodes = np.multiply(square, _SIDE)[:, None] + np.arange(_SIDE)
        noise = (nodes - places[near, :, None]) / _NODES_PER_SIGMA
        across, up = np.exp(-0.5 * np.minimum(noise**2, 400)).swapaxes(0, 1)
        across *= pmf[near, None] / (2 * np.pi * _NODES_PER_SIGMA**2)
        whole = entr(across.T @ up).sum()
        for i, classes in enumerate(partitions[:, near]):
            sets = (classes == one for one in np.unique(classes))
            nats[i] += sum(entr(across[one].T @ up[one]).sum() for one in sets) - whole
    return np.maximum(nats, 0) / np.log(2)
