"""Matchers whose bits are a word's rank among all words of one composition."""

import functools
from abc import abstractmethod
from typing import Any

import numpy as np

from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._matchers import limbs, lockstep
from sbps_sionna._matchers.base import Matcher
from sbps_sionna._matchers.limbs import Limbs


class RankedMatcher(Matcher):
    """A batch goes through the vector kernels. A subclass has exact ones for single words."""

    whitened, table_bytes = False, 0
    #: The number of words, and how often each symbol occurs in one.
    _total: Limbs
    _counts: tuple[int, ...]

    @abstractmethod
    def _unrank(self, indices: Limbs) -> Bits:
        """The words. It may use ``indices`` up."""

    @abstractmethod
    def _rank(self, words: Bits) -> Limbs:
        """The indices."""

    def tables(self) -> dict[str, Any]:
        return {"composition": self._counts}

    @property
    def pmf(self) -> Floats:
        """The share of each symbol in a word, ``(alphabet,)``, which is the same in every word."""
        return np.array(self._counts) / self.n

    @functools.cached_property
    def _plan(self) -> lockstep.Plan:
        return lockstep.plan_for(self._counts, self._total)

    def match_rows(self, bits: Bits) -> Bits:
        indices = limbs.from_bits(bits, len(self._total))
        if not lockstep.is_worthwhile(len(bits), self.n):
            return self._unrank(indices)
        words, unsure = lockstep.match(self._plan, indices)
        if unsure.any():  # most often for zeros, which are what a wrong word dematches to
            words[unsure] = np.repeat(np.arange(self.alphabet), self._counts)
            if (others := unsure & indices.any(axis=1)).any():
                words[others] = self._unrank(indices[others])
        return words

    def dematch_rows(self, words: Bits) -> Bits:
        is_few = not lockstep.is_worthwhile(len(words), self.n)
        return limbs.to_bits(
            self._rank(words) if is_few else lockstep.dematch(self._plan, words), self.k
        )
