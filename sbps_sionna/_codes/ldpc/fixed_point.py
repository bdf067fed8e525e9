"""The check-node update of the layered decoders, on 32 checks at once in 16-bit integers.

It follows the approximate min* rule of Jones, Vallés, Smith and Villasenor (2003): the least
reliable bit of a check gets the soft XOR of all others, and the others share the soft XOR of all.
Only the three least magnitudes enter those, and the third is lowered to stand for the rest.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.simd import (
    convert,
    equal,
    excess,
    flip_sign,
    full,
    load,
    magnitude,
    maximum,
    minimum,
    saturated_difference,
    saturated_sum,
    select,
    store,
)

Shorts = NDArray[np.int16]
Places = NDArray[np.uint32]
#: For each check: its least magnitude, and the messages of that bit and of the others, were those
#: bits to say 0.
Answers = tuple[Any, Any, Any]
LANES = 32
#: The steps in one nat, and the limit of a channel value and of a message, 30 nats.
SCALE, LIMIT = 32, 960
# ln(1 + e^-x) is taken as (_REACH - x)^2 / 2^_SHIFT in these steps: ln 2 at 0, and 0 from 3.3 nats.
_REACH, _SHIFT = 106, 9
#: A bit that is known to be 0: more than a few messages can overturn, and far from saturation.
KNOWN = 4 * LIMIT
_CERTAIN = 2**15 - 1
# The third magnitude is lowered by so much for each further bit, up to a limit. These did best on
# the 5G code at rates from 1/3 to 5/6.
_STEP, _MOST = 3, 24


@helper
def quantised(logits: Any) -> Any:
    """A vector of logits as ln(P(0)/P(1)) in steps. A sign is never lost."""
    size = maximum(minimum(magnitude(logits) * SCALE + 0.5, LIMIT), 1.0)
    return convert(select(equal(logits, 0.0), 0.0, flip_sign(size, 0.0 - logits)), np.int16)


@helper
def _soft_xor(a: Any, b: Any) -> Any:
    """Of two magnitudes: the smaller, less ln(1 + e^-|a - b|), plus ln(1 + e^-(a + b))."""
    least = minimum(a, b)
    near = excess(_REACH, maximum(a, b) - least)
    far = excess(excess(near, least), least)
    return excess(least, ((near - far) * (near + far) + 2 ** (_SHIFT - 1)) >> _SHIFT)


@helper
def listen(beliefs: Shorts, reads: Places, messages: Shorts, fresh: int) -> Answers:
    """Put what the bits at ``reads`` tell their checks in the place of the checks' last messages.

    Lanes in ``fresh`` have had no messages yet.
    """
    least = second = third = full(_CERTAIN, LANES, np.uint16)
    signs = full(0, LANES, np.int16)
    for edge in range(len(reads)):
        message = select(fresh, 0, load(messages, edge * LANES, LANES))
        value = saturated_difference(load(beliefs, reads[edge], LANES), message)
        store(messages, edge * LANES, value)
        size, signs = convert(magnitude(value), np.uint16), signs ^ value
        third = minimum(third, maximum(second, size))
        least, second = minimum(least, size), minimum(second, maximum(least, size))
    others = _soft_xor(second, excess(third, min(max(len(reads) - 3, 0) * _STEP, _MOST)))
    for_weakest = convert(minimum(others, LIMIT), np.int16)
    for_others = convert(minimum(_soft_xor(others, least), LIMIT), np.int16)
    return convert(least, np.int16), flip_sign(for_weakest, signs), flip_sign(for_others, signs)


@helper
def reply(answers: Answers, messages: Shorts, edge: int) -> Any:
    """Store the messages of one edge, and give its bits' new beliefs."""
    (least, for_weakest, for_others), value = answers, load(messages, edge * LANES, LANES)
    message = flip_sign(select(equal(magnitude(value), least), for_weakest, for_others), value)
    store(messages, edge * LANES, message)
    return saturated_sum(value, message)
