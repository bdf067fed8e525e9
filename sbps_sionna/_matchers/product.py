"""The product matcher, the paper's method 1."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._matchers.base import Matcher, Proposal, require_whole_bits
from sbps_sionna._matchers.composition import word_bits
from sbps_sionna._matchers.enumerative import EnumerativeMatcher


@parts.register("product")
@dataclass(frozen=True)
class ProductMatcher(Matcher):
    """A matcher that shapes each bit of a symbol on its own (Steiner, Schulte and Böcherer, 2018).

    Each bit level has an :class:`EnumerativeMatcher`, and the levels together spell symbols from 0
    to ``2 ** len(weights) - 1``. Its methods are those of :class:`abc.Matcher`.

    Args:
        n: The symbols in a word.
        weights: The number of ones in each bit level of a word, most significant first, for up to
            8 levels. ``None`` leaves a level unshaped: it takes n input bits as they are.

    >>> ProductMatcher(4, [1, None]).match([1, 0, 1, 1, 0, 0]).tolist()
    [1, 3, 0, 0]
    """

    amplitudes_only = True

    table_bytes = 0

    n: int
    weights: Sequence[int | None]

    def __post_init__(self) -> None:
        n = validators.integer("n", self.n, 1, validators.MAX_WORD)
        weights = tuple(
            None if weight is None else validators.integer("each of weights", weight, 0, n)
            for weight in validators.sequence("weights", self.weights, 8)
        )
        frozen.assign(self, n=n, weights=weights, alphabet=2 ** len(weights))
        frozen.assign(self, k=sum(n if level is None else level.k for level in self._levels))

    @classmethod
    def for_pmf(cls, pmf: Floats, n: int) -> "ProductMatcher":
        """Make the matcher in which each bit level has the share of ones that a pmf gives it.

        Args:
            pmf: The wanted probability of each symbol, ``(alphabet,)``.
            n: The symbols in a word.

        Returns:
            The matcher.
        """
        shifts = range(len(pmf).bit_length() - 1)[::-1]
        weights = [round(n * float(pmf @ (np.arange(len(pmf)) >> shift & 1))) for shift in shifts]
        return cls(n, [None if 2 * weight == n else weight for weight in weights])

    @classmethod
    def for_amplitudes(cls, amplitudes: np.ndarray, pmf: Floats, n: int) -> "ProductMatcher":
        require_whole_bits("product", amplitudes)
        return cls.for_pmf(pmf, n)

    @classmethod
    def propose(cls, amplitudes: Floats, n: int, sharpness: float) -> Proposal:
        # The most entropy for the energy. A level is shaped if that outweighs its rate loss.
        shifts = np.arange(len(amplitudes).bit_length() - 1)[::-1, None]
        is_one = np.arange(len(amplitudes)) >> shifts & 1 == 1

        def pmf(ones: Floats) -> Floats:
            return np.where(is_one, ones[:, None], 1 - ones[:, None]).prod(axis=0)

        ones = np.full(len(shifts), 0.5)
        for _ in range(30):
            energies = pmf(ones) * amplitudes**2
            extra = is_one @ energies / ones - ~is_one @ energies / (1 - ones)
            ones = (ones + expit(-sharpness * extra)) / 2
        weights: list[int | None] = []
        k = 0
        for level, weight in enumerate(np.rint(ones * n).astype(int).tolist()):
            bits = word_bits([weight, n - weight])
            pays = (n - bits) * math.log(2) < sharpness * extra[level] * (n / 2 - weight)
            weights.append(weight if pays else None)
            ones[level], k = weight / n if pays else 0.5, k + (bits if pays else n)
        return Proposal(k, pmf(ones), lambda: cls(n, weights))

    @functools.cached_property
    def _levels(self) -> list[EnumerativeMatcher | None]:
        return [None if ones is None else EnumerativeMatcher(self.n, ones) for ones in self.weights]

    def tables(self) -> dict[str, Any]:
        return {"weights": [-1 if weight is None else weight for weight in self.weights]}

    def match_rows(self, bits: Bits) -> Bits:
        words: Bits = np.zeros((len(bits), self.n), np.uint8)
        for level in self._levels:
            own, bits = np.split(bits, [self.n if level is None else level.k], axis=1)
            words = words << 1 | (own if level is None else level.match_rows(own))
        return words

    def dematch_rows(self, words: Bits) -> Bits:
        planes = [words >> shift & 1 for shift in range(len(self.weights))[::-1]]
        return np.hstack(
            [
                plane if level is None else level.dematch_rows(plane)
                for level, plane in zip(self._levels, planes, strict=True)
            ]
        )
