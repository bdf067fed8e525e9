"""The settings that the MIMO and the OFDM channel share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna._base import frozen, validators
from sbps_sionna.channels.base import Channel
from sbps_sionna.channels.radio import codebooks, precoding
from sbps_sionna.channels.radio.antennas import CORRELATIONS, DIRECTIONS, Antennas
from sbps_sionna.channels.radio.ends import Ends

#: Less noise than this, 80 dB down, counts as this much.
LEAST_NO = 1e-8
_MOST_EVM = 0.5


def _checked_evm(value: Any) -> tuple[float, float]:
    given = value if isinstance(value, list | tuple | np.ndarray) and np.ndim(value) else (value, 0)
    if len(given) != 2:
        raise ValueError(
            "evm must be the transmitter's, or a pair of that and the receiver's; got "
            f"{validators.show(value)}"
        )
    name = "evm, as a fraction such as 0.035 for 3.5%,"
    return validators.number(name, given[0], 0, _MOST_EVM), validators.number(
        name, given[1], 0, _MOST_EVM
    )


@dataclass(frozen=True, kw_only=True)
class Radio(Channel):
    """A channel on groups of symbols, one from each spatial layer. :class:`OFDM` has its fields."""

    layers: int = 1
    rx_antennas: Any = None
    tx_antennas: Any = None
    precoding: str | None = None
    evm: Any = 0.0
    direction: str = "uplink"
    correlation: str = "low"
    cross_polarized: bool = False

    def __post_init__(self) -> None:
        layers = validators.integer("layers", self.layers, 1, 4)
        crossed = validators.flag("cross_polarized", self.cross_polarized)
        for name, most in ("rx_antennas", 64), ("tx_antennas", 32):
            given = layers if getattr(self, name) is None else getattr(self, name)
            count = validators.integer(f"{name}, for {layers} layers,", given, layers, most)
            if crossed and count > 1 and count % 2:
                raise ValueError(f"{name} must be 1 or even if cross-polarised; got {count}")
            frozen.assign(self, **{name: count})
        frozen.assign(self, layers=layers, cross_polarized=crossed, evm=_checked_evm(self.evm))
        validators.choice("correlation", self.correlation, CORRELATIONS)
        ports = codebooks.PORTS[validators.choice("direction", self.direction, DIRECTIONS)]
        if self.precoding is not None:
            validators.choice("precoding, unless it is None,", self.precoding, precoding.PRECODINGS)
        if self.precoding == "codebook" and self.tx_antennas not in ports:
            raise ValueError(
                f"tx_antennas must be one of {', '.join(map(str, ports))} for the "
                f"{self.direction}'s codebook; got {self.tx_antennas}"
            )

    @property
    def _ends(self) -> Ends:
        kinds = self.direction, self.correlation, self.cross_polarized
        antennas = Antennas(self.rx_antennas, self.tx_antennas, *kinds)
        return Ends(antennas, self.layers, self.precoding, *self.evm)

    def _remarks(self) -> str:
        """For a name: the settings that differ from their defaults."""
        remarks = {
            f"{self.tx_antennas} ports": self.tx_antennas != self.layers,
            f"{self.precoding}": self.precoding is not None,
            "downlink": self.direction == "downlink",
            f"{self.correlation} correlation": self.correlation != "low",
            "cross-polarised": self.cross_polarized,
            "evm {:g} {:g}".format(*self.evm): any(self.evm),
        }
        return "".join(f", {remark}" for remark, applies in remarks.items() if applies)

    def _check_symbols(self, shape: tuple[Any, ...], is_complex: bool) -> None:
        """Refuse symbols that cannot be sent."""
        if not is_complex or not shape or not shape[-1] or shape[-1] % self.layers:
            raise ValueError(
                f"x must hold QAM symbols that fill {self.layers} layers, as with qam=True; got "
                f"{'complex' if is_complex else 'real'} symbols of shape {shape}"
            )

    def _inputs(self, x: Any, no: Any) -> tuple[np.ndarray, float]:
        """The checked symbols as ``(blocks, layers, uses)``, and the noise variance."""
        self._check_symbols((x := np.asarray(x)).shape, np.iscomplexobj(x))
        if x.ndim != 2 or not len(x):
            raise ValueError(f"x must have one row for each of 1 or more blocks; got {x.shape}")
        no = max(validators.number("no", no, 0, 1e6), LEAST_NO)
        return x.reshape(len(x), -1, self.layers).mT, no


def check_symbols(channel: Radio, shape: tuple[Any, ...], is_complex: bool) -> None:
    """Refuse what the channel would, for the layer that does the same."""
    channel._check_symbols(shape, is_complex)
