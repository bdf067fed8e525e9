"""The best probabilities for sign-bit shaping, and the best points."""

import functools
import itertools
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import Shaping, ask_points, outer_chances
from sbps_sionna._theory.convex import best_on_cosets
from sbps_sionna._theory.distortion import Distorting
from sbps_sionna._theory.fading import Fades, fades_named
from sbps_sionna._theory.information import METRICS, information_at, required_snr_db
from sbps_sionna._theory.parametric import named_family, stepwise
from sbps_sionna._theory.plane import PlaneSpace, check_dimension
from sbps_sionna._theory.plane_search import best_in_plane
from sbps_sionna._theory.search import best_in_space, best_under_distortion, optimum
from sbps_sionna._theory.space import Bounds, Space

# Grid points along each p_i, by the number of them.
_GRID = {1: 65, 2: 25, 4: 7}
_STARTS = 6


def _grid_peaks(order: int, steps: int, snr_db: float, fades: Fades) -> list[Floats]:
    """The angles at the highest peaks of I(X;Y) on a grid of up to four p_i."""
    coarse = min(steps, max(_GRID))
    family, axis = stepwise(order, coarse), np.linspace(0.02, np.pi / 2 - 0.02, _GRID[coarse])
    grid = np.array(list(itertools.product(axis, repeat=coarse)))
    rates = [information_at(family.pmf(angles), snr_db, fades.coarse()) for angles in grid]
    values = np.reshape(rates, (len(axis),) * coarse)
    peaks = np.flatnonzero(values == maximum_filter(values, size=3, mode="nearest"))
    highest = grid[peaks[np.argsort(-values.flat[peaks], kind="stable")[:_STARTS]]]
    return list(highest.repeat(steps // coarse, axis=1))


def optimize_shaping(
    order: int,
    steps: int | None = None,
    *,
    snr_db: float | None = None,
    rate: float | None = None,
    method: str | None = None,
    metric: str = "mi",
    max_peak_db: float | None = None,
    max_kurtosis: float | None = None,
    channel: str | Distorting = "awgn",
) -> Shaping:
    """Find the best probabilities p of sign-bit shaping.

    The best have the highest rate at ``snr_db``, or need the least SNR for ``rate``.

    Args:
        order: The number of ASK points.
        steps: The number of distinct probabilities; 2, or 1 for 4-ASK, if left out.
        snr_db: The SNR in dB to optimise for; give this or ``rate``.
        rate: The bits per real symbol to optimise for.
        method: ``"convex"`` for the paper's convex program, or ``"search"``. The default is the
            convex program, except for ``"bmd"``, a bound or a fibre, which it cannot take.
        metric: ``"mi"`` for I(X;Y), or ``"bmd"`` for the rate of bit-metric decoding with Gray
            labels.
        max_peak_db: A bound in dB on the outermost point's power over the mean power, however rare
            that point is. QAM's corner has the same ratio.
        max_kurtosis: A bound on E[x^4] / E[x^2]^2 of a real symbol.
        channel: ``"awgn"``, ``"rayleigh"`` for fades that the receiver knows, or a
            :class:`channels.Fiber`, by its Gaussian-noise model. There ``snr_db`` sets the launch
            power, and without it each distribution gets its own best one.

    Returns:
        The :class:`Shaping`, ready for ``design_link(p=)``.

    >>> [round(p, 3) for p in optimize_shaping(32, 2, snr_db=17).p]
    [0.073, 0.291]
    >>> [round(p, 3) for p in optimize_shaping(16, 2, snr_db=17, metric="bmd").p]
    [0.07, 0.291]
    """
    order = validators.order(order)
    count, bounds = validators.steps(steps, order), Bounds(max_peak_db, max_kurtosis)
    validators.choice("method", "convex" if method is None else method, ("convex", "search"))
    is_plain = validators.choice("metric", metric, METRICS) == "mi" and not bounds
    if method == "convex" and (not is_plain or isinstance(channel, Distorting)):
        raise ValueError(
            "method must be 'search' or left out with metric='bmd', a bound or a fibre, since "
            "those make the problem non-convex; got 'convex'"
        )
    space = Space(stepwise(order, count), False, bounds)
    if isinstance(channel, Distorting):
        best = best_under_distortion(space, channel, snr_db, rate, metric)
        return Shaping(order, outer_chances(best.pmf, count))
    fades, uniform = fades_named(channel), Constellation(ask_points(order))

    def best_at(snr: float) -> Constellation:
        if is_plain and method != "search":
            return best_on_cosets(order, order // 2, order // (4 * count), snr, fades)
        starts = _grid_peaks(order, count, snr, fades) if is_plain else None
        return best_in_space(space, snr, metric, fades, starts)

    best = optimum(best_at, uniform, snr_db, rate, metric, fades)
    return Shaping(order, outer_chances(best.pmf, count))


def optimize_points(
    order: int,
    *,
    snr_db: float | None = None,
    rate: float | None = None,
    metric: str = "bmd",
    steps: int | None = None,
    family: str | None = None,
    dimension: int = 1,
    symmetric: bool | None = None,
    max_peak_db: float | None = None,
    max_kurtosis: float | None = None,
    channel: str = "awgn",
) -> Constellation:
    """Find the best positions of the points, and in the plane their labels: geometric shaping.

    The best have the highest rate at ``snr_db``, or need the least SNR for ``rate``. The problem
    has many local maxima, and this is the best of many climbs. At a low SNR the best points merge.

    Args:
        order: The number of points.
        snr_db: The SNR in dB to optimise for; give this or ``rate``.
        rate: The bits per real symbol to optimise for.
        metric: ``"bmd"`` for the rate of bit-metric decoding, or ``"mi"`` for I(X;Y).
        steps: On the line, optimise so many sign-bit probabilities too.
        family: In place of steps, a family of :func:`optimize_pmf`; in the plane only
            ``"optimal"``. With neither, the points are equally likely.
        dimension: 1 for real points with Gray labels, or 2 for 8 to 1024 complex ones.
        symmetric: In the plane, whether the quadrants mirror each other, as PAS needs. Left out,
            they do if the probabilities are optimised.
        max_peak_db: On the line, a bound in dB on the outermost point's power over the mean power.
        max_kurtosis: On the line, a bound on E[x^4] / E[x^2]^2.
        channel: ``"awgn"``, or ``"rayleigh"`` for fades that the receiver knows.

    Returns:
        The :class:`Constellation`, ready for ``design_link(points=)``.

    >>> optimize_points(8, snr_db=12).points[4:].round(2).tolist()
    [0.21, 0.51, 1.0, 1.64]
    """
    metric, fades = validators.choice("metric", metric, METRICS), fades_named(channel)
    bounds, named = Bounds(max_peak_db, max_kurtosis), "uniform" if family is None else family
    if check_dimension(dimension, steps, family, symmetric) == 1:
        order = validators.order(order)
        tables = stepwise(order, validators.steps(steps, order)) if steps is not None else None
        space = Space(tables or named_family(order, named), True, bounds)
        best_at = functools.partial(best_in_space, space, metric=metric, fades=fades)
        return optimum(best_at, Constellation(ask_points(order)), snr_db, rate, metric, fades)
    symmetric = named != "uniform" if symmetric is None else symmetric
    plane = replace(PlaneSpace.of(order, named, True, symmetric), bounds=bounds)
    validators.snr_or_rate(snr_db, rate)
    if rate is not None:  # the hops move that SNR too little to matter
        quick = functools.partial(best_in_plane, plane, metric=metric, fades=fades, is_quick=True)
        rough = optimum(quick, Constellation.qam(order), None, rate, metric, fades)
        snr_db = required_snr_db(rough, rate, metric, channel)
    return best_in_plane(plane, validators.snr_db(snr_db), metric, fades)
