"""The matchers that the designer tries for PAS."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sbps_sionna._base import parts, validators
from sbps_sionna._base.sequences import word_lengths
from sbps_sionna._base.validators import ORDERS, Floats, Ints
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import Shaping, boltzmann
from sbps_sionna._links.model import Shape
from sbps_sionna._matchers.base import Matcher, Proposal
from sbps_sionna._matchers.constant_composition import ConstantCompositionMatcher
from sbps_sionna._matchers.guarded import guarded, proposal_of
from sbps_sionna._matchers.sphere import SphereMatcher
from sbps_sionna._shapers.amplitudes import signed_pmf

# How many Maxwell-Boltzmann distributions are tried: fewer where each matcher has to be made.
_SHAPES, _MADE_SHAPES = 160, 40
# The gap between two of them is halved so often in search of a matcher with certain bits.
_HALVINGS = 10


def symmetric_pmf(pmf: Any) -> Floats:
    """The argument ``pmf`` for an ASK."""
    mass = validators.pmf("pmf", pmf.pmf if isinstance(pmf, Shaping | Constellation) else pmf)
    if len(mass) not in ORDERS or not np.allclose(mass, mass[::-1], 1e-4, 1e-7):
        raise ValueError(
            "pmf must be symmetric, with one probability for each of the M points, M a power of "
            f"two from 4 to 256; got {len(mass)} values, {validators.show(mass)}"
        )
    return mass


def resized(matcher: Matcher, n: int) -> Matcher:
    """One of the same kind and about the same distribution, for words of ``n`` symbols."""
    if type(matcher) is not SphereMatcher:
        return type(matcher).for_pmf(guarded(matcher).pmf, n)
    # The energy is a float, which must not round to under that of the smallest word.
    roomy = replace(matcher, n=n, max_energy=matcher.max_energy * n / matcher.n + 1e-6)
    return replace(roomy, max_energy=roomy.least_energy(roomy.k))


class Words:
    """The matcher words of a block of ``n`` real symbols. ``amplitudes`` has each point's."""

    def __init__(self, own: Constellation, amplitudes: Ints, n: int, longest: int | None) -> None:
        self.own, self.amplitudes, self.symbols = own, amplitudes, n // own.dimension
        self._longest = longest
        sizes = np.bincount(amplitudes, abs(own.points))
        #: The magnitude of each amplitude, rising to nearly 1.
        self.sizes = np.maximum.accumulate(sizes / sizes[-1] * (1 - 1 / (2 * len(sizes))))

    @property
    def lengths(self) -> list[tuple[int, int]]:
        """Each length of a word, and how many have it."""
        return word_lengths(self.symbols, validators.matcher_length(self._longest, self.symbols))

    def shape(
        self, runs: list[tuple[Proposal, int]], support: tuple[int, ...] | None = None
    ) -> Shape:
        """The designer's view of so many words of each matcher, whose symbols mean ``support``."""

        def fields() -> dict[str, Any]:
            made = [proposal.make() for proposal, _ in runs]
            k = sum(matcher.k * count for matcher, (_, count) in zip(made, runs, strict=True))
            remainder = made[1] if made[1:] else None
            return {"k": k, "matcher": made[0], "remainder": remainder, "support": support}

        pmf = functools.partial(signed_pmf, runs[0][0].pmf, self.amplitudes, support)
        return Shape(sum(proposal.k * count for proposal, count in runs), None, pmf, fields)

    def shape_of(
        self, propose: Callable[[int], Proposal], support: tuple[int, ...] | None = None
    ) -> Shape:
        """The same for a function that gives the matcher of each length."""
        return self.shape([(propose(length), count) for length, count in self.lengths], support)

    def shape_for_pmf(self, kind: type[Matcher]) -> Shape:
        """For the constellation's own pmf. An amplitude of probability 0 gets no symbol."""
        pmf = np.bincount(self.amplitudes, self.own.pmf).astype(float)
        support, is_real = np.flatnonzero(pmf), self.own.dimension == 1
        if len(support) == 1:  # there is nothing to match
            kind = ConstantCompositionMatcher
        if (len(support) == len(pmf) and is_real) or kind is ConstantCompositionMatcher:
            return self.shape_of(lambda length: proposal_of(kind.for_pmf(pmf, length)))

        def propose(length: int) -> Proposal:
            sizes = 2 * support + 1 if is_real else self.sizes[support]
            matcher = kind.for_amplitudes(sizes, pmf[support], length)
            if guarded(matcher).alphabet != len(support):
                raise ValueError(
                    f"for_pmf of {parts.title(kind)} must give words of the {len(support)} "
                    f"amplitudes whose probability is not 0; it gives words of {matcher.alphabet}"
                )
            return proposal_of(matcher)

        return self.shape_of(propose, tuple(support.tolist()))


class Sweep:
    """Matchers of a class for Maxwell-Boltzmann distributions, from flat to sharp."""

    def __init__(self, kind: type[Matcher], words: Words, fineness: int = 1) -> None:
        self._kind, self._words, own = kind, words, words.own
        is_cheap = kind.propose(words.sizes, words.lengths[0][0], 1.0)
        count = _SHAPES * fineness if is_cheap else _MADE_SHAPES
        sharpest = min(own.order ** (2 / own.dimension) / 2, 150)
        sharpnesses = np.sinh(np.linspace(0.05, np.arcsinh(sharpest), count))
        self._shapes = {sharpness: self._shape(sharpness) for sharpness in sharpnesses}

    def _shape(self, sharpness: float) -> Shape:
        kind, sizes = self._kind, self._words.sizes

        def propose(length: int) -> Proposal:
            if expected := kind.propose(sizes, length, sharpness):
                return Proposal(*expected)
            return proposal_of(kind.for_pmf(boltzmann(sizes**2, sharpness), length))

        return self._words.shape_of(propose)

    @property
    def row(self) -> list[Shape]:
        """One shape for each number of bits: the sharpest."""
        return list({shape.k: shape for _, shape in sorted(self._shapes.items())}.values())

    def refine(self, is_enough: Callable[[Shape], bool]) -> None:
        """Add shapes that close in on the sharpest one which has enough bits."""
        for _ in range(_HALVINGS):
            flat = max((at for at, shape in self._shapes.items() if is_enough(shape)), default=None)
            sharper = [at for at in self._shapes if flat is not None and at > flat]
            if not sharper:
                return
            middle = (flat + min(sharper)) / 2
            self._shapes[middle] = self._shape(middle)
