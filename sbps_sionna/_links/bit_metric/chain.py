"""The bit-metric chain: shaped bits inside a systematic code, one logit a bit."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sbps_sionna._base.jit.columns import Move
from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.jit.tables import look_up
from sbps_sionna._base.validators import Bits, Flags, Floats
from sbps_sionna._codes.base import Code
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.labeling import as_numbers, number_type
from sbps_sionna._links.bit_metric.frame import Frame, Placement, Segment
from sbps_sionna._links.chain import Chain, Decoded
from sbps_sionna._links.quorum import Quorum, joined, one_word
from sbps_sionna._shapers.base import Shaper
from sbps_sionna.demappers.evidence import Evidence
from sbps_sionna.demappers.levels import IMPOSSIBLE, LevelDemapper


class _Run(NamedTuple):
    """Neighbouring words of one code, and how their bits come from the slots and go to them.

    The code takes them all at once, with a row for each word of each block.
    """

    code: Code
    take_information: Move
    put_parity: Move
    #: From each level's logits to those of the words.
    take_sent: list[Move]
    put_information: Move
    words: int


def _run_of(segments: Sequence[Segment], frame: Frame) -> _Run:
    code = segments[0].code
    own, sent = (np.concatenate([one[field] for one in segments]) for field in (1, 2))
    parity = np.concatenate([i * code.n + one.parity for i, one in enumerate(segments)])
    levels = (np.flatnonzero(sent // frame.n == level) for level in range(frame.m))
    take_sent = [Move(sent[places] % frame.n, places) for places in levels]
    put_parity = Move(parity, sent[parity])
    return _Run(code, Move(own), put_parity, take_sent, Move(into=own), len(segments))


@kernel
def _add_levels(slots: Bits, scrambling: Bits, labels: Bits) -> None:
    """The scrambled label bits of a frame, as one number a symbol."""
    m, n = scrambling.shape
    for block in range(len(slots)):
        for level in range(m - 1, -1, -1):
            plane, added, out = slots[block, level * n :], scrambling[level], labels[block]
            for t in range(n):
                out[t] = out[t] + out[t] + (plane[t] ^ added[t])


class BitMetricChain(Chain):
    """The shaper runs first, on label bits that parity does not touch, and the code after it.

    ``points`` are equally likely. Level i of the frame is bit ``bit_order[i]`` of their labels.
    """

    multistage, is_in_level_order = False, True

    def __init__(
        self,
        points: Constellation,
        bit_order: Sequence[int],
        frame: Frame,
        shaper: Shaper,
        placement: Placement,
        name: str | None = None,
    ) -> None:
        self.points, self.bit_order, self.frame = points, list(bit_order), frame
        self.shaper, self.placement = shaper, placement
        self.levels, self.uncoded_levels = frame.levels(shaper.k, name), []
        self.n, self.k = frame.n * points.dimension, sum(level.k for level in self.levels)
        self.codes = [segment.code for segment in frame.segments]
        start = int(np.count_nonzero(frame.plain < frame.shaped_levels.start * frame.n))
        self.shaped_span = slice(start, start + shaper.k)
        self._labels = as_numbers(points.labels[:, self.bit_order])
        #: For each label, in the frame's order: its point, and the shaper's choice that it shows.
        self.point_table = np.argsort(self._labels).astype(number_type(points.order))
        shaped = (np.arange(points.order) >> placement.shaped_levels.start) % len(placement.values)
        self.choice_table = np.argsort(placement.values).astype(np.uint8)[shaped]

    @property
    def unshaped_entropy(self) -> float:
        return float(self.frame.m - len(self.placement.shaped_levels))

    @functools.cached_property
    def _plain_moves(self) -> tuple[Move, Move]:
        """The payload bits that no shaper takes, into the slots and back."""
        plain = np.delete(np.arange(self.k, dtype=np.int32), self.shaped_span)
        return Move(plain, self.frame.plain), Move(self.frame.plain, plain)

    @functools.cached_property
    def runs(self) -> list[_Run]:
        """Its code words, in runs of one code."""
        groups = itertools.groupby(self.frame.segments, lambda segment: id(segment.code))
        return [_run_of([*segments], self.frame) for _, segments in groups]

    def _information_slots(self, payload: Bits) -> Bits:
        to_slots, placement = self._plain_moves[0], self.placement
        slots = to_slots(payload, np.zeros((len(payload), self.frame.size), np.uint8))
        if placement.shaped_levels:
            lower = np.zeros((len(slots), self.frame.n), np.uint8)
            if placement.steering.any():
                lower = look_up(placement.steering, self.labels_of(slots))
            choices = self.shaper.shape_rows(lower, payload[:, self.shaped_span])
            values = look_up(placement.values, choices)
            for bit, level in enumerate(placement.shaped_levels):
                np.not_equal(values & 1 << bit, 0, out=self._level(slots, level).view(bool))
        return slots

    def encode(self, payload: Bits) -> Bits:
        slots = self._information_slots(payload)
        for run in self.runs:
            words = run.code.encode_rows(run.take_information(slots).reshape(-1, run.code.k))
            run.put_parity(words.reshape(len(slots), run.words * run.code.n), slots)
        return look_up(self.point_table, self.labels_of(slots))

    def decode(self, evidence: Evidence) -> Decoded:
        pairs = zip(self.runs, self.word_logits(evidence), strict=True)
        decoded = [run.code.decode_rows(logits) for run, logits in pairs]
        return self.from_words(decoded, self.quorum.is_met(evidence.erased(self.constellation)))

    def wrong_shaped_bits(self, points: Bits, lower: Bits, choices: Bits) -> Bits:
        values = self.placement.values
        return look_up(values[self.choice_table[self._labels]], points) ^ look_up(values, choices)

    @property
    def shaped_bits(self) -> int:
        return len(self.placement.shaped_levels) * self.frame.n

    @functools.cached_property
    def quorum(self) -> Quorum:
        """Each code word needs its share of the payload: the prior can supply the rest."""
        total = sum(code.k for code in self.codes)
        return joined(
            one_word(segment.sent % self.frame.n, -(-self.k * segment.code.k // total))
            for segment in self.frame.segments
        )

    def information(self, payload: Bits) -> list[Bits]:
        """What the words of each run encode."""
        slots = self._information_slots(payload)
        return [run.take_information(slots).reshape(-1, run.code.k) for run in self.runs]

    def send_words(self, words: Sequence[Bits], blocks: int) -> Bits:
        """The points for any bits in the places of each run's words."""
        sent = np.hstack(
            [
                one.reshape(blocks, run.words * run.code.n)
                for one, run in zip(words, self.runs, strict=True)
            ]
        )
        slots = self._put_sent(sent, np.zeros((blocks, self.frame.size), np.uint8))
        return look_up(self.point_table, self.labels_of(slots))

    @functools.cached_property
    def _put_sent(self) -> Move:
        return Move(into=np.concatenate([segment.sent for segment in self.frame.segments]))

    def word_logits(self, evidence: Evidence) -> list[Floats]:
        """Those of the sent bits of each run's words, without the scrambler."""
        frame, runs = self.frame, self.runs
        words = [np.empty((len(evidence), run.words * run.code.n), np.float32) for run in runs]
        for bit, logits in enumerate(evidence.each_level(self._demapper)):
            level = self.bit_order.index(bit)
            if frame.scrambling[level].any():
                logits *= 1 - 2 * frame.scrambling[level].astype(np.float32)
            logits[:, frame.padding[frame.padding // frame.n == level] % frame.n] = IMPOSSIBLE
            for run, own in zip(runs, words, strict=True):
                run.take_sent[level](logits, own)
        return [own.reshape(-1, run.code.n) for run, own in zip(runs, words, strict=True)]

    def from_words(self, decoded: Sequence[tuple[Bits, Flags]], is_heard: Flags) -> Decoded:
        """The payloads, from the information bits and the status of each run's words."""
        to_payload, frame, blocks = self._plain_moves[1], self.frame, len(is_heard)
        slots, ok = np.zeros((blocks, frame.size), np.uint8), np.ones(blocks, bool)
        for run, (bits, passed) in zip(self.runs, decoded, strict=True):
            run.put_information(bits.reshape(blocks, run.put_information.count), slots)
            ok &= passed.reshape(blocks, run.words).all(axis=1)
        ok &= is_heard & ~slots[:, frame.padding].any(axis=1)

        labels = self.labels_of(slots)
        lower = look_up(self.placement.steering, labels)
        choices = look_up(self.choice_table, labels)
        payload = to_payload(slots, np.empty((blocks, self.k), np.uint8))
        payload[:, self.shaped_span] = self.shaper.deshape_rows(lower, choices)
        return Decoded(payload, ok, lower, choices)

    def _level(self, slots: np.ndarray, level: int) -> np.ndarray:
        return slots[:, level * self.frame.n : (level + 1) * self.frame.n]

    def labels_of(self, slots: Bits) -> Bits:
        """Each symbol's label as a number, scrambler included."""
        labels = np.zeros((len(slots), self.frame.n), self.point_table.dtype)
        _add_levels(slots, self.frame.scrambling, labels)
        return labels

    @functools.cached_property
    def constellation(self) -> Constellation:
        """Every unshaped label bit is fair, but for the padding."""
        fixed = np.zeros(self.frame.scrambling.shape, np.uint8)
        fixed.flat[self.frame.padding] = 1
        masks, values = as_numbers(fixed.T), as_numbers(self.frame.scrambling.T)
        kinds, counts = np.unique([masks, masks & values], axis=1, return_counts=True)
        possible = self._labels[:, None] & kinds[0] == kinds[1]
        pmf = self.shaper.sent_pmf()
        if self.placement.steering.any():  # a value of the lower bits and its mirror steer alike
            pmf = pmf + pmf[::-1]
        pmf = pmf * (possible / possible.mean(axis=0) @ counts)
        return self.points.with_pmf(pmf / pmf.sum())

    @functools.cached_property
    def _demapper(self) -> LevelDemapper:
        return LevelDemapper(self.constellation, multistage=False)
