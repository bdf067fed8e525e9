"""Points, their probabilities and their labels, as one object."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sbps_sionna._base import frozen, gradients, validators
from sbps_sionna._base.jit.tables import look_up
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations import catalogue
from sbps_sionna._constellations import labeling as labelings
from sbps_sionna._constellations.shaping import Shaping, ask_points, boltzmann, entropy
from sbps_sionna._files import point_table

MAX_POINTS = 4096
#: The ``labeling`` of a constellation whose labels were given as bits.
CUSTOM = "custom"


def _checked_points(value: Any) -> np.ndarray:
    given = gradients.constant("points", value)
    try:
        is_complex = np.iscomplexobj(given)
    except ValueError:  # ragged, which the next line says
        is_complex = False
    points = np.asarray(given, complex) if is_complex else validators.reals("points", given)
    if points.ndim != 1 or not 2 <= len(points) <= MAX_POINTS:
        raise ValueError(
            f"points must be a flat list of 2 to {MAX_POINTS} real or complex numbers; "
            f"got shape {points.shape}"
        )
    validators.within("points", [points.real, points.imag], -1e100, 1e100)
    if not abs(points).max() > 1e-100:
        raise ValueError(f"points must not all be 0; got {validators.show(points)}")
    if is_complex:
        return points
    points = points.astype(float)
    is_symmetric = abs(points + points[::-1]).max() <= 1e-5 * abs(points).max()
    return (points - points[::-1]) / 2 if is_symmetric else points


def _is_ask(points: np.ndarray) -> bool:
    if np.iscomplexobj(points) or len(points) not in (2, *validators.ORDERS):
        return False
    return bool((np.diff(points) >= 0).all() and (points == -points[::-1]).all())


def ask_of(value: Any) -> Floats:
    """The points of an ASK, which may be uneven, at the scale that they were given in."""
    points = value.points if isinstance(value, Constellation | Shaping) else _checked_points(value)
    if not _is_ask(points):
        raise ValueError(
            "points must be M real numbers that ascend and are symmetric about 0, M a power of two "
            f"from 2 to 256; got {validators.show(points)}"
        )
    return points


@dataclass(frozen=True, init=False, eq=False)
class Constellation:
    """M points on the line or in the plane, with their probabilities and their bit labels.

    The information rates, the plots, ``measure``, the mapper and the demapper accept it as
    ``dist``, and ``design_link`` as ``points``. Its entropy, like every rate, counts real symbols:
    a complex point is two of them.

    Args:
        points: 2 to 4096 real or complex values, at any scale. Some may coincide.
        pmf: The probability of each point, ``(M,)``, or a :class:`Shaping`; uniform if left out.
        labeling: ``"gray"``, which gives neighbours labels that differ in as few bits as it can;
            for real points also ``"natural"``; each point's bits, ``(M, m)``; or ``None``. Only
            without labels need M not be a power of two, and then there is no link.

    >>> constellation = Constellation([-3, -1, 1, 3], [0.1, 0.4, 0.4, 0.1])
    >>> constellation.points.round(3).tolist()
    [-1.861, -0.62, 0.62, 1.861]
    >>> constellation.labels.tolist()
    [[0, 0], [1, 0], [1, 1], [0, 1]]
    """

    #: The points in the order given, ``(M,)``, scaled to mean power 1 under ``pmf``.
    points: np.ndarray
    #: The probability of each point, ``(M,)``.
    pmf: Floats
    #: Where the labels come from: ``"gray"``, ``"natural"``, ``"custom"``, or ``None`` for none.
    labeling: str | None
    _labels: Any = field(repr=False)
    _dimension: int = field(repr=False)

    def __init__(self, points: Any, pmf: Any = None, labeling: Any = "gray") -> None:
        given = _checked_points(points)
        labels = labelings.labels_for(given, labeling)
        name = labeling if isinstance(labeling, str | None) else CUSTOM
        frozen.assign(self, labeling=name, _labels=labels)
        self._scale(given, np.full(len(given), 1 / len(given)) if pmf is None else pmf)

    def _scale(self, points: np.ndarray, pmf: Any) -> None:
        values = pmf.pmf if isinstance(pmf, Shaping) else gradients.constant("pmf", pmf)
        mass = validators.pmf("pmf", values)
        if len(mass) != len(points):
            raise ValueError(f"pmf must have {len(points)} values, one a point; got {len(mass)}")
        if not (power := mass @ abs(points) ** 2) > 0:
            raise ValueError("pmf must give a point other than 0 some probability; it gives none")
        scaled = points / np.sqrt(power)
        scaled.flags.writeable = mass.flags.writeable = False
        frozen.assign(self, points=scaled, pmf=mass, _dimension=1 + np.iscomplexobj(points))

    @classmethod
    def qam(cls, size: int) -> "Constellation":
        """Make square QAM with Gray labels, or for an odd number of bits nearly Gray cross QAM.

        Args:
            size: The number of complex points, a power of two from 4 to 4096.

        Returns:
            The constellation, with equally likely points.

        >>> cross = Constellation.qam(32)
        >>> cross.order, cross.entropy, cross.labels.shape
        (32, 2.5, (32, 5))
        """
        points, labels = catalogue.qam(catalogue.checked_size("size", size, 4, MAX_POINTS))
        return cls(points, labeling=labels)

    @classmethod
    def psk(cls, size: int) -> "Constellation":
        """Make one ring of points with Gray labels.

        Args:
            size: The number of complex points, a power of two from 2 to 4096.

        Returns:
            The constellation, with equally likely points.

        >>> abs(Constellation.psk(8).points).round(9).tolist() == [1] * 8
        True
        """
        size = catalogue.checked_size("size", size, 2, MAX_POINTS)
        return cls(catalogue.rings([size], [1]), labeling=labelings.label_bits(size, "gray"))

    @classmethod
    def apsk(cls, sizes: Sequence[int], radii: Sequence[float]) -> "Constellation":
        """Make rings of evenly spaced points, each ring starting half a step from the real axis.

        Args:
            sizes: The points on each ring. In all they are a power of two, up to 4096.
            radii: Each ring's radius, at any scale.

        Returns:
            The constellation, with equally likely points and labels as for ``"gray"``.

        >>> round(Constellation.apsk([4, 12], [1, 2.85]).kurtosis, 2)
        1.85
        """
        counts = validators.integers("sizes", sizes, 1, MAX_POINTS)
        catalogue.checked_size("the sum of sizes", sum(counts), 2, MAX_POINTS)
        given = validators.sequence("radii", radii, MAX_POINTS)
        if len(given) != len(counts):
            raise ValueError(f"radii must have {len(counts)} values, one a ring; got {len(given)}")
        return cls(catalogue.rings(counts, [validators.positive("each radius", r) for r in given]))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Constellation":
        """Read a table of points, with their labels and probabilities if it has them.

        Args:
            path: A text file with :ref:`one row a point <point-tables>`.

        Returns:
            The constellation. Without labels it gets those of ``"gray"``, if its size allows.
        """
        try:
            points, pmf, labels = point_table.read(Path(path), MAX_POINTS)
            default = None if len(points) & len(points) - 1 else "gray"
            return cls(points, pmf, default if labels is None else labels)
        except ValueError as error:
            raise ValueError(f"{path} is not a usable table of points: {error}") from None

    def with_pmf(self, pmf: Any) -> "Constellation":
        """Give the same points and labels other probabilities.

        Args:
            pmf: The probability of each point, ``(M,)``.

        Returns:
            The new constellation, again of mean power 1.
        """
        other = object.__new__(Constellation)
        frozen.assign(other, labeling=self.labeling, _labels=self._labels)
        other._scale(self.points, pmf)
        return other

    def maxwell_boltzmann(self, entropy: float) -> "Constellation":
        """Give the same points the probabilities that need the least energy for an entropy.

        Args:
            entropy: In bits a real symbol, so 2.6 for the 5.2 bits of a complex one.

        Returns:
            The constellation whose pmf is proportional to ``exp(-v |x|^2)``, for some v.

        >>> round(Constellation.qam(64).maxwell_boltzmann(2.6).entropy, 9)
        2.6
        """
        from scipy.optimize import brentq  # slow to import, and simulations do without it

        energies = (abs(self.points) ** 2).round(12)

        def shaped(sharpness: float) -> "Constellation":
            return self.with_pmf(boltzmann(energies, np.sinh(sharpness)))

        most = math.log2(self.order) / self.dimension
        least = math.log2(np.count_nonzero(energies < energies.min() + 1e-9)) / self.dimension
        wanted = validators.number("entropy", entropy, 0, math.inf)
        if not (least < wanted <= most or wanted == most):
            raise ValueError(
                f"entropy must be above {least:.6g} and at most {most:.6g} bits for these points; "
                f"got {wanted:g}{validators.halving_hint(wanted, most)}"
            )
        if wanted >= shaped(0).entropy:
            return shaped(0)
        top = next(one for one in range(1, 30) if shaped(one).entropy <= wanted)
        return shaped(brentq(lambda one: shaped(one).entropy - wanted, 0, top, xtol=1e-13))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Constellation)
            and (self.order, self.dimension) == (other.order, other.dimension)
            and np.array_equal(self._labels, other._labels)
            and np.allclose([self.points, self.pmf], [other.points, other.pmf], 1e-12, 1e-15)
        )

    def __hash__(self) -> int:
        return hash((self.order, self.dimension))

    @property
    def order(self) -> int:
        """M, the number of points."""
        return len(self.points)

    @property
    def dimension(self) -> int:
        """The real symbols that a point is: 1 on the line, and 2 in the plane."""
        return self._dimension

    @property
    def labels(self) -> Bits:
        """The m = log2(M) bits of each point, ``(M, m)``, with the lowest level first."""
        if self._labels is None:
            raise ValueError("this needs a constellation with labels; got one with labeling=None")
        return self._labels.copy()

    @property
    def entropy(self) -> float:
        """The entropy of a real symbol, in bits."""
        return entropy(self.pmf) / self.dimension

    @property
    def kurtosis(self) -> float:
        """E[x^4] / E[x^2]^2 of a real symbol. A Gaussian has 3, and QAM has (1 + this) / 2."""
        return float(self.dimension * self.pmf @ (self.points.real**4 + self.points.imag**4))

    def map(self, labels: ArrayLike) -> np.ndarray:
        """Map bit labels to their points, as the mapper of the layers does.

        Args:
            labels: ``(..., m)``, with the lowest level first.

        Returns:
            One real or complex point for each label, ``(...)``.

        >>> (Constellation([-3, -1, 1, 3]).map([[1, 0], [0, 1]]) * 5**0.5).round().tolist()
        [-1.0, 3.0]
        """
        given = validators.bits("labels", labels, self.labels.shape[1])
        by_label = self.points[np.argsort(labelings.as_numbers(self.labels))]
        return by_label[labelings.as_numbers(given)]

    def to_sionna(self) -> tuple[NDArray[np.complex64], Floats]:
        """Convert to the complex constellation that Sionna's own mapper and demapper take.

        Give the points to Sionna's ``Constellation("custom", bits, points=points)``, and the prior
        to its ``SymbolDemapper``. Sionna's bits of a point are then its label, lowest level first.
        Real points are paired as QAM, with the label of the real part before the other.

        Returns:
            The pair ``(points, prior)``, each ``(M,)``, or for real points ``(M^2,)``. The points
            are complex64 and have mean power 1. The prior is the natural logarithm of each point's
            probability.

        >>> points, prior = Constellation([-3, -1, 1, 3]).to_sionna()
        >>> complex((points[0b1011] * 10**0.5).round())
        (-1+1j)
        """
        order = sionna_order(self)
        points, prior = self.points[order], np.log(np.maximum(self.pmf[order], 1e-300))
        if self.dimension == 1:
            points, prior = (points[:, None] + 1j * points) / np.sqrt(2), prior[:, None] + prior
        return points.ravel().astype(np.complex64), prior.ravel().astype(np.float32)


def sionna_order(constellation: Constellation) -> NDArray[np.intp]:
    """The points in the order of their labels, read with the first bit as the most significant."""
    return np.argsort(labelings.as_numbers(constellation.labels[:, ::-1]))


def is_ask(own: Constellation) -> bool:
    """Whether it is an ASK, perhaps uneven, with labels that follow one of the two rules."""
    if not (_is_ask(own.points) and own.labeling):
        return False
    rules = (labelings.label_bits(own.order, rule) for rule in labelings.LABELINGS)
    return any(np.array_equal(own.labels, labels) for labels in rules)


def real_factor(own: Constellation) -> Constellation:
    """The ASK of which square QAM is two independent copies with Gray labels; else ``own``."""
    square = labelings.square_grid(own.points)
    if square is None or own.labeling is None:
        return own
    values, rows, columns = square
    mass = np.bincount(rows, own.pmf)
    is_product = np.allclose(mass[rows] * mass[columns], own.pmf, 1e-9, 1e-15)
    if not (is_product and (own.labels == labelings.labels_for(own.points, "gray")).all()):
        return own
    factor = Constellation(values, mass)
    return factor if is_ask(factor) else own


def real_symbols(own: Constellation, numbers: Bits) -> Floats:
    """Rows of point numbers as float32 symbols of unit power. A complex point makes two."""
    if own.dimension == 1:
        return look_up(own.points.astype(np.float32), numbers)
    return look_up((own.points * np.sqrt(2)).astype(np.complex64), numbers).view(np.float32)


def title_of(own: Constellation) -> str:
    """What tables and messages call it."""
    if is_ask(own):
        return f"{own.order}-ASK"
    return f"{own.order} {'complex' if own.dimension == 2 else 'real'} points"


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
