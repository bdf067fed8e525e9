"""The layers as the runner uses them: on NumPy arrays."""

import functools
import pickle
from collections.abc import Callable
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from sbps_sionna._base.sequences import random_bits
from sbps_sionna._base.validators import Bits, Flags
from sbps_sionna._differentiable import adapters
from sbps_sionna._links.design import LinkDesign
from sbps_sionna.layers import xp
from sbps_sionna.layers.seeding import nested_layers, seeded
from sbps_sionna.layers.shells import AWGN, Decoder, Receiver, Transmitter


class LayerChannel(adapters.LayerChannel):
    xp = xp

    def __reduce__(self) -> tuple[Any, ...]:
        return _pickled(LayerChannel, self.wrapped)


class LayerDemapper(adapters.LayerDemapper):
    xp = xp

    def __reduce__(self) -> tuple[Any, ...]:
        return _pickled(LayerDemapper, self.wrapped)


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
