"""Searches that the optimisers share: along a line, up the rate's gradient, and over the SNR."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from sbps_sionna._base import validators
from sbps_sionna._base.validators import MAX_SNR_DB, Floats
from sbps_sionna._constellations.constellation import Constellation, title_of
from sbps_sionna._constellations.labeling import label_bits
from sbps_sionna._constellations.shaping import level_count
from sbps_sionna._theory.distortion import Distorting, snr_left_db
from sbps_sionna._theory.fading import NO_FADES, Fades
from sbps_sionna._theory.information import rate_at
from sbps_sionna._theory.limits import solve_snr_db
from sbps_sionna._theory.quadrature import GridChannel
from sbps_sionna._theory.space import Space

_PEAKS, _STARTS, _FINALISTS = 3, 48, 4
_FIRST_ITERATIONS, _LAST_ITERATIONS = 60, 2000
_SNR_STRIDE_DB, _KURTOSIS_STEP = 6, 1e-6


def line_search(objective: Callable[[float], float], grid: Floats) -> float:
    """The maximiser along a line: scan ``grid``, then refine its highest local maxima."""
    values = np.array([objective(x) for x in grid])
    padded = np.pad(values, 1, constant_values=-np.inf)
    local = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    found = [(values.max(), grid[values.argmax()])]
    for i in local[np.argsort(-values[local], kind="stable")[:_PEAKS]]:
        bounds = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
        result = minimize_scalar(
            lambda x: -objective(x), bounds=bounds, method="bounded", options={"xatol": 1e-6}
        )
        found.append((-result.fun, result.x))
    return float(max(found, key=lambda pair: pair[0])[1])


def rate_and_slopes(
    points: Floats, pmf: Floats, snr_db: float, metric: str
) -> tuple[float, Floats, Floats]:
    """The rate of points of power 1, and its gradient in the pmf and in the points.

    The rate is the mean of a density made of true posteriors. Those are optimal, so to first
    order only the weights of that mean move it.
    """
    sigma, pmf = 10 ** (-snr_db / 20), np.maximum(pmf, 1e-200)
    channel = GridChannel(points, sigma)
    output = channel.log_likelihood(pmf)
    if metric == "mi":
        density = channel.log_weights - output
    else:
        density = -np.log(pmf)[:, None]
        for bit in label_bits(len(pmf), "gray").T:
            prior = np.log(np.bincount(bit, pmf))[bit, None]
            density = density + prior + channel.log_likelihood(pmf, bit) - output
    by_pmf = channel.mean_bits(density)
    return float(pmf @ by_pmf), by_pmf, pmf * channel.mean_bits(density * channel.noise) / sigma


def best_in_space(
    space: Space,
    snr_db: float | Callable[[float], float],
    metric: str,
    fades: Fades,
    starts: list[Floats] | None = None,
) -> Constellation:
    """The constellation of the highest rate that a climb from any of the starts reaches.

    The SNR may be a function of the kurtosis.
    """
    snr_at = snr_db if callable(snr_db) else lambda _: snr_db

    def loss_under(fades: Fades, weights: Floats) -> tuple[float, Floats]:
        points, pmf = space.evaluate(weights)
        own_db, later_db = (snr_at(float(pmf @ points**4) + step) for step in (0, _KURTOSIS_STEP))
        mean = fades.mean(lambda snr: np.hstack(rate_and_slopes(points, pmf, snr, metric)), own_db)
        by_pmf, by_points = np.split(mean[1:], 2)
        if later_db != own_db:  # more SNR is worth as much as a larger scale of the points
            slope = by_points @ points * np.log(10) / 20 * (later_db - own_db) / _KURTOSIS_STEP
            by_pmf, by_points = by_pmf + slope * points**4, by_points + 4 * slope * pmf * points**3
        return -mean[0], -space.pull_back(weights, by_pmf, by_points)

    def climb(loss: Callable[[Floats], Any], start: Floats, iterations: int) -> Floats:
        if not space.bounds:
            options = {"maxiter": iterations, "ftol": 1e-14, "gtol": 1e-9, "maxcor": 30}
            return minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x
        options = {"maxiter": iterations, "ftol": 1e-11}
        end = minimize(
            loss, start, jac=True, method="SLSQP", constraints=space.constraint, options=options
        ).x
        end = space.pushed_inside(end)
        return end if space.allows(end) and loss(end)[0] < loss(start)[0] else start

    def ranked(starts: list[Floats], fades: Fades, iterations: int) -> list[Floats]:
        loss = functools.partial(loss_under, fades)
        return sorted(
            (climb(loss, one, iterations) for one in starts), key=lambda end: loss(end)[0]
        )

    starts = starts or space.starts(_STARTS, np.random.default_rng(0))
    finalists = ranked(starts, fades.coarse(), _FIRST_ITERATIONS)[:_FINALISTS]
    return space.constellation(ranked(finalists, fades, _LAST_ITERATIONS)[0])


def best_under_distortion(
    space: Space, channel: Distorting, snr_db: float | None, rate: float | None, metric: str
) -> Constellation:
    """That of the highest rate at an SNR, or with ``None`` at its own best one."""
    if rate is not None:
        raise ValueError(
            f"on a fibre, give snr_db or leave both out for the best power; got rate={rate!r}"
        )
    asked = None if snr_db is None else validators.snr_db(snr_db)
    return best_in_space(space, functools.partial(snr_left_db, channel, asked), metric, NO_FADES)


def optimum(
    best_at: Callable[[float], Constellation],
    uniform: Constellation,
    snr_db: float | None,
    rate: float | None,
    metric: str,
    fades: Fades,
) -> Constellation:
    """The best constellation for an SNR, or the one that reaches a rate at the least SNR.

    For a rate, alternate between the best one at an SNR and the SNR which that one needs. Once a
    member of the family reaches the rate, that SNR can only fall.
    """
    validators.snr_or_rate(snr_db, rate)
    if rate is None:
        return best_at(validators.snr_db(snr_db))
    rate = validators.positive("rate", rate)
    if rate >= (most := level_count(uniform.order) / uniform.dimension):
        raise ValueError(
            f"rate must be below {most:g} bits, the largest entropy of {title_of(uniform)}; "
            f"got {rate:g}{validators.halving_hint(rate, most)}"
        )

    def needs(own: Constellation) -> float:
        return solve_snr_db(lambda snr: rate_at(own, snr, metric, fades), rate)

    snr_db = needs(uniform)
    best = best_at(snr_db)
    # Bounds may rule out the uniform one, and leave too little entropy at its SNR.
    while rate_at(best, MAX_SNR_DB, metric, fades) <= rate and snr_db < MAX_SNR_DB:
        snr_db = min(snr_db + _SNR_STRIDE_DB, MAX_SNR_DB)
        best = best_at(snr_db)
    needed = needs(best)
    gain = abs(snr_db - needed)
    while gain > 1e-4:
        candidate = best_at(needed)
        gain = needed - needs(candidate)
        if gain > 0:
            best, needed = candidate, needed - gain
    return best
