"""What each symbol adds to a measurement's figures, averaged over stretches of the record."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations.constellation import Constellation, real_symbols
from sbps_sionna._constellations.labeling import as_numbers
from sbps_sionna._measured.fit import pieces
from sbps_sionna._measured.samples import Stream
from sbps_sionna.channels.symbols import LEAST_NO
from sbps_sionna.demappers.evidence import Evidence, Received
from sbps_sionna.demappers.gaussian import point_metrics
from sbps_sionna.demappers.levels import LevelDemapper

# The record is cut into so many stretches, whose scatter gives the intervals. They so allow for
# noise that is correlated over a good deal less than one stretch.
_STRETCHES, _SHORTEST = 100, 10
# No point is taken as less likely than this, in nats, so that a sum of them stays above 0.
_LEAST_LOG = -600.0
_LIKELIHOODS_AT_ONCE = 2**19

#: For some of a stream's real symbols: the last four fields of ``Terms``, one value each.
Costs = Callable[[slice], Iterable[Floats]]


class Terms(NamedTuple):
    """For each stretch, the mean over its real symbols. Entropies are in bits."""

    power: Floats
    noise: Floats
    #: The sent value times the noise: the error of the fitted gain.
    cross: Floats
    #: -log2 of the sent point's prior, and of its posterior.
    entropy: Floats
    symbol_equivocation: Floats
    #: Summed over a label: -log2 of each bit's own posterior, and whether it was decided wrongly.
    bit_equivocation: Floats
    wrong_bits: Floats


def _cost(toward_truth: Floats) -> Floats:
    """-log2 of the probability that a logit gives the true bit."""
    return (np.log1p(np.exp(-np.abs(toward_truth))) - np.minimum(toward_truth, 0)) / np.log(2)


def _by_real_symbol(costs: Iterable[Floats], span: int) -> list[Floats]:
    return [one.ravel() if span == 1 else one.ravel().repeat(span) / span for one in costs]


def level_costs(
    alone: LevelDemapper, chained: LevelDemapper | None, evidence: Evidence, numbers: Bits
) -> list[Floats]:
    """With the links' own demappers. Without a ``chained`` one, no bit is given another."""
    own, sums = alone.constellation, np.zeros((3, *numbers.shape), np.float32)
    labels = as_numbers(own.labels).astype(numbers.dtype)[numbers]
    for level, logits in enumerate(evidence.each_level(alone)):
        signs = (labels >> level & 1) * np.float32(2) - 1
        given = evidence.logits(chained, level, labels & 2**level - 1) if chained else logits
        sums += _cost(signs * given), _cost(signs * logits), (logits > 0) != (signs > 0)
    return _by_real_symbol([-np.log2(own.pmf.clip(1e-300))[numbers], *sums], own.dimension)


def point_costs(metrics: Floats, sent: Bits, pmf: Floats, labels: Bits, span: int) -> list[Floats]:
    """From each point's log posterior, ``(points sent, M)``. A point is ``span`` real symbols."""
    below = metrics - metrics.max(axis=1, keepdims=True)
    masses = np.exp(np.maximum(below, _LEAST_LOG, dtype=float))
    total = masses.sum(axis=1, keepdims=True)
    truths = np.where(labels[sent], masses @ labels, masses @ (1 - labels)) / total
    symbols = np.log2(total[:, 0] / masses[np.arange(len(sent)), sent])
    bits, wrong = np.maximum(-np.log2(truths).sum(axis=1), 0), (truths < 0.5).sum(axis=1)
    return _by_real_symbol([-np.log2(pmf.clip(1e-300))[sent], symbols, bits, wrong], span)


def labels_or_none(own: Constellation) -> Bits:
    """Without labels, each point has one of no bits."""
    return own.labels if own.labeling else np.zeros((own.order, 0), np.uint8)


def gaussian_costs(own: Constellation, stream: Stream, pmf: Floats, no: float) -> tuple[Costs, int]:
    """For a receiver with the prior ``pmf``, ``(M,)`` or ``(M, M)``; and the size of a batch."""
    numbers, labels = stream.numbers[:: own.dimension], labels_or_none(own)
    if pmf.ndim == 2:  # the pairs that occur, as points in the plane
        rows, columns = np.nonzero(pmf)
        pairs = numbers[: len(numbers) // 2 * 2].reshape(-1, 2)
        ranks = (np.cumsum(pmf > 0) - 1).astype(np.uint16).reshape(pmf.shape)
        numbers, labels = ranks[*pairs.T], np.hstack([labels[rows], labels[columns]])
        points, pmf = own.points[rows] + 1j * own.points[columns], pmf[rows, columns]
    else:
        points = own.points * math.sqrt(own.dimension)
    span = 1 + np.iscomplexobj(points)

    def received(part: slice, scale: float = 1) -> Received:
        with np.errstate(divide="ignore"):
            noise = no if stream.weights is None else np.float32(no) / stream.weights[None, part]
        return Received(stream.y[None, part] * np.float32(scale), noise * scale**2)

    if span == 1 and own.labeling:
        sent = own.with_pmf(pmf)
        scale = float(abs(sent.points).max() / abs(own.points).max())
        both = LevelDemapper(sent, multistage=False), LevelDemapper(sent, multistage=True)
        return lambda part: level_costs(*both, received(part, scale), numbers[None, part]), 2**17

    places, prior = np.stack([points.real, points.imag][:span]), np.log(np.maximum(pmf, 1e-300))

    def costs(part: slice) -> list[Floats]:
        sent = numbers[part.start // span : part.stop // span]
        return point_costs(point_metrics(places, prior, received(part))[0], sent, pmf, labels, span)

    return costs, 2 * max(_LIKELIHOODS_AT_ONCE // len(pmf), 1)


def _errors(own: Constellation, stream: Stream, part: slice) -> tuple[Floats, Floats, Floats]:
    """The first three fields of ``Terms``, one value a real symbol."""
    x = real_symbols(own, stream.numbers[part][:: own.dimension]).astype(float)
    error = stream.y[part] - x
    weighted = error if stream.weights is None else stream.weights[part] * error
    return x * x, weighted * error / stream.heard, weighted * x


def noise_of(own: Constellation, stream: Stream) -> float:
    """The variance of the noise, at the scale of the points."""
    total = sum(_errors(own, stream, part)[1].sum() for part in pieces(len(stream.y)))
    return max(total / len(stream.y), LEAST_NO)


def terms_of(
    own: Constellation, stream: Stream, costs: Costs, step: int, in_pairs: bool = False
) -> Terms:
    """``costs`` is asked for ``step`` real symbols at once; ``in_pairs``, for no odd last one."""
    size = len(stream.y) - len(stream.y) % (1 + in_pairs)
    stretches = min(_STRETCHES, len(stream.y) // _SHORTEST)
    edges = np.arange(stretches + 1) * (len(stream.y) // 2) // stretches * 2
    edges[-1] = size
    sums = np.zeros((len(Terms._fields), stretches))
    for start in range(0, size, step):
        part = slice(start, min(start + step, size))
        first, last = np.searchsorted(edges, [start, part.stop - 1], "right") - 1
        starts = np.maximum(edges[first : last + 1] - start, 0)
        each = *_errors(own, stream, part), *costs(part)
        sums[:, first : last + 1] += [np.add.reduceat(one, starts, dtype=float) for one in each]
    # Weighted, so that their plain mean is that of the whole record.
    means = sums.sum(axis=1, keepdims=True) / size
    return Terms(*(means + (sums - means * np.diff(edges)) * stretches / size))
