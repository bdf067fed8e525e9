"""All that the detector needs to know of one real symbol, as a table.

The detector starts from the posterior that Gaussian symbols would have, and corrects it layer by
layer. Say that posterior gives a real symbol the mean m and the variance c. With the true prior p,
each point x then has the weight

    p(x) N(x; m, c) / N(x; 0, 1).

The table has the logarithm of the sum of those weights, and the mean and the deviation of x under
them. So it serves any points and any prior, at the same cost.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.shuffles import gather
from sbps_sionna._base.jit.simd import convert, maximum, minimum, reinterpret
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna.demappers.levels import log_prior

# A row is for one c, and is found from that float's exponent and its first two bits after it.
_SHIFT = 21
_ROW_OF_ONE = int(np.float32(1).view(np.int32)) >> _SHIFT
# In gaps between neighbouring points: a cell of m, and the least deviation that has a row.
_CELL, _LEAST_DEVIATION = 1 / 32, 1 / 16
_MOST_CELLS, _MARGIN = 2048, 1.5
# An entry is 32 bits: from the top, 12 for the mean, 11 for the logarithm and 9 for the deviation.
_LOG_STEP, _LEAST_LOG, _DEVIATION_STEP = 1 / 32, -56.0, 1 / 400


class Slicer(NamedTuple):
    """The table, whose rows run from c = 1 downwards."""

    entries: np.ndarray
    #: The cells in a unit of m, and the size of a step of the mean.
    scale: np.float32
    step: np.float32


def _row(points: Floats, priors: Floats, m: Floats, c: float, step: float) -> np.ndarray:
    logs = (priors + points**2 / 2)[:, None] - (points[:, None] - m) ** 2 / (2 * c)
    best = logs.max(axis=0)
    weights = np.exp((logs - best).clip(-30))
    total = weights.sum(axis=0)
    mean = points @ weights / total
    deviation = np.sqrt((points**2 @ weights / total - mean**2).clip(0))
    logarithm = (best + np.log(total / c**0.5) - _LEAST_LOG) / _LOG_STEP
    fields = mean / step, logarithm.clip(0, 2047), (deviation / _DEVIATION_STEP).clip(0, 511)
    top, middle, bottom = np.rint(fields).astype(np.int32)
    return top << 20 | middle << 9 | bottom


@functools.lru_cache(maxsize=32)
def slicer_of(own: Constellation) -> Slicer:
    """For a constellation on the line."""
    points, largest = own.points.astype(float), float(abs(own.points).max())
    reach = largest + _MARGIN
    cell = max(np.ptp(points) / max(own.order - 1, 8) * _CELL, 2 * reach / _MOST_CELLS)
    half, least = int(reach / cell), np.float32((cell / _CELL * _LEAST_DEVIATION) ** 2)
    rows = np.arange(_ROW_OF_ONE, least.view(np.int32) >> _SHIFT, -1, dtype=np.int32)
    m, step = np.arange(-half, half + 1) * cell, largest / 2047
    variances = (rows << _SHIFT).view(np.float32).tolist()
    entries = [_row(points, log_prior(own), m, c, step) for c in variances]
    return Slicer(np.array(entries), np.float32(1 / cell), np.float32(step))


@helper
def row_of(own: Slicer, c: Any) -> Any:
    """Where the row for each variance starts."""
    rows, cells = own.entries.shape
    nearest = (reinterpret(c, np.int32) + (1 << _SHIFT - 1)) >> _SHIFT
    return minimum(maximum(_ROW_OF_ONE - nearest, 0), rows - 1) * cells


@helper
def _entry(own: Slicer, row: Any, m: Any) -> Any:
    cells = own.entries.shape[1]
    place = minimum(maximum(m * own.scale + cells / 2, 0.0), cells - 1)
    return gather(own.entries, 0, row + convert(place, np.int32))


@helper
def sliced(own: Slicer, row: Any, m: tuple) -> tuple[Any, tuple, Any]:
    """A complex symbol's logarithm, how far its mean lies from ``m``, and its variance."""
    a, b = _entry(own, row, m[0]), _entry(own, row, m[1])
    logarithm = convert((a >> 9 & 2047) + (b >> 9 & 2047), np.float32) * _LOG_STEP + 2 * _LEAST_LOG
    real, imaginary = convert(a >> 20, np.float32), convert(b >> 20, np.float32)
    first, second = convert(a & 511, np.float32), convert(b & 511, np.float32)
    variance = (first * first + second * second) * (_DEVIATION_STEP**2 / 2)
    return logarithm, (real * own.step - m[0], imaginary * own.step - m[1]), variance
