"""Calls a user's demapper, whichever way it takes the noise level."""

import inspect
import warnings
from typing import Any

import keras
import tensorflow as tf

from sbps_sionna.layers import tensors
from sbps_sionna.layers.base import NoiseLayer, nested_layers
from sbps_sionna.layers.tensors import Tensor


def _warn_of_a_fixed_snr(model: keras.Layer) -> None:
    for layer in nested_layers(model):
        if isinstance(layer, NoiseLayer) and layer.snr_db is not None:
            warnings.warn(
                f"the demapper takes y alone, so its {type(layer).__name__} stays at "
                f"{layer.snr_db:.4g} dB at every SNR; pass that layer itself, or give the model "
                "a second input for the noise variance",
                stacklevel=2,
            )


def call_demapper(demapper: Any, output: Any, no: Tensor, training: bool = False) -> Tensor:
    """The logits for a channel's output, which is ``y`` or ``(y, no_eff)``.

    A layer whose ``call`` has an argument ``no`` is given one value a symbol there, and a model
    of two inputs gets the same as its second. Any other gets ``y`` alone.
    """
    if isinstance(demapper, NoiseLayer):
        return demapper(output, no=no)
    y, no = output if isinstance(output, list | tuple) else (output, no)
    each = tf.ensure_shape(tf.broadcast_to(tensors.noise(no, y), tf.shape(y)), y.shape)
    options = {"training": training} if isinstance(demapper, keras.Layer) else {}
    if "no" in inspect.signature(getattr(demapper, "call", demapper)).parameters:
        return demapper(y, no=each, **options)
    takes_two = isinstance(demapper, keras.Function) and len(demapper.inputs) == 2
    if isinstance(demapper, keras.Layer) and not takes_two:
        _warn_of_a_fixed_snr(demapper)
    return demapper([y, each] if takes_two else y, **options)
