"""What all layers share: float32, a versioned configuration, and the noise level."""

import dataclasses
import numbers
from collections.abc import Callable
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import config as sionna_config

from sbps_sionna import parts, validators
from sbps_sionna.files import migrations
from sbps_sionna.layers import tensors
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.links.design import LinkDesign
from sbps_sionna.theory.constellation import Constellation
from sbps_sionna.theory.shaping import Shaping

register = keras.saving.register_keras_serializable(package="sbps_sionna")


def _constellation_fields(own: Constellation) -> dict[str, Any]:
    return {"points": own.points.tolist(), "pmf": own.pmf.tolist(), "labeling": own.labeling}


# How an argument that is no JSON value is stored: its tag, class, writer and reader.
_CODECS: dict[str, tuple[Any, Any, Callable[[Any], Any]]] = {
    "shaping": (Shaping, dataclasses.asdict, lambda fields: Shaping(**fields)),
    "constellation": (Constellation, _constellation_fields, lambda fields: Constellation(**fields)),
    "design": (LinkDesign, LinkDesign.to_dict, LinkDesign.from_dict),
    "part": (parts.Part, parts.to_json, parts.from_json),
    "array": (np.ndarray, np.ndarray.tolist, np.array),
    "layer": (
        keras.Layer,
        keras.saving.serialize_keras_object,
        keras.saving.deserialize_keras_object,
    ),
}


def _as_arrays(value: Any) -> Any:
    """Python numbers and lists of them as arrays, since Keras takes no others by position."""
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


class Layer(keras.Layer):
    """A layer that is complete when constructed. ``_arguments`` names what it saves."""

    _arguments: tuple[str, ...] = ()

    def __init__(self, **kwargs: Any) -> None:
        # Half precision cannot hold 256-ASK or a small noise variance, so no policy applies.
        super().__init__(**kwargs | {"dtype": "float32", "autocast": False})
        self.built = True
        sionna_config.tf_rng  # noqa: B018 (it cannot be made later, during shape inference)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return super().__call__(*map(_as_arrays, args), **kwargs)

    def get_config(self) -> dict[str, Any]:
        arguments = {name: _write(getattr(self, name)) for name in self._arguments}
        head = {"name": self.name, "trainable": self.trainable, "version": migrations.VERSION}
        return head | arguments

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Any:
        current = migrations.layer_config(cls.__name__, config)
        return cls(**{name: _read(value) for name, value in current.items()})


class NoiseLayer(Layer):
    """A layer that keeps a noise variance as a weight, which ``no=`` overrides in a call."""

    def __init__(self, snr_db: float | None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._no = self.add_weight(shape=(), initializer="ones", trainable=False, name="no")
        self._has_snr = False
        if snr_db is not None:
            self.snr_db = snr_db

    @property
    def snr_db(self) -> float | None:
        """The SNR in dB that applies where a call gives no ``no``. It can be assigned."""
        return (
            round(-10 * np.log10(float(self._no.numpy())), 5).item() + 0.0
            if self._has_snr
            else None
        )

    @snr_db.setter
    def snr_db(self, value: float) -> None:
        self._no.assign(10 ** (-validators.snr_db(value) / 10))
        self._has_snr = True

    def _noise(self, no: Tensor, y: Tensor, finite: bool = False) -> Tensor:
        if no is None and not self._has_snr:
            raise ValueError(
                f"{type(self).__name__} needs a noise level: give it snr_db, or call it with no="
            )
        return tensors.noise(self._no if no is None else no, y, finite)

    def _given(
        self, inputs: Any, no: Tensor, n: int | None, qam: bool | None
    ) -> tuple[Tensor, Tensor]:
        """The symbols and their noise, from ``y`` or a fading channel's ``(y, no_eff)``."""
        if isinstance(inputs, list | tuple) and len(inputs) == 2 and hasattr(inputs[0], "shape"):
            inputs, no = inputs
        y = tensors.symbols("y", inputs)
        if qam not in (None, y.dtype.is_complex):
            raise ValueError(
                f"y must be {'complex' if qam else 'real'} for qam={qam}; got {y.dtype.name}. "
                "Left out, qam is the design's. A model's Input needs dtype='complex64' for QAM"
            )
        y = tensors.symbols("y", y, n and n // (2 if y.dtype.is_complex else 1))
        if y.dtype.is_complex and n:
            validators.qam(True, n)
        return y, self._noise(no, y)

    def _observe(
        self, inputs: Any, no: Tensor, n: int | None = None, qam: bool | None = None
    ) -> tuple[Tensor, Tensor]:
        """The same as real symbols, and the noise of each."""
        y, no = tensors.split_pairs(*self._given(inputs, no, n, qam))
        tensors.require(
            ~tf.math.is_nan(y) | (no == np.inf),
            y,
            "y must hold numbers, unless no is infinite there",
        )
        return y, no


def nested_layers(model: Any) -> list[Any]:
    """A layer and all layers inside it: its attributes, also in lists and dicts."""
    layers, seen, pending = [model], {id(model)}, list(getattr(model, "__dict__", {}).values())
    while pending:
        value = pending.pop()
        if id(value) in seen:
            continue
        seen.add(id(value))
        if isinstance(value, keras.Layer):
            layers.append(value)
            pending += vars(value).values()
        elif isinstance(value, dict):
            pending += value.values()
        elif isinstance(value, list | tuple | set):
            pending += value
    return layers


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
    snr_db = validators.snr_db(snr_db)
    found = [layer for layer in nested_layers(model) if isinstance(layer, NoiseLayer)]
    if not found:
        raise ValueError(f"model must hold a layer that keeps an SNR; got {validators.show(model)}")
    for layer in found:
        layer.snr_db = snr_db
