"""What every binary code offers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna import parts
from sbps_sionna.validators import Bits, Flags, Floats


class Decided(NamedTuple):
    """Information bits, the code word that they give, and whether each block passed its checks."""

    bits: Bits
    words: Bits
    ok: Flags


class Code(parts.Part, ABC):
    """A binary linear code of ``k`` information bits in ``n`` sent bits, with its decoder.

    Write yours as a frozen dataclass that has ``k`` and ``n``, as fields or properties, and the
    two ``*_rows`` methods. The ``"ldpc"`` and ``"pas"`` schemes need a systematic one.
    """

    _family = "code"

    k: int
    n: int

    @abstractmethod
    def encode_rows(self, bits: Bits) -> Bits:
        """Code words ``(blocks, n)`` for uint8 bits ``(blocks, k)``."""

    @abstractmethod
    def decode_rows(self, logits: Floats) -> tuple[Bits, Flags]:
        """Bits ``(blocks, k)``, and whether each block passed the code's checks, ``(blocks,)``.

        The logits ``(blocks, n)`` are ln(P(1)/P(0)), as finite float32.
        """

    @property
    def systematic(self) -> NDArray[np.int64]:
        """Where each information bit stands in the code word, or -1 if it is not sent.

        By default they are its first k bits.
        """
        return np.arange(self.k)

    @property
    def _coding(self) -> str:
        """Its name in a design's table."""
        return parts.name_of(self)

    def _decide(self, logits: Floats) -> Decided:
        """For multistage decoding, which needs the code word too."""
        bits, ok = self.decode_rows(logits)
        return Decided(bits, self.encode_rows(bits), ok)
