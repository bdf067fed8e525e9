"""The paper's switch: each symbol takes the next bit of the source that its lower bits name."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.jit.kernel import helper, kernel
from sbps_sionna._base.jit.rows import writable
from sbps_sionna._base.jit.shuffles import joined, look_up_bytes, lower_half, swapped_halves
from sbps_sionna._base.jit.simd import NARROW, WIDE, lanes_in, less, load, store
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
from sbps_sionna._shapers.routed import Route, RoutedShaper
from sbps_sionna._shapers.stepwise import source_bits, source_words

# Designs that share a matcher sample its words once.
_enumerative = functools.lru_cache(maxsize=256)(EnumerativeMatcher)
# For each mask of eight symbols: which of the next 8 + 8 bits of two sources each takes; and the
# inverse of that.
_FLAGS = np.arange(2**NARROW)[:, None] >> np.arange(NARROW) & 1
_TAKEN = np.where(_FLAGS, NARROW + _FLAGS.cumsum(1), (1 - _FLAGS).cumsum(1)) - 1
_DEALT = np.tile(_TAKEN, 2).astype(np.uint8)
_GATHERED = (_TAKEN[:, None] == np.arange(WIDE)[:, None]).argmax(axis=2).astype(np.uint8)


class _Rule(NamedTuple):
    choices: Ints
    bounds: Ints
    #: The least and the greatest lower value that ask for the last source.
    middle: Ints


@helper
def _serve(choices: Ints, bounds: Ints, cursors: Ints, value: int) -> np.uintp:
    """The position of the bit that a symbol with these lower bits takes."""
    rank, source = 0, np.uintp(choices[value, 0])
    while cursors[source] == bounds[source + np.uintp(1)]:
        rank += 1
        source = np.uintp(choices[value, rank])
    cursors[source] += 1
    return np.uintp(cursors[source] - 1)


@helper
def _deal_two(
    lower: Bits, middle: Ints, cursors: Ints, word: Bits, outer: Bits, forwards: bool
) -> int:
    """The paper's two sources, eight symbols at a time, until one runs low. Gives how far.

    The lower values from ``middle[0]`` to ``middle[1]`` ask for the second source.
    """
    first, second, t, boundary = 0, cursors[1], 0, cursors[1]
    lowest, count = middle[0], middle[1] - middle[0] + 1
    while first + NARROW <= boundary and second + NARROW <= len(word):
        mask = less(load(lower, t, NARROW) - lowest, count)
        if forwards:
            both = joined(load(word, first, NARROW), load(word, second, NARROW))
            store(outer, t, lower_half(look_up_bytes(both, load(_DEALT, mask * WIDE, WIDE))))
        else:  # what is written past a source's bits is written again later
            own = load(outer, t, NARROW)
            both = look_up_bytes(joined(own, own), load(_GATHERED, mask * WIDE, WIDE))
            store(word, first, lower_half(both))
            store(word, second, lower_half(swapped_halves(both)))
        first, second, t = first + NARROW - lanes_in(mask), second + lanes_in(mask), t + NARROW
    cursors[0], cursors[1] = first, second
    return t


@kernel
def _deal(
    lower: Bits, rule: _Rule, cursors: Ints, words: Bits, outer: Bits, forwards: bool
) -> None:
    """Deal the words out to the symbols, or gather them back."""
    for block in range(len(lower)):
        values, word, own, done = lower[block], words[block], outer[block], 0
        for i in range(len(cursors)):
            cursors[i] = rule.bounds[i]
        if len(cursors) == 2:
            done = _deal_two(values, rule.middle, cursors, word, own, forwards)
        for t in range(done, len(values)):
            position = _serve(rule.choices, rule.bounds, cursors, values[np.uintp(t)])
            if forwards:
                own[np.uintp(t)] = word[position]
            else:
                word[position] = own[np.uintp(t)]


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

    @functools.cached_property
    def _rule(self) -> _Rule:
        middle = np.flatnonzero(self.choices[:, 0] == len(self.p) - 1)[[0, -1]]
        return _Rule(self.choices, self.bounds, middle)

    def dealt(self, lower: Bits, given: Bits, forwards: bool) -> Bits:
        lower, given = writable(lower), writable(given)
        made, cursors = np.empty(lower.shape, np.uint8), np.empty(len(self.p), np.int64)
        words, outer = (given, made) if forwards else (made, given)
        _deal(lower, self._rule, cursors, words, outer, forwards)
        return made

    def route(self, lower: Bits) -> Route:
        """The positions themselves are dealt out, one byte after another."""
        route = self._empty_route(lower)
        digits = route.view(np.uint8).reshape(*route.shape, route.itemsize)
        positions = np.arange(self.n, dtype=route.dtype).view(np.uint8).reshape(self.n, -1)
        for i, own in enumerate(positions.T):
            digits[..., i] = self.dealt(lower, np.tile(own, (len(lower), 1)), forwards=True)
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
