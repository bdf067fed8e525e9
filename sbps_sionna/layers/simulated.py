"""The layers as the runner uses them: on NumPy arrays."""

import functools
import pickle
import re
from collections.abc import Callable
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from sbps_sionna.channels.base import Channel
from sbps_sionna.layers.base import nested_layers
from sbps_sionna.layers.channels import AWGN, TWINS, SaturatingAmplifier
from sbps_sionna.layers.global_streams import tensorflow_redirected
from sbps_sionna.layers.seeding import seeded
from sbps_sionna.layers.transceiver import Receiver, Transmitter
from sbps_sionna.links.design import LinkDesign
from sbps_sionna.sequences import random_bits
from sbps_sionna.validators import Bits, Flags, Floats


def _given_name(layer: Any) -> str:
    """The name that a channel was given, or ``""`` for the one that Keras makes up."""
    if type(layer) is SaturatingAmplifier:
        return f"amplifier (backoff {layer.backoff_db} dB, smoothness {layer.smoothness})"
    name = getattr(layer, "name", None) or ""
    is_automatic = re.sub(r"_\d+$|_", "", name) == type(layer).__name__.replace("_", "").lower()
    return "" if is_automatic else name


class LayerChannel(Channel):
    """A layer with the interface of a NumPy channel."""

    def __init__(self, layer: Any) -> None:
        self.layer, self.name = layer, _given_name(layer)

    def __call__(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        with seeded(self.layer, int(rng.integers(2**63))), tensorflow_redirected():
            output = self.layer(tf.constant(x), no=tf.constant(no, tf.float32))
        return tf.nest.map_structure(np.asarray, output)

    @property
    def _title(self) -> str:
        return f"the channel {type(self.layer).__name__}"

    def _call(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        return self(x, no, rng)

    def __reduce__(self) -> tuple[Any, ...]:
        """Keras pickles a layer by the name of its class, so the classes travel beside it."""
        import cloudpickle  # it comes with Dask

        if not isinstance(self.layer, keras.Layer):
            return LayerChannel, (self.layer,)
        kinds = {type(layer) for layer in nested_layers(self.layer)}
        named = {keras.saving.get_registered_name(kind): kind for kind in kinds}
        return _unpickle, (named, cloudpickle.dumps(self.layer))


def _unpickle(classes: dict[str, type], layer: bytes) -> LayerChannel:
    with keras.saving.custom_object_scope(classes):
        return LayerChannel(pickle.loads(layer))


def as_numpy_channel(layer: Any) -> Channel:
    """The built-in channel that a layer is the twin of, or else the layer wrapped."""
    kinds = {twin: kind for kind, twin in TWINS.items()}
    return kinds[type(layer)]() if type(layer) in kinds else LayerChannel(layer)


@functools.lru_cache(maxsize=4)
def sionna_link(
    design: LinkDesign,
) -> tuple[Callable[[Bits], Floats], Callable[[Floats, Any], tuple[Bits, Flags]]]:
    """The Sionna engine's transmitter, and its receiver with the status."""
    transmitter = Transmitter(design, engine="sionna")
    receiver = Receiver(design, engine="sionna", return_status=True)
    compiled = tf.function(receiver, reduce_retracing=True) if receiver.supports_jit else receiver

    def receive(y: Floats, no: Any) -> tuple[Bits, Flags]:
        bits, ok = compiled(tf.constant(y), tf.constant(no, tf.float32))
        return bits.numpy().astype(np.uint8), ok.numpy()

    return lambda bits: transmitter(bits).numpy(), receive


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
