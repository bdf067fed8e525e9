"""Decoding a batch: rate recovery, SC, and lists where the CRC asks for them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import TILE, Words, add_columns, aligned, unpack
from sbps_sionna._base.jit.simd import NARROW, WIDE, splat, store
from sbps_sionna._base.validators import Bits, Flags, Floats
from sbps_sionna._codes.base import Decided
from sbps_sionna._codes.polar.paths import VACANT, Paths, allocate, lane_count, path_words
from sbps_sionna._codes.polar.successive import decode_lanes
from sbps_sionna._codes.polar.tables import LLR_LIMIT, PolarTables
from sbps_sionna._codes.polar.walk import decode_paths
from sbps_sionna._codes.polar.words import crc_failures

#: The shortest CRC that may end a search. One of 6 bits passes every 64th wrong word, which
#: doubles the errors of a list of 8.
TRUSTED_CRC = 11
_lane_count = helper(lane_count)


class _Lanes(NamedTuple):
    """Memory for 16 blocks, and bit-sliced words for the candidates of one of them."""

    llrs: Floats
    tile: Floats
    codewords: Words
    inputs: Words
    candidates: Words
    candidate_inputs: Words
    picked: Words


def _allocate(code: PolarTables) -> _Lanes:
    length = len(code.prior)
    codewords, inputs, candidates, candidate_inputs = np.zeros((4, length), np.uint16)
    picked = np.empty(max(length, len(code.sent)), np.uint16)
    llrs, tile = aligned(2 * length * WIDE), aligned(TILE)
    return _Lanes(llrs, tile, codewords, inputs, candidates, candidate_inputs, picked)


def list_schedule(list_size: int) -> list[int]:
    """The lists that adaptive decoding tries after SC. Up to 8 paths cost the same.

    >>> list_schedule(64)
    [8, 32, 64]
    """
    return [size for size in (8, 32) if size < list_size] + [list_size] * (list_size > 1)


@helper
def _recover(code: PolarTables, logits: Floats, memory: _Lanes) -> bool:
    """Undo the rate matching of up to 16 rows, into the upper half of ``memory.llrs``."""
    root = memory.llrs[len(code.prior) * WIDE :]
    for j in range(len(code.prior)):
        store(root, j * WIDE, splat(code.prior[j], WIDE))
    return add_columns(logits, code.sent, LLR_LIMIT, root, memory.tile)


@helper
def _copy_lane(source: Words, source_lane: int, target: Words, lane: int) -> None:
    wanted, bit = np.uint16(1 << source_lane), np.uint16(1 << lane)
    for j in range(len(source)):
        target[j] = target[j] | bit if np.uint16(source[j] & wanted) else target[j] & ~bit


@helper
def _list_decode(code: PolarTables, memory: _Lanes, lane: int, paths: Paths, size: int) -> bool:
    """Put a list's likeliest word that passes the CRC, else its likeliest, into a lane."""
    length, lanes = len(code.prior), _lane_count(size)
    for j in range(length, 2 * length):
        llr = splat(memory.llrs[j * WIDE + lane], NARROW)
        for first in range(0, lanes, NARROW):
            store(paths.llrs, j * lanes + first, llr)
    paths.metrics[:] = VACANT
    paths.metrics[0] = 0
    decode_paths(code, paths, size)
    best = (2, np.float32(VACANT))
    for first in range(0, size, NARROW):
        path_words(paths, lanes, first, memory.candidates)
        failed, winner = crc_failures(code, memory.candidates, memory.candidate_inputs), -1
        for path in range(min(NARROW, size - first)):
            rank = (failed >> path & 1, paths.metrics[first + path])
            if rank[1] < VACANT / 2 and rank < best:
                best, winner = rank, path
        if winner >= 0:
            _copy_lane(memory.candidates, winner, memory.codewords, lane)
            _copy_lane(memory.candidate_inputs, winner, memory.inputs, lane)
    return best[0] == 0


@kernel
def _decode(
    code: PolarTables,
    logits: Floats,
    try_sc: bool,
    lists: NDArray[np.int64],
    memory: _Lanes,
    paths: Paths,
    bits: Bits,
    codewords: Bits,
    ok: Flags,
) -> bool:
    for first in range(0, len(logits), WIDE):
        rows = logits[first : first + WIDE]
        if not _recover(code, rows, memory):
            return False
        failed = -1
        if try_sc:
            decode_lanes(code, memory.llrs, memory.codewords)
            failed = crc_failures(code, memory.codewords, memory.inputs)
        for lane in range(len(rows)):
            passed = not failed >> lane & 1
            for size in lists:
                if passed:
                    break
                passed = _list_decode(code, memory, lane, paths, size)
            ok[first + lane] = passed
        unpack(memory.inputs, code.info, memory.picked, bits[first : first + WIDE])
        unpack(memory.codewords, code.sent, memory.picked, codewords[first : first + WIDE])
    return True


def decode(
    code: PolarTables, logits: Floats, list_size: int, adaptive: bool = True, codeword: bool = True
) -> Decided:
    """Decode ``(blocks, n)`` logits. Without ``codeword``, the result's words are left empty."""
    bits = np.empty((len(logits), len(code.info) - len(code.checks)), np.uint8)
    codewords = np.empty((len(logits), len(code.sent) * codeword), np.uint8)
    try_sc = adaptive or list_size == 1
    lists = np.array(list_schedule(list_size) if try_sc else [list_size], np.int64)
    logits = np.ascontiguousarray(logits, np.float32)
    paths, ok = allocate(len(code.prior), list_size), np.empty(len(logits), bool)
    if not _decode(code, logits, try_sc, lists, _allocate(code), paths, bits, codewords, ok):
        raise ValueError("logits must be finite or infinite numbers; got nan")
    return Decided(bits, codewords, ok)
