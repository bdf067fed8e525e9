"""The rate of drawn symbols as a loss, with the gradient that drawing them hides."""

import math
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from sbps_sionna import validators
from sbps_sionna.links.demapper import IMPOSSIBLE, LIMIT
from sbps_sionna.links.logits import rate_logit_kind
from sbps_sionna.theory.space import METRICS
from sbps_sionna.torch import tensors
from sbps_sionna.torch.base import Block
from sbps_sionna.torch.constellation import Alphabet


def _log_share(logits: Tensor, sent: Tensor) -> Tensor:
    return logits.clamp(IMPOSSIBLE, -IMPOSSIBLE).log_softmax(-1).gather(-1, sent[..., None])[..., 0]


class RateLoss(Block):
    """Minus the achievable rate of drawn symbols, as the loss that trains shaping and receivers.

    Take its mean and call ``backward``. The labels must be independent draws from ``dist``. Their
    probability then enters the gradient in p as a score function, which is unbiased through any
    channel that treats blocks apart.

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

    >>> import torch
    >>> from sbps_sionna import torch as blocks
    >>> own = blocks.TrainableConstellation(8)
    >>> labels = own(torch.zeros(2, 64))
    >>> logits = blocks.ASKDemapper(own, 60)(blocks.ASKMapper(own)(labels))
    >>> loss = blocks.RateLoss(own, "bmd")([labels, logits]).mean()
    >>> loss.backward()
    >>> round(loss.item(), 3), tuple(own.angles.grad.shape)
    (-3.0, (2,))
    """

    def __init__(
        self, dist: Any, metric: str = "mi", memory: int | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.dist = Alphabet(dist, **kwargs)
        self.metric = validators.choice("metric", metric, METRICS)
        self.memory = None if memory is None else validators.integer("memory", memory, 0, 2**30)

    def _log_posteriors(self, labels: Tensor, sent: Tensor, logits: Tensor) -> Tensor:
        """For each real symbol: what the receiver gives the sent point, or its bits."""
        own = self.dist
        kind = rate_logit_kind(own.fixed, self.metric, tuple(labels.shape), tuple(logits.shape))
        if self.metric == "bmd":
            bits = logits if kind == "bits" else own.bit_logits(own.point_logits(logits, kind))
            signs = 2 * labels.to(self.dtype) - 1
            return functional.logsigmoid(bits.clamp(-LIMIT, LIMIT) * signs).sum(-1)
        if kind == "points":
            return _log_share(logits, sent)
        pairs = own.places[sent[..., 0::2]] * own.order + own.places[sent[..., 1::2]]
        return (_log_share(logits, pairs) / 2).repeat_interleave(2, -1)

    def _blame(self, costs: Tensor) -> Tensor:
        """For each symbol the costs that it can change, less their mean over the other blocks."""
        means, n = costs.mean(-1, keepdim=True), costs.shape[-1]
        costs = costs - (means.sum() - means) / max(means.numel() - 1, 1)
        if self.memory is None:
            return costs.sum(-1, keepdim=True)
        sums, at = functional.pad(costs.cumsum(-1), (1, 0)), torch.arange(n, device=costs.device)
        first, last = (at - self.memory).clamp(min=0), (at + self.memory + 1).clamp(max=n)
        return sums[..., last] - sums[..., first]

    def call(self, inputs: Any) -> Tensor:
        labels, logits = tensors.pair(inputs, "labels, logits")
        sent, logits = self.dist.numbers(labels), tensors.real("logits", logits, None, None)
        tensors.require(~logits.isnan(), logits, "logits must be finite or infinite numbers")
        prior = self.dist.tensors()[1][sent]
        tensors.require(
            prior > IMPOSSIBLE, prior, "labels must be possible under dist, ln p > -inf"
        )
        costs = (prior - self._log_posteriors(labels, sent, logits)) / math.log(2)
        return (costs + (prior - prior.detach()) * self._blame(costs.detach())).mean(-1)
