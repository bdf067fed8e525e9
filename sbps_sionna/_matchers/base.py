"""What every distribution matcher offers."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sbps_sionna._base import parts, validators
from sbps_sionna._base.jit.threads import PIECE, map_blocks
from sbps_sionna._base.sequences import SAMPLED_SYMBOLS, random_bits
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations.shaping import entropy


class Proposal(NamedTuple):
    """A matcher that the designer may try, with estimates that are cheaper than making it."""

    k: int
    pmf: Floats
    make: Callable[[], "Matcher"]


def require_whole_bits(name: str, amplitudes: np.ndarray) -> None:
    """For a matcher that spells each symbol in bits."""
    if len(amplitudes) & len(amplitudes) - 1:
        raise ValueError(
            f"pmf must give 2, 4, 8, ... amplitudes a probability above 0 for the matcher "
            f"{name!r}; got {len(amplitudes)} such. 'ccdm' and 'ess' take any number"
        )


class Matcher(parts.Part, ABC):
    """The base class for a distribution matcher, an invertible map from bits to shaped words.

    It maps ``k`` bits to a word of ``n`` symbols from 0 to ``alphabet - 1``. Write yours as a
    frozen dataclass that has those three, as fields or properties, and the two ``*_rows`` methods.
    Give it to ``design_link(matcher=)``. In probabilistic amplitude shaping (PAS), symbol a stands
    for the a-th amplitude from the centre. As a binary source of sign-bit shaping's switch, a 1
    stands for the outer point.

    >>> from dataclasses import dataclass
    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> @dataclass(frozen=True)
    ... class AtMostOne(sbps.abc.Matcher):
    ...     n, k, alphabet = 3, 2, 2
    ...     def match_rows(self, bits):
    ...         return np.eye(4, dtype=np.uint8)[bits @ [2, 1], 1:]
    ...     def dematch_rows(self, words):
    ...         return words @ np.array([[0, 1], [1, 0], [1, 1]], np.uint8) % 2
    >>> matcher = AtMostOne()
    >>> matcher.match([1, 0]).tolist(), matcher.dematch([0, 1, 0]).tolist(), matcher.pmf.tolist()
    ([0, 1, 0], [1, 0], [0.75, 0.25])
    """

    _family = "matcher"
    #: Whether a design adds a fixed sequence to the input, unless it is told otherwise.
    whitened: bool = True
    #: The size of its look-up tables in bytes, if you want comparisons to show that.
    table_bytes: int | None = None
    #: Whether its name stands for a matcher of PAS alone, and not for the switch's sources too.
    amplitudes_only: ClassVar[bool] = False

    #: The symbols in a word.
    n: int
    #: The bits that a word carries.
    k: int
    #: The number of values that a symbol can take.
    alphabet: int

    @abstractmethod
    def match_rows(self, bits: Bits) -> Bits:
        """Match a batch of blocks. Its input is already checked; callers use :meth:`match`.

        Args:
            bits: uint8 ``(blocks, k)``.

        Returns:
            The words, ``(blocks, n)``.
        """

    @abstractmethod
    def dematch_rows(self, words: Bits) -> Bits:
        """Invert :meth:`match_rows`. Its input is already checked; callers use :meth:`dematch`.

        Args:
            words: uint8 ``(blocks, n)``.

        Returns:
            The bits, ``(blocks, k)``. Any bits will do for a word that no input gives.
        """

    @classmethod
    def for_pmf(cls, pmf: Floats, n: int) -> "Matcher":
        """Make the matcher of this class whose words come closest to a distribution.

        Override it, and the designer can tune your matcher when it is given the class or its name.

        Args:
            pmf: The wanted probability of each symbol, ``(alphabet,)``.
            n: The symbols in a word.

        Returns:
            The matcher.
        """
        raise ValueError(f"{parts.title(cls)} has no for_pmf of its own; pass an object of it")

    @classmethod
    def for_amplitudes(cls, amplitudes: np.ndarray, pmf: Floats, n: int) -> "Matcher":
        """Do as :meth:`for_pmf` for amplitudes other than 1, 3, 5, ..., if yours needs them.

        Args:
            amplitudes: What each symbol stands for, in rising order, ``(alphabet,)``.
            pmf: Their wanted probabilities.
            n: The symbols in a word.

        Returns:
            The matcher.
        """
        return cls.for_pmf(pmf, n)

    @classmethod
    def propose(cls, amplitudes: Floats, n: int, sharpness: float) -> Proposal | None:
        """Tell the designer what to expect of a matcher that would be slow to make.

        Args:
            amplitudes: What each symbol stands for, rising to nearly 1, ``(alphabet,)``.
            n: The symbols in a word.
            sharpness: The wanted pmf is proportional to exp(-sharpness * amplitude^2).

        Returns:
            ``(k, pmf, make)``: estimates, and a function that makes the matcher. With ``None``,
            the default, the designer makes it at once.
        """
        return None

    def tables(self) -> dict[str, Any]:
        """Give what hardware would hold of it, for ``trace``.

        Returns:
            Arrays by name; by default none.
        """
        return {}

    def match(self, bits: ArrayLike) -> Bits:
        """Map bits to shaped words.

        Args:
            bits: Zeros and ones, ``(..., k)``.

        Returns:
            The words ``(..., n)``, of symbols from 0 to ``alphabet - 1``.
        """
        checked = validators.bits("bits", bits, self.k)
        # A sphere reads its whole table for each piece, so that must hold several hundred words.
        return map_blocks(self.match_rows, checked, piece=2 * PIECE)

    def dematch(self, words: ArrayLike) -> Bits:
        """Recover the bits from words. A word that no input gives is accepted too.

        Args:
            words: Symbols from 0 to ``alphabet - 1``, ``(..., n)``.

        Returns:
            The bits, ``(..., k)``.
        """
        checked = validators.symbols("words", words, self.n, self.alphabet)
        return map_blocks(self.dematch_rows, checked)

    def _typical_bits(self) -> Bits:
        count = SAMPLED_SYMBOLS // self.n
        if 2**self.k > count:
            return random_bits(np.random.PCG64(0), count, self.k)
        return (np.arange(2**self.k)[:, None] >> np.arange(self.k) & 1).astype(np.uint8)

    def typical_words(self) -> Bits:
        """List words as equally likely inputs give them, for statistics.

        Returns:
            ``(words, n)``. These are all 2^k words if they are few, and else a fixed sample of two
            million symbols.
        """
        return self.match(self._typical_bits())

    @functools.cached_property
    def _typical_pmf(self) -> Floats:
        words = self.typical_words()
        return np.bincount(words.ravel(), minlength=self.alphabet) / words.size

    @functools.cached_property
    def position_means(self) -> Floats:
        """The mean symbol at each position. It varies, since only the first 2^k words are used."""
        return self.typical_words().mean(axis=0)

    @property
    def pmf(self) -> Floats:
        """How often each symbol occurs, ``(alphabet,)``, over all positions and uniform inputs."""
        return self._typical_pmf.copy()

    @property
    def rate_loss(self) -> float:
        """The entropy of :attr:`pmf` less k/n, in bits a symbol."""
        return entropy(self.pmf) - self.k / self.n


def is_tunable(kind: Any) -> bool:
    """Whether a class of matchers has a ``for_pmf``."""
    return kind.for_pmf.__func__ is not Matcher.for_pmf.__func__  # type: ignore[attr-defined]
