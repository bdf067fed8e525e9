"""A trainable likelihood for real, memoryless channels that offer none."""

import functools
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.layers.base import Layer

_HIDDEN = 32
# Each component's width at the start, against the nominal noise, and its share.
_WIDTHS, _SHARES = np.array([[1.0, 2.0, 10.0], [0.6, 0.3, 0.1]], np.float32)


class MixtureDensity(Layer):
    """A mixture density network: from a point, the Gaussian mixture that its outputs follow.

    It takes the point's position, not its number, so it stays valid while p moves the points.
    """

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        spread = keras.initializers.RandomNormal(stddev=1.0, seed=1)
        offsets = keras.initializers.RandomNormal(stddev=1.0, seed=2)
        self.hidden = keras.layers.Dense(
            _HIDDEN, "tanh", kernel_initializer=spread, bias_initializer=offsets, dtype="float32"
        )
        self.mixture = keras.layers.Dense(
            3 * len(_WIDTHS), kernel_initializer="zeros", dtype="float32"
        )
        self.hidden.build((None, 1))
        self.mixture.build((None, _HIDDEN))

    def log_likelihood(self, y: Any, x: Tensor, no: Tensor) -> Tensor:
        """The model's ln p(y|x), with the signature of a channel's."""
        y, no = y if isinstance(y, list | tuple) else (y, no)
        outputs = tf.unstack(self.mixture(self.hidden(x[..., None]) / 8), axis=-1)
        shifts, widths, shares = (outputs[i::3] for i in range(3))
        shares = tf.unstack(tf.nn.log_softmax(tf.stack(shares, -1) + np.log(_SHARES)), axis=-1)
        parts = []
        for shift, width, share, start in zip(shifts, widths, shares, np.log(_WIDTHS), strict=True):
            error = (y - (x + shift)) * tf.exp(-width - start) * tf.math.rsqrt(no)
            parts.append(share - width - start - tf.square(error) / 2)
        top = tf.stop_gradient(functools.reduce(tf.maximum, parts))
        return top + tf.math.log(tf.add_n([tf.exp(part - top) for part in parts]))
