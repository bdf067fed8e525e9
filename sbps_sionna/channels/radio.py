"""The settings of the OFDM and MIMO channels, and how Sionna's blocks are wired for them.

Both versions of Sionna name their blocks alike, so the caller hands in its ``sionna.phy``.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna._base import frozen, validators

MODELS = tuple(f"{kind}-{letter}" for kind in ("TDL", "CDL") for letter in "ABCDE")
#: Sionna's equaliser needs some noise, so less than this, 80 dB down, counts as this much.
LEAST_NO = 1e-8
_SYMBOLS, _SUBCARRIERS = 14, 12
# The paths whose frequency responses are held at once. All 24 would take 2 GB for a full carrier.
_PATHS_AT_ONCE = 4


@dataclass(frozen=True)
class Antennas:
    """One transmit antenna a layer. They share the power, so the SNR is that of each receiver."""

    layers: int
    rx_antennas: int | None

    def __post_init__(self) -> None:
        layers = validators.integer("layers", self.layers, 1, 4)
        given = layers if self.rx_antennas is None else self.rx_antennas
        receivers = validators.integer(f"rx_antennas, for {layers} layers,", given, layers, 64)
        frozen.assign(self, layers=layers, rx_antennas=receivers)

    @property
    def name(self) -> str:
        """As results give it."""
        return f"mimo {self.layers}x{self.rx_antennas}"

    @property
    def symbols(self) -> int:
        """A number of complex symbols that a block can have."""
        return 256 * self.layers

    def check(self, shape: tuple[Any, ...], is_complex: bool) -> None:
        """Refuse symbols that cannot be sent."""
        if not is_complex or not shape[-1] or shape[-1] % self.layers:
            raise ValueError(
                f"x must hold QAM symbols that fill {self.layers} layers, as with qam=True; got "
                f"{'complex' if is_complex else 'real'} symbols of shape {shape}"
            )


@dataclass(frozen=True)
class Slot(Antennas):
    """One slot of 14 OFDM symbols. The layer ``OFDM`` describes the fields."""

    prbs: int
    model: str
    estimated: bool
    delay_spread: float
    speed: float
    spacing: float
    carrier: float
    pilot_symbols: Sequence[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        model = self.model.upper() if isinstance(self.model, str) else self.model
        pilots = validators.sequence("pilot_symbols", self.pilot_symbols, _SYMBOLS - 1)
        pilots = [validators.integer("each pilot symbol", one, 0, _SYMBOLS - 1) for one in pilots]
        frozen.assign(
            self,
            prbs=validators.integer("prbs", self.prbs, 1, 275),
            model=validators.choice("model", model, MODELS),
            estimated=validators.flag("estimated", self.estimated),
            delay_spread=validators.number("delay_spread in s", self.delay_spread, 1e-12, 1e-4),
            speed=validators.number("speed in m/s", self.speed, 0, 1000),
            spacing=validators.number("spacing in Hz", self.spacing, 1e3, 1e7),
            carrier=validators.number("carrier in Hz", self.carrier, 1e8, 1e12),
            pilot_symbols=tuple(sorted(set(pilots))),
        )

    @property
    def name(self) -> str:
        knowledge, pilots = "estimated" if self.estimated else "known", self.pilot_symbols
        return (
            f"{self.model} {self.layers}x{self.rx_antennas} {knowledge} {self.delay_spread * 1e9:g}"
            f" ns {self.speed:g} m/s {self.carrier / 1e9:g} GHz {self.spacing / 1e3:g} kHz pilots "
            + "-".join(map(str, pilots))
            # Counts without this word come from a receiver that overstated its estimate's noise.
            + (" averaged" if self._averaged_symbols > 1 else "")
        )

    @property
    def _averaged_symbols(self) -> int:
        """The pilot symbols whose estimates are averaged, as they are if nothing moves."""
        return len(self.pilot_symbols) if self.estimated and not self.speed else 1

    @property
    def data_res(self) -> int:
        """The resource elements of a resource block that carry data."""
        return _SUBCARRIERS * (_SYMBOLS - len(self.pilot_symbols))

    @property
    def symbols(self) -> int:
        return self.prbs * self.data_res * self.layers

    def check(self, shape: tuple[Any, ...], is_complex: bool) -> None:
        size = self.symbols
        if is_complex and shape[-1] != size:
            raise ValueError(
                f"x must have shape (..., {size}): {self.prbs} resource blocks of {self.data_res} "
                f"data elements on {self.layers} layers, or n = {2 * size}; got {shape}"
            )
        super().check(shape, is_complex)

    def _paths(self, models: Any, placed: dict[str, Any]) -> Any:
        kind, letter = self.model.split("-")
        shared = {"min_speed": self.speed, "max_speed": self.speed, **placed}
        if kind == "TDL":
            sizes = {"num_tx_ant": self.layers, "num_rx_ant": self.rx_antennas}
            return models.TDL(letter, self.delay_spread, self.carrier, **sizes, **shared)
        terminal, station = (
            models.AntennaArray(1, count, "single", "V", "omni", self.carrier, **placed)
            for count in (self.layers, self.rx_antennas)
        )
        ends = terminal, station, "uplink"
        return models.CDL(letter, self.delay_spread, self.carrier, *ends, **shared)

    def blocks(self, phy: Any, **placed: Any) -> dict[str, Any]:
        """Sionna's blocks for it, by the names that :meth:`send` looks them up under."""
        ofdm, size = phy.ofdm, _SUBCARRIERS * self.prbs
        pilots = {"pilot_pattern": "kronecker", "pilot_ofdm_symbol_indices": [*self.pilot_symbols]}
        grid = ofdm.ResourceGrid(
            _SYMBOLS, size, self.spacing, num_streams_per_tx=self.layers, **pilots, **placed
        )
        streams = phy.mimo.StreamManagement(np.ones((1, 1), int), self.layers)
        # Sionna's LMMSEEqualizer holds a local function, which a cluster could not be sent.
        lmmse = functools.partial(phy.mimo.lmmse_equalizer, precision=placed["precision"])
        interpolation = "lin" if self.speed else "lin_time_avg"
        return {
            "_paths": self._paths(phy.channel.tr38901, placed),
            "_frequencies": phy.channel.subcarrier_frequencies(size, self.spacing, **placed),
            "_mapper": ofdm.ResourceGridMapper(grid, **placed),
            "_air": phy.channel.ApplyOFDMChannel(**placed),
            "_estimator": ofdm.LSChannelEstimator(grid, interpolation, **placed),
            "_equalizer": ofdm.OFDMEqualizer(lmmse, grid, streams, **placed),
        }

    def send(self, phy: Any, own: Any, x: Any, blocks: Any, no: Any) -> tuple[Any, Any]:
        """Equalised symbols and their noise, for ``x`` of shape ``(blocks, 1, layers, size)``.

        ``own`` holds the blocks, and ``no`` is one value a block.
        """
        # A normal cyclic prefix makes 14 symbols last as long as 15 without.
        gains, delays = own._paths(blocks, _SYMBOLS, self.spacing * 14 / 15)
        response, no = 0, no * self.layers
        for first in range(0, delays.shape[-1], _PATHS_AT_ONCE):
            some = slice(first, first + _PATHS_AT_ONCE)
            paths = gains[..., some, :], delays[..., some]
            response = response + phy.channel.cir_to_ofdm_channel(own._frequencies, *paths)
        y = own._air(own._mapper(x), response, no)
        if not self.estimated:
            return own._equalizer(y, response, 0.0, no)
        # Sionna gives the mean of the estimates' variances, and not the variance of their mean.
        estimate, variance = own._estimator(y, no)
        return own._equalizer(y, estimate, variance / self._averaged_symbols, no)
