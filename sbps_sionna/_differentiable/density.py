"""The rate of a real, memoryless channel from sending every point, in place of drawn ones."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.alphabet import at_unit_power, log_of
from sbps_sionna._differentiable.base import Layer, NoiseLayer
from sbps_sionna._differentiable.channels import channel_layer
from sbps_sionna._differentiable.networks import MixtureDensity
from sbps_sionna._differentiable.rate import log_share
from sbps_sionna._differentiable.receivers import logits_by_law
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna._differentiable.trainable import TrainableConstellation


class TrainableShaping(TrainableConstellation):
    """A :class:`TrainableConstellation` of sign-bit shaping that gives its pmf, and draws nothing.

    :class:`InformationLoss` shows the layers that train it.

    Args:
        order: M, the number of ASK points.
        steps: The number of distinct probabilities; len(p), or else 2, if left out.
        p: The probabilities of the outer points where training starts; uniform if left out.

    Input:
        Any rows ``(..., size)``. Their values are not used.

    Output:
        The pmf once for each row, ``(..., M)``.

    >>> import numpy as np
    >>> pmf = TrainableShaping(4, p=[0.2])(np.zeros((1, 1)))
    >>> tuple(pmf.shape), bool(abs(pmf[0, 0] - 0.1) < 1e-6)
    ((1, 4), True)
    """

    _arguments = ("order", "steps", "p")

    def __init__(
        self, order: int, steps: int | None = None, p: Sequence[float] | None = None, **kwargs: Any
    ) -> None:
        super().__init__(order, steps, p=p, **kwargs)

    @property
    def p(self) -> tuple[float, ...]:
        """The present probabilities of the outer points, outermost first."""
        return self.shaping.p  # type: ignore[union-attr]

    def call(self, rows: Tensor) -> Tensor:  # type: ignore[override]
        rows = tensors.real(self.xp, "the input", rows, None)
        return self.xp.zeros_like(rows[..., :1]) + self.tensors()[1]


class TrainableMapper(Layer):
    """Scales the M points of ASK to mean power 1 under a pmf that is being trained.

    The scale is differentiable, so the gradient knows what a change of p costs in power. It has no
    arguments, except in PyTorch ``precision`` and ``device``.

    Input:
        A pmf ``(..., M)``, as :class:`TrainableShaping` gives it.

    Output:
        All M points in rising order, ``(..., M)``.

    >>> import numpy as np
    >>> points = TrainableMapper()(np.array([0.1, 0.4, 0.4, 0.1]))
    >>> points.numpy().astype(float).round(2).tolist()
    [-1.86, -0.62, 0.62, 1.86]
    """

    def call(self, pmf: Tensor) -> Tensor:
        xp, pmf = self.xp, tensors.real(self.xp, "pmf", pmf, None)
        if (order := pmf.shape[-1]) not in validators.ORDERS:  # compiled code skips the validator
            validators.order(order)
        points = xp.cast_like(2 * xp.arange(order, pmf) + 1 - order, pmf)
        return at_unit_power(xp, points[:, None], pmf)[..., 0]


class InformationDensity(NoiseLayer):
    r"""Sends every point through a channel, and samples the information that each one carries.

    The points are scaled to mean power 1. Each is sent once a row, and gives the sample, in bits,

    .. math:: \log_2 \frac{q(y|x)}{\sum_{x'} p(x')\, q(y|x')}.

    :class:`InformationLoss` weights these by the pmf. No symbol is drawn, so the gradient is
    unbiased without a score function. With the channel's own likelihood as q the mean is I(X;Y);
    with a trained one it is a lower bound.

    Args:
        snr_db: The SNR in dB for calls without ``no=``.
        channel: ``"awgn"`` (the default), ``"rayleigh"``, or a memoryless, differentiable layer
            called as ``channel(x, no=)`` on real symbols.
        neural: Whether q is a trainable network; by default, only if the channel has no
            ``log_likelihood``.

    Input:
        The list ``[points, pmf]``, each ``(..., M)``. ``no=`` overrides the SNR with a noise
        variance.

    Output:
        ``(..., M, 2)``, with each point's probability and then its sample.

    With next to no noise, a point's sample is -log2 of its probability:

    >>> import numpy as np
    >>> points, pmf = np.array([-1.7, -0.6, 0.6, 1.7]), np.array([1, 3, 3, 1]) / 8
    >>> samples = InformationDensity(snr_db=40)([points, pmf])
    >>> samples.numpy()[:, 1].astype(float).round(2).tolist()
    [3.0, 1.42, 1.42, 3.0]
    """

    _arguments = ("snr_db", "channel", "neural")

    def __init__(
        self,
        snr_db: float | None = None,
        channel: Any = None,
        neural: bool | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(snr_db, **kwargs)
        self.channel = channel_layer(self, "awgn" if channel is None else channel)
        exact = hasattr(self.channel, "log_likelihood")
        self.neural = not exact if neural is None else validators.flag("neural", neural)
        if not (exact or self.neural):
            raise ValueError("neural must be True for a channel without log_likelihood; got False")
        self.demapper = self._make(MixtureDensity) if self.neural else None

    def call(self, inputs: list[Tensor], no: Any = None) -> Tensor:
        xp, (points, pmf) = self.xp, tensors.pair(inputs, "points, pmf")
        points = tensors.real(xp, "points", points, None)
        pmf = tensors.real(xp, "pmf", pmf, points.shape[-1])
        x, prior = at_unit_power(xp, points[..., None], pmf)[..., 0], log_of(xp, pmf)
        no = self._noise(no, x, finite=True)
        y = self.channel(x, no=no)
        received = y[0] if isinstance(y, list | tuple) else y
        xp.require(abs(received) < math.inf, received, "the channel must give finite symbols")
        logits = logits_by_law(xp, self.demapper or self.channel, y, no, x, prior)
        sent = xp.broadcast_like(xp.arange(x.shape[-1], x), x)
        return xp.stack([pmf, (log_share(xp, logits, sent) - prior) / np.log(2)], -1)


def minus_information(xp: Any, density: Tensor) -> Tensor:
    """For each row of what :class:`InformationDensity` gives."""
    samples = tensors.real(xp, "the information density", density, None, 2)
    return -xp.sum(samples[..., 0] * samples[..., 1], -1)


class InformationLoss(Layer):
    """The loss that maximises the information which :class:`InformationDensity` samples.

    In Keras it is a ``Loss`` for ``compile``, and takes a ``name``. In PyTorch it takes
    ``precision`` and ``device``.

    Input:
        Targets, and the output ``(..., M, 2)`` of :class:`InformationDensity`. The targets are not
        used, but Keras's ``fit`` wants some: pass the model's input again.

    Output:
        Minus the sampled information in bits a real symbol, as the mean over all rows.

    >>> import numpy as np
    >>> from sbps_sionna import learning
    >>> rows = np.zeros((8, 1))
    >>> pmf = learning.TrainableShaping(4)(rows)
    >>> samples = learning.InformationDensity(snr_db=40)([learning.TrainableMapper()(pmf), pmf])
    >>> bool(abs(learning.InformationLoss()(rows, samples) + 2) < 1e-3)
    True
    """

    def call(self, targets: Tensor, density: Tensor) -> Tensor:
        return self.xp.mean(minus_information(self.xp, density))
