"""Trial runs of a user's channel: whether its noise is fresh, and how it fades."""

from typing import NamedTuple

import numpy as np

from sbps_sionna._base import guards, parts, validators
from sbps_sionna._base.sequences import whitening
from sbps_sionna._theory.fading import FADE_STEP_DB, NO_FADES, Fades
from sbps_sionna.channels.base import Channel, followed
from sbps_sionna.channels.observation import Observation, equalised, holds_symbols

PROBE_NO = 0.01
# The random streams of stored results depend on this size.
_CHUNK_SYMBOLS = 2**18
# Each round of the test for repeated noise lets a fresh one through at least every other time, so
# it is refused with a probability under 2^-22 = 2.4e-7. Rounds after the first are more sensitive.
_ROUNDS, _FEW_BLOCKS, _FIRST_SYMBOLS, _LATER_SYMBOLS = 22, 4, 2**10, 2**12


class Probe(NamedTuple):
    """What a few blocks showed of a channel."""

    sample: Observation
    follows_seed: bool


def chunk_blocks(n: int, channel: Channel | None = None) -> int:
    """The blocks that are sent at once: groups of 16 lanes, unless the channel wants fewer."""
    usual = max(_CHUNK_SYMBOLS // n // 16, 1) * 16
    if channel is None or channel.blocks_per_call is None:
        return usual
    return min(usual, guards.size(channel, "blocks_per_call", 1))


def sample_of(channel: Channel, n: int, qam: bool, seed: int = 0, blocks: int = 2) -> Observation:
    """What it makes of some blocks that are all alike."""
    x = np.tile(1 - 2 * whitening(n).astype(np.float32), (min(blocks, chunk_blocks(n, channel)), 1))
    return followed(channel, PROBE_NO, qam, np.random.default_rng(seed))(x)


def are_alike(first: Observation, second: Observation) -> bool:
    """Whether the same values were received."""
    return np.array_equal(first.y, second.y, equal_nan=True)


def _differences(output: Observation) -> np.ndarray:
    """Half of the blocks less the other half, with the outliers that fading makes held in."""
    y = np.nan_to_num(np.stack([output.y.real, output.y.imag], -1).astype(float), False, 0, 0, 0)
    differences = np.subtract(*np.split(y[: len(y) // 2 * 2], 2))
    sizes = abs(differences[differences != 0])
    return np.tanh(differences / (3 * np.median(sizes))) if sizes.size else differences


def _agree(first: Observation, second: Observation) -> bool:
    """Whether two calls' blocks differ alike, by more than half a standard deviation."""
    agreements = _differences(first) * _differences(second)
    return bool(agreements.sum() > np.linalg.norm(agreements) / 2)


def _probe(channel: Channel, n: int, qam: bool) -> Probe:
    def sample(seed: int) -> Observation:
        blocks = max(_FEW_BLOCKS, (_FIRST_SYMBOLS if seed < 2 else _LATER_SYMBOLS) // n)
        return sample_of(channel, n, qam, seed, blocks)

    # The first call may build a layer, and with it generators that were not there to seed.
    first, second = sample(0), sample(1)
    later = (_agree(sample(2 * i), sample(2 * i + 1)) for i in range(1, _ROUNDS))
    if (_agree(first, second) and all(later)) or (len(first.y) == 1 and are_alike(first, second)):
        raise ValueError(
            f"{parts.title(channel)} must draw fresh noise in each call, but repeats it or a part "
            "of it. Draw from rng in NumPy, and in a layer replace a fixed seed= by a "
            "keras.random.SeedGenerator"
        )
    return Probe(second, are_alike(second, sample(1)))


def probed(channel: Channel, n: int, qam: bool) -> Probe:
    """Refuse a channel whose noise repeats. It is tried once, and if it is trusted only sampled."""
    if channel.trusted:
        return Probe(guards.once(sample_of, channel, n, qam), True)
    return guards.once(_probe, channel, n, qam)


def fades_of(channel: Channel, n: int, qam: bool) -> Fades:
    """What a channel says of itself, or else the gains that its ``no_eff`` or its ``h`` show."""
    if (stated := channel.fade_mixture()) is not None:
        gains = validators.within("the gains of fade_mixture", stated[0], -200, 200)
        return Fades(tuple(gains.tolist()), tuple(validators.pmf("its shares", stated[1]).tolist()))
    sample = sample_of(channel, n, qam, blocks=chunk_blocks(n))
    if not holds_symbols(sample, n, qam) or isinstance(noise := equalised(sample, n)[1], float):
        return NO_FADES
    gains_db = 10 * np.log10(PROBE_NO / noise.clip(PROBE_NO * 1e-4, PROBE_NO * 1e8))
    steps, counts = np.unique(np.rint(gains_db / FADE_STEP_DB), return_counts=True)
    return Fades(tuple((steps * FADE_STEP_DB).tolist()), tuple((counts / noise.size).tolist()))
