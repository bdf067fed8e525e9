"""Encoding and CRC checks on 16 bit-sliced blocks at once."""

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import Words, pack, unpack
from sbps_sionna._base.jit.simd import WIDE
from sbps_sionna._base.validators import Bits
from sbps_sionna._codes.polar.tables import PolarTables


@helper
def combine(words: Words, start: int, half: int) -> None:
    """One butterfly: XOR the second half of a subtree into its first."""
    first, middle = np.uintp(start), np.uintp(start + half)  # unsigned: no wraparound test
    for i in range(np.uintp(half)):
        words[first + i] ^= words[middle + i]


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


@helper
def crc_failures(code: PolarTables, codewords: Words, inputs: Words) -> int:
    """Recover the encoder's ``inputs``, and give the mask of the lanes whose CRC fails."""
    for j in range(len(codewords)):
        inputs[j] = codewords[j]
    transform(inputs)
    failed = 0
    for row in range(len(code.checks)):
        failed |= int(_parity(inputs, code.checks[row]))
    return failed


@kernel
def _encode(code: PolarTables, bits: Bits, words: Words, picked: Words, out: Bits) -> None:
    k = bits.shape[1]
    for first in range(0, len(bits), WIDE):
        pack(bits[first : first + WIDE], picked)
        words[:] = 0
        for j in range(k):
            words[code.info[j]] = picked[j]
        for row in range(len(code.checks)):
            words[code.info[k + row]] = _parity(words, code.checks[row])
        transform(words)
        unpack(words, code.sent, picked, out[first : first + WIDE])


def encode(code: PolarTables, bits: Bits) -> Bits:
    """The sent bits for ``(blocks, k)`` information bits."""
    length, n = len(code.prior), len(code.sent)
    out = np.empty((len(bits), n), np.uint8)
    scratch = np.empty(length, np.uint16), np.empty(max(length, n), np.uint16)
    _encode(code, np.ascontiguousarray(bits), *scratch, out)
    return out


@kernel
def _read(code: PolarTables, sent: Bits, words: Words, picked: Words, out: Bits) -> None:
    for first in range(0, len(sent), WIDE):
        pack(sent[first : first + WIDE], picked)
        words[:] = 0
        for t in range(sent.shape[1]):
            words[code.sent[t]] = picked[t]
        transform(words)
        unpack(words, code.info, picked, out[first : first + WIDE])


def information(code: PolarTables, sent: Bits) -> Bits:
    """The bits at all information positions, for words that lack only shortened bits."""
    out, length = np.empty((len(sent), len(code.info)), np.uint8), len(code.prior)
    _read(code, np.ascontiguousarray(sent), *np.empty((2, length), np.uint16), out)
    return out
