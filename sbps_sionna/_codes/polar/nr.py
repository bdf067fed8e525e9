"""The construction of the 5G uplink polar code (3GPP TS 38.212, 5.3.1 and 5.4.1).

Where Sionna departs from the standard, this follows Sionna, since the two engines must send the
same bits. Such places are marked. One of them makes some codes useless, and there the standard's
frozen set can be asked for.
"""

import functools
import math

import numpy as np

from sbps_sionna._base.validators import Ints
from sbps_sionna._codes.polar.tables import PolarTables, polar_tables
from sbps_sionna._codes.standard import polar_sequence

MIN_K, MAX_K, MIN_N, MAX_N = 12, 1013, 18, 1088
# Table 5.4.1.1-1.
_SUB_BLOCKS = np.array([
    0, 1, 2, 4, 3, 5, 6, 7, 8, 16, 9, 17, 10, 18, 11, 19,
    12, 20, 13, 21, 14, 22, 15, 23, 24, 25, 26, 28, 27, 29, 30, 31,
])  # fmt: skip


def crc_length(k: int) -> int:
    """Sionna adds no parity-check bits to the short CRC."""
    return 11 if k >= 20 else 6


def max_k(n: int) -> int:
    """The most information bits that fit ``n`` code bits beside their CRC."""
    return min(max(n - 11, min(n - 6, 19)), MAX_K)


def _sub_block_order(length: int) -> Ints:
    return np.arange(length).reshape(32, -1)[_SUB_BLOCKS].ravel()


def _triangle_order(n: int) -> Ints:
    """The channel interleaver: write a triangle by rows, read it by columns."""
    side = math.ceil((math.sqrt(8 * n + 1) - 1) / 2)
    columns = np.concatenate([np.arange(side - row) for row in range(side)])[:n]
    return np.argsort(columns, kind="stable")


def pattern(k: int, n: int) -> tuple[int, bool]:
    """The mother code's length, and whether bits are dropped by puncturing (or shortening)."""
    bits = k + crc_length(k)
    stages = (n - 1).bit_length()
    if 16 * n <= 9 << stages and 16 * bits < 9 * n:
        stages -= 1
    length = 1 << max(min(stages, (8 * bits - 1).bit_length(), 10), 5)
    return length, n < length and 16 * bits <= 7 * n


@functools.lru_cache(maxsize=64)
def rate_matching(
    length: int, punctured: bool, n: int, standard: bool = False
) -> tuple[Ints, Ints, Ints]:
    """The usable bit channels, best first; the code bits that are sent; those shortened."""
    order, missing = _sub_block_order(length), length - n
    barred = shortened = order[n:]
    selected = order[np.arange(n) % length]
    if punctured:
        low = (3 * length - 2 * n) / 4 if 4 * n >= 3 * length else (9 * length - 4 * n) / 16
        barred = np.concatenate([order[:missing], np.arange(math.ceil(low))])
        if not standard:
            # Sionna takes the barred channels from an interleaver that is just long enough for
            # them, and bars one low channel fewer.
            first = _sub_block_order(32 * math.ceil(missing / 32))[:missing]
            barred = np.concatenate([first, np.arange(math.ceil(low) - 1)])
        selected, shortened = order[missing:], order[:0]
    ranking = polar_sequence(length)[::-1]
    return ranking[~np.isin(ranking, barred)], selected[_triangle_order(n)], shortened


@functools.lru_cache(maxsize=64)
def _live_channels(length: int, punctured: bool, n: int) -> int:
    """How many of Sionna's best bit channels come before one that puncturing has left dead."""
    ranking, sent, shortened = rate_matching(length, punctured, n)
    known = np.isin(np.arange(length), np.concatenate([sent, shortened]))[None]
    while known.shape[1] > 1:  # an XOR needs both of its bits, and a repetition either
        a, b = np.split(known, 2, axis=1)
        known = np.stack([a & b, a | b], axis=1).reshape(-1, a.shape[1])
    return int(np.argmin(np.append(known[ranking, 0], False)))


def has_dead_channel(k: int, n: int) -> bool:
    """Whether Sionna's frozen set puts a bit where nothing of the channel arrives.

    >>> has_dead_channel(265, 640), has_dead_channel(262, 640)
    (True, False)
    """
    return k + crc_length(k) > _live_channels(*pattern(k, n), n)


def exists(k: int, n: int) -> bool:
    """Whether the standard has a code word of this size."""
    return MIN_N <= n <= MAX_N and MIN_K <= k <= max_k(n)


@functools.lru_cache(maxsize=256)
def uplink_tables(k: int, n: int, standard: bool = False) -> PolarTables:
    """The tables of the (n, k) code, with Sionna's frozen set or the ``standard`` one."""
    length, punctured = pattern(k, n)
    ranking, sent, shortened = rate_matching(length, punctured, n, standard)
    crc = crc_length(k)
    return polar_tables(length, np.sort(ranking[: k + crc]), crc, sent, shortened)
