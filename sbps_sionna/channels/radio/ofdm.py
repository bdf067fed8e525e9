"""One NR slot over a channel of TR 38.901."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy.constants import speed_of_light

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna.channels.observation import Observation
from sbps_sionna.channels.radio.base import Radio
from sbps_sionna.channels.radio.carrier import Carrier
from sbps_sionna.channels.radio.profiles import MODELS
from sbps_sionna.channels.radio.slot import MOST_INTERFERENCE, SUBCARRIERS, SYMBOLS, Slot


@parts.register("3gpp-ofdm")
@dataclass(frozen=True)
class OFDM(Radio):
    """Sends each block as one NR slot over a channel of 3GPP TR 38.901.

    Neighbouring symbols go to different layers, then across the subcarriers. Each block meets a new
    channel, of mean power 1 and not normalised further. Its retransmissions meet the same one
    later. The layers share the power, so without precoding the SNR is the mean one at each receive
    antenna.

    It gives an :class:`Observation` with ``y`` of the shape ``(blocks, elements, rx_antennas)``,
    and the receiver's matrices ``h`` of ``(blocks, elements, rx_antennas, layers)``. Its ``no``
    holds all that disturbs, the error of an estimate included. Where that noise would differ from
    antenna to antenna, ``y`` and ``h`` are whitened. The demappers ``"lmmse"``, which is the
    default, and ``"ml"`` take that.

    Args:
        prbs: The number of resource blocks of 12 subcarriers, from 1 to 275.
        model: ``"TDL-A"`` to ``"TDL-E"``, or ``"CDL-A"`` to ``"CDL-E"``. D and E have a line of
            sight, which in a TDL is the same between all antennas.
        layers: Spatial layers, from 1 to 4.
        rx_antennas: Receive antennas, from as many as the layers, which is the default, to 64.
        tx_antennas: Transmit antennas, likewise, to 32.
        precoding: ``None`` gives each layer one antenna. ``"codebook"`` takes the best of the
            standard's precoders for the whole band, and ``"eigen"`` the channel's strongest
            eigenvectors for every four resource blocks.
        evm: The transmitter's error vector magnitude as a fraction, or a pair of that and the
            receiver's.
        direction: ``"uplink"`` or ``"downlink"``. It decides which end is the base station, and
            with that the codebook, the correlations and a CDL's angles.
        correlation: That of a TDL's antennas: the standard's ``"low"``, which is none, ``"medium"``
            or ``"high"``. A CDL's follows from its angles.
        cross_polarized: Whether the antennas come in crossed pairs, or are all vertical. They are
            isotropic, and stand in a row half a wavelength apart.
        estimated: Whether the receiver estimates the channel from the pilots, or knows it.
        delay_spread: The channel's delay spread, in seconds.
        speed: The terminal's speed, in m/s.
        spacing: The subcarrier spacing, in Hz.
        carrier: The carrier frequency, in Hz.
        pilot_symbols: The OFDM symbols, of 0 to 13, that hold pilots alone. Three leave the 132
            data elements a resource block, ``data_res``, that ``nr.design_mcs`` assumes.
        report_age: A precoder is chosen for the channel as it was so many slots before.
        round_trip_slots: The slots from one transmission of a block to the next.

    >>> import sbps_sionna as sbps
    >>> design = sbps.nr.design_mcs(12, prbs=1, layers=2, shaped=False)
    >>> slot = OFDM(1, "TDL-C", layers=2, rx_antennas=4, estimated=True, speed=3)
    >>> sbps.simulate(design, 30, channel=slot, max_blocks=100)[0].block_errors
    0
    """

    prbs: int
    model: str = "TDL-C"
    _: KW_ONLY
    estimated: bool = False
    delay_spread: float = 300e-9
    speed: float = 0.0
    spacing: float = 30e3
    carrier: float = 3.5e9
    pilot_symbols: Sequence[int] = (2, 7, 11)
    report_age: int = 4
    round_trip_slots: int = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        model = self.model.upper() if isinstance(self.model, str) else self.model
        pilots = validators.sequence("pilot_symbols", self.pilot_symbols, SYMBOLS - 1)
        pilots = [validators.integer("each pilot symbol", one, 0, SYMBOLS - 1) for one in pilots]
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
            report_age=validators.integer("report_age", self.report_age, 0, 10_000),
            round_trip_slots=validators.integer(
                "round_trip_slots", self.round_trip_slots, 1, 10_000
            ),
        )
        if self.model.startswith("CDL"):
            validators.choice("correlation, beside a CDL's angles,", self.correlation, ["low"])

    @property
    def name(self) -> str:  # type: ignore[override]
        """As results give it."""
        knowledge = "estimated" if self.estimated else "known"
        remarks = {
            " with interference": self._carrier.interference > 0,
            f", {self.report_age} slots old": self.precoding and self.speed,
            f", round trip {self.round_trip_slots}": self.round_trip_slots != 8 and self.speed,
        }
        return (
            f"{self.model} {self.layers}x{self.rx_antennas} {knowledge} {self.delay_spread * 1e9:g}"
            f" ns {self.speed:g} m/s {self.carrier / 1e9:g} GHz {self.spacing / 1e3:g} kHz dmrs "
            + "-".join(map(str, self.pilot_symbols))
            + self._remarks()
            + "".join(remark for remark, applies in remarks.items() if applies)
        )

    @property
    def data_res(self) -> int:
        """The resource elements of a resource block that carry data."""
        return SUBCARRIERS * (SYMBOLS - len(self.pilot_symbols))

    @property
    def symbols_per_block(self) -> int:  # type: ignore[override]
        """The complex symbols of a slot."""
        return self.prbs * self.data_res * self.layers

    @property
    def blocks_per_call(self) -> int:  # type: ignore[override]
        """The slots that are sent at once."""
        return self._carrier.blocks_at_once

    @functools.cached_property
    def _carrier(self) -> Carrier:
        doppler = self.speed * self.carrier / speed_of_light / self.spacing
        spread = self.delay_spread * self.spacing
        slot = Slot(self.model, self.prbs, tuple(self.pilot_symbols), spread, doppler)
        return Carrier(self._ends, slot, self.estimated, self.report_age)

    def _check_symbols(self, shape: tuple[Any, ...], is_complex: bool) -> None:
        size = self.symbols_per_block
        if is_complex and shape[-1:] != (size,):
            raise ValueError(
                f"x must have shape (..., {size}): {self.prbs} resource blocks of {self.data_res} "
                f"data elements on {self.layers} layers, or n = {2 * size}; got {shape}"
            )
        super()._check_symbols(shape, is_complex)
        if (share := self._carrier.interference) > MOST_INTERFERENCE:
            is_late = self._carrier.slot.late_power > self._carrier.slot.shifted_power
            cause = f"delay_spread={self.delay_spread:g}" if is_late else f"speed={self.speed:g}"
            raise ValueError(
                f"at most {MOST_INTERFERENCE:.0%} of the power may interfere between symbols and "
                f"subcarriers, as the model takes that for noise; got {share:.1%} from {cause} at "
                f"spacing={self.spacing:g}. Lower that, or take a "
                f"{'narrower' if is_late else 'wider'} spacing"
            )

    def follow(self, rng: np.random.Generator) -> Callable[[np.ndarray, float, int], Observation]:
        draw = functools.cache(functools.partial(self._carrier.draw, rng))

        def send(x: np.ndarray, no: float, slot: int) -> Observation:
            x, no = self._inputs(x, no)
            return self._carrier.send(draw(len(x)), x, no, slot, rng)

        return send


def carrier_of(channel: OFDM) -> Carrier:
    """What it runs on."""
    return channel._carrier
