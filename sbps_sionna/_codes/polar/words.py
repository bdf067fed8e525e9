"""Encoding and CRC checks on 16 bit-sliced blocks at once."""

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import Words, aligned, pack, unpack
from sbps_sionna._base.jit.simd import WIDE, load, store
from sbps_sionna._base.validators import Bits
from sbps_sionna._codes.base import Decided
from sbps_sionna._codes.polar.tables import PolarTables


@helper
def combine(words: Words, start: int, half: int) -> None:
    """One butterfly: XOR the second half of a subtree into its first."""
    if half >= WIDE:
        for at in range(start, start + half, WIDE):
            store(words, at, load(words, at, WIDE) ^ load(words, at + half, WIDE))
    elif half == 8:
        store(words, start, load(words, start, 8) ^ load(words, start + 8, 8))
    else:
        for at in range(start, start + min(half, 4)):
            words[np.uintp(at)] ^= words[np.uintp(at + half)]  # unsigned: no wraparound test


@helper
def _quad(quad: np.uint64) -> np.uint64:
    """The transform of four words in one little-endian integer."""
    quad ^= quad >> np.uint64(16) & np.uint64(0x0000FFFF0000FFFF)
    return quad ^ quad >> np.uint64(32)


@helper
def transform(words: Words) -> None:
    """The polar transform in place. It is its own inverse."""
    quads = words.view(np.uint64)
    for i in range(0, len(quads), 4):  # the four shortest stages, on 16 words in four registers
        a, b, c, d = _quad(quads[i]), _quad(quads[i + 1]), _quad(quads[i + 2]), _quad(quads[i + 3])
        quads[i], quads[i + 1], quads[i + 2], quads[i + 3] = a ^ b ^ c ^ d, b ^ d, c ^ d, d
    half = 16
    while half < len(words):
        for start in range(0, len(words), 2 * half):
            combine(words, start, half)
        half *= 2


@helper
def _parity(words: Words, check: Words) -> np.uint16:
    total = np.uint16(0)
    for j in range(len(words)):
        total = np.uint16(total ^ (words[j] & check[j]))
    return total


@kernel
def _read_out(code: PolarTables, sliced: Words, inputs: Words, picked: Words, out: Decided) -> None:
    for group in range(len(sliced)):
        codewords, first, failed = sliced[group], group * WIDE, 0
        for at in range(0, len(inputs), WIDE):
            store(inputs, at, load(codewords, at, WIDE))
        transform(inputs)
        for row in range(len(code.checks)):
            failed |= int(_parity(inputs, code.checks[row]))
        for block in range(first, min(first + WIDE, len(out.ok))):
            out.ok[block] = not failed >> block - first & 1
        unpack(inputs, code.info, picked, out.bits[first : first + WIDE])
        unpack(codewords, code.sent, picked, out.words[first : first + WIDE])


def blank(code: PolarTables, blocks: int) -> Words:
    """Bit-sliced mother code words of zeros, a row for 16 blocks, each with a vector to spare."""
    groups, stride = -(-blocks // WIDE), len(code.prior) + WIDE
    sliced = aligned(groups * stride, np.uint16).reshape(groups, stride)
    sliced[:] = 0
    return sliced


def read_out(code: PolarTables, sliced: Words, blocks: int, codeword: bool) -> Decided:
    """What a decoder has put into :func:`blank`. Without ``codeword``, the words are left empty."""
    length, k, n = len(code.prior), len(code.info) - len(code.checks), len(code.sent)
    rows = np.empty((blocks, k), np.uint8), np.empty((blocks, n * codeword), np.uint8)
    out = Decided(*rows, np.empty(blocks, bool))
    _read_out(code, sliced, np.empty(length, np.uint16), np.empty(max(length, n), np.uint16), out)
    return out


@kernel
def _map(rows: Bits, places: tuple, checks: Words, words: Words, picked: Words, out: Bits) -> None:
    """Put the bits and their CRC at ``places[0]``, transform, and read at ``places[1]``."""
    for first in range(0, len(rows), WIDE):
        pack(rows[first : first + WIDE], places[0], picked, words)
        for row in range(len(checks)):
            words[places[0][rows.shape[1] + row]] = _parity(words, checks[row])
        transform(words)
        unpack(words, places[1], picked, out[first : first + WIDE])


def _mapped(rows: Bits, given: np.ndarray, wanted: np.ndarray, checks: Words) -> Bits:
    out, length = np.empty((len(rows), len(wanted)), np.uint8), checks.shape[1]
    scratch = np.empty(length, np.uint16), np.empty(max(len(given), len(wanted)), np.uint16)
    _map(np.ascontiguousarray(rows), (given, wanted), checks, *scratch, out)
    return out


def encode(code: PolarTables, bits: Bits) -> Bits:
    """The sent bits for ``(blocks, k)`` information bits."""
    return _mapped(bits, code.info, code.sent, code.checks)


def information(code: PolarTables, sent: Bits) -> Bits:
    """The bits at all information positions, for words that lack only shortened bits."""
    return _mapped(sent, code.sent, code.info, code.checks[:0])
