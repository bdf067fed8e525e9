"""The distribution of the symbols that were really sent."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, rel_entr

from sbps_sionna.measured.fit import pieces
from sbps_sionna.measured.samples import Stream
from sbps_sionna.theory.constellation import Constellation
from sbps_sionna.validators import Bits, Floats

# Counts refute a distribution if they lie so many deviations beyond what so many draws from it do.
# Pearson's limit would not hold for the few symbols that each point of a large QAM may have.
_DEVIATIONS, _DRAWS = 4, 40
# Less dependence between I and Q than this, in bits a pair, is not worth demapping them together.
_DEPENDENT_BITS = 0.002
# A label bit is unused if it never changes, though it was expected to so many times.
_EXPECTED = 20


class Source(NamedTuple):
    """The prior that a stream is demapped with."""

    #: Of a real symbol, ``(M,)``; or of a pair, ``(M, M)``, whose two differ or are dependent.
    pmf: Floats
    #: How far it is from the declared one, in bits a real symbol, beyond what chance explains.
    mismatch: float
    #: How much entropy counting may have missed, in bits a real symbol, at 97.5%.
    missed: float
    #: The label bits that are in use.
    levels: int


def _excess(counts: np.ndarray, pmf: Floats) -> float:
    """The divergence of the counts from ``pmf`` in bits, less the most that chance gives."""
    size, counts, pmf = counts.sum(), counts.ravel(), pmf.ravel() / pmf.sum()
    draws = np.random.Generator(np.random.Philox(0)).multinomial(size, pmf, _DRAWS)
    found, *chance = (
        rel_entr(one / size, np.maximum(pmf, 1e-300)).sum() for one in (counts, *draws)
    )
    return float((found - np.mean(chance) - _DEVIATIONS * np.std(chance)) / np.log(2))


def _counted(counts: np.ndarray, mismatch: float, levels: int) -> Source:
    nats = chdtri(max(np.count_nonzero(counts) - 1, 1), 0.025) / (2 * counts.sum())
    return Source(counts / counts.sum(), mismatch, float(nats / np.log(2) / counts.ndim), levels)


def _pair_counts(numbers: Bits, order: int) -> np.ndarray:
    pairs = numbers[: len(numbers) // 2 * 2].reshape(-1, 2)
    each = (np.bincount(pairs[p] @ [order, 1], minlength=order**2) for p in pieces(len(pairs)))
    return np.sum(list(each), axis=0).reshape(order, order)


def source_of(own: Constellation, stream: Stream, in_pairs: bool) -> Source:
    """The declared distribution, unless the symbols refute it; then their own.

    ``in_pairs`` allows for I and Q that depend on each other, as those of cross QAM do.
    """
    numbers, joint = stream.numbers, _pair_counts(stream.numbers, own.order)
    counts = joint.sum(axis=0) + joint.sum(axis=1)
    counts[numbers[2 * joint.sum() :]] += 1
    sides = np.hstack([own.labels, 1 - own.labels])
    unused = (counts @ sides == 0) & (own.pmf @ sides * len(numbers) > _EXPECTED)
    levels, mismatch = own.labels.shape[1] - int(unused.sum()), _excess(counts, own.pmf)
    found = _counted(counts, mismatch, levels) if mismatch > 0 else Source(own.pmf, 0, 0, levels)
    apart = np.outer(counts, counts)
    if not in_pairs or (dependence := _excess(joint, apart)) <= _DEPENDENT_BITS:
        return found
    # Real symbols that depend on both neighbours are a pattern, and not I and Q in turn.
    if not stream.qam and _excess(_pair_counts(numbers[1:], own.order), apart) > dependence / 3:
        return found
    return _counted(joint, found.mismatch + dependence / 2, levels)
