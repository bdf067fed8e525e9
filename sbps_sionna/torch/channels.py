"""Channels for real or complex symbols of mean power 1. They draw from Sionna's generator."""

from typing import Any

import numpy as np
import torch
from sionna.phy.utils import complex_normal, normal, randint
from torch import Tensor
from torch.nn.functional import softplus

from sbps_sionna import validators
from sbps_sionna.channels import awgn, rayleigh
from sbps_sionna.channels.amplifier import Rapp
from sbps_sionna.channels.base import Channel, as_part
from sbps_sionna.channels.names import SettingsName
from sbps_sionna.channels.probes import require_fresh_noise
from sbps_sionna.links.link import chunk_shape
from sbps_sionna.torch import tensors
from sbps_sionna.torch.base import Block, NoiseBlock
from sbps_sionna.torch.host import Host


def _power(x: Tensor) -> Tensor:
    """|x|^2, with a gradient at 0."""
    return torch.view_as_real(x.resolve_conj()).square().sum(-1) if x.is_complex() else x.square()


class AWGN(NoiseBlock):
    """Adds white Gaussian noise of variance ``no`` = 1/SNR to each real or complex symbol.

    Args:
        snr_db: The SNR in dB for calls without ``no=``.

    Input:
        Real or complex symbols ``(..., size)`` of mean power 1. ``no=`` overrides the SNR with a
        noise variance: a scalar, one value a block or one a symbol.

    Output:
        The noisy symbols, in the same shape.

    >>> import torch
    >>> from sbps_sionna import torch as blocks
    >>> round(float(blocks.AWGN(snr_db=10)(torch.zeros(100_000)).numpy().var()), 2)
    0.1
    """

    def __init__(self, snr_db: float | None = None, **kwargs: Any) -> None:
        super().__init__(snr_db, **kwargs)

    def _add_noise(self, x: Tensor, no: Tensor) -> Tensor:
        if x.is_complex():
            return x + no.sqrt() * complex_normal(x.shape, **self._placed)
        return torch.addcmul(x, no.sqrt(), normal(x.shape, dtype=self.dtype, device=self.device))

    def call(self, x: Tensor, no: Any = None) -> Any:
        return self._add_noise(x, self._noise(no, tensors.symbols("x", x), finite=True))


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

    >>> import torch
    >>> from sbps_sionna import torch as blocks
    >>> y, no_eff = blocks.Rayleigh(snr_db=10)(torch.ones(100_000))
    >>> round(float((1 / no_eff.numpy()).mean()))
    10
    """

    def call(self, x: Tensor, no: Any = None) -> tuple[Tensor, Tensor]:
        no = self._noise(no, tensors.symbols("x", x), finite=True)
        effective = no / _power(complex_normal(x.shape, **self._placed)).clamp(min=1e-20)
        return self._add_noise(x, effective), effective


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

    >>> import torch
    >>> from sbps_sionna import torch as blocks
    >>> y = blocks.SaturatingAmplifier(snr_db=80, backoff_db=0)(torch.tensor([0.1, 1.0, 10.0]))
    >>> y.numpy().astype(float).round(2).tolist()
    [0.1, 0.84, 1.0]
    """

    name = SettingsName()

    def __init__(
        self,
        snr_db: float | None = None,
        backoff_db: float = 6.0,
        smoothness: float = 2.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(snr_db, **kwargs)
        self._settings = Rapp(backoff_db, smoothness)

    def call(self, x: Tensor, no: Any = None) -> Tensor:
        gain = self._settings.gain(_power(tensors.symbols("x", x)), torch.log, torch.exp, softplus)
        return super().call(x * gain, no)


def _through(channel: Channel, qam: bool, x: np.ndarray, no: Any, seed: Any) -> np.ndarray:
    rows = x.reshape(-1, x.shape[-1]).astype(np.float32)
    y, noise = channel._on_real_symbols(rows, float(no), qam, np.random.default_rng(int(seed)))
    return np.stack(np.broadcast_arrays(y, noise))


class _HostChannel(Block):
    """A NumPy channel inside a ``Link``. Each call seeds it from Sionna's generator."""

    def __init__(self, channel: Channel, n: int, qam: bool, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        require_fresh_noise(channel, chunk_shape(n), qam)
        self._host, self._qam = Host(_through, channel, qam), qam

    def call(self, x: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
        real, seed = tensors.split_pairs(x, no[None])[0], randint(0, 2**62, [1], device=self.device)
        y, noise = self._host([real, no, seed[0]], [2, *real.shape], self.dtype)
        return (tensors.pair_up(y), noise[..., ::2]) if self._qam else (y, noise)


#: The block that does what each built-in NumPy channel does.
TWINS: dict[type, type] = {awgn.Awgn: AWGN, rayleigh.Rayleigh: Rayleigh}


def as_channel(channel: Any, n: int, qam: bool, **placed: Any) -> Any:
    """A channel block, from one, from a NumPy channel, or from a channel's name."""
    part = as_part(channel)
    if part is None:
        return validators.channel_layer(channel)
    twin = TWINS.get(type(part))
    return twin(**placed) if twin else _HostChannel(part, n, qam, **placed)
