"""The Gaussian channel on a grid of outputs, for deterministic integration."""

import itertools
from collections import defaultdict

import numpy as np
from scipy.special import entr

from sbps_sionna._base.validators import Floats, Ints

# The trapezoid rule converges geometrically for these smooth integrands: five nodes a standard
# deviation, out to eight of them, leave about 1e-9 bit.
_NODES_PER_SIGMA = 5
_REACH = 8 * _NODES_PER_SIGMA
# Neighbours further apart than so many standard deviations are put that close. Nothing changes in
# double precision, and the grid stays small.
_WIDEST_GAP = 16
_TINY = 1e-300
# In the plane, three nodes a standard deviation, out to seven of them, leave less than 1e-6 bit.
_PLANE_NODES, _PLANE_REACH = 3, 21
_SIDE = 3 * _PLANE_REACH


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


def plane_equivocations(points: np.ndarray, pmf: Floats, no: float, partitions: Ints) -> Floats:
    """H(C|Y) in bits for each row of ``partitions``, which gives each complex point's class C.

    The noise of the two parts is independent, so the density of any set of points on a square of
    the grid is a product of two matrices. Only the squares near two or more points are visited.
    """
    places = np.column_stack([points.real, points.imag]) * _PLANE_NODES / np.sqrt(no / 2)
    reached, nats = defaultdict(list), np.zeros(len(partitions))
    for point, ends in enumerate((places[..., None] + [-_PLANE_REACH, _PLANE_REACH]) // _SIDE):
        for square in itertools.product(*map(set, ends.tolist())):
            reached[square].append(point)
    for square, near in reached.items():
        if len(near) < 2:
            continue
        nodes = np.multiply(square, _SIDE)[:, None] + np.arange(_SIDE)
        noise = (nodes - places[near, :, None]) / _PLANE_NODES
        across, up = np.exp(-0.5 * np.minimum(noise**2, 400)).swapaxes(0, 1)
        across *= pmf[near, None] / (2 * np.pi * _PLANE_NODES**2)
        whole = entr(across.T @ up).sum()
        for i, classes in enumerate(partitions[:, near]):
            sets = (classes == one for one in np.unique(classes))
            nats[i] += sum(entr(across[one].T @ up[one]).sum() for one in sets) - whole
    return np.maximum(nats, 0) / np.log(2)
