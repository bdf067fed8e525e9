"""Flooding belief propagation for any sparse code, on 16 blocks at once.

Each lane of a vector is a block. A lane's bits are kept from the first round in which they meet
every check, so a block decodes alike in any batch.
"""

import numpy as np

from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import TILE, Words, aligned, read_columns, unpack
from sbps_sionna._base.jit.simd import WIDE, align_stack, less, load, splat, store
from sbps_sionna._base.validators import Bits, Flags, Floats, Ints
from sbps_sionna._codes.ldpc.check_nodes import LLR_LIMIT, Memory, allocate, update_checks

_ALL = 2**WIDE - 1


@helper
def _update_beliefs(channel: Floats, memory: Memory) -> None:
    for at in range(0, len(channel), WIDE):
        store(memory.beliefs, at, load(channel, at, WIDE) + load(memory.sums, at, WIDE))
        store(memory.sums, at, splat(0.0, WIDE))


@helper
def _keep(beliefs: Floats, lanes: int, words: Words) -> None:
    for j in range(len(words)):
        words[j] = words[j] & ~lanes | less(load(beliefs, j * WIDE, WIDE), 0.0) & lanes


@helper
def _propagate(
    starts: Ints,
    offsets: Ints,
    channel: Floats,
    wanted: int,
    rounds: int,
    memory: Memory,
    words: Words,
) -> int:
    """Decode the lanes ``wanted``, and give those that never met every check."""
    memory.messages[:] = 0
    memory.sums[:] = 0
    for done in range(rounds + 1):  # each round also checks the beliefs that it starts from
        _update_beliefs(channel, memory)
        unmet = 0
        for row in range(len(starts) - 1):
            edges = offsets[starts[row] : starts[row + 1]]
            unmet |= update_checks(edges, 0, _ALL, starts[row] * WIDE, memory)
        finished = wanted if done == rounds else wanted & ~unmet
        if finished:
            _keep(memory.beliefs, finished, words)
        wanted &= unmet
        if not wanted:
            break
    return wanted


@kernel
def _decode(
    graph: tuple[Ints, Ints, Ints],
    logits: Floats,
    iterations: int,
    memory: Memory,
    scratch: tuple[Floats, Floats, Words, Words],
    bits: Bits,
    ok: Flags,
) -> None:
    align_stack()
    (starts, offsets, information), (channel, tile, words, picked) = graph, scratch
    for first in range(0, len(logits), WIDE):
        rows = logits[first : first + WIDE]
        read_columns(rows, LLR_LIMIT, channel, tile)
        lanes = (1 << len(rows)) - 1
        failed = _propagate(starts, offsets, channel, lanes, iterations, memory, words)
        unpack(words, information, picked, bits[first : first + WIDE])
        for lane in range(len(rows)):
            ok[first + lane] = not failed >> lane & 1


def decode(
    starts: Ints, columns: Ints, information: Ints, logits: Floats, iterations: int
) -> tuple[Bits, Flags]:
    """The bits at ``information``, and whether each block met every check."""
    n, logits = logits.shape[1], np.ascontiguousarray(logits, np.float32)
    memory = allocate(n * WIDE, len(columns) * WIDE, int(np.diff(starts).max()))
    scratch = aligned(n * WIDE), aligned(TILE), *np.zeros((2, n), np.uint16)
    bits, ok = np.empty((len(logits), len(information)), np.uint8), np.empty(len(logits), bool)
    graph = starts, columns * WIDE, information
    _decode(graph, logits, iterations, memory, scratch, bits, ok)
    return bits, ok
