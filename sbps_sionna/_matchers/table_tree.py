"""Builds the tables of a hierarchical matcher.

A word is halved again and again, so only a few sizes of node occur, and each size has one table.
Energies are integers, so that every machine sorts them alike.
"""

import functools
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbps_sionna._base.validators import Ints

_UNIT = 2**28
# The slopes tried, in nats for the energy of the largest amplitude.
_LEAST_SLOPE, _MOST_SLOPE, _BISECTIONS, _NEARBY = 1e-3, 1e6, 12, (0.9, 0.95, 1.05, 1.1)


class Tree(NamedTuple):
    """What the kernels read."""

    #: A row a node, parents first: where its table and the inverse start, where its payload bits
    #: start and their number, its two children (or its position and -1), and the right one's bits.
    nodes: Ints
    tables: NDArray[np.uint16]
    #: The mean energy of a symbol, as a share of the largest amplitude's.
    energy: float


class _Kind(NamedTuple):
    #: The entries, of least energy first, and how many there could be.
    table: Ints
    entries: int
    #: The mean energy of each class, and the table's payload bits.
    classes: Ints
    own_bits: int


def _halves(size: int) -> tuple[int, int]:
    return size - size // 2, size // 2


def _sizes(n: int) -> list[int]:
    sizes = {n}
    while more := {half for size in sizes if size > 1 for half in _halves(size)} - sizes:
        sizes |= more
    return sorted(sizes)


def _class_means(energies: Ints, width: int, class_bits: int) -> Ints:
    rows = energies[: 2**width].reshape(2 ** min(width, class_bits), -1)
    return rows.sum(axis=1) // rows.shape[1]


def _kinds(
    n: int, amplitudes: tuple[float, ...], class_bits: int, choose: Callable[..., int]
) -> dict[int, _Kind]:
    """``choose(size, sorted energies, class bits)`` gives a table's width."""
    kinds: dict[int, _Kind] = {}
    for size in _sizes(n):
        if size == 1:
            energies = np.rint((np.array(amplitudes) / amplitudes[-1]) ** 2 * _UNIT).astype(
                np.int64
            )
        else:
            energies = np.add.outer(*(kinds[half].classes for half in _halves(size))).ravel()
        order, handed = np.argsort(energies, kind="stable"), class_bits * (size < n)
        width = choose(size, energies[order], handed)
        if 2**width > len(order):
            raise ValueError(
                f"widths must fit their tables; got {width} bits for {len(order)} entries"
            )
        own, classes = max(width - handed, 0), _class_means(energies[order], width, handed)
        kinds[size] = _Kind(order[: 2**width], len(order), classes, own)
    return kinds


def _counts(n: int) -> Counter[int]:
    """How many nodes have each size."""
    counts = Counter({n: 1})
    for size in _sizes(n)[:0:-1]:
        for half in _halves(size):
            counts[half] += counts[size]
    return counts


def _worth(energies: Ints, width: int, handed: int, slope: float) -> float:
    """The logarithm of the words that a table keeps, each weighted by exp(-slope * energy)."""
    costs = _class_means(energies, width, handed) * (slope / _UNIT)
    return max(width - handed, 0) * np.log(2) - costs[0] + np.log(np.exp(costs[0] - costs).sum())


def _at_slope(
    n: int, amplitudes: tuple[float, ...], class_bits: int, k: int, slope: float
) -> tuple[int, tuple[int, ...], bool]:
    """Each table takes its worthiest width, as far as that leaves exactly k bits within reach.

    Gives the energy, the widths, and whether the slope asks for more bits than that.
    """
    counts, wishes = _counts(n), 0
    to_take, to_drop = k, n * (len(amplitudes).bit_length() - 1) - k

    def choose(size: int, energies: Ints, handed: int) -> int:
        nonlocal to_take, to_drop, wishes
        widest, count = len(energies).bit_length() - 1, counts[size]
        wish = max(range(widest + 1), key=lambda width: _worth(energies, width, handed, slope))
        width = min(max(wish, widest - to_drop // count), handed + to_take // count)
        to_take -= count * max(width - handed, 0)
        to_drop -= count * (widest - width)
        wishes = wishes or wish - width
        return width

    kinds = _kinds(n, amplitudes, class_bits, choose)
    widths = tuple(len(kind.table).bit_length() - 1 for kind in kinds.values())
    return int(kinds[n].classes[0]), widths, wishes > 0


@functools.lru_cache(maxsize=256)
def best_widths(n: int, amplitudes: tuple[float, ...], class_bits: int, k: int) -> tuple[int, ...]:
    """The widths of least energy that were found for exactly k bits."""
    low, high, found = _LEAST_SLOPE, _MOST_SLOPE, []
    for _ in range(_BISECTIONS):
        slope = (low * high) ** 0.5
        found.append(_at_slope(n, amplitudes, class_bits, k, slope))
        low, high = (slope, high) if found[-1][2] else (low, slope)
    found += [_at_slope(n, amplitudes, class_bits, k, slope * factor) for factor in _NEARBY]
    return min(found)[1]


def build(n: int, amplitudes: tuple[float, ...], class_bits: int, widths: tuple[int, ...]) -> Tree:
    """The tree whose tables have those widths."""
    if len(widths) != len(_sizes(n)):
        raise ValueError(
            f"widths must have {len(_sizes(n))} entries for n = {n}; got {len(widths)}"
        )
    by_size = dict(zip(_sizes(n), widths, strict=True))
    kinds = _kinds(n, amplitudes, class_bits, lambda size, *_: by_size[size])
    tables, starts, used = [], {}, 0
    for size, kind in kinds.items():
        inverse = np.zeros(kind.entries, np.int64)
        inverse[kind.table] = np.arange(len(kind.table))
        tables += [kind.table, inverse]
        starts[size], used = (used, used + len(kind.table)), used + len(kind.table) + kind.entries
    nodes, pending, bit = [], [(n, 0)], 0
    for size, position in pending:  # it grows as it is read
        below = position, -1, 0
        if size > 1:
            left, right = _halves(size)
            below = len(pending), len(pending) + 1, len(kinds[right].classes).bit_length() - 1
            pending += [(left, position), (right, position + left)]
        nodes.append((*starts[size], bit, kinds[size].own_bits, *below))
        bit += kinds[size].own_bits
    energy = float(kinds[n].classes[0]) / _UNIT / n
    return Tree(np.array(nodes), np.concatenate(tables).astype(np.uint16), energy)
