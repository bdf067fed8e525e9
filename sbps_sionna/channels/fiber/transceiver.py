"""From blocks of symbols through the line and back to symbols."""

import math
import time
from typing import NamedTuple

import numpy as np
from scipy import fft

from sbps_sionna._base.validators import Floats
from sbps_sionna.channels.fiber import streams
from sbps_sionna.channels.fiber.kernel import RECORDS
from sbps_sionna.channels.fiber.lasers import Lasers
from sbps_sionna.channels.fiber.line import Line, Steps
from sbps_sionna.channels.fiber.records import Comb, Records, records_for
from sbps_sionna.channels.fiber.solver import Field
from sbps_sionna.channels.noise import complex_gaussian
from sbps_sionna.channels.symbols import LEAST_NO, pair_up, split_pairs

# A run's time is estimated from so many samples' steps.
_TIMED_SAMPLES = 2**19


class Transceiver(NamedTuple):
    """Records of symbols are ``(slots, 2, RECORDS)``, complex and of power 1."""

    line: Line
    comb: Comb
    word_dimensions: int
    lasers: Lasers | None
    #: For checks of the solver: so many times its steps.
    finer: float = 1.0

    def records(self, data_slots: int) -> Records:
        """Those that hold so many symbols beside the pilots."""
        if self.lasers is None:
            return records_for(self.comb, self.line, data_slots)
        unit = self.lasers.spacing
        return records_for(self.comb, self.line, -(-data_slots // (unit - 1)) * unit, unit)

    def steps(self, watts: float) -> Steps:
        """Those of a span, at a launch power."""
        return self.line.steps(self.comb.band, watts, self.finer)

    def _data_slots(self, records: Records) -> int:
        return records.slots - (records.slots // self.lasers.spacing if self.lasers else 0)

    def send(
        self, x: Floats, watts: float, no: float, rng: np.random.Generator
    ) -> tuple[Floats, float]:
        """Blocks of real symbols, without bias, and the variance of all that disturbs them."""
        (blocks, n), width = x.shape, self.word_dimensions
        records, steps = self.records(-(-blocks // 4) * n), self.steps(watts)
        group = RECORDS * self._data_slots(records)
        sent = pair_up(streams.laid_out(streams.filled(x, records.groups * group, rng), width))
        # A random delay keeps a neighbour's symbols from having anything to do with ours.
        delays = np.where(self.comb.places, rng.integers(len(sent), size=self.comb.channels), 0)
        received = np.zeros_like(sent)
        for start in range(0, records.groups * group, group):
            windows = (sent.take(np.arange(group) + start + at, 0, mode="wrap") for at in delays)
            data = [one.reshape(RECORDS, -1, 2).transpose(1, 2, 0) for one in windows]
            heard = self._through(data, records, steps, (watts, no), rng)
            received[start : start + group] = heard.transpose(2, 0, 1).reshape(-1, 2)
        a, b = (one[: records.groups * group].ravel() for one in (sent, received))
        power = np.sum(abs(a) ** 2, dtype=float)
        received /= np.complex64(np.sum(a.conj() * b, dtype=complex) / power if power else 1)
        noise = max(float(np.mean(abs(b - a) ** 2, dtype=float)), LEAST_NO)
        return streams.gathered(split_pairs(received), n, width)[:blocks], noise

    def _through(
        self,
        data: list[np.ndarray],
        records: Records,
        steps: Steps,
        levels: tuple[float, float],
        rng: np.random.Generator,
    ) -> np.ndarray:
        """The received channel's data, from each channel's. ``levels`` are the power and ``no``."""
        (_, slots, samples), (watts, no), lasers = records, levels, self.lasers
        sent = [lasers.with_pilots(one, rng) for one in data] if lasers else data
        field, (bins, pulse) = (
            Field(samples, self.comb.baud * samples / slots),
            self.comb.pulse(slots),
        )
        for symbols, centre in zip(sent, self.comb.centres(slots), strict=True):
            symbols = symbols * lasers.wander(slots, slots, rng) if lasers else symbols
            # Neighbours have clocks and carriers of their own.
            delay, phase = rng.random(2) * bool(centre)
            shift = np.exp(2j * math.pi * (bins * delay / slots + phase)).astype(np.complex64)
            spectrum = fft.fft(symbols.reshape(slots, -1), axis=0, norm="forward")
            field.add(bins + centre, spectrum[bins] * (pulse * shift)[:, None])
        each = no / self.line.spans
        field.propagate(self.line, steps, watts / 2, (each * samples / slots, rng))
        received = self._detected(field, slots, rng)
        received += complex_gaussian(rng, received.shape, math.sqrt(each))
        return lasers.recovered(sent[len(sent) // 2], received, no) if lasers else received

    def _detected(self, field: Field, slots: int, rng: np.random.Generator) -> np.ndarray:
        """The receiver's laser comes before its equaliser, which turns some phase into noise."""
        bins, pulse = self.comb.pulse(slots)
        if self.lasers:
            wide = fft.ifftshift(np.arange(-slots, slots))
            wave = fft.ifft(field.read(wide), axis=0).reshape(-1, 2, RECORDS)
            wave *= self.lasers.wander(2 * slots, slots, rng)
            spectrum = fft.fft(wave.reshape(2 * slots, -1), axis=0)[bins]
        else:
            spectrum = field.read(bins)
        phases = self.comb.dispersion(self.line, bins, slots) * self.line.spans * self.line.length
        spectrum *= (pulse * np.exp(-1j * phases)).astype(np.complex64)[:, None]
        folded = np.zeros((slots, 2 * RECORDS), np.complex64)
        for side in bins < 0, bins >= 0:
            folded[bins[side]] += spectrum[side]
        return fft.ifft(folded, axis=0, norm="forward").reshape(slots, 2, RECORDS)

    def work(self, slots: int, watts: float) -> int:
        """The samples of all records, times the steps, for so many symbols."""
        groups, _, samples = self.records(slots)
        return groups * RECORDS * samples * self.line.spans * len(self.steps(watts).places)

    def seconds(self, slots: int, watts: float) -> float:
        """About the time of so many symbols, from one group of records at two numbers of steps."""
        records, rng = self.records(slots), np.random.default_rng(0)
        short = self._replace(line=self.line._replace(spans=1))
        data = [np.ones((self._data_slots(records), 2, RECORDS), np.complex64)] * self.comb.channels

        def timed(count: int) -> float:
            began, steps = time.perf_counter(), Steps(np.arange(count * 1.0), np.ones(count))
            short._through(data, records, steps, (watts, 1.0), rng)
            return time.perf_counter() - began

        more = max(_TIMED_SAMPLES // records.samples, 2)
        ends = min(timed(1), timed(1))  # the first may compile
        step = max(timed(1 + more) - ends, 0) / more
        return records.groups * (ends + step * self.line.spans * len(self.steps(watts).places))
