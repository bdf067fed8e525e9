"""Figures with their 95% intervals, from the scatter of a record's stretches."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaincinv, stdtrit

from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._links.design import LinkDesign, chain_of, scheme_of
from sbps_sionna._measured.measurement import Interval, Measurement
from sbps_sionna._measured.samples import Stream
from sbps_sionna._measured.source import Source
from sbps_sionna._measured.terms import Terms, gaussian_costs, noise_of, terms_of
from sbps_sionna._simulation.point import clopper_pearson
from sbps_sionna.channels.symbols import LEAST_NO, pair_up

# At a high SNR the equivocation comes from rare symbols near a decision's border. In Gaussian noise
# their costs c have E[c^2] / E[c] = 4 bits.
_RARE_BITS = 4.0
# A measurement keeps so many received symbols, for its picture.
_KEPT = 2**18

Estimate = tuple[float, Interval]


def _spread(means: Floats) -> float:
    """Half the width of Student's interval."""
    return float(stdtrit(len(means) - 1, 0.975) * means.std(ddof=1) / np.sqrt(len(means)))


def _within(value: float, below: float, above: float, most: float) -> Estimate:
    """A value with an interval that reaches so far to each side, all from 0 to ``most``."""
    value, low, high = np.clip([value, value - below, value + above], 0, most).tolist()
    return value, (low, high)


def _snr_db(streams: Sequence[Terms]) -> Estimate:
    """The sent power over the noise. Both scatter, and so does each fitted gain."""
    power, noise = sum(one.power for one in streams), sum(one.noise for one in streams)
    no = max(np.mean(noise), LEAST_NO * np.mean(power))
    gains = sum(one.cross / one.power.mean() * one.noise.mean() / no for one in streams)
    spread = 10 / np.log(10) * _spread(power / np.mean(power) - noise / no + 2 * gains)
    value = float(10 * np.log10(np.mean(power) / no))
    return value, (float(value - spread), float(value + spread))


def _unseen(equivocation: Floats, size: int) -> float:
    """How much further than Student's interval the equivocation may reach upwards.

    A record may hold few of the symbols that make it up, or none. So this is the limit of a gamma
    distribution that counts one more of them, as Fay and Feuer's is for weighted Poisson counts.
    """
    mean, one_more = max(float(equivocation.mean()), 0.0), _RARE_BITS / size
    scale = (equivocation.var(ddof=1) / len(equivocation) + one_more**2) / (mean + one_more)
    limit = scale * gammaincinv((mean + one_more) / scale, 0.975)
    return max(float(limit) - mean - _spread(equivocation), 0.0)


def _information(
    entropy: Floats | float, equivocation: Floats, size: int, missed: float, most: float
) -> Estimate:
    """Their difference over ``size`` real symbols. The entropy may be too low by ``missed``."""
    spread = _spread(entropy - equivocation)
    below = spread + _unseen(equivocation, size)
    return _within(float(np.mean(entropy - equivocation)), below, spread + missed, most)


def _error_rate(shares: Floats, bits: int) -> Estimate:
    """The interval of independent errors, widened where they come in bursts."""
    rate, spread = max(float(shares.mean()), 0.0), _spread(shares)
    low, high = clopper_pearson(round(rate * bits), bits)
    return _within(rate, max(spread, rate - low), max(spread, high - rate), 1)


class Rated(NamedTuple):
    """A stream, with all that its figures are made from."""

    stream: Stream
    source: Source
    no: float
    terms: Terms


def rated(own: Constellation, stream: Stream, source: Source) -> Rated:
    """For a receiver that takes the noise as Gaussian."""
    no = noise_of(own, stream)
    costs = gaussian_costs(own, stream, source.pmf, no)
    return Rated(stream, source, no, terms_of(own, stream, *costs, source.pmf.ndim == 2))


def _some(stream: Stream, count: int) -> np.ndarray:
    """Up to so many complex symbols, from all over a stream."""
    pairs = stream.y[: len(stream.y) // 2 * 2].reshape(-1, 2)
    return pair_up(pairs[:: -(-len(pairs) // count)]).ravel()


def pooled(own: Constellation, design: LinkDesign | None, streams: Sequence[Rated]) -> Measurement:
    """The figures of some streams together."""
    first, size = streams[0].stream, sum(len(one.stream.y) for one in streams)
    terms = Terms(*np.mean([one.terms for one in streams], axis=0))
    missed = float(np.mean([one.source.missed for one in streams]))
    m = max(one.source.levels for one in streams)
    information = _information(terms.entropy, terms.symbol_equivocation, size, missed, m)
    gmi = _information(terms.entropy, terms.bit_equivocation, size, missed, m)
    code_bits, ends = _information(m, terms.bit_equivocation, size, 0, m)
    errors = _error_rate(terms.wrong_bits / m, round(size * m))
    of_labels: Any = (
        (*gmi, code_bits / m, (ends[0] / m, ends[1] / m), *errors) if own.labeling else ()
    )

    is_multistage = chain_of(design).multistage if design else own.labeling in ("natural", None)
    rate, (low, high) = information if is_multistage else gmi
    loss = design.matcher_rate_loss if design else 0.0
    most = own.entropy - loss if design else m
    if design:  # symbols that name a candidate were worth the rate, and not their entropy
        loss -= (own.entropy - rate) * (1 - scheme_of(design).n / design.n)
    return Measurement(
        size // (1 + first.qam),
        first.gain,
        first.offset,
        *_snr_db([one.terms for one in streams]),
        *_within(rate - loss, rate - low, high - rate, most),
        "multistage" if is_multistage else "bit-metric",
        loss,
        *information,
        *of_labels,
        entropy=most if design else float(terms.entropy.mean()),
        label_bits=m,
        dimensions=len(streams) * (1 + first.qam),
        cycle_slips=None if first.slips is None else sum(one.stream.slips or 0 for one in streams),
        received=np.concatenate([_some(one.stream, _KEPT // len(streams)) for one in streams]),
    )
