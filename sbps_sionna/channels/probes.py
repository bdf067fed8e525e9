"""Trial runs of a user's channel: whether its noise is fresh, and how it fades."""

from collections.abc import Iterator

import numpy as np

from sbps_sionna.channels.base import FADE_STEP_DB, NO_FADES, Channel, Fades
from sbps_sionna.channels.symbols import Noise
from sbps_sionna.validators import Floats

_NO = 0.01
# Fresh noise fails the test of correlation with a probability under exp(-5.5^2 / 2) = 3e-7.
_LEAST_PAIRS, _SIGMAS = 64, 5.5


def _outputs(
    channel: Channel, shape: tuple[int, int], qam: bool, seed: int
) -> tuple[Floats, Noise]:
    x = np.ones(shape, np.float32)
    return channel._on_real_symbols(x, _NO, qam, np.random.default_rng(seed))


def follows_seed(channel: Channel, twin: Channel, shape: tuple[int, int], qam: bool) -> bool:
    """Whether two channels give the same output for the same seed."""
    first, second = (_outputs(one, shape, qam, 0)[0] for one in (channel, twin))
    return np.array_equal(first, second, equal_nan=True)


def _agreements(channel: Channel, shape: tuple[int, int], qam: bool) -> Iterator[Floats]:
    """For pairs of blocks with equal input: how far two calls agree on which gave more."""
    for call in range(-(-2 * _LEAST_PAIRS // shape[0])):
        signs = []
        for seed in (2 * call, 2 * call + 1):
            first, second = np.split(_outputs(channel, shape, qam, seed)[0], 2)
            signs.append((first > second).astype(float) - (first < second))
        yield (signs[0] * signs[1]).sum(axis=1)


def require_fresh_noise(channel: Channel, shape: tuple[int, int], qam: bool) -> None:
    """Refuse a channel whose noise, or a part of it, is the same in every call."""
    agreements = np.concatenate(list(_agreements(channel, shape, qam)))
    if agreements.sum() > _SIGMAS * np.linalg.norm(agreements):
        raise ValueError(
            f"{channel._title} must draw fresh noise in each call, but repeats it or a part of it. "
            "Draw from rng in NumPy, and in a layer replace a fixed seed= by a "
            "keras.random.SeedGenerator"
        )


def fades_of(channel: Channel, shape: tuple[int, int], qam: bool) -> Fades:
    """What a channel says of itself, or else the gains that its ``no_eff`` shows."""
    if channel._fades is not None:
        return channel._fades
    noise = _outputs(channel, shape, qam, 0)[1]
    if isinstance(noise, float):
        return NO_FADES
    gains_db = 10 * np.log10(_NO / noise.clip(_NO * 1e-4, _NO * 1e8))
    steps, counts = np.unique(np.rint(gains_db / FADE_STEP_DB), return_counts=True)
    return Fades(tuple((steps * FADE_STEP_DB).tolist()), tuple((counts / noise.size).tolist()))
