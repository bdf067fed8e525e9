"""A user's matcher, tried when it is handed in and checked at each call."""

from typing import Any

import numpy as np

from sbps_sionna._base import guards, parts, validators
from sbps_sionna._base.sequences import random_bits
from sbps_sionna._base.validators import Bits
from sbps_sionna._matchers.base import Matcher, Proposal
from sbps_sionna._matchers.composition import MAX_ALPHABET


class GuardedMatcher(Matcher):
    """It samples the pmf for itself: a wrong one would silently put the power off."""

    def __init__(self, part: Matcher) -> None:
        self.part, self.whitened, self.table_bytes = part, part.whitened, part.table_bytes
        self.n = guards.size(part, "n", 1, validators.MAX_BLOCK)
        self.alphabet = guards.size(part, "alphabet", 2, MAX_ALPHABET)
        self.k = guards.size(part, "k", 0, int(self.n * np.log2(self.alphabet) + 1e-9))
        bits = guards.probe_bits(self.k)
        words = self._round_trip(bits)
        if (self.match_rows(bits[-1:]) != words[-1]).any():
            raise ValueError(f"{parts.title(part)} must give the same word for the same bits")
        self.dematch_rows(
            np.random.default_rng(0).integers(self.alphabet, size=(8, self.n), dtype="u1")
        )
        self.fingerprint = guards.fingerprint(words)

    def match_rows(self, bits: Bits) -> Bits:
        return guards.call_for_rows(self.part, "match_rows", [bits], self.n, self.alphabet)

    def dematch_rows(self, words: Bits) -> Bits:
        return guards.call_for_rows(self.part, "dematch_rows", [words], self.k)

    def _round_trip(self, bits: Bits) -> Bits:
        words = self.match(bits)
        guards.require_inverse(self.part, bits, self.dematch(words), "match_rows", "dematch_rows")
        return words

    def tables(self) -> dict[str, Any]:
        return self.part.tables()

    def typical_words(self) -> Bits:
        return self._round_trip(self._typical_bits())


def guarded(matcher: Matcher) -> Matcher:
    """A matcher whose output the kernels can trust."""
    return matcher if matcher.trusted else guards.once(GuardedMatcher, matcher)


def proposal_of(matcher: Matcher) -> Proposal:
    """A matcher that is already made, with its pmf from a small sample."""
    checked = guarded(matcher)
    words = checked.match_rows(random_bits(np.random.PCG64(0), 2**14 // checked.n + 1, checked.k))
    pmf = np.bincount(words.ravel(), minlength=checked.alphabet) / words.size
    return Proposal(checked.k, pmf, lambda: matcher)
