"""The Gaussian channel on a grid of outputs, for deterministic integration."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import entr

from sbps_sionna._base.validators import Bits, Floats, Ints

# The trapezoid rule converges geometrically for these smooth integrands: five nodes a standard
# deviation, out to eight of them, leave about 1e-9 bit.
_NODES_PER_SIGMA = 5
_REACH = 8 * _NODES_PER_SIGMA
# Neighbours further apart than so many standard deviations are put that close. Nothing changes in
# double precision, and the grid stays small.
_WIDEST_GAP = 16
_TINY = 1e-300
# In the plane, three nodes a standard deviation, out to seven of them, leave less than 1e-6 bit.
_PLANE_NODES, _PLANE_REACH = 3, 7
# The nodes along a square of that grid.
_SIDE = 64


def noise_sigma(points: Floats, pmf: Floats, snr_db: float) -> float:
    """The noise's standard deviation on the scale of ``points``."""
    return float(np.sqrt(pmf @ points**2 * 10 ** (-snr_db / 10)))


class GridChannel:
    """Ascending points in Gaussian noise, as a channel with discrete outputs.

    Point ``x`` reaches the outputs ``nodes[x]`` with the probabilities ``weights[x]``.
    """

    def __init__(self, points: Floats, sigma: float) -> None:
        places = np.append(0, np.cumsum(np.minimum(np.diff(points) / sigma, _WIDEST_GAP)))
        centres = (places - places[-1] / 2)[:, None] * _NODES_PER_SIGMA
        nodes = np.rint(centres) + np.arange(-_REACH, _REACH + 1)
        #: What takes each point to each of its outputs, in standard deviations.
        self.noise = (nodes - centres) / _NODES_PER_SIGMA
        exponent = -0.5 * self.noise**2
        self.log_weights = exponent - np.log(np.exp(exponent).sum(axis=1, keepdims=True))
        self.weights = np.exp(self.log_weights)
        self.nodes = (nodes - nodes[0, 0]).astype(np.intp)

    def log_likelihood(self, pmf: Floats, classes: Ints | None = None) -> Floats:
        """ln P(output | the sent point's class) for each point and each of its outputs."""
        if classes is None:
            index, share = self.nodes, pmf
        else:
            index = self.nodes + classes.astype(np.intp)[:, None] * (self.nodes[-1, -1] + 1)
            share = pmf / np.maximum(np.bincount(classes, pmf)[classes], _TINY)
        mixture = np.bincount(index.ravel(), (share[:, None] * self.weights).ravel())
        return np.log(np.maximum(mixture[index], _TINY))

    def output_matrix(self, inputs: Floats) -> Floats:
        """The output distribution for each column of ``inputs``, a distribution of the points."""
        outputs = np.zeros((self.nodes[-1, -1] + 1, inputs.shape[1]))
        for point, column in zip(*np.nonzero(inputs), strict=True):
            outputs[self.nodes[point], column] += inputs[point, column] * self.weights[point]
        return outputs[outputs.any(axis=1)]

    def mean_bits(self, nats: Floats) -> Floats:
        """For each point, the mean in bits of a function of the point and the output."""
        return (self.weights * nats).sum(axis=1) / np.log(2)


class _Square(NamedTuple):
    """A square of the plane's grid, for the points ``near`` it, each a row.

    The noise of the two parts is independent. So the density of any set of points on the square is
    a product of two matrices, their rows of ``across`` and of ``up``.
    """

    near: Ints
    #: For each axis: what takes a point to each node, in standard deviations, and its probability.
    noises: tuple[Floats, Floats]
    across: Floats
    up: Floats


def _squares(
    parts: Floats, no: float, nodes: float, reach: float, first: float = -np.inf
) -> Iterator[_Square]:
    """Those that are near two or more points, from the node ``first`` on along both axes."""
    places, span = parts * nodes / np.sqrt(no / 2) - 0.5, math.ceil(nodes * reach)
    low, high = (np.maximum(np.rint(places) + step, first) for step in (-span, span))
    is_reached = (np.rint(places) + span >= first).all(axis=1)
    ends = np.stack([low, high])[:, is_reached] // _SIDE
    for square in np.unique(ends[:, None, :, 0] + 1j * ends[None, :, :, 1]):
        start = _SIDE * np.array([square.real, square.imag])
        near = np.flatnonzero(is_reached & ((high >= start) & (low < start + _SIDE)).all(axis=1))
        if len(near) > 1:
            lows = np.maximum(low[near].min(axis=0), start)
            stops = np.minimum(high[near].max(axis=0) + 1, start + _SIDE)
            x, y = ((np.arange(lows[i], stops[i]) - places[near, i, None]) / nodes for i in (0, 1))
            scale = nodes * np.sqrt(2 * np.pi)
            across, up = (np.exp(-0.5 * np.minimum(one**2, 400)) / scale for one in (x, y))
            yield _Square(near, (x, y), across, up)


def plane_equivocations(points: np.ndarray, pmf: Floats, no: float, partitions: Ints) -> Floats:
    """H(C|Y) in bits for each row of ``partitions``, which gives each complex point's class C."""
    parts, nats = np.column_stack([points.real, points.imag]), np.zeros(len(partitions))
    for near, _, across, up in _squares(parts, no, _PLANE_NODES, _PLANE_REACH):
        across = across * pmf[near, None]
        whole = entr(across.T @ up).sum()
        for i, classes in enumerate(partitions[:, near]):
            sets = (classes == one for one in np.unique(classes))
            nats[i] += sum(entr(across[one].T @ up[one]).sum() for one in sets) - whole
    return np.maximum(nats, 0) / np.log(2)


def plane_costs(
    parts: Floats, pmf: Floats, no: float, labels: Bits | None, nodes: float, is_mirrored: bool
) -> Floats:
    """For each point: the bits that its label's bits stay in doubt, or without labels the point.

    Two more columns are the gradient of that in the point's parts, while the posteriors stay. Those
    are optimal, so that is all of the gradient. If the constellation ``is_mirrored``, one quadrant
    is integrated, and only sums over a point's images are right.
    """
    costs = np.zeros((len(pmf), 3))
    for near, (x, y), across, up in _squares(parts, no, nodes, 5, 0 if is_mirrored else -np.inf):
        weighted, both = across * pmf[near, None], np.stack([across, across * x])
        whole = np.log(weighted.T @ up + _TINY)
        if labels is None:
            own = (both * np.log(weighted)).sum(axis=-1, keepdims=True)
            doubts = both @ whole - own - both.sum(axis=-1, keepdims=True) * np.log(up)
        else:
            doubts, bits = np.zeros((2, *up.shape)), labels[near].T > 0
            bits = bits[bits.any(axis=1) & ~bits.all(axis=1)]
            for rows in map(np.flatnonzero, (*bits, *~bits)):
                doubts[:, rows] += both[:, rows] @ (
                    whole - np.log(weighted[rows].T @ up[rows] + _TINY)
                )
        doubts *= up
        costs[near] += np.column_stack([*doubts.sum(axis=-1), (doubts[0] * y).sum(axis=-1)])
    return costs * np.array([1, *[np.sqrt(2 / no)] * 2]) * (4 if is_mirrored else 1) / np.log(2)
