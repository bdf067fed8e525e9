"""Sends slots over a draw of the channel."""

import functools

import numpy as np

from sbps_sionna.channels.observation import Observation
from sbps_sionna.channels.radio import estimation, fading
from sbps_sionna.channels.radio.ends import Ends
from sbps_sionna.channels.radio.precoding import layer_noise
from sbps_sionna.channels.radio.receiver import Estimator, Habits, measured_habits
from sbps_sionna.channels.radio.slot import SYMBOLS, Slot

# The resource blocks that the receiver smooths over, and those that share an eigenvector.
_SMOOTHED_PRBS, _PRECODED_PRBS = 16, 4
# The subcarriers that a choice is made from: in those few blocks, or in the whole band.
_FEW_SAMPLES, _MANY_SAMPLES = 4, 16
# A receiver's habits are measured on so many slots, whose precoders suit this noise.
_MEASURED_SLOTS, _MEASURED_NO = 256, 0.01
# So many gains are held at once. A CDL has one for each of a path's rays.
_GAINS_AT_ONCE, _RAYS = 3 * 2**19, 20

Draw = fading.Taps | fading.Rays


class Carrier:
    """What ``channels.OFDM`` runs on. Its slots are numbered from the draw's time 0."""

    def __init__(self, ends: Ends, slot: Slot, is_estimated: bool, report_age: int) -> None:
        self.ends, self.slot, self.is_estimated, self.report_age = (
            ends,
            slot,
            is_estimated,
            report_age,
        )
        self.interference, self._is_by_bundle = slot.interference, ends.precoding == "eigen"
        self._bundles = slot.bundles(_PRECODED_PRBS if self._is_by_bundle else slot.prbs)

    @property
    def blocks_at_once(self) -> int:
        """So many keep its arrays small."""
        slot, antennas = self.slot, self.ends.antennas
        on_grid, in_draw = SYMBOLS * slot.size * self.ends.layers, _RAYS * len(slot.profile.delays)
        return max(
            _GAINS_AT_ONCE // antennas.receiving // max(on_grid, in_draw * antennas.sending), 1
        )

    @functools.cached_property
    def _responses(self) -> np.ndarray:
        return self.slot.responses()

    @functools.cached_property
    def habits(self) -> Habits:
        """Measured, unless the antennas are alike and uncorrelated or nothing asks about them."""
        (antennas, layers, precoding, *_), own = self.ends, self.slot.profile
        are_alike = own.angles is None and not own.is_sighted and antennas.correlation == "low"
        if precoding is None and (are_alike or antennas.receiving == 1 or not self.is_estimated):
            return Habits(np.full(layers, (1 - self.interference) / layers))
        rng, step = np.random.default_rng(0), min(self.blocks_at_once, 32)
        draws = (self.draw(rng, step) for _ in range(0, _MEASURED_SLOTS, step))
        middle = np.array([SYMBOLS // 2])
        return measured_habits(
            self._matrices(draw, self._precoders(draw, 0, _MEASURED_NO), middle) for draw in draws
        )

    @functools.cached_property
    def estimator(self) -> Estimator:
        """It cannot smooth across a change of the precoder."""
        bundles = self._bundles if self._is_by_bundle else self.slot.bundles(_SMOOTHED_PRBS)
        return Estimator(self.slot, bundles, self.habits)

    def draw(self, rng: np.random.Generator, blocks: int) -> Draw:
        """One channel for each block. It does not depend on the layers."""
        return fading.draw(
            self.slot.profile, self.ends.antennas, self.slot.doppler > 0, blocks, rng
        )

    def with_interference(self, no: float) -> float:
        """The noise variance at an antenna."""
        return no + self.habits.powers.sum() * self.interference / (1 - self.interference)

    def reported(self, draw: Draw, slot: int) -> np.ndarray:
        """``(blocks * bundles, samples, antennas, ports)``, as they were some slots before."""
        count = _FEW_SAMPLES if self._is_by_bundle else _MANY_SAMPLES
        shares, then = (np.arange(count) + 0.5) / count, SYMBOLS * (slot - self.report_age + 0.5)
        samples = np.ravel([one.start + (one.stop - one.start) * shares for one in self._bundles])
        gains = draw.at(self.slot.periods(np.array([then])))[..., 0, :]
        seen = np.moveaxis(gains @ self._responses[:, samples.astype(int)], -1, 1)
        return seen.reshape(-1, count, *seen.shape[2:])

    def _precoders(self, draw: Draw, slot: int, no: float) -> np.ndarray:
        """``(blocks or 1, bundles, ports, layers)``."""
        seen = self.reported(draw, slot) if self.ends.precoding else np.empty(0)
        found = self.ends.precoders(seen, no)
        return found.reshape(-1, len(self._bundles), *found.shape[1:])

    def expected_noise(self, seen: np.ndarray, no: float) -> np.ndarray:
        """What the receiver expects LMMSE to leave on each layer, from ``reported`` matrices."""
        ends, power = self.ends, self.habits.powers.sum()
        h = seen @ ends.precoders(seen, self.with_interference(no))[:, None]
        no = self.with_interference(no) + ends.receiving_evm**2 * power
        no += self.estimator.mean_error(no) if self.is_estimated else 0
        return layer_noise(h, no) + ends.sending_evm**2

    def _matrices(self, draw: Draw, precoders: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        """``(blocks, antennas, layers, uses)`` in those symbols; in one, if nothing moves."""
        gains = draw.at(self.slot.periods(symbols if self.slot.doppler else symbols[:1]))
        blocks, antennas, ports, times, paths = gains.shape
        h = np.empty((blocks * antennas * self.ends.layers * times, self.slot.size), np.complex64)
        for number, bundle in enumerate(self._bundles):
            own = precoders[:, number, None].mT @ gains.reshape(blocks, antennas, ports, -1)
            np.matmul(own.reshape(-1, paths), self._responses[:, bundle], out=h[:, bundle])
        return h.reshape(blocks, antennas, self.ends.layers, -1)

    def send(
        self, draw: Draw, x: np.ndarray, no: float, slot: int, rng: np.random.Generator
    ) -> Observation:
        """What the receiver sees of symbols ``(blocks, layers, uses)``."""
        ends, data, no = self.ends, self.slot.data_symbols, self.with_interference(no)
        precoders = self._precoders(draw, slot, no)
        h = self._matrices(draw, precoders, SYMBOLS * slot + data)
        y = ends.received(h, x, noise := ends.noise(h, no), rng)
        if not self.is_estimated:
            return ends.observation(y, h if self.slot.doppler else np.tile(h, len(data)), noise)
        symbols = np.array(self.slot.pilot_symbols)
        pilots = estimation.pilots(ends.layers, self.slot.size).astype(np.complex64)
        h = self._matrices(draw, precoders, SYMBOLS * slot + symbols)
        heard = ends.received(h, np.tile(pilots, (len(x), 1, len(symbols))), noise, rng)
        return self.estimator.observation(ends, y, heard, noise)
