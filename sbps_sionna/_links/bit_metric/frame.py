"""Where each bit of a systematic code sits among a block's labels. Every engine reads this.

A frame is a row of slots: level after level of n label bits, then the information bits that the
codes do not send. A slot holds a shaped bit, a parity bit, a payload bit as it is, or padding.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from sbps_sionna._base.sequences import first_turns, scrambler_bits
from sbps_sionna._base.validators import Bits, Floats, Ints
from sbps_sionna._codes.base import Code
from sbps_sionna._codes.ldpc.graph import GraphCode
from sbps_sionna._constellations.shaping import level_count
from sbps_sionna._links.chain import Level

# So many neighbouring real symbols lie alike on each of up to four layers.
_RUN, _FEWEST_RUNS = 24, 32


class Placement(NamedTuple):
    """How a shaper meets the labels, which are given as numbers."""

    #: The levels that it writes, from 0.
    shaped_levels: range
    #: The levels that parity may sit on, in the order that it fills them.
    parity_levels: tuple[int, ...]
    #: For each label, the lower bits that the shaper is given.
    steering: Bits
    #: For each of its choices, the shaped levels as a number.
    values: Bits


def no_shaper(order: int) -> Placement:
    """Parity may sit on every level, the lowest first."""
    none = np.zeros(order, np.uint8)
    return Placement(range(0), tuple(range(level_count(order))), none, none[:1])


class Segment(NamedTuple):
    """A code word, and the slots of its information bits and of its sent bits."""

    code: Code
    information: Ints
    sent: Ints
    #: The positions of the parity in the code word.
    parity: Ints


def parity_bits(code: Code) -> int:
    """The sent bits that are no information bits."""
    return code.n - int(np.count_nonzero(code.systematic >= 0))


def _rotating_turns(sizes: list[int]) -> list[Floats]:
    """In a fixed order, a code word would stay on one layer, or on a few subcarriers."""
    words, run = len(sizes), _RUN if min(sizes) >= _RUN * _FEWEST_RUNS else 1
    rotations, turns = first_turns(max(sizes), words), []
    for word, size in enumerate(sizes):
        rounds = np.arange(size) // run
        turns.append((rounds * words + (word + rotations[rounds]) % words) / size)
    return turns


def _deal(slots: Ints, sizes: list[int], rotates: bool) -> list[Ints]:
    """In turn, so that each code word sees every level alike."""
    each = _rotating_turns(sizes) if rotates else [np.arange(size) / size for size in sizes]
    turns = np.concatenate(each)
    dealt = np.empty_like(slots)
    dealt[np.argsort(turns, kind="stable")] = slots
    return np.split(dealt, np.cumsum(sizes)[:-1])


def _by_degree(code: Code, shown: Ints) -> Ints:
    """The first of the slots go to the information bits that have the most checks."""
    graph = cast(GraphCode, code).graph
    degrees = np.bincount(graph.columns, minlength=graph.shape[1])
    falling = np.argsort(-degrees[graph.information[code.systematic >= 0]], kind="stable")
    return shown[falling.argsort()]


def _segment(code: Code, hidden: Ints, shown: Ints, checks: Ints) -> Segment:
    places = code.systematic
    information, sent = np.empty(code.k, np.int64), np.full(code.n, -1)
    information[places < 0], information[places >= 0] = hidden, shown
    sent[places[places >= 0]] = shown
    parity = np.flatnonzero(sent < 0)
    sent[parity] = checks
    return Segment(code, information, sent, parity)


@dataclass(frozen=True, eq=False)
class Frame:
    """The slots of ``n`` symbols of ``m`` bits, and the code words in them."""

    m: int
    n: int
    #: The number of slots.
    size: int
    shaped_levels: range
    segments: list[Segment]
    #: The slots of the payload bits that no shaper takes, in the payload's order.
    plain: Ints
    #: Slots that are fixed at 0, and that the receiver knows.
    padding: Ints
    #: ``(m, n)``: what is added to a code bit to give the label bit.
    scrambling: Bits

    @property
    def unsent(self) -> int:
        """The number of slots past the label bits."""
        return self.size - self.m * self.n

    def levels(self, shaped_k: int, shaper: str | None) -> tuple[Level, ...]:
        """Unsent bits count as the top level's, and a shaper's as those of the last it writes."""
        bits = np.bincount(np.minimum(self.plain // self.n, self.m - 1), minlength=self.m)
        name, levels = self.segments[0].code.describe(), []
        parity = np.concatenate([one.sent[one.parity] for one in self.segments])
        for level, k in enumerate(bits.tolist()):
            notes = [name]
            for slots, kind in ((parity, "parity"), (self.padding, "padding")):
                if count := np.count_nonzero(slots // self.n == level):
                    notes.append(f"{count} {kind} bits")
            if level in self.shaped_levels:
                notes.append(f"shaped ({shaper})")
                k = shaped_k if level == self.shaped_levels[-1] else 0
            levels.append(Level(k, ", ".join(notes)))
        return tuple(levels)


def shaped_frame(
    m: int,
    n: int,
    codes: Sequence[Code],
    placement: Placement,
    padding: int,
    unused: int,
    rotates: bool,
    mapping: Sequence[int] | None = None,
) -> Frame:
    """Parity, then ``padding`` bits, on the levels that a shaper leaves; information elsewhere.

    Up to ``unused`` of the last unsent slots take no payload, and stay 0. The levels take the
    information bits in the order of ``mapping``, if there is one.
    """
    checks = [parity_bits(code) for code in codes]
    shown = [code.n - count for code, count in zip(codes, checks, strict=True)]
    hidden = [code.k - count for code, count in zip(codes, shown, strict=True)]
    size, shaped = m * n + sum(hidden), placement.shaped_levels

    spare = (np.array(placement.parity_levels)[:, None] * n + np.arange(n)).ravel()
    parity, zeros = np.split(spare[: sum(checks) + padding], [sum(checks)])
    is_information = np.ones(size, bool)
    is_information[parity] = False
    # As in the standard's interleaver, a code word starts on the most reliable level.
    slots = np.flatnonzero(is_information[: m * n])[::-1]
    if mapping is None:
        dealt = _deal(slots, shown, rotates)
    else:
        slots = slots[np.argsort(np.argsort(mapping)[slots // n], kind="stable")]
        dealt = list(map(_by_degree, codes, _deal(slots, shown, rotates)))
    segments = map(
        _segment,
        codes,
        _deal(np.arange(m * n, size), hidden, rotates),
        dealt,
        _deal(parity[::-1], checks, rotates),
    )
    is_plain = is_information.copy()
    is_plain[shaped.start * n : shaped.stop * n] = is_plain[zeros] = False
    is_plain[max(size - unused, m * n) :] = False
    scrambling = scrambler_bits(n, m)
    scrambling[shaped] = 0
    return Frame(m, n, size, shaped, list(segments), np.flatnonzero(is_plain), zeros, scrambling)
