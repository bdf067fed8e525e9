"""Searches that the optimisers share."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from sbps_sionna._base import validators
from sbps_sionna._base.validators import MAX_SNR_DB, Floats
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import ask_points, level_count
from sbps_sionna._theory.information import rate_at
from sbps_sionna._theory.limits import solve_snr_db

_SNR_STRIDE_DB = 6


def line_search(objective: Callable[[float], float], grid: Floats, peaks: int = 3) -> float:
    """The maximiser along a line: scan ``grid``, then refine its highest local maxima."""
    values = np.array([objective(x) for x in grid])
    padded = np.pad(values, 1, constant_values=-np.inf)
    local = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    found = [(values.max(), grid[values.argmax()])]
    for i in local[np.argsort(-values[local], kind="stable")[:peaks]]:
        bounds = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
        result = minimize_scalar(
            lambda x: -objective(x), bounds=bounds, method="bounded", options={"xatol": 1e-6}
        )
        found.append((-result.fun, result.x))
    return float(max(found, key=lambda pair: pair[0])[1])


def optimum(
    best_at: Callable[[float], Constellation],
    order: int,
    snr_db: float | None,
    rate: float | None,
    metric: str,
) -> Constellation:
    """The best constellation for an SNR, or the one that reaches a rate at the least SNR.

    For a rate, alternate between the best one at an SNR and the SNR which that one needs. Once a
    member of the family reaches the rate, that SNR can only fall.
    """
    validators.snr_or_rate(snr_db, rate)
    if rate is None:
        return best_at(validators.snr_db(snr_db))
    rate = validators.positive("rate", rate)
    if rate >= level_count(order):
        raise ValueError(
            f"rate must be below {level_count(order)} bits, the largest entropy of "
            f"{order}-ASK; got {rate:g}"
        )

    def needs(own: Constellation) -> float:
        return solve_snr_db(lambda snr: rate_at(own, snr, metric), rate)

    snr_db = needs(Constellation(ask_points(order)))
    best = best_at(snr_db)
    # Bounds may rule out the uniform one, and leave too little entropy at its SNR.
    while rate_at(best, MAX_SNR_DB, metric) <= rate and snr_db < MAX_SNR_DB:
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
