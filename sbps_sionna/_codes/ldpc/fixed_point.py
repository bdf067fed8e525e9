"""The check-node update of the layered decoders, on 32 checks at once in bytes.

It follows the approximate min* rule of Jones, Vallés, Smith and Villasenor (2003): the least
reliable bit of a check gets the soft XOR of all others, and the others share the soft XOR of all.
Only the three least magnitudes enter those, and the third is lowered to stand for the rest.

A byte is too short for both the small logits that decoding starts from and the large beliefs that
it ends on. So a block has several *gears*, each with steps twice as large as the last.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.shuffles import look_up_bytes
from sbps_sionna._base.jit.simd import (
    convert,
    equal,
    excess,
    flip_sign,
    full,
    less,
    load,
    magnitude,
    maximum,
    minimum,
    saturated_difference,
    saturated_sum,
    select,
    store,
)

Bytes = NDArray[np.int8]
Places = NDArray[np.uint32]
#: For each check: its three least magnitudes, and the product of its bits' signs.
Heard = tuple[Any, Any, Any, Any]
#: For each check: its least magnitude, and the messages of that bit and of the others, were those
#: bits to say 0.
Answers = tuple[Any, Any, Any]
LANES = 32
#: The most that a byte holds: the belief in a bit that is known to be 0.
KNOWN = 127
#: The steps in one nat, in each gear.
SCALES = np.array([6, 3, 1.5])
GEARS = len(SCALES)
#: A block changes gear when less than this share of its beliefs is under that size. How many are
#: large says nothing: on a large constellation most are, from the start.
FEW, _WEAK = 0.05, 24
_TABLE, _FRACTION_BITS = 16, 3
#: The third magnitude is lowered by so many nats for each further bit, up to so many bits. The 5G
#: code does best with the first number, and the codes of DVB-S2 and 802.11n with the second.
_LOWERING, FURTHER_IN_5G, FURTHER = 0.094, 8, 3


def _tables() -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """For each gear: ln(1 + e^-x) in eighths of a step, for every second x; and the lowerings."""
    scales = SCALES[:, None]
    nats = np.log1p(np.exp(-(2 * np.arange(_TABLE) + 0.5) / scales))
    nats[:, -1] = 0
    corrections = np.tile(nats, LANES // _TABLE) * 2**_FRACTION_BITS
    lowerings = np.arange(FURTHER_IN_5G + 1) * _LOWERING
    return np.rint(corrections * scales).astype("u1"), np.rint(lowerings * scales).astype("u1")


_CORRECTIONS, _LOWERINGS = _tables()


@helper
def quantised(logits: Any) -> Any:
    """A vector of logits as ln(P(0)/P(1)) in the first gear. A sign is never lost."""
    size = maximum(minimum(magnitude(logits) * SCALES[0] + 0.5, KNOWN), 1.0)
    steps = select(equal(logits, 0.0), 0.0, flip_sign(size, 0.0 - logits))
    return convert(convert(steps, np.int32), np.int8)


@helper
def _soft_xor(a: Any, b: Any, table: Any) -> Any:
    """Of two magnitudes: the smaller, less ln(1 + e^-|a - b|), plus ln(1 + e^-(a + b))."""
    a, b = minimum(a, b), maximum(a, b)
    near = look_up_bytes(table, minimum(b - a, 2 * _TABLE - 1) >> 1)
    far = look_up_bytes(table, minimum(a + minimum(b, 2 * _TABLE), 2 * _TABLE - 1) >> 1)
    return excess(a, (near - far + 2 ** (_FRACTION_BITS - 1)) >> _FRACTION_BITS)


@helper
def listen(beliefs: Bytes, reads: Places, messages: Bytes, fresh: int) -> Heard:
    """Put what the bits at ``reads`` tell their checks in the place of the checks' last messages.

    Lanes in ``fresh`` have had no messages yet.
    """
    least = second = third = full(255, LANES, np.uint8)
    signs = full(0, LANES, np.int8)
    for edge in range(len(reads)):
        message = select(fresh, 0, load(messages, edge * LANES, LANES))
        value = saturated_difference(load(beliefs, reads[edge], LANES), message)
        store(messages, edge * LANES, value)
        size, signs = convert(magnitude(value), np.uint8), signs ^ value
        third = minimum(third, maximum(second, size))
        least, second = minimum(least, size), minimum(second, maximum(least, size))
    return least, second, third, signs


@helper
def answers_to(heard: Heard, further: int, gear: int) -> Answers:
    """Those of checks in which so many bits count besides the three weakest."""
    (least, second, third, signs), table = heard, load(_CORRECTIONS, gear * LANES, LANES)
    others = _soft_xor(second, excess(third, _LOWERINGS[gear, max(further, 0)]), table)
    for_weakest = convert(minimum(others, KNOWN), np.int8)
    for_others = convert(minimum(_soft_xor(others, least, table), KNOWN), np.int8)
    return convert(least, np.int8), flip_sign(for_weakest, signs), flip_sign(for_others, signs)


@helper
def reply(answers: Answers, messages: Bytes, edge: int) -> Any:
    """Give one edge's bits their new beliefs. Of a message, what a belief had room for is kept."""
    (least, for_weakest, for_others), value = answers, load(messages, edge * LANES, LANES)
    message = flip_sign(select(equal(magnitude(value), least), for_weakest, for_others), value)
    belief = saturated_sum(value, message)
    store(messages, edge * LANES, belief - value)
    return belief


@helper
def weak(beliefs: Any) -> int:
    """The lanes in which a belief still needs fine steps."""
    return less(convert(magnitude(beliefs), np.uint8), _WEAK)


@helper
def halved(values: Any) -> Any:
    """To the nearest even number, so that no sign is favoured."""
    half = values >> 1
    return half + (values & half & 1)
