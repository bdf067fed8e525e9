"""The constellations that an optimiser or the learner may choose from, and where to start."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtri

from sbps_sionna._base import frozen, validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._theory.parametric import FAIR, Family

_DB_PER_NEPER = 10 / np.log(10)
# The bounds are aimed at with this relative margin, which rounding to float32 does not use up.
_MARGIN = 2e-6
# The gap between points that start merged, against their neighbours'.
_MERGED = 0.04


@dataclass(frozen=True)
class Bounds:
    """Upper bounds on the outermost point's power in dB over the mean, and on the kurtosis."""

    peak_db: float | None = None
    kurtosis: float | None = None

    def __post_init__(self) -> None:
        for name, least in (("peak_db", 0), ("kurtosis", 1)):
            if (value := getattr(self, name)) is not None:
                frozen.assign(self, **{name: validators.number(f"max_{name}", value, least, 1e6)})

    def __bool__(self) -> bool:
        return self != Bounds()

    def excesses(self, points: Floats, pmf: Floats) -> list[float]:
        """For each bound, the logarithm of the value over it."""
        found = []
        if self.peak_db is not None:
            found.append(2 * np.log(points[-1]) - self.peak_db / _DB_PER_NEPER)
        if self.kurtosis is not None:
            found.append(np.log(pmf @ points**4 / self.kurtosis))
        return found

    def slopes(self, points: Floats, pmf: Floats) -> list[tuple[Floats, Floats]]:
        """The gradient of each excess, in the pmf and in the points."""
        found = []
        if self.peak_db is not None:
            found.append((0 * pmf, np.append(0 * points[1:], 2 / points[-1])))
        if self.kurtosis is not None:
            kurtosis = pmf @ points**4
            found.append((points**4 / kurtosis, 4 * pmf * points**3 / kurtosis))
        return found

    def refusal(self, nearest: Constellation) -> ValueError:
        """The error for bounds that nothing meets."""
        values = {"peak_db": 20 * np.log10(nearest.points[-1]), "kurtosis": nearest.kurtosis}
        given = {name: bound for name, bound in vars(self).items() if bound is not None}
        asked = " and ".join(f"max_{name}={bound:g}" for name, bound in given.items())
        least = " and ".join(f"{np.ceil(values[name] * 1e3) / 1e3:g}" for name in given)
        return ValueError(f"no constellation of this family meets {asked}; the nearest has {least}")


@dataclass(frozen=True, eq=False)
class Space:
    """A family within bounds. Its weights are the angles, and if ``geometric`` then the roots."""

    family: Family
    geometric: bool = False
    bounds: Bounds = Bounds()

    @property
    def order(self) -> int:
        """The number of points."""
        return len(self.family.features)

    def split(self, weights: Floats) -> tuple[Floats, Floats]:
        """The angles and the roots."""
        angles, roots = np.split(weights, [self.family.features.shape[1]])
        return angles, roots if self.geometric else np.ones(self.order // 2)

    def join(self, angles: Floats, roots: Floats) -> Floats:
        """The inverse of :meth:`split`."""
        return np.append(angles, roots) if self.geometric else angles

    def mean(self, trace: Floats) -> Floats:
        """The weights of the mean p and the mean gaps, from one row of weights after another."""
        angles, roots = zip(*map(self.split, trace), strict=True)
        p, gaps = np.mean(np.sin(angles) ** 2, axis=0), np.mean(np.square(roots), axis=0)
        return self.join(np.arcsin(np.sqrt(p)), np.sqrt(gaps))

    def evaluate(self, weights: Floats) -> tuple[Floats, Floats]:
        """The points and the pmf."""
        angles, roots = self.split(weights)
        pmf = self.family.pmf(angles)
        return self.family.points(roots, pmf), pmf

    def constellation(self, weights: Floats) -> Constellation:
        """The same, with Gray labels."""
        return self.family.constellation(*self.split(weights))

    def pull_back(self, weights: Floats, by_pmf: Floats, by_points: Floats) -> Floats:
        """A gradient in the pmf and the points, as one in the weights."""
        return self.join(*self.family.pull_back(*self.split(weights), by_pmf, by_points))

    def excesses(self, weights: Floats) -> Floats:
        """None is above 0 inside the bounds."""
        return np.array(self.bounds.excesses(*self.evaluate(weights)) if self.bounds else [])

    def allows(self, weights: Floats) -> bool:
        """Whether the bounds hold."""
        return bool((self.excesses(weights) <= 0).all())

    def excess_slopes(self, weights: Floats) -> Floats:
        """The gradient of each excess in the weights."""
        slopes = self.bounds.slopes(*self.evaluate(weights))
        return np.array([self.pull_back(weights, *slope) for slope in slopes])

    @property
    def constraint(self) -> dict[str, Any]:
        """The bounds, as SciPy's SLSQP takes them."""
        return {
            "type": "ineq",
            "fun": lambda weights: -self.excesses(weights) - _MARGIN,
            "jac": lambda weights: -self.excess_slopes(weights),
        }

    def pushed_inside(self, weights: Floats) -> Floats:
        """Weights near the given ones that meet the bounds, or else come as close as they can."""

        def violation(own: Floats) -> tuple[float, Floats]:
            over = np.maximum(self.excesses(own) + 2 * _MARGIN, 0)
            return over @ over, 2 * over @ self.excess_slopes(own)

        if self.allows(weights):
            return weights
        for _ in range(50):  # Newton's steps are the shortest, where they work
            over = np.maximum(self.excesses(weights) + _MARGIN, 0)
            step = np.linalg.lstsq(self.excess_slopes(weights)[over > 0], over[over > 0])[0]
            weights = weights - step / max(1, 20 * np.abs(step).max())
            if self.allows(weights):
                return weights
        return minimize(violation, weights, jac=True, method="BFGS", options={"gtol": 1e-12}).x

    def _spacings(self) -> list[Floats]:
        """Roots for even points and for Gaussian quantiles, single and merged in twos, fours..."""
        half = self.order // 2
        found: list[Floats] = [np.ones(half)]
        for size in 2 ** np.arange(half.bit_length() - 1) if self.geometric else ():
            places = ndtri(0.5 + (np.arange(half // size) + 0.5) * size / self.order * 0.9)
            gaps = np.full(half, _MERGED * places[0])
            gaps[::size] = np.append(places[0], np.diff(places) / 2)
            found.append(np.sqrt(gaps / gaps.mean()))
        return found

    def _planned_starts(self) -> list[Floats]:
        return [
            self.join(self.family.gaussian_angles(roots, deviation), roots)
            for deviation in ((np.inf, 0.4, 0.2, 0.1) if self.family.features.size else (np.inf,))
            for roots in self._spacings()
        ]

    @property
    def planned_starts(self) -> int:
        """How many of :meth:`starts` are not random."""
        return len(self._planned_starts())

    def starts(self, count: int, rng: np.random.Generator) -> list[Floats]:
        """Uniform, then shapes that often win, then random ones; all inside the bounds."""
        found, spacings = self._planned_starts()[:count], self._spacings()
        while len(found) < count:
            p = rng.uniform(0.05, 0.95, self.family.features.shape[1]) ** 3
            roots = spacings[rng.integers(len(spacings))] + rng.uniform(0, 0.7, self.order // 2)
            found.append(self.join(np.arcsin(np.sqrt(p)), roots))
        pushed = [self.pushed_inside(start) for start in found]
        if inside := [start for start in pushed if self.allows(start)]:
            return inside
        outward = self.join(np.full(self.family.features.shape[1], 1.8 * FAIR), spacings[-1])
        pushed += [self.pushed_inside(start) for start in (outward, *self._planned_starts())]
        nearest = min(pushed, key=lambda start: self.excesses(start).max())
        if not self.allows(nearest):
            raise self.bounds.refusal(self.constellation(nearest))
        return [nearest]
