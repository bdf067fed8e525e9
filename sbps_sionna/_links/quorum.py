"""How many of a block's symbols must be heard before its checks can vouch for it.

A decoder that hears nothing decides zeros, and the word of zeros passes every CRC and parity
check. So a code word that was heard in fewer bits than it carries is a guess, whatever its checks
say. Both engines read these tables.
"""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sbps_sionna._base.validators import Flags, Ints
from sbps_sionna._codes.base import Code
from sbps_sionna._codes.repetition import Repetition
from sbps_sionna._codes.split import Split


@dataclass(frozen=True, eq=False)
class Quorum:
    """Code words, and the symbols that carry them. A bit without a code is a word of its own."""

    #: For each sent bit: its symbol, and its word.
    symbols: Ints
    words: Ints
    #: For each word, the bits that must be heard.
    needed: Ints

    @functools.cached_property
    def sizes(self) -> Ints:
        """The bits of each word that are sent."""
        return np.bincount(self.words, minlength=len(self.needed))

    def heard(self, erased: Flags) -> Ints:
        """The bits of each word that were heard, ``(blocks, words)``, from ``(blocks, n)``."""
        counts = np.tile(self.sizes, (len(erased), 1))
        for block in np.flatnonzero(erased.any(axis=1)):
            lost = self.words[erased[block, self.symbols]]
            counts[block] -= np.bincount(lost, minlength=len(self.needed))
        return counts

    def is_met(self, erased: Flags) -> Flags:
        """Whether enough of every word of a block was heard."""
        if not erased.any():
            return np.ones(len(erased), bool)
        return np.asarray((self.heard(erased) >= self.needed).all(axis=1))


def one_word(symbols: Ints, needed: int) -> Quorum:
    """A code word whose bits lie on these symbols."""
    return Quorum(symbols, np.zeros_like(symbols), np.array([needed]))


def joined(quorums: Iterable[Quorum]) -> Quorum:
    """The words of all, in their order."""
    symbols, words, needed = zip(*((q.symbols, q.words, q.needed) for q in quorums), strict=True)
    firsts = np.cumsum([0, *map(len, needed[:-1])])
    numbered = [own + first for own, first in zip(words, firsts.tolist(), strict=True)]
    return Quorum(np.concatenate(symbols), np.concatenate(numbered), np.concatenate(needed))


def of_level(code: Code, first: int = 0) -> Quorum:
    """A level's code, which has one bit on each symbol from ``first`` on."""
    symbols = np.arange(first, first + code.n)
    if isinstance(code, Repetition) and code.k:
        return Quorum(symbols, code.carried, np.ones(code.k, np.int64))
    if isinstance(code, Split):
        return joined(
            of_level(word, first + start)
            for word, _, span in code.runs
            for start in range(span.start, span.stop, word.n)
        )
    return one_word(symbols, code.k)
