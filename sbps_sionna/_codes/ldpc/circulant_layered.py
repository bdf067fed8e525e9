"""Layered belief propagation for a quasi-cyclic code, vectorised along its circulants.

A column of Z beliefs is followed by a copy of its start, so that any 32 of a cyclic shift are a
plain load. A row of checks writes its columns back as it read them, shifted; the next row to read
one makes up for that in its own offsets. Every round thus starts from the same shifts.

That fails for a *loose* edge: a row's second in one column, or one that lacks a check. It works
on a copy, its stand-in, whose change is then added to the column.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import aligned
from sbps_sionna._base.jit.simd import (
    align_stack,
    convert,
    full,
    lanes_in,
    less,
    load,
    saturated_difference,
    saturated_sum,
    store,
)
from sbps_sionna._base.validators import Bits, Flags, Floats, Ints
from sbps_sionna._codes.ldpc import fixed_point
from sbps_sionna._codes.ldpc.circulants import Circulants
from sbps_sionna._codes.ldpc.fixed_point import LANES, Bytes, Places


class Layers(NamedTuple):
    """A code as the kernel reads it. Offsets are into the beliefs."""

    z: int
    #: Where each row's edges start.
    rows: Ints
    #: For each edge, where its column starts.
    homes: Places
    #: For each row, each 32 of its checks and each edge: where it reads in a round, and after one.
    reads: Places
    rests: Places
    #: For each row and each 32 of its checks, the lanes that count.
    counted: Ints
    #: Each column's shift between rounds.
    shifts: Ints
    #: Where each row's loose edges start. For each: its column, its turn before the row and after
    #: it, its stand-in, and the lane that it lacks or else -1.
    loose_rows: Ints
    loose: Ints
    #: Whether the bits past a check's three weakest are only guessed at, which is faster.
    guesses: bool


class _Memory(NamedTuple):
    channel: Bytes
    beliefs: Bytes
    #: One vector for each entry of ``reads``.
    messages: Bytes
    #: Those of one row's checks.
    answers: Bytes
    bits: Bits


def _stride(z: int) -> int:
    return (-(-z // LANES) + 1) * LANES


_column_stride = helper(_stride)


def layers_of(code: Circulants, guesses: bool = False) -> Layers:
    """The tables of a code."""
    (z, edges, checks, (gap_edge, gap_lane)), stride = code, _stride(code.z)
    row, column, shift = edges.T
    is_loose = np.ones(len(edges), bool)
    is_loose[np.unique(edges[:, :2], axis=0, return_index=True)[1]] = False
    is_loose |= np.arange(len(edges)) == gap_edge
    last, turns = np.zeros(column.max() + 1, np.int64), np.zeros(len(edges), np.int64)
    rows, homes = np.searchsorted(row, np.arange(row[-1] + 2)), column * stride
    for _ in range(2):  # the first pass finds the shifts that a round ends on
        loose = []
        for own in (np.arange(*ends) for ends in itertools.pairwise(rows)):
            turns[own], tight = (shift[own] - last[column[own]]) % z, own[~is_loose[own]]
            last[column[tight]] = shift[tight]
            for number, edge in enumerate(own[is_loose[own]]):
                homes[edge], back = (
                    (len(last) + 2 * number) * stride,
                    last[column[edge]] - shift[edge],
                )
                lane = gap_lane if edge == gap_edge else -1
                loose.append((column[edge] * stride, turns[edge], back % z, homes[edge], lane))

    def places(starts: Ints, shifts: Ints) -> Places:
        table = starts + (shifts + np.arange(0, z, LANES)[:, None]) % z
        return np.concatenate([part.ravel() for part in np.hsplit(table, rows[1:-1])]).astype("u4")

    counted = 2 ** np.clip(checks[:, None] - np.arange(0, z, LANES), 0, LANES) - 1
    if gap_edge >= 0:  # all other checks together leave no doubt of this one
        counted[row[gap_edge], gap_lane // LANES] ^= 1 << gap_lane % LANES
    reads = places(homes, turns * ~is_loose), places(column * stride, shift - last[column])
    starts, table = (
        np.append(0, np.cumsum(is_loose))[rows],
        np.array(loose, np.int64).reshape(-1, 5),
    )
    return Layers(
        z, rows, homes.astype("u4"), *reads, counted.ravel(), last, starts, table, guesses
    )


@helper
def _wrap(beliefs: Bytes, home: int, z: int) -> None:
    """Put a column's start after its end. Of a short one, all that is read is then right."""
    store(beliefs, home + z, load(beliefs, home, LANES))


@helper
def _turned(beliefs: Bytes, home: int, place: int, z: int) -> Any:
    return load(beliefs, home + (place if place < z else place - z), LANES)


@helper
def _lend(beliefs: Bytes, edge: Ints, z: int) -> None:
    """Copy a loose edge's bits to its stand-in, and to the column after that."""
    home, turn, stand_in, lacking = edge[0], edge[1], edge[3], edge[4]
    for first in range(0, z, LANES):
        bits = _turned(beliefs, home, first + turn, z)
        store(beliefs, stand_in + first, bits)
        store(beliefs, stand_in + _column_stride(z) + first, bits)
    if lacking >= 0:
        beliefs[stand_in + lacking] = fixed_point.KNOWN


@helper
def _repay(beliefs: Bytes, edge: Ints, z: int) -> None:
    """Add what the stand-in has gained to the column itself."""
    home, turn, stand_in, lacking = edge[0], edge[2], edge[3], edge[4]
    for at in range(stand_in, stand_in + z, LANES):
        before = load(beliefs, at + _column_stride(z), LANES)
        store(beliefs, at, saturated_difference(load(beliefs, at, LANES), before))
    if lacking >= 0:
        beliefs[stand_in + lacking] = 0
    _wrap(beliefs, stand_in, z)
    for first in range(0, z, LANES):
        gained = _turned(beliefs, stand_in, first + turn, z)
        store(beliefs, home + first, saturated_sum(load(beliefs, home + first, LANES), gained))
    _wrap(beliefs, home, z)


@helper
def _update_row(code: Layers, memory: _Memory, row: int, gear: int) -> None:
    beliefs, kept, parts = memory.beliefs, memory.answers, -(-code.z // LANES)
    homes = code.homes[code.rows[row] : code.rows[row + 1]]
    start, degree = code.rows[row] * parts, len(homes)
    for part in range(parts):
        at = start + part * degree
        told = memory.messages[at * LANES :]
        heard = fixed_point.listen(beliefs, code.reads[at : at + degree], told, 0)
        if code.guesses:
            lowering = fixed_point.guessed_lowering(degree, gear)
        else:
            lowering = fixed_point.summed_lowering(heard, told, degree, gear)
        answers = fixed_point.answers_to(heard, lowering, gear)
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
            store(beliefs, homes[edge] + part * LANES, fixed_point.reply(answers, messages, edge))
    for home in homes:
        _wrap(beliefs, home, code.z)


@helper
def _round(code: Layers, memory: _Memory, gear: int) -> None:
    for row in range(len(code.rows) - 1):
        for edge in range(code.loose_rows[row], code.loose_rows[row + 1]):
            _lend(memory.beliefs, code.loose[edge], code.z)
        _update_row(code, memory, row, gear)
        for edge in range(code.loose_rows[row], code.loose_rows[row + 1]):
            _repay(memory.beliefs, code.loose[edge], code.z)


@helper
def _meets_checks(code: Layers, beliefs: Bytes) -> bool:
    at, parts = 0, -(-code.z // LANES)
    for row in range(len(code.rows) - 1):
        degree = code.rows[row + 1] - code.rows[row]
        for part in range(parts):
            signs = full(0, LANES, np.int8)
            for place in code.rests[at : at + degree]:
                signs = signs ^ load(beliefs, place, LANES)
            if less(signs, 0) & code.counted[row * parts + part]:
                return False
            at += degree
    return True


@helper
def _is_settled(code: Layers, beliefs: Bytes) -> bool:
    count, stride = 0, _column_stride(code.z)
    for first in range(0, code.z, LANES):
        lanes = (1 << min(code.z - first, LANES)) - 1
        for at in range(first, len(code.shifts) * stride, stride):
            count += lanes_in(fixed_point.weak(load(beliefs, at, LANES)) & lanes)
    return count < fixed_point.FEW * code.z * len(code.shifts)


@helper
def _halve(memory: _Memory) -> None:
    for values in (memory.beliefs, memory.messages):
        for at in range(0, len(values), LANES):
            store(values, at, fixed_point.halved(load(values, at, LANES)))


@helper
def _quantise(logits: Floats, channel: Bytes) -> None:
    """The last vector overlaps the one before it, so that nothing is written past the end."""
    if len(logits) < LANES:
        for i in range(len(logits)):
            store(
                channel,
                len(channel) - LANES,
                fixed_point.quantised(full(logits[i], LANES, np.float32)),
            )
            channel[i] = channel[len(channel) - 1]
        return
    for first in range(0, len(logits), LANES):
        at = min(first, len(logits) - LANES)
        store(channel, at, fixed_point.quantised(load(logits, at, LANES)))


@helper
def _start(code: Layers, memory: _Memory) -> None:
    z, beliefs, stride = code.z, memory.beliefs, _column_stride(code.z)
    for at in range(0, len(memory.messages), LANES):
        store(memory.messages, at, full(0, LANES, np.int8))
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
                convert(load(memory.beliefs, at, LANES), np.uint8) >> 7,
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
        gear = 0
        for _ in range(rounds):
            if gear + 1 < fixed_point.GEARS and _is_settled(code, memory.beliefs):
                _halve(memory)
                gear += 1
            _round(code, memory, gear)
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
        (columns + 2 * np.diff(code.loose_rows).max()) * stride,
        len(code.reads) * LANES,
        3 * stride,
    )
    channel, beliefs, *others = (aligned(size, np.int8) for size in sizes)
    channel[:] = beliefs[:] = 0
    channel[zeros] = fixed_point.KNOWN
    memory = _Memory(channel, beliefs, *others, np.empty(len(channel), np.uint8))  # type: ignore[call-arg]
    bits, ok = np.empty((len(logits), k), np.uint8), np.empty(len(logits), bool)
    _decode(code, runs, np.ascontiguousarray(logits, np.float32), rounds, memory, bits, ok)
    return bits, ok
