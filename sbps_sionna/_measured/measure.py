"""``measure``: the figures of merit of sent and received symbols."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sbps_sionna._constellations.constellation import Constellation, as_constellation, real_factor
from sbps_sionna._links.chain import carries_payload
from sbps_sionna._links.design import LinkDesign, chain_of
from sbps_sionna._measured import intervals
from sbps_sionna._measured.decoding import with_decoding
from sbps_sionna._measured.layout import record
from sbps_sionna._measured.measurement import Measurement
from sbps_sionna._measured.samples import Stream, lined_up
from sbps_sionna._measured.source import Source, source_of
from sbps_sionna._measured.terms import Terms, gaussian_costs, noise_of, terms_of

# Sent symbols that are so many bits from dist, beyond what chance explains, are warned of.
_MISMATCH_BITS = 0.01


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


def pooled(own: Constellation, design: LinkDesign | None, streams: Sequence[Rated]) -> Measurement:
    """The figures of some streams together."""
    first, size = streams[0].stream, sum(len(one.stream.y) for one in streams)
    terms = Terms(*np.mean([one.terms for one in streams], axis=0))
    missed = float(np.mean([one.source.missed for one in streams]))
    m = max(one.source.levels for one in streams)
    information = intervals.information(terms.entropy, terms.symbol_equivocation, size, missed, m)
    gmi = intervals.information(terms.entropy, terms.bit_equivocation, size, missed, m)
    code_bits, ends = intervals.information(m, terms.bit_equivocation, size, 0, m)
    errors = intervals.error_rate(terms.wrong_bits / m, round(size * m))
    of_labels: Any = (
        (*gmi, code_bits / m, (ends[0] / m, ends[1] / m), *errors) if own.labeling else ()
    )

    is_multistage = chain_of(design).multistage if design else own.labeling in ("natural", None)
    rate, (low, high) = information if is_multistage else gmi
    loss = design.matcher_rate_loss if design else 0.0
    most = own.entropy - loss if design else m
    return Measurement(
        size // (1 + first.qam),
        first.gain,
        first.offset,
        *intervals.snr_db([one.terms for one in streams]),
        *intervals.within(rate - loss, rate - low, high - rate, most),
        "multistage" if is_multistage else "bit-metric",
        loss,
        *information,
        *of_labels,
    )


def measure(dist: Any, sent: Any, received: Any) -> Measurement:
    """SNR, information rates and error rates of symbols from an experiment.

    The receiver is taken to be equalised, with one sample a symbol. One gain and phase are fitted
    to each stream, and all that is left counts as noise. The rates are those of a receiver that
    takes this noise as Gaussian, so they can be achieved whatever it really is. All figures
    describe the symbols in ``sent``, also where those do not have the probabilities of ``dist``.

    Args:
        dist: What was sent: a :class:`Constellation`; a :class:`Shaping` or M probabilities, with
            Gray labels; or a :class:`LinkDesign`, whose blocks are then decoded too.
        sent: Real or complex symbols at any scale. Polarisations or other streams are rows or
            columns, as in ``(2, N)`` or ``(N, 2)``, and so are blocks. Real values may be I and Q,
            in rows, in columns or in turn. Or the name of a ``.npy``, ``.npz``, ``.mat`` or text
            file, followed by ``:NAME`` to pick a variable or columns.
        received: The same for what arrived, at any gain and constant phase in each stream.

    Returns:
        The figures of all streams together, each with its 95% interval, and in ``streams`` those of
        each one.

    >>> rng, own = np.random.default_rng(0), as_constellation([0.1, 0.4, 0.4, 0.1])
    >>> x = rng.choice(own.points, (2, 50_000, 2), p=own.pmf) @ [1, 1j]
    >>> y = [[0.02j], [-0.03]] * (x + 0.3 * rng.standard_normal((2, 50_000, 2)) @ [1, 1j])
    >>> found = measure(own, x, y)
    >>> round(found.snr_db), round(found.achievable_rate, 1)
    (10, 1.6)
    >>> [round(abs(stream.gain), 3) for stream in found.streams]
    [0.02, 0.03]
    """
    design = dist if isinstance(dist, LinkDesign) else None
    own = design.constellation if design else real_factor(as_constellation(dist))
    streams, shape = lined_up(own, record(sent, received, design.n if design else None))
    # A design's receiver takes its symbols one by one; the matcher's rate loss pays for the rest.
    found = [rated(own, one, source_of(own, one, in_pairs=design is None)) for one in streams]
    if (mismatch := max(one.source.mismatch for one in found)) > _MISMATCH_BITS:
        warnings.warn(
            f"the sent symbols do not follow dist: they are at least {mismatch:.3f} bits from it. "
            "The figures describe the symbols that were sent, with the labels that dist gives them",
            stacklevel=2,
        )
    each = tuple(pooled(own, design, [one]) for one in found)
    whole = replace(pooled(own, design, found), streams=each)
    if design and carries_payload(chain_of(design)):
        return with_decoding(design, streams, shape, [one.no for one in found], whole)
    return whole
