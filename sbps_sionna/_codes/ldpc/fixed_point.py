"""The check-node update of the layered decoders, on 32 checks at once in bytes.

It follows the approximate min* rule of Jones, Vallés, Smith and Villasenor (2003): the least
reliable bit of a check gets the soft XOR of all others, and the others share the soft XOR of all.
Only the three least magnitudes enter those, and the third is lowered to stand for the rest. For
the 5G code a guess at that is enough, and for others it is worked out.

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
# The largest message in each gear, in steps. Were it as large as a belief, a few wrong bits could
# overturn a block that is nearly decoded, which triples the error floor.
_LOUDEST = np.array([40, 30, 20], np.uint8)
_TABLE, _FRACTION_BITS = 16, 3
# A guess at how far the third magnitude is lowered: so many nats for each of up to 8 further bits.
_GUESS, _FURTHER = 0.094, 8
# Where that is worked out instead, a bit weighs this much, times e^-x if it lies x over the third.
# Only a share of the result is taken, as the rule errs on the low side elsewhere.
_WEIGHT, _SUM_SHIFT, _SHARE = 32, 3, 0.7


def _in_lanes(table: NDArray[np.float64]) -> NDArray[np.uint8]:
    return np.rint(np.tile(table, LANES // _TABLE)).astype(np.uint8)


_STEPS, _ENTRIES = SCALES[:, None], np.arange(_TABLE)
# For each gear, at every second step x: e^-x, and from it ln(1 + e^-x) in eighths of a step.
_FALLING = np.exp(-(2 * _ENTRIES + 0.5) / _STEPS) * (_ENTRIES < _TABLE - 1)
_CORRECTIONS = _in_lanes(np.log1p(_FALLING) * _STEPS * 2**_FRACTION_BITS)
_WEIGHTS = _in_lanes(_WEIGHT * _FALLING / _FALLING[:, :1])
_LOGARITHMS = _in_lanes(np.log1p((_ENTRIES + 0.5) * 2**_SUM_SHIFT / _WEIGHT) * _STEPS * _SHARE)
_GUESSES = np.rint(np.arange(_FURTHER + 1) * _GUESS * _STEPS).astype(np.uint8)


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
def guessed_lowering(degree: int, gear: int) -> Any:
    """The steps by which the third magnitude is lowered, from the number of bits alone."""
    return full(_GUESSES[gear, min(max(degree - 3, 0), _FURTHER)], LANES, np.uint8)


@helper
def summed_lowering(heard: Heard, told: Bytes, degree: int, gear: int) -> Any:
    """The same from what those bits told: ln of the sum of e^-x from the third on."""
    room = (_TABLE << _SUM_SHIFT) - 1
    left, weights = full(room + 3 * _WEIGHT, LANES, np.uint8), load(_WEIGHTS, gear * LANES, LANES)
    for edge in range(degree):
        above = excess(convert(magnitude(load(told, edge * LANES, LANES)), np.uint8), heard[2])
        left = excess(left, look_up_bytes(weights, minimum(above, 2 * _TABLE - 1) >> 1))
    entry = excess(full(room, LANES, np.uint8), left) >> _SUM_SHIFT
    return look_up_bytes(load(_LOGARITHMS, gear * LANES, LANES), entry)


@helper
def answers_to(heard: Heard, lowering: Any, gear: int) -> Answers:
    """Those of checks whose third magnitude is lowered by so many steps."""
    (least, second, third, signs), table = heard, load(_CORRECTIONS, gear * LANES, LANES)
    others = _soft_xor(second, excess(third, lowering), table)
    for_weakest = convert(minimum(others, _LOUDEST[gear]), np.int8)
    for_others = convert(minimum(_soft_xor(others, least, table), _LOUDEST[gear]), np.int8)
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
