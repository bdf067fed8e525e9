"""OFDM and MIMO channels on Sionna's blocks, each with its equaliser."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.base import NoiseLayer
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.channels.radio import LEAST_NO, Antennas, Slot


class Radio(NoiseLayer):
    """A channel on groups of symbols, one from each spatial layer."""

    _arguments = ("snr_db",)
    #: For ``(blocks, size, layers)``, and one ``no`` a block: equalised symbols and their noise.
    _send: Callable[[Tensor, Tensor], tuple[Tensor, Tensor]]

    def __init__(self, settings: Any, snr_db: float | None, **kwargs: Any) -> None:
        super().__init__(snr_db, **kwargs)
        self.settings, self.symbols_per_block = settings, settings.symbols

    def call(self, x: Tensor, no: Any = None) -> tuple[Tensor, Tensor]:
        xp, layers = self.xp, self.settings.layers
        x = tensors.symbols(xp, "x", x)
        self.settings.check(tuple(x.shape), xp.is_complex(x))
        no = xp.clip(self._noise(no, x[..., :1], finite=True), LEAST_NO)
        if 0 in tuple(x.shape):
            return x, xp.real(x)
        each = xp.reshape(xp.broadcast_like(no, x[..., :1]), (-1,))
        y, noise = self._send(xp.reshape(x, (-1, x.shape[-1] // layers, layers)), each)
        return xp.reshape(y, xp.shape(x)), xp.clip(xp.reshape(noise, xp.shape(x)), 0.0)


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

    >>> import numpy as np
    >>> from sbps_sionna import layers
    >>> channel = layers.OFDM(1, "TDL-A", snr_db=20)
    >>> y, no_eff = channel(np.ones((2, channel.data_res), dtype=np.complex64))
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
        with self.xp.fixed_pilots(self):
            for name, part in slot.blocks(self.xp.phy, **self._placed).items():
                setattr(self, name, part)

    def _send(self, groups: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
        xp = self.xp
        y, noise = self.settings.send(
            xp.phy, self, xp.turned(groups)[:, None], xp.shape(groups)[0], no
        )
        return xp.turned(y[:, 0]), xp.turned(noise[:, 0])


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

    >>> import numpy as np
    >>> from sbps_sionna import layers
    >>> y, no_eff = layers.MIMO(2, 4, snr_db=40)(np.ones((1, 4), dtype=np.complex64))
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
        sizes = self.settings.layers, self.settings.rx_antennas
        self._air = self.xp.phy.channel.FlatFadingChannel(
            *sizes, return_channel=True, **self._placed
        )
        self._keep(_identity=np.eye(self.settings.rx_antennas))
        self._identity: Tensor

    def _send(self, groups: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
        xp, layers = self.xp, self.settings.layers
        each = xp.reshape(xp.broadcast_like(no[:, None] * layers, groups[..., 0]), (-1,))
        y, gains = self._air(xp.reshape(groups, (-1, layers)), each)
        covariance = xp.cast_like(each[:, None, None] * self._identity, y)
        return xp.phy.mimo.lmmse_equalizer(
            y, gains, covariance, precision=self._placed["precision"]
        )
