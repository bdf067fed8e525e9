"""The check-node update of belief propagation, on 16 checks at once."""

from typing import NamedTuple

from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.rows import aligned
from sbps_sionna._base.jit.simd import WIDE, less, load, maximum, minimum, select, splat, store
from sbps_sionna._base.validators import Floats, Ints
from sbps_sionna._codes.boxplus import boxplus

#: Sionna's decoder clips its input and its messages here.
LLR_LIMIT = 20.0


class Memory(NamedTuple):
    """A belief and the sum of its new messages lie at the same offset."""

    beliefs: Floats
    sums: Floats
    #: Check-to-variable messages, one vector an edge, in the order that they are visited.
    messages: Floats
    incoming: Floats
    prefixes: Floats


def allocate(beliefs: int, messages: int, degree: int) -> Memory:
    """Zeroed memory for so many floats, and checks of up to ``degree`` bits."""
    memory = Memory(*map(aligned, (beliefs, beliefs, messages, degree * WIDE, degree * WIDE)))
    for array in memory:
        array[:] = 0
    return memory


@helper
def update_checks(offsets: Ints, first: int, valid: int, at: int, memory: Memory) -> int:
    """One check in each ``valid`` lane. Returns those that the beliefs did not satisfy."""
    degree, unmet = len(offsets), 0
    for edge in range(degree):
        belief = load(memory.beliefs, offsets[edge] + first, WIDE)
        unmet ^= less(belief, 0.0)
        incoming = belief - load(memory.messages, at + edge * WIDE, WIDE)
        store(memory.incoming, edge * WIDE, maximum(minimum(incoming, LLR_LIMIT), -LLR_LIMIT))
    # The two running sums, from either end, advance together to hide each other's latency.
    prefix = load(memory.incoming, 0, WIDE)
    suffix = load(memory.incoming, (degree - 1) * WIDE, WIDE)
    for edge in range(1, degree):
        mirror = degree - 1 - edge
        store(memory.prefixes, edge * WIDE, prefix)
        store(memory.messages, at + mirror * WIDE, suffix)
        prefix = boxplus(prefix, load(memory.incoming, edge * WIDE, WIDE))
        suffix = boxplus(suffix, load(memory.incoming, mirror * WIDE, WIDE))
    for edge in range(degree):
        message = load(memory.prefixes, edge * WIDE, WIDE)
        if edge == 0:
            message = load(memory.messages, at, WIDE) if degree > 1 else splat(LLR_LIMIT, WIDE)
        elif edge < degree - 1:
            message = boxplus(message, load(memory.messages, at + edge * WIDE, WIDE))
        message = select(~valid, 0.0, message)
        store(memory.messages, at + edge * WIDE, message)
        target = offsets[edge] + first
        store(memory.sums, target, load(memory.sums, target, WIDE) + message)
    return unmet & valid
