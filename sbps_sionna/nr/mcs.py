"""The MCS tables and the transport block size of 3GPP TS 38.214, 5.1.3."""

import bisect
import math
from fractions import Fraction
from typing import Any, NamedTuple

from sbps_sionna._base import validators

# Tables 5.1.3.1-1 to -4: for each number of bits in a QAM symbol, the code rates times 1024.
_TABLES: dict[int, dict[int, tuple[float, ...]]] = {
    1: {
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    2: {
        2: (120, 193, 308, 449, 602),
        4: (378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
    },
    3: {
        2: (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602),
        4: (340, 378, 434, 490, 553, 616),
        6: (438, 466, 517, 567, 616, 666, 719, 772),
    },
    4: {
        2: (120, 193, 449),
        4: (378, 490, 616),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
        10: (805.5, 853, 900.5, 948),
    },
}
# Table 5.1.3.2-1.
_SMALL_SIZES = (
    24, 32, 40, 48, 56, 64, 72, 80, 88, 96, 104, 112, 120, 128, 136, 144, 152, 160, 168, 176, 184,
    192, 208, 224, 240, 256, 272, 288, 304, 320, 336, 352, 368, 384, 408, 432, 456, 480, 504, 528,
    552, 576, 608, 640, 672, 704, 736, 768, 808, 848, 888, 928, 984, 1032, 1064, 1128, 1160, 1192,
    1224, 1256, 1288, 1320, 1352, 1416, 1480, 1544, 1608, 1672, 1736, 1800, 1864, 1928, 2024, 2088,
    2152, 2216, 2280, 2408, 2472, 2536, 2600, 2664, 2728, 2792, 2856, 2976, 3104, 3240, 3368, 3496,
    3624, 3752, 3824,
)  # fmt: skip
# No more resource elements of a resource block count towards the size.
_COUNTED_ELEMENTS = 156
# TS 38.212, table 5.4.2.1-1.
_BUFFER_PRBS = (32, 66, 107, 135, 162, 217, 273)


class Mcs(NamedTuple):
    """A row of an MCS table."""

    bits_per_symbol: int
    code_rate: Fraction

    @property
    def order(self) -> int:
        """The points of a real symbol."""
        return 2 ** (self.bits_per_symbol // 2)


def mcs_table(table: int) -> list[Mcs]:
    """The rows of a table, by their index."""
    rates = _TABLES[validators.integer("table", table, 1, len(_TABLES))]
    return [Mcs(bits, Fraction(rate) / 1024) for bits, own in rates.items() for rate in own]


def checked_row(row: Any) -> Mcs:
    """A user's own, from the bits of a QAM symbol and the code rate."""
    if len(row) != 2 or row[0] not in range(2, 17, 2):
        raise ValueError(
            "each row must be a pair of the bits of a QAM symbol, an even number from 2 to 16, and "
            f"the code rate; got {validators.show(row)}"
        )
    rate = validators.number("a row's code rate, as a fraction such as 0.75,", row[1], 0.02, 0.95)
    return Mcs(int(row[0]), Fraction(rate).limit_denominator(2**16))


def _floor_log2(value: Fraction) -> int:
    return math.floor(value).bit_length() - 1


def limited_buffer_size(bits_per_symbol: int, prbs: int, layers: int) -> int:
    """TBS_LBRM of TS 38.212, 5.4.2.1, for a receiver whose largest allocation is this one.

    >>> limited_buffer_size(8, 273, 4)
    1277992
    """
    counted = next((one for one in _BUFFER_PRBS if prbs <= one), _BUFFER_PRBS[-1])
    return transport_block_size(
        Mcs(bits_per_symbol, Fraction(948, 1024)), counted, _COUNTED_ELEMENTS, layers
    )


def transport_block_size(mcs: Mcs, prbs: int, data_res: int, layers: int) -> int:
    """The steps of 5.1.3.2, in exact arithmetic.

    >>> transport_block_size(mcs_table(2)[20], 8, 132, 1)
    5632
    """
    bits = min(data_res, _COUNTED_ELEMENTS) * prbs * layers * mcs.bits_per_symbol * mcs.code_rate
    if bits <= _SMALL_SIZES[-1]:
        unit = 2 ** max(3, _floor_log2(bits) - 6)
        return _SMALL_SIZES[bisect.bisect_left(_SMALL_SIZES, unit * math.floor(bits / unit))]
    unit = 2 ** (_floor_log2(bits - 24) - 5)
    rounded = max(3840, unit * math.floor((bits - 24) / unit + Fraction(1, 2)))
    blocks = -(-(rounded + 24) // 3816)
    if mcs.code_rate > Fraction(1, 4):
        blocks = -(-(rounded + 24) // 8424) if rounded > 8424 else 1
    return 8 * blocks * -(-(rounded + 24) // (8 * blocks)) - 24
