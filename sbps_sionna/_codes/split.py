"""A long level that is split over several code words."""

import itertools
from collections.abc import Sequence

import numpy as np

from sbps_sionna._base.sequences import spans
from sbps_sionna._base.validators import Bits, Flags, Floats
from sbps_sionna._codes.base import Code, Decided


class Split(Code):
    """Code words laid end to end. Neighbours of one code form a run, which decodes as one batch."""

    def __init__(self, codes: Sequence[Code]) -> None:
        runs = [(code, len(list(same))) for code, same in itertools.groupby(codes)]
        bits = spans(code.k * count for code, count in runs)
        symbols = spans(code.n * count for code, count in runs)
        #: Each run's code, and where its information bits and its code bits lie.
        self.runs = list(zip((code for code, _ in runs), bits, symbols, strict=True))
        self.k, self.n, self._count = bits[-1].stop, symbols[-1].stop, len(codes)

    def describe(self) -> str:
        return f"{self.runs[0][0].describe()}, {self._count} code words"

    def encode_rows(self, bits: Bits) -> Bits:
        words = np.empty((len(bits), self.n), np.uint8)
        for code, own, symbols in self.runs:
            target = words[:, symbols]
            target[:] = code.encode_rows(bits[:, own].reshape(-1, code.k)).reshape(target.shape)
        return words

    def decide_rows(self, logits: Floats) -> Decided:
        bits, words = np.empty((len(logits), self.k), np.uint8), np.empty(logits.shape, np.uint8)
        ok = np.ones(len(logits), bool)
        for code, own, symbols in self.runs:
            run = code.decide_rows(logits[:, symbols].reshape(-1, code.n))
            bits[:, own] = run.bits.reshape(bits[:, own].shape)
            words[:, symbols] = run.words.reshape(words[:, symbols].shape)
            ok &= run.ok.reshape(len(logits), (own.stop - own.start) // code.k).all(axis=1)
        return Decided(bits, words, ok)

    def decode_rows(self, logits: Floats) -> tuple[Bits, Flags]:
        bits, _, ok = self.decide_rows(logits)
        return bits, ok
