"""Layered belief propagation for any sparse code, on 32 blocks at once.

Each lane of a vector is a block. A lane whose block is done takes the next one, so a block that
needs many rounds holds up no other, and decodes alike in any batch.
"""

from typing import NamedTuple

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import aligned
from sbps_sionna._base.jit.simd import align_stack, convert, full, less, load, select, store
from sbps_sionna._base.validators import Bits, Flags, Floats, Ints
from sbps_sionna._codes.ldpc import fixed_point as rule
from sbps_sionna._codes.ldpc.fixed_point import LANES, Bytes, Places


class _Memory(NamedTuple):
    #: One vector a bit, and one an edge.
    beliefs: Bytes
    messages: Bytes
    #: A block on its way into a lane, as logits and as steps.
    logits: Floats
    steps: Bytes
    #: Each lane's block, and the rounds that it has had.
    blocks: Ints
    rounds: Ints
    #: For each gear, the lanes that are in it; and each lane's count of weak beliefs.
    gears: Ints
    counts: Ints


@helper
def _enter(logits: Floats, lane: int, memory: _Memory) -> None:
    for j in range(len(logits)):
        memory.logits[j] = logits[j]
    for at in range(0, len(logits), LANES):
        store(memory.steps, at, rule.quantised(load(memory.logits, at, LANES)))
    for j in range(len(logits)):
        memory.beliefs[np.uintp(j * LANES + lane)] = memory.steps[j]


@helper
def _round(starts: Ints, offsets: Places, fresh: int, memory: _Memory) -> None:
    for row in range(len(starts) - 1):
        edges = offsets[starts[row] : starts[row + 1]]
        messages = memory.messages[starts[row] * LANES :]
        heard = rule.listen(memory.beliefs, edges, messages, fresh)
        answers = rule.answers_to(heard, rule.summed_lowering(heard, messages, len(edges), 0), 0)
        for gear in range(1, rule.GEARS):
            lanes = memory.gears[gear]
            if lanes:
                lowering = rule.summed_lowering(heard, messages, len(edges), gear)
                own = rule.answers_to(heard, lowering, gear)
                answers = (
                    own[0],
                    select(lanes, own[1], answers[1]),
                    select(lanes, own[2], answers[2]),
                )
        for edge in range(len(edges)):
            store(memory.beliefs, edges[edge], rule.reply(answers, messages, edge))


@helper
def _settled(memory: _Memory) -> int:
    """The lanes that need the next gear."""
    size, lanes = len(memory.beliefs), 0
    memory.counts[:] = 0
    for first in range(0, size, 255 * LANES):
        counts = full(0, LANES, np.uint8)
        for at in range(first, min(first + 255 * LANES, size), LANES):
            counts = select(rule.weak(load(memory.beliefs, at, LANES)), counts + 1, counts)
        store(memory.counts, 0, load(memory.counts, 0, LANES) + convert(counts, np.int64))
    for lane in range(LANES):
        lanes |= (memory.counts[lane] < rule.FEW * size / LANES) << lane
    return lanes


@helper
def _change_gears(memory: _Memory, busy: int, fresh: int) -> None:
    gears = memory.gears
    for gear in range(rule.GEARS):
        gears[gear] &= busy & ~fresh
    gears[0] |= fresh
    lanes = _settled(memory) & busy & ~gears[rule.GEARS - 1]
    if not lanes:
        return
    for values in (memory.beliefs, memory.messages):
        for at in range(0, len(values), LANES):
            own = load(values, at, LANES)
            store(values, at, select(lanes, rule.halved(own), own))
    for gear in range(rule.GEARS - 1, 0, -1):
        gears[gear] |= gears[gear - 1] & lanes
        gears[gear - 1] &= ~lanes


@helper
def _unmet(starts: Ints, offsets: Places, busy: int, beliefs: Bytes) -> int:
    """The lanes of ``busy`` in which a check fails."""
    unmet = 0
    for row in range(len(starts) - 1):
        signs = full(0, LANES, np.int8)
        for offset in offsets[starts[row] : starts[row + 1]]:
            signs = signs ^ load(beliefs, offset, LANES)
        unmet |= less(signs, 0) & busy
        if unmet == busy:
            break
    return unmet


@kernel
def _decode(
    graph: tuple[Ints, Places, Ints],
    logits: Floats,
    most: int,
    memory: _Memory,
    bits: Bits,
    ok: Flags,
) -> None:
    align_stack()
    (starts, offsets, information), entered, busy = graph, 0, 0
    while busy or entered < len(logits):
        fresh = 0
        for lane in range(LANES):
            if not busy >> lane & 1 and entered < len(logits):
                _enter(logits[entered], lane, memory)
                memory.blocks[lane], memory.rounds[lane] = entered, 0
                entered, fresh = entered + 1, fresh | 1 << lane
        busy |= fresh
        _change_gears(memory, busy, fresh)
        _round(starts, offsets, fresh, memory)
        unmet = _unmet(starts, offsets, busy, memory.beliefs)
        for lane in range(LANES):
            memory.rounds[lane] += 1
            is_met, block = not unmet >> lane & 1, memory.blocks[lane]
            if busy >> lane & 1 and (is_met or memory.rounds[lane] == most):
                for j in range(len(information)):
                    bits[block, j] = memory.beliefs[np.uintp(information[j] * LANES + lane)] < 0
                ok[block], busy = is_met, busy ^ 1 << lane


def decode(
    starts: Ints, columns: Ints, information: Ints, logits: Floats, iterations: int
) -> tuple[Bits, Flags]:
    """The bits at ``information``, and whether each block met every check."""
    n, logits = logits.shape[1], np.ascontiguousarray(logits, np.float32)
    beliefs, messages = (aligned(count * LANES, np.int8) for count in (n, len(columns)))
    beliefs[:] = messages[:] = 0
    entry = np.zeros(n + LANES, np.float32), np.empty(n + LANES, np.int8)
    blocks, rounds, gears, counts = np.zeros((4, LANES), np.int64)
    memory = _Memory(beliefs, messages, *entry, blocks, rounds, gears[: rule.GEARS], counts)
    bits, ok = np.empty((len(logits), len(information)), np.uint8), np.empty(len(logits), bool)
    _decode(
        (starts, columns.astype(np.uint32) * LANES, information),
        logits,
        iterations,
        memory,
        bits,
        ok,
    )
    return bits, ok
