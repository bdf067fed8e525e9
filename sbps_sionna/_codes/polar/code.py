"""The 5G uplink polar code on NumPy arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.jit.threads import PIECE, map_blocks
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._codes.polar import decoder, nr
from sbps_sionna._codes.polar.listed import NrPolarCode


@parts.register("5g polar")
@dataclass(frozen=True)
class PolarCode(parts.Part):
    """The 5G uplink polar code on NumPy arrays, with compiled SC and list decoders.

    It is the code of Sionna's ``Polar5GEncoder(k, n)``. At the 52 sizes where Sionna's frozen set
    puts a bit on a dead channel, one that rate matching leaves no capacity, it is TS 38.212's.

    Args:
        k: Information bits, from 12 to 1013. A CRC of 11 bits (6 below k = 20) is added.
        n: Code bits, from 18 to 1088, enough for both.

    >>> code = PolarCode(20, 64)
    >>> word = code.encode([1, 0] * 10)
    >>> code.decode(8.0 * word - 4.0).tolist() == [1, 0] * 10
    True
    """

    _family = "code"

    k: int
    n: int

    def __post_init__(self) -> None:
        n = validators.integer("n", self.n, nr.MIN_N, nr.MAX_N)
        k = validators.integer(f"k, for n = {n},", self.k, nr.MIN_K, nr.max_k(n))
        frozen.assign(self, k=k, n=n)

    def listed(self, list_size: int, adaptive: bool = True) -> NrPolarCode:
        """The code as a link holds it, with ``list_size`` and ``adaptive`` as for ``decode``."""
        trusted = decoder.may_adapt(list_size, nr.crc_length(self.k) if adaptive else 0)
        return NrPolarCode(self.k, self.n, list_size, trusted, nr.has_dead_channel(self.k, self.n))

    def encode(self, bits: ArrayLike) -> Bits:
        """Add the CRC, encode, and match the rate.

        Args:
            bits: The information bits, ``(..., k)``.

        Returns:
            The code words, uint8 ``(..., n)``.
        """
        return map_blocks(self.listed(1).encode_rows, validators.bits("bits", bits, self.k))

    def decode(self, logits: ArrayLike, list_size: int = 8, adaptive: bool = True) -> Bits:
        """Decode by successive cancellation (SC), or with a list that the CRC picks from.

        Args:
            logits: ln(P(1)/P(0)) of each code bit, ``(..., n)``. They may be infinite.
            list_size: The decoder's paths, from 1 (SC) to 128.
            adaptive: Try SC first, and larger lists only while the CRC fails. The CRC of 6 bits is
                too weak for that, so below k = 20 the full list always runs.

        Returns:
            The information bits, uint8 ``(..., k)``.
        """
        code = self.listed(validators.list_size(list_size), validators.flag("adaptive", adaptive))
        values = validators.reals("logits", logits)
        validators.last_axis("logits", values.shape, self.n)

        def decode_rows(rows: Floats) -> Bits:
            with np.errstate(over="ignore"):
                return code.decode_rows(rows)[0]

        return map_blocks(decode_rows, values, piece=4 * PIECE if list_size == 1 else PIECE)
