"""Layered belief propagation for any sparse code, on 32 blocks at once.

Each lane of a vector is a block. A lane whose block is done takes the next one, so a block that
needs many rounds holds up no other, and decodes alike in any batch.
"""

from typing import NamedTuple

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import aligned
from sbps_sionna._base.jit.simd import align_stack, full, less, load, store
from sbps_sionna._base.validators import Bits, Flags, Floats, Ints
from sbps_sionna._codes.ldpc import fixed_point as rule
from sbps_sionna._codes.ldpc.fixed_point import LANES, Places, Shorts


class _Memory(NamedTuple):
    #: One vector a bit, and one an edge.
    beliefs: Shorts
    messages: Shorts
    #: A block on its way into a lane, as logits and as steps.
    logits: Floats
    steps: Shorts
    #: Each lane's block, and the rounds that it has had.
    blocks: Ints
    rounds: Ints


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
        answers = rule.listen(memory.beliefs, edges, messages, fresh)
        for edge in range(len(edges)):
            store(memory.beliefs, edges[edge], rule.reply(answers, messages, edge))


@helper
def _unmet(starts: Ints, offsets: Places, busy: int, beliefs: Shorts) -> int:
    """The lanes of ``busy`` in which a check fails."""
    unmet = 0
    for row in range(len(starts) - 1):
        signs = full(0, LANES, np.int16)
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
    beliefs, messages = (aligned(count * LANES, np.int16) for count in (n, len(columns)))
    beliefs[:] = messages[:] = 0
    entry = np.zeros(n + LANES, np.float32), np.empty(n + LANES, np.int16)
    memory = _Memory(beliefs, messages, *entry, *np.zeros((2, LANES), np.int64))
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
