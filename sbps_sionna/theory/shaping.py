"""The stepwise distribution of sign-bit shaping."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sbps_sionna import validators
from sbps_sionna.validators import Floats


def ask_points(order: int) -> Floats:
    """The points -(M-1), ..., -1, 1, ..., M-1."""
    return np.arange(1.0 - order, order, 2.0)


def level_count(order: int) -> int:
    """m = log2(M), the bits in a label."""
    return order.bit_length() - 1


def energy(pmf: Floats) -> float:
    """Mean energy on the odd-integer grid."""
    return float(pmf @ ask_points(len(pmf)) ** 2)


def unit_points(pmf: Floats) -> Floats:
    """The points, scaled to mean power 1 under ``pmf``."""
    return ask_points(len(pmf)) / np.sqrt(energy(pmf))


def entropy(pmf: ArrayLike) -> float:
    """Entropy in bits."""
    mass = np.asarray(pmf, float)
    mass = mass[mass > 0]
    return float(mass @ -np.log2(mass)) + 0.0


def source_table(order: int, steps: int) -> NDArray[np.uint8]:
    """The source that each value of the lower bits asks for; 0 is the outermost group.

    >>> source_table(16, 2).tolist()
    [0, 0, 1, 1, 1, 1, 0, 0]
    """
    half = np.repeat(np.arange(steps, dtype=np.uint8), order // (4 * steps))
    return np.concatenate([half, half[::-1]])


def sign_bit_pmf(outer: Floats, lower: Floats | None = None) -> Floats:
    """The pmf, from each lower value's probability and that of its outer point."""
    half = len(outer)
    negative = np.where(np.arange(half) < half // 2, outer, 1 - outer)
    positive = np.where(np.arange(half) < half // 2, 1 - outer, outer)
    weight = 1 / half if lower is None else lower
    return np.concatenate([negative * weight, positive * weight])


@dataclass(frozen=True, init=False)
class Shaping:
    r"""M-ASK with uniform lower bits and a shaped sign bit.

    The lower bits leave two candidate points, M apart. The outer one is sent with probability
    :math:`p_i`, where :math:`i` counts ``len(p)`` equal groups from the edge inwards.

    Args:
        order: M, a power of two from 4 to 256.
        p: The distinct :math:`p_i`, outermost first; their number is a power of two up to M/4.

    >>> shaping = Shaping(32, [0.04, 0.24])
    >>> round(shaping.energy, 2), round(shaping.entropy, 4)
    (131.08, 4.5187)
    """

    order: int
    p: tuple[float, ...]

    def __init__(self, order: int, p: Sequence[float] | Floats | float) -> None:
        order = validators.order(order)
        values = np.atleast_1d(validators.settings("p", p, 0, 1))
        if values.ndim != 1:
            raise ValueError(f"p must be a flat list of probabilities; got shape {values.shape}")
        validators.steps(len(values), order, "the number of steps, len(p),")
        object.__setattr__(self, "order", order)
        object.__setattr__(self, "p", tuple((values + 0.0).tolist()))

    @classmethod
    def uniform(cls, order: int) -> "Shaping":
        """No shaping: ``p = (0.5,)``."""
        return cls(order, [0.5])

    @property
    def steps(self) -> int:
        """The number of distinct probabilities, and so of binary sources."""
        return len(self.p)

    @property
    def pmf(self) -> Floats:
        """The probability of each of :attr:`points`."""
        return sign_bit_pmf(np.array(self.p)[source_table(self.order, self.steps)])

    @property
    def points(self) -> Floats:
        """The constellation on the odd-integer grid, in rising order."""
        return ask_points(self.order)

    @property
    def energy(self) -> float:
        """Mean energy on the odd-integer grid."""
        return energy(self.pmf)

    @property
    def entropy(self) -> float:
        """Entropy of a symbol in bits."""
        return entropy(self.pmf)


Distribution = Shaping | Sequence[float] | Floats


def as_pmf(dist: Distribution) -> Floats:
    """The checked probabilities of a :class:`Shaping` or of an array."""
    if isinstance(dist, Shaping):
        return dist.pmf
    pmf = validators.within("dist", dist, 0, 1)
    if pmf.ndim != 1 or len(pmf) not in validators.ORDERS:
        raise ValueError(
            "dist must be a Shaping or M probabilities, M a power of two from 4 to 256; "
            f"got shape {pmf.shape}"
        )
    return validators.pmf("dist", pmf)


def as_shaping(shaping: Shaping) -> Shaping:
    """Check that an argument is a :class:`Shaping`."""
    if not isinstance(shaping, Shaping):
        raise ValueError(f"shaping must be a Shaping(order, p); got {validators.show(shaping)}")
    return shaping
