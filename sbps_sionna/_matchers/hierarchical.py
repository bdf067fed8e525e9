"""Hierarchical distribution matching: a tree of small look-up tables."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.jit.kernel import kernel
from sbps_sionna._base.validators import Bits, Floats, Ints
from sbps_sionna._constellations.shaping import boltzmann, entropy
from sbps_sionna._matchers import table_tree
from sbps_sionna._matchers.base import Matcher, Proposal, require_whole_bits
from sbps_sionna._matchers.composition import MAX_ALPHABET
from sbps_sionna._matchers.table_tree import Tree

# About the rate loss, in bits a symbol, of the default tables on long words and of a word's end.
_TABLE_LOSS, _WORD_LOSS = 0.04, 3.0


@kernel
def _match(tree: Tree, bits: Bits, classes: Ints, words: Bits) -> None:
    """Top down: a table's address is its class, from above, and then its own bits."""
    for block in range(len(bits)):
        classes[0] = 0
        for node, (table, _, start, count, left, right, shift) in enumerate(tree.nodes):
            address = classes[node]
            for bit in bits[block, start : start + count]:
                address = 2 * address + bit
            entry = tree.tables[table + address]
            if right < 0:
                words[block, left] = entry
            else:
                classes[left], classes[right] = entry >> shift, entry & (1 << shift) - 1


@kernel
def _dematch(tree: Tree, words: Bits, classes: Ints, bits: Bits) -> None:
    for block in range(len(words)):
        for node in range(len(tree.nodes) - 1, -1, -1):
            _, inverse, start, count, left, right, shift = tree.nodes[node]
            entry = (
                np.int64(words[block, left])
                if right < 0
                else classes[left] << shift | classes[right]
            )
            address = np.int64(tree.tables[inverse + entry])
            for i in range(count):
                bits[block, start + i] = address >> count - 1 - i & 1
            classes[node] = address >> count


@parts.register("hierarchical")
@dataclass(frozen=True)
class HierarchicalMatcher(Matcher):
    """A matcher that is a binary tree of small look-up tables, and so needs no arithmetic.

    It follows Yoshida, Karlsson and Agrell (arXiv:1809.01653). A table takes a few bits from the
    table above it and a few of the payload. It hands each of the two below it a class of energy,
    and lists the pairs of classes of least mean energy. The lowest tables give amplitudes. All
    tables for the same number of amplitudes are equal. Its methods are those of
    :class:`abc.Matcher`.

    Args:
        n: The number of amplitudes in a word.
        amplitudes: Their possible values, ascending. Words hold positions in this list.
        k: The bits that a word carries.
        class_bits: The most bits that a table hands to each below it, from 2 to 8. A table has up
            to 4^class_bits entries, and ``table_bytes`` says what they all take.
        widths: The address bits of each kind of table, the lowest first. Leave it out, and they
            are chosen for the least energy.

    >>> matcher = HierarchicalMatcher(8, [1, 3, 5, 7], k=10)
    >>> matcher.match([0] * 10).tolist()
    [0, 0, 0, 0, 0, 0, 0, 0]
    >>> matcher.dematch(matcher.match([1, 0] * 5)).tolist()
    [1, 0, 1, 0, 1, 0, 1, 0, 1, 0]
    """

    amplitudes_only = True

    n: int
    amplitudes: Sequence[float]
    k: int
    class_bits: int = 6
    widths: Sequence[int] | None = None

    def __post_init__(self) -> None:
        n = validators.integer("n", self.n, 1, validators.MAX_WORD)
        given = validators.sequence("amplitudes", self.amplitudes, MAX_ALPHABET)
        values = validators.within("amplitudes", given, 0, 1e9)
        if values.ndim != 1 or len(values) < 2 or (np.diff(values) < 0).any() or not values[-1]:
            raise ValueError(
                f"amplitudes must be two or more that ascend; got {validators.show(given)}"
            )
        k = validators.integer("k", self.k, 0, n * (len(values).bit_length() - 1))
        class_bits = validators.integer("class_bits", self.class_bits, 2, 8)
        amplitudes = tuple(values.tolist())
        if self.widths is None:
            widths = table_tree.best_widths(n, amplitudes, class_bits, k)
        else:
            widths = validators.integers("widths", self.widths, 0, 64)
        tree = table_tree.build(n, amplitudes, class_bits, widths)
        if tree.nodes[:, 3].sum() != k:
            raise ValueError(
                f"widths must give k = {k} bits; {widths} give {tree.nodes[:, 3].sum()}"
            )
        frozen.assign(self, n=n, k=k, amplitudes=amplitudes, class_bits=class_bits, widths=widths)
        self._tree: Tree
        frozen.assign(self, alphabet=len(values), _tree=tree, table_bytes=tree.tables.nbytes)

    @classmethod
    def for_pmf(cls, pmf: Floats, n: int) -> "HierarchicalMatcher":
        """Make the matcher with the most bits whose mean energy is no more than a distribution's.

        Args:
            pmf: The probabilities of the amplitudes 1, 3, 5, ..., ``(alphabet,)``.
            n: The number of amplitudes in a word.

        Returns:
            The matcher.
        """
        return cls._within_energy(np.arange(1.0, 2 * len(pmf), 2), pmf, n)

    @classmethod
    def for_amplitudes(cls, amplitudes: np.ndarray, pmf: Floats, n: int) -> "HierarchicalMatcher":
        require_whole_bits("hierarchical", amplitudes)
        return cls._within_energy(amplitudes, pmf, n)

    @classmethod
    def _within_energy(cls, odd: np.ndarray, pmf: Floats, n: int) -> "HierarchicalMatcher":
        low, high = 0, n * (len(pmf).bit_length() - 1)
        while low < high:
            middle = (low + high + 1) // 2
            fits = cls(n, odd.tolist(), middle)._tree.energy * odd[-1] ** 2 <= pmf @ odd**2 + 1e-6
            low, high = (middle, high) if fits else (low, middle - 1)
        return cls(n, odd.tolist(), low)

    @classmethod
    def propose(cls, amplitudes: Floats, n: int, sharpness: float) -> Proposal:
        pmf, full = boltzmann(amplitudes**2, sharpness), np.log2(len(amplitudes))
        loss = (_TABLE_LOSS + _WORD_LOSS / n) * min(1, 4 * (full - entropy(pmf)), 4 * entropy(pmf))
        k, scaled = max(round(n * (entropy(pmf) - loss)), 0), amplitudes * 2 * len(amplitudes)
        return Proposal(k, pmf, functools.partial(cls, n, scaled.round(9).tolist(), k))

    def tables(self) -> dict[str, Any]:
        return {"nodes": self._tree.nodes, "tables": self._tree.tables}

    def match_rows(self, bits: Bits) -> Bits:
        words = np.empty((len(bits), self.n), np.uint8)
        _match(self._tree, np.ascontiguousarray(bits), np.empty(2 * self.n, np.int64), words)
        return words

    def dematch_rows(self, words: Bits) -> Bits:
        bits = np.empty((len(words), self.k), np.uint8)
        _dematch(self._tree, np.ascontiguousarray(words), np.empty(2 * self.n, np.int64), bits)
        return bits
