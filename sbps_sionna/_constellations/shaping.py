"""The stepwise distribution of sign-bit shaping."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sbps_sionna._base import frozen, gradients, validators
from sbps_sionna._base.validators import Floats


def ask_points(order: int) -> Floats:
    """The points -(M-1), ..., -1, 1, ..., M-1."""
    return np.arange(1.0 - order, order, 2.0)


def level_count(order: int) -> int:
    """m = log2(M), the bits in a label."""
    return order.bit_length() - 1


def energy(pmf: Floats) -> float:
    """Mean energy on the odd-integer grid."""
    return float(pmf @ ask_points(len(pmf)) ** 2)


def entropy(pmf: ArrayLike) -> float:
    """Entropy in bits."""
    mass = np.asarray(pmf, float)
    mass = mass[mass > 0]
    return float(mass @ -np.log2(mass)) + 0.0


def boltzmann(energies: Floats, sharpness: float) -> Floats:
    """The pmf of most entropy for its mean energy."""
    weights = np.exp(-sharpness * (energies - energies.min()))
    return weights / weights.sum()


def source_table(order: int, steps: int) -> NDArray[np.uint8]:
    """The source that each value of the lower bits asks for; 0 is the outermost group.

    >>> source_table(16, 2).tolist()
    [0, 0, 1, 1, 1, 1, 0, 0]
    """
    half = np.repeat(np.arange(steps, dtype=np.uint8), order // (4 * steps))
    return np.concatenate([half, half[::-1]])


def is_flipped(lower: NDArray[np.integer], order: int) -> NDArray[np.uint8]:
    """The paper's flip: 1 where the sign bit is the opposite of "outer", for natural lower bits."""
    return (lower < order // 4).view(np.uint8)


def candidate_points(order: int) -> NDArray[np.uint8]:
    """The inner and the outer point for each value of the natural lower bits, shape ``(M/2, 2)``.

    >>> candidate_points(4).tolist()
    [[2, 0], [1, 3]]
    """
    lower = np.arange(order // 2)
    inner = lower + is_flipped(lower, order) * (order // 2)
    return np.stack([inner, inner ^ order // 2], axis=1).astype(np.uint8)


def sign_bit_pmf(outer: Floats, lower: Floats | None = None) -> Floats:
    """The pmf, from P(outer) for each value of the lower bits, and from those values' own."""
    pmf, weights = np.empty(2 * len(outer)), 1 / len(outer) if lower is None else lower[:, None]
    pmf[candidate_points(len(pmf))] = weights * np.stack([1 - outer, outer], axis=1)
    return pmf


def outer_chances(pmf: Floats, steps: int) -> Floats:
    """The p of a stepwise pmf."""
    order = len(pmf)
    return np.clip(pmf[: order // 4 : order // (4 * steps)] * order / 2, 0, 1)


@dataclass(frozen=True, init=False)
class Shaping:
    """The distribution of sign-bit shaping: M-ASK with uniform lower bits and a shaped sign bit.

    The lower bits of a label leave two candidate points, M apart on the grid of odd integers. The
    outer one is sent with probability :math:`p_i`, where :math:`i` counts ``len(p)`` equal groups
    of points from the edge inwards. The pmf is therefore a staircase, and ``len(p)`` is called its
    number of steps.

    Args:
        order: M, the number of ASK points, a power of two from 4 to 256.
        p: The distinct :math:`p_i`, outermost first; their number is a power of two up to M/4.

    >>> shaping = Shaping(32, [0.04, 0.24])
    >>> round(shaping.energy, 2), round(shaping.entropy, 4)
    (131.08, 4.5187)
    """

    #: M, the number of ASK points.
    order: int
    #: The probability of the outer point in each group, outermost first.
    p: tuple[float, ...]

    def __init__(self, order: int, p: Sequence[float] | Floats | float) -> None:
        order = validators.order(order)
        values = np.atleast_1d(validators.settings("p", gradients.constant("p", p), 0, 1))
        if values.ndim != 1:
            raise ValueError(f"p must be a flat list of probabilities; got shape {values.shape}")
        validators.steps(len(values), order, "the number of steps, len(p),")
        frozen.assign(self, order=order, p=tuple((values + 0.0).tolist()))

    @classmethod
    def uniform(cls, order: int) -> "Shaping":
        """Make the unshaped distribution, in which all points are equally likely.

        Args:
            order: M, the number of ASK points.

        Returns:
            The shaping with ``p = (0.5,)``.
        """
        return cls(order, [0.5])

    @property
    def steps(self) -> int:
        """The number of distinct probabilities, and so of binary sources."""
        return len(self.p)

    @property
    def pmf(self) -> Floats:
        """The probability of each of :attr:`points`, ``(M,)``."""
        return sign_bit_pmf(np.array(self.p)[source_table(self.order, self.steps)])

    @property
    def points(self) -> Floats:
        """The points -(M-1), ..., -1, 1, ..., M-1, not scaled to power 1."""
        return ask_points(self.order)

    @property
    def energy(self) -> float:
        """The mean of x^2 on the grid of odd integers."""
        return energy(self.pmf)

    @property
    def entropy(self) -> float:
        """The entropy of a real symbol, in bits."""
        return entropy(self.pmf)


def shaping_of(pmf: Floats) -> Shaping | None:
    """The :class:`Shaping` with the fewest steps that has this pmf, if any has.

    >>> shaping_of(Shaping(16, [0.25, 0.25]).pmf).p, shaping_of(np.array([0.1, 0.2, 0.3, 0.4]))
    ((0.25,), None)
    """
    for power in range(level_count(len(pmf)) - 1):
        shaping = Shaping(len(pmf), outer_chances(pmf, 2**power).round(12))
        if np.allclose(shaping.pmf, pmf, 0, 1e-6 / len(pmf)):
            return shaping
    return None


def as_shaping(shaping: Shaping) -> Shaping:
    """Check that an argument is a :class:`Shaping`."""
    if not isinstance(shaping, Shaping):
        raise ValueError(f"shaping must be a Shaping(order, p); got {validators.show(shaping)}")
    return shaping
