"""``measure``: the figures of merit of sent and received symbols."""

import os
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import rel_entr, stdtrit

from sbps_sionna.channels.symbols import LEAST_NO
from sbps_sionna.links import native
from sbps_sionna.links.demapper import Demapper
from sbps_sionna.links.design import LinkDesign, link_of
from sbps_sionna.measured.files import read_pair
from sbps_sionna.measured.measurement import Interval, Measurement
from sbps_sionna.measured.samples import Samples, lined_up, pieces
from sbps_sionna.simulation.point import clopper_pearson
from sbps_sionna.theory.constellation import Constellation, as_constellation
from sbps_sionna.theory.labeling import label_table
from sbps_sionna.validators import Bits, Floats

# The record is cut into so many stretches, whose scatter gives the intervals. They so allow for
# noise that is correlated over a good deal less than one stretch.
_STRETCHES, _SHORTEST = 100, 10
# Sent symbols that are so many bits from dist, beyond what chance explains, are warned of.
_MISMATCH_BITS = 0.01
_DECODED_AT_ONCE = 2**21


def _cost(toward_truth: Floats) -> Floats:
    """-log2 of the probability that a logit gives the true bit."""
    return (np.log1p(np.exp(-np.abs(toward_truth))) - np.minimum(toward_truth, 0)) / np.log(2)


def _terms(own: Constellation, samples: Samples, no: float, stretches: int) -> Floats:
    """For each stretch, the mean of: the noise power, the symbols' and the bits' equivocation, and
    the wrong bits."""
    size, sums = len(samples.y), np.zeros((5, stretches))
    chained, apart = Demapper(own, multistage=True), Demapper(own, multistage=False)
    for part in pieces(size):
        y, numbers = samples.y[part][None], samples.numbers[part][None]
        labels, terms = label_table(own.order, own.labeling)[numbers], np.zeros((5, y.size), "f")
        terms[0], terms[4] = (y - own.points[numbers]) ** 2, 1
        for level in range(own.labels.shape[1]):
            signs = (labels >> level & 1) * np.float32(2) - 1
            terms[1] += _cost(signs * chained.logits(level, y, no, labels & 2**level - 1))[0]
            logits = (signs * apart.logits(level, y, no, np.zeros_like(labels)))[0]
            terms[2] += _cost(logits)
            terms[3] += (logits < 0) | ((logits == 0) & (signs[0] > 0))
        stretch = (part.start + np.arange(y.size)) * stretches // size
        starts = np.flatnonzero(np.diff(stretch, prepend=-1))
        sums[:, stretch[starts]] += np.add.reduceat(terms, starts, axis=1, dtype=float)
    return sums[:4] / sums[4]


def _estimate(means: Floats) -> tuple[float, Interval]:
    spread = stdtrit(len(means) - 1, 0.975) * means.std(ddof=1) / np.sqrt(len(means))
    return float(means.mean()), (float(means.mean() - spread), float(means.mean() + spread))


def _figures(own: Constellation, samples: Samples) -> Measurement:
    size, m = len(samples.y), own.labels.shape[1]
    squares = (np.sum((samples.y[p] - own.points[samples.numbers[p]]) ** 2) for p in pieces(size))
    no = max(float(sum(squares)) / size, LEAST_NO)
    noise, symbols, bits, errors = _terms(own, samples, no, min(_STRETCHES, size // _SHORTEST))
    _, (least, most) = _estimate(noise)
    snr_db, *snrs = (float(-10 * np.log10(max(one, LEAST_NO))) for one in (no, most, least))
    ber, (low, high) = _estimate(errors / m)
    independent = clopper_pearson(ber * size * m, size * m)
    return Measurement(
        size // (1 + samples.qam),
        samples.gain,
        snr_db,
        (snrs[0], snrs[1]),
        *_estimate(own.entropy - symbols),
        *_estimate(own.entropy - bits),
        *_estimate(1 - bits / m),
        ber,
        (max(min(low, independent[0]), 0.0), max(high, independent[1])),
    )


def _warn_of_mismatch(own: Constellation, samples: Samples) -> None:
    size = len(samples.numbers)
    counts = sum(np.bincount(samples.numbers[part], minlength=own.order) for part in pieces(size))
    divergence = rel_entr(counts / size, np.maximum(own.pmf, 1e-12)).sum() / np.log(2)
    if divergence > _MISMATCH_BITS + (own.order + 20) / size * 2:
        warnings.warn(
            f"the sent symbols do not follow dist: they are {divergence:.3f} bits from it, and the "
            "information figures are off by about as much or more",
            stacklevel=3,
        )


def _sent_payloads(design: LinkDesign, numbers: Bits, first_block: int) -> Bits:
    x = design.constellation.points.astype(np.float32)[numbers]
    bits = native.receive(design, x, 1e-6)
    is_foreign = (np.abs(native.transmit(design, bits) - x) > 1e-3).any(axis=1)
    if is_foreign.any():
        raise ValueError(
            "sent must be blocks of this design from its first symbol on, but block "
            f"{first_block + is_foreign.argmax() + 1} is none. To measure without decoding, give "
            "the design's constellation"
        )
    return bits


def _with_decoding(design: LinkDesign, samples: Samples, found: Measurement) -> Measurement:
    blocks, step = len(samples.y) // design.n, max(_DECODED_AT_ONCE // design.n, 1)
    if not blocks:
        raise ValueError(
            f"a design needs one block of {design.n} real symbols; got {len(samples.y)}"
        )
    y = samples.y[: blocks * design.n].reshape(blocks, design.n)
    numbers = samples.numbers[: y.size].reshape(y.shape)
    bits, ok = np.empty((blocks, design.k), np.uint8), np.empty(blocks, bool)
    errors, no = np.empty(blocks, np.int64), 10 ** (-found.snr_db / 10)
    for rows in (slice(start, start + step) for start in range(0, blocks, step)):
        sent = _sent_payloads(design, numbers[rows], rows.start)
        bits[rows], ok[rows] = native.receive(design, y[rows], no, return_status=True)
        errors[rows] = np.count_nonzero(bits[rows] != sent, axis=1)
    wrong = int(np.count_nonzero(errors))
    found = replace(found, blocks=blocks, block_errors=wrong, bit_errors=int(errors.sum()))
    return replace(found, bler_interval=clopper_pearson(wrong, blocks), bits=bits, ok=ok)


def measure(dist: Any, sent: Any, received: Any) -> Measurement:
    """SNR, information rates and error rates of symbols from an experiment.

    The receiver is taken to be equalised, with one sample a symbol. One gain and phase are fitted
    to the whole record, and all that is left counts as noise. The rates are those of a receiver
    that takes this noise as Gaussian, so they can be achieved whatever it really is.

    Args:
        dist: What was sent: a :class:`Constellation`; a :class:`Shaping` or M probabilities, with
            Gray labels; or a :class:`LinkDesign`, whose blocks are then decoded too.
        sent: Real or complex symbols at any scale, in any shape. A last axis of two real values
            holds the parts of complex ones. Or the name of a ``.npy``, ``.npz``, ``.mat`` or text
            file, followed by ``:NAME`` to pick a variable or columns.
        received: The same for what arrived, at any gain and constant phase.

    Returns:
        The figures, each with its 95% interval.

    >>> rng, own = np.random.default_rng(0), as_constellation([0.1, 0.4, 0.4, 0.1])
    >>> x = rng.choice(own.points, (100_000, 2), p=own.pmf) @ [1, 1j]
    >>> y = 0.02j * (x + 0.3 * rng.standard_normal((100_000, 2)) @ [1, 1j])
    >>> found = measure(own, x, y)
    >>> round(found.snr_db, 1), round(found.gmi, 1)
    (10.5, 1.6)
    """
    if isinstance(sent, str | os.PathLike) and isinstance(received, str | os.PathLike):
        sent, received = read_pair(sent, received)
    own = dist.constellation if isinstance(dist, LinkDesign) else as_constellation(dist)
    samples = lined_up(own, sent, received)
    _warn_of_mismatch(own, samples)
    found = _figures(own, samples)
    if isinstance(dist, LinkDesign) and link_of(dist).shaper._carries_payload:
        return _with_decoding(dist, samples, found)
    return found
