"""A level without a code."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.validators import Bits, Flags, Floats
from sbps_sionna._codes.base import Code


@dataclass(frozen=True)
class Repetition(Code):
    """Symbol t carries bit t mod k. So k = n is the plain level, and k = 0 carries nothing."""

    k: int
    n: int

    @property
    def carried(self) -> NDArray[np.int64]:
        """The bit that each symbol carries."""
        return np.arange(self.n) % self.k

    def describe(self) -> str:
        return "empty" if self.k == 0 else "repeated" if 2 * self.k <= self.n else "uncoded"

    def encode_rows(self, bits: Bits) -> Bits:
        if self.k == 0:
            return np.zeros((len(bits), self.n), np.uint8)
        return bits if self.k == self.n else bits.take(self.carried, axis=1)

    def decode_rows(self, logits: Floats) -> tuple[Bits, Flags]:
        sums = logits[:, : self.k]
        if 0 < self.k < self.n:
            padded = np.pad(logits, [(0, 0), (0, -self.n % self.k)])
            sums = padded.reshape(len(logits), padded.shape[1] // self.k, self.k).sum(axis=1)
        return (sums > 0).view(np.uint8), np.ones(len(logits), bool)
