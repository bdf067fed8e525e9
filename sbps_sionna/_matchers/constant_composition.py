"""The constant composition matcher: arithmetic coding in exact integers.

The interval's width is the number of words that can still follow, and a symbol takes the share
of it that its remaining count has. Several steps are gathered into one update of the big
numbers: the interval moves up by ``width * skipped / down`` and shrinks to ``width * up / down``.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations.shaping import boltzmann
from sbps_sionna._matchers import limbs
from sbps_sionna._matchers.base import Proposal
from sbps_sionna._matchers.composition import (
    MAX_ALPHABET,
    closest_composition,
    multinomial,
    word_bits,
)
from sbps_sionna._matchers.limbs import Limbs
from sbps_sionna._matchers.ranked import RankedMatcher

Counts = NDArray[np.int64]
_ROUNDING = 1e-14


@helper
def _symbol_at(counts: Counts, slot: int) -> tuple[int, int]:
    """The symbol in a slot of the sorted remaining symbols, and the first slot that it holds."""
    symbol = below = total = 0
    for count in counts:  # without a branch, which could not be predicted
        total += count
        symbol, below = symbol + (total <= slot), total if total <= slot else below
    return symbol, below


@helper
def _decode(index: Limbs, width: Limbs, part: Limbs, counts: Counts, word: Bits) -> None:
    """Floats follow the index through the interval for as long as their error allows."""
    n, size, left = len(word), len(width) - 2, len(word)
    room = (2**63 - 1) // (n + 1)
    while left:
        place, error = limbs.leading(index, size) / limbs.leading(width, size), _ROUNDING
        skipped, up, down, start = 0, 1, 1, left
        while left and down < room:
            place, error = place * left, error * left
            symbol, below = _symbol_at(counts, int(min(place + error, left - 1)))
            unsure = below > 0 and place - error < below
            if unsure and left < start:
                break
            if unsure:
                limbs.scale(width, size, below, left, part)
                if limbs.less(index, part, size):
                    symbol, below = _symbol_at(counts, below - 1)
            count = counts[symbol]
            place, error = (place - below) / count, error / count + _ROUNDING
            skipped, up, down = skipped * left + below * up, up * count, down * left
            word[n - left], counts[symbol], left = symbol, count - 1, left - 1
        limbs.scale(width, size, skipped, down, part)
        limbs.subtract(index, part, size)
        size = limbs.scale(width, size, up, down, width)


@helper
def _encode(word: Bits, width: Limbs, part: Limbs, counts: Counts, index: Limbs) -> None:
    n, size, left = len(word), len(width) - 2, len(word)
    room = (2**63 - 1) // (n + 1)
    while left:
        skipped, up, down = 0, 1, 1
        while left and down < room:
            symbol, below = word[n - left], 0
            for other in range(len(counts)):
                below += counts[other] if other < symbol else 0
            count = counts[symbol]
            if count == 0:
                index[:] = 0
                return
            skipped, up, down = skipped * left + below * up, up * count, down * left
            counts[symbol], left = count - 1, left - 1
        limbs.add(index, part, limbs.scale(width, size, skipped, down, part))
        size = limbs.scale(width, size, up, down, width)


@kernel
def _code(
    matching: bool, indices: Limbs, widths: Limbs, part: Limbs, counts: Counts, words: Bits
) -> None:
    for block in range(len(words)):
        if matching:
            _decode(indices[block], widths[block], part, counts[block], words[block])
        else:
            _encode(words[block], widths[block], part, counts[block], indices[block])


@parts.register("ccdm")
@dataclass(frozen=True)
class ConstantCompositionMatcher(RankedMatcher):
    """A matcher whose words all have the same symbol counts: CCDM (Schulte and Böcherer, 2016).

    The bits are the word's rank in lexicographic order, and there are the full
    k = floor(log2(multinomial)) of them. With two symbols it is Ramabadran's (1990) matcher. A word
    of another composition dematches to zeros. Its methods are those of :class:`abc.Matcher`.

    Args:
        composition: How often each symbol occurs in a word, for up to 256 symbols. The sum is the
            word's length n, at most 32,768.

    >>> ConstantCompositionMatcher([2, 1, 1]).match([0, 1, 1]).tolist()
    [0, 1, 2, 0]
    """

    amplitudes_only = True

    composition: Sequence[int]

    def __post_init__(self) -> None:
        counts = validators.integers("composition", self.composition, 0, MAX_ALPHABET)
        n = validators.integer("the sum of composition", sum(counts), 1, validators.MAX_WORD)
        total = multinomial(counts)
        frozen.assign(self, composition=counts, n=n, k=total.bit_length() - 1, alphabet=len(counts))
        frozen.assign(self, _total=limbs.to_limbs(total), _counts=counts)

    @classmethod
    def for_pmf(cls, pmf: Floats, n: int) -> "ConstantCompositionMatcher":
        """Make the matcher on the :func:`closest_composition` to a distribution.

        Args:
            pmf: The wanted probability of each symbol, ``(alphabet,)``.
            n: The symbols in a word.

        Returns:
            The matcher.
        """
        return cls(closest_composition(pmf, n))

    @classmethod
    def propose(cls, amplitudes: Floats, n: int, sharpness: float) -> Proposal:
        counts = closest_composition(boltzmann(amplitudes**2, sharpness), n)
        return Proposal(word_bits(counts), np.array(counts) / n, lambda: cls(counts))

    def _run(self, matching: bool, indices: Limbs, words: Bits) -> None:
        widths = np.tile(self._total, (len(words), 1))
        counts = np.tile(np.array(self.composition, np.int64), (len(words), 1))
        _code(matching, indices, widths, np.empty_like(self._total), counts, words)

    def _unrank(self, indices: Limbs) -> Bits:
        words = np.empty((len(indices), self.n), np.uint8)
        self._run(True, indices, words)
        return words

    def _rank(self, words: Bits) -> Limbs:
        indices = np.zeros((len(words), len(self._total)), np.uint64)
        self._run(False, indices, np.array(words, order="C"))
        return indices
