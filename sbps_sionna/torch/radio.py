"""OFDM and MIMO channels on Sionna's blocks, each with its equaliser."""

from collections.abc import Sequence
from typing import Any

import torch
from sionna import phy
from torch import Tensor

from sbps_sionna.channels.radio import LEAST_NO, Antennas, Slot
from sbps_sionna.torch import tensors
from sbps_sionna.torch.base import NoiseBlock


class Radio(NoiseBlock):
    """A channel on groups of symbols, one from each spatial layer."""

    def __init__(self, settings: Any, snr_db: float | None, **kwargs: Any) -> None:
        super().__init__(snr_db, **kwargs)
        self._settings, self.name = settings, settings.name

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
    """One NR slot a block, over a TDL or CDL channel; gives the equalised ``(y, no_eff)``.

    The arguments and shapes are those of :class:`sbps_sionna.layers.OFDM`.

    >>> OFDM(8, "CDL-C", layers=2, rx_antennas=4, estimated=True).data_res
    132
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
        for name, part in slot.blocks(phy, **self._placed).items():
            setattr(self, name, part)

    def _send(self, groups: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
        y, noise = self._settings.send(phy, self, groups.mT[:, None], len(groups), no)
        return y[:, 0].mT, noise[:, 0].mT


class MIMO(Radio):
    """Flat Rayleigh fading between several antennas; gives the equalised ``(y, no_eff)``.

    The arguments and shapes are those of :class:`sbps_sionna.layers.MIMO`.

    >>> MIMO(2, 4, snr_db=20).snr_db
    20.0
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
