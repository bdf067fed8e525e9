"""A NumPy channel as a layer."""

from typing import Any

import numpy as np
import tensorflow as tf
from sionna.phy import config as sionna_config

from sbps_sionna.channels.base import Channel
from sbps_sionna.channels.probes import require_fresh_noise
from sbps_sionna.channels.symbols import pair_up, split_pairs
from sbps_sionna.layers import tensors
from sbps_sionna.layers.base import Layer, register
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.links.link import chunk_shape


@register
class HostChannel(Layer):
    """Symbols ``(blocks, size)`` and one ``no`` to ``(y, no_eff)``. Sionna's generator seeds it."""

    _arguments = ("channel",)

    def __init__(self, channel: Channel, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.channel, self.supports_jit = channel, False
        self._tried: set[tuple[int, bool]] = set()

    def _draw(self, x: np.ndarray, no: np.ndarray, seed: np.ndarray) -> tuple[np.ndarray, ...]:
        qam = np.iscomplexobj(x)
        real = split_pairs(x) if qam else x
        if (real.shape[-1], qam) not in self._tried:
            require_fresh_noise(self.channel, chunk_shape(real.shape[-1]), qam)
            self._tried.add((real.shape[-1], qam))
        y, noise = self.channel._on_real_symbols(real, no.item(), qam, np.random.default_rng(seed))
        each = np.broadcast_to(noise, y.shape)[:, :: 1 + qam].astype(np.float32)
        return pair_up(y) if qam else y, each

    def call(self, x: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
        x = tensors.symbols("x", x)
        seed = sionna_config.tf_rng.uniform([2], 0, 2**62, tf.int64)
        inputs = [x, tf.reshape(tensors.noise(no, x, finite=True), []), seed]
        y, noise = tf.numpy_function(self._draw, inputs, [x.dtype, tf.float32])
        return tf.ensure_shape(y, x.shape), tf.ensure_shape(noise, x.shape)
