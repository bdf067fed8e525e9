"""The joint decoder with a precoder, or with more paths than one for short lists can hold."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from sbps_sionna._base.validators import Bits
from sbps_sionna._codes.base import Decided
from sbps_sionna._codes.polar import words
from sbps_sionna._codes.polar.information_sets import set_tables, shortened_bits
from sbps_sionna._codes.polar.long_list import decoder, memory, tables
from sbps_sionna._codes.polar.long_list.leaves import Limits
from sbps_sionna._codes.polar.precoder import Precoder, free_bits, input_bits, precoder_for
from sbps_sionna._links.multilevel.chain import Stages
from sbps_sionna._links.multilevel.joint_list import JointList
from sbps_sionna.demappers.evidence import Evidence

_FIRST_LIST, _GROWTH = 16, 4
# A path is dropped once it is so many nats behind the best, plus the logarithm of the list's size.
# Where the list can grow no more, the window widens with the certainty that is asked for.
_WINDOW, _CRC_WINDOW, _NARROW = 6.0, 14.0, 0.05
# Of the last paths, so many are put to the shaper if they are within so many nats of the best.
_FINALISTS, _REACH = 24, 9.0
#: A precoded word passes if the odds against it are below this. docs/joint.md has the shares of
#: wrong blocks that then pass, and of right ones that do not.
PASSING_ODDS = 0.002
# Blocks are decoded in groups of about this many logits and values.
_GROUP = 2**22


class LongList(JointList):
    """Without a precoder it differs from its base only in how long lists are run."""

    def _register_words(self) -> Precoder:
        """The CRC's syndrome in place of a register, which no frozen bit reads."""
        is_free = free_bits(self._n, [code.positions for code in self._codes])
        columns = np.zeros(is_free.shape, np.int32)
        columns[is_free] = self._columns
        return Precoder(is_free, columns, np.zeros_like(columns))

    @functools.cached_property
    def _tables(self) -> tables.Levels:
        used = Precoder._make(part[self._steps[0][0] :] for part in self._register_words())
        return tables.levels_of(used, self._n)

    def _finalists(
        self, evidence: Evidence, stages: Stages, limits: Limits, most: int = 1
    ) -> decoder.Finalists:
        logits = [self._logits(evidence, stages, level) for level, *_ in self._steps]
        paths = memory.allocate(len(self._tables.symbols), len(logits), limits.paths)
        return decoder.finalists(self._tables, logits, limits, paths, self._crc > 0, most, _REACH)

    def _group_size(self, size: int) -> int:
        return max(_GROUP // ((2 ** len(self._steps) + _FINALISTS) * self._n), 1)

    def _sizes(self) -> list[int]:
        """The lists that are tried in turn."""
        count = math.ceil(math.log(self._list_size / _FIRST_LIST / 1.5, _GROWTH))
        return [*(_FIRST_LIST * _GROWTH**i for i in range(count)), self._list_size]

    def _listed(self, evidence: Evidence, stages: Stages, size: int) -> Decided:
        found = self._finalists(evidence, stages, Limits(size, math.log(size) + _CRC_WINDOW))
        return Decided(*self._read(found.values[:, 0]), found.passed)


class PrecodedList(LongList):
    """It has no CRC. The list grows while the paths that it has dropped hold more than
    ``tolerance`` times the probability of the word that it has found.

    ``spare`` has the shaping bits of the last levels, if those are shaped. They are decoded like
    information, but enter no register, and their levels have no scrambler.
    """

    def __init__(
        self,
        n: int,
        sets: Sequence[tuple[int, ...]],
        list_size: int,
        tolerance: float,
        spare: Sequence[tuple[int, ...]] = (),
    ) -> None:
        padded = [()] * (len(sets) - len(spare)) + list(spare)
        unfrozen = [tuple(sorted(one + more)) for one, more in zip(sets, padded, strict=True)]
        super().__init__(n, unfrozen, 0, list_size, adaptive=True)
        self._scrambled_levels -= len(spare)
        (_, columns, masks), is_free = precoder_for(n, sets), free_bits(n, unfrozen)
        self._tolerance, self.precoder = tolerance, Precoder(is_free, columns, masks * ~is_free)
        self._unfrozen = set_tables(n, np.flatnonzero(~shortened_bits(n)).tolist(), 0)
        self.levels = [
            level._replace(coding="polar, precoded") if any(sets[: i + 1]) else level
            for i, level in enumerate(self.levels)
        ]

    def _register_words(self) -> Precoder:
        return self.precoder

    def encode(self, bits: Bits) -> list[Bits]:
        inputs = input_bits(self.precoder, bits)
        if inputs.shape[2] > self._n:
            inputs = inputs[:, :, self._unfrozen.info]
        return [words.encode(self._unfrozen, inputs[:, i]) for i in range(len(self._codes))]

    def decode(self, evidence: Evidence, stages: Stages) -> Decided:
        if self._steps:
            values, odds = self._search(evidence, stages)
            bits, words = self._read(values)
        else:
            (bits, words, _), odds = self.successive.decode(evidence, stages), np.zeros(1)
        odds = odds + stages.chain.uncoded_odds(evidence, words)
        return Decided(bits, words, odds < PASSING_ODDS)

    def _search(self, evidence: Evidence, stages: Stages) -> tuple[Bits, np.ndarray]:
        """Each block's word from lists that grow, and the odds against it, up to 1."""
        values = np.empty((len(evidence), self._n), np.uint8)
        doubts, pending = np.empty(len(evidence)), np.arange(len(evidence))
        for size in self._sizes():
            window = math.log(size) + _WINDOW
            window += max(math.log(_NARROW / self._tolerance), 0) if size == self._list_size else 0
            limits = Limits(size, window)
            for group in self._groups(pending, size):
                values[group], lost, doubts[group] = self._choose(evidence[group], stages, limits)
                group[lost < math.log(self._tolerance)] = -1
            pending = pending[pending >= 0]
        return values, np.exp(doubts.clip(max=0))

    def _choose(
        self, evidence: Evidence, stages: Stages, limits: Limits
    ) -> tuple[Bits, np.ndarray, np.ndarray]:
        """Each block's likeliest word, and the log odds against it: of the dropped paths, and of
        all others."""
        found = self._finalists(evidence, stages, limits, _FINALISTS)
        is_set = np.arange(_FINALISTS) < found.counts[:, None]
        scores = np.where(is_set, -found.metrics, -np.inf)
        blocks, weighed = np.nonzero(is_set)[0], scores.copy()
        weighed[is_set] += stages.chain.weigh(evidence[blocks], self._lower(found.values[is_set]))
        is_stuck = np.isneginf(weighed).all(axis=1)
        weighed[is_stuck] = scores[is_stuck]
        rows, best = np.arange(len(scores)), weighed.argmax(axis=1)
        lost = np.where(is_stuck, np.inf, found.lost - scores[rows, best])
        others = weighed - weighed[rows, best][:, None]
        others[rows, best] = lost
        return found.values[rows, best], lost, np.logaddexp.reduce(others, axis=1)
