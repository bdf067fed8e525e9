"""Keeps a channel off the global streams of ``tf.random`` and ``keras.random``.

Neither can be seeded and put back by public calls. ``tf.random.set_seed`` even rewinds every
compiled function of the user's, and one that is already traced ignores the new seed. So while a
channel runs, their draws are served from generators that can be.

This needs private names. Where an upgrade has removed one, the channel draws from the user's own
stream: its noise is still fresh, and ``simulate`` warns that the counts will not repeat.
"""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import keras
import tensorflow as tf
from sionna.phy import config as sionna_config

_RAW_OPS = "tensorflow.python.ops.gen_random_ops"
_OP_SEEDS = "tensorflow.python.framework.random_seed"
_KERAS_STATE = "keras.src.backend.common.global_state"


def _key() -> Any:
    return sionna_config.tf_rng.make_seeds(1)[:, 0]


def _per_parameter(shape: Any, parameters: Any) -> Any:
    return tf.concat([tf.cast(shape, tf.int32), tf.shape(parameters)], 0)


# The ops behind tf.random, as stateless ops with keys from Sionna's generator.
_STATELESS: dict[str, Callable[..., Any]] = {
    "random_standard_normal": lambda shape, dtype, **_: tf.random.stateless_normal(
        shape, _key(), dtype=dtype
    ),
    "truncated_normal": lambda shape, dtype, **_: tf.random.stateless_truncated_normal(
        shape, _key(), dtype=dtype
    ),
    "random_uniform": lambda shape, dtype, **_: tf.random.stateless_uniform(
        shape, _key(), dtype=dtype
    ),
    "random_uniform_int": lambda shape, low, high, **_: tf.random.stateless_uniform(
        shape, _key(), low, high, low.dtype
    ),
    "random_gamma": lambda shape, alpha, **_: tf.random.stateless_gamma(
        _per_parameter(shape, alpha), _key(), alpha, dtype=alpha.dtype
    ),
    "random_poisson_v2": lambda shape, mean, dtype, **_: tf.random.stateless_poisson(
        _per_parameter(shape, mean), _key(), mean, dtype
    ),
    "multinomial": lambda logits, count, output_dtype, **_: tf.random.stateless_categorical(
        logits, count, _key(), output_dtype
    ),
    "random_shuffle": lambda values, **_: tf.random.experimental.stateless_shuffle(values, _key()),
}


def _in_this_thread(module: str, name: str, substitute: Callable[..., Any]) -> Any:
    """Replace a function of a module, for the calling thread alone."""
    original, thread = getattr(sys.modules.get(module), name, None), threading.get_ident()
    if original is None:
        return contextlib.nullcontext()

    def either(*args: Any, **kwargs: Any) -> Any:
        return (substitute if threading.get_ident() == thread else original)(*args, **kwargs)

    return mock.patch.object(sys.modules[module], name, either)


@contextlib.contextmanager
def tensorflow_redirected() -> Iterator[None]:
    """``tf.random`` draws from Sionna's generator. A ``tf.function`` runs as plain Python."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(_in_this_thread(_OP_SEEDS, "get_seed", lambda _: (None, None)))
        for name, stateless in _STATELESS.items():
            stack.enter_context(_in_this_thread(_RAW_OPS, name, stateless))
        stack.callback(tf.config.run_functions_eagerly, tf.config.functions_run_eagerly())
        tf.config.run_functions_eagerly(True)
        yield


def keras_redirected(generator: keras.random.SeedGenerator) -> Any:
    """In this thread, ``keras.random`` without a ``seed=`` draws from ``generator``."""
    state = getattr(sys.modules.get(_KERAS_STATE), "GLOBAL_STATE_TRACKER", None)
    if state is None:
        return contextlib.nullcontext()
    return mock.patch.object(state, "global_seed_generator", generator, create=True)
