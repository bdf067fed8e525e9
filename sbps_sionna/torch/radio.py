"""OFDM and MIMO channels on Sionna's blocks, each with its equaliser."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from sionna import phy
from torch import Tensor

from sbps_sionna.channels.names import SettingsName
from sbps_sionna.channels.radio import LEAST_NO, Antennas, Slot
from sbps_sionna.torch import tensors
from sbps_sionna.torch.base import NoiseBlock
from sbps_sionna.torch.seeding import seeded


class Radio(NoiseBlock):
    """A channel on groups of symbols, one from each spatial layer."""

    name = SettingsName()

    def __init__(self, settings: Any, snr_db: float | None, **kwargs: Any) -> None:
        super().__init__(snr_db, **kwargs)
        self._settings = settings

    def _send(self, groups: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
        """For ``(blocks, size, layers)``, and one ``no`` a block."""
        raise NotImplementedError

    def call(self, x: Tensor, no: Any = None) -> tuple[Tensor, Tensor]:
        layers = self._settings.layers
        self._settings.check(tuple(tensors.symbols("x", x).shape), x.is_complex())
        no = self._noise(no, x[..., :1], finite=True).clamp(min=LEAST_NO)
        if not x.numel():
            return x, x.real
        each = no.expand(*x.shape[:-1], 1).flatten()
        y, noise = self._send(x.reshape(-1, x.shape[-1] // layers, layers), each)
        return y.reshape(x.shape), noise.reshape(x.shape).clamp(min=0)


class OFDM(Radio):
    """Sends each block as one NR slot over a 3GPP channel, and equalises it by LMMSE.

    Neighbouring symbols go to different layers, then across the subcarriers. Each block meets a
    new channel, of mean power 1 and not normalised further. The layers share the power, so the SNR
    is the mean one at each receive antenna.

    Args:
        prbs: The number of resource blocks of 12 subcarriers, from 1 to 275.
        model: ``"TDL-A"`` to ``"TDL-E"``, with independent antennas; or ``"CDL-A"`` to
            ``"CDL-E"``, in the uplink between rows of vertical, omnidirectional ones.
        snr_db: The SNR in dB for calls without ``no=``.
        layers: Spatial layers, from 1 to 4, each with one transmit antenna.
        rx_antennas: Receive antennas, at least as many as the layers, which is the default.
        estimated: Whether the receiver estimates the channel from the pilots, by least squares and
            linear interpolation, or knows it.
        delay_spread: The channel's delay spread, in seconds.
        speed: The terminal's speed, in m/s.
        spacing: The subcarrier spacing, in Hz.
        carrier: The carrier frequency, in Hz.
        pilot_symbols: The OFDM symbols, of 0 to 13, that hold pilots alone. Three leave the 132
            data elements a resource block, ``data_res``, that ``nr.design_mcs`` assumes.

    Input:
        Complex symbols ``(..., prbs * data_res * layers)``. ``no=`` overrides the SNR with a noise
        variance: a scalar or one value a block.

    Output:
        The pair ``(y, no_eff)`` of the equalised symbols and the noise variance of each, both in
        the input's shape.

    >>> import torch
    >>> from sbps_sionna import torch as blocks
    >>> channel = blocks.OFDM(1, "TDL-A", snr_db=20)
    >>> y, no_eff = channel(torch.ones((2, channel.data_res), dtype=torch.complex64))
    >>> tuple(y.shape), tuple(no_eff.shape)
    ((2, 132), (2, 132))
    """

    def __init__(
        self,
        prbs: int,
        model: str = "TDL-C",
        snr_db: float | None = None,
        *,
        layers: int = 1,
        rx_antennas: int | None = None,
        estimated: bool = False,
        delay_spread: float = 300e-9,
        speed: float = 0.0,
        spacing: float = 30e3,
        carrier: float = 3.5e9,
        pilot_symbols: Sequence[int] = (2, 7, 11),
        **kwargs: Any,
    ) -> None:
        radio = delay_spread, speed, spacing, carrier
        slot = Slot(layers, rx_antennas, prbs, model, estimated, *radio, pilot_symbols)
        super().__init__(slot, snr_db, **kwargs)
        self.data_res = slot.data_res
        # Sionna 2 draws the pilots from its global generator, but every copy must send the same.
        with seeded(self, np.random.default_rng(0)):
            for name, part in slot.blocks(phy, **self._placed).items():
                setattr(self, name, part)

    def _send(self, groups: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
        y, noise = self._settings.send(phy, self, groups.mT[:, None], len(groups), no)
        return y[:, 0].mT, noise[:, 0].mT


class MIMO(Radio):
    """Flat Rayleigh fading between several antennas, known to an LMMSE equaliser.

    The symbols are sent ``layers`` at a time, each group over a new matrix. The layers share the
    power, so the SNR is the mean one at each receive antenna.

    Args:
        layers: Spatial layers, from 1 to 4, each with one transmit antenna.
        rx_antennas: Receive antennas, at least as many as the layers, which is the default.
        snr_db: The SNR in dB for calls without ``no=``.

    Input:
        Complex symbols ``(..., size)``, where ``size`` is a multiple of ``layers``. ``no=``
        overrides the SNR with a noise variance: a scalar or one value a block.

    Output:
        The pair ``(y, no_eff)`` of the equalised symbols and the noise variance of each, both in
        the input's shape.

    >>> import torch
    >>> from sbps_sionna import torch as blocks
    >>> y, no_eff = blocks.MIMO(2, 4, snr_db=40)(torch.ones((1, 4), dtype=torch.complex64))
    >>> y.numpy().real.round().tolist(), tuple(no_eff.shape)
    ([[1.0, 1.0, 1.0, 1.0]], (1, 4))
    """

    def __init__(
        self,
        layers: int,
        rx_antennas: int | None = None,
        snr_db: float | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(Antennas(layers, rx_antennas), snr_db, **kwargs)
        sizes = self._settings.layers, self._settings.rx_antennas
        self._air = phy.channel.FlatFadingChannel(*sizes, return_channel=True, **self._placed)

    def _send(self, groups: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
        _, size, layers = groups.shape
        each = (no * layers).repeat_interleave(size)
        y, gains = self._air(groups.reshape(-1, layers), each)
        identity = torch.eye(self._settings.rx_antennas, dtype=y.dtype, device=y.device)
        covariance = each[:, None, None] * identity
        return phy.mimo.lmmse_equalizer(y, gains, covariance, precision=self.precision)
