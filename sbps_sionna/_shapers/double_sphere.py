"""Sphere shaping of the top two label bits, given the lower ones.

A single shaped level has a dilemma. Its lower bits are uniform, which suits a wide distribution,
and its points end after two periods of them, which suits a narrow one. That costs 0.06 dB at
2.5 bits. With four candidates a symbol the points go on twice as far, and nearly all of it is won
back. The symbols are sorted and priced as in ``sphere``.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import entr, softmax

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.jit.tables import look_up
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._constellations.shaping import ask_points, source_table
from sbps_sionna._matchers.concatenated import Concatenated
from sbps_sionna._shapers.base import Outline, Shaper, Wanted
from sbps_sionna._shapers.routed import Route, follow
from sbps_sionna._shapers.sphere import MAX_PRICES, least_energy, sort_by_class
from sbps_sionna._shapers.stepwise import SLOPES

_CHOICES, _LEAST_ORDER = 4, 8


def _checked_order(order: int) -> int:
    return validators.integer("order, for 'sphere2',", validators.order(order), _LEAST_ORDER)


def _energies(order: int) -> Floats:
    """``(choices, lower values)``, in units of what the second choice costs more on average."""
    return (ask_points(order) ** 2).reshape(_CHOICES, -1) / (order**2 / 8)


def _typical(order: int, n: int, slopes: Floats) -> tuple[Floats, Floats]:
    """For each slope: Maxwell-Boltzmann over the choices, and the bits of a sphere like that."""
    given = softmax(-slopes[:, None, None] * _energies(order), axis=1)
    bits = n * entr(given).sum(axis=1).mean(axis=1) / math.log(2)
    return given.reshape(len(slopes), -1) / given.shape[2], bits - math.log2(n) / 2


@parts.register("sphere2")
@dataclass(frozen=True)
class DoubleSphere(Shaper):
    """A block is one word of ``k`` bits. Both levels go uncoded."""

    multistage_only = True
    shaped_levels = 2

    order: int
    n: int
    k: int

    def __post_init__(self) -> None:
        order = _checked_order(self.order)
        n = validators.block_length(self.n, validators.MAX_LENGTH)
        frozen.assign(self, order=order, n=n, k=validators.integer("k", self.k, 1, 2 * n))

    @classmethod
    def candidates(cls, wanted: Wanted) -> Iterator[Shaper]:
        wanted.require_whole_block("the matcher 'sphere2'")
        order = _checked_order(wanted.order)
        bits = _typical(order, wanted.n, np.array(SLOPES[:-1]))[1]
        return (cls(order, wanted.n, k) for k in sorted(set(map(int, bits[bits >= 1]))))

    def outline(self) -> Outline:
        def pmf() -> Floats:
            pmfs, bits = _typical(self.order, self.n, np.geomspace(40, 1e-3, 600))
            return np.array([np.interp(self.k, bits, column) for column in pmfs.T])

        return Outline(self.k, pmf)

    @property
    def _classes(self) -> int:
        return self.order // _LEAST_ORDER

    @functools.cached_property
    def words(self) -> Concatenated:
        """Its symbol j stands for the j-th candidate from the centre."""
        prices = min(self._classes, MAX_PRICES)
        return Concatenated([(least_energy(self.n, prices, _CHOICES, self.k), 1)])

    @property
    def table_bytes(self) -> int | None:  # type: ignore[override]
        return self.words.table_bytes

    @functools.cached_property
    def _by_energy(self) -> Bits:
        """For each of those symbols and each lower value, the choice."""
        return _energies(self.order).argsort(axis=0).astype(np.uint8)

    @functools.cached_property
    def _by_choice(self) -> Bits:
        return self._by_energy.argsort(axis=0).astype(np.uint8)

    def route(self, lower: Bits) -> Route:
        """For each symbol, the position in the word that it takes."""
        route, starts = np.empty(lower.shape, np.uint16), np.empty(self._classes + 1, np.int64)
        classes = source_table(self.order // 2, self._classes)
        sort_by_class(np.ascontiguousarray(lower), self.n, classes, starts, route)
        return route

    def shape_rows(self, lower: Bits, bits: Bits) -> Bits:
        places = follow(self.route(lower), self.words.match_rows(bits), forwards=True)
        return look_up(self._by_energy, self._labels(lower, places))

    def deshape_rows(self, lower: Bits, outer: Bits) -> Bits:
        places = look_up(self._by_choice, self._labels(lower, outer))
        return self.words.dematch_rows(follow(self.route(lower), places, forwards=False))

    def _labels(self, lower: Bits, upper: Bits) -> Bits:
        return lower + upper * np.uint8(self.order // _CHOICES)
