"""The search for the best complex points and their labels.

A point keeps its label, so the search is one for the places of the labels. It climbs from grids and
fans with Gray labels. Then it hops: it swaps two neighbours or shakes a patch, climbs again, and
keeps what is better. All that is done on one quadrant. At the end the symmetry may be let go.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.labeling import as_bits
from sbps_sionna._constellations.shaping import entropy, level_count
from sbps_sionna._theory.fading import NO_FADES, Fades
from sbps_sionna._theory.plane import PlaneFamily, PlaneSpace
from sbps_sionna._theory.quadrature import plane_costs

# Nodes a standard deviation, while ranking and at the end.
_ROUGH, _FINE = 1.25, 2.0
_STARTS, _FINALISTS = 32, 3
_FIRST_ITERATIONS, _LAST_ITERATIONS = 60, 1000
# From this SNR a point up, QAM loses under 1e-4 bit on AWGN, and the best points move no more.
_CLEAR_DB_A_POINT = 10.0
# The symmetry stays unless letting it go gains so many bits.
_WORTHWHILE = 3e-5


class Climber:
    """Climbs in one space, for one channel."""

    def __init__(self, space: PlaneSpace, snr_db: float, metric: str, fades: Fades) -> None:
        self.space, self._snr_db, self._fades = space, snr_db, fades
        order = space.order
        self._labels = as_bits(np.arange(order), level_count(order)) if metric == "bmd" else None

    def loss(self, weights: Floats, is_fine: bool) -> tuple[float, Floats]:
        """Minus the rate of a real symbol, and its gradient."""
        nodes, fades = (_FINE, self._fades) if is_fine else (_ROUGH, self._fades.coarse())
        points, pmf = self.space.evaluate(weights)
        pmf, is_mirrored = np.maximum(pmf, 1e-100), self.space.size < self.space.order

        def costs_at(snr_db: float) -> Floats:
            return plane_costs(points, pmf, 10 ** (-snr_db / 10), self._labels, nodes, is_mirrored)

        costs = fades.mean(costs_at, self._snr_db)
        slopes = self.space.pull_back(
            weights, costs[:, 0] + np.log2(pmf), pmf[:, None] * costs[:, 1:]
        )
        return (pmf @ costs[:, 0] - entropy(pmf)) / 2, slopes / 2

    def climb(self, start: Floats, is_last: bool = False) -> tuple[float, Floats]:
        """The loss at the end, and the weights there."""
        iterations = _LAST_ITERATIONS if is_last else _FIRST_ITERATIONS
        options = {"maxiter": iterations, "ftol": 1e-11 if is_last else 1e-8, "gtol": 1e-9}
        end = minimize(self.loss, start, is_last, "L-BFGS-B", True, options=options)
        return end.fun, self.space.join(
            *self.space.family.weights_of(self.space.constellation(end.x))
        )

    def _hopped(self, weights: Floats, rng: np.random.Generator) -> Floats:
        angles, roots = (one.copy() for one in self.space.split(weights))
        places = roots.reshape(-1, 2)
        near = np.argsort(((places - rng.choice(places)) ** 2).sum(axis=1))[: rng.integers(2, 13)]
        if self._labels is not None and rng.random() < 0.5:
            pair = [near[0], rng.choice(near[1:7])]
            places[pair], angles[pair] = places[pair[::-1]], angles[pair[::-1]]
        else:
            places[near] += rng.normal(0, 1.3, (len(near), 2))
        return self.space.join(angles, roots)

    def hop(self, start: Floats, count: int, rng: np.random.Generator) -> tuple[float, Floats]:
        """The best of so many climbs, each from near the best before it."""
        best = self.climb(start)
        for _ in range(count):
            best = min(best, self.climb(self._hopped(best[1], rng)), key=lambda end: end[0])
        return self.climb(best[1], is_last=True)


def best_in_plane(
    space: PlaneSpace, snr_db: float, metric: str, fades: Fades, is_quick: bool = False
) -> Constellation:
    """``is_quick`` leaves out the hops, for a search over the SNR."""
    order, rng = space.order, np.random.default_rng(0)
    if fades == NO_FADES:
        snr_db = min(snr_db, 10 * np.log10(order) + _CLEAR_DB_A_POINT)
    hops = 0 if is_quick else min(3 * order, 2**15 // order) // len(fades.coarse().shares)
    mirrored = replace(space, family=PlaneFamily.mirrored(order, True))
    climber = Climber(mirrored, snr_db, metric, fades)
    starts = mirrored.starts(mirrored.planned_starts if is_quick else _STARTS, rng)
    ends = sorted(map(climber.climb, starts), key=lambda end: end[0])
    finals = (climber.hop(start, hops, rng) for _, start in ends[: 1 if is_quick else _FINALISTS])
    loss, weights = min(finals, key=lambda end: end[0])
    best = mirrored.constellation(weights)
    if space.size == order and not is_quick:
        start = space.join(*space.family.weights_of(best))
        start += rng.normal(0, 0.01, len(start))
        other, weights = Climber(space, snr_db, metric, fades).hop(start, hops, rng)
        best = space.constellation(weights) if other < loss - _WORTHWHILE else best
    return best if metric == "bmd" else Constellation(best.points, best.pmf)
