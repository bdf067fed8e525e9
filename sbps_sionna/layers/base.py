"""The Keras side of every layer: float32, and a versioned configuration."""

import dataclasses
import numbers
from collections.abc import Callable
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import config as sionna_config

from sbps_sionna._base import parts
from sbps_sionna._constellations.constellation import CUSTOM, Constellation, is_ask
from sbps_sionna._constellations.shaping import Shaping
from sbps_sionna._differentiable import base as shared
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._files import migrations
from sbps_sionna._links.design import LinkDesign
from sbps_sionna.channels.observation import Observation
from sbps_sionna.layers import xp
from sbps_sionna.layers.ops.engines import engine_for
from sbps_sionna.layers.ops.matching import matcher_ops
from sbps_sionna.layers.ops.shaping import shaper_ops
from sbps_sionna.layers.ops.tables import Tables
from sbps_sionna.layers.seeding import nested_layers

register = keras.saving.register_keras_serializable(package="sbps_sionna")


def _write_constellation(own: Constellation) -> dict[str, Any]:
    fields = {"points": own.points.real.tolist(), "pmf": own.pmf.tolist()}
    fields |= {"imaginary": own.points.imag.tolist()} if own.dimension == 2 else {}
    return fields | {
        "labeling": own.labeling if is_ask(own) and own.labeling != CUSTOM else own.labels.tolist()
    }


def _read_constellation(fields: dict[str, Any]) -> Constellation:
    points = np.array(fields["points"])
    points = points + 1j * np.array(fields["imaginary"]) if "imaginary" in fields else points
    return Constellation(points, fields["pmf"], fields["labeling"])


def _write_layer(layer: keras.Layer) -> dict[str, Any]:
    """Keras marks a shared layer when it meets it again, which misses the first copy in here."""
    return keras.saving.serialize_keras_object(layer) | {"shared_object_id": id(layer)}


def _read_layer(config: dict[str, Any]) -> keras.Layer:
    """A copy that has the mark is the same layer as an earlier one of its name that has none."""
    # Keras makes one object for a mark, and keeps it while one model loads.
    mark = {"module": "keras.layers", "class_name": "Identity", "shared_object_id": __name__}
    holder = keras.saving.deserialize_keras_object(mark | {"config": {"name": "unmarked"}})
    unmarked = vars(holder).setdefault("layers", {})
    layer = keras.saving.deserialize_keras_object(config)
    if "shared_object_id" not in config:
        unmarked[layer.name] = layer
    return unmarked.get(layer.name, layer)


# How an argument that is no JSON value is stored: its tag, class, writer and reader.
_CODECS: dict[str, tuple[Any, Any, Callable[[Any], Any]]] = {
    "shaping": (Shaping, dataclasses.asdict, lambda fields: Shaping(**fields)),
    "constellation": (Constellation, _write_constellation, _read_constellation),
    "design": (LinkDesign, LinkDesign.to_dict, LinkDesign.from_dict),
    "part": (parts.Part, parts.to_json, parts.from_json),
    "array": (np.ndarray, np.ndarray.tolist, np.array),
    "layer": (keras.Layer, _write_layer, _read_layer),
}


def _as_arrays(value: Any) -> Any:
    """Python numbers and lists of them as arrays, since Keras takes no others by position."""
    if isinstance(value, Observation):
        value = tuple(one for one in value if one is not None)
    if isinstance(value, list | tuple) and any(
        hasattr(item, "shape") and item.shape != () for item in value
    ):
        return type(value)(map(_as_arrays, value))
    return np.asarray(value) if isinstance(value, list | tuple | numbers.Number) else value


def _write(value: Any) -> Any:
    for tag, (kind, write, _) in _CODECS.items():
        if isinstance(value, kind):
            return {"kind": tag, "value": write(value)}
    return value


def _read(value: Any) -> Any:
    if isinstance(value, dict) and value.keys() == {"kind", "value"}:
        return _CODECS[value["kind"]][2](value["value"])
    return value


class Layer(shared.Layer, keras.Layer):
    """The base class of the package's layers."""

    xp, _shells, _placed = xp, Tables._shells, Tables._placed
    _keep, _engine_for = Tables._keep, staticmethod(engine_for)
    _shaper_ops, _matcher_ops = staticmethod(shaper_ops), staticmethod(matcher_ops)

    def __init__(self, **kwargs: Any) -> None:
        # Half precision cannot hold 256-ASK or a small noise variance, so no policy applies.
        super().__init__(**kwargs | {"dtype": "float32", "autocast": False})
        self.built = True
        sionna_config.tf_rng  # noqa: B018 (it cannot be made later, during shape inference)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return keras.Layer.__call__(self, *map(_as_arrays, args), **kwargs)

    def _weight(self, name: str, start: np.ndarray, is_trained: bool) -> None:
        first = keras.initializers.Constant(start)
        setattr(self, name, self.add_weight(start.shape, first, trainable=is_trained, name=name))

    def _floats(self, x: Tensor) -> Tensor:
        return tf.cast(x, tf.float32)

    def get_config(self) -> dict[str, Any]:
        arguments = {name: _write(self._argument(name)) for name in self._arguments}
        head = {"name": self.name, "trainable": self.trainable, "version": migrations.VERSION}
        return head | arguments

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Any:
        current = migrations.layer_config(cls.__name__, config)
        return cls(**{name: _read(value) for name, value in current.items()})


def set_snr(model: keras.Layer, snr_db: float) -> None:
    """Set the SNR of every layer in a model that keeps one, also for compiled graphs.

    Use it to move a channel and its receiver to a new SNR together.

    Args:
        model: A Keras model or layer. It must be or hold a layer that keeps an SNR.
        snr_db: The new SNR in dB.

    >>> import keras
    >>> from sbps_sionna import layers
    >>> model = keras.Sequential([layers.AWGN(10), layers.ASKDemapper([0.25] * 4, 10)])
    >>> layers.set_snr(model, 15)
    >>> [layer.snr_db for layer in model.layers]
    [15.0, 15.0]
    """
    shared.set_every_snr(nested_layers(model), model, snr_db)
