"""Of the ways to read two arrays as symbols, the one that fits them.

Shapes alone cannot tell real symbols from interleaved I and Q, nor say how a matrix was made
flat. The wrong reading leaves much more of the received values unexplained, so the data decide.
"""

import numpy as np

from sbps_sionna._measured.alignment import matches
from sbps_sionna._measured.fit import fit
from sbps_sionna._measured.readings import FEWEST_SYMBOLS, Pair, Reading, readings_of

# The real gains that a reading may fit along a record, so that a slip does not hide a good one.
_GAINS = 8
# A reading must beat the plainest by this much in twice the log likelihood, which chance hardly
# ever does, and by 0.02 dB; or by 0.13 dB if it ends in an error.
_BEYOND_CHANCE, _WORTHWHILE, _WORTH_AN_ERROR = 40, 0.005, 0.03


def _mean_log(shares: list[float]) -> float:
    return float(np.log(np.maximum(shares, 1e-10)).mean())


def _misfit(reading: Reading, x: np.ndarray, y: np.ndarray) -> float:
    """The logarithm of the share of the received power that is left unexplained."""
    x, y = reading.rows(x, y)
    most = min(_GAINS // len(y) // (1 + np.iscomplexobj(y)), y.shape[1] // FEWEST_SYMBOLS)
    shares = []
    for rows in zip(x, y, strict=True):
        windows = zip(*(np.array_split(row, max(most, 1)) for row in rows), strict=True)
        fits = [fit(*window) for window in windows]
        shares.append(sum(one.noise for one in fits) / (sum(one.variance for one in fits) or 1))
    return _mean_log(shares)


def _is_mere_neighbours(reading: Reading, x: np.ndarray, y: np.ndarray, margin: float) -> bool:
    """Whether values along a long axis were paired though nothing turns one into the other.

    Real symbols that leak into their neighbours do not count: they do so wherever the pairs begin.
    """
    parts, unpaired = reading.sent, Reading(reading.n, None, None)
    if not parts or x.shape != y.shape or np.iscomplexobj(y) or x.shape[parts.axis] == 2:
        return False
    gained = _misfit(unpaired, x, y) - _misfit(reading, x, y)
    if parts.are_halves or gained < margin:
        return gained < margin
    inner = (slice(None),) * parts.axis + (slice(1, -1),)
    x, y, shifted = x[inner], y[inner], Reading(reading.n, parts, parts)
    return gained < 3 * (_misfit(unpaired, x, y) - _misfit(shifted, x, y))


def _best(readings: list[Reading], x: np.ndarray, y: np.ndarray) -> Reading:
    margin = max(_BEYOND_CHANCE / y.size / (1 + np.iscomplexobj(y)), _WORTHWHILE)
    best, least = readings[0], _misfit(readings[0], x, y)
    for reading in readings[1:]:
        misfit = _misfit(reading, x, y)
        if misfit < least - margin and not _is_mere_neighbours(reading, x, y, margin):
            best, least = reading, misfit
    # One that would fit better but for a delay, a swap or a conjugation gives the right error.
    found = {one: matches(*one.rows(x, y)) for one in readings}
    misfits = {one: _mean_log([1 - each.strength**2 for each in found[one]]) for one in readings}
    for reading in readings:
        is_faulty = not all(each.is_right for each in found[reading])
        if is_faulty and misfits[reading] < misfits[best] - max(margin, _WORTH_AN_ERROR):
            best = reading
    return best


def best_read(x: np.ndarray, y: np.ndarray, n: int | None) -> Pair | None:
    """Symbols as ``(streams, ...)``, or ``None`` if no reading gives equally many of both.

    ``n`` is the real symbols in a block of the design, if there is one.
    """
    readings = list(readings_of(x, y, n))
    if not readings:
        return None
    return (_best(readings, x, y) if len(readings) > 1 else readings[0]).symbols(x, y)
