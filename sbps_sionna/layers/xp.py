"""TensorFlow's operations, under the names that the shared layers use. Floats are float32."""

import contextlib
import functools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from sionna import phy as phy
from tensorflow.math import cos as cos
from tensorflow.math import exp as exp
from tensorflow.math import imag as imag
from tensorflow.math import log as log
from tensorflow.math import real as real
from tensorflow.math import sin as sin
from tensorflow.math import softplus as softplus
from tensorflow.math import sqrt as sqrt

from sbps_sionna._base import gradients
from sbps_sionna._base.frameworks import called_method
from sbps_sionna._differentiable.base import warn_of_kept_snr
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.channels.names import own_name
from sbps_sionna.layers.global_streams import tensorflow_redirected
from sbps_sionna.layers.ldpc_decoder import belief_propagation as belief_propagation
from sbps_sionna.layers.seeding import nested_layers
from sbps_sionna.layers.seeding import reseed as reseed
from sbps_sionna.layers.seeding import rewound as rewound
from sbps_sionna.layers.seeding import seeded as seeded

INT, BYTE = tf.int32, tf.uint8
all, sum, mean = tf.reduce_all, tf.reduce_sum, tf.reduce_mean
max, amax, cumsum = tf.reduce_max, tf.reduce_max, tf.cumsum
logsumexp, log_softmax = tf.reduce_logsumexp, tf.nn.log_softmax
tanh, isnan, fft, ifft = tf.tanh, tf.math.is_nan, tf.signal.fft, tf.signal.ifft
where, stack, concat, complex = tf.where, tf.stack, tf.concat, tf.complex
shape, take, turned = keras.ops.shape, tf.gather, tf.linalg.matrix_transpose
zeros_like, stop_gradient, is_eager = tf.zeros_like, tf.stop_gradient, tf.executing_eagerly
listed, redirected = list, tensorflow_redirected
#: What a layer is called with while it trains.
TRAINING = {"training": True}
_AWGN = phy.channel.AWGN(precision="single")


def tensor(name: str, x: Any) -> Tensor:
    """Any array as a tensor whose number of axes is known."""
    x = tf.convert_to_tensor(x)
    if not (x.dtype.is_numeric or x.dtype.is_bool):
        raise ValueError(f"{name} must have a numeric dtype; got {x.dtype.name}")
    if x.shape.rank is None:
        raise ValueError(f"{name} must have a known number of axes; got the shape {x.shape}")
    return x


def beside(value: Any, other: Tensor) -> Tensor:
    """A number or a tensor, where the other one lies."""
    return tf.convert_to_tensor(value)


def is_complex(x: Tensor) -> bool:
    return x.dtype.is_complex


def is_float(x: Tensor) -> bool:
    return x.dtype.is_floating


def dtype_name(x: Tensor) -> str:
    return x.dtype.name


def at_precision(x: Tensor) -> Tensor:
    return tf.cast(x, tf.complex64 if x.dtype.is_complex else tf.float32)


def as_int(x: Tensor) -> Tensor:
    return tf.cast(x, INT)


def cast_like(x: Tensor, other: Tensor) -> Tensor:
    if tf.as_dtype(other.dtype).is_complex and not tf.as_dtype(x.dtype).is_complex:
        # The gradient of a cast would log that it drops an imaginary part.
        return tf.complex(tf.cast(x, tf.float32), 0.0)
    return tf.cast(x, other.dtype)


def with_known_tail(x: Tensor, tail: Sequence[int | None]) -> Tensor:
    """Tell a graph the sizes of the last axes."""
    return tf.ensure_shape(x, [None] * (x.shape.rank - len(tail)) + list(tail))


def reshape(x: Tensor, sizes: Sequence[Any]) -> Tensor:
    known = [size if isinstance(size, int) and size >= 0 else None for size in sizes]
    return tf.ensure_shape(tf.reshape(x, sizes), known)


def broadcast_like(x: Tensor, other: Tensor) -> Tensor:
    return tf.ensure_shape(tf.broadcast_to(x, tf.shape(other)), other.shape)


def arange(count: Any, other: Tensor) -> Tensor:
    return tf.range(count)


def clip(x: Tensor, low: Any, high: Any = None) -> Tensor:
    x = x if low is None else tf.maximum(x, low)
    return x if high is None else tf.minimum(x, high)


def dot(x: Tensor, matrix: Tensor) -> Tensor:
    return tf.tensordot(x, matrix, 1)


def take_last(x: Tensor, index: Tensor) -> Tensor:
    """``x[..., index]``."""
    return tf.gather(x, index, axis=x.shape.rank - 1)


def take_each(x: Tensor, index: Tensor) -> Tensor:
    """Entries ``(..., count)`` of each row ``(..., size)``."""
    rows = tf.shape(index)[:-1]
    starts = tf.reshape(tf.range(tf.reduce_prod(rows)) * x.shape[-1], rows)[..., None]
    return tf.ensure_shape(tf.gather(tf.reshape(x, [-1]), starts + index), index.shape)


def sums(x: Tensor, groups: Tensor, count: int) -> Tensor:
    """Those of the last axis's entries in each of ``count`` groups."""
    return tf.transpose(tf.math.unsorted_segment_sum(tf.transpose(x), groups, count))


def require(holds: Tensor, values: Tensor, demand: str) -> None:
    """Insist that ``holds`` is true everywhere. In a graph the error is an InvalidArgumentError."""
    if tf.executing_eagerly():
        if not tf.reduce_all(holds):
            raise ValueError(f"{demand}; got {values.numpy()[~holds.numpy()].flat[0]:g}")
        return
    culprits = tf.concat([tf.reshape(tf.where(holds, -np.inf, values), [-1]), [-np.inf]], 0)
    tf.debugging.Assert(tf.reduce_all(holds), [f"{demand}; got", tf.reduce_max(culprits)])


def require_constant(name: str, given: Any) -> None:
    """A tape may by now watch a tensor that a layer was made from."""
    if tf.is_tensor(given):
        gradients.constant(name, given)


def add_noise(x: Tensor, no: Tensor) -> Tensor:
    if x.dtype.is_complex:
        return tf.ensure_shape(_AWGN(x, no), x.shape)
    return tf.ensure_shape(phy.config.tf_rng.normal(tf.shape(x), x, tf.sqrt(no)), x.shape)


def complex_normal(other: Tensor) -> Tensor:
    return tf.ensure_shape(
        phy.utils.complex_normal(tf.shape(other), precision="single"), other.shape
    )


def uniform(other: Tensor) -> Tensor:
    return tf.ensure_shape(phy.config.tf_rng.uniform(tf.shape(other)), other.shape)


def draw(pmf: Tensor, other: Tensor) -> Tensor:
    """Points in the other's shape. In float32 one of probability 0 would come once in 10^7."""
    ends = tf.cumsum(tf.cast(tf.stop_gradient(pmf), tf.float64), -1)
    sizes = [tf.size(other)] if pmf.shape.rank == 1 else tf.shape(other)
    draws = phy.config.tf_rng.uniform(sizes, dtype=tf.float64) * ends[..., -1:]
    return reshape(tf.searchsorted(ends[..., :-1], draws, "right"), shape(other))


def seed(other: Tensor) -> Tensor:
    return phy.config.tf_rng.uniform([2], 0, 2**62, tf.int64)


def by_blocks(function: Callable[..., Any], *inputs: Tensor) -> Any:
    """Apply a function of ``(blocks, size)`` tensors to tensors with the same batch axes."""
    first = inputs[0]
    if any(not first.shape[:-1].is_compatible_with(x.shape[:-1]) for x in inputs):
        shapes = " and ".join(str(tuple(x.shape[:-1])) for x in inputs)
        raise ValueError(f"the inputs must have the same batch axes; got {shapes}")
    batch = shape(first)[:-1]
    rows = function(*(reshape(x, (math.prod(batch), x.shape[-1])) for x in inputs))
    return tf.nest.map_structure(lambda one: reshape(one, (*batch, one.shape[-1])), rows)


class Host:
    """``function(*arguments, *arrays)`` on tensors. It passes no gradient, and XLA lacks it."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.function = functools.partial(function, *arguments)

    def __call__(self, inputs: Sequence[Tensor], axes: int, tail: list[int], dtype: Any) -> Tensor:
        """The result has ``tail`` in place of the first input's last ``axes`` axes."""
        dtype, batch = tf.as_dtype(dtype), inputs[0].shape.rank - axes

        def call(*arrays: np.ndarray) -> np.ndarray:
            result = np.asarray(self.function(*arrays), dtype.as_numpy_dtype)
            return result.reshape(*arrays[0].shape[:batch], *tail)

        return tf.ensure_shape(
            tf.numpy_function(call, list(inputs), dtype), [*inputs[0].shape[:batch], *tail]
        )


def to_numpy(x: Any) -> np.ndarray:
    return np.asarray(x)


def unwrapped(value: Any) -> Any:
    """A tensor as an array, and anything else as it is."""
    return np.asarray(value) if tf.is_tensor(value) else value


def assign(weight: Any, value: Any) -> None:
    weight.assign(value)


def trained_weights(model: Any) -> list[Any]:
    """Those of a layer and of all inside it, each once."""
    found = (
        one for layer in nested_layers(model) for one in getattr(layer, "trainable_weights", ())
    )
    return [*{id(one): one for one in found}.values()]


def value_and_slopes(function: Callable[[], Tensor], weights: list[Any]) -> Tensor:
    """A scalar function's value and then its gradient in the weights, as one vector."""
    with tf.GradientTape() as tape:
        value = function()
    slopes = tape.gradient(value, [one.value for one in weights], unconnected_gradients="zero")
    return tf.concat([tf.reshape(one, [-1]) for one in (value, *slopes)], 0)


def compiled(function: Callable[..., Any], with_xla: bool) -> Callable[..., Any]:
    """As a graph, if the framework has such that pay for a small step."""
    return tf.function(function, jit_compile=with_xla, autograph=False)


def converted(layer: Any) -> Callable[..., Any]:
    """A layer's call, in which an ``if`` on a tensor can be traced. Sionna's fibre has one."""
    call = called_method(layer)
    graph = tf.autograph.to_graph(getattr(call, "__func__", call))
    return graph if call is layer else functools.partial(graph, layer)


def may_warn() -> bool:
    """Whether a warning can be given here. One is, also while a graph is traced."""
    return True


def as_loss(layer: Any, losses: Tensor) -> Tensor:
    layer.add_loss(tf.reduce_mean(losses))
    return losses


def documented(text: str) -> str:
    return text


def inherited(owner: Any) -> dict[str, Any]:
    """The arguments that a layer hands on to those it makes."""
    return {}


def input_of(layer: Any, values: Any) -> Tensor:
    return tf.constant(values)


@contextlib.contextmanager
def running(layer: Any, rng: np.random.Generator | None) -> Iterator[None]:
    """For a call from the runner, with noise that ``rng`` decides."""
    with contextlib.ExitStack() as stack:
        if rng is not None:
            stack.enter_context(seeded(layer, int(rng.integers(2**63))))
            stack.enter_context(tensorflow_redirected())
        yield


def given_name(layer: Any) -> str:
    """The name that a layer was given, or ``""`` for the one that Keras makes up."""
    name = getattr(layer, "name", None) or ""
    is_automatic = re.sub(r"_\d+$|_", "", name) == type(layer).__name__.replace("_", "").lower()
    return "" if is_automatic else own_name(layer)


def call_without_noise(demapper: Any, y: Tensor, no: Tensor, **options: Any) -> Tensor:
    """A model of two inputs gets the noise as its second."""
    if isinstance(demapper, keras.Function) and len(demapper.inputs) == 2:
        return demapper([y, no], **options)
    warn_of_kept_snr(nested_layers(demapper))
    return demapper(y, **options)


def random_bits(layer: Any, blocks: Any, k: int) -> Tensor:
    return phy.mapping.BinarySource(precision="single")([tf.cast(blocks, tf.int32), k])
