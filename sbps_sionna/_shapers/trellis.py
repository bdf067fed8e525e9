"""Forney's sign-bit trellis shaping, with a convolutional code of rate 1/2.

Each pair of symbols carries one bit: the next of the choices' syndrome. All sequences with that
syndrome differ by code words, and a Viterbi search sends the one of least energy. The receiver
needs only the syndrome former, a shift register without feedback.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import aligned, in_lanes, transposed
from sbps_sionna._base.jit.simd import (
    WIDE,
    convert,
    equal,
    full,
    less,
    load,
    minimum,
    select,
    splat,
    store,
)
from sbps_sionna._base.jit.tables import look_up
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations.constellation import ask_of
from sbps_sionna._constellations.shaping import ask_points, candidate_points
from sbps_sionna._shapers.base import Shaper, Wanted

#: The codes of the largest free distance, by their number of states.
GENERATORS = {
    4: (0o5, 0o7),
    8: (0o15, 0o17),
    16: (0o23, 0o35),
    32: (0o53, 0o75),
    64: (0o133, 0o171),
}
_UNREACHED = 1e30


@helper
def _forward(
    outputs: Bits, first: int, costs: Floats, bits: Bits, scratch: tuple, column: int, choices: Bits
) -> int:
    """Write one sequence of the syndrome ``bits``, and weigh every code word added to it.

    Gives where the last step's metrics start.
    """
    (metrics, branches, turns), states, count = scratch, len(outputs) // 2, bits.shape[1]
    metrics[:], register, old = _UNREACHED, full(0, WIDE, np.int32), 0
    store(metrics, 0, splat(0.0, WIDE))
    for step in range(len(bits)):
        at = 2 * step * count + column
        second = (convert(load(bits, step * count + column, WIDE), np.int32) ^ register) & 1
        register = (register ^ second * first) >> 1
        store(choices, at + count, second)
        a, b = load(costs, at, WIDE), load(costs, at + count, WIDE)
        b = select(equal(second, 1), 0.0 - b, b)
        store(branches, WIDE, a)
        store(branches, 2 * WIDE, b)
        store(branches, 3 * WIDE, a + b)
        new = states * WIDE - old
        for state in range(states):  # a state is the last inputs, the newest lowest
            low = load(metrics, old + (state >> 1) * WIDE, WIDE)
            high = load(metrics, old + ((state + states) >> 1) * WIDE, WIDE)
            low = low + load(branches, outputs[state] * WIDE, WIDE)
            high = high + load(branches, outputs[state + states] * WIDE, WIDE)
            turns[step, state] = less(high, low)
            store(metrics, new + state * WIDE, minimum(high, low))
        old = new
    return old


@kernel
def _search(
    outputs: Bits, first: int, costs: Floats, bits: Bits, scratch: tuple, choices: Bits
) -> None:
    """The arrays have one column a block, and each lane is a block."""
    (metrics, _, turns), states = scratch, len(outputs) // 2
    for column in range(0, bits.shape[1], WIDE):
        last = metrics[_forward(outputs, first, costs, bits, scratch, column, choices) :]
        for lane in range(WIDE):
            state = 0
            for other in range(states):
                state = other if last[other * WIDE + lane] < last[state * WIDE + lane] else state
            for step in range(len(bits) - 1, -1, -1):
                register = state + states * (turns[step, np.uintp(state)] >> lane & 1)
                choices[2 * step, column + lane] = outputs[np.uintp(register)] & 1
                choices[2 * step + 1, column + lane] ^= outputs[np.uintp(register)] >> 1
                state = register >> 1


@parts.register("trellis")
@dataclass(frozen=True)
class TrellisShaper(Shaper):
    """Forney's trellis shaping of the sign bit, for ``design_link(matcher=...)``.

    The payload, half a bit a symbol, is the syndrome of a block's choices under a convolutional
    code. A Viterbi search sends the choices of least energy that have this syndrome.
    ``matcher="trellis"`` is this with 16 states. Its methods are those of :class:`abc.Shaper`.

    Args:
        order: M, the number of ASK points.
        n: The real symbols in a block.
        states: 4, 8, 16, 32 or 64. More save a little more energy, and take longer in proportion.
        points: The M points, ascending and at any scale, if they are not the odd integers.

    >>> shaper, lower = TrellisShaper(8, 12, states=4), np.zeros((1, 12), np.uint8)
    >>> outer = shaper.shape_rows(lower, np.array([[1, 0, 1, 1, 0, 0]], np.uint8))
    >>> int(outer.sum()), shaper.deshape_rows(lower, outer).tolist()
    (2, [[1, 0, 1, 1, 0, 0]])
    """

    order: int
    n: int
    states: int = 16
    points: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        order = validators.order(self.order)
        n = validators.integer("n", self.n, 2, validators.MAX_SLOT)
        if validators.integer("states", self.states, 1) not in GENERATORS:
            raise ValueError(f"states must be 4, 8, 16, 32 or 64; got {self.states}")
        points = None if self.points is None else tuple(ask_of(self.points).tolist())
        if points is not None and len(points) != order:
            raise ValueError(f"points must be {order} values for that order; got {len(points)}")
        frozen.assign(self, order=order, n=n, k=n // 2, states=int(self.states), points=points)
        frozen.assign(self, table_bytes=self._outputs.nbytes + self.extra_energy.nbytes)

    @classmethod
    def candidates(cls, wanted: Wanted) -> Iterator[Shaper]:
        wanted.require_whole_block("trellis shaping")
        is_even = np.array_equal(wanted.points, ask_points(wanted.order))
        yield cls(wanted.order, wanted.n, points=None if is_even else tuple(wanted.points))

    @functools.cached_property
    def _outputs(self) -> Bits:
        """The encoder's two bits, as a number, for each content of its register."""
        first, second = (
            np.bitwise_count(np.arange(2 * self.states) & g) % 2 for g in GENERATORS[self.states]
        )
        return (first + 2 * second).astype(np.uint8)

    @functools.cached_property
    def extra_energy(self) -> NDArray[np.float32]:
        """In whole numbers, whose sums every CPU rounds alike."""
        points = ask_points(self.order) if self.points is None else np.array(self.points)
        inner, outer = (
            (points / points[-1] * (self.order - 1))[candidate_points(self.order)] ** 2
        ).T
        return np.rint((outer - inner) * 256 / self.order**2 * 8).astype(np.float32)

    def shape_rows(self, lower: Bits, bits: Bits) -> Bits:
        costs = look_up(self.extra_energy, in_lanes(lower))
        choices, branches = np.zeros(costs.shape, np.uint8), aligned(4 * WIDE)
        branches[:] = 0
        scratch = (
            aligned(2 * self.states * WIDE),
            branches,
            np.empty((self.k, self.states), np.uint16),
        )
        syndrome = in_lanes(bits)
        _search(self._outputs, GENERATORS[self.states][0], costs, syndrome, scratch, choices)
        return transposed(choices)[: len(bits)]

    def deshape_rows(self, lower: Bits, outer: Bits) -> Bits:
        syndrome = np.zeros((len(outer), self.k), np.uint8)
        for start, generator in zip((1, 0), GENERATORS[self.states], strict=True):
            stream = outer[:, start : 2 * self.k : 2].copy()
            for delay in range(min(generator.bit_length(), self.k)):
                if generator >> delay & 1:
                    syndrome[:, delay:] ^= stream[:, : self.k - delay]
        return syndrome
