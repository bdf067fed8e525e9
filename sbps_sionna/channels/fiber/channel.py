"""The fibre as a channel: its settings, its launch power, and what it is expected to do."""

import math
import re
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import constants

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._constellations.constellation import Distribution, as_constellation
from sbps_sionna._theory.distortion import Distorting, best_snr_db, distorted_snr_db, pair_kurtosis
from sbps_sionna._theory.limits import elementwise
from sbps_sionna.channels.base import Channel
from sbps_sionna.channels.fiber.gaussian_noise import noise_factor
from sbps_sionna.channels.fiber.lasers import Lasers
from sbps_sionna.channels.fiber.line import Line
from sbps_sionna.channels.fiber.records import Comb
from sbps_sionna.channels.fiber.transceiver import Transceiver
from sbps_sionna.channels.symbols import pair_up, split_pairs

_WAVELENGTH = 1550e-9
_MOST_SAMPLES = 4**11
#: The most nonlinear phase that a channel may give itself over the line, in radians.
_MOST_PHASE = 50.0
# Each setting that is a number: its unit, and its range.
_NUMBERS = {
    "span_km": ("km", 0.01, 500),
    "baud": ("Hz", 1e8, 1e12),
    "roll_off": ("parts of the symbol rate", 0, 1),
    "loss_db_km": ("dB/km", 0, 10),
    "dispersion": ("ps/nm/km", -200, 200),
    "gamma": ("1/W/km", 0, 100),
    "noise_figure_db": ("dB", 0, 30),
    "linewidth": ("Hz", 0, 1e8),
}
_COUNTS = {"spans": (1, 1000), "channels": (1, 200), "pilot_spacing": (2, 1024)}
_MOST_LOSS_DB = 80
_NAMED_NOISE = re.compile(r"fiber .*, ase (-?[\d.]+) dbm")


@parts.register("fiber")
@dataclass(frozen=True)
class Fiber(Channel, Distorting):
    """Amplified spans of optical fibre at 1550 nm, between a coherent transmitter and receiver.

    It solves the Manakov equation for two polarisations by the split-step method, with the sampling
    and the steps that make the nonlinear noise right to 0.1 dB. The receiver undoes the dispersion,
    and knows the mean gain, phase and noise. Neighbouring channels carry the same symbols at other
    times. Real symbols are sent in pairs, so ``qam`` changes nothing.

    Its SNR is that of the amplifiers' noise alone, so it sets the launch power: that of one
    channel, in both polarisations.

    Args:
        spans: The number of spans. An amplifier after each makes up its loss.
        span_km: The length of each.
        baud: The symbol rate in Hz.
        channels: The number of channels, of which the middle one is received.
        spacing: Their spacing in Hz, from ``baud`` on. By default they just touch.
        roll_off: That of the root-raised-cosine pulses, from 0 to 1.
        loss_db_km: The fibre's loss.
        dispersion: In ps/nm/km.
        gamma: The nonlinear coefficient in 1/W/km.
        noise_figure_db: That of each amplifier.
        word_dimensions: How many of XI, XQ, YI and YQ a block runs along, and so each word of its
            matcher: 1, 2, or all 4 of one time after another.
        linewidth: That of each of the two lasers, in Hz. Above 0, pilots recover the phase.
        pilot_spacing: Every so manieth symbol is then a pilot.

    >>> import sbps_sionna as sbps
    >>> fiber, qam = Fiber(1, 205, baud=50e9), sbps.Constellation.qam(64)
    >>> round(fiber.snr_db(10), 1), round(fiber.best_launch_dbm(qam))
    (15.9, 11)
    >>> round(sbps.measure_channel(qam, launch_dbm=10, channel=fiber).snr_db, 1)
    14.9
    """

    spans: int
    span_km: float
    _: KW_ONLY
    baud: float
    channels: int = 1
    spacing: Any = None
    roll_off: float = 0.1
    loss_db_km: float = 0.2
    dispersion: float = 17.0
    gamma: float = 1.3
    noise_figure_db: float = 5.0
    word_dimensions: int = 4
    linewidth: float = 0.0
    pilot_spacing: int = 32

    def __post_init__(self) -> None:
        for name, (unit, *ends) in _NUMBERS.items():
            value = validators.number(f"{name}, in {unit},", getattr(self, name), *ends)
            frozen.assign(self, **{name: value})
        for name, counts in _COUNTS.items():
            frozen.assign(self, **{name: validators.integer(name, getattr(self, name), *counts)})
        spacing = self.baud * (1 + self.roll_off) if self.spacing is None else self.spacing
        spacing = validators.number("spacing, in Hz,", spacing, self.baud, 100 * self.baud)
        width = validators.integer("word_dimensions", self.word_dimensions, 1, 4)
        frozen.assign(self, spacing=spacing, word_dimensions=width)
        if width == 3:
            raise ValueError("word_dimensions must be 1, 2 or 4; got 3")
        if (loss_db := self.span_km * self.loss_db_km) > _MOST_LOSS_DB:
            raise ValueError(f"a span may lose up to {_MOST_LOSS_DB} dB; got {loss_db:g} dB")
        if (samples := transceiver_of(self).records(1).samples) > _MOST_SAMPLES:
            raise ValueError(
                f"a record may have up to {_MOST_SAMPLES} samples; so many channels over so long a "
                f"line need {samples}. Give fewer channels or spans"
            )

    @property
    def name(self) -> str:  # type: ignore[override]
        """As results give it. It ends in the amplifiers' noise, which tells the launch power."""
        usual = {one.name: one.default for one in fields(self)[3:]}
        usual["spacing"] = self.baud * (1 + self.roll_off) if self.channels > 1 else self.spacing
        usual |= {} if self.linewidth else {"pilot_spacing": self.pilot_spacing}
        own = (
            f", {key} {getattr(self, key):.9g}" for key in usual if getattr(self, key) != usual[key]
        )
        size = f"{self.spans}x{self.span_km:.9g} km, {self.baud / 1e9:.9g} gbd"
        return f"fiber {size}{''.join(own)}, ase {self._noise_dbm:.6f} dbm"

    @property
    def data_baud(self) -> float:
        """The symbol rate in Hz, less the pilots."""
        return self.baud * (1 - bool(self.linewidth) / self.pilot_spacing)

    @property
    def _noise_dbm(self) -> float:
        photons = self.spans * constants.h * constants.c / _WAVELENGTH * self.baud
        return (
            10 * math.log10(photons / 1e-3) + self.noise_figure_db + self.span_km * self.loss_db_km
        )

    def snr_db(self, launch_dbm: ArrayLike) -> Any:
        """Convert a launch power to the SNR that the rest of the package takes.

        Args:
            launch_dbm: One power in dBm, or an array.

        Returns:
            The SNR in dB of the amplifiers' noise alone.
        """
        powers = validators.within("launch_dbm", launch_dbm, -100, 60)
        return elementwise(lambda power: power - self._noise_dbm, powers)

    def launch_dbm(self, snr_db: ArrayLike) -> Any:
        """The inverse of :meth:`snr_db`.

        Args:
            snr_db: One SNR in dB, or an array.

        Returns:
            The launch power in dBm.
        """
        return elementwise(lambda snr: snr + self._noise_dbm, validators.snrs_db(snr_db))

    def _distortion(self, kurtosis: float) -> float:
        own, watts = transceiver_of(self), 1e-3 * 10 ** (self._noise_dbm / 10)
        return noise_factor(own.line, own.comb, (kurtosis - 3) / 2) * watts**2

    def best_launch_dbm(self, dist: Distribution | None = None) -> float:
        """The launch power of the highest SNR, by the closed-form Gaussian-noise model.

        Args:
            dist: What is sent, as independent symbols. Left out, they are Gaussian.

        Returns:
            The power in dBm.
        """
        return self.launch_dbm(best_snr_db(self._distortion(_kurtosis(dist))))

    def effective_snr_db(self, launch_dbm: ArrayLike, dist: Distribution | None = None) -> Any:
        """The SNR with the nonlinear noise, by the same model. It leaves out the lasers.

        Args:
            launch_dbm: One power in dBm, or an array.
            dist: What is sent, as independent symbols. Left out, they are Gaussian.

        Returns:
            The SNR in dB.
        """
        distortion = self._distortion(_kurtosis(dist))
        snrs = np.asarray(self.snr_db(launch_dbm))
        return elementwise(lambda snr: distorted_snr_db(snr, distortion), snrs)

    def seconds(self, symbols: int = 2**18, launch_dbm: float | None = None) -> float:
        """Estimate how long a run takes on one core, from a few steps on this machine.

        Args:
            symbols: The complex symbols that are sent. A block of n real ones has n/2.
            launch_dbm: The power. Left out, it is about the best one.

        Returns:
            The time in seconds.
        """
        own, symbols = transceiver_of(self), validators.integer("symbols", symbols, 1)
        if launch_dbm is None:
            launch_dbm = self.best_launch_dbm() if self.gamma else 0.0
        return own.seconds(-(-symbols // 2), watts_of(self, 10 ** (-self.snr_db(launch_dbm) / 10)))

    def send(self, symbols: ArrayLike, launch_dbm: float, seed: int = 0) -> np.ndarray:
        """Send a waveform generator's symbols, such as those of :func:`~sbps_sionna.make_symbols`.

        Args:
            symbols: Complex, ``(2, N)``: one row for each polarisation, at any scale.
            launch_dbm: Their mean power in dBm, both polarisations together.
            seed: It seeds the noise.

        Returns:
            What the receiver's DSP gives, in the same shape and at the same scale.

        >>> import sbps_sionna as sbps
        >>> sent = sbps.make_symbols(qam := sbps.Constellation.qam(64), 2**14)
        >>> round(sbps.measure(qam, sent, Fiber(1, 205, baud=50e9).send(sent, 10)).snr_db)
        15
        """
        x = np.asarray(symbols)
        if not (
            np.iscomplexobj(x) and x.ndim == 2 and len(x) == 2 and np.isfinite(x).all() and x.any()
        ):
            raise ValueError(
                "symbols must be two rows of finite complex numbers, not all 0; "
                f"got {x.dtype} values of shape {x.shape}"
            )
        count, size = x.shape[1], np.sqrt(np.mean(abs(x) ** 2))
        no = 10 ** (-self.snr_db(validators.number("launch_dbm", launch_dbm, -100, 60)) / 10)
        rng = np.random.default_rng(validators.seed(seed))
        # As four blocks, which follow each other on the fibre with X and Y in turn.
        blocks = np.pad(x.T / size, [(0, -count % 4), (0, 0)], "wrap").astype(np.complex64)
        y = replace(self, word_dimensions=4)(blocks.reshape(4, -1), no, rng)[0]
        return y.reshape(-1, 2)[:count].T * size

    def __call__(self, x: np.ndarray, no: float, rng: np.random.Generator) -> Any:
        if (x := np.asarray(x)).ndim != 2 or not x.size:
            raise ValueError(f"x must have one row for each of 1 or more blocks; got {x.shape}")
        real = split_pairs(x) if np.iscomplexobj(x) else x.astype(np.float32)
        if not np.isfinite(real).all():
            raise ValueError("x must hold finite numbers; got nan or inf")
        no = validators.number("no, which sets the launch power,", no, 1e-12, 1e12)
        y, noise = transceiver_of(self).send(real, watts_of(self, no), no, rng)
        return pair_up(y) if np.iscomplexobj(x) else y, noise


def transceiver_of(fiber: Fiber) -> Transceiver:
    """Its parts, in plain units."""
    beta2 = -fiber.dispersion * 1e-3 * _WAVELENGTH**2 / (2 * math.pi * constants.c)
    alpha = fiber.loss_db_km * math.log(10) / 10
    line = Line(fiber.spans, fiber.span_km, alpha, beta2, 8 / 9 * fiber.gamma)
    comb = Comb(fiber.baud, fiber.channels, fiber.spacing, fiber.roll_off)
    lasers = Lasers(2 * math.pi * fiber.linewidth / fiber.baud, fiber.pilot_spacing)
    return Transceiver(line, comb, fiber.word_dimensions, lasers if fiber.linewidth else None)


def watts_of(fiber: Fiber, no: float) -> float:
    """The launch power at a noise variance, unless it is too high to solve for."""
    watts, line = 1e-3 * 10 ** (fiber._noise_dbm / 10) / no, transceiver_of(fiber).line
    if (phase := line.kerr * line.spans * line.effective_length() * watts) > _MOST_PHASE:
        launch_dbm = 10 * math.log10(watts / 1e-3)
        most = launch_dbm - 10 * math.log10(phase / _MOST_PHASE)
        raise ValueError(
            f"the launch power on this fibre must be at most {most:.1f} dBm, an SNR of "
            f"{fiber.snr_db(most):.1f} dB; got {launch_dbm:.1f} dBm. About "
            f"{fiber.best_launch_dbm():.1f} dBm is best"
        )
    return watts


def work_of(fiber: Fiber, snr_db: float) -> float:
    """The steps of a sample that a real symbol takes, with the same refusal."""
    return transceiver_of(fiber).work(2**16, watts_of(fiber, 10 ** (-snr_db / 10))) / 2**18


def _kurtosis(dist: Distribution | None) -> float:
    return 3.0 if dist is None else pair_kurtosis(as_constellation(dist))


def snrs_of(channel: Any, snr_db: Any, launch_dbm: Any) -> Any:
    """The argument ``snr_db``, unless ``launch_dbm`` is given in its place."""
    if launch_dbm is None:
        return snr_db
    if snr_db is not None:
        raise ValueError(
            f"give snr_db or launch_dbm; got {validators.show(snr_db)} and "
            f"{validators.show(launch_dbm)}"
        )
    if not isinstance(channel, Fiber):
        raise ValueError(f"launch_dbm needs a channels.Fiber; got {validators.show(channel)}")
    return channel.snr_db(launch_dbm)


def named_launch_dbm(channel_name: str, snr_db: float) -> float | None:
    """The launch power on the channel of that name, if it is a fibre."""
    found = _NAMED_NOISE.fullmatch(channel_name)
    return round(snr_db + float(found[1]), 5) + 0.0 if found else None
