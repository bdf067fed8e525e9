"""Matchers as TensorFlow ops: Schalkwijk's from a table, and any other on the host."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
import tensorflow as tf

from sbps_sionna._differentiable.host import HostMatcher
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._matchers.base import Matcher
from sbps_sionna._matchers.concatenated import Concatenated
from sbps_sionna._matchers.enumerative import EnumerativeMatcher
from sbps_sionna.layers import xp

MAX_TABLE_BYTES = 128 * 10**6
# 32,768 limbs of 48 bits add up without overflow.
_LIMB = 48


class MatcherOps(Protocol):
    """A matcher on tensors."""

    supports_jit: bool

    def match(self, bits: Tensor) -> Tensor: ...

    def dematch(self, words: Tensor) -> Tensor: ...


def _table_shape(matcher: EnumerativeMatcher) -> tuple[int, int, int]:
    return matcher.weight + 1, matcher.n - matcher.weight + 1, matcher.k // _LIMB + 1


@functools.lru_cache(maxsize=4)
def _table(matcher: EnumerativeMatcher) -> Tensor:
    """Entry (ones, zeros) is C(ones + zeros - 1, ones): the words that put a 0 next."""
    table = np.zeros(_table_shape(matcher), np.int64)
    table[0, 1:, 0] = 1
    for above, row in itertools.pairwise(table):
        np.cumsum(above, axis=0, out=row)
        for limb in range(row.shape[1] - 1):
            row[:, limb + 1] += row[:, limb] >> _LIMB
        row &= 2**_LIMB - 1
    with tf.init_scope():
        return tf.constant(table.reshape(-1, table.shape[2]))


@tf.function(reduce_retracing=True, autograph=False)
def _unrank(table: Tensor, index: Tensor, n: int, weight: int) -> Tensor:
    """One position a step: a 1 wherever the index is not among the words that have a 0."""
    significance = 2 ** np.arange(index.shape[1], dtype=np.int64)

    def step(t: Tensor, index: Tensor, ones: Tensor, word: Tensor) -> tuple[Tensor, ...]:
        rest = index - tf.gather(table, ones * (n - weight + 1) + (n - t - ones))
        # The highest limb that differs outweighs all below it, and so gives each borrow.
        order = tf.sign(rest) * significance
        one = tf.reduce_sum(order, axis=1) >= 0
        borrow = tf.cast(tf.cumsum(order, axis=1, exclusive=True) < 0, tf.int64)
        index = tf.where(one[:, None], (rest - borrow) & (2**_LIMB - 1), index)
        bit = tf.cast(one, tf.int32)
        return t + 1, index, ones - bit, word.write(t, bit)

    start = 0, index, tf.fill(tf.shape(index)[:1], weight), tf.TensorArray(tf.int32, n)
    free = tf.TensorShape([]), tf.TensorShape([None, index.shape[1]]), tf.TensorShape([None]), None
    word = tf.while_loop(lambda t, *_: t < n, step, start, free, maximum_iterations=n)[3]
    return tf.ensure_shape(tf.transpose(word.stack()), [None, n])


class TableMatcher:
    """The enumerative matcher in TensorFlow ops, with numbers as limbs, lowest first."""

    supports_jit = True

    def __init__(self, matcher: EnumerativeMatcher) -> None:
        self.matcher = matcher
        self._weight, self._table = matcher.weight, _table(matcher)
        self._limbs = _table_shape(matcher)[2]

    def match(self, bits: Tensor) -> Tensor:
        padded = tf.pad(
            tf.cast(bits[:, ::-1], tf.int64), [[0, 0], [0, self._limbs * _LIMB - self.matcher.k]]
        )
        digits = tf.reshape(padded, [-1, self._limbs, _LIMB])
        index = tf.reduce_sum(digits * 2 ** np.arange(_LIMB, dtype=np.int64), axis=2)
        return _unrank(self._table, index, self.matcher.n, self._weight)

    def dematch(self, words: Tensor) -> Tensor:
        n, weight = self.matcher.n, self._weight
        words *= tf.cast(tf.reduce_sum(words, axis=1, keepdims=True) == weight, tf.int32)
        ones = tf.cumsum(words, axis=1, reverse=True)
        entries = words * (ones * (n - weight + 1) + np.arange(n, 0, -1, dtype=np.int32) - ones)
        limbs = tf.unstack(
            tf.reduce_sum(tf.gather(self._table, entries), axis=1), self._limbs, axis=1
        )
        for limb in range(self._limbs - 1):
            limbs[limb + 1] += tf.bitwise.right_shift(limbs[limb], _LIMB)
        digits = tf.bitwise.right_shift(
            tf.stack(limbs, 1)[..., None], np.arange(_LIMB, dtype=np.int64)
        )
        bits = tf.reshape(tf.cast(digits & 1, tf.int32), [-1, self._limbs * _LIMB])
        return bits[:, : self.matcher.k][:, ::-1]


class ConcatenatedOps:
    """Words laid end to end. Those of one matcher run as one batch."""

    def __init__(self, words: Concatenated, table_bytes: int) -> None:
        self._words, self._ops = words, [matcher_ops(one, table_bytes) for one, _ in words.runs]
        self.supports_jit = all(ops.supports_jit for ops in self._ops)

    def _by_runs(
        self, functions: list[Callable[[Tensor], Tensor]], rows: Tensor, spans: list[slice]
    ) -> Tensor:
        blocks, parts = tf.shape(rows)[0], []
        for function, (_, count), span in zip(functions, self._words.runs, spans, strict=True):
            size = (span.stop - span.start) // count
            result = function(tf.reshape(rows[:, span], [blocks * count, size]))
            parts.append(tf.reshape(result, [blocks, count * result.shape[1]]))
        return tf.concat(parts, axis=1)

    def match(self, bits: Tensor) -> Tensor:
        return self._by_runs([ops.match for ops in self._ops], bits, self._words.bits)

    def dematch(self, words: Tensor) -> Tensor:
        return self._by_runs([ops.dematch for ops in self._ops], words, self._words.symbols)


def matcher_ops(matcher: Matcher, table_bytes: int = MAX_TABLE_BYTES) -> MatcherOps:
    """TensorFlow ops where a table fits, worked out before it is allocated."""
    if isinstance(matcher, Concatenated):
        return ConcatenatedOps(matcher, table_bytes)
    if (
        isinstance(matcher, EnumerativeMatcher)
        and 8 * math.prod(_table_shape(matcher)) <= table_bytes
    ):
        return TableMatcher(matcher)
    return HostMatcher(xp, matcher)
