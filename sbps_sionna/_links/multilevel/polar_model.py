"""What the designer expects of a 5G polar code, or of none, on each level."""

import functools
import itertools
import math

import numpy as np

from sbps_sionna._base.sequences import shares
from sbps_sionna._base.validators import Floats
from sbps_sionna._codes.polar import nr
from sbps_sionna._codes.polar.density import CERTAIN, bit_channels, error_rate
from sbps_sionna._links.model import Plan
from sbps_sionna._links.multilevel.model import LevelChannel, MultilevelModel
from sbps_sionna._links.scheme import Scheme
from sbps_sionna._theory.losses import DB_PER_BIT

# A repeated bit's errors fall slowly with the SNR, and become a floor. Unless a level's repeated
# bits are worth this much SNR, their errors count this many times.
_REPEATED_WORTH_DB, _FLOOR_WEIGHT = 0.06, 1e4
_QUALITIES_DB = np.arange(-30, 25.1, 0.5)


@functools.lru_cache(maxsize=16)
def _patterns(n: int) -> list[tuple[int, bool, np.ndarray, np.ndarray]]:
    """The ranges of k that share their rate matching, each with its sizes after the CRC.

    Sizes with a dead channel are left out, so that every engine can run every design.
    """
    usable = [k for k in range(nr.MIN_K, nr.max_k(n) + 1) if not nr.has_dead_channel(k, n)]
    groups = itertools.groupby(usable, lambda k: nr.pattern(k, n))
    ranges = [(pattern, np.array(list(ks))) for pattern, ks in groups]
    return [(*pattern, ks, ks + [nr.crc_length(k) for k in ks]) for pattern, ks in ranges]


@functools.lru_cache(maxsize=8)
def _log_errors(n: int) -> Floats:
    """ln of SC's expected errors in the 5G code word of each k, for each of ``_QUALITIES_DB``."""
    errors = np.full((len(_QUALITIES_DB), n + 2), 1e100)
    for length, punctured, ks, sizes in _patterns(n):
        ranking, sent, shortened = nr.rate_matching(length, punctured, n)
        for row, quality in zip(errors, _QUALITIES_DB, strict=True):
            means = np.bincount(sent, minlength=length) * 10 ** (quality / 10)
            means[shortened] = CERTAIN
            row[ks] = np.cumsum(error_rate(bit_channels(means)[ranking]))[sizes - 1]
    return np.log(errors + 1e-100)


@functools.lru_cache(maxsize=16)
def _list_gains_db(n: int, list_size: int) -> Floats:
    """What list decoding gains over that estimate, for each k.

    It is a fit to the decoder on BPSK at 1e-2, for n from 32 to 1024 and lists of 2, 8 and 32.
    The first term is the list's, and the second that of a CRC which is all the redundancy.
    """
    sizes = np.array([k + nr.crc_length(k) for k in range(n + 2)])
    at_list_8 = 4.6 * sizes**-0.26 + 1 / (1 + np.maximum(n - sizes, 0))
    return at_list_8 * (np.log2(list_size) / 3) ** 0.55


def _codeword_costs(n: int, quality: float, list_size: int) -> Floats:
    """The expected errors in the 5G code word of each k, at a mean LLR of ``quality`` dB."""
    table, step = _log_errors(n), _QUALITIES_DB[1] - _QUALITIES_DB[0]
    places = (quality - _QUALITIES_DB[0] + _list_gains_db(n, list_size)) / step
    along, below = np.modf(places.clip(0, len(table) - 1.001))
    entries = below.astype(int) * (n + 2) + np.arange(n + 2)
    return np.exp((1 - along) * table.take(entries) + along * table.take(entries + n + 2))


@functools.lru_cache(maxsize=16)
def _repetitions(n: int) -> tuple[np.ndarray, ...]:
    """For each k from 1: k, how often a bit is sent at least, and how many are sent once more."""
    k = np.arange(1, n + 1)
    return k, *np.divmod(n, k)


def _uncoded_costs(n: int, channel: LevelChannel) -> Floats:
    """The expected errors of each k without a code."""
    k, copies, extra = _repetitions(n)
    by_copies = error_rate(np.arange(n + 2) * 10 ** (channel.quality / 10))
    by_copies[1] = channel.uncoded
    costs = np.append(0, (k - extra) * by_copies[copies] + extra * by_copies[copies + 1])
    db_per_bit = DB_PER_BIT / n * (1 + 10 ** (-channel.snr_db / 10))  # the slope of the capacity
    costs[: math.ceil(_REPEATED_WORTH_DB / db_per_bit)] *= _FLOOR_WEIGHT
    return costs


class PolarModel(MultilevelModel):
    """Each level takes the best of: no code, the fewest code words, or those up to 1024 long."""

    def _options(self, channel: LevelChannel) -> dict[int, Floats]:
        n, size = self.goal.n, self.goal.list_size
        options = {0: _uncoded_costs(n, channel)}
        for count in {-(-n // nr.MAX_N), -(-n // 1024)}:
            lengths, options[count] = shares(n, count), np.zeros(n + 1)
            costs = {one: _codeword_costs(one, channel.learned, size) for one in set(lengths)}
            for i, length in enumerate(lengths):  # word i has (k + count - 1 - i) // count bits
                options[count] += costs[length].repeat(count)[count - 1 - i :][: n + 1]
        return options

    def level_costs(self, channel: LevelChannel) -> Floats:
        return functools.reduce(np.minimum, self._options(channel).values())

    def build(self, plan: Plan) -> Scheme:
        bits, codewords = [], []
        for k, channel in self.level_plans(plan)[: self.coded]:
            options = self._options(channel)
            bits.append(k)
            codewords.append(min(options, key=lambda count: options[count][k]))
        return self._make(**self.shape_fields(plan), bits=tuple(bits), codewords=tuple(codewords))
