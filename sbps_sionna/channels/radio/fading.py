"""Draws of a TDL or a CDL, which can be read at any time.

Each path's gain is a sum of waves, which turn at their Doppler shifts. Times are counted in periods
of the largest possible shift.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import j0

from sbps_sionna._base.validators import Floats
from sbps_sionna.channels.noise import complex_gaussian
from sbps_sionna.channels.radio.antennas import Antennas, Row, correlated
from sbps_sionna.channels.radio.profiles import Profile

# With so many waves each single draw of a TDL has Jakes's correlation for four periods.
_WAVES = 16
# The Doppler shift of a TDL's line of sight (TR 38.901, 7.7.2).
_SIGHT_SHIFT = 0.7


def turned(turns: Floats) -> np.ndarray:
    """exp(2 pi j turns) as complex64."""
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], -1).view(np.complex64)[..., 0]


class Taps(NamedTuple):
    """A draw of a TDL. All paths of a block have the same Doppler shifts."""

    #: ``(blocks, receiving, sending, waves, paths)``.
    amplitudes: np.ndarray
    #: ``(blocks, waves)``.
    shifts: Floats

    def at(self, times: Floats) -> np.ndarray:
        """The gains ``(blocks, receiving, sending, times, paths)``."""
        return turned(times[:, None] * self.shifts[:, None])[:, None, None] @ self.amplitudes


class Rays(NamedTuple):
    """A draw of a CDL."""

    #: ``(blocks, paths, receiving, sending, rays)``.
    amplitudes: np.ndarray
    #: ``(blocks, paths, rays)``.
    shifts: Floats

    def at(self, times: Floats) -> np.ndarray:
        """The gains ``(blocks, receiving, sending, times, paths)``."""
        *shape, rays = self.amplitudes.shape
        gains = self.amplitudes.reshape(*shape[:2], -1, rays) @ turned(
            self.shifts[..., None] * times
        )
        return np.ascontiguousarray(np.moveaxis(gains.reshape(*shape, len(times)), 1, -1))


def _taps(
    own: Profile, antennas: Antennas, is_moving: bool, blocks: int, rng: np.random.Generator
) -> Taps:
    """Gaussian waves from evenly spaced directions, and one more for a line of sight."""
    waves, sizes = _WAVES if is_moving else 1, (antennas.receiving, antennas.sending)
    draws = complex_gaussian(rng, (blocks, math.prod(sizes), waves * len(own.powers)))
    amplitudes = correlated(antennas, draws).reshape(blocks, *sizes, waves, len(own.powers))
    amplitudes *= np.sqrt(own.powers / waves, dtype=np.float32)
    shifts = np.cos(np.pi * (np.arange(waves) + rng.random((blocks, 1))) / waves)
    if not own.is_sighted:
        return Taps(amplitudes, shifts)
    amplitudes = np.pad(amplitudes, [(0, 0)] * 3 + [(0, 1), (0, 0)])
    amplitudes[..., 0] = 0
    amplitudes[..., -1, 0] = math.sqrt(own.powers[0]) * turned(rng.random((blocks, 1, 1)))
    return Taps(amplitudes, np.pad(shifts, [(0, 0), (0, 1)], constant_values=_SIGHT_SHIFT))


def _fields(row: Row) -> Floats:
    """``(antennas, 2)``: what each takes of a vertical and of a horizontal wave."""
    return np.stack([np.cos(row.slants), np.sin(row.slants)], -1).astype(np.float32)


def _unit_vectors(azimuth: Floats, zenith: Floats) -> tuple[Floats, Floats, Floats]:
    return np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)


def _rays(own: Profile, antennas: Antennas, blocks: int, rng: np.random.Generator) -> Rays:
    """TR 38.901, 7.7.1, between rows of isotropic antennas that face each other."""
    assert own.angles is not None
    paths, _, rays = own.angles.shape
    angles = rng.permuted(np.tile(own.angles.astype(np.float32), (blocks, 1, 1, 1)), axis=-1)
    at_station, at_terminal = (_unit_vectors(angles[:, :, i], angles[:, :, i + 1]) for i in (0, 2))
    # From each polarisation to each: (blocks, paths, 2 * 2, rays).
    sizes = np.tile(np.sqrt([1, own.leak, own.leak, 1]), (paths, 1)) / math.sqrt(rays)
    phases = rng.random((blocks, paths, 4, rays), np.float32)
    if own.is_sighted:
        sizes[0], phases[:, 0] = np.array([1, 0, 0, -1]) / rays, phases[:, 0, :1, :1]
    station, terminal = antennas.rows
    taken = np.kron(_fields(station), _fields(terminal))
    each_path = sizes**2 * np.r_[rays ** (1 + own.is_sighted), [rays] * (paths - 1)][:, None]
    mean_power = own.powers @ each_path @ (taken**2).mean(axis=0)
    sizes *= np.sqrt(own.powers / mean_power)[:, None]
    coupling = turned(phases) * sizes.astype(np.float32)[..., None]
    shape = blocks, paths, len(station.places), len(terminal.places), rays
    amplitudes = (taken @ coupling.view(np.float32)).view(np.complex64).reshape(shape)
    amplitudes *= turned(station.places[:, None, None] / 2 * at_station[1][:, :, None, None])
    amplitudes *= turned(terminal.places[:, None] / -2 * at_terminal[1][:, :, None, None])
    # As in Sionna, the azimuth and the zenith of the terminal's motion are both uniform.
    motion = _unit_vectors(
        *rng.random((2, blocks, 1, 1)) * np.pi * np.reshape([2, 1], (2, 1, 1, 1))
    )
    shifts = sum(a * b for a, b in zip(at_terminal, motion, strict=True))
    return Rays(np.ascontiguousarray(antennas.receiver_first(amplitudes, 2)), np.asarray(shifts))


def draw(
    own: Profile, antennas: Antennas, is_moving: bool, blocks: int, rng: np.random.Generator
) -> Taps | Rays:
    """One channel for each block, of mean power 1 between any two antennas."""
    if own.angles is None:
        return _taps(own, antennas, is_moving, blocks, rng)
    return _rays(own, antennas, blocks, rng)


def time_correlation(own: Profile, lags: Floats) -> np.ndarray:
    """The mean of h(t + lag) h*(t) over all draws."""
    angles = 2 * np.pi * np.asarray(lags)
    if own.angles is None:
        sight = own.powers[0] * own.is_sighted
        return (1 - sight) * j0(angles) + sight * np.exp(1j * _SIGHT_SHIFT * angles)
    zenith, motion = own.angles[:, 3, :, None], np.pi * (np.arange(16) + 0.5) / 16
    angles = angles[..., None, None, None]
    each = j0(angles * np.sin(zenith) * np.sin(motion)) * np.cos(
        angles * np.cos(zenith) * np.cos(motion)
    )
    return each.mean(axis=(-2, -1)) @ own.powers
