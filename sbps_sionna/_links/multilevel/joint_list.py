"""One list decoder whose paths live on from level to level, and one CRC for them all."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.sequences import scrambler
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._codes.base import Decided
from sbps_sionna._codes.crc import parity_matrix
from sbps_sionna._codes.polar import decoder, handover, words
from sbps_sionna._codes.polar.listed import SetPolarCode
from sbps_sionna._links.chain import Level
from sbps_sionna._links.multilevel.chain import Stages
from sbps_sionna._links.multilevel.multistage import Multistage
from sbps_sionna._links.quorum import Quorum, joined, one_word
from sbps_sionna.demappers.evidence import Evidence

Syndromes = NDArray[np.uint16]
# Blocks are list-decoded in groups of about this many logits, to stay in the cache.
_GROUP = 2**20


@kernel
def _add_syndromes(bits: Bits, columns: Syndromes, syndromes: Syndromes) -> None:
    for row in range(len(bits)):
        word, total = bits[row], syndromes[row]
        for j in range(len(word)):
            total = np.uint16(total ^ (columns[j] if word[j] else np.uint16(0)))
        syndromes[row] = total


class JointList:
    """A polar code on each level's information set. The last ``crc`` positions, counted over all
    levels, carry the CRC of the others. If ``adaptive``, the list grows only while that fails."""

    def __init__(
        self, n: int, sets: Sequence[tuple[int, ...]], crc: int, list_size: int, adaptive: bool
    ) -> None:
        self._n, self._crc, self._list_size, self._adaptive = n, crc, list_size, adaptive
        self._codes = [SetPolarCode(len(positions), n, 1, True, positions) for positions in sets]
        self.successive = Multistage(self._codes)
        self._scrambled_levels = len(sets)
        self._k = sum(map(len, sets)) - crc
        self.levels = [self._level(span) for span in self.successive.spans]
        # A check on a later level also covers those before it.
        is_full = [level.k == n for level in self.levels]
        self.uncoded_levels = [level for level in range(len(sets)) if all(is_full[level:])]
        #: What each bit, those of the CRC too, adds to the syndrome.
        self._columns = np.zeros(self._k, np.uint16)
        if crc:
            matrix = np.vstack([parity_matrix(self._k, crc), np.eye(crc)])
            self._columns = (matrix @ 2.0 ** np.arange(crc)).astype(np.uint16)

    @property
    def quorum(self) -> Quorum:
        """A CRC can make up for as many bits as it has."""
        return joined(
            one_word(np.arange(self._n), code.k - self._crc * (level not in self.uncoded_levels))
            for level, code in enumerate(self._codes)
        )

    def _level(self, span: slice) -> Level:
        k = min(span.stop, self._k) - min(span.start, self._k)
        if span.start == span.stop:
            return Level(0, "empty")
        return Level(k, "polar, CRC" if span.stop > self._k else "polar")

    def _syndromes(self, bits: Bits) -> Syndromes:
        syndromes = np.zeros(bits.shape[:-1], np.uint16)
        rows = np.ascontiguousarray(bits).reshape(syndromes.size, bits.shape[-1])
        _add_syndromes(rows, self._columns, syndromes.reshape(-1))
        return syndromes

    def with_crc(self, bits: Bits) -> Bits:
        """The information bits of all levels, and then their CRC."""
        crc = self._syndromes(bits)[:, None] >> np.arange(self._crc, dtype=np.uint16) & 1
        return np.hstack([bits, crc.astype(np.uint8)])

    def encode(self, bits: Bits) -> list[Bits]:
        return self.successive.encode(self.with_crc(bits))

    def decode(self, evidence: Evidence, stages: Stages) -> Decided:
        bits, lower, ok = self.successive.decode(evidence, stages)
        if not self._steps:
            return Decided(bits, lower, ok)
        failed, sizes = np.arange(len(bits)), [self._list_size]
        if self._adaptive:
            failed, sizes = np.flatnonzero(self._syndromes(bits)), self._sizes()
        ok = np.ones(len(bits), bool)
        ok[failed] = False
        for size in sizes:
            for group in self._groups(failed, size):
                bits[group], lower[group], ok[group] = self._listed(evidence[group], stages, size)
            failed = failed[~ok[failed]]
        return Decided(bits[:, : self._k], lower, ok)

    def _sizes(self) -> list[int]:
        return decoder.list_schedule(self._list_size)

    def _groups(self, blocks: np.ndarray, size: int) -> list[np.ndarray]:
        step = self._group_size(size)
        return [blocks[start : start + step] for start in range(0, len(blocks), step)]

    def _group_size(self, size: int) -> int:
        return max(_GROUP // (max(size, 2 ** len(self._steps)) * self._n), 1)

    @functools.cached_property
    def _steps(self) -> list[tuple[int, SetPolarCode, handover.Syndromes]]:
        """The levels from the first that carries bits on, with their syndrome columns."""
        steps = enumerate(zip(self._codes, self.successive.spans, strict=True))
        return [
            (level, code, handover.syndrome_columns(code.tables, self._columns[span]))
            for level, (code, span) in steps
            if span.stop
        ]

    def _lower(self, values: Bits) -> Bits:
        """The label bits under the shaper, from the code bits of the levels in ``_steps``."""
        scrambled = scrambler(self._n) & 2**self._scrambled_levels - 1
        return values * np.uint8(2 ** self._steps[0][0]) ^ scrambled

    def _logits(self, evidence: Evidence, stages: Stages, level: int) -> Floats:
        """A level's logits for each value of those code bits below it: ``(blocks, values, n)``."""
        values = np.arange(2 ** (level - self._steps[0][0]), dtype=np.uint8)[:, None]
        lower = np.tile(self._lower(values) & 2**level - 1, (len(evidence), 1))
        return stages.logits(evidence, level, lower).reshape(len(evidence), len(values), self._n)

    def _read(self, values: Bits) -> tuple[Bits, Bits]:
        """The information bits and the lower label bits of each block's chosen path."""
        codes = enumerate(code for _, code, _ in self._steps)
        parts = [words.information(code.tables, values & 1 << i) for i, code in codes]
        return np.hstack(parts), self._lower(values)

    def _listed(self, evidence: Evidence, stages: Stages, size: int) -> Decided:
        """Each block's likeliest path that passes the CRC, else its likeliest."""
        alive = handover.start(len(evidence), self._n, size)
        for level, code, columns in self._steps:
            logits = self._logits(evidence, stages, level)
            handover.extend(code.tables, columns, logits, alive, size)
        chosen, ok = handover.winners(alive)
        return Decided(*self._read(chosen), ok)
