"""Pruned successive cancellation, on 16 blocks at once.

Each lane of a vector is a block, so even the smallest subtree fills a register. The LLRs of the
current subtree of ``size`` bits are the vectors ``size`` to ``2 size`` of one array, and the
decided code bits are bit-sliced words that serve as lane masks.
"""

import numpy as np

from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.rows import Words
from sbps_sionna._base.jit.simd import WIDE, less, load, select, store
from sbps_sionna._base.validators import Floats
from sbps_sionna._codes.boxplus import boxplus
from sbps_sionna._codes.polar.tables import COMBINE, FREE, FROZEN, LEFT, RIGHT, PolarTables
from sbps_sionna._codes.polar.words import combine


@helper
def decode_lanes(code: PolarTables, llrs: Floats, codewords: Words) -> None:
    """Decode the channel LLRs in the upper half of ``llrs``, which stay as they are."""
    program = code.program
    for step in range(len(program)):
        action, size, start = program[step, 0], 1 << program[step, 1], program[step, 2]
        half, node = size // 2, size * WIDE
        if action == LEFT:
            if program[step + 1, 0] != FROZEN:
                for at in range(node, node + half * WIDE, WIDE):
                    a, b = load(llrs, at, WIDE), load(llrs, at + half * WIDE, WIDE)
                    store(llrs, at - half * WIDE, boxplus(a, b))
        elif action == RIGHT:
            for i in range(half):
                at = node + i * WIDE
                a, b = load(llrs, at, WIDE), load(llrs, at + half * WIDE, WIDE)
                store(llrs, at - half * WIDE, select(codewords[np.uintp(start + i)], b - a, b + a))
        elif action == COMBINE:
            combine(codewords, start, half)
        elif action == FROZEN:
            codewords[start : start + size] = 0
        elif action == FREE:
            for i in range(size):
                codewords[np.uintp(start + i)] = less(load(llrs, node + i * WIDE, WIDE), 0.0)
        else:
            total = load(llrs, node, WIDE)
            for i in range(1, size):
                total = total + load(llrs, node + i * WIDE, WIDE)
            codewords[start : start + size] = less(total, 0.0)
