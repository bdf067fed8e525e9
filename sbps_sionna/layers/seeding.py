"""Makes a channel layer's noise a function of one seed, and leaves the user's generators alone."""

import contextlib
import random
import threading
from collections.abc import Iterator
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from sionna.phy import config as sionna_config

from sbps_sionna.channels import generators
from sbps_sionna.layers.global_streams import keras_redirected

# The generators are global, so only one thread at a time may seed them and draw.
_LOCK = threading.RLock()
_KINDS = keras.random.SeedGenerator, tf.random.Generator
with tf.init_scope():
    _KERAS_GENERATOR = keras.random.SeedGenerator(0)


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


def _generators(channel: Any) -> list[Any]:
    """Those that a layer can draw from, Sionna's apart: its own, and the global ones."""
    kinds = *_KINDS, *generators.KINDS
    held = [
        value
        for part in nested_layers(channel)
        for value in getattr(part, "__dict__", {}).values()
        if isinstance(value, kinds) and value is not sionna_config.tf_rng
    ]
    return [*held, _KERAS_GENERATOR, tf.random.get_global_generator(), sionna_config.py_rng, random]


def _seed(generator: Any, rng: np.random.Generator) -> None:
    if isinstance(generator, keras.random.SeedGenerator):
        generator.state.assign(rng.integers(2**30, size=2))
    elif isinstance(generator, tf.random.Generator):
        generator.state.assign(rng.integers(2**62, size=generator.state.shape[0]))
    else:
        generators.seed(generator, rng)


def reseed(channel: Any, seed: int) -> None:
    """Seed every generator that a layer could draw from. Call it inside :func:`seeded`."""
    rng = np.random.default_rng(seed)
    for generator in _generators(channel):
        _seed(generator, rng)
    np.random.seed(rng.integers(2**32, size=2))  # noqa: NPY002
    sionna_config.tf_rng.reset_from_key_counter(seed, [0, 0])
    sionna_config.np_rng.bit_generator.state = np.random.PCG64(seed).state


@contextlib.contextmanager
def seeded(channel: Any, seed: int) -> Iterator[None]:
    """Seed, and afterwards put every generator back.

    For ``tf.random`` to follow, call the channel under ``tensorflow_redirected``.
    """
    with _LOCK, keras_redirected(_KERAS_GENERATOR), rewound(channel):
        reseed(channel, seed)
        yield


@contextlib.contextmanager
def rewound(channel: Any) -> Iterator[None]:
    """Afterwards put every generator back, so that the same noise comes again, also in a graph."""
    every = *_generators(channel), sionna_config.tf_rng, sionna_config.np_rng
    with contextlib.ExitStack() as stack:
        for one in every:
            if isinstance(one, _KINDS):
                stack.callback(one.state.assign, tf.identity(one.state))
        with generators.rewound(one for one in every if not isinstance(one, _KINDS)):
            yield
