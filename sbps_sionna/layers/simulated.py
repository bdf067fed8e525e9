"""The layers as the runner uses them: on NumPy arrays."""

import functools
import pickle
import re
from collections.abc import Callable
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from sbps_sionna.channels.adapters import WrappedChannel, built_in_twin, demap_in_pieces
from sbps_sionna.channels.amplifier import Rapp
from sbps_sionna.channels.base import Channel
from sbps_sionna.channels.names import own_name
from sbps_sionna.layers.base import nested_layers
from sbps_sionna.layers.channels import AWGN, TWINS, SaturatingAmplifier
from sbps_sionna.layers.coding import Decoder
from sbps_sionna.layers.global_streams import tensorflow_redirected
from sbps_sionna.layers.radio import MIMO, OFDM
from sbps_sionna.layers.receivers import call_demapper
from sbps_sionna.layers.seeding import seeded
from sbps_sionna.layers.transceiver import Receiver, Transmitter
from sbps_sionna.links.design import LinkDesign
from sbps_sionna.sequences import random_bits
from sbps_sionna.validators import Bits, Flags


def _given_name(layer: Any) -> str:
    """The name that a layer was given, or ``""`` for the one that Keras makes up."""
    if type(layer) is SaturatingAmplifier:
        return Rapp(layer.backoff_db, layer.smoothness).name
    if type(layer) in (OFDM, MIMO):
        return layer._settings.name
    name = getattr(layer, "name", None) or ""
    is_automatic = re.sub(r"_\d+$|_", "", name) == type(layer).__name__.replace("_", "").lower()
    return "" if is_automatic else own_name(layer)


class LayerChannel(WrappedChannel):
    """A layer with the interface of a NumPy channel."""

    def __init__(self, layer: Any) -> None:
        super().__init__(layer, _given_name(layer))

    def __call__(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        with seeded(self.layer, int(rng.integers(2**63))), tensorflow_redirected():
            output = self.layer(tf.constant(x), no=tf.constant(no, tf.float32))
        return tf.nest.map_structure(np.asarray, output)

    def __reduce__(self) -> tuple[Any, ...]:
        return _pickled(LayerChannel, self.layer)


class LayerDemapper:
    """A layer with the interface of a NumPy demapper."""

    def __init__(self, layer: keras.Layer) -> None:
        self.layer, self.name = layer, _given_name(layer) or type(layer).__name__

    def __call__(self, y: np.ndarray, no: np.ndarray) -> np.ndarray:
        return demap_in_pieces(self._demap, y, no)

    def _demap(self, y: np.ndarray, no: np.ndarray) -> Any:
        return call_demapper(self.layer, tf.constant(y), tf.constant(no))

    def __reduce__(self) -> tuple[Any, ...]:
        return _pickled(LayerDemapper, self.layer)


def _pickled(wrapper: type, layer: Any) -> tuple[Any, ...]:
    """Keras pickles a layer by the name of its class, so the classes travel beside it."""
    import cloudpickle  # it comes with Dask

    if not isinstance(layer, keras.Layer):
        return wrapper, (layer,)
    kinds = {type(one) for one in nested_layers(layer)}
    named = {keras.saving.get_registered_name(kind): kind for kind in kinds}
    return _unpickle, (wrapper, named, cloudpickle.dumps(layer))


def _unpickle(wrapper: type, classes: dict[str, type], layer: bytes) -> Any:
    with keras.saving.custom_object_scope(classes):
        return wrapper(pickle.loads(layer))


def as_numpy_channel(layer: Any) -> Channel:
    """The built-in channel that a layer is the twin of, or else the layer wrapped."""
    return built_in_twin(layer, TWINS) or LayerChannel(layer)


def _on_arrays(layer: Any) -> Callable[..., tuple[Bits, Flags]]:
    compiled = tf.function(layer, reduce_retracing=True) if layer.supports_jit else layer

    def call(*arrays: Any) -> tuple[Bits, Flags]:
        bits, ok = compiled(*(tf.constant(array, tf.float32) for array in arrays))
        return bits.numpy().astype(np.uint8), ok.numpy()

    return call


@functools.lru_cache(maxsize=4)
def sionna_link(design: LinkDesign) -> tuple[Callable[..., Any], ...]:
    """The Sionna engine's transmitter, and with the status its receiver and its decoder."""
    transmitter = Transmitter(design, qam=False, engine="sionna")  # the runner pairs the symbols
    options: dict[str, Any] = {"engine": "sionna", "return_status": True}
    receivers = Receiver(design, qam=False, **options), Decoder(design, **options)
    return lambda bits: transmitter(bits).numpy(), *map(_on_arrays, receivers)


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
