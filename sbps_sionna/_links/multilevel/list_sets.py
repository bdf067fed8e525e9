"""Information sets for a long list with a precoder, from a sample of the link's own blocks."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import entr, expit, ndtri

from sbps_sionna._base.jit.simd import WIDE
from sbps_sionna._base.validators import MAX_SNR_DB, MIN_SNR_DB, Bits, Flags, Floats
from sbps_sionna._codes.polar.genie import input_llrs
from sbps_sionna._codes.polar.information_sets import shortened_bits
from sbps_sionna._constellations.constellation import real_symbols
from sbps_sionna._links.chain import format_of
from sbps_sionna._links.goal import Goal
from sbps_sionna._links.multilevel import list_risk
from sbps_sionna._links.multilevel.chain import MultilevelChain
from sbps_sionna._links.multilevel.list_risk import Scales
from sbps_sionna.channels.probes import chunk_blocks

# The list is taken to fail where the sum of W over its forks is this many times its size, and the
# last choice where W is this. Both were fitted to simulations; a factor of 2 costs under 0.01 dB.
_ROOM, _MARGIN = 15.0, 5.0
# The risk is about so many times the error rate. Rarer failures than these cannot be sampled.
_PESSIMISM, _RAREST = 3.5, 1e-3
# The share of a full sample that the search for the SNR takes in each of its rounds.
_SCOUTING, _MOST_ROUNDS = 0.1, 12
# The sample is to hold so many failures, but at most so many symbols, or if that is more, blocks.
_FAILURES, _SYMBOLS, _BLOCKS = 1500, 4 * 10**7, 10**4
# So many chunks are encoded. They are then sent again and again, on fresh noise.
_ENCODED_CHUNKS = 32
# Of the blocks that are far from failing, only this share is kept.
_LEAST_KEPT = 0.02
# A bit whose LLRs are all beyond the first stays free; one whose stay within the second, frozen.
_SURE, _BLIND = 14.0, 0.02
_LARGEST_SURPRISE = 25.0
# The search ends after so many exchanges in a row that gain less than this share.
_PATIENCE, _LEAST_GAIN = 12, 1e-3


@dataclass(frozen=True)
class Sample:
    """Blocks as ``list_risk`` takes them, on those input bits that are in any doubt."""

    bits: np.ndarray
    odds: Floats
    weights: Floats
    scales: Scales


def sampled_blocks(goal: Goal) -> float:
    """The size of a full sample."""
    return min(_FAILURES / goal.bler, max(_SYMBOLS / goal.n, _BLOCKS))


@functools.lru_cache(maxsize=_ENCODED_CHUNKS)
def _points(chain: MultilevelChain, blocks: int, chunk: int) -> Bits:
    return chain.encode(chain.draw(np.random.default_rng([chunk, 1948]), blocks))


def _llrs(chain: MultilevelChain, goal: Goal, snr_db: float, chunk: int) -> Floats:
    """The tiles of one chunk, with the levels one after another."""
    rng = np.random.default_rng([chunk, 1959])
    points, levels = _points(chain, goal.medium.chunk, chunk % _ENCODED_CHUNKS), []
    send = replace(goal.medium, n=chain.n).follow(10 ** (-snr_db / 10), rng)
    received = send(real_symbols(chain.constellation, points), format_of(chain), slice(None), 0)
    for level in range(chain.listed_levels):
        logits = received.logits(chain.stages.demapper, level, points & 2**level - 1)
        levels.append(input_llrs(np.where(points >> level & 1, logits, -logits)))
    return np.concatenate(levels, axis=1)


def _odds(llrs: Floats) -> Floats:
    return np.exp(-llrs.clip(-_LARGEST_SURPRISE, _LARGEST_SURPRISE))


def draw(
    chain: MultilevelChain, goal: Goal, snr_db: float, is_free: Flags, effort: float = 1.0
) -> Sample:
    """Blocks at an SNR. Those that come near a failure on the sets ``is_free`` are all kept."""
    scouts = range(4 * chunk_blocks(chain.n) // goal.medium.chunk)
    first = np.concatenate([_llrs(chain, goal, snr_db, chunk) for chunk in scouts])
    is_open = (first.min(axis=(0, 2)) < _SURE) | ~is_free
    is_open &= (abs(first).max(axis=(0, 2)) > _BLIND) | is_free
    bits = np.flatnonzero(is_open & ~np.tile(shortened_bits(chain.n), chain.listed_levels))
    right = expit(first[:, bits])
    forks = (entr(right) + entr(1 - right)).mean(axis=(0, 2)) / math.log(2)
    scales = Scales((forks / (_ROOM * goal.list_size)).astype(np.float32), 1 / _MARGIN)

    size, rng = goal.medium.chunk, np.random.default_rng(0)
    chunks, kept, weights = math.ceil(effort * sampled_blocks(goal) / size), [], []
    for chunk in range(chunks):
        odds = _odds(_llrs(chain, goal, snr_db, chunk).take(bits, axis=1))
        risks = list_risk.risks(odds, is_free[bits], scales)
        chances = np.clip(np.sqrt(risks * 10), _LEAST_KEPT, 1)
        drawn = np.flatnonzero(rng.random(size) < chances)
        kept.append(odds[drawn // WIDE, :, drawn % WIDE])
        weights.append(1 / (chances[drawn] * chunks * size))
    rows, weight = np.concatenate(kept), np.concatenate(weights).astype(np.float32)
    padding = 0, -len(rows) % WIDE
    rows, weight = np.pad(rows, [padding, (0, 0)]), np.pad(weight, padding)
    tiles = np.ascontiguousarray(rows.reshape(-1, WIDE, len(bits)).transpose(0, 2, 1))
    return Sample(bits, tiles, weight, scales)


def improved(sample: Sample, is_free: Flags, is_fixed: Flags) -> tuple[Flags, float]:
    """Sets of as many bits after exchanging one for another while that helps, and their risk."""
    own, fixed = is_free[sample.bits], is_fixed[sample.bits]
    barred = fixed.copy()

    def look(flags: Flags) -> tuple[float, Floats]:
        return list_risk.changes(sample.odds, sample.weights, flags, sample.scales)

    (risk, changes), misses = look(own), 0
    while misses < _PATIENCE:
        kind = bool(misses % 2)  # in turn, free a bit first and freeze one first
        first = int(np.argmin(np.where((own == kind) & ~barred, changes, np.inf)))
        trial = own.copy()
        trial[first] = not kind
        between, later = look(trial)
        later[(trial == kind) | fixed | (np.arange(len(own)) == first)] = np.inf
        second = int(np.argmin(later))
        trial[second], enough = kind, risk * (1 - _LEAST_GAIN)
        is_promising = own[first] == kind and not barred[first] and between + later[second] < enough
        if is_promising and (found := look(trial))[0] < enough:  # rounding can promise too much
            own, (risk, changes), misses, barred[:] = trial, found, 0, fixed
        else:
            barred[first], misses = True, misses + 1
    flags = is_free.copy()
    flags[sample.bits] = own
    return flags, risk


def designed(
    chain: MultilevelChain, goal: Goal, snr_db: float, start: Flags, spare: Flags
) -> Flags:
    """Better ``(levels, N)`` sets than ``start``, around the shaping bits ``spare``.

    Small samples first find the SNR that they need, from the guess ``snr_db``.
    """
    is_free, is_fixed = (start | spare).ravel(), spare.ravel()
    aim = ndtri(min(_PESSIMISM * max(goal.bler, _RAREST), 0.7))
    for _ in range(_MOST_ROUNDS):
        scouted, risk = improved(draw(chain, goal, snr_db, is_free, _SCOUTING), is_free, is_fixed)
        step = (ndtri(np.clip(risk, 1e-9, 0.99)) - aim) / goal.usual_slope
        snr_db = float(np.clip(snr_db + step, MIN_SNR_DB, MAX_SNR_DB))
        is_free = scouted if risk < 0.9 else is_free
        if abs(step) * goal.usual_slope < 0.4:
            break
    is_free = improved(draw(chain, goal, snr_db, is_free), is_free, is_fixed)[0]
    _points.cache_clear()
    return is_free.reshape(start.shape) & ~spare
