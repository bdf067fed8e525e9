"""What a receiver knows, as tensors: exact logits in TensorFlow ops, or a hand-over to the host."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import tensorflow as tf

from sbps_sionna.channels.symbols import FARTHEST, LEAST_NO
from sbps_sionna.layers import tensors
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.links import native
from sbps_sionna.links.demapper import IMPOSSIBLE, LIMIT, Candidates, log_prior
from sbps_sionna.links.evidence import ERASED_WITHIN, ERASING_NO, bit_priors
from sbps_sionna.links.link import Link
from sbps_sionna.theory.constellation import Constellation, sionna_order


def _log_ratio(metrics: Tensor) -> Tensor:
    """From ``(..., 2, points)``: the log posterior of the points that have a 0, and a 1."""
    likelihoods = tf.reduce_logsumexp(metrics, axis=-1)
    return tf.clip_by_value(likelihoods[..., 1] - likelihoods[..., 0], -LIMIT, LIMIT)


def _is_flat_or(expected: np.ndarray, values: Tensor) -> Tensor:
    """Whether the last axis is all zeros, or all as expected."""
    near = (abs(values - own) < ERASED_WITHIN for own in (0.0, expected.astype(np.float32)))
    return tf.logical_or(*(tf.reduce_all(one, axis=-1) for one in near))


class Evidence(ABC):
    """Its tensors have one row a block."""

    @property
    @abstractmethod
    def blocks(self) -> Tensor:
        """The number of rows."""

    @abstractmethod
    def logits(self, level: int, options: Candidates, known: Tensor | int = 0) -> Tensor:
        """The logit of one bit of each symbol, given the value of the ``known`` bits."""

    @abstractmethod
    def on_host(self, link: Link, read: native.Reader, size: int) -> Tensor:
        """What the native engine reads from it: ``(blocks, size)``."""

    @abstractmethod
    def erased(self, constellation: Constellation) -> Tensor:
        """The symbols of which it says nothing, ``(blocks, n)``."""

    def meets_quorum(self, link: Link) -> Tensor:
        """Whether enough of each of a block's code words was heard."""
        quorum, is_heard = link.quorum, tf.cast(~self.erased(link.constellation), tf.int32)
        bits = tf.gather(tf.transpose(is_heard), quorum.symbols)
        heard = tf.math.unsorted_segment_sum(bits, quorum.words, len(quorum.needed))
        return tf.reduce_all(heard >= quorum.needed[:, None].astype(np.int32), axis=0)


@dataclass(frozen=True)
class Received(Evidence):
    """Real symbols, and the noise variance of each."""

    y: Tensor
    no: Tensor

    @property
    def blocks(self) -> Tensor:
        return tf.shape(self.y)[0]

    def metrics(self, points: Tensor, log_prior: Tensor, axes: int) -> Tensor:
        """The log posterior of points that have ``axes`` more axes, up to a constant."""
        new = (..., *[None] * axes)
        y = tf.clip_by_value(tf.where(self.no < np.inf, self.y, 0.0), -FARTHEST, FARTHEST)
        weight = 0.5 / tf.maximum(self.no, LEAST_NO)
        return log_prior - weight[new] * tf.square(y[new] - points)

    def logits(self, level: int, options: Candidates, known: Tensor | int = 0) -> Tensor:
        points, prior = tensors.pick(options.points, known), tensors.pick(options.log_prior, known)
        return _log_ratio(self.metrics(points, prior, axes=2))

    def on_host(self, link: Link, read: native.Reader, size: int) -> Tensor:
        return tensors.on_host(
            lambda y, no: native.read_symbols(link, read, y, no), [self.y, self.no], size
        )

    def erased(self, constellation: Constellation) -> Tensor:
        return tf.broadcast_to(self.no >= ERASING_NO, tf.shape(self.y))


@dataclass(frozen=True)
class _Logits(Evidence):
    values: Tensor

    @property
    def blocks(self) -> Tensor:
        return tf.shape(self.values)[0]

    def on_host(self, link: Link, read: native.Reader, size: int) -> Tensor:
        return tensors.on_host(lambda own: native.read_logits(link, read, own), [self.values], size)


class PointLogits(_Logits):
    """The log posterior of each point: ``(blocks, n, M)``."""

    def logits(self, level: int, options: Candidates, known: Tensor | int = 0) -> Tensor:
        indices = tensors.pick(options.indices, known)
        return _log_ratio(
            tf.gather(self.values, indices, axis=2, batch_dims=indices.shape.rank - 2)
        )

    def erased(self, constellation: Constellation) -> Tensor:
        possible = np.flatnonzero(constellation.pmf)
        values, prior = tf.gather(self.values, possible, axis=2), log_prior(constellation)[possible]
        return _is_flat_or(prior - prior[0], values - values[..., :1])


class BitLogits(_Logits):
    """One logit a label bit: ``(blocks, n, m)``."""

    def logits(self, level: int, options: Candidates, known: Tensor | int = 0) -> Tensor:
        return tf.clip_by_value(self.values[..., level], -LIMIT, LIMIT)

    def erased(self, constellation: Constellation) -> Tensor:
        prior = bit_priors(constellation)
        levels = np.flatnonzero(np.isfinite(prior))
        return _is_flat_or(prior[levels], tf.gather(self.values, levels, axis=2))


def halves_of_pairs(own: Constellation, values: Tensor) -> Tensor:
    """The logits of Sionna's QAM points ``(..., n/2, M^2)``, as those of points ``(..., n, M)``."""
    pairs = tensors.with_tail(values, 1, [own.order, own.order])
    halves = tf.stack([tf.reduce_logsumexp(pairs, axis) for axis in (-1, -2)], axis=-2)
    ascending = tf.gather(halves, np.argsort(sionna_order(own)), axis=-1)
    shape = tf.concat([tf.shape(values)[:-2], [2 * tf.shape(values)[-2], own.order]], 0)
    n = values.shape[-2] and 2 * values.shape[-2]
    return tf.ensure_shape(tf.reshape(ascending, shape), [*values.shape[:-2], n, own.order])


def from_logits(link: Link, values: Tensor) -> Evidence:
    """The evidence that a user's logits ``(blocks, ..., ...)`` are."""
    kind = native.logit_kind(link, tuple(values.shape))
    values = tf.clip_by_value(values, IMPOSSIBLE, -IMPOSSIBLE)
    if kind == "pairs":
        values = halves_of_pairs(link.constellation, values)
    return BitLogits(values) if kind == "bits" else PointLogits(values)
