"""The paper's switch: each symbol takes the next bit of the source that its lower bits name."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.simd import NARROW, convert, less, load, select, store
from sbps_sionna._base.sequences import shares
from sbps_sionna._base.validators import Bits, Floats, Ints
from sbps_sionna._constellations.shaping import sign_bit_pmf, source_table
from sbps_sionna._matchers.base import Matcher
from sbps_sionna._matchers.concatenated import Concatenated
from sbps_sionna._matchers.enumerative import EnumerativeMatcher
from sbps_sionna._matchers.guarded import guarded, proposal_of
from sbps_sionna._shapers.base import (
    ESTIMATED_SYMBOLS,
    Outline,
    Shaper,
    mean_by_value,
    uniform_lower,
)
from sbps_sionna._shapers.routed import Route, RoutedShaper, source_bits, source_words

# Designs that share a matcher sample its words once.
_enumerative = functools.lru_cache(maxsize=256)(EnumerativeMatcher)
# For each mask of eight lanes: its ones, and for each lane the earlier ones of the same kind.
_FLAGS = np.arange(2**NARROW)[:, None] >> np.arange(NARROW) & 1
_ONES = _FLAGS.sum(axis=1)
_RANKS = np.where(_FLAGS, _FLAGS.cumsum(1), (1 - _FLAGS).cumsum(1)).astype(np.int32).ravel() - 1


@helper
def _route_two(lower: Bits, middle: Ints, bounds: Ints, cursors: Ints, route: Route) -> int:
    """The paper's two sources, eight symbols at a time, until one runs low. Gives how far.

    The lower values from ``middle[0]`` to ``middle[1]`` ask for the second source.
    """
    first, second, t = bounds[0], bounds[1], 0
    while first + NARROW <= bounds[1] and second + NARROW <= bounds[2]:
        values = convert(load(lower, t, NARROW), np.int32)
        mask = less(values, middle[1] + 1) & ~less(values, middle[0])
        ranks = load(_RANKS, mask * NARROW, NARROW)
        store(route, t, select(mask, ranks + second, ranks + first))
        first, second, t = first + NARROW - _ONES[mask], second + _ONES[mask], t + NARROW
    cursors[0], cursors[1] = first, second
    return t


@kernel
def _route(
    lower: Bits, choices: Ints, middle: Ints, bounds: Ints, cursors: Ints, route: Route
) -> None:
    for block in range(len(lower)):
        for i in range(len(cursors)):
            cursors[i] = bounds[i]
        done = 0
        if len(cursors) == 2:
            done = _route_two(lower[block], middle, bounds, cursors, route[block])
        for t in range(done, lower.shape[1]):
            value, rank = lower[block, t], 0
            source = np.uintp(choices[value, 0])
            while cursors[source] == bounds[source + np.uintp(1)]:
                rank += 1
                source = np.uintp(choices[value, rank])
            route[block, t] = cursors[source]
            cursors[source] += 1


@functools.lru_cache(maxsize=64)
def _service(order: int, lengths: tuple[int, ...]) -> Floats:
    """How often each value of the lower bits is served by each source, from a small sample."""
    switch = Switch(order, sum(lengths), (0.0,) * len(lengths), validators.MAX_WORD)
    lower = uniform_lower(switch, ESTIMATED_SYMBOLS)
    served = np.repeat(np.arange(len(lengths)), lengths)[switch.route(lower)]
    return np.stack([mean_by_value(lower, served == i, order) for i in range(len(lengths))], axis=1)


@parts.register("switch")
class Switch(RoutedShaper):
    """Schalkwijk's matchers, one a source, behind the switch."""

    whitened = False

    @functools.cached_property
    def words(self) -> Concatenated:
        sizes = source_words(self.n, self.p, self.matcher_length)
        return Concatenated([(_enumerative(n, weight), count) for n, weight, count in sizes])

    def outline(self) -> Outline:
        bits = source_bits(self.n, self.p, self.matcher_length)
        return Outline(bits, self._estimated_pmf, len(self.p))

    @functools.cached_property
    def bounds(self) -> Ints:
        """Source i holds the positions ``bounds[i]`` to ``bounds[i + 1]`` of the joined words."""
        return np.cumsum([0, *shares(self.n, len(self.p))])

    @functools.cached_property
    def choices(self) -> Ints:
        """For each lower value, the sources to try: its own, the nearest, the lower on a tie."""
        own = source_table(self.order, len(self.p)).astype(np.int64)
        return np.argsort(abs(own[:, None] - np.arange(len(self.p))), kind="stable")

    def route(self, lower: Bits) -> Route:
        route, cursors = self._empty_route(lower), np.empty(len(self.p), np.int64)
        middle = np.flatnonzero(self.choices[:, 0] == len(self.p) - 1)[[0, -1]]
        _route(np.ascontiguousarray(lower), self.choices, middle, self.bounds, cursors, route)
        return route

    def blind_to(self, levels: int) -> Shaper:
        return self

    def _estimated_pmf(self) -> Floats:
        outer = _service(self.order, tuple(shares(self.n, len(self.p)))) @ self.p
        return sign_bit_pmf((outer + outer[::-1]) / 2)


@dataclass(frozen=True)
class SourcedSwitch(Switch):
    """The switch on binary matchers of the user's. Make it with :func:`switch_on`."""

    sources: tuple[Matcher, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        frozen.assign(self, whitened=any(source.whitened for source in self.sources))

    @functools.cached_property
    def words(self) -> Concatenated:
        count = self.n // sum(source.n for source in self.sources)
        return Concatenated([(guarded(source), count) for source in self.sources])

    def outline(self) -> Outline:
        return Outline(self.k, self._estimated_pmf, len(self.p))

    @functools.cached_property
    def bounds(self) -> Ints:
        return np.array([0, *(span.stop for span in self.words.symbols)])


def switch_on(sources: Sequence[Matcher], order: int, n: int) -> SourcedSwitch:
    """The switch for a block of ``n`` symbols, which holds as many words of each source as fit."""
    validators.steps(len(sources), order, "the number of sources")
    pmfs = [proposal_of(source).pmf for source in sources]
    for source in sources:
        if source.alphabet != 2:
            raise ValueError(
                f"{parts.title(source)} must have alphabet 2 to be a source of the sign bit; it "
                f"has {source.alphabet}. A matcher of amplitudes goes with scheme='pas'"
            )
    lengths = [source.n for source in sources]
    if n % sum(lengths):
        raise ValueError(
            f"n must be a multiple of {sum(lengths)}, the length of one word of each source of "
            f"{parts.title(sources[0])}; got {n}"
        )
    p = tuple(round(float(pmf[1]), 4) for pmf in pmfs)
    return SourcedSwitch(order, n, p, min(max(lengths), validators.MAX_WORD), tuple(sources))
