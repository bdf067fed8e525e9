"""What every shaper offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from sbps_sionna._base import parts
from sbps_sionna._base.sequences import SAMPLED_SYMBOLS, random_bits
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._codes.base import Code
from sbps_sionna._constellations.shaping import Shaping, candidate_points, sign_bit_pmf

#: The least probability of a point that can be sent. A prior of 0 could never be overturned.
RARE = 1e-9
#: How many symbols a candidate's distribution is estimated from.
ESTIMATED_SYMBOLS = 2**15


@dataclass(frozen=True)
class Wanted:
    """What the designer asks shapers for. ``None`` leaves a choice open."""

    order: int
    n: int
    #: The M points, at any scale.
    points: Floats
    p: tuple[float, ...] | None = None
    steps: int | None = None
    matcher_length: int | None = None
    shaped_levels: int = 1
    #: The paths that a search at the transmitter may keep.
    list_size: int = 8
    #: The bits that a given code leaves to the shaper. Each one more would be padding.
    bits: int | None = None

    def require_whole_block(self, title: str) -> None:
        """For a shaper that has no shorter words."""
        if (self.matcher_length or self.n) < self.n:
            raise ValueError(
                f"matcher_length must be left out for {title}, which shapes a whole block; "
                f"got {self.matcher_length}"
            )

    def extra_energies(self, steps: int) -> Floats:
        """What the outer point costs more in each of ``steps`` groups, with a mean of 1."""
        inner, outer = (self.points[candidate_points(self.order)[: self.order // 4]] ** 2).T
        extra = (outer - inner).reshape(steps, -1).mean(axis=1) + 1e-9 * outer.max()
        return extra / extra.mean()


class Protection(NamedTuple):
    """A shaper whose levels can be polar codes as well."""

    #: For each level, the bit channels that it needs for shaping.
    taken: tuple[tuple[int, ...], ...]
    #: The shaper, from each level's ranking of all channels, its frozen bits and its CRC's length.
    make: Callable[[list[tuple[np.ndarray, int, int]]], "Shaper"]


class Outline(NamedTuple):
    """What the designer needs of a shaper before it builds a link on it."""

    #: About the bits that a block's choices carry.
    bits: float
    #: Gives about the probability of each point.
    pmf: Callable[[], Floats]
    #: Its number of distinct probabilities, if fewer of those leave more room for parity.
    steps: int | None = None
    #: How the designer may turn payload bits into parity, if it may.
    protection: Protection | None = None


class Description(NamedTuple):
    """What a design's table and a comparison show of a shaper."""

    #: How the shaped levels share its bits.
    level_bits: Sequence[int]
    #: The symbols that one of its words spans.
    delay: int
    #: The words for its levels, with ``{}`` for its name.
    coding: str
    #: The stepwise distribution that it aims at, if there is one.
    shaping: Shaping | None = None


class Shaper(parts.Part, ABC):
    """The base class for a shaper of the sign bit, which hides bits in its choice of points.

    A shaper is an invertible map from ``k`` bits to "inner or outer" for ``n`` symbols of M-ASK.
    Number the points from the left. The lower bits of a symbol, read as a number v below M/2, leave
    the points v and v + M/2. The shaper sees v, and says which of the two is sent: the inner one,
    nearer to 0, or the outer. Write yours as a frozen dataclass that has ``order``, ``n`` and
    ``k``, as fields or properties, and the two ``*_rows`` methods. Give it to
    ``design_link(matcher=)``.

    In the ``"polar"`` and ``"joint"`` schemes it may do more. With ``shaped_levels`` = 2 it sees v
    below M/4, and its choice c from 0 to 3 sends the point v + c M/4. With ``codes``, the receiver
    corrects errors in its choices.

    This one puts its bits on the first k symbols, and sends the inner point on all others:

    >>> from dataclasses import dataclass
    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> @dataclass(frozen=True)
    ... class FirstSymbols(sbps.abc.Shaper):
    ...     order: int
    ...     n: int
    ...     k: int
    ...     def shape_rows(self, lower, bits):
    ...         return np.pad(bits, [(0, 0), (0, self.n - self.k)])
    ...     def deshape_rows(self, lower, outer):
    ...         return outer[:, : self.k]
    >>> shaper, lower = FirstSymbols(8, n=4, k=2), np.array([[0, 3, 1, 2]], np.uint8)
    >>> outer = shaper.shape_rows(lower, np.array([[0, 1]], np.uint8))
    >>> outer.tolist(), shaper.deshape_rows(lower, outer).tolist()
    ([[0, 1, 0, 0]], [[0, 1]])
    """

    _family = "matcher"
    #: Whether a design adds a fixed sequence to the input, unless it is told otherwise.
    whitened: bool = True
    #: The label bits that it decides, 1 or 2.
    shaped_levels: int = 1
    #: If not empty, one code a shaped level. Bit j of a block's choices is always a word of code j.
    codes: Sequence[Code] = ()
    #: The size of its look-up tables in bytes, if you want comparisons to show that.
    table_bytes: int | None = None
    #: Whether :meth:`candidates` follows the request's ``p`` and ``steps``.
    takes_p: ClassVar[bool] = False
    #: Whether it is for the schemes ``"polar"`` and ``"joint"`` alone.
    multistage_only: ClassVar[bool] = False

    #: M, the number of ASK points.
    order: int
    #: The real symbols in a block.
    n: int
    #: The bits that a block's choices carry.
    k: int

    @abstractmethod
    def shape_rows(self, lower: Bits, bits: Bits) -> Bits:
        """Choose the inner or the outer point for each symbol of a batch of blocks.

        Args:
            lower: Each symbol's lower bits as the number v, uint8 ``(blocks, n)``.
            bits: The bits that the choices must carry, uint8 ``(blocks, k)``.

        Returns:
            uint8 ``(blocks, n)``, with 1 where the outer point is sent.
        """

    @abstractmethod
    def deshape_rows(self, lower: Bits, outer: Bits) -> Bits:
        """Recover the bits from the choices: the inverse of :meth:`shape_rows`.

        Args:
            lower: Each symbol's lower bits as the number v, uint8 ``(blocks, n)``.
            outer: 1 where the outer point was received, uint8 ``(blocks, n)``.

        Returns:
            The bits, ``(blocks, k)``. Any bits will do for choices that the shaper never makes.
        """

    @classmethod
    def candidates(cls, wanted: Wanted) -> Iterable["Shaper"]:
        """List the shapers that the designer may pick from, when it is given the class or its name.

        Args:
            wanted: The request, with the attributes ``order``, ``n``, ``points``, ``shaped_levels``
                and ``list_size``.

        Returns:
            The shapers. By default there is one, made from ``order`` and ``n`` alone.
        """
        try:
            return [cls(order=wanted.order, n=wanted.n)]  # type: ignore[call-arg]
        except TypeError:
            return [parts.by_default(cls)]

    def outline(self) -> Outline:
        """Tell the designer what to expect. It asks hundreds of candidates, so keep this quick.

        Returns:
            By default ``k`` bits, and the pmf of a small sample.
        """
        return Outline(self.k, lambda: self.sent_pmf(uniform_lower(self, ESTIMATED_SYMBOLS)))

    def describe(self) -> Description:
        """Say how tables show it.

        Returns:
            By default one word a block, with all its bits on the last level that it writes.
        """
        bits = [0] * (self.shaped_levels - 1) + [self.k] * bool(self.shaped_levels)
        return Description(
            bits, self.n, f"shaped{' and coded' if self.codes else ', uncoded'} ({{}})"
        )

    def blind_to(self, levels: int) -> "Shaper | None":
        """Fit it for the LDPC scheme, where the parity is not yet known when it runs.

        Args:
            levels: So many of the lowest levels hold parity, and so may the sign.

        Returns:
            A shaper that is steered neither by those levels nor by the difference between v and
            M/2 - 1 - v. With ``None``, the default, both are hidden from this one.
        """
        return None

    def sent_pmf(self, lower: Bits | None = None, shares: Floats | None = None) -> Floats:
        """Work out the distribution that it sends, which sets the power and the prior.

        Args:
            lower: A sample of the lower bits, ``(blocks, n)``; uniform ones if left out.
            shares: The probability of each of their values; equal ones if left out.

        Returns:
            The probability of each point, ``(M,)``; by default from shaping that sample.
        """
        lower = uniform_lower(self) if lower is None else lower
        choices = self.shape_rows(lower, random_bits(np.random.PCG64(1), len(lower), self.k))
        if self.shaped_levels == 1:
            outer = mean_by_value(lower, choices, self.order)
            return sign_bit_pmf(outer.clip(RARE, 1 - RARE), shares)
        values = self.order >> self.shaped_levels
        counts = np.bincount((choices * np.intp(values) + lower).ravel(), minlength=self.order)
        table = np.maximum(counts.reshape(-1, values), RARE * len(lower))
        return (table / table.sum(axis=0) * (1 / values if shares is None else shares)).ravel()


def uniform_lower(shaper: Shaper, symbols: int = SAMPLED_SYMBOLS) -> Bits:
    """A fixed sample of the lower bits that a shaper is given, with equally likely values."""
    raw = np.random.PCG64(0).random_raw((max(symbols // shaper.n, 1), shaper.n))
    return (raw % (shaper.order >> max(shaper.shaped_levels, 1))).astype(np.uint8)


def mean_by_value(lower: Bits, values: np.ndarray, order: int) -> Floats:
    """The mean of ``values`` over the symbols that have each value of the lower bits."""
    seen = np.bincount(lower.ravel(), minlength=order // 2)
    return np.bincount(lower.ravel(), values.ravel(), order // 2) / np.maximum(seen, 1)
