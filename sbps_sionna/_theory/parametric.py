"""Every family of constellations as a smooth function of free weights.

The families are tables. One formula reads them, in NumPy for the optimisers and in a framework's
ops for learning.
"""

from typing import Any, NamedTuple

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import ask_points, level_count

#: The families of ``optimize_pmf``.
FAMILIES = ("maxwell-boltzmann", "product", "conditional", "sign-bit", "optimal")
#: The angle of a fair source.
FAIR = np.pi / 4
# Keeps the logarithm of a probability of 0 finite.
_FLOOR = 1e-12
# The outermost point's exponent under Maxwell-Boltzmann. It makes useful angles of size 1.
_SHARPNESS = 8


def require_finite(angles: Floats, roots: Floats) -> None:
    """Refuse the weights of a training that has diverged."""
    if not np.isfinite([*angles, *roots]).all():
        raise ValueError("the constellation's weights must be finite; training gave them NaN")


class Family(NamedTuple):
    r"""The pmf is a softmax inside groups of points that are equally likely as a whole.

    .. math:: p(x) \propto \prod_j (\tan^2 \theta_j)^{f_{xj}}

    For a binary source that is :math:`p_j = \sin^2 \theta_j`, which reaches 0 and 1. The gaps
    between points are squares of ``roots``, so points keep their order and can merge.

    ``xp`` is ``numpy`` or a framework's module of operations, and the tables must be its arrays.
    """

    #: f, of shape ``(M, angles)``.
    features: Any
    #: ``(M, M)``: the number of groups where two points share one, else 0.
    groups: Any
    #: ``(M, M/2)``: the points from the gaps, centre first. Gaps of 1 give the odd integers.
    ladder: Any

    def pmf(self, angles: Any, xp: Any = np) -> Any:
        """The probability of each point."""
        odds = xp.log(xp.sin(angles) ** 2 + _FLOOR) - xp.log(xp.cos(angles) ** 2 + _FLOOR)
        logits = xp.sum(self.features * odds, -1)
        mass = xp.exp(logits - xp.max(logits))
        return mass / xp.sum(self.groups * mass, -1)

    def points(self, roots: Any, pmf: Any, xp: Any = np) -> Any:
        """The points, at mean power 1."""
        points = xp.sum(self.ladder * roots**2, -1)
        return points / xp.sqrt(xp.sum(pmf * points**2))

    def constellation(self, angles: Floats, roots: Floats, labeling: str = "gray") -> Constellation:
        """Both as an object."""
        require_finite(angles, roots)
        pmf = self.pmf(angles)
        ascending = np.maximum.accumulate(self.points(roots, pmf))  # rounding may swap merged ones
        return Constellation(ascending, pmf, labeling)

    def pull_back(
        self, angles: Floats, roots: Floats, by_pmf: Floats, by_points: Floats
    ) -> tuple[Floats, Floats]:
        """A gradient in the pmf and the points, as one in the angles and the roots."""
        pmf, raw = self.pmf(angles), self.ladder @ roots**2
        scale = np.sqrt(pmf @ raw**2)
        points = raw / scale
        stretch = by_points @ points
        by_pmf = by_pmf - stretch * points**2 / 2
        by_logits = pmf * (by_pmf - self.groups @ (pmf * by_pmf))
        sines = np.sin(angles) ** 2
        slopes = np.sin(2 * angles) * (1 / (sines + _FLOOR) + 1 / (1 - sines + _FLOOR))
        by_raw = (by_points - stretch * pmf * points) / scale
        return by_logits @ self.features * slopes, by_raw @ self.ladder * 2 * roots

    def gaussian_angles(self, roots: Floats, deviation: float) -> Floats:
        """The angles whose pmf is most like a Gaussian of that deviation, with the points to 1."""
        points = self.ladder @ roots**2
        return self._angles(np.maximum(-0.5 * (points / points[-1] / deviation) ** 2, -8))

    def weights_of(self, own: Constellation) -> tuple[Floats, Floats]:
        """The angles and the roots of an ASK, or of the family's member that is most like it."""
        gaps = np.linalg.lstsq(self.ladder, own.points)[0].clip(0)
        return self._angles(np.log(own.pmf + own.pmf[::-1] + 1e-9)), np.sqrt(gaps / gaps.mean())

    def _angles(self, logits: Floats) -> Floats:
        centre = np.eye(len(logits)) - self.groups / len(logits)
        odds = np.linalg.lstsq(centre @ self.features, centre @ logits)[0]
        return np.arctan(np.exp(odds / 2))


def _family(features: Floats, cosets: int) -> Family:
    order = len(features)
    point, rungs = np.arange(order), np.arange(order // 2)
    groups = cosets * (point[:, None] % cosets == point % cosets)
    ladder = np.sign(ask_points(order))[:, None] * (rungs <= _amplitudes(order)[:, None])
    return Family(features.astype(float), groups.astype(float), ladder * np.where(rungs, 2, 1))


def _amplitudes(order: int) -> np.ndarray:
    """Each point's number, counted from the centre outwards."""
    return np.abs(ask_points(order)).astype(int) // 2


def _cosets(order: int, cosets: int, width: int) -> Family:
    """Each run of amplitudes, outermost first, has an angle, but the innermost of each coset."""
    runs = np.arange(order // 2 - width, max(cosets // 2, 1) - 1, -width) // width
    return _family(_amplitudes(order)[:, None] // width == runs, cosets)


def stepwise(order: int, steps: int) -> Family:
    """Sign-bit shaping: its angles give a :class:`Shaping`'s p."""
    return _cosets(order, order // 2, order // (4 * steps))


def shaped_levels(order: int, family: str, levels: int | None) -> int:
    """The checked ``levels`` of a family."""
    m = level_count(order)
    fixed = {"sign-bit": 1, "optimal": m}.get(family)
    shaped = (fixed or m) if levels is None else validators.integer("levels", levels, 1, m)
    if fixed not in (None, shaped):
        raise ValueError(
            f"levels must be {fixed} or left out for the family {family!r}; got {shaped}. "
            "The family 'conditional' takes any"
        )
    return shaped


def run_energies(order: int, levels: int) -> Floats:
    """Each point's (x/M)^2, averaged over all that share the top ``levels`` amplitude bits."""
    width = max(order >> (levels + 1), 1)
    return ((ask_points(order) / order) ** 2).reshape(-1, width).mean(axis=1).repeat(width)


def named_family(order: int, family: str, levels: int | None = None) -> Family:
    """One of ``FAMILIES``, or ``"uniform"``, which has no angle."""
    family = validators.choice("family", family, (*FAMILIES, "uniform"))
    shaped, amplitudes = shaped_levels(order, family, levels), _amplitudes(order)
    if family == "uniform":
        return _family(np.zeros((order, 0)), 1)
    if family == "maxwell-boltzmann":
        return _family(_SHARPNESS * run_energies(order, shaped)[:, None], 1)
    if family == "product":
        bits = np.arange(level_count(order) - 1)[::-1][:shaped]
        return _family(amplitudes[:, None] >> bits & 1, 1)
    return _cosets(order, order >> shaped, 1)
