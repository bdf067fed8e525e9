"""Decoding a batch: rate recovery, SC, and lists where the CRC asks for them."""

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import Words, writable
from sbps_sionna._base.jit.simd import (
    NARROW,
    WIDE,
    align_stack,
    equal,
    full,
    load,
    ones,
    select,
    store,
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


def may_adapt(list_size: int, crc: int) -> bool:
    """Whether SC may go first, and a CRC of so many bits decide if a list is needed."""
    return list_size == 1 or crc >= TRUSTED_CRC


def list_schedule(list_size: int) -> list[int]:
    """The lists that adaptive decoding tries after SC. Up to 8 paths cost the same.

    >>> list_schedule(64)
    [8, 32, 64]
    """
    return [size for size in (8, 32) if size < list_size] + [list_size] * (list_size > 1)


@helper
def _enter(code: PolarTables, logits: Floats, paths: Paths, lanes: int) -> None:
    """One path, with the rate matching undone."""
    sums, limit = paths.trunk[len(code.prior) :], np.float32(LLR_LIMIT)
    for at in range(0, len(sums), WIDE):
        store(sums, at, load(code.prior, at, WIDE))
    for t in range(len(logits)):
        sums[code.sent[t]] -= max(min(logits[t], limit), -limit)
    for lane in range(lanes):
        paths.metrics[lane] = VACANT if lane else 0


@helper
def _winner(code: PolarTables, paths: Paths, size: int, lanes: int) -> int:
    """The lane of the likeliest word that passes the CRC, or else of the likeliest."""
    winner, least, is_ok = 0, np.float32(VACANT / 2), False
    for first in range(0, size, NARROW):
        failed = 0
        for check in code.word_checks:
            covered = full(0, NARROW, np.int32)
            for row in range(len(check)):
                covered = covered ^ load(paths.words, row * lanes + first, NARROW) & check[row]
            failed |= equal(ones(covered) & 1, 1)
        for path in range(first, min(first + NARROW, size)):
            passed, metric = not failed >> path - first & 1, paths.metrics[path]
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
    for i in range(len(rows)):
        _enter(code, logits[rows[i]], paths, lanes)
        decode_paths(code, paths, size, lanes, descend_trunk(code, paths, lanes))
        winner, codewords = _winner(code, paths, size, lanes), sliced[i // WIDE]
        for at in range(0, len(code.prior), WIDE):
            bits = paths.words[word_at(at, lanes) + winner] >> (at & PACKED - 1)
            others = load(codewords, at, WIDE)
            store(codewords, at, select(bits, others | 1 << i % WIDE, others))


def _with_list(code: PolarTables, logits: Floats, rows: Ints, size: int, codeword: bool) -> Decided:
    sliced, paths = words.blank(code, len(rows)), allocate(len(code.prior), size)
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
    for size in list_schedule(list_size):
        if len(failed := np.flatnonzero(~out.ok)):
            for whole, part in zip(
                out, _with_list(code, logits, failed, size, codeword), strict=True
            ):
                whole[failed] = part
    return out
