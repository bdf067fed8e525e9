"""Complex constellations as a smooth function of free weights, and where to start a search."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.catalogue import checked_size
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.labeling import as_bits, label_table
from sbps_sionna._constellations.shaping import level_count
from sbps_sionna._theory.parametric import require_finite
from sbps_sionna._theory.space import Space

MOST_POINTS = 1024
#: Equally likely points, and any probabilities.
FAMILIES = ("uniform", "optimal")
_MIRRORS = np.array([[1.0, 1], [-1, 1], [1, -1], [-1, -1]])
# A logarithm of a probability moves this much faster than its weight.
_PACE = 4


def check_dimension(dimension: Any, steps: Any, family: Any, symmetric: Any) -> int:
    """The argument ``dimension``, beside those that depend on it."""
    dimension = validators.integer("dimension", dimension, 1, 2)
    if steps is not None and dimension == 2:
        raise ValueError(
            f"steps and p are for real points; got {validators.show(steps)} with dimension=2, "
            "where family='optimal' gives probabilities"
        )
    if steps is not None and family is not None:
        raise ValueError(f"give steps and p, or a family; got {validators.show((steps, family))}")
    if dimension == 1 and symmetric not in (None, True):
        raise ValueError(
            f"symmetric must be left out on the line; got {validators.show(symmetric)}"
        )
    return dimension


class PlaneFamily(NamedTuple):
    """Points in orbits, whose members are mirror images of each other and equally likely.

    An orbit has one of the ``angles`` for its probability, and two of the ``roots`` for its place.
    Those are on the scale at which neighbours are about 2 apart. It has the methods of a
    :class:`~sbps_sionna._theory.parametric.Family`, with points of shape ``(M, 2)``.
    """

    #: Each point's orbit.
    orbits: Any
    #: ``(M, 2)``: which roots are its two parts, and their signs.
    places: Any
    signs: Any

    @classmethod
    def of(cls, orbits: np.ndarray, signs: Floats) -> "PlaneFamily":
        return cls(orbits, 2 * orbits[:, None] + np.arange(2), signs)

    @classmethod
    def mirrored(cls, order: int, is_symmetric: bool) -> "PlaneFamily":
        """One quadrant after another, or else each point on its own."""
        count = order // 4 if is_symmetric else order
        return cls.of(np.arange(order) % count, _MIRRORS[np.arange(order) // count])

    def pmf(self, angles: Any, xp: Any = np) -> Any:
        mass = xp.take(xp.exp(_PACE * (angles - xp.max(angles))), self.orbits)
        return mass / xp.sum(mass)

    def points(self, roots: Any, pmf: Any, xp: Any = np) -> Any:
        parts = xp.take(roots * 1, self.places) * self.signs  # a variable's gather would be sparse
        return parts / xp.sqrt(xp.sum(pmf[:, None] * parts**2))

    def constellation(self, angles: Floats, roots: Floats, labeling: Any = None) -> Constellation:
        """By default a point's label is its number."""
        require_finite(angles, roots)
        pmf, order = self.pmf(angles), len(self.orbits)
        labels = as_bits(np.arange(order), level_count(order)) if labeling is None else labeling
        return Constellation(self.points(roots, pmf) @ [1, 1j], pmf, labels)

    def weights_of(self, own: Constellation) -> tuple[Floats, Floats]:
        """The angles and the roots of a constellation that has its symmetry."""
        roots = np.empty(self.places.max() + 1)
        roots[self.places] = np.column_stack([own.points.real, own.points.imag]) * self.signs
        angles = np.log(np.bincount(self.orbits, own.pmf) + 1e-30) / _PACE
        return angles - angles.max(), roots * np.sqrt(own.order / 1.5)

    def pull_back(
        self, angles: Floats, roots: Floats, by_pmf: Floats, by_points: Floats
    ) -> tuple[Floats, Floats]:
        pmf, raw = self.pmf(angles), roots[self.places] * self.signs
        points = raw / (scale := np.sqrt(pmf @ (raw**2).sum(axis=1)))
        stretch = np.sum(by_points * points)
        by_pmf = by_pmf - stretch * (points**2).sum(axis=1) / 2
        by_raw = (by_points - stretch * pmf[:, None] * points) / scale * self.signs
        by_angles = np.bincount(self.orbits, _PACE * pmf * (by_pmf - pmf @ by_pmf))
        return by_angles.astype(float), np.bincount(self.places.ravel(), by_raw.ravel()).astype(
            float
        )


def _gray_fractions(count: int) -> Floats:
    """Evenly spaced from 0 to 1, by Gray label."""
    return (np.argsort(label_table(count, "gray")) + 0.5) / count


def _quadrants(count: int) -> Iterator[np.ndarray]:
    """So many points by label: grids and fans with Gray labels, the squarest first."""
    bits = level_count(count)
    for rows in sorted(range(bits + 1), key=lambda rows: abs(2 * rows - bits - 0.25))[:4]:
        u, v = map(np.ravel, np.meshgrid(_gray_fractions(2**rows), _gray_fractions(count >> rows)))
        if 2 * rows >= bits:
            aspect = 2 ** (rows - bits / 2)
            yield ndtri(0.5 + 0.4 * u) * aspect + 1j * ndtri(0.5 + 0.4 * v)
            yield u * np.sqrt(1 - v**2 / 2) + 1j * v * np.sqrt(1 - u**2 / 2)
        yield np.sqrt(-np.log(1 - 0.8 * u)) * 1j**v


@dataclass(frozen=True, eq=False)
class PlaneSpace(Space):
    """Its weights are the angles if it ``is_shaped``, and if ``geometric`` then the roots."""

    family: Any
    is_shaped: bool = False

    def __post_init__(self) -> None:
        if self.bounds:
            raise ValueError("max_peak_db and max_kurtosis must be left out with dimension=2")

    @classmethod
    def of(cls, order: Any, family: Any, geometric: bool, symmetric: Any) -> "PlaneSpace":
        """From a user's arguments."""
        order = checked_size("order, in the plane,", order, 8, MOST_POINTS)
        is_shaped = validators.choice("family, in the plane,", family, FAMILIES) == "optimal"
        tables = PlaneFamily.mirrored(order, validators.flag("symmetric", symmetric))
        return cls(tables, geometric, is_shaped=is_shaped)

    def around(self, own: Constellation) -> "PlaneSpace":
        """With the mirror symmetry of a constellation, if it has that, in its points' order."""
        parts = np.column_stack([own.points.real, own.points.imag])
        orbits = np.unique(abs(parts).round(6), axis=0, return_inverse=True)[1].ravel()
        if (np.bincount(orbits) != 4).any():
            return replace(self, family=PlaneFamily.mirrored(own.order, False))
        return replace(self, family=PlaneFamily.of(orbits, np.where(parts < 0, -1.0, 1.0)))

    @property
    def order(self) -> int:
        return len(self.family.orbits)

    @property
    def size(self) -> int:
        """The number of orbits."""
        return int(self.family.orbits.max()) + 1

    def split(self, weights: Floats) -> tuple[Floats, Floats]:
        angles, roots = np.split(weights, [self.size * self.is_shaped])
        return angles if self.is_shaped else np.zeros(self.size), roots

    def join(self, angles: Floats, roots: Floats) -> Floats:
        return np.append(angles if self.is_shaped else [], roots if self.geometric else [])

    def mean(self, trace: Floats) -> Floats:
        return trace.mean(axis=0)

    def _planned_starts(self) -> list[Floats]:
        if not self.geometric:
            return [np.zeros(self.size)]
        symmetric, found = PlaneFamily.mirrored(self.order, True), []
        for quadrant in _quadrants(self.order // 4):
            own = symmetric.constellation(np.zeros(len(quadrant)), quadrant.view(float))
            found.append(self.join(*self.family.weights_of(own)))
        return found

    def starts(self, count: int, rng: np.random.Generator) -> list[Floats]:
        """The planned ones, and then the same with noise."""
        planned = self._planned_starts()
        again = (
            one + rng.normal(0, 0.6, len(one)) * self._noise for one in itertools.cycle(planned)
        )
        return [*itertools.islice(itertools.chain(planned, again), count)]

    @property
    def _noise(self) -> Floats:
        """How far each weight is shaken, against a place."""
        return self.join(np.full(self.size, 0.1), np.ones(2 * self.size))
