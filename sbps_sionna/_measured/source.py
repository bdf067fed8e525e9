"""The distribution of the symbols that were really sent."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, rel_entr

from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations.constellation import Constellation, is_ask
from sbps_sionna._measured.fit import pieces
from sbps_sionna._measured.samples import Stream

# Counts refute a distribution if they lie so many deviations beyond what so many draws from it do.
# Pearson's limit would not hold for the few symbols that each point of a large QAM may have.
_DEVIATIONS, _DRAWS = 4, 40
# Less dependence between I and Q than this, in bits a pair, is not worth demapping them together.
_DEPENDENT_BITS = 0.002
# A label bit is unused if it never changes, though it was expected to so many times.
_EXPECTED = 20


class Source(NamedTuple):
    """The prior that a stream is demapped with."""

    #: Of a point, ``(M,)``; or ``(M, M)``, of a pair of real ones that differ or are dependent.
    pmf: Floats
    #: How far it is from the declared one, in bits a real symbol, beyond what chance explains.
    mismatch: float
    #: How much entropy counting may have missed, in bits a real symbol, at 97.5%.
    missed: float
    #: The label bits that are in use, for a real symbol.
    levels: float


def _excess(counts: np.ndarray, pmf: np.ndarray) -> float:
    """The divergence of the counts from ``pmf`` in bits, less the most that chance gives."""
    size, counts, pmf = counts.sum(), counts.ravel(), pmf.ravel() / pmf.sum()
    draws = np.random.Generator(np.random.Philox(0)).multinomial(size, pmf, _DRAWS)
    found, *chance = rel_entr(np.vstack([counts, draws]) / size, pmf.clip(1e-300)).sum(axis=1)
    return float((found - np.mean(chance) - _DEVIATIONS * np.std(chance)) / np.log(2))


def _counted(counts: np.ndarray, mismatch: float, levels: float, span: int) -> Source:
    nats = chdtri(max(np.count_nonzero(counts) - 1, 1), 0.025) / (2 * counts.sum())
    return Source(counts / counts.sum(), mismatch, float(nats / np.log(2) / span), levels)


def _pair_counts(numbers: Bits, order: int) -> np.ndarray:
    pairs = numbers[: len(numbers) // 2 * 2].reshape(-1, 2)
    each = (np.bincount(pairs[p] @ [order, 1], minlength=order**2) for p in pieces(len(pairs)))
    return np.sum(list(each), axis=0).reshape(order, order)


def source_of(own: Constellation, stream: Stream, in_pairs: bool) -> Source:
    """The declared distribution, unless the symbols refute it; then their own.

    ``in_pairs`` allows for I and Q that depend on each other, as those of cross QAM do.
    """
    span, numbers = own.dimension, stream.numbers[:: own.dimension]
    each = [np.bincount(numbers[part], minlength=own.order) for part in pieces(len(numbers))]
    counts, bits = np.sum(each, axis=0), math.log2(own.order)
    if own.labeling:
        sides = np.hstack([own.labels, 1 - own.labels])
        bits -= int(np.sum((counts @ sides == 0) & (own.pmf @ sides * len(numbers) > _EXPECTED)))
    levels, excess = bits / span, _excess(counts, own.pmf) / span
    found = _counted(counts, excess, levels, span) if excess > 0 else Source(own.pmf, 0, 0, levels)
    if not (in_pairs and is_ask(own)):
        return found
    joint, apart = _pair_counts(numbers, own.order), np.outer(counts, counts)
    if (dependence := _excess(joint, apart)) <= _DEPENDENT_BITS:
        return found
    # Real symbols that depend on both neighbours are a pattern, and not I and Q in turn.
    if not stream.qam and _excess(_pair_counts(numbers[1:], own.order), apart) > dependence / 3:
        return found
    return _counted(joint, found.mismatch + dependence / 2, levels, 2)
