"""Channels for real or complex symbols of mean power 1. They draw from Sionna's generator."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.base import Layer, NoiseLayer
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.channels import awgn, rayleigh
from sbps_sionna.channels.base import Channel, as_channel, followed
from sbps_sionna.channels.observation import Observation
from sbps_sionna.channels.probes import PROBE_NO, probed


def _gaussian(xp: Any, error: Tensor, no: Tensor) -> Tensor:
    """The log-likelihood of an error, but for a term that does not depend on it."""
    return -tensors.power(xp, error) / (no if xp.is_complex(error) else 2 * no)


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

    def call(self, x: Tensor, no: Any = None) -> Any:
        x = tensors.symbols(self.xp, "x", x)
        return self.xp.add_noise(x, self._noise(no, x, finite=True))

    def log_likelihood(self, y: Any, x: Tensor, no: Tensor) -> Tensor:
        """Give the channel's law, from which training builds the exact receiver.

        Args:
            y: The channel's output.
            x: The symbols that may have been sent.
            no: The noise variance of a symbol. All three broadcast against each other.

        Returns:
            ln p(y|x) in the broadcast shape, but for a term without ``x``.
        """
        return _gaussian(self.xp, y - x, no)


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

    def call(self, x: Tensor, no: Any = None) -> tuple[Tensor, Tensor]:
        xp = self.xp
        x = tensors.symbols(xp, "x", x)
        fade = xp.clip(tensors.power(xp, xp.complex_normal(x)), 1e-20)
        effective = self._noise(no, x, finite=True) / fade
        return xp.add_noise(x, effective), effective

    def log_likelihood(self, y: Any, x: Tensor, no: Tensor) -> Tensor:
        """Give the channel's law for known fades, from which training builds the exact receiver.

        Args:
            y: The pair ``(y, no_eff)`` that a call gave.
            x: The symbols that may have been sent. They broadcast against that pair.
            no: Not used, since the pair holds the noise variance.

        Returns:
            ln p(y|x, fade) in the broadcast shape, but for a term without ``x``.
        """
        return _gaussian(self.xp, y[0] - x, y[1])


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
        self.backoff_db = validators.number("backoff_db", backoff_db, -20, 40)
        self.smoothness = validators.number("smoothness", smoothness, 0.5, 100)

    def _amplify(self, x: Tensor) -> Tensor:
        """In logarithms, a hard limit does not overflow."""
        xp, sharpness = self.xp, self.smoothness
        load = xp.log(tensors.power(xp, x) * 10 ** (-self.backoff_db / 10) + 1e-30)
        return x * xp.cast_like(xp.exp(-xp.softplus(sharpness * load) / (2 * sharpness)), x)

    def call(self, x: Tensor, no: Any = None) -> Tensor:
        return super().call(self._amplify(tensors.symbols(self.xp, "x", x)), no)

    def log_likelihood(self, y: Any, x: Tensor, no: Tensor) -> Tensor:
        return _gaussian(self.xp, y - self._amplify(x), no)


def _as_floats(array: np.ndarray) -> Floats:
    """One row a block, with the two parts of a complex value in turn."""
    own = np.ascontiguousarray(array, np.complex64 if np.iscomplexobj(array) else np.float32)
    return own.reshape(len(own), math.prod(own.shape[1:])).view(np.float32)


def _packed(channel: Channel, qam: bool, x: np.ndarray, no: Any, seed: Any) -> Floats:
    """Each block's observation as one row."""
    rows = x.reshape(-1, x.shape[-1]).astype(np.float32)
    rng = np.random.default_rng(seed)
    pieces = []
    size = channel.blocks_per_call or max(len(rows), 1)
    for start in range(0, max(len(rows), 1), size):
        y, noise, h = followed(channel, no.item(), qam, rng)(rows[start : start + size])
        arrays = y, noise if noise.ndim else np.full(len(y), noise), h
        pieces.append(np.hstack([_as_floats(one) for one in arrays if one is not None]))
    return np.concatenate(pieces)


class HostChannel(Layer):
    """A NumPy channel as a layer, for one ``no``. Each call seeds it from Sionna's generator."""

    _arguments = ("channel",)

    def __init__(self, channel: Channel, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.channel, self.supports_jit = channel, False
        self._known: Any = None

    def prepare(self, n: int, qam: bool) -> None:
        """Try the channel on such blocks, and learn the shapes that it gives."""
        if self._known is None or self._known.blocks != (n, qam):
            sample = probed(self.channel, n, qam).sample
            kinds = [(one.shape[1:], np.iscomplexobj(one)) for one in sample if one is not None]
            is_one_call = self.channel.blocks_per_call is None
            has_one_no = not sample.no.ndim and bool(is_one_call or sample.no == PROBE_NO)
            host = self.xp.Host(_packed, self.channel, qam)
            self._known = _Outputs((n, qam), kinds, has_one_no, host)

    def call(self, x: Tensor, no: Any) -> Any:
        xp = self.xp
        real = tensors.split_pairs(xp, x := tensors.symbols(xp, "x", x))
        self.prepare(real.shape[-1], xp.is_complex(x))
        sizes = [math.prod(shape) * (1 + is_complex) for shape, is_complex in self._known.kinds]
        inputs = [real, tensors.noise(xp, no, x, finite=True), xp.seed(real)]
        rows, start, found = self._known.host(inputs, 1, [sum(sizes)], real.dtype), 0, []
        for size, (shape, is_complex) in zip(sizes, self._known.kinds, strict=True):
            own, start = rows[..., start : start + size], start + size
            own = xp.complex(own[..., 0::2], own[..., 1::2]) if is_complex else own
            found.append(tensors.with_tail(xp, own, 1, *shape))
        found[1] = xp.max(found[1]) if self._known.has_one_no else found[1]
        return Observation(*found) if found[2:] else tuple(found)


@dataclass(frozen=True)
class _Outputs:
    """What a channel gives for blocks of ``(n, qam)``."""

    blocks: tuple[int, bool]
    #: Each array's shape after the blocks, and whether it is complex.
    kinds: list[tuple[tuple[int, ...], bool]]
    #: Whether its noise variance is a scalar. A demapper then gets that, as it does in the runner.
    has_one_no: bool
    host: Any


#: The layer that does what each built-in NumPy channel does.
TWINS: dict[type, type] = {awgn.Awgn: AWGN, rayleigh.Rayleigh: Rayleigh}


def channel_layer(owner: Layer, channel: Any) -> Any:
    """A layer of the owner's framework, from one, a NumPy channel or a channel's name."""
    if (part := as_channel(channel)) is None:
        return channel
    twin = TWINS.get(type(part))
    return owner._make(twin) if twin else owner._make(HostChannel, part)
