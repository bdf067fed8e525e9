"""The split-step fibre on tensors."""

import math
from typing import Any

import numpy as np
from scipy.fft import next_fast_len

from sbps_sionna._differentiable import tensors
from sbps_sionna._differentiable.base import Layer, NoiseLayer
from sbps_sionna._differentiable.tensors import Tensor
from sbps_sionna.channels.fiber import channel
from sbps_sionna.channels.fiber.streams import DIMENSIONS
from sbps_sionna.channels.symbols import LEAST_NO

# A graph's steps are fixed, so they are made for a power so far above the best one.
_HEADROOM_DB = 6.0


class Fiber(NoiseLayer):
    """``channels.Fiber`` with a gradient, for training. Its docstring has the physics.

    Each block is one period of the signal, on both polarisations. Its neighbours in frequency are
    other blocks of the batch, at random delays. The receiver fits one gain to the batch. Given to
    ``simulate`` or ``design_link``, the layer runs as the compiled channel.

    Args:
        spans: The number of spans.
        span_km: The length of each.
        snr_db: For calls without ``no=``: the SNR of the amplifiers' noise alone, which sets the
            launch power. A call may go up to this, or to 6 dB over the best power.
        baud: The symbol rate in Hz.
        channels: The number of channels, of which the middle one is received.
        spacing: Their spacing in Hz. By default they just touch.
        roll_off: That of the root-raised-cosine pulses.
        loss_db_km: The fibre's loss.
        dispersion: In ps/nm/km.
        gamma: The nonlinear coefficient in 1/W/km.
        noise_figure_db: That of each amplifier.

    Input:
        Complex symbols ``(..., n/2)`` or real ones ``(..., n)``. n is a multiple of 4, and must
        outlast the dispersion; ``2 * symbols_per_block`` does. ``no=`` is a scalar.

    Output:
        The pair ``(y, no_eff)`` of the received symbols and the variance of all their noise, both
        in the input's shape.

    >>> import numpy as np
    >>> from sbps_sionna import layers
    >>> fiber = layers.Fiber(1, 205, snr_db=15.9, baud=50e9)
    >>> y, no_eff = fiber(np.random.default_rng(0).standard_normal((16, 1024)).astype("float32"))
    >>> round(float(-10 * np.log10(no_eff.numpy()[0, 0])))
    14
    """

    _arguments = (
        "spans", "span_km", "snr_db", "baud", "channels", "spacing", "roll_off", "loss_db_km",
        "dispersion", "gamma", "noise_figure_db",
    )  # fmt: skip

    def __init__(
        self,
        spans: int,
        span_km: float,
        snr_db: float | None = None,
        *,
        baud: float,
        channels: int = 1,
        spacing: float | None = None,
        roll_off: float = 0.1,
        loss_db_km: float = 0.2,
        dispersion: float = 17.0,
        gamma: float = 1.3,
        noise_figure_db: float = 5.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(snr_db, **kwargs)
        #: The compiled channel that does the same. It converts launch powers to SNRs.
        self.settings = own = channel.Fiber(
            spans, span_km, baud=baud, channels=channels, spacing=spacing, roll_off=roll_off,
            loss_db_km=loss_db_km, dispersion=dispersion, gamma=gamma,
            noise_figure_db=noise_figure_db,
        )  # fmt: skip
        line, comb, *_ = channel.transceiver_of(own)
        self.symbols_per_block = 2 * max(next_fast_len(comb.shortest_record(line)), 256)
        usual_db = own.snr_db(own.best_launch_dbm()) + _HEADROOM_DB if own.gamma else 120.0
        self._most_db = max(usual_db, self.snr_db or -math.inf)

    def _argument(self, name: str) -> Any:
        return self.snr_db if name == "snr_db" else getattr(self.settings, name)

    def call(self, x: Tensor, no: Any = None) -> tuple[Tensor, Tensor]:
        xp = self.xp
        real = tensors.split_pairs(xp, x := tensors.symbols(xp, "x", x))
        slots, no = self._slots(real.shape[-1]), self._one_noise(no, x)
        if 0 in tuple(x.shape):
            return x, xp.real(x)
        sent = xp.turned(xp.reshape(tensors.pair_up(xp, real), (-1, slots, 2)))
        received = self._received(self._propagated(self._launched(sent), slots, no), slots)
        received = xp.add_noise(received, no / self.settings.spans)
        against = xp.complex(xp.real(sent), -xp.imag(sent))
        received = (
            received * (xp.sum(against * sent) + 1e-20) / (xp.sum(against * received) + 1e-20)
        )
        noise = xp.clip(xp.mean(tensors.power(xp, received - sent)), LEAST_NO)
        y = xp.turned(received)
        y = xp.reshape(y if xp.is_complex(x) else tensors.split_pairs(xp, y), xp.shape(x))
        return y, xp.broadcast_like(noise, y)

    def _slots(self, n: int | None) -> int:
        line, comb, *_ = channel.transceiver_of(self.settings)
        least = DIMENSIONS * comb.shortest_record(line)
        if not n or n % DIMENSIONS or n < least:
            raise ValueError(
                f"a block must hold a multiple of 4 real symbols, and on this fibre at least "
                f"{least}; got {n}"
            )
        return n // DIMENSIONS

    def _one_noise(self, no: Any, x: Tensor) -> Tensor:
        xp, no = self.xp, self._noise(no, x, finite=True)
        xp.require(no == xp.max(no), no, "no must be one value, which sets the launch power")
        demand = f"no must be that of at most {self._most_db:.1f} dB, or make the layer with snr_db"
        xp.require(no >= 0.999 * 10 ** (-self._most_db / 10), no, demand)
        return xp.max(no)

    def _constant(self, values: np.ndarray, other: Tensor) -> Tensor:
        return self.xp.cast_like(self.xp.beside(values, other), self.xp.real(other))

    def _turned(self, field: Tensor, angles: Tensor) -> Tensor:
        return field * self.xp.complex(self.xp.cos(angles), self.xp.sin(angles))

    def _grid(self, slots: int) -> tuple[np.ndarray, np.ndarray]:
        """The bins of a record, and the pulse's filter in each."""
        comb = channel.transceiver_of(self.settings).comb
        size, (own, pulse) = next_fast_len(math.ceil(slots * comb.oversampling)), comb.pulse(slots)
        gains = np.zeros(size)
        gains[own] = pulse
        return np.rint(np.fft.fftfreq(size, 1 / size)).astype(np.int64), gains

    def _launched(self, sent: Tensor) -> Tensor:
        """The spectrum of all channels, ``(blocks, 2, bins)``."""
        xp, comb, slots = self.xp, channel.transceiver_of(self.settings).comb, sent.shape[-1]
        (bins, gains), spectra, field = self._grid(slots), xp.fft(sent), 0
        blocks = xp.shape(sent)[0]
        for place, centre in zip(comb.places.tolist(), comb.centres(slots).tolist(), strict=True):
            own = xp.take(spectra, (xp.arange(blocks, sent) + place) % blocks)
            own = xp.take_last(own, xp.beside((bins - centre) % slots, sent))
            weights = self._constant(np.roll(gains, centre) * len(bins) / slots, sent)
            own = own * xp.cast_like(weights, sent)
            if place:
                delay, phase = (xp.uniform(xp.real(sent[:, :1, :1])) for _ in range(2))
                turns = delay * self._constant(bins - centre, sent) + phase
                own = self._turned(own, 2 * math.pi * turns)
            field = field + own
        return field

    def _propagated(self, field: Tensor, slots: int, no: Tensor) -> Tensor:
        """The spectrum at the end of the line, with its dispersion undone."""
        xp, own, bins = self.xp, channel.transceiver_of(self.settings), self._grid(slots)[0]
        line, each_km = own.line, own.comb.dispersion(own.line, bins, slots)
        steps = own.steps(channel.watts_of(self.settings, 10 ** (-self._most_db / 10)))
        kerr = line.kerr * 1e-3 * 10 ** (self.settings.launch_dbm(0) / 10) / 2 / no
        phases = self._constant(each_km, field)
        for span, gaps in enumerate(line.gaps(steps).tolist()):
            if span:
                field = xp.add_noise(field, no / line.spans * len(bins) ** 2 / slots)
            for km, weight in zip(gaps, steps.weights.tolist(), strict=True):
                wave = xp.ifft(self._turned(field, phases * km))
                power = xp.sum(tensors.power(xp, wave), 1)[:, None]
                field = xp.fft(self._turned(wave, power * (kerr * weight)))
        so_far = (line.spans - 1) * line.length + steps.places[-1]
        return self._turned(field, self._constant(-each_km * so_far % (2 * math.pi), field))

    def _received(self, field: Tensor, slots: int) -> Tensor:
        """The symbols after the matched filter."""
        xp, (bins, gains) = self.xp, self._grid(slots)
        sides = np.arange(slots) - np.array([[0], [slots]])
        weights = self._constant(gains[sides] * slots / len(bins), field)
        both = xp.take_last(field, xp.beside(sides % len(bins), field))
        return xp.ifft(xp.sum(both * xp.cast_like(weights, field), -2))


def layer_of(owner: Layer, fiber: channel.Fiber, snr_db: float) -> Fiber:
    """The layer of the owner's framework that does what a compiled fibre does."""
    if fiber.linewidth:
        raise ValueError(
            f"to be learned on, a fibre must have linewidth=0; got {fiber.linewidth:g}"
        )
    settings = {name: getattr(fiber, name) for name in Fiber._arguments if name != "snr_db"}
    return owner._make(Fiber, snr_db=snr_db, **settings)
