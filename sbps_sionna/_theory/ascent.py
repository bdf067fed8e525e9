"""The best constellation of a space by quadrature, where no convex program finds it.

It climbs from many starts, with the exact gradient of the rate.
"""

import numpy as np
from scipy.optimize import minimize

from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.labeling import label_bits
from sbps_sionna._theory.quadrature import GridChannel
from sbps_sionna._theory.space import Space

_STARTS, _FINALISTS = 48, 4
_FIRST_ITERATIONS, _LAST_ITERATIONS = 60, 2000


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
    weighted = channel.weights * density / np.log(2)
    by_pmf = weighted.sum(axis=1)
    return float(pmf @ by_pmf), by_pmf, pmf * (weighted * channel.noise).sum(axis=1) / sigma


def best_in_space(space: Space, snr_db: float, metric: str) -> Constellation:
    """The constellation of the highest rate that any climb reaches."""

    def loss(weights: Floats) -> tuple[float, Floats]:
        rate, *slopes = rate_and_slopes(*space.evaluate(weights), snr_db, metric)
        return -rate, -space.pull_back(weights, *slopes)

    def climb(start: Floats, iterations: int) -> Floats:
        if not space.bounds:
            options = {"maxiter": iterations, "ftol": 1e-14, "gtol": 1e-9, "maxcor": 30}
            return minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x
        options = {"maxiter": iterations, "ftol": 1e-11}
        end = minimize(
            loss, start, jac=True, method="SLSQP", constraints=space.constraint, options=options
        ).x
        end = space.pushed_inside(end)
        return end if space.allows(end) and loss(end)[0] < loss(start)[0] else start

    def ranked(starts: list[Floats], iterations: int) -> list[Floats]:
        return sorted((climb(start, iterations) for start in starts), key=lambda end: loss(end)[0])

    finalists = ranked(space.starts(_STARTS, np.random.default_rng(0)), _FIRST_ITERATIONS)
    return space.constellation(ranked(finalists[:_FINALISTS], _LAST_ITERATIONS)[0])
