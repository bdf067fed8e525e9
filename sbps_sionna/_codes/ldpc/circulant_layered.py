"""Layered belief propagation for a quasi-cyclic code, vectorised along its circulants.

A column of Z beliefs is followed by a copy of its start, so that any 32 of a cyclic shift are a
plain load. A row of checks writes its columns back as it read them, shifted; the next row to read
one makes up for that in its own offsets. Every round thus starts from the same shifts.
"""

from typing import NamedTuple

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import aligned
from sbps_sionna._base.jit.simd import align_stack, convert, full, less, load, store
from sbps_sionna._base.validators import Bits, Flags, Floats, Ints
from sbps_sionna._codes.ldpc import fixed_point as rule
from sbps_sionna._codes.ldpc.fixed_point import LANES, Places, Shorts


class Layers(NamedTuple):
    """A code as the kernel reads it. Offsets are into the beliefs."""

    z: int
    #: The checks that count. The rest of the last row only ties bits that are not sent.
    checks: int
    #: Where each row's edges start.
    rows: Ints
    #: For each edge, where its column starts.
    homes: Places
    #: For each row, each 32 of its checks and each edge: where it reads in a round, and after one.
    reads: Places
    rests: Places
    #: Each column's shift between rounds.
    shifts: Ints


class _Memory(NamedTuple):
    channel: Shorts
    beliefs: Shorts
    #: One vector for each entry of ``reads``.
    messages: Shorts
    #: Those of one row's checks.
    answers: Shorts
    bits: Bits


def _stride(z: int) -> int:
    return (-(-z // LANES) + 1) * LANES


_column_stride = helper(_stride)


def layers_of(edges: Ints, z: int, checks: int) -> Layers:
    """From each edge's row, column and shift, sorted by row."""
    row, column, shift = edges.T
    last, turns = np.zeros(column.max() + 1, np.int64), np.empty(len(edges), np.int64)
    for _ in range(2):  # the first pass finds the shifts that a round ends on
        for edge in range(len(edges)):
            turns[edge], last[column[edge]] = shift[edge] - last[column[edge]], shift[edge]
    homes, rows = column * _stride(z), np.searchsorted(row, np.arange(row[-1] + 2))

    def places(shifts: Ints) -> Places:
        table = homes + (shifts + np.arange(0, z, LANES)[:, None]) % z
        return np.concatenate([part.ravel() for part in np.hsplit(table, rows[1:-1])]).astype("u4")

    return Layers(
        z, checks, rows, homes.astype("u4"), places(turns), places(shift - last[column]), last
    )


@helper
def _wrap(beliefs: Shorts, home: int, z: int) -> None:
    """Put a column's start after its end. Of a short one, all that is read is then right."""
    store(beliefs, home + z, load(beliefs, home, LANES))


@helper
def _round(code: Layers, memory: _Memory) -> None:
    beliefs, kept, parts = memory.beliefs, memory.answers, -(-code.z // LANES)
    for row in range(len(code.rows) - 1):
        homes = code.homes[code.rows[row] : code.rows[row + 1]]
        start, degree = code.rows[row] * parts, len(homes)
        for part in range(parts):
            at = start + part * degree
            messages = memory.messages[at * LANES :]
            answers = rule.listen(beliefs, code.reads[at : at + degree], messages, 0)
            store(kept, 3 * part * LANES, answers[0])
            store(kept, (3 * part + 1) * LANES, answers[1])
            store(kept, (3 * part + 2) * LANES, answers[2])
        for part in range(parts):
            messages, at = memory.messages[(start + part * degree) * LANES :], 3 * part * LANES
            answers = (
                load(kept, at, LANES),
                load(kept, at + LANES, LANES),
                load(kept, at + 2 * LANES, LANES),
            )
            for edge in range(degree):
                store(beliefs, homes[edge] + part * LANES, rule.reply(answers, messages, edge))
        for home in homes:
            _wrap(beliefs, home, code.z)


@helper
def _meets_checks(code: Layers, beliefs: Shorts) -> bool:
    at = 0
    for row in range(len(code.rows) - 1):
        degree, count = code.rows[row + 1] - code.rows[row], min(code.z, code.checks - row * code.z)
        for first in range(0, count, LANES):
            signs = full(0, LANES, np.int16)
            for place in code.rests[at : at + degree]:
                signs = signs ^ load(beliefs, place, LANES)
            if less(signs, 0) & (1 << min(LANES, count - first)) - 1:
                return False
            at += degree
    return True


@helper
def _quantise(logits: Floats, channel: Shorts) -> None:
    """The last vector overlaps the one before it, so that nothing is written past the end."""
    if len(logits) < LANES:
        for i in range(len(logits)):
            store(channel, len(channel) - LANES, rule.quantised(full(logits[i], LANES, np.float32)))
            channel[i] = channel[len(channel) - 1]
        return
    for first in range(0, len(logits), LANES):
        at = min(first, len(logits) - LANES)
        store(channel, at, rule.quantised(load(logits, at, LANES)))


@helper
def _start(code: Layers, memory: _Memory) -> None:
    z, beliefs, stride = code.z, memory.beliefs, _column_stride(code.z)
    for at in range(0, len(memory.messages), LANES):
        store(memory.messages, at, full(0, LANES, np.int16))
    for column, shift in enumerate(code.shifts):
        home, source = column * stride, column * z
        for first in range(0, z - shift, LANES):
            store(beliefs, home + first, load(memory.channel, source + shift + first, LANES))
        for first in range(0, shift, LANES):
            store(beliefs, home + z - shift + first, load(memory.channel, source + first, LANES))
    for column in range(len(code.shifts)):
        _wrap(beliefs, column * stride, z)


@helper
def _decide(code: Layers, memory: _Memory, bits: Bits) -> None:
    z, decided = code.z, memory.bits
    for column in range(-(-len(bits) // z)):
        for first in range(0, z, LANES):
            turned = first - code.shifts[column]
            at = column * _column_stride(z) + (turned if turned >= 0 else turned + z)
            store(
                decided,
                column * z + first,
                convert(load(memory.beliefs, at, LANES), np.uint16) >> 15,
            )
    for i in range(len(bits)):
        bits[i] = decided[i]


@kernel
def _decode(
    code: Layers,
    runs: Ints,
    logits: Floats,
    rounds: int,
    memory: _Memory,
    bits: Bits,
    ok: Flags,
) -> None:
    align_stack()
    for block in range(len(logits)):
        for run in runs:
            _quantise(logits[block, run[0] : run[1]], memory.channel[run[2] :])
        _start(code, memory)
        for _ in range(rounds):
            _round(code, memory)
            ok[block] = _meets_checks(code, memory.beliefs)
            if ok[block]:
                break
        _decide(code, memory, bits[block])


def decode(
    code: Layers, runs: Ints, zeros: slice, logits: Floats, k: int, rounds: int
) -> tuple[Bits, Flags]:
    """The first ``k`` code bits, and whether each block met every check.

    Each of ``runs`` is the start and the stop of some logits, and their first code bit. The code
    bits ``zeros`` are known to be 0.
    """
    stride, columns = _stride(code.z), len(code.shifts)
    sizes = (
        columns * code.z + 2 * LANES,
        columns * stride,
        len(code.reads) * LANES,
        3 * stride,
    )
    channel, beliefs, *others = (aligned(size, np.int16) for size in sizes)
    channel[:] = beliefs[:] = 0
    channel[zeros] = rule.KNOWN
    memory = _Memory(channel, beliefs, *others, np.empty(len(channel), np.uint8))  # type: ignore[call-arg]
    bits, ok = np.empty((len(logits), k), np.uint8), np.empty(len(logits), bool)
    _decode(code, runs, np.ascontiguousarray(logits, np.float32), rounds, memory, bits, ok)
    return bits, ok
