"""What every distribution matcher offers."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sbps_sionna import parts, validators
from sbps_sionna.jit.threads import map_blocks
from sbps_sionna.sequences import SAMPLED_SYMBOLS, random_bits
from sbps_sionna.theory.shaping import entropy
from sbps_sionna.validators import Bits, Floats


class Proposal(NamedTuple):
    """A matcher that the designer may try, with estimates that are cheaper than making it."""

    k: int
    pmf: Floats
    make: Callable[[], "Matcher"]


def boltzmann(energies: Floats, sharpness: float) -> Floats:
    """The pmf of most entropy for its mean energy."""
    weights = np.exp(-sharpness * (energies - energies.min()))
    return weights / weights.sum()


class Matcher(parts.Part, ABC):
    """An invertible map from ``k`` bits to words of ``n`` symbols below ``alphabet``.

    Write yours as a frozen dataclass that has ``n``, ``k`` and ``alphabet``, as fields or
    properties, and the two ``*_rows`` methods. In PAS, symbol a stands for the a-th amplitude from
    the centre. As a source of the paper's switch, a 1 stands for the outer point.
    """

    _family = "matcher"
    #: Whether a design adds a fixed sequence to the input, unless it is told otherwise.
    whitened: bool = True
    #: What its look-up tables take, if you want comparisons to show that.
    table_bytes: int | None = None

    n: int
    k: int
    alphabet: int

    @abstractmethod
    def match_rows(self, bits: Bits) -> Bits:
        """Words ``(blocks, n)`` for uint8 bits ``(blocks, k)``."""

    @abstractmethod
    def dematch_rows(self, words: Bits) -> Bits:
        """Bits ``(blocks, k)`` for words ``(blocks, n)``; any bits for a word that none give."""

    @classmethod
    def for_pmf(cls, pmf: Floats, n: int) -> "Matcher":
        """The matcher of this class whose words of length ``n`` come closest to ``pmf``.

        Override it, and the designer can tune your matcher when it is given the class or its name.
        """
        raise ValueError(f"{parts.title(cls)} has no for_pmf of its own; pass an object of it")

    @classmethod
    def _tunable(cls) -> bool:
        return cls.for_pmf.__func__ is not Matcher.for_pmf.__func__  # type: ignore[attr-defined]

    @classmethod
    def _estimate(cls, amplitudes: Floats, n: int, sharpness: float) -> Proposal | None:
        """A shortcut to the matcher for a Maxwell-Boltzmann pmf, where making it is slow."""
        return None

    def _tables(self) -> dict[str, Any]:
        """What hardware would hold of it, for ``trace``."""
        return {}

    def match(self, bits: ArrayLike) -> Bits:
        """Words ``(..., n)`` for bits ``(..., k)``."""
        return map_blocks(self.match_rows, validators.bits("bits", bits, self.k))

    def dematch(self, words: ArrayLike) -> Bits:
        """Bits ``(..., k)`` for words ``(..., n)``; also for a word that no input gives."""
        checked = validators.symbols("words", words, self.n, self.alphabet)
        return map_blocks(self.dematch_rows, checked)

    def _typical_bits(self) -> Bits:
        count = SAMPLED_SYMBOLS // self.n
        if 2**self.k > count:
            return random_bits(np.random.PCG64(0), count, self.k)
        return (np.arange(2**self.k)[:, None] >> np.arange(self.k) & 1).astype(np.uint8)

    def typical_words(self) -> Bits:
        """All of the words if they are few, else a fixed sample of two million symbols."""
        return self.match(self._typical_bits())

    @functools.cached_property
    def _typical_pmf(self) -> Floats:
        words = self.typical_words()
        return np.bincount(words.ravel(), minlength=self.alphabet) / words.size

    @functools.cached_property
    def _position_means(self) -> Floats:
        """The mean symbol at each position. It varies, since only the first 2^k words are used."""
        return self.typical_words().mean(axis=0)

    @property
    def pmf(self) -> Floats:
        """How often each symbol occurs, over all positions and equally likely inputs."""
        return self._typical_pmf.copy()

    @property
    def rate_loss(self) -> float:
        """The entropy of :attr:`pmf` less k/n, in bits a symbol."""
        return entropy(self.pmf) - self.k / self.n
