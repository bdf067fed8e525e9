"""NR's own frame: interleaver (TS 38.212, 5.4.2.2), scrambler and labels (TS 38.211, 5.1, 5.2).

Bit 2i of a QAM symbol in NR is the complement of our Gray level m - i in the real part, and bit
2i + 1 that in the imaginary part. The complement is folded into the frame's scrambling.
"""

from collections.abc import Sequence

import numpy as np

from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.sequences import spans
from sbps_sionna._base.validators import Bits, Ints
from sbps_sionna._codes.base import Code
from sbps_sionna._codes.ldpc.transport import Transport
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import level_count
from sbps_sionna._links.bit_metric.frame import Frame, Segment

_SKIPPED = 1600


@kernel
def _gold(seed: int, bits: Bits) -> None:
    first, second = 1, seed
    for i in range(-_SKIPPED, len(bits)):
        if i >= 0:
            bits[i] = (first ^ second) & 1
        first = first >> 1 | ((first ^ first >> 3) & 1) << 30
        second = second >> 1 | ((second ^ second >> 1 ^ second >> 2 ^ second >> 3) & 1) << 30


def gold_sequence(length: int, n_rnti: int, n_id: int) -> Bits:
    """The scrambling sequence of a shared channel's first code word."""
    bits = np.empty(length, np.uint8)
    _gold(n_rnti * 2**15 + n_id, bits)
    return bits


def _slots_in_order(m: int, n: int, span: int) -> Ints:
    """The slot of each bit that the standard hands to its mapper, one row a complex symbol."""
    bit, symbol = np.arange(span * m), np.arange(n // span)[:, None]
    return np.add((m - 1 - bit // span) * n + bit % span, span * symbol, dtype=np.int32)


def standard_frame(
    points: Constellation, n: int, codes: Sequence[Code], transport: Transport
) -> Frame:
    """Code blocks one after another. Each fills bit 0 of its symbols first, then bit 1, ..."""
    m, n, span = level_count(points.order), n // points.dimension, 2 // points.dimension
    slots, size, segments = _slots_in_order(m, n, span), m * n, []
    for code, symbols in zip(codes, spans(code.n // (span * m) for code in codes), strict=True):
        sent, shown = slots[symbols].T.ravel(), code.systematic[code.systematic >= 0]
        hidden = np.arange(size, size + code.k - len(shown), dtype=np.int32)
        information, parity = np.append(hidden, sent[shown]), np.delete(np.arange(code.n), shown)
        segments.append(Segment(code, information, sent, parity))
        size += len(hidden)
    scrambling = np.empty((m, n), np.uint8)
    scrambling.flat[slots.ravel()] = gold_sequence(m * n, transport.n_rnti, transport.n_id) ^ 1
    plain = np.concatenate([segment.information for segment in segments])
    return Frame(m, n, size, range(0), segments, plain, np.zeros(0, np.int64), scrambling)
