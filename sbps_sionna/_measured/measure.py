"""``measure``: the figures of merit of sent and received symbols."""

import warnings
from dataclasses import replace

from numpy.typing import ArrayLike

from sbps_sionna._base import validators
from sbps_sionna._constellations.constellation import Distribution, as_constellation, real_factor
from sbps_sionna._files.captures import FileName
from sbps_sionna._links.chain import carries_payload
from sbps_sionna._links.design import LinkDesign, chain_of
from sbps_sionna._measured.decoding import with_decoding, with_repeats_decoded
from sbps_sionna._measured.figures import pooled, rated
from sbps_sionna._measured.layout import record
from sbps_sionna._measured.measurement import Measurement
from sbps_sionna._measured.samples import lined_up
from sbps_sionna._measured.source import source_of

# Sent symbols that are so many bits from dist, beyond what chance explains, are warned of.
_MISMATCH_BITS = 0.01


def measure(
    dist: Distribution | LinkDesign,
    sent: ArrayLike | FileName,
    received: ArrayLike | FileName,
    align: bool = False,
    *,
    phase_window: int | None = None,
) -> Measurement:
    """SNR, information rates and error rates of symbols from an experiment.

    The receiver is taken to be equalised, with one sample a symbol. One gain and phase are fitted
    to each stream, and all that is left counts as noise. The rates are those of a receiver that
    takes this noise as Gaussian, so they can be achieved whatever it really is. All figures
    describe the symbols in ``sent``, also where those do not have the probabilities of ``dist``.

    Args:
        dist: What was sent: any :class:`Constellation`; a :class:`Shaping` or M probabilities,
            with Gray labels; or a :class:`LinkDesign`, whose blocks are then decoded too.
        sent: Real or complex symbols at any scale. Polarisations or other streams are rows or
            columns, as in ``(2, N)`` or ``(N, 2)``, and so are blocks. Real values may be I and Q,
            in rows, in columns or in turn. Or the name of a ``.npy``, ``.npz``, ``.mat`` or text
            file, followed by ``:NAME`` to pick a variable or columns.
        received: The same for what arrived, at any gain and constant phase in each stream.
        align: Find ``sent`` in a capture that starts anywhere, and may repeat it or hold a part of
            it. Streams may be swapped, conjugated and delayed. Cycle slips are counted and undone.
        phase_window: Follow a slow phase, by the sent symbols, in a window of so many. This also
            counts and undoes cycle slips.

    Returns:
        The figures of all streams together, each with its 95% interval, and in ``streams`` those of
        each one.

    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> rng = np.random.default_rng(0)
    >>> own = sbps.Constellation([-3, -1, 1, 3], [0.1, 0.4, 0.4, 0.1])
    >>> x = rng.choice(own.points, (2, 50_000, 2), p=own.pmf) @ [1, 1j]
    >>> y = [[0.02j], [-0.03]] * (x + 0.3 * rng.standard_normal((2, 50_000, 2)) @ [1, 1j])
    >>> found = measure(own, x, y)
    >>> round(found.snr_db), round(found.achievable_rate, 1)
    (10, 1.6)
    >>> [round(abs(stream.gain), 3) for stream in found.streams]
    [0.02, 0.03]
    """
    design = dist if isinstance(dist, LinkDesign) else None
    own = (
        dist.constellation if isinstance(dist, LinkDesign) else real_factor(as_constellation(dist))
    )
    if phase_window is not None:
        phase_window = validators.integer("phase_window", phase_window, 8, 2**20)
    capture = record(sent, received, design.n if design else None, validators.flag("align", align))
    (streams, shape), places, period = lined_up(own, capture, phase_window), *capture[-2:]
    del capture
    # A design's receiver takes its symbols one by one; the matcher's rate loss pays for the rest.
    found = [rated(own, one, source_of(own, one, in_pairs=design is None)) for one in streams]
    if (mismatch := max(one.source.mismatch for one in found)) > _MISMATCH_BITS:
        warnings.warn(
            f"the sent symbols do not follow dist: they are at least {mismatch:.3f} bits from it. "
            "The figures describe the symbols that were sent, with the labels that dist gives them",
            stacklevel=2,
        )
    each = tuple(pooled(own, design, [one]) for one in found)
    whole = pooled(own, design, found)
    if places:
        each = tuple(replace(one, **at._asdict()) for one, at in zip(each, places, strict=True))
        whole = replace(whole, **places[0]._asdict())
    whole = replace(whole, streams=each)
    if design and carries_payload(chain_of(design)):
        if places:
            return with_repeats_decoded(design, found, places, period, whole)
        return with_decoding(design, found, shape, whole)
    return whole
