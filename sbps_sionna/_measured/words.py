"""Sources of shaped symbols on real matchers, without any code, for a comparison on a channel."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sbps_sionna._base.sequences import random_bits
from sbps_sionna._base.validators import Bits
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import ask_points, boltzmann, candidate_points, level_count
from sbps_sionna._matchers.base import Matcher
from sbps_sionna._matchers.composition import closest_composition, word_bits
from sbps_sionna._matchers.constant_composition import ConstantCompositionMatcher
from sbps_sionna._matchers.sphere import SphereMatcher
from sbps_sionna._shapers.base import Wanted
from sbps_sionna._shapers.switch import Switch

_SHARPNESSES = 400


class Words(NamedTuple):
    """Words of real symbols."""

    #: The points, with the labels of its receiver and the distribution that is sent.
    constellation: Constellation
    #: In bits a real symbol.
    rate: float
    #: Gives so many random words, as the numbers of their points.
    draw: Callable[[np.random.Generator, int], Bits]


def _signed(matcher: Matcher) -> Words:
    half, pmf = matcher.alphabet, matcher.pmf

    def draw(rng: np.random.Generator, count: int) -> Bits:
        amplitudes = matcher.match_rows(random_bits(rng.bit_generator, count, matcher.k))
        signs = random_bits(rng.bit_generator, count, matcher.n)
        return np.where(signs, half + amplitudes, half - 1 - amplitudes)

    own = Constellation(ask_points(2 * half), np.append(pmf[::-1], pmf) / 2)
    return Words(own, 1 + matcher.k / matcher.n, draw)


def _ccdm(order: int, n: int, rate: float) -> Words | None:
    energies = (np.arange(1, order, 2) / order) ** 2
    for sharpness in np.geomspace(order**2, 0.01, _SHARPNESSES):
        counts = closest_composition(boltzmann(energies, sharpness), n)
        if word_bits(counts) >= (rate - 1) * n:
            return _signed(ConstantCompositionMatcher(counts))
    return None


def _sphere(order: int, n: int, rate: float) -> Words | None:
    amplitudes, bits = list(range(1, order, 2)), math.ceil((rate - 1) * n - 1e-9)
    least = Constellation(ask_points(order)).maxwell_boltzmann(rate).pmf @ ask_points(order) ** 2
    for margin in 1.05, 1.2, 2, order**2:
        if (roomy := SphereMatcher(n, amplitudes, float(n * least * margin))).k >= bits:
            return _signed(SphereMatcher(n, amplitudes, roomy.least_energy(bits)))
    return None


def _sign_bit(order: int, n: int, rate: float) -> Words | None:
    """The paper's switch, on lower bits that are as uniform as a code's."""
    free, table = level_count(order) - 1, candidate_points(order)
    wanted = Wanted(order, n, ask_points(order), steps=min(2, order // 4))
    enough = [one for one in Switch.candidates(wanted) if one.outline().bits >= (rate - free) * n]
    if not enough or rate <= free:
        return None
    shaper = enough[-1]

    def draw(rng: np.random.Generator, count: int) -> Bits:
        lower = rng.integers(0, order // 2, (count, n), np.uint8)
        return table[
            lower, shaper.shape_rows(lower, random_bits(rng.bit_generator, count, shaper.k))
        ]

    own = Constellation(ask_points(order), shaper.sent_pmf(), "natural")
    return Words(own, free + shaper.k / n, draw)


KINDS = {"CCDM": _ccdm, "sphere": _sphere, "sign-bit": _sign_bit}


@functools.lru_cache(maxsize=8)
def words_of(kind: str, order: int, n: int, rate: float) -> Words | None:
    """The words of least energy that carry at least ``rate``, if any of that kind do."""
    return KINDS[kind](order, n, rate)
