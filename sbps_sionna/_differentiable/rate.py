"""The rate of drawn symbols as a loss, with the gradient that drawing them hides."""

import math
import warnings
from typing import Any

from sbps_sionna._base import validators
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.alphabet import Alphabet
from sbps_sionna._differentiable.base import Layer
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._theory.information import METRICS
from sbps_sionna.demappers.levels import IMPOSSIBLE
from sbps_sionna.demappers.shapes import logit_kind

_LEAST_MASS = 1e-30


def log_share(xp: Any, logits: Tensor, sent: Tensor, sets: Tensor = None) -> Tensor:
    """ln P(the sent point), or summed over the columns of ``sets``, ln P(the set that holds it).

    Where that underflows, the point's own stands in, which is less. Matrix products do the sums
    over the points, since on a CPU a reduction over so short an axis is slow.
    """
    logits = logits - xp.stop_gradient(xp.amax(logits, -1))[..., None]
    masses, own = xp.exp(logits), xp.take_each(logits, sent[..., None])
    ones = xp.cast_like(xp.arange(logits.shape[-1], sent)[:, None] >= 0, masses)
    if sets is not None:
        sets = xp.cast_like(sets, masses)
        mass = xp.where(xp.take(sets, sent) > 0, xp.dot(masses, sets), xp.dot(masses, 1 - sets))
        own = xp.where(mass > _LEAST_MASS, xp.log(xp.clip(mass, _LEAST_MASS)), own)
    return xp.sum(own - xp.log(xp.dot(masses, ones)), -1)


def _kind(own: Alphabet, metric: str, labels: tuple[Any, ...], logits: tuple[Any, ...]) -> str:
    """What logits are of, from their shape and that of the labels. Sizes may be ``None``."""
    if len(labels) != len(logits) or tensors.sizes_differ(labels[:-2], logits[:-2]):
        raise ValueError(f"labels and logits must have the same batch axes; got {labels}, {logits}")
    points, rows = labels[-2], logits[-2]
    if points is None or rows is None:
        points, rows = 2, 1 if logits[-1] == own.order**2 else 2
    kind = logit_kind(
        own.format._replace(n=points * own.dimension), (*logits[:-2], rows, logits[-1])
    )
    if kind == "bits" and metric == "mi":
        raise ValueError(
            f"logits must be those of points for 'mi'; got {logits}. Those of bits need "
            "metric='bmd'; for 'mi' give the demapper logits_of='points'"
        )
    return kind


def _log_posteriors(
    own: Alphabet, metric: str, bits: Tensor, sent: Tensor, logits: Tensor
) -> Tensor:
    """For each point sent, the logarithm of what the receiver gives it or its bits."""
    xp, kind = own.xp, _kind(own, metric, tuple(bits.shape), tuple(logits.shape))
    if kind == "pairs" and metric == "mi":
        places = xp.take(own.places, sent)
        half = log_share(xp, logits, places[..., 0::2] * own.order + places[..., 1::2]) / 2
        return tensors.interleave(xp, half, half)
    rows = own.as_rows(logits, kind)
    if kind == "bits":
        return -xp.sum(xp.softplus(rows * xp.cast_like(1 - 2 * bits, rows)), -1)
    return log_share(xp, rows, sent, own.labels if metric == "bmd" else None)


def symbol_costs(
    own: Alphabet, metric: str, labels: Any, logits: Any, pmf: Any = None
) -> tuple[Tensor, Tensor]:
    """For each point sent: minus its rate in bits, and its score.

    The score is 0, with the gradient of ln p(x).
    """
    xp, bits = own.xp, own.bits(labels)
    logits, sent = tensors.logits(xp, logits), own.numbers(bits)
    prior = own.pick(own.tensors(sent, pmf=pmf)[1], sent)
    xp.require(prior > IMPOSSIBLE, prior, "labels must be possible under dist, ln p > -inf")
    costs = (prior - _log_posteriors(own, metric, bits, sent, logits)) / math.log(2)
    return costs, prior - xp.stop_gradient(prior)


def above_baseline(xp: Any, costs: Tensor) -> Tensor:
    """Costs less their mean over the other blocks, which this block's symbols do not move."""
    means = xp.mean(costs, -1)[..., None]
    others = xp.clip(xp.sum(means * 0 + 1) - 1, 1.0)
    return xp.stop_gradient(costs - (xp.sum(means) - means) / others)


def _within_reach(xp: Any, costs: Tensor, reach: int | None) -> Tensor:
    """For each point, the sum of the costs that it can change."""
    if reach is None:
        return xp.sum(costs, -1)[..., None]
    sums, n = xp.cumsum(costs, -1), xp.shape(costs)[-1]
    at = xp.arange(n, costs)
    up_to = xp.take_last(sums, xp.clip(at + reach, None, n - 1))
    return up_to - xp.take_last(sums - costs, xp.clip(at - reach, 0))


class RateLoss(Layer):
    r"""Minus the achievable rate of drawn symbols, as the loss that trains shaping and receivers.

    .. math:: R_\mathrm{mi} = H(X) + E \log_2 q(X|Y), \qquad
        R_\mathrm{bmd} = H(X) + \sum_i E \log_2 q(B_i|Y)

    In Keras it adds the mean to its model's losses, so compile the model with an optimiser alone.
    In PyTorch take its mean and call ``backward``. The probability of the labels enters the
    gradient in p as a score function. That is unbiased if they are independent draws from ``dist``,
    through any channel that treats blocks apart. To train a receiver alone, the labels of
    :func:`~sbps_sionna.encode` serve too.

    Args:
        dist: A :class:`TrainableConstellation`; or any fixed one, to train a receiver alone.
        metric: ``"mi"`` for the symbol information, or ``"bmd"`` for bit-metric decoding.
        memory: How many real symbols to either side a symbol can affect: 0 on a memoryless real
            channel, and 1 on a complex one. Left out it is the whole block, which is always
            right, but makes the gradient's variance up to n times as large.

    Input:
        The list ``[labels, logits]``. The sent labels are ``(..., n, m)``. The logits are those of
        points ``(..., n, M)`` or of Sionna's QAM points ``(..., n/2, M^2)``; ``"bmd"`` also takes
        those of bits ``(..., n, m)``. ``points=`` and ``pmf=`` are as for the mapper; the points
        reach the rate only through the logits.

    Output:
        Minus each block's rate, ``(...)``, in bits a real symbol.

    >>> import numpy as np
    >>> from sbps_sionna import layers
    >>> from sbps_sionna import learning
    >>> own = learning.TrainableConstellation(8)
    >>> labels = own(np.zeros((2, 64)))
    >>> logits = layers.ASKDemapper(own, 60)(layers.ASKMapper(own)(labels))
    >>> tuple(learning.RateLoss(own, "bmd")([labels, logits]).shape)
    (2,)
    """

    _arguments = ("dist", "metric", "memory")

    def __init__(
        self, dist: Any, metric: str = "mi", memory: int | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self._alphabet = self._make(Alphabet, dist)
        self.dist = self._alphabet.saved()
        self.metric = validators.choice("metric", metric, METRICS)
        self._trains_p = (
            bool(self._alphabet.draws) and dist.frozen != "p" and dist.family != "uniform"
        )
        self.memory = None if memory is None else validators.integer("memory", memory, 0, 2**30)

    def call(self, inputs: list[Tensor], points: Tensor = None, pmf: Tensor = None) -> Tensor:
        xp, own = self.xp, self._alphabet
        if (
            own.draws
            and own.draws.holds_p
            and xp.may_warn()
            and (pmf is not None or self._trains_p)
        ):
            warnings.warn(
                "p is held, because the mapper's labels were not just drawn for it from this "
                "constellation. Call that for new labels at each step, or give it frozen='p'",
                stacklevel=2,
            )
        costs, scores = symbol_costs(own, self.metric, *tensors.pair(inputs, "labels, logits"), pmf)
        reach = None if self.memory is None else self.memory // own.dimension
        blame = _within_reach(xp, above_baseline(xp, costs), reach)
        return xp.as_loss(self, xp.mean(costs + scores * blame, -1) / own.dimension)
