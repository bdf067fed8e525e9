"""What each symbol adds to a measurement's figures, averaged over stretches of the record."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbps_sionna.channels.symbols import LEAST_NO
from sbps_sionna.links.demapper import Demapper
from sbps_sionna.measured.fit import pieces
from sbps_sionna.measured.samples import Stream
from sbps_sionna.theory.constellation import Constellation
from sbps_sionna.theory.labeling import label_table
from sbps_sionna.validators import Bits, Floats

# The record is cut into so many stretches, whose scatter gives the intervals. They so allow for
# noise that is correlated over a good deal less than one stretch.
_STRETCHES, _SHORTEST = 100, 10
# No point is taken as less likely than this, in nats, so that a product of two stays above 0.
_LEAST_LOG = -300.0
_LIKELIHOODS_AT_ONCE = 2**17

#: From sent points and received values: the last four fields of ``Terms``, for each real symbol.
_Costs = Callable[[Bits, Floats], list[Floats]]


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


def _apart(own: Constellation, pmf: Floats, no: float) -> _Costs:
    """For independent real symbols, with the links' own demapper."""
    sent = Constellation(own.points, pmf, own.labeling)
    scale, surprise = sent.points[-1] / own.points[-1], -np.log2(np.maximum(pmf, 1e-300))
    chained, alone = Demapper(sent, multistage=True), Demapper(sent, multistage=False)
    no = float(no * scale**2)

    def costs(numbers: Bits, received: Floats) -> list[Floats]:
        y, labels = received[None] * np.float32(scale), label_table(own.order, own.labeling)
        labels, sums = labels[numbers][None], np.zeros((3, len(numbers)), np.float32)
        for level in range(own.labels.shape[1]):
            signs = (labels >> level & 1) * np.float32(2) - 1
            sums[0] += _cost(signs * chained.logits(level, y, no, labels & 2**level - 1))[0]
            logits = (signs * alone.logits(level, y, no, np.zeros_like(labels)))[0]
            sums[1] += _cost(logits)
            sums[2] += (logits < 0) | ((logits == 0) & (signs[0] > 0))
        return [surprise[numbers], *sums]

    return costs


def _in_pairs(own: Constellation, pmf: Floats, no: float) -> _Costs:
    """For pairs with a joint prior. The noise of the two is independent, so the sum over the M^2
    points is a product of matrices."""
    used = np.flatnonzero(pmf.sum(axis=0) + pmf.sum(axis=1))
    place, points = np.searchsorted(used, np.arange(own.order)), own.points[used, None]
    pmf, labels = pmf[np.ix_(used, used)], own.labels[used].T.astype(float)

    def costs(numbers: Bits, received: Floats) -> list[Floats]:
        sent, at = place[numbers.reshape(-1, 2).T], np.arange(len(numbers) // 2)
        logs = (received.reshape(-1, 2).T[:, None] - points) ** 2 / (-2 * no)  # (2, M, pairs)
        i, q = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), _LEAST_LOG))
        posteriors, prior = (i * (pmf @ q), q * (pmf.T @ i)), pmf[sent[0], sent[1]]
        total, bits, wrong = posteriors[0].sum(axis=0), np.zeros(len(at)), np.zeros(len(at))
        for posterior, part in zip(posteriors, sent, strict=True):
            truth = np.where(labels[:, part], labels @ posterior, (1 - labels) @ posterior) / total
            bits -= np.log2(truth).sum(axis=0)
            wrong += (truth < 1 / 2).sum(axis=0)
        symbols = np.log2(total / (prior * i[sent[0], at] * q[sent[1], at]))
        return [np.maximum(one, 0).repeat(2) / 2 for one in (-np.log2(prior), symbols, bits, wrong)]

    return costs


def noise_of(own: Constellation, stream: Stream) -> float:
    """The variance of the noise, at the scale of the points."""
    y, numbers = stream.y, stream.numbers
    squares = sum(np.sum((y[p] - own.points[numbers[p]]) ** 2) for p in pieces(len(y)))
    return max(float(squares) / len(y), LEAST_NO)


def terms_of(own: Constellation, stream: Stream, pmf: Floats, no: float) -> Terms:
    """For a receiver with the prior ``pmf``, ``(M,)`` or ``(M, M)``, and Gaussian noise ``no``."""
    size = len(stream.y) // pmf.ndim * pmf.ndim
    stretches = min(_STRETCHES, len(stream.y) // _SHORTEST)
    edges = np.arange(stretches + 1) * (len(stream.y) // 2) // stretches * 2
    edges[-1] = size
    costs = _apart(own, pmf, no) if pmf.ndim == 1 else _in_pairs(own, pmf, no)
    parts = pieces(size) if pmf.ndim == 1 else pieces(size, _LIKELIHOODS_AT_ONCE // own.order)
    sums = np.zeros((len(Terms._fields), stretches))
    for part in parts:
        numbers, y = stream.numbers[:size][part], stream.y[:size][part]
        x = own.points[numbers]
        first, last = np.searchsorted(edges, [part.start, part.start + len(y) - 1], "right") - 1
        starts = np.maximum(edges[first : last + 1] - part.start, 0)
        each = x * x, (y - x) ** 2, x * (y - x), *costs(numbers, y)
        sums[:, first : last + 1] += [np.add.reduceat(one, starts, dtype=float) for one in each]
    # Weighted, so that their plain mean is that of the whole record.
    means = sums.sum(axis=1, keepdims=True) / size
    return Terms(*(means + (sums - means * np.diff(edges)) * stretches / size))
