"""Dynamic frozen bits across the levels of a multilevel polar code.

One register of 32 bits runs through all levels, lowest first, and through each level's input bits
in their order. An information bit of 1 adds its ``column`` to the register. A frozen bit is the
parity of the register under its ``mask``. A wrong decision on any level so spoils half of all later
frozen bits, which do a CRC's work at no cost in rate.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.sequences import precoder_words
from sbps_sionna._base.validators import Bits
from sbps_sionna._codes.polar.information_sets import shortened_bits

Registers = NDArray[np.int32]


class Precoder(NamedTuple):
    """Arrays of ``(levels, N)``, over the input bits of the mother codes."""

    is_free: NDArray[np.bool_]
    #: 0 at the frozen bits, and ``masks`` at all others and at the shortened ones.
    columns: Registers
    masks: Registers

    @property
    def words(self) -> NDArray[np.uint32]:
        """Each input bit's column or mask."""
        return (self.columns | self.masks).view(np.uint32)


def free_bits(n: int, sets: Sequence[ArrayLike]) -> NDArray[np.bool_]:
    """Information sets as ``(levels, N)`` flags."""
    return np.array([np.isin(np.arange(len(shortened_bits(n))), one) for one in sets])


def precoder_for(n: int, sets: Sequence[Sequence[int]]) -> Precoder:
    """Each input bit has one pseudo-random word, which is its column or its mask."""
    is_free = free_bits(n, sets)
    words = precoder_words(is_free.size).reshape(is_free.shape)
    return Precoder(is_free, words * is_free, words * ~(is_free | shortened_bits(n)))


@kernel
def _fill(is_free: NDArray[np.bool_], words: Registers, bits: Bits, inputs: Bits) -> None:
    for block in range(len(bits)):
        register, taken = 0, 0
        for t in range(len(words)):
            if is_free[t]:
                bit, taken = np.intp(bits[block, taken]), taken + 1
                register ^= words[t] & -bit
            else:
                bit = register & words[t]
                for shift in (16, 8, 4, 2, 1):
                    bit ^= bit >> shift
            inputs[block, t] = bit & 1


def input_bits(precoder: Precoder, bits: Bits) -> Bits:
    """All ``(blocks, levels, N)`` input bits, from each level's information in turn."""
    inputs = np.empty((len(bits), precoder.is_free.size), np.uint8)
    words = precoder.words.view(np.int32).ravel()
    _fill(precoder.is_free.ravel(), words, np.ascontiguousarray(bits), inputs)
    return inputs.reshape(len(bits), *precoder.is_free.shape)
