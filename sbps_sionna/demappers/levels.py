"""Logits of one label bit, with the shaped prior and given the bits already known.

With one noise level for a whole batch, the logit is a smooth function of the received value,
and is read from a table. With one a symbol, it is summed over the points, 16 symbols at a time.
Points in the plane are always summed, and have no bits known.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.jit.rows import aligned
from sbps_sionna._base.jit.simd import WIDE
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations.constellation import Constellation, real_symbols
from sbps_sionna._constellations.labeling import as_numbers
from sbps_sionna.channels.symbols import LEAST_NO, Noise
from sbps_sionna.demappers import kernels

#: ln(0), kept finite.
IMPOSSIBLE = -1e20
#: Layers and blocks clip their logits here, which even half precision can hold.
LIMIT = 3e4
# A term this far under the largest of a sum, in nats, is lost in float32.
_NEGLIGIBLE = -17.0
_CELLS_PER_GAP, _CELLS_PER_SIGMA, _SIGMAS = 32, 16, 7
# Points that nearly coincide would need a table of more cells than this. They are summed instead.
_MAX_CELLS = 2**14
_PLUS = np.ones(WIDE, np.float32)
_STRETCH = 512


class Candidates(NamedTuple):
    """The points that remain, indexed by the known bits' value, then by the wanted bit."""

    points: Floats
    log_prior: Floats
    indices: NDArray[np.intp]


def log_prior(constellation: Constellation) -> Floats:
    """The logarithm of each point's probability, kept finite."""
    pmf = constellation.pmf
    return np.log(pmf, out=np.full(len(pmf), IMPOSSIBLE), where=pmf > 0)


def candidates(constellation: Constellation, level: int, known: int) -> Candidates:
    """The candidates for label bit ``level`` (from 0), given the ``known`` lowest bits."""
    labels = as_numbers(constellation.labels)
    keys = labels % 2**known * 2 + (labels >> level & 1)
    indices = np.argsort(keys, kind="stable").reshape(2**known, 2, -1)
    return Candidates(constellation.points[indices], log_prior(constellation)[indices], indices)


@kernel
def _marginalise(
    indices: NDArray[np.intp], posteriors: Floats, known: Bits, logits: Floats
) -> None:
    for row in range(len(known)):
        block = row * len(posteriors) // len(known)
        for t in range(known.shape[1]):
            values, logit, ratio = posteriors[block, t], 0.0, 1.0
            for bit in range(2):
                points, best, total = indices[known[row, t], bit], IMPOSSIBLE, 0.0
                for point in points:
                    best = max(best, min(values[point], -IMPOSSIBLE))
                for point in points:
                    below = min(max(values[point], IMPOSSIBLE), -IMPOSSIBLE) - best
                    if below > _NEGLIGIBLE:
                        total += math.exp(np.float32(below))
                logit, ratio = best - logit, total / ratio
            logits[row, t] = logit + math.log(ratio)


def marginal_logits(options: Candidates, posteriors: Floats, known: Bits) -> Floats:
    """From the points' logits ``(blocks, n, M)``. ``known`` may have several rows a block."""
    logits = np.empty(known.shape, np.float32)
    _marginalise(options.indices, np.ascontiguousarray(posteriors), known, logits)
    return logits


def _lines(options: Candidates, no: float) -> Floats:
    points, priors = options.points[..., 0], options.log_prior[..., 0]
    lines, weight = np.zeros((2, WIDE), np.float32), 1 / max(no, LEAST_NO)
    lines[:, : len(points)] = np.diff([weight * points, priors - weight * points**2 / 2])[..., 0]
    return lines


class LevelDemapper:
    """The logits of each level of a constellation: ``multistage``, or each bit on its own."""

    def __init__(self, constellation: Constellation, multistage: bool) -> None:
        self.constellation, self._multistage = constellation, multistage
        levels = constellation.labels.shape[1]
        self.options = [candidates(constellation, i, i * multistage) for i in range(levels)]
        self._table = functools.lru_cache(maxsize=32)(self._tabulate)

    def __reduce__(self) -> tuple[Any, ...]:
        return LevelDemapper, (self.constellation, self._multistage)

    def _tabulate(self, level: int, no: float) -> tuple[Floats, int, float] | None:
        options, sigma = self.options[level], math.sqrt(no)
        gap = np.diff(np.sort(options.points.reshape(len(options.points), -1))).min()
        step = max(gap / _CELLS_PER_GAP, sigma / _CELLS_PER_SIGMA)
        reach = abs(options.points).max() + _SIGMAS * sigma
        if reach > step * _MAX_CELLS:
            return None
        half = math.ceil(reach / step) + 1
        x, y = self.constellation.points, np.arange(-half, half + 1)[:, None] * step
        posteriors = log_prior(self.constellation) + x * (y - x / 2) / max(no, LEAST_NO)
        known = np.indices((len(options.points), len(y)), np.uint8)[0]
        logits = marginal_logits(options, posteriors[None], known)
        return np.stack([logits[:, :-1], np.diff(logits)], axis=-1).ravel(), 2 * half, 1 / step

    def logits(
        self, level: int, y: Floats, no: Noise, known: Bits, signs: Floats = _PLUS
    ) -> Floats:
        """For contiguous ``(blocks, n)`` arrays: float32 ``y`` and ``no``, uint8 ``known``.

        ``no`` may be one float, up to ``FARTHEST``. The logits are multiplied by ``signs``, which
        has one for each of 16 or more symbols of a block.
        """
        symbols, values = kernels.in_vectors(y), kernels.in_vectors(known)
        options, signs = self.options[level], np.concatenate([signs, signs[:WIDE]])
        logits, has_one_noise = np.empty(len(symbols), np.float32), not isinstance(no, np.ndarray)
        if has_one_noise and options.points.shape[2] == 1 and len(options.points) <= WIDE:
            kernels.straight(*_lines(options, float(no)), symbols, values, signs, logits)
        elif has_one_noise and (table := self._table(level, float(no))):
            kernels.look_up(*table, symbols, values, np.empty(_STRETCH, np.int32), signs, logits)
        else:
            points, priors, _ = options
            pairs, count = np.stack([points, priors], -1, dtype=np.float32).ravel(), points.shape[2]
            each = kernels.in_vectors(np.broadcast_to(np.float32(no), y.shape))
            metrics = aligned(count * WIDE)
            kernels.sum_points(pairs, count, symbols, each, values, metrics, signs, logits)
        return logits[: y.size].reshape(y.shape)

    def each_level(self, y: Floats, no: Floats) -> Floats:
        """Each label bit's logit on its own, ``(m, blocks, points)``. ``no`` is like ``y``."""
        own = self.constellation
        by_label, span = np.argsort(as_numbers(own.labels)), own.dimension
        table = real_symbols(own, by_label[:, None]), log_prior(own)[by_label].astype(np.float32)
        planes = [
            tuple(kernels.in_vectors(one[:, i::span]) for i in range(span)) for one in (y, no)
        ]
        logits = np.empty((len(self.options), len(planes[0][0])), np.float32)
        kernels.sum_levels(*table, *planes, aligned(own.order * WIDE), logits)
        return logits[:, : y.size // span].reshape(len(logits), len(y), y.shape[1] // span)
