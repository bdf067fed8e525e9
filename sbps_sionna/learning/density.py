"""Samples of the information density, from a channel layer."""

from typing import Any

import tensorflow as tf

from sbps_sionna._base import validators
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.channels import channel_layer
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.layers import xp
from sbps_sionna.layers.base import NoiseLayer, register
from sbps_sionna.learning.mixture import MixtureDensity


@register
class InformationDensity(NoiseLayer):
    r"""Sends every point through a channel, and samples the information that each one carries.

    Each point is sent once a row, and gives the sample, in bits,

    .. math:: \log_2 \frac{q(y|x)}{\sum_{x'} p(x')\, q(y|x')}.

    :class:`InformationLoss` weights these by the pmf. No symbol is drawn, so the gradient is
    unbiased without a relaxation. With the channel's own likelihood as q the mean is I(X;Y);
    with the neural demapper it is a lower bound.

    Args:
        snr_db: The SNR in dB for calls without ``no=``.
        channel: ``"awgn"`` (the default), ``"rayleigh"``, or a memoryless, differentiable layer
            called as ``channel(x, no=)`` on real symbols.
        neural: Whether q is a trainable neural demapper; by default, only if the channel has no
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
        self.demapper = MixtureDensity() if self.neural else None

    def call(self, inputs: list[Tensor], no: Tensor = None) -> Tensor:
        inputs = [*tensors.pair(inputs, "points, pmf")]
        x = tensors.real(xp, "points", inputs[0], None)
        pmf = tensors.real(xp, "pmf", inputs[1], x.shape[-1])
        no = self._noise(no, x, finite=True)
        y = self.channel(x, no=no)
        received = y[0] if isinstance(y, list | tuple) else y
        xp.require(tf.math.is_finite(received), received, "the channel must give finite symbols")
        # Along the second last axis the sent point, and along the last the hypothesis.
        outputs = tf.nest.map_structure(
            lambda part: tensors.aligned(tensors.real(xp, "the channel's output", part), x)[
                ..., None
            ],
            y,
        )
        model = self.channel if self.demapper is None else self.demapper
        scores = model.log_likelihood(outputs, x[..., None, :], no=no[..., None])
        prior = tf.math.log(pmf + 1e-30)[..., None, :]
        own = tf.reduce_sum(scores * tf.eye(x.shape[-1]), axis=-1)
        density = (own - tf.reduce_logsumexp(scores + prior, axis=-1)) / tf.math.log(2.0)
        return tf.stack([pmf, density], axis=-1)
