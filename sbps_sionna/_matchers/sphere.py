"""Enumerative sphere shaping."""

import bisect
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations.shaping import boltzmann, entropy
from sbps_sionna._matchers import exact_counts, trellis_walk, word_counts
from sbps_sionna._matchers.base import Matcher, Proposal
from sbps_sionna._matchers.composition import MAX_ALPHABET

# The trellis's exponent has 16 bits.
_MAX_BITS = 2**16 - 1
# The designer counts a sphere's words if its trellis has up to this many entries.
_QUICK_ENTRIES = 2**16
_EXACT, _LEAST_PRECISION = "exact", 4


@functools.lru_cache(maxsize=2)
def _trellis(n: int, costs: tuple[int, ...], budget: int, precision: int | str) -> Any:
    table = np.tile(np.array(costs, np.int64), (n, 1))
    if precision == _EXACT:
        return exact_counts.build(table, budget)
    return word_counts.build(table, budget, int(precision))


def _whole(amplitudes: Floats) -> np.ndarray:
    """Odd integers that stand for amplitudes: 1, 3, 5, ..., unless they grow far more slowly.

    Those of points in the plane do. They are rounded in eight groups, to keep the trellis narrow.
    """
    odd, shares = np.arange(1, 2 * len(amplitudes), 2), amplitudes / amplitudes[-1]
    if np.mean(shares - odd / odd[-1]) < 0.05:
        return odd
    groups = len(odd) if len(odd) % 8 else 8
    sizes = np.sqrt((shares**2).reshape(groups, -1).mean(axis=1))
    return (2 * np.floor(7.99 * sizes / sizes[-1]).astype(int) + 1).repeat(len(odd) // groups)


@parts.register("ess")
@dataclass(frozen=True)
class SphereMatcher(Matcher):
    """A matcher onto the words of bounded energy: enumerative sphere shaping (ESS).

    The bits are a word's lexicographic rank among those of energy at most ``max_energy``. A word of
    too much energy dematches to zeros. Its methods are those of :class:`abc.Matcher`.

    The rank comes from a trellis of word counts, which by default keep 48 bits. That costs under
    1e-11 bit a symbol, but once k passes 48 the words can differ from those of exact enumeration,
    and from about 54 bits up many do. The trellis takes 8 bytes for each position and energy level:
    for odd amplitudes, n * (max_energy - n) bytes. Past 128 MiB it keeps a band around the typical
    words, and ``rate_loss`` includes what that costs.

    Args:
        n: The number of amplitudes in a word.
        amplitudes: Rising integers, such as ``[1, 3, 5, 7]``. Words hold positions in this list.
        max_energy: The bound on the sum of a word's squared amplitudes.
        levels: Partial sphere shaping (Gültekin et al., 2019): shape only this many top bits of
            the position. The others are the last input bits, and ``max_energy`` bounds the mean
            over them.
        precision: The bits that a count keeps, from 4 to 48, as in hardware; or ``"exact"``, which
            gives the textbook's words at any length, but is far slower and has no band.

    >>> matcher = SphereMatcher(4, [1, 3, 5, 7], 28)
    >>> matcher.word_count, matcher.k
    (19, 4)
    """

    amplitudes_only = True

    n: int
    amplitudes: Sequence[int]
    max_energy: float
    levels: int | None = None
    precision: int | str = word_counts.MANTISSA

    def __post_init__(self) -> None:
        n = validators.integer("n", self.n, 1, validators.MAX_WORD)
        amplitudes = validators.integers("amplitudes", self.amplitudes, 0, MAX_ALPHABET)
        if sorted(amplitudes) != list(amplitudes) or amplitudes[-1] > 2**16:
            raise ValueError(
                f"amplitudes must rise or stay, and end at {2**16} or less; "
                f"got {validators.show(amplitudes)}"
            )
        levels, free = self._split(len(amplitudes))
        sums = (np.array(amplitudes) ** 2).reshape(-1, 2**free).sum(axis=1).tolist()
        unit = math.gcd(*(total - sums[0] for total in sums)) or 1
        max_energy = validators.number("max_energy", self.max_energy, n * sums[0] / 2**free, 1e18)
        costs = tuple((total - sums[0]) // unit for total in sums)
        budget = min((math.floor(max_energy * 2**free) - n * sums[0]) // unit, n * costs[-1])
        if n * math.log2(len(costs)) > _MAX_BITS:
            raise ValueError(
                f"n must be at most {int(_MAX_BITS / math.log2(len(costs)))} with {len(costs)} "
                f"shaped amplitudes; got {n}. Shape fewer levels with levels="
            )
        if not (isinstance(self.precision, str) and self.precision == _EXACT):
            name, most = "precision, unless it is 'exact',", word_counts.MANTISSA
            frozen.assign(
                self, precision=validators.integer(name, self.precision, _LEAST_PRECISION, most)
            )
        self._free: int
        self._budget: int
        self._floor: int
        self._unit: int
        self._table: frozen.Lazy[Any]
        frozen.assign(self, n=n, amplitudes=amplitudes, max_energy=max_energy, levels=levels)
        frozen.assign(self, _free=free, _budget=budget, _floor=n * sums[0], _unit=unit)
        frozen.assign(self, _table=frozen.Lazy(_trellis, n, costs, budget, self.precision))
        frozen.assign(self, alphabet=len(amplitudes), k=self.word_count.bit_length() - 1)
        if self.k < 0:
            raise ValueError(
                f"precision must be higher for {len(costs)} amplitudes; got {self.precision}"
            )

    def get_config(self) -> dict[str, Any]:
        """Without the usual precision, which the ids of stored designs do not have."""
        arguments = super().get_config()
        if self.precision == word_counts.MANTISSA:
            del arguments["precision"]
        return arguments

    @classmethod
    def for_pmf(cls, pmf: Floats, n: int) -> "SphereMatcher":
        """Make the matcher whose words have about the mean energy of a distribution.

        Args:
            pmf: The probabilities of the amplitudes 1, 3, 5, ..., ``(alphabet,)``.
            n: The number of amplitudes in a word.

        Returns:
            The matcher.
        """
        return cls.for_amplitudes(np.arange(1, 2 * len(pmf), 2), pmf, n)

    @classmethod
    def for_amplitudes(cls, amplitudes: np.ndarray, pmf: Floats, n: int) -> "SphereMatcher":
        amplitudes = _whole(amplitudes) if amplitudes.dtype.kind == "f" else amplitudes
        energies, sharpnesses = amplitudes**2, np.geomspace(1e-7, 10, 2000)

        def is_within(sharpness: float) -> bool:
            return bool(cls._typical(amplitudes, n, sharpness)[1] @ energies <= pmf @ energies)

        found = bisect.bisect_left(sharpnesses, True, hi=len(sharpnesses) - 1, key=is_within)
        levels, own = cls._typical(amplitudes, n, sharpnesses[found])
        return cls(n, amplitudes.tolist(), math.ceil(n * own @ energies), levels)

    @staticmethod
    def _typical(amplitudes: np.ndarray, n: int, sharpness: float) -> tuple[int | None, Floats]:
        """The levels to shape, and the pmf. More than three gain little for four times the size."""
        alphabet = len(amplitudes)
        if alphabet & alphabet - 1:
            return None, boltzmann(amplitudes**2, sharpness)
        levels = min(alphabet.bit_length() - 1, 4 if n <= 256 else 3)
        energies = (amplitudes**2).reshape(2**levels, -1).mean(axis=1)
        return levels, boltzmann(energies.repeat(alphabet >> levels), sharpness)

    @classmethod
    def propose(cls, amplitudes: Floats, n: int, sharpness: float) -> Proposal:
        odd = _whole(amplitudes)
        levels, pmf = cls._typical(odd, n, sharpness / (odd[-1] + 1) ** 2)
        energy = math.ceil(n * pmf @ odd**2)

        def smallest(k: int | None) -> SphereMatcher:
            roomy = cls(n, odd.tolist(), energy, levels)
            while roomy.k < (k or 0):
                roomy = replace(roomy, max_energy=math.ceil(roomy.max_energy * 1.01))
            return replace(roomy, max_energy=roomy.least_energy(roomy.k if k is None else k))

        means = (odd**2).reshape(2**levels if levels else len(odd), -1).mean(axis=1)
        unit = math.gcd(*np.diff(means).astype(int).tolist()) or 1
        if n * (energy - n * means[0]) / unit <= _QUICK_ENTRIES:
            made = smallest(None)  # here one more energy level can add several bits
            return Proposal(made.k, pmf, lambda: made)
        # A sphere holds about log2(n)/2 + 1 bits less than the entropy of its typical words.
        k = max(math.floor(n * entropy(pmf) - math.log2(n) / 2 - 1), 0)
        return Proposal(k, pmf, lambda: smallest(k))

    def _split(self, alphabet: int) -> tuple[int | None, int]:
        """The shaped levels, and the number of those left uniform."""
        if self.levels is None:
            return None, 0
        if alphabet & (alphabet - 1) or alphabet < 2:
            raise ValueError(f"levels needs 2, 4, 8, ... amplitudes; got {alphabet} of them")
        levels = validators.integer("levels", self.levels, 1, alphabet.bit_length() - 1)
        return levels, alphabet.bit_length() - 1 - levels

    @property
    def _trellis(self) -> Any:
        return self._table.value

    @property
    def _arithmetic(self) -> Any:
        """The module whose functions read that trellis."""
        return exact_counts if self.precision == _EXACT else word_counts

    @property
    def _walk(self) -> Any:
        """The module that matches and dematches along it."""
        return exact_counts if self.precision == _EXACT else trellis_walk

    def tables(self) -> dict[str, Any]:
        return self._arithmetic.tables(self._trellis) | {"budget": self._budget}

    @property
    def word_count(self) -> int:
        """The number of words in the trellis. The first 2^k are used."""
        return self._arithmetic.word_count(self._trellis, self._budget) << self.n * self._free

    @property
    def table_bytes(self) -> int:  # type: ignore[override]
        """The size of the trellis, in bytes."""
        counts = self._trellis.counts
        if self.precision == _EXACT:
            return sum(-(-count.bit_length() // 8) for count in counts.flat)
        return counts.nbytes

    def least_energy(self, k: int) -> float:
        """Find the smallest sphere that still carries a number of bits.

        Args:
            k: The bits that a word must carry, at most this matcher's ``k``.

        Returns:
            The least ``max_energy`` for them, which is at most this matcher's.
        """
        words = 2 ** max(validators.integer("k", k, 0, self.k) - self.n * self._free, 0)
        budget = self._arithmetic.least_budget(self._trellis, words)
        return (self._floor + budget * self._unit) / 2**self._free

    def match_rows(self, bits: Bits) -> Bits:
        shaped = self.k - self.n * self._free
        words = self._walk.match(self._trellis, self._budget, bits[:, :shaped])
        for start in range(shaped, self.k, self.n):
            words = words << 1 | bits[:, start : start + self.n]
        return words

    def dematch_rows(self, words: Bits) -> Bits:
        shaped = self.k - self.n * self._free
        bits = self._walk.dematch(self._trellis, self._budget, words >> self._free, shaped)
        return np.hstack([bits, *(words >> level & 1 for level in range(self._free)[::-1])])
