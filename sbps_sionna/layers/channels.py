"""Channels for real or complex symbols of mean power 1. They draw from Sionna's generator."""

from typing import Any

import tensorflow as tf
from sionna.phy import channel as sionna_channel
from sionna.phy import config as sionna_config
from sionna.phy.utils import complex_normal

from sbps_sionna import validators
from sbps_sionna.channels import awgn, rayleigh
from sbps_sionna.channels.amplifier import Rapp
from sbps_sionna.channels.base import as_part
from sbps_sionna.layers import tensors
from sbps_sionna.layers.base import NoiseLayer, register
from sbps_sionna.layers.host_channel import HostChannel
from sbps_sionna.layers.tensors import Tensor


def _power(x: Tensor) -> Tensor:
    """|x|^2, with a gradient at 0."""
    return tf.math.real(x * tf.math.conj(x))


def _gaussian(error: Tensor, no: Tensor) -> Tensor:
    """The log-likelihood of an error, but for a term that does not depend on it."""
    return -_power(error) / (no if error.dtype.is_complex else 2 * no)


@register
class AWGN(NoiseLayer):
    """Adds white Gaussian noise of variance ``no`` = 1/SNR to each real or complex symbol.

    Args:
        snr_db: The SNR in dB for calls without ``no=``.

    Input:
        Real or complex symbols ``(..., size)`` of mean power 1. ``no=`` overrides the SNR with a
        noise variance: a scalar, one value a block or one a symbol.

    Output:
        The noisy symbols, in the same shape.

    >>> import numpy as np
    >>> from sbps_sionna import layers
    >>> round(float(layers.AWGN(snr_db=10)(np.zeros(100_000)).numpy().var()), 2)
    0.1
    """

    _arguments: tuple[str, ...] = ("snr_db",)

    def __init__(self, snr_db: float | None = None, **kwargs: Any) -> None:
        super().__init__(snr_db, **kwargs)
        self._awgn = sionna_channel.AWGN(precision="single")

    def _add_noise(self, x: Tensor, no: Tensor) -> Tensor:
        if x.dtype.is_complex:
            return tf.ensure_shape(self._awgn(x, no), x.shape)
        noise = tf.ensure_shape(sionna_config.tf_rng.normal(tf.shape(x)), x.shape)
        return x + tf.sqrt(no) * noise

    def call(self, x: Tensor, no: Tensor = None) -> Any:
        x = tensors.symbols("x", x)
        return self._add_noise(x, self._noise(no, x, finite=True))

    def log_likelihood(self, y: Any, x: Tensor, no: Tensor) -> Tensor:
        """Give the channel's law, from which training builds the exact receiver.

        Args:
            y: The channel's output.
            x: The symbols that may have been sent.
            no: The noise variance of a symbol. All three broadcast against each other.

        Returns:
            ln p(y|x) in the broadcast shape, but for a term without ``x``.
        """
        return _gaussian(y - x, no)


@register
class Rayleigh(AWGN):
    """Rayleigh fading that the receiver knows and equalises, with Gaussian noise.

    Each symbol, real or complex, has a fade of its own. The fades have mean power 1, so the SNR
    is the mean one at the receiver.

    Args:
        snr_db: The mean SNR in dB for calls without ``no=``.

    Input:
        Real or complex symbols ``(..., size)`` of mean power 1. ``no=`` overrides the SNR with a
        noise variance: a scalar, one value a block or one a symbol.

    Output:
        The pair ``(y, no_eff)`` of the equalised symbols and the noise variance of each, both in
        the input's shape.

    >>> import numpy as np
    >>> from sbps_sionna import layers
    >>> y, no_eff = layers.Rayleigh(snr_db=10)(np.ones(100_000))
    >>> round(float((1 / no_eff.numpy()).mean()))
    10
    """

    def call(self, x: Tensor, no: Tensor = None) -> tuple[Tensor, Tensor]:
        x = tensors.symbols("x", x)
        fade = tf.ensure_shape(_power(complex_normal(tf.shape(x), precision="single")), x.shape)
        effective = self._noise(no, x, finite=True) / tf.maximum(fade, 1e-20)
        return self._add_noise(x, effective), effective

    def log_likelihood(self, y: Any, x: Tensor, no: Tensor) -> Tensor:
        """Give the channel's law for known fades, from which training builds the exact receiver.

        Args:
            y: The pair ``(y, no_eff)`` that a call gave.
            x: The symbols that may have been sent. They broadcast against that pair.
            no: Not used, since the pair holds the noise variance.

        Returns:
            ln p(y|x, fade) in the broadcast shape, but for a term without ``x``.
        """
        return _gaussian(y[0] - x, y[1])


@register
class SaturatingAmplifier(AWGN):
    r"""Rapp's model of a solid-state amplifier, followed by Gaussian noise.

    .. math:: y = x \left(1 + |x / a|^{2s}\right)^{-1/(2s)} + z

    The SNR is measured at the amplifier's input, so compression lowers the received power.

    Args:
        snr_db: The SNR in dB for calls without ``no=``.
        backoff_db: How far the saturation power :math:`a^2` is above the mean input power, from
            -20 to 40 dB.
        smoothness: s, from 0.5 to 100. A larger one gives a harder limit.

    Input:
        Real or complex symbols ``(..., size)`` of mean power 1. ``no=`` overrides the SNR with a
        noise variance: a scalar, one value a block or one a symbol.

    Output:
        The compressed and noisy symbols, in the same shape.

    >>> import numpy as np
    >>> from sbps_sionna import layers
    >>> y = layers.SaturatingAmplifier(snr_db=80, backoff_db=0)(np.array([0.1, 1.0, 10.0]))
    >>> y.numpy().astype(float).round(2).tolist()
    [0.1, 0.84, 1.0]
    """

    _arguments = ("snr_db", "backoff_db", "smoothness")

    def __init__(
        self,
        snr_db: float | None = None,
        backoff_db: float = 6.0,
        smoothness: float = 2.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(snr_db, **kwargs)
        rapp = Rapp(backoff_db, smoothness)
        self.backoff_db, self.smoothness = rapp.backoff_db, rapp.smoothness

    def _amplify(self, x: Tensor) -> Tensor:
        rapp = Rapp(self.backoff_db, self.smoothness)
        gain = rapp.gain(_power(x), tf.math.log, tf.exp, tf.math.softplus)
        return x * (tf.complex(gain, 0.0) if x.dtype.is_complex else gain)

    def call(self, x: Tensor, no: Tensor = None) -> Tensor:
        return super().call(self._amplify(tensors.symbols("x", x)), no)

    def log_likelihood(self, y: Any, x: Tensor, no: Tensor) -> Tensor:
        return _gaussian(y - self._amplify(x), no)


#: The layer that does what each built-in NumPy channel does.
TWINS: dict[type, type] = {awgn.Awgn: AWGN, rayleigh.Rayleigh: Rayleigh}


def as_channel(channel: Any) -> Any:
    """A channel layer, from one, from a NumPy channel, or from a channel's name."""
    part = as_part(channel)
    if part is None:
        return validators.channel_layer(channel)
    twin = TWINS.get(type(part))
    return twin() if twin else HostChannel(part)
