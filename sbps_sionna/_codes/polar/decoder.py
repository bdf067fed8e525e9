"""Decoding a batch: rate recovery, SC, and lists where the CRC asks for them."""

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import Words, writable
from sbps_sionna._base.jit.shuffles import permute
from sbps_sionna._base.jit.simd import (
    NARROW,
    WIDE,
    align_stack,
    full,
    lane_numbers,
    load,
    ones,
    select,
    store,
    trailing_zeros,
)
from sbps_sionna._base.validators import Floats, Ints
from sbps_sionna._codes.base import Decided
from sbps_sionna._codes.polar import successive, words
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
from sbps_sionna._codes.polar.walk import decode_paths, descend_trunk

#: The shortest CRC that may end a search. One of 6 bits passes every 64th wrong word, which
#: doubles the errors of a list of 8.
TRUSTED_CRC = 11
# A list of 2 mends most blocks that SC fails on, and four of them share a vector.
_SHORT_LIST = 2


def may_adapt(list_size: int, crc: int) -> bool:
    """Whether SC may go first, and a CRC of so many bits decide if a list is needed."""
    return list_size == 1 or crc >= TRUSTED_CRC


def list_schedule(list_size: int) -> list[int]:
    """The lists of whole vectors that adaptive decoding tries, one after another.

    >>> list_schedule(64)
    [8, 32, 64]
    """
    return [size for size in (8, 32) if size < list_size] + [list_size] * (list_size > 1)


@helper
def _enter(code: PolarTables, logits: Floats, rows: Ints, paths: Paths, lanes: int) -> None:
    """Start each of those blocks with one path, and put it into the trunk without rate matching."""
    blocks, limit = lanes // paths.width, np.float32(LLR_LIMIT)
    root, owners = paths.trunk[len(code.prior) * blocks :], lane_numbers() >> trailing_zeros(blocks)
    for j in range(0, len(code.prior), NARROW):
        prior = load(code.prior, j, NARROW)
        for i in range(blocks):
            store(root, j * blocks + i * NARROW, permute(prior, owners + i * paths.width))
    for i in range(len(rows)):
        own, sums = logits[rows[i]], root[i:]
        for t in range(len(own)):
            sums[np.uintp(code.sent[t] * blocks)] -= max(min(own[t], limit), -limit)
    for lane in range(lanes):
        paths.metrics[lane] = VACANT if lane % paths.width else 0


@helper
def _check(code: PolarTables, paths: Paths, lanes: int) -> None:
    """Make ``paths.row`` 1 for the paths that fail the CRC, and else 0."""
    for first in range(0, lanes, NARROW):
        failed = full(0, NARROW, np.int32)
        for check in code.word_checks:
            covered = full(0, NARROW, np.int32)
            for row in range(len(check)):
                covered = covered ^ load(paths.words, row * lanes + first, NARROW) & check[row]
            failed = failed | ones(covered) & 1
        store(paths.row, first, failed)


@helper
def _winner(paths: Paths, start: int, size: int) -> int:
    """The lane of a block's likeliest word that passes the CRC, or else of its likeliest."""
    winner, least, is_ok = start, np.float32(VACANT / 2), False
    for path in range(start, start + size):
        passed, metric = not paths.row[path], paths.metrics[path]
        is_better = metric < least if passed == is_ok else passed
        if is_better and metric < VACANT / 2:
            winner, least, is_ok = path, metric, passed
    return winner


@kernel
def _decode_lists(
    code: PolarTables,
    logits: Floats,
    rows: Ints,
    size: int,
    known: tuple,
    paths: Paths,
    sliced: Words,
) -> None:
    align_stack()
    lanes = lanes_of(paths, known)
    for first in range(0, len(rows), lanes // paths.width):
        together = rows[first : first + lanes // paths.width]
        _enter(code, logits, together, paths, lanes)
        decode_paths(code, paths, size, lanes, descend_trunk(code, paths, lanes))
        _check(code, paths, lanes)
        for i in range(len(together)):
            winner, codewords = _winner(paths, i * paths.width, size), sliced[first // WIDE]
            for at in range(0, len(code.prior), WIDE):
                bits = paths.words[word_at(at, lanes) + winner] >> (at & PACKED - 1)
                others = load(codewords, at, WIDE)
                store(codewords, at, select(bits, others | 1 << first % WIDE + i, others))


def _with_list(code: PolarTables, logits: Floats, rows: Ints, size: int, codeword: bool) -> Decided:
    sliced, paths = words.blank(code, len(rows)), allocate(len(code.prior), size, may_share=True)
    _decode_lists(code, logits, rows, size, known_lanes(size), paths, sliced)
    return words.read_out(code, sliced, len(rows), codeword)


def decode(
    code: PolarTables, logits: Floats, list_size: int, adaptive: bool = True, codeword: bool = True
) -> Decided:
    """Decode ``(blocks, n)`` logits. Without ``codeword``, the result's words are left empty.

    If ``adaptive``, SC goes first. It works in integers, and a list, even of one, in floats.
    """
    logits, sliced = writable(logits.astype(np.float32, copy=False)), words.blank(code, len(logits))
    if not (successive.decode(code, logits, sliced) if adaptive else not np.isnan(logits).any()):
        raise ValueError("logits must be finite or infinite numbers; got nan")
    if not adaptive:
        return _with_list(code, logits, np.arange(len(logits)), list_size, codeword)
    out = words.read_out(code, sliced, len(logits), codeword)
    for size in [_SHORT_LIST] * (list_size > _SHORT_LIST) + list_schedule(list_size):
        if len(failed := np.flatnonzero(~out.ok)):
            again = _with_list(code, logits, failed, size, codeword)
            out.bits[failed], out.words[failed], out.ok[failed] = again
    return out
