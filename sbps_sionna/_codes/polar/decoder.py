"""Decoding a batch: rate recovery, SC, and lists where the CRC asks for them."""

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import Words, writable
from sbps_sionna._base.jit.simd import NARROW, align_stack, less, load, splat, store
from sbps_sionna._base.validators import Floats
from sbps_sionna._codes.base import Decided
from sbps_sionna._codes.polar import successive
from sbps_sionna._codes.polar.paths import (
    PACKED,
    VACANT,
    Paths,
    allocate,
    known_lanes,
    lanes_of,
    word_at,
)
from sbps_sionna._codes.polar.tables import LLR_LIMIT, PolarTables
from sbps_sionna._codes.polar.walk import decode_paths
from sbps_sionna._codes.polar.words import crc_failures

#: The shortest CRC that may end a search. One of 6 bits passes every 64th wrong word, which
#: doubles the errors of a list of 8.
TRUSTED_CRC = 11


def list_schedule(list_size: int) -> list[int]:
    """The lists that adaptive decoding tries after SC. Up to 8 paths cost the same.

    >>> list_schedule(64)
    [8, 32, 64]
    """
    return [size for size in (8, 32) if size < list_size] + [list_size] * (list_size > 1)


@helper
def _enter(code: PolarTables, logits: Floats, paths: Paths, lanes: int) -> None:
    """One path, with the rate matching undone."""
    length = len(code.prior)
    sums = paths.llrs  # the rows of the lower stages are not yet in use
    for j in range(length):
        sums[j] = code.prior[j]
    for t in range(len(logits)):
        sums[code.sent[t]] -= max(min(logits[t], np.float32(LLR_LIMIT)), np.float32(-LLR_LIMIT))
    for j in range(length):
        for first in range(0, lanes, NARROW):
            store(paths.llrs, (length + j) * lanes + first, splat(sums[j], NARROW))
    for lane in range(lanes):
        paths.metrics[lane] = VACANT if lane else 0


@helper
def _pick(
    code: PolarTables, paths: Paths, size: int, lanes: int, words: Words, out: Decided, block: int
) -> None:
    """Give out the likeliest word that passes the CRC, or else the likeliest."""
    codewords, inputs, least, out.ok[block] = words[0], words[1], np.float32(VACANT / 2), False
    for first in range(0, size, NARROW):
        for j in range(len(codewords)):  # bit-sliced, with a path for a block
            packed = load(paths.words, word_at(j, lanes) + first, NARROW)
            codewords[j] = less(packed << (~j & PACKED - 1), 0)
        failed, winner = crc_failures(code, codewords, inputs), -1
        for path in range(min(NARROW, size - first)):
            passed, metric = not failed >> path & 1, paths.metrics[first + path]
            is_better = metric < least if passed == out.ok[block] else passed
            if is_better and metric < VACANT / 2:
                least, out.ok[block], winner = metric, passed, path
        if winner >= 0:
            for i in range(out.bits.shape[1]):
                out.bits[block, i] = inputs[code.info[i]] >> winner & 1
            for t in range(out.words.shape[1]):
                out.words[block, t] = codewords[code.sent[t]] >> winner & 1


@kernel
def _decode_failed(
    code: PolarTables,
    logits: Floats,
    size: int,
    known: tuple,
    paths: Paths,
    words: Words,
    out: Decided,
) -> None:
    align_stack()
    lanes = lanes_of(paths, known)
    for block in range(len(logits)):
        if not out.ok[block]:
            _enter(code, logits[block], paths, lanes)
            decode_paths(code, paths, size, lanes)
            _pick(code, paths, size, lanes, words, out, block)


def decode(
    code: PolarTables, logits: Floats, list_size: int, adaptive: bool = True, codeword: bool = True
) -> Decided:
    """Decode ``(blocks, n)`` logits. Without ``codeword``, the result's words are left empty.

    If ``adaptive``, SC goes first. It works in integers, and a list, even of one, in floats.
    """
    bits = np.empty((len(logits), len(code.info) - len(code.checks)), np.uint8)
    codewords = np.empty((len(logits), len(code.sent) * codeword), np.uint8)
    out = Decided(bits, codewords, np.zeros(len(logits), bool))
    logits = writable(logits.astype(np.float32, copy=False))
    if not (successive.decode(code, logits, out) if adaptive else not np.isnan(logits).any()):
        raise ValueError("logits must be finite or infinite numbers; got nan")
    for size in list_schedule(list_size) if adaptive else [list_size]:
        if not out.ok.all():
            memory = allocate(len(code.prior), size), np.empty((2, len(code.prior)), np.uint16)
            _decode_failed(code, logits, size, known_lanes(size), *memory, out)
    return out
