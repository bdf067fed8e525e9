"""Points, their probabilities and their labels, as one object."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sbps_sionna import frozen, gradients, validators
from sbps_sionna.theory.labeling import label_bits
from sbps_sionna.theory.shaping import Shaping, ask_points, entropy, level_count
from sbps_sionna.validators import Bits, Floats


def checked_points(value: Any) -> Floats:
    """M real points, ascending and symmetric about 0, at the scale that they were given in."""
    if isinstance(value, Constellation | Shaping):
        return value.points
    points = validators.within("points", gradients.constant("points", value), -1e100, 1e100)
    if points.ndim != 1 or len(points) not in (2, *validators.ORDERS):
        raise ValueError(
            "points must be M real numbers, M a power of two from 2 to 256; "
            f"got shape {points.shape}"
        )
    if (np.diff(points) < 0).any() or not points[-1] > 1e-100:
        raise ValueError(f"points must ascend, and not all be 0; got {validators.show(points)}")
    if np.abs(points + points[::-1]).max() > 1e-5 * points[-1]:
        raise ValueError(f"points must be symmetric about 0; got {validators.show(points)}")
    return (points - points[::-1]) / 2


@dataclass(frozen=True, init=False, eq=False)
class Constellation:
    """A real constellation of M points, with their probabilities and their bit labels.

    The information rates, the plots, the mapper and the demapper accept it as ``dist``. QAM sends
    two of its points as one complex symbol.

    Args:
        points: M ascending values, symmetric about 0, at any scale. Neighbours may coincide. M is a
            power of two from 2 to 256.
        pmf: The probability of each point, ``(M,)``, or a :class:`Shaping`; uniform if left out.
        labeling: ``"gray"`` or ``"natural"``.

    >>> constellation = Constellation([-3, -1, 1, 3], [0.1, 0.4, 0.4, 0.1])
    >>> constellation.points.round(3).tolist()
    [-1.861, -0.62, 0.62, 1.861]
    >>> constellation.labels.tolist()
    [[0, 0], [1, 0], [1, 1], [0, 1]]
    """

    #: The points in rising order, ``(M,)``, scaled to mean power 1 under ``pmf``.
    points: Floats
    #: The probability of each point, ``(M,)``.
    pmf: Floats
    #: The rule for the labels, ``"gray"`` or ``"natural"``.
    labeling: str

    def __init__(self, points: ArrayLike, pmf: Any = None, labeling: str = "gray") -> None:
        given = checked_points(points)
        label_bits(len(given), labeling)
        mass = np.full(len(given), 1 / len(given))
        if pmf is not None:
            values = pmf.pmf if isinstance(pmf, Shaping) else gradients.constant("pmf", pmf)
            mass = validators.pmf("pmf", values)
        if len(mass) != len(given):
            raise ValueError(f"pmf must have {len(given)} values, one a point; got {len(mass)}")
        power = mass @ given**2
        if not power > 0:
            raise ValueError("pmf must give a point other than 0 some probability; it gives none")
        scaled = given / np.sqrt(power)
        scaled.flags.writeable = mass.flags.writeable = False
        frozen.assign(self, points=scaled, pmf=mass, labeling=labeling)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Constellation)
            and (self.order, self.labeling) == (other.order, other.labeling)
            and np.allclose([self.points, self.pmf], [other.points, other.pmf], 1e-12, 0)
        )

    def __hash__(self) -> int:
        return hash((self.order, self.labeling))

    @property
    def order(self) -> int:
        """M, the number of points."""
        return len(self.points)

    @property
    def labels(self) -> Bits:
        """The m = log2(M) bits of each point, ``(M, m)``, with the lowest level first."""
        return label_bits(self.order, self.labeling)

    @property
    def entropy(self) -> float:
        """The entropy of a real symbol, in bits."""
        return entropy(self.pmf)

    @property
    def kurtosis(self) -> float:
        """E[x^4] / E[x^2]^2 of a real symbol. A Gaussian has 3, and QAM has (1 + this) / 2."""
        return float(self.pmf @ self.points**4)

    def to_sionna(self) -> tuple[NDArray[np.complex64], Floats]:
        """Convert to the square QAM constellation that Sionna's own mapper and demapper take.

        Give the points to Sionna's ``Constellation("custom", 2 * m, points=points)``, and the
        prior to its ``SymbolDemapper``. Sionna's 2m bits of a point are then the label of its
        real part and the label of its imaginary part, each with its lowest level first.

        Returns:
            The pair ``(points, prior)``, each ``(M^2,)``. The points are complex64 and have mean
            power 1. The prior is the natural logarithm of each point's probability.

        >>> points, prior = Constellation([-3, -1, 1, 3]).to_sionna()
        >>> complex((points[0b1011] * 10**0.5).round())
        (-1+1j)
        """
        order = sionna_order(self)
        points, mass = self.points[order], np.maximum(self.pmf[order], 1e-300)
        pairs = (points[:, None] + 1j * points) / np.sqrt(2)
        prior = np.log(mass)[:, None] + np.log(mass)
        return pairs.ravel().astype(np.complex64), prior.ravel().astype(np.float32)


def sionna_order(constellation: Constellation) -> NDArray[np.intp]:
    """The points in the order of their labels, read with the first bit as the most significant."""
    return np.argsort(constellation.labels @ 2 ** np.arange(level_count(constellation.order))[::-1])


Distribution = Constellation | Shaping | Sequence[float] | Floats


def as_constellation(
    dist: Distribution, labeling: str | None = None, default: str = "gray"
) -> Constellation:
    """A ``dist`` argument. A :class:`Constellation` has labels, which ``labeling`` must match."""
    if isinstance(dist, Constellation):
        if labeling not in (None, dist.labeling):
            raise ValueError(
                f"labeling must be left out, or be the constellation's own {dist.labeling!r}; "
                f"got {validators.show(labeling)}"
            )
        return dist
    pmf = dist.pmf if isinstance(dist, Shaping) else validators.within("dist", dist, 0, 1)
    if pmf.ndim != 1 or len(pmf) not in validators.ORDERS:
        raise ValueError(
            "dist must be a Constellation, a Shaping or M probabilities, M a power of two from 4 "
            f"to 256; got shape {pmf.shape}"
        )
    labeling = default if labeling is None else labeling
    return Constellation(ask_points(len(pmf)), validators.pmf("dist", pmf), labeling)
