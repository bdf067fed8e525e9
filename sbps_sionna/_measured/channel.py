"""``measure_channel``: the same figures from a simulated channel."""

import contextlib
import datetime
import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations.constellation import (
    Constellation,
    Distribution,
    as_constellation,
    real_factor,
    real_symbols,
)
from sbps_sionna._constellations.labeling import number_type
from sbps_sionna._links.chain import format_of
from sbps_sionna._links.design import LinkDesign, chain_of, own_channel
from sbps_sionna._links.media import demapper_for, numpy_channel, resolve_medium
from sbps_sionna._links.medium import Medium, is_gaussian
from sbps_sionna._measured.figures import Rated, pooled, rated
from sbps_sionna._measured.fit import fit
from sbps_sionna._measured.measurement import Measurement
from sbps_sionna._measured.readings import FEWEST_SYMBOLS
from sbps_sionna._measured.samples import Stream
from sbps_sionna._measured.source import Source
from sbps_sionna._measured.terms import labels_or_none, level_costs, point_costs, terms_of
from sbps_sionna.channels.base import followed
from sbps_sionna.channels.fiber.channel import Fiber, snrs_of, work_of
from sbps_sionna.channels.observation import equalised, holds_symbols
from sbps_sionna.channels.probes import probed
from sbps_sionna.channels.symbols import FARTHEST, LEAST_NO
from sbps_sionna.demappers.evidence import ERASING_NO, Evidence, PointLogits
from sbps_sionna.demappers.gaussian import Gaussian
from sbps_sionna.demappers.levels import IMPOSSIBLE, LevelDemapper
from sbps_sionna.demappers.ml.detector import ML
from sbps_sionna.demappers.shapes import Format

_USUAL_LENGTH, MOST_SYMBOLS = 1024, 2**25
# A run on a fibre says how long it will take, if it has more steps of a sample than this.
_SLOW_WORK = 1e10


def _costs(wanted: Format, numbers: Bits, evidence: Evidence) -> list[Floats]:
    """What a demapper's own logits are worth."""
    own = wanted.constellation
    if isinstance(evidence, PointLogits):
        metrics = evidence.values.reshape(-1, own.order).clip(IMPOSSIBLE, -IMPOSSIBLE)
        return point_costs(metrics, numbers.ravel(), own.pmf, labels_or_none(own), own.dimension)
    chained = LevelDemapper(own, True) if wanted.multistage else None
    return level_costs(LevelDemapper(own, False), chained, evidence, numbers)


def measured(
    wanted: Format,
    design: LinkDesign | None,
    medium: Medium,
    blocks: int,
    seed: int,
    snr_db: float,
    draw: Callable[[np.random.Generator, int], Bits] | None = None,
) -> Measurement:
    """Blocks of a design, of ``draw`` or of independent symbols. All SNRs meet the same draws."""
    (own, n, _), sent, seen, costs = wanted, [], [], []
    for first in range(0, blocks, medium.chunk):
        rng, count = np.random.default_rng([seed, first]), min(medium.chunk, blocks - first)
        if design:
            numbers = chain_of(design).encode(chain_of(design).draw(rng, count))
        elif draw:
            numbers = draw(rng, count)
        else:
            numbers = rng.choice(own.order, (count, n // own.dimension), p=own.pmf)
        sent.append(numbers := numbers.astype(number_type(own.order)))
        send = followed(medium.channel, 10 ** (-snr_db / 10), medium.qam, rng)
        evidence = medium.evidence(observation := send(real_symbols(own, numbers)), wanted)
        if type(medium.demapper) is not Gaussian:
            costs.append(np.array(_costs(wanted, numbers, evidence), np.float32))
        if holds_symbols(observation, n, medium.qam):
            y, no = equalised(observation, n)
            seen.append(np.stack([y, np.broadcast_to(np.float32(no), y.shape)]).reshape(2, -1))
    stream = _stream(own, np.vstack(sent).ravel(), np.hstack(seen) if seen else None, medium.qam)
    source = Source(own.pmf, 0, 0, math.log2(own.order) / own.dimension)
    if costs:
        every = np.hstack(costs)
        one = Rated(stream, source, 0, terms_of(own, stream, lambda part: every[:, part], 2**17))
    found = pooled(own, design, [one if costs else rated(own, stream, source)])
    if not seen:  # nothing shows the SNR but the channel's own word
        found = replace(found, snr_db=snr_db, snr_db_interval=(snr_db, snr_db), received=None)
    if isinstance(medium.channel, Fiber):
        found = replace(found, launch_dbm=round(medium.channel.launch_dbm(snr_db), 9), dimensions=4)
    return replace(found, streams=(found,))


def _stream(own: Constellation, numbers: Bits, seen: Floats | None, qam: bool) -> Stream:
    """With one gain fitted, from rows of the equalised symbols and their noise if there are any."""
    x, numbers = real_symbols(own, numbers), numbers.repeat(own.dimension)
    if seen is None:
        return Stream(numbers, x, 1 + 0j, 0j, qam)
    trust = (seen[1] < ERASING_NO) / np.maximum(seen[1], LEAST_NO)
    if not trust.any():
        raise ValueError("the channel must let some symbols through; it erased all")
    y, weights = np.where(trust > 0, seen[0], 0).clip(-FARTHEST, FARTHEST), trust / trust.mean()
    kind, root = np.complex64 if qam else np.float32, np.sqrt(weights)
    gain = fit((x * root).view(kind), (y * root).view(kind), with_offset=False).gain or 1
    y = (y.view(kind) / (gain if qam else gain.real)).view(np.float32)
    stream = Stream(numbers, y, complex(gain), 0j, qam)
    return stream._replace(weights=weights, heard=np.mean(trust > 0)) if np.ptp(trust) else stream


def _medium(own: Constellation, n: int, qam: bool | None, channel: Any, demapper: Any) -> Medium:
    """Left open, the symbols are real if the channel and the demapper can take those."""
    if qam is None:
        with contextlib.suppress(ValueError):
            medium = resolve_medium(n, False, channel, demapper)
            medium.evidence(probed(medium.channel, n, False).sample, Format(own, n, False))
            return medium
    return resolve_medium(n, validators.qam(qam is None or qam, n), channel, demapper)


def _announce(fiber: Fiber, snrs: Floats, symbols: int) -> None:
    """It also refuses a power that is too high, before any work."""
    if 2 * symbols * snrs.size * work_of(fiber, snrs.max()) > _SLOW_WORK:
        seconds = snrs.size * fiber.seconds(symbols, fiber.launch_dbm(snrs.max()))
        time = datetime.timedelta(seconds=math.ceil(float(f"{seconds:.2g}")))
        warnings.warn(f"on this fibre that will take about {time} (h:min:s)", stacklevel=3)


def measure_channel(
    dist: Distribution | LinkDesign,
    snr_db: ArrayLike | None = None,
    channel: Any = None,
    *,
    launch_dbm: ArrayLike | None = None,
    demapper: Any = None,
    symbols: int = 2**18,
    seed: int = 0,
    n: int | None = None,
    qam: bool | None = None,
) -> Measurement | list[Measurement]:
    """The achievable rate of any channel, from simulated symbols and without decoding.

    With the Gaussian demapper it is :func:`measure` on the channel's output: one gain and one
    factor on the noise are fitted, and ``no_eff`` weighs the symbols. With any other the rates are
    those of its logits as they are. Logits of bits show no more information than the GMI.

    Args:
        dist: What is sent: independent symbols of a :class:`Constellation`, a :class:`Shaping` or
            M probabilities; or the blocks of a :class:`LinkDesign`.
        snr_db: One SNR, or a list.
        channel: As for :func:`simulate`. Left out, it is a design's own, or AWGN.
        launch_dbm: In place of ``snr_db`` on a :class:`channels.Fiber`: one power, or a list.
        demapper: As for :func:`simulate`.
        symbols: So many real or complex symbols are sent, rounded up to whole blocks.
        seed: Seeds the symbols and the noise, which are the same at every SNR.
        n: The real symbols in a block. Left out, it is the design's, the channel's, or 1024.
        qam: Whether pairs of real symbols are sent as one complex symbol. Left out, they are if
            ``dist`` or the channel needs that.

    Returns:
        A :class:`Measurement`, or for a list of SNRs a list. Its ``snr_db`` is that of the
        equalised symbols, or if the channel gives none the one asked for.

    >>> import sbps_sionna as sbps
    >>> found = measure_channel(sbps.Constellation.qam(32), 13.08, "awgn")
    >>> round(found.achievable_rate, 1), round(found.snr_db, 1)
    (2.0, 13.1)
    """
    design = dist if isinstance(dist, LinkDesign) else None
    count = validators.integer("symbols", symbols, FEWEST_SYMBOLS, MOST_SYMBOLS)
    if isinstance(dist, LinkDesign):
        if n not in (None, dist.n):
            raise ValueError(f"n must be left out, or be the design's {dist.n}; got {n!r}")
        own, n = dist.constellation, dist.n
        channel = own_channel(dist) if channel is None else channel
        demapper = demapper_for(dist, channel, demapper)
    else:
        own, channel = as_constellation(dist), "awgn" if channel is None else channel
    part = numpy_channel(channel)
    snrs, size = validators.snrs_db(snrs_of(part, snr_db, launch_dbm)), part.symbols_per_block
    if snrs.ndim > 1:
        raise ValueError(f"snr_db must be a value or a flat list; got shape {snrs.shape}")
    usual = 2 * size if size else _USUAL_LENGTH
    n = validators.integer("n", usual if n is None else n, 2, validators.MAX_SLOT)
    is_optical = isinstance(part, Fiber) and n % 2 == 0
    if qam is None and (size or is_optical or own.dimension == 2 or (design and design.qam)):
        qam = True
    validators.qam(own.dimension == 2, n)
    medium = _medium(own, n, qam, channel, demapper)
    is_ours = is_gaussian(medium.demapper) or type(medium.demapper) is ML
    own = real_factor(own) if is_ours else own
    wanted = format_of(chain_of(design)) if design else Format(own, n, own.labeling == "natural")
    run = wanted, design, medium, -(-count * (1 + medium.qam) // n), validators.seed(seed)
    if isinstance(part, Fiber) and snrs.size:
        _announce(part, snrs, count)
    found = [measured(*run, snr) for snr in snrs.ravel().tolist()]
    return found if snrs.ndim else found[0]
