"""Fixed pseudo-random sequences, and ways to cut a block. Stored designs depend on them."""

import functools
import itertools
from collections.abc import Iterable

import numpy as np

from sbps_sionna._base.validators import Bits

#: How many symbols a sent distribution is worked out from.
SAMPLED_SYMBOLS = 2**21
# Odd, and near 256 over the golden ratio, so that even a few multiples spread over all levels.
_STRIDE = 159


def _splitmix(count: int, seed: int) -> np.ndarray:
    """The first outputs of SplitMix64 (Steele, Lea and Flood, 2014)."""
    state = np.arange(1, count + 1, dtype=np.uint64) * 0x9E3779B97F4A7C15 + seed
    state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9
    state = (state ^ state >> 27) * 0x94D049BB133111EB
    return state ^ state >> 31


@functools.lru_cache(maxsize=32)
def scrambler(n: int) -> Bits:
    """One byte a symbol, whose bit i is added to level i + 1.

    It is a shuffled count, not independent draws. So levels that carry nothing, or zeros, take
    each of their joint values equally often, and the block keeps its distribution.
    """
    sequence = (np.argsort(_splitmix(n, 0)) * _STRIDE % 256).astype(np.uint8)
    sequence.flags.writeable = False
    return sequence


def scrambler_bits(n: int, levels: int) -> Bits:
    """The same as bits, shape ``(levels, n)``. Levels past the eighth have bytes of their own."""
    rows = [scrambler(n), (_splitmix(n, 3) >> 56).astype(np.uint8)]
    return np.unpackbits(rows, axis=0, count=levels, bitorder="little")


def whitening(k: int) -> Bits:
    """The bits that are added to a matcher's input: the top ones of SplitMix64 from the seed 1."""
    return (_splitmix(k, 1) >> 63).astype(np.uint8)


def precoder_words(count: int) -> np.ndarray:
    """The words of a precoder, as int32: the top 32 bits of SplitMix64 from the seed 2."""
    return (_splitmix(count, 2) >> 32).astype(np.uint32).view(np.int32)


def first_turns(rounds: int, words: int) -> np.ndarray:
    """How far each round of so many code words is rotated: SplitMix64 from the seed 4."""
    return (_splitmix(rounds, 4) % np.uint64(words)).astype(np.int64)


def candidate_words(candidates: int, n: int) -> np.ndarray:
    """One for each symbol of each candidate of a selection: SplitMix64 from the seed 5."""
    return _splitmix(candidates * n, 5).reshape(candidates, n)


def random_bits(generator: np.random.BitGenerator, blocks: int, k: int) -> Bits:
    """Fair bits from a raw stream, which NumPy keeps the same from version to version."""
    raw = generator.random_raw(-(-blocks * k // 64)).astype("<u8", copy=False)
    return np.unpackbits(raw.view(np.uint8), count=blocks * k).reshape(blocks, k)


def shares(total: int, count: int) -> list[int]:
    """``count`` near-equal parts of ``total``, the larger first."""
    return [total // count + (i < total % count) for i in range(count)]


def word_lengths(total: int, longest: int | None) -> list[tuple[int, int]]:
    """Words of length ``longest``, then one for the rest: each length, and how many have it.

    >>> word_lengths(1000, 256), word_lengths(1000, None)
    ([(256, 3), (232, 1)], [(1000, 1)])
    """
    length = min(longest or total, total)
    count, rest = divmod(total, length)
    return [(length, count), (rest, 1)] if rest else [(length, count)]


def spans(sizes: Iterable[int]) -> list[slice]:
    """Consecutive slices of the given sizes."""
    return [slice(*pair) for pair in itertools.pairwise(itertools.accumulate([0, *sizes]))]
