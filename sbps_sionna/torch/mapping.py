"""From labels to symbols of unit power, and from received symbols to logits."""

import math
from typing import Any

import torch
from torch import Tensor

from sbps_sionna import validators
from sbps_sionna.channels.symbols import FARTHEST, LEAST_NO
from sbps_sionna.torch import tensors
from sbps_sionna.torch.base import Block, NoiseBlock
from sbps_sionna.torch.constellation import Alphabet


class ASKMapper(Block):
    """Maps bit labels to the points of a shaped constellation, scaled to mean power 1.

    Args:
        dist: A ``Constellation`` or a ``TrainableConstellation``, or for the odd integers a
            ``Shaping`` or M probabilities. The symbols have mean power 1 under it.
        qam: Pair neighbouring symbols as the real and the imaginary part of one.
        labeling: ``"natural"`` or ``"gray"``. Left out, a constellation's own, or natural.

    Input:
        The m = log2(M) label bits of each symbol, ``(..., n, m)``, with the lowest level first.

    Output:
        Real symbols ``(..., n)``, or with ``qam`` complex ones ``(..., n/2)``.

    >>> import torch
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import torch as blocks
    >>> labels = torch.tensor([[0, 0], [1, 0], [0, 1], [1, 1]])
    >>> x = blocks.ASKMapper(sbps.Shaping.uniform(4))(labels)
    >>> (x.numpy() * 5**0.5).round().tolist()
    [-3.0, -1.0, 1.0, 3.0]
    """

    def __init__(
        self, dist: Any, qam: bool = False, labeling: str | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.dist, self.qam = Alphabet(dist, labeling, **kwargs), validators.flag("qam", qam)
        self.labeling = self.dist.fixed.labeling

    def call(self, labels: Tensor) -> Tensor:
        x = self.dist.tensors()[0][self.dist.numbers(labels)]
        return tensors.pair_up(x) if self.qam else x


class ASKDemapper(NoiseBlock):
    """Computes exact logits from symbols in Gaussian noise, with the shaped prior in them.

    Args:
        dist: The same as the mapper's. Gradients reach a trainable one through both.
        snr_db: The SNR in dB for calls without ``no=``.
        labeling: ``"natural"`` or ``"gray"``. Left out, a constellation's own, or natural.
        logits_of: ``"bits"``, or ``"points"``, which :class:`Decoder` takes for every scheme.

    Input:
        Real symbols ``y``, ``(..., n)``, or complex ones ``(..., n/2)``; or an equaliser's pair
        ``(y, no_eff)``. ``no=`` overrides the SNR with a noise variance.
        For bits, ``known=`` gives the j lowest of each label, ``(..., n, j)``. Each level is then
        conditioned on the known bits below it.

    Output:
        ln(P(1)/P(0)) of each label bit, ``(..., n, m)``, clipped at 30,000; or the log posterior
        of each point, ``(..., n, M)``.

    >>> import torch
    >>> import sbps_sionna as sbps
    >>> from sbps_sionna import torch as blocks
    >>> demapper = blocks.ASKDemapper(sbps.Shaping.uniform(4), snr_db=20)
    >>> logits = demapper(torch.tensor([-3.0, -1.0, 1.0, 3.0]) / 5**0.5)
    >>> (logits.numpy() > 0).astype(int).tolist()
    [[0, 0], [1, 0], [0, 1], [1, 1]]
    """

    def __init__(
        self,
        dist: Any,
        snr_db: float | None = None,
        labeling: str | None = None,
        logits_of: str = "bits",
        **kwargs: Any,
    ) -> None:
        super().__init__(snr_db, **kwargs)
        self.dist = Alphabet(dist, labeling, **kwargs)
        self.logits_of = validators.choice("logits_of", logits_of, ("bits", "points"))
        self.labeling = self.dist.fixed.labeling

    def call(self, inputs: Any, no: Any = None, known: Tensor | None = None) -> Tensor:
        y, no = tensors.split_pairs(*self._observe(inputs, no))
        y = torch.where(no < math.inf, y, 0.0).clamp(-FARTHEST, FARTHEST)
        tensors.require(~y.isnan(), y, "y must hold numbers, unless no is infinite there")
        (points, prior), weight = self.dist.tensors(), 0.5 / no.clamp(min=LEAST_NO)
        metrics = prior - weight[..., None] * (y[..., None] - points).square()
        if self.logits_of == "points":
            if known is not None:
                raise ValueError("known must be left out with logits_of='points'; got some bits")
            return metrics.log_softmax(-1)
        if known is not None:
            known = tensors.bits("known", known, None)
            if known.shape[:-1] != y.shape or known.shape[-1] > self.dist.m:
                raise ValueError(
                    f"known must have the shape {tuple(y.shape)} of the real symbols, then at "
                    f"most {self.dist.m} bits; got {tuple(known.shape)}"
                )
        return self.dist.bit_logits(metrics, known)
