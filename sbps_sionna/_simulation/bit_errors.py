"""The bit errors on each side of the decoder, which an outer code is chosen by."""

import functools

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.tables import look_up
from sbps_sionna._base.validators import Bits
from sbps_sionna._links.chain import Chain, Decoded
from sbps_sionna.demappers.evidence import Evidence
from sbps_sionna.demappers.levels import LevelDemapper

# Errors before the decoder are many. So they are counted on so many symbols, and then on one block
# in so many.
_FIRST_SYMBOLS, _STRIDE = 2**16, 32


@functools.lru_cache(maxsize=4)
def _demapper(chain: Chain) -> LevelDemapper:
    return LevelDemapper(chain.constellation, multistage=False)


def wrong_rows(sent: Bits, decided: Bits) -> NDArray[np.intp]:
    """The numbers of the blocks that differ."""
    return np.flatnonzero((sent != decided).any(axis=1))


def errors_before_decoder(
    chain: Chain, points: Bits, evidence: Evidence, first: int
) -> tuple[int, int]:
    """The wrong label bits and all of them, in a sample of the blocks from number ``first`` on."""
    numbers = first + np.arange(len(points))
    rows = np.flatnonzero((numbers * chain.n < _FIRST_SYMBOLS) | (numbers % _STRIDE == 0))
    if not len(rows):
        return 0, 0
    labels, sent = chain.constellation.labels.T, points[rows]
    each = zip(labels, evidence[rows].each_level(_demapper(chain)), strict=True)
    wrong = sum(np.count_nonzero(look_up(bits, sent) != (logits > 0)) for bits, logits in each)
    return int(wrong), sent.size * len(labels)


def errors_after_decoder(
    chain: Chain, payload: Bits, points: Bits, decoded: Decoded, rows: NDArray[np.intp]
) -> tuple[int, int]:
    """The same for the shaped label bits and the payload's others, in all blocks.

    ``rows`` are those whose payload is wrong.
    """
    shaped = chain.wrong_shaped_bits(points[rows], decoded.lower[rows], decoded.choices[rows])
    plain = np.delete(payload[rows] != decoded.bits[rows], chain.shaped_span, axis=1)
    wrong = np.count_nonzero(plain) + np.bitwise_count(shaped).sum(dtype=int)
    return int(wrong), len(payload) * (plain.shape[1] + chain.shaped_bits)
