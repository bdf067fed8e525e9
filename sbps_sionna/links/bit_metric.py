"""The bit-metric chain: Gray labels, shaped bits inside a systematic code, one logit a bit."""

import functools

import numpy as np

from sbps_sionna.jit.tables import look_up
from sbps_sionna.links.demapper import IMPOSSIBLE, Demapper
from sbps_sionna.links.evidence import Evidence
from sbps_sionna.links.frame import Frame, Placement
from sbps_sionna.links.link import Decoded
from sbps_sionna.sequences import random_bits
from sbps_sionna.shapers.base import Shaper
from sbps_sionna.theory.constellation import Constellation
from sbps_sionna.theory.labeling import label_table
from sbps_sionna.validators import Bits, Floats


class BitMetricLink:
    """The shaper runs first, on label bits that parity does not touch, and the code after it."""

    multistage = False

    def __init__(
        self, points: Floats, frame: Frame, shaper: Shaper, placement: Placement, name: str | None
    ) -> None:
        self._points, self.frame, self.shaper, self.placement = points, frame, shaper, placement
        self.levels = frame.levels(shaper.k, name)
        self.n, self.k = frame.n, sum(level.k for level in self.levels)
        start = int(np.searchsorted(frame.plain, frame.shaped.start))
        self.shaped_span = slice(start, start + shaper.k)
        self.unshaped_entropy = float(frame.m - len(placement.shaped_levels))
        #: For each label: its point, and the shaper's choice that it shows.
        self.point_table = np.argsort(label_table(len(points), "gray")).astype(np.uint8)
        shaped = np.arange(len(points)) >> placement.shaped_levels.start
        self.choice_table = np.argsort(placement.values).astype(np.uint8)[
            shaped % len(placement.values)
        ]

    def encode(self, payload: Bits) -> Bits:
        frame, placement = self.frame, self.placement
        slots = np.zeros((len(payload), frame.size), np.uint8)
        slots[:, frame.plain] = np.delete(payload, self.shaped_span, axis=1)

        lower = look_up(placement.steering, self._labels(slots))
        choices = self.shaper.shape_rows(lower, payload[:, self.shaped_span])
        values = look_up(placement.values, choices)
        for bit, level in enumerate(placement.shaped_levels):
            slots[:, level * self.n : (level + 1) * self.n] = values >> bit & 1

        for code, information, sent, parity in frame.segments:
            words = code.encode_rows(slots.take(information, axis=1))
            slots[:, sent[parity]] = words.take(parity, axis=1)
        return look_up(self.point_table, self._labels(slots))

    def decode(self, evidence: Evidence) -> Decoded:
        frame, nothing = self.frame, np.zeros((len(evidence), self.n), np.uint8)
        logits = np.hstack([evidence.logits(self._demapper, i, nothing) for i in range(frame.m)])
        logits *= 1 - 2 * frame.scrambling.ravel().astype(np.float32)
        logits[:, frame.padding] = IMPOSSIBLE

        slots, ok = np.zeros((len(evidence), frame.size), np.uint8), np.ones(len(evidence), bool)
        for code, information, sent, _ in frame.segments:
            slots[:, information], passed = code.decode_rows(logits.take(sent, axis=1))
            ok &= passed
        ok &= ~slots[:, frame.padding].any(axis=1)

        labels = self._labels(slots)
        lower, choices = (
            look_up(self.placement.steering, labels),
            look_up(self.choice_table, labels),
        )
        plain, start = slots.take(frame.plain, axis=1), self.shaped_span.start
        shaped = self.shaper.deshape_rows(lower, choices)
        return Decoded(np.hstack([plain[:, :start], shaped, plain[:, start:]]), ok, lower, choices)

    def _labels(self, slots: Bits) -> Bits:
        """The scrambled label bits of a frame, as one number a symbol."""
        labels = np.zeros((len(slots), self.n), np.uint8)
        for level, sequence in enumerate(self.frame.scrambling):
            plane = slots[:, level * self.n : (level + 1) * self.n]
            labels |= (plane ^ sequence) * np.uint8(1 << level)
        return labels

    def draw(self, rng: np.random.Generator, blocks: int) -> Bits:
        return random_bits(rng.bit_generator, blocks, self.k)

    @functools.cached_property
    def constellation(self) -> Constellation:
        """Every unshaped label bit is fair, but for the padding."""
        fixed = np.zeros(self.frame.scrambling.shape, np.uint8)
        fixed.flat[self.frame.padding] = 1
        masks, values = (
            np.packbits(bits, 0, "little")[0] for bits in (fixed, self.frame.scrambling)
        )
        kinds, counts = np.unique([masks, masks & values], axis=1, return_counts=True)
        possible = label_table(len(self._points), "gray")[:, None] & kinds[0] == kinds[1]
        weights = possible / possible.mean(axis=0) @ counts / self.n
        pmf = self.shaper._mirrored_pmf() * weights
        return Constellation(self._points, pmf / pmf.sum(), "gray")

    @functools.cached_property
    def _demapper(self) -> Demapper:
        return Demapper(self.constellation, multistage=False)
