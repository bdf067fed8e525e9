"""The rate of drawn symbols as a loss, with the gradient that drawing them hides."""

from typing import Any

import numpy as np
import tensorflow as tf

from sbps_sionna import validators
from sbps_sionna.layers import tensors
from sbps_sionna.layers.base import Layer, register
from sbps_sionna.layers.constellation import Alphabet
from sbps_sionna.layers.ops.evidence import halves_of_pairs
from sbps_sionna.layers.tensors import Tensor
from sbps_sionna.links.demapper import IMPOSSIBLE, LIMIT
from sbps_sionna.links.logits import rate_logit_kind
from sbps_sionna.theory.constellation import sionna_order
from sbps_sionna.theory.space import METRICS

_LEAST_MASS = 1e-30
_LN_2 = float(np.log(2))


def _of_sent(values: Tensor, sent: Tensor) -> Tensor:
    """Each row's entry for the sent point."""
    starts = tf.reshape(tf.range(tf.size(sent)) * values.shape[-1], tf.shape(sent))
    return tf.ensure_shape(tf.gather(tf.reshape(values, [-1]), starts + sent), sent.shape)


def _log_share(logits: Tensor, sent: Tensor, sets: np.ndarray | None = None) -> Tensor:
    """ln P(the sent point), or summed over the columns of ``sets``, ln P(the set that holds it).

    Where that underflows, the point's own stands in, which is less. Matrix products do the sums
    over the points, since on a CPU a reduction over so short an axis is slow.
    """
    logits -= tf.stop_gradient(tf.reduce_max(logits, axis=-1, keepdims=True))
    masses, ones = tf.exp(logits), np.ones((logits.shape[-1], 1), np.float32)
    log_total = tf.math.log(tf.tensordot(masses, ones, 1))
    own = _of_sent(logits, sent)[..., None]
    if sets is not None:
        inside, outside = (
            tf.tensordot(masses, one.astype(np.float32), 1) for one in (sets, 1 - sets)
        )
        mass = tf.where(tensors.pick(sets, sent) > 0, inside, outside)
        own = tf.where(mass > _LEAST_MASS, tf.math.log(tf.maximum(mass, _LEAST_MASS)), own)
    return tf.reduce_sum(own - log_total, axis=-1)


def _log_posteriors(
    alphabet: Alphabet, metric: str, labels: Tensor, sent: Tensor, logits: Tensor
) -> Tensor:
    """For each real symbol, the logarithm of what the receiver gives the sent point or its bits."""
    kind = rate_logit_kind(alphabet.fixed, metric, tuple(labels.shape), tuple(logits.shape))
    if kind == "bits":
        signed = tf.clip_by_value(logits, -LIMIT, LIMIT) * (1 - 2 * labels)
        return -tf.reduce_sum(tf.math.softplus(signed), axis=-1)
    logits = tf.clip_by_value(logits, IMPOSSIBLE, -IMPOSSIBLE)
    if kind == "pairs" and metric == "mi":
        places = tensors.pick(np.argsort(sionna_order(alphabet.fixed)), sent)
        pairs = places[..., 0::2] * alphabet.order + places[..., 1::2]
        half = _log_share(logits, pairs) / 2
        return tensors.interleave(half, half)
    if kind == "pairs":
        logits = halves_of_pairs(alphabet.fixed, logits)
    return _log_share(logits, sent, alphabet.fixed.labels if metric == "bmd" else None)


def symbol_costs(
    alphabet: Alphabet, metric: str, labels: Tensor, logits: Tensor
) -> tuple[Tensor, Tensor]:
    """For each real symbol: minus its rate in bits, and its score.

    The score is 0, with the gradient of ln p(x).
    """
    labels = tensors.real("labels", labels, None, alphabet.m)
    logits, sent = tensors.real("logits", logits, None, None), alphabet.numbers(labels)
    tensors.require(~tf.math.is_nan(logits), logits, "logits must be finite or infinite numbers")
    prior = tensors.pick(alphabet.tensors()[1], sent)
    tensors.require(prior > IMPOSSIBLE, prior, "labels must be possible under dist, ln p > -inf")
    costs = (prior - _log_posteriors(alphabet, metric, labels, sent, logits)) / _LN_2
    return costs, prior - tf.stop_gradient(prior)


def above_baseline(costs: Tensor) -> Tensor:
    """Costs less their mean over the other blocks, which this block's symbols do not move."""
    means = tf.reduce_mean(costs, axis=-1, keepdims=True)
    others = tf.cast(tf.maximum(tf.size(means) - 1, 1), tf.float32)
    return tf.stop_gradient(costs - (tf.reduce_sum(means) - means) / others)


def _within_reach(costs: Tensor, memory: int | None) -> Tensor:
    """For each symbol, the sum of the costs that it can change."""
    if memory is None:
        return tf.reduce_sum(costs, axis=-1, keepdims=True)
    places, n = tf.range(tf.shape(costs)[-1]), tf.shape(costs)[-1]
    up_to = tf.gather(tf.cumsum(costs, -1), tf.minimum(places + memory, n - 1), axis=-1)
    before = tf.gather(
        tf.cumsum(costs, -1, exclusive=True), tf.maximum(places - memory, 0), axis=-1
    )
    return tf.ensure_shape(up_to - before, costs.shape)


@register
class RateLoss(Layer):
    r"""Minus the achievable rate of drawn symbols, as the loss that trains shaping and receivers.

    .. math:: R_\mathrm{mi} = H(X) + E \log_2 q(X|Y), \qquad
        R_\mathrm{bmd} = H(X) + \sum_i E \log_2 q(B_i|Y)

    It adds the mean to its model's losses, so compile the model with an optimiser alone. The
    probability of the labels enters the gradient in p as a score function. That is unbiased if they
    are independent draws from ``dist``, through any channel that treats blocks apart. To train a
    receiver alone, the labels of :func:`~sbps_sionna.encode` serve too.

    Args:
        dist: A :class:`TrainableConstellation`; or any fixed one, to train a receiver alone.
        metric: ``"mi"`` for the symbol information, or ``"bmd"`` for bit-metric decoding.
        memory: How many real symbols to either side a symbol can affect: 0 on a memoryless real
            channel, and 1 on a complex one. Left out it is the whole block, which is always
            right, but makes the gradient's variance up to n times as large.

    Input:
        The list ``[labels, logits]``. The sent labels are ``(..., n, m)``. The logits are those of
        points ``(..., n, M)`` or of Sionna's QAM points ``(..., n/2, M^2)``; ``"bmd"`` also takes
        those of bits ``(..., n, m)``.

    Output:
        Minus each block's rate, ``(...)``, in bits a real symbol.

    >>> from sbps_sionna import layers, learning
    >>> own = learning.TrainableConstellation(8)
    >>> labels = own(np.zeros((2, 64)))
    >>> logits = layers.ASKDemapper(own, 60)(layers.ASKMapper(own)(labels))
    >>> RateLoss(own, "bmd")([labels, logits]).numpy().round(3).tolist()
    [-3.0, -3.0]
    """

    _arguments = ("dist", "metric", "memory")

    def __init__(
        self, dist: Any, metric: str = "mi", memory: int | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self._alphabet = Alphabet(dist)
        self.dist, self.metric = self._alphabet.saved, validators.choice("metric", metric, METRICS)
        self.memory = None if memory is None else validators.integer("memory", memory, 0, 2**30)

    def call(self, inputs: list[Tensor]) -> Tensor:
        if not isinstance(inputs, list | tuple) or len(inputs) != 2:
            raise ValueError(f"the input must be [labels, logits]; got {validators.show(inputs)}")
        costs, scores = symbol_costs(self._alphabet, self.metric, *inputs)
        blame = _within_reach(above_baseline(costs), self.memory)
        losses = tf.reduce_mean(costs + scores * blame, axis=-1)
        self.add_loss(tf.reduce_mean(losses))
        return losses
