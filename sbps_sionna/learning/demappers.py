"""Receivers for channels on which the Gaussian demapper is not exact."""

from typing import Any

import keras
import numpy as np
import tensorflow as tf

from sbps_sionna._constellations.constellation import ask_of, sionna_order
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.channels.symbols import LEAST_NO
from sbps_sionna.layers import xp
from sbps_sionna.layers.base import NoiseLayer, register
from sbps_sionna.layers.ops.tables import Alphabet

_HIDDEN, _FEATURES = 32, 4
# Functions of a point's position are sums of 1, x and bumps at these places.
_BUMPS, _BUMP_WIDTH = np.linspace(-3, 3, 13, dtype=np.float32), 0.5
_BASIS = 2 + len(_BUMPS)
# The network's outputs are scaled down, so that one optimiser step moves them less than the noise.
_OUTPUT_SCALE = 0.1
# At the start, outliers are 10 times as wide as the noise and e^-9 as likely at its centre.
_OUTLIERS = (-9.0, float(np.log(10)))
_FARTHEST, _MOST_NO = 100.0, 1e6


def _basis(points: Tensor) -> Tensor:
    bumps = tf.exp(-0.5 * tf.square((points[..., None] - _BUMPS) / _BUMP_WIDTH))
    return tf.concat([tf.ones_like(points)[..., None], points[..., None], bumps], axis=-1)


@register
class NeuralDemapper(NoiseLayer):
    """A trainable demapper, for channels on which the Gaussian one is not exact.

    It starts as the Gaussian demapper with the shaped prior. From a received symbol and its
    noise level, a small network then says how far each point has moved and how wide its noise
    is. It reads the points' positions, so it stays valid while they train. It has no memory
    beyond one real or complex symbol.

    Args:
        dist: The mapper's constellation of M points, trainable or fixed.
        snr_db: The SNR in dB for calls without ``no=``.

    Input:
        Real symbols ``y``, ``(..., n)``, or complex ones ``(..., n/2)``; or an equaliser's pair
        ``(y, no_eff)``. ``no=`` overrides the SNR with a noise variance.

    Output:
        The log posterior of each point, ``(..., n, M)``.

    >>> demapper = NeuralDemapper([0.1, 0.4, 0.4, 0.1], snr_db=20)
    >>> demapper(np.array([-1.8, 0.7])).numpy().argmax(axis=-1).tolist()
    [0, 2]
    """

    _arguments = ("dist", "snr_db")

    def __init__(self, dist: Any, snr_db: float | None = None, **kwargs: Any) -> None:
        super().__init__(snr_db, **kwargs)
        self._alphabet = Alphabet(dist)
        ask_of(self._alphabet.fixed)
        self.dist = self._alphabet.saved()

        def dense(inputs: int, outputs: int, **options: Any) -> keras.Layer:
            layer = keras.layers.Dense(outputs, dtype="float32", **options)
            layer.build((None, inputs))
            return layer

        def hidden(inputs: int, seed: int) -> keras.Layer:
            spread = keras.initializers.RandomNormal(stddev=1.5 / inputs**0.5, seed=seed)
            offsets = keras.initializers.RandomNormal(stddev=1.0, seed=seed + 1)
            options = {"kernel_initializer": spread, "bias_initializer": offsets}
            return dense(inputs, _HIDDEN, activation="tanh", **options)

        self.first, self.second = hidden(_FEATURES, 1), hidden(_HIDDEN, 3)
        self.last = dense(_HIDDEN + _FEATURES, 2 * _BASIS, kernel_initializer="zeros")
        self.outliers = self.add_weight((2,), keras.initializers.Constant(np.array(_OUTLIERS)))

    def _features(self, y: Tensor, no: Tensor, qam: bool) -> Tensor:
        """The symbol turned so that this part of it is the real one, which part, and the noise."""
        other = part = tf.zeros_like(y)
        if qam:
            other = tensors.interleave(xp, y[..., 1::2], -y[..., 0::2])
            part = tensors.interleave(xp, part[..., 0::2] + 0.5, part[..., 0::2] - 0.5)
        noise = tf.clip_by_value(tf.math.log(no) / 5 + 1, -2, 2)
        return tf.stack(
            [tf.clip_by_value(y, -4, 4), tf.clip_by_value(other, -4, 4), part, noise], -1
        )

    def _symbols(self, inputs: Any, no: Tensor) -> tuple[Tensor, Tensor]:
        y, no = tensors.as_real(xp, *self._observe(inputs, no))
        return tf.clip_by_value(y, -_FARTHEST, _FARTHEST), tf.maximum(no, LEAST_NO)

    def _calibrate(self, x: Tensor, inputs: Any, no: Tensor) -> None:
        """Start from the least-squares fit to sent symbols ``x``, which takes any gain or phase."""
        (y, no), sent = self._symbols(inputs, no), tensors.split_pairs(xp, x)
        other = self._features(y, no, x.dtype.is_complex)[..., 1]
        columns = tf.concat([_basis(sent), other[..., None]], -1).numpy().reshape(-1, _BASIS + 1)
        weights = np.minimum(no.numpy().ravel(), _MOST_NO).astype(float) ** -0.5
        rows, wanted = columns * weights[:, None], (y - sent).numpy().ravel() * weights
        fit = np.linalg.solve(rows.T @ rows + np.eye(_BASIS + 1), rows.T @ wanted)
        spread = max(np.median(np.abs(wanted - rows @ fit)) / 0.6745, 1e-3)  # as for a Gaussian
        kernel, bias = np.zeros(self.last.kernel.shape), np.zeros(2 * _BASIS)
        bias[:_BASIS], bias[_BASIS], kernel[_HIDDEN + 1, 0] = fit[:-1], np.log(spread), fit[-1]
        self.last.set_weights([kernel / _OUTPUT_SCALE, bias / _OUTPUT_SCALE])

    def call(self, inputs: Any, no: Tensor = None) -> Tensor:
        y, no = self._symbols(inputs, no)
        received = inputs[0] if isinstance(inputs, list | tuple) else inputs
        features = self._features(y, no, tf.as_dtype(received.dtype).is_complex)
        state = tf.concat([self.second(self.first(features)), features], axis=-1)
        outputs, (points, prior) = self.last(state) * _OUTPUT_SCALE, self._alphabet.tensors()
        basis = tf.transpose(_basis(points := points[:, 0]))
        shifts, widths = (tf.tensordot(half, basis, 1) for half in tf.split(outputs, 2, axis=-1))
        widths = tf.clip_by_value(widths, -10, 10) * tf.cast(no < np.inf, tf.float32)[..., None]
        errors = (y[..., None] - points - shifts) * tf.exp(-widths)
        distances = tf.square(errors) * (0.5 / no)[..., None]
        wide = self.outliers[0] - distances * tf.exp(-2 * self.outliers[1])
        likelihoods = wide + tf.math.softplus(-distances - wide) - widths
        return tf.nn.log_softmax(prior + likelihoods)


@register
class LikelihoodDemapper(NoiseLayer):
    """The exact posterior on a channel that has a ``log_likelihood``.

    It is that of the points ``(..., n, M)``, or for QAM of Sionna's points ``(..., n/2, M^2)``.
    """

    _arguments = ("dist", "channel", "snr_db")

    def __init__(self, dist: Any, channel: Any, snr_db: float | None = None, **kwargs: Any) -> None:
        super().__init__(snr_db, **kwargs)
        self._alphabet = Alphabet(dist)
        self.dist, self.channel = self._alphabet.saved(), channel

    def call(self, inputs: Any, no: Tensor = None) -> Tensor:
        is_pair = isinstance(inputs, list | tuple)
        y = tensors.symbols(xp, "y", inputs[0] if is_pair else inputs)
        seen: Any = y[..., None]
        if is_pair:
            seen = seen, tensors.noise(xp, inputs[1], y)[..., None]
        points, prior = self._alphabet.tensors()
        points = points[:, 0]
        if y.dtype.is_complex:
            order = sionna_order(self._alphabet.fixed)
            pairs = np.stack(np.meshgrid(order, order, indexing="ij"), axis=-1).ravel()
            points = tensors.pair_up(xp, tf.gather(points, pairs))
            prior = tf.reduce_sum(tf.reshape(tf.gather(prior, pairs), [-1, 2]), axis=-1)
        no = self._noise(no, y)[..., None]
        return prior + self.channel.log_likelihood(seen, points[(None,) * y.shape.rank], no=no)
