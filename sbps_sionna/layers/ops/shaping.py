"""Shapers as TensorFlow ops, where they have such. Any other runs on the host."""

import functools
from typing import Protocol

import numpy as np
import tensorflow as tf

from sbps_sionna._differentiable.host import HostShaper
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._shapers.base import Shaper
from sbps_sionna._shapers.switch import Switch
from sbps_sionna._shapers.unshaped import Unshaped
from sbps_sionna._shapers.wrappers import Whitened
from sbps_sionna.layers import xp
from sbps_sionna.layers.ops.matching import MAX_TABLE_BYTES, matcher_ops


class ShaperOps(Protocol):
    """A shaper on tensors."""

    supports_jit: bool

    def shape(self, lower: Tensor, bits: Tensor) -> Tensor: ...

    def deshape(self, lower: Tensor, outer: Tensor) -> Tensor: ...


@functools.singledispatch
def shaper_ops(shaper: Shaper, table_bytes: int = MAX_TABLE_BYTES) -> ShaperOps:
    """The ops of a shaper, whose matchers each get a table of up to ``table_bytes``."""
    return HostShaper(xp, shaper)


@shaper_ops.register(Unshaped)
class _Unshaped:
    supports_jit = True

    def __init__(self, *_: object) -> None:
        pass

    def shape(self, lower: Tensor, bits: Tensor) -> Tensor:
        return tf.zeros_like(lower)

    def deshape(self, lower: Tensor, outer: Tensor) -> Tensor:
        return lower[:, :0]


@shaper_ops.register(Whitened)
class _Whitened:
    def __init__(self, shaper: Whitened, table_bytes: int = MAX_TABLE_BYTES) -> None:
        self._inner = shaper_ops(shaper.inner, table_bytes)
        self._sequence = shaper.sequence.astype(np.int32)
        self.supports_jit = self._inner.supports_jit

    def shape(self, lower: Tensor, bits: Tensor) -> Tensor:
        return self._inner.shape(lower, (bits + self._sequence) % 2)

    def deshape(self, lower: Tensor, outer: Tensor) -> Tensor:
        return (self._inner.deshape(lower, outer) + self._sequence) % 2


@tf.function(reduce_retracing=True, autograph=False)
def _route(ranks: Tensor, bounds: Tensor, lower: Tensor, n: int, steps: int) -> Tensor:
    """One symbol a step: take the first source, by ``ranks``, whose cursor is not at its end."""
    columns = tf.transpose(lower)

    def step(t: Tensor, cursors: Tensor, route: Tensor) -> tuple[Tensor, ...]:
        rank = tf.where(cursors < bounds[1:], tf.gather(ranks, columns[t]), steps)
        taken = tf.cast(rank == tf.reduce_min(rank, axis=1, keepdims=True), tf.int32)
        return t + 1, cursors + taken, route.write(t, tf.reduce_sum(cursors * taken, axis=1))

    start = 0, tf.tile(bounds[None, :-1], [tf.shape(lower)[0], 1]), tf.TensorArray(tf.int32, n)
    free = tf.TensorShape([]), tf.TensorShape([None, None]), None
    route = tf.while_loop(lambda t, *_: t < n, step, start, free, maximum_iterations=n)[2]
    return tf.ensure_shape(tf.transpose(route.stack()), [None, n])


@shaper_ops.register(Switch)
class _Switch:
    """The paper's matchers and switch."""

    def __init__(self, switch: Switch, table_bytes: int = MAX_TABLE_BYTES) -> None:
        self._n, self._steps = switch.n, len(switch.p)
        self._words = matcher_ops(switch.words, table_bytes)
        self._tables = np.argsort(switch.choices).astype(np.int32), switch.bounds.astype(np.int32)
        self.supports_jit = self._words.supports_jit

    def _route(self, lower: Tensor) -> Tensor:
        return _route(*self._tables, lower, self._n, self._steps)

    def shape(self, lower: Tensor, bits: Tensor) -> Tensor:
        return tf.gather(self._words.match(bits), self._route(lower), batch_dims=1)

    def deshape(self, lower: Tensor, outer: Tensor) -> Tensor:
        places = self._route(lower) + tf.range(tf.shape(lower)[0])[:, None] * self._n
        words = tf.math.unsorted_segment_sum(outer, places, tf.size(outer))
        return self._words.dematch(tf.reshape(words, [-1, self._n]))
