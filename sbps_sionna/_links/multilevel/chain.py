"""The multilevel chain: natural labels, a code on each lower level, and shaped ones above."""

import functools
from typing import Any, Protocol

import numpy as np

from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.jit.rows import writable
from sbps_sionna._base.jit.tables import look_up
from sbps_sionna._base.sequences import SAMPLED_SYMBOLS, random_bits, scrambler_bits
from sbps_sionna._base.validators import Bits, Flags, Floats
from sbps_sionna._codes.base import Decided
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import candidate_points, entropy, is_flipped
from sbps_sionna._links.chain import Chain, Decoded, Level, carries_payload
from sbps_sionna._links.quorum import Quorum, joined, one_word
from sbps_sionna._shapers.base import Shaper
from sbps_sionna._shapers.ideal import IdealSources
from sbps_sionna.demappers.evidence import Evidence
from sbps_sionna.demappers.levels import LevelDemapper, log_prior


@kernel
def _add_plane(words: Bits, scrambling: Bits, level: int, lower: Bits) -> None:
    weight = np.uint8(1 << level)
    for block in range(len(lower)):
        word, values = words[block], lower[block]
        for t in range(len(values)):
            values[t] |= weight if word[t] != scrambling[t] else np.uint8(0)


class Stages:
    """Demaps one level of a link after another, and takes the scrambler off."""

    def __init__(self, chain: "MultilevelChain") -> None:
        self.chain, self.demapper = chain, LevelDemapper(chain.constellation, multistage=True)
        self._signs = 1 - 2 * chain.scrambling.astype(np.float32)

    def logits(self, evidence: Evidence, level: int, lower: Bits) -> Floats:
        """The logits of a level's code bits or choices; ``lower`` holds the levels below it."""
        if level < len(self._signs):
            return evidence.descrambled(self.demapper, level, lower, self._signs[level])
        logits = evidence.logits(self.demapper, level, lower)
        logits *= 1 - 2 * self.chain.flips(lower).astype(np.float32)
        return logits


class LevelCodes(Protocol):
    """The codes of the levels under the shaper, with their decoder."""

    @property
    def levels(self) -> list[Level]:
        """What each carries."""

    @property
    def uncoded_levels(self) -> list[int]:
        """Those that no check protects."""

    @property
    def quorum(self) -> Quorum:
        """What must be heard of them."""

    def encode(self, bits: Bits) -> list[Bits]:
        """Each level's code words."""

    def decode(self, evidence: Evidence, stages: Stages) -> Decided:
        """The information bits, and as ``words`` the levels as one number a symbol."""


class MultilevelChain(Chain):
    """The payload is the bits of ``codes``, then those of ``shaper``.

    ``whole`` is a decoder that goes on through the shaped levels. Its words have the shaper's
    choices above the lower bits.
    """

    multistage = is_in_level_order = True

    def __init__(
        self,
        points: Floats,
        codes: LevelCodes,
        shaper: Shaper,
        shaped: list[Level],
        whole: LevelCodes | None = None,
    ) -> None:
        self._points, self.codes, self.shaper = points, codes, shaper
        self.levels = (*codes.levels, *shaped)
        self.n, self.k = shaper.n, sum(level.k for level in self.levels)
        self.coded_levels, self.lower_k = len(codes.levels), self.k - shaper.k
        #: The decoder, and the levels that it runs through.
        self._decoder, self.listed_levels = whole or codes, len((whole or codes).levels)
        alone = () if shaper.codes else range(self.listed_levels, len(self.levels))
        self.uncoded_levels = [*self._decoder.uncoded_levels, *alone]
        self.shaped_span = slice(self.lower_k, None)
        self._shaped_levels = range(self.coded_levels, len(self.levels))
        self.scrambling = scrambler_bits(self.n, self.coded_levels)

    def encode(self, payload: Bits) -> Bits:
        lower = self.encode_lower(payload[:, : self.lower_k])
        if not self._shaped_levels:
            return lower
        return self._labels(lower, self.shaper.shape_rows(lower, payload[:, self.shaped_span]))

    def _labels(self, lower: Bits, choices: Bits) -> Bits:
        labels = choices ^ self.flips(lower)
        labels *= np.uint8(1 << self.coded_levels)
        labels |= lower
        return labels

    def wrong_shaped_bits(self, points: Bits, lower: Bits, choices: Bits) -> Bits:
        return (points ^ self._labels(lower, choices)) >> self.coded_levels

    @property
    def shaped_bits(self) -> int:
        return len(self._shaped_levels) * self.n

    def flips(self, lower: Bits) -> Any:
        """What is added to a choice to give the shaped label bits: for a sign, the paper's flip."""
        is_sign = len(self._shaped_levels) == 1
        return is_flipped(lower, len(self._points)) if is_sign else np.uint8(0)

    def encode_lower(self, bits: Bits) -> Bits:
        """The coded levels, scrambled, as one number a symbol."""
        lower = np.zeros((len(bits), self.n), np.uint8)
        for level, words in enumerate(self.codes.encode(bits)):
            self.add_level(lower, level, words)
        return lower

    def add_level(self, lower: Bits, level: int, words: Bits) -> None:
        """Scramble one more level's code words, and put them into ``lower``."""
        _add_plane(writable(words), self.scrambling[level], level, lower)

    def decode(self, evidence: Evidence) -> Decoded:
        bits, words, ok = self._decoder.decode(evidence, self.stages)
        lower, choices, passed = self._completed(evidence, words)
        payload = np.hstack([bits[:, : self.lower_k], self.shaper.deshape_rows(lower, choices)])
        is_heard = self.quorum.is_met(evidence.erased(self.constellation))
        return Decoded(payload, ok & passed & is_heard, lower, choices)

    @functools.cached_property
    def quorum(self) -> Quorum:
        """What must be heard of the coded levels, and of the shaped ones: uncoded, all."""
        needed = self.shaper.k // max(len(self._shaped_levels), 1)
        if needed and self.coded_levels in self.uncoded_levels:
            needed = self.n
        return joined([self.codes.quorum, one_word(np.arange(self.n), needed)])

    def _completed(self, evidence: Evidence, words: Bits) -> tuple[Bits, Bits, Flags | bool]:
        """The lower bits, the shaper's choices given those, and whether they passed any codes."""
        if self.listed_levels > self.coded_levels:
            return words & 2**self.coded_levels - 1, words >> self.coded_levels, True
        choices, ok = np.zeros_like(words), np.ones(len(words), bool)
        for i, level in enumerate(self._shaped_levels):
            known = words | choices * np.uint8(1 << self.coded_levels) if i else words
            if self.shaper.codes:
                logits = self.stages.logits(evidence, level, known)
                _, plane, passed = self.shaper.codes[i].decide_rows(logits)
                ok &= passed
            else:
                logits = evidence.logits(self.stages.demapper, level, known)
                plane = (logits > 0).view(np.uint8) ^ self.flips(words)
            choices = choices | plane * np.uint8(1 << i) if i else plane
        return words, choices, ok

    def uncoded_odds(self, evidence: Evidence, lower: Bits) -> Floats:
        """The odds that some decision on an uncoded shaped level is wrong, given ``lower``."""
        odds, known = np.zeros(len(lower)), lower
        for level in self._shaped_levels:
            if level in self.uncoded_levels:
                logits = evidence.logits(self.stages.demapper, level, known)
                odds += np.exp(-abs(logits).clip(max=50)).sum(axis=1)
                known = known | (logits > 0).view(np.uint8) * np.uint8(1 << level)
        return odds

    def weigh(self, evidence: Evidence, words: Bits) -> Floats:
        """What the shaper adds to the log probability of some of the decoder's candidates.

        Their logits took the symbols as independent. In truth, all words that the shaper can give
        are equally likely, and no other word is ever sent.
        """
        if not (self._shaped_levels and carries_payload(self)):
            return np.zeros(len(words))
        lower, choices, ok = self._completed(evidence, words)
        again = self.shaper.shape_rows(lower, self.shaper.deshape_rows(lower, choices))
        surprise = look_up(-log_prior(self.constellation), self._labels(lower, choices))
        return np.where(ok & (again == choices).all(axis=1), surprise.sum(axis=1), -np.inf)

    def draw(self, rng: np.random.Generator, blocks: int) -> Bits:
        bits = super().draw(rng, blocks)
        if not isinstance(self.shaper, IdealSources):
            return bits
        return np.hstack([bits, self.shaper.draw(rng, self.encode_lower(bits))])

    @functools.cached_property
    def point_table(self) -> Bits:
        """The point for each value of the lower bits and each of the shaper's choices."""
        if len(self._shaped_levels) == 1:
            return candidate_points(len(self._points))
        return np.arange(len(self._points), dtype=np.uint8).reshape(-1, 2**self.coded_levels).T

    @functools.cached_property
    def constellation(self) -> Constellation:
        """A code bit is either fixed or fair, so the share of each lower value is exact."""
        blocks = SAMPLED_SYMBOLS // self.n if self._shaped_levels else 64
        lower = self.encode_lower(random_bits(np.random.PCG64(0), blocks, self.lower_k))
        fixed = np.bitwise_and.reduce(~(lower ^ lower[0]), axis=0)
        values = np.arange(2**self.coded_levels, dtype=np.uint8)[:, None]
        possible = (values ^ lower[0]) & fixed == 0
        shares = (possible / possible.sum(axis=0)).mean(axis=1)
        return Constellation(self._points, self.shaper.sent_pmf(lower, shares), "natural")

    @property
    def unshaped_entropy(self) -> float:
        return entropy(self.constellation.pmf[self.point_table].sum(axis=1))

    @functools.cached_property
    def stages(self) -> Stages:
        """What the codes' decoder needs of the link."""
        return Stages(self)
