"""The layers as the runner uses them: on NumPy arrays of real symbols."""

import functools
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from sbps_sionna.layers import tensors
from sbps_sionna.layers.channels import AWGN, Rayleigh, SaturatingAmplifier
from sbps_sionna.layers.global_streams import tensorflow_redirected
from sbps_sionna.layers.seeding import seeded
from sbps_sionna.layers.transceiver import Receiver, Transmitter
from sbps_sionna.links.design import LinkDesign
from sbps_sionna.links.native import chunk_blocks, observation
from sbps_sionna.matchers.base import random_bits
from sbps_sionna.validators import Bits, Floats


def identify(channel: Any) -> tuple[str | None, Any]:
    """The name that a channel was given, if any, and the channel or its native twin's name."""
    if type(channel) in (AWGN, Rayleigh):
        return None, type(channel).__name__.lower()
    if type(channel) is SaturatingAmplifier:
        return (
            f"amplifier (backoff {channel.backoff_db} dB, smoothness {channel.smoothness})",
            channel,
        )
    name = getattr(channel, "name", None)
    automatic = re.sub(r"_\d+$|_", "", str(name)) == type(channel).__name__.replace("_", "").lower()
    return None if automatic else name, channel


@dataclass(frozen=True)
class LayerChannel:
    """A layer with the interface of the native channels."""

    layer: Any

    def _draw(self, x: Any, no: float, seed: int) -> tuple[Floats, Floats]:
        with seeded(self.layer, seed), tensorflow_redirected():
            output = self.layer(x, no=tf.constant(no, tf.float32))
        y, noise = output if isinstance(output, list | tuple) else (output, no)
        y = tensors.symbols("the channel's output", y)
        if (y.shape, y.dtype) != (x.shape, x.dtype):
            raise ValueError(
                f"the channel must return {x.dtype.name} symbols of shape {tuple(x.shape)}, as it "
                f"got them; it returned {y.dtype.name} of shape {tuple(y.shape)}"
            )
        y, noise = tensors.split_pairs(y, tensors.noise(noise, y))
        return y.numpy(), noise.numpy()

    def __call__(
        self, x: Floats, no: float, qam: bool, rng: np.random.Generator
    ) -> tuple[Floats, float | Floats]:
        sent = tensors.pair_up(tf.constant(x)) if qam else tf.constant(x)
        try:
            return observation(*self._draw(sent, no, int(rng.integers(2**63))), x.shape[1])
        except ValueError as error:
            raise ValueError(f"the channel's output cannot be used: {error}") from error


def layer_channel(layer: Any, n: int, qam: bool) -> LayerChannel:
    """A layer as a channel, once a trial has shown that its noise follows the seed."""
    channel, x = LayerChannel(layer), np.ones((chunk_blocks(n), n), np.float32)
    # The first call may build the layer, and with it generators that were not there to seed.
    _, first, again, other = (
        channel(x, 0.01, qam, np.random.default_rng(s))[0] for s in (0, 0, 0, 1)
    )
    if np.array_equal(first, other) and (first != first[0]).any():
        raise ValueError(
            "the channel must draw fresh noise in each call, but repeats it: "
            "replace its fixed seed= by a keras.random.SeedGenerator"
        )
    if not np.array_equal(first, again):
        warnings.warn(
            "the channel's generator cannot be seeded, so its counts will not repeat",
            stacklevel=2,
        )
    return channel


@functools.lru_cache(maxsize=4)
def sionna_link(
    design: LinkDesign,
) -> tuple[Callable[[Bits], Floats], Callable[[Floats, Any], Bits]]:
    """The Sionna engine's transmitter and receiver."""
    transmitter, receiver = Transmitter(design, engine="sionna"), Receiver(design, engine="sionna")
    receive = tf.function(receiver, reduce_retracing=True) if receiver.supports_jit else receiver
    return (
        lambda bits: transmitter(bits).numpy(),
        lambda y, no: receive(tf.constant(y), tf.constant(no, tf.float32)).numpy().astype(np.uint8),
    )


def compare_engines(design: LinkDesign, snr_db: float, blocks: int) -> dict[str, int]:
    """Wrong blocks of each engine's receiver, and of both, behind one Sionna transmitter."""
    bits = random_bits(np.random.PCG64(0), blocks, design.k)
    sender = keras.Sequential(
        [keras.Input((design.k,)), Transmitter(design, engine="sionna"), AWGN(snr_db)]
    )
    with seeded(sender, 0):
        y = sender(bits)
    wrong = {
        engine: (Receiver(design, snr_db, engine=engine)(y).numpy() != bits).any(axis=1)
        for engine in ("sionna", "native")
    }
    wrong["both"] = wrong["sionna"] & wrong["native"]
    return {name: int(blocks.sum()) for name, blocks in wrong.items()}
