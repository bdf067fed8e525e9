"""The Gaussian channel on a grid of outputs, for deterministic integration."""

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.validators import Floats

# The trapezoid rule converges geometrically for these smooth integrands: five nodes a standard
# deviation, out to eight of them, leave about 1e-9 bit.
_NODES_PER_SIGMA = 5
_REACH = 8 * _NODES_PER_SIGMA
# Neighbours further apart than so many standard deviations are put that close. Nothing changes in
# double precision, and the grid stays small.
_WIDEST_GAP = 16
_TINY = 1e-300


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

    def log_likelihood(self, pmf: Floats, classes: NDArray[np.integer] | None = None) -> Floats:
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

    def mean_bits(self, pmf: Floats, nats: Floats) -> float:
        """The mean, in bits, of a function of the point and the output."""
        return float(pmf @ (self.weights * nats).sum(axis=1) / np.log(2))

    def divergences(self, pmf: Floats) -> Floats:
        """D(P(Y|x) || P(Y)) in bits: I(X;Y) is their mean."""
        density = self.log_weights - self.log_likelihood(pmf)
        return (self.weights * density).sum(axis=1) / np.log(2)
