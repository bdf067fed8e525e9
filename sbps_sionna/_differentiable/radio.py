"""OFDM and MIMO channels on Sionna's fading and its equaliser."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.base import NoiseLayer, lmmse
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.channels.radio import estimation, mimo, ofdm
from sbps_sionna.channels.radio.base import LEAST_NO, check_symbols
from sbps_sionna.channels.radio.slot import SYMBOLS


class Radio(NoiseLayer):
    """A channel on groups of symbols, one from each spatial layer."""

    _arguments: tuple[str, ...] = ("snr_db", "layers", "rx_antennas")
    #: For ``(blocks, size, layers)``, and one ``no`` a block: equalised symbols and their noise.
    _send: Callable[[Tensor, Tensor], tuple[Tensor, Tensor]]

    def __init__(self, settings: Any, snr_db: float | None, **kwargs: Any) -> None:
        super().__init__(snr_db, **kwargs)
        #: The compiled channel that does the same.
        self.settings, self.symbols_per_block = settings, settings.symbols_per_block

    def _argument(self, name: str) -> Any:
        return self.snr_db if name == "snr_db" else getattr(self.settings, name)

    def call(self, x: Tensor, no: Any = None) -> tuple[Tensor, Tensor]:
        xp, layers = self.xp, self.settings.layers
        x = tensors.symbols(xp, "x", x)
        check_symbols(self.settings, tuple(x.shape), xp.is_complex(x))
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
    is the mean one at each receive antenna. For error rates, ``channels.OFDM`` is the same channel
    and receiver, far faster and with more settings.

    Args:
        prbs: The number of resource blocks of 12 subcarriers, from 1 to 275.
        model: ``"TDL-A"`` to ``"TDL-E"``, whose antennas are independent but for the line of
            sight of D and E; or ``"CDL-A"`` to ``"CDL-E"``, in the uplink between rows of vertical,
            isotropic ones.
        snr_db: The SNR in dB for calls without ``no=``.
        layers: Spatial layers, from 1 to 4, each with one transmit antenna.
        rx_antennas: Receive antennas, at least as many as the layers, which is the default.
        estimated: Whether the receiver estimates the channel from the pilots, or knows it.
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

    _arguments = (
        *Radio._arguments, "prbs", "model", "estimated", "delay_spread", "speed", "spacing",
        "carrier", "pilot_symbols",
    )  # fmt: skip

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
        radio = {
            "delay_spread": delay_spread,
            "speed": speed,
            "spacing": spacing,
            "carrier": carrier,
        }
        sizes = {"layers": layers, "rx_antennas": rx_antennas, "pilot_symbols": pilot_symbols}
        given: dict[str, Any] = radio | sizes
        super().__init__(ofdm.OFDM(prbs, model, estimated=estimated, **given), snr_db, **kwargs)
        own, self.data_res = ofdm.carrier_of(self.settings), self.settings.data_res
        self._paths, size = self._fading(self.xp.phy.channel.tr38901), own.slot.size
        self._size, self._interference = size, float(own.interference)
        self._keep(
            _angles=2 * np.pi * self.settings.spacing * (size // 2 - np.arange(size)),
            _data=own.slot.data_symbols,
            _pilot_symbols=np.array(self.settings.pilot_symbols),
        )
        if estimated:
            _, strengths, mixing = own.habits
            self._keep(
                _pilots=estimation.pilots(self.settings.layers, size)[:, None].astype(complex),
                _mixing=np.eye(self.settings.rx_antennas, dtype=complex)
                if mixing is None
                else mixing,
                _strengths=strengths,
                **{f"_filter_{name}": one for name, one in own.estimator.filter._asdict().items()},
            )
        self._angles: Tensor
        self._data: Tensor
        self._pilot_symbols: Tensor
        self._pilots: Tensor
        self._mixing: Tensor
        self._strengths: Tensor

    def _fading(self, models: Any) -> Any:
        """Sionna's model of the paths."""
        own, (kind, letter) = self.settings, self.settings.model.split("-")
        shared = {"min_speed": own.speed, "max_speed": own.speed, **self._placed}
        if kind == "TDL":
            sizes = {"num_tx_ant": own.layers, "num_rx_ant": own.rx_antennas}
            return models.TDL(letter, own.delay_spread, own.carrier, **sizes, **shared)
        terminal, station = (
            models.AntennaArray(1, count, "single", "V", "omni", own.carrier, **self._placed)
            for count in (own.layers, own.rx_antennas)
        )
        return models.CDL(
            letter, own.delay_spread, own.carrier, terminal, station, "uplink", **shared
        )

    def _send(self, groups: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
        xp, own, uses = self.xp, self.settings, groups.shape[1]
        # A normal cyclic prefix makes 14 symbols last as long as 15 without.
        gains, delays = self._paths(xp.shape(groups)[0], SYMBOLS, own.spacing * 14 / 15)
        angles = xp.reshape(delays[0], (-1, 1)) * self._angles
        size = math.sqrt((1 - self._interference) / own.layers)
        responses = xp.complex(size * xp.cos(angles), size * xp.sin(angles))
        gains, no = gains[:, 0, :, 0], (no + self._interference)[:, None, None]

        def heard(symbols: Tensor, sent: Tensor) -> tuple[Tensor, Tensor]:
            """``(blocks, antennas, uses)``, and the gains by layer, symbol and subcarrier."""
            h = xp.turned(xp.take_last(gains, symbols)) @ responses
            y = xp.reshape(xp.sum(h * sent, 2), (-1, own.rx_antennas, len(symbols) * self._size))
            return xp.add_noise(y, no), h

        y, h = heard(
            self._data,
            xp.reshape(xp.turned(groups), (-1, 1, own.layers, len(self._data), self._size)),
        )
        h = xp.reshape(h, (-1, own.rx_antennas, own.layers, uses))
        if own.estimated:
            y, h, no = self._estimated(y, heard(self._pilot_symbols, self._pilots)[0], no)
        by_use = xp.turned(xp.reshape(h, (-1, own.rx_antennas * own.layers, uses)))
        matrices = xp.reshape(by_use, (-1, uses, own.rx_antennas, own.layers))
        return lmmse(xp, xp.turned(y), xp.turned(no), matrices)

    def _estimated(self, y: Tensor, pilots: Tensor, no: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The data on uncorrelated antennas, their channel's estimate, and all their noise."""
        tables = (getattr(self, f"_filter_{name}") for name in estimation.Filter._fields)
        relative = self.xp.cast_like(no[..., 0] / self._strengths, y)
        h, error = estimation.estimate(
            self.xp, estimation.Filter(*tables), self._mixing @ pilots, relative
        )
        return self._mixing @ y, h, no + error * self._strengths[:, None]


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
        super().__init__(mimo.MIMO(layers, rx_antennas), snr_db, **kwargs)
        sizes = self.settings.layers, self.settings.rx_antennas
        self._air = self.xp.phy.channel.FlatFadingChannel(
            *sizes, return_channel=True, **self._placed
        )

    def _send(self, groups: Tensor, no: Tensor) -> tuple[Tensor, Tensor]:
        xp, layers = self.xp, self.settings.layers
        each = xp.reshape(xp.broadcast_like(no[:, None] * layers, groups[..., 0]), (-1,))
        y, gains = self._air(xp.reshape(groups, (-1, layers)), each)
        return lmmse(xp, y, each[:, None], gains)
