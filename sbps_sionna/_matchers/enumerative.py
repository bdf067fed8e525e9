"""Schalkwijk's enumerative matcher, the one of the paper.

No table of binomials is kept, as it would grow with n^3. One binomial is carried along instead:
its neighbours in Pascal's triangle differ by ratios of small integers, which are gathered
until they fill a limb.
"""

import math
from dataclasses import dataclass

import numpy as np

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.validators import Bits
from sbps_sionna._matchers import limbs
from sbps_sionna._matchers.limbs import Limbs
from sbps_sionna._matchers.ranked import RankedMatcher

# Floats only skip positions that certainly hold a 0. Each 1 is decided by exact comparison.
_CERTAIN = 1 + 1e-9


@helper
def _unrank(index: Limbs, binomial: Limbs, weight: int, word: Bits) -> None:
    """One search a 1: the largest ``after`` with C(after, weight) <= index.

    ``binomial * up / down`` is C(after, weight); it comes in as C(n, weight).
    """
    n, size, used = len(word), len(binomial) - 2, len(index) - 2
    room, after, up, down = (2**63 - 1) // (n + 1), n - 1, n - weight, n
    while weight:
        while used and index[used - 1] == 0:
            used -= 1
        if used == 0:
            word[n - weight :] = 1
            return
        top = max(size, used)
        have = limbs.leading(binomial, top) * up
        limit = (limbs.leading(index, top) + 1) * down * _CERTAIN
        while have > limit and down < room:
            have, limit = have * (after - weight), limit * after
            up, down, after = up * (after - weight), down * after, after - 1
        size = limbs.scale(binomial, size, up, down, binomial)
        if limbs.less(index, binomial, max(size, used)):
            up = after - weight
        else:
            limbs.subtract(index, binomial, used)
            word[n - 1 - after], up, weight = 1, weight, weight - 1
        down, after = after, after - 1


@helper
def _rank(word: Bits, binomial: Limbs, weight: int, ones: Limbs, index: Limbs) -> None:
    """The paper's sum. ``binomial`` comes in as C(n, weight), and ``ones`` is scratch."""
    n, size, count = len(word), len(binomial) - 2, 0
    for position in range(n):
        ones[count] = n - 1 - position
        count += word[position]
    if count != weight:
        return
    room, after, up, down = (2**63 - 1) // (n + 1), n - 1, n - weight, n
    for i in range(count):
        if np.int64(ones[i]) < weight:  # this 1 and all later ones are at the end, and add 0
            return
        while after > np.int64(ones[i]):
            if down >= room:
                size, up, down = limbs.scale(binomial, size, up, down, binomial), 1, 1
            up, down, after = up * (after - weight), down * after, after - 1
        size = limbs.scale(binomial, size, up, down, binomial)
        limbs.add(index, binomial, size)
        up, down, after, weight = weight, after, after - 1, weight - 1


@kernel
def _match(indices: Limbs, total: Limbs, weight: int, binomial: Limbs, words: Bits) -> None:
    for block in range(len(words)):
        for i in range(len(total)):
            binomial[i] = total[i]
        _unrank(indices[block], binomial, weight, words[block])


@kernel
def _dematch(
    words: Bits, total: Limbs, weight: int, binomial: Limbs, ones: Limbs, indices: Limbs
) -> None:
    for block in range(len(words)):
        for i in range(len(total)):
            binomial[i] = total[i]
        _rank(words[block], binomial, weight, ones, indices[block])


@parts.register("enumerative")
@dataclass(frozen=True)
class EnumerativeMatcher(RankedMatcher):
    r"""A matcher from k bits to binary words with a fixed number of ones (Schalkwijk, 1972).

    Sign-bit shaping uses one for each of its binary sources. The bits, most significant first, are
    the word's index

    .. math:: i(c) = \sum_{j=1}^n c_j \binom{n-j}{w_j}, \qquad w_j = c_j + \dots + c_n,

    and :math:`k = \lfloor \log_2 \binom{n}{w} \rfloor`. A word of another weight dematches to
    zeros, and an index past :math:`2^k` to its lowest k bits.

    Args:
        n: The length of a word, from 1 to 32,768.
        weight: w, the number of ones in every word, from 0 to ``n``.

    >>> EnumerativeMatcher(5, 2).match([1, 0, 1]).tolist()
    [0, 1, 1, 0, 0]
    """

    amplitudes_only = True

    n: int
    weight: int

    def __post_init__(self) -> None:
        n = validators.integer("n", self.n, 1, validators.MAX_WORD)
        weight = validators.integer("weight", self.weight, 0, n)
        total = math.comb(n, weight)
        frozen.assign(self, n=n, weight=weight, k=total.bit_length() - 1, alphabet=2)
        frozen.assign(self, _total=limbs.to_limbs(total), _counts=(n - weight, weight))

    def _unrank(self, indices: Limbs) -> Bits:
        words = np.zeros((len(indices), self.n), np.uint8)
        _match(indices, self._total, self.weight, np.empty_like(self._total), words)
        return words

    def _rank(self, words: Bits) -> Limbs:
        indices = np.zeros((len(words), len(self._total)), np.uint64)
        scratch = np.empty_like(self._total), np.empty(self.n + 1, np.uint64)
        _dematch(np.ascontiguousarray(words), self._total, self.weight, *scratch, indices)
        return indices
