"""What every binary code offers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base import parts
from sbps_sionna._base.validators import Bits, Flags, Floats


class Decided(NamedTuple):
    """Information bits, the code word that they give, and whether each block passed its checks."""

    bits: Bits
    words: Bits
    ok: Flags


class Code(parts.Part, ABC):
    """The base class for a binary linear code of your own, together with its decoder.

    Write yours as a frozen dataclass that has ``k`` and ``n``, as fields or properties, and the
    two ``*_rows`` methods. Give it to ``design_link(code=)``. The ``"ldpc"`` and ``"pas"`` schemes
    need a systematic one.

    >>> from dataclasses import dataclass
    >>> import numpy as np
    >>> import sbps_sionna as sbps
    >>> @dataclass(frozen=True)
    ... class Repetition(sbps.abc.Code):
    ...     n: int
    ...     k = 1
    ...     def encode_rows(self, bits):
    ...         return bits.repeat(self.n, axis=1)
    ...     def decode_rows(self, logits):
    ...         bits = logits.sum(axis=1, keepdims=True) > 0
    ...         return bits.astype(np.uint8), np.ones(len(bits), bool)
    >>> bits, ok = Repetition(3).decode_rows(np.array([[2.0, -1.0, 0.5]]))
    >>> Repetition(3).encode_rows(bits).tolist()
    [[1, 1, 1]]
    """

    _family = "code"

    #: The information bits in a code word.
    k: int
    #: The bits of a code word that are sent.
    n: int

    @abstractmethod
    def encode_rows(self, bits: Bits) -> Bits:
        """Encode a batch of blocks.

        Args:
            bits: The information bits, uint8 ``(blocks, k)``.

        Returns:
            The code words, ``(blocks, n)``.
        """

    @abstractmethod
    def decode_rows(self, logits: Floats) -> tuple[Bits, Flags]:
        """Decode a batch of blocks.

        Args:
            logits: ln(P(1)/P(0)) of each code bit, as finite float32 ``(blocks, n)``.

        Returns:
            The information bits ``(blocks, k)``, and whether each block passed the code's checks,
            ``(blocks,)``.
        """

    @property
    def systematic(self) -> NDArray[np.int64]:
        """Where each information bit stands in the code word, ``(k,)``, or -1 if it is not sent.

        By default they are its first k bits.
        """
        return np.arange(self.k)

    def describe(self) -> str:
        """Name it for a design's table.

        Returns:
            A few words; by default its registered name.
        """
        return parts.name_of(self)

    def decide_rows(self, logits: Floats) -> Decided:
        """Decode for a multistage receiver, which needs the code word too.

        Override it if your decoder has that word at hand. By default the bits are encoded again.

        Args:
            logits: As for :meth:`decode_rows`.

        Returns:
            The named tuple ``(bits, words, ok)``.
        """
        bits, ok = self.decode_rows(logits)
        return Decided(bits, self.encode_rows(bits), ok)
