"""The matchers that the designer tries for PAS."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sbps_sionna import parts, validators
from sbps_sionna.matchers.base import Matcher, Proposal, boltzmann
from sbps_sionna.matchers.constant_composition import ConstantCompositionMatcher
from sbps_sionna.matchers.guarded import guarded, proposal_of
from sbps_sionna.planning.goal import Choices
from sbps_sionna.planning.model import Shape
from sbps_sionna.sequences import word_lengths
from sbps_sionna.shapers.amplitudes import signed_pmf, spread
from sbps_sionna.theory.constellation import Constellation
from sbps_sionna.theory.shaping import Shaping
from sbps_sionna.validators import ORDERS, Floats

# How many Maxwell-Boltzmann distributions are tried: fewer where each matcher has to be made.
_SHAPES, _USERS_SHAPES = 160, 40
# The gap between two of them is halved so often in search of a matcher with certain bits.
_HALVINGS = 10
#: A block's words: each matcher, and how many words it gives.
Words = list[tuple[Proposal, int]]


def amplitude_pmf(pmf: Any) -> Floats:
    """The probabilities of the amplitudes, from the argument ``pmf``."""
    mass = validators.pmf("pmf", pmf.pmf if isinstance(pmf, Shaping | Constellation) else pmf)
    if len(mass) not in ORDERS or not np.allclose(mass, mass[::-1], 1e-4, 1e-7):
        raise ValueError(
            "pmf must be symmetric, with one probability for each of the M points, M a power of "
            f"two from 4 to 256; got {len(mass)} values, {validators.show(mass)}"
        )
    return (mass + mass[::-1])[len(mass) // 2 :]


def shape_of(words: Words, order: int, support: tuple[int, ...] | None = None) -> Shape:
    """The designer's view of a block of words, whose symbols stand for ``support``."""

    def fields() -> dict[str, Any]:
        made = [proposal.make() for proposal, _ in words]
        k = sum(matcher.k * count for matcher, (_, count) in zip(made, words, strict=True))
        remainder = made[1] if made[1:] else None
        return {"k": k, "matcher": made[0], "remainder": remainder, "support": support}

    def pmf() -> Floats:
        return signed_pmf(spread(words[0][0].pmf, order, support))

    return Shape(sum(proposal.k * count for proposal, count in words), None, pmf, fields)


def _lengths(n: int, choices: Choices) -> list[tuple[int, int]]:
    return word_lengths(n, validators.matcher_length(choices.matcher_length, n))


def shape_for_pmf(kind: type[Matcher], n: int, choices: Choices) -> Shape:
    """The matcher for a given pmf. It gets no symbol for an amplitude of probability 0."""
    pmf, lengths = amplitude_pmf(choices.pmf), _lengths(n, choices)
    support, order = np.flatnonzero(pmf), 2 * len(pmf)
    if len(support) == 1:  # there is nothing to match
        kind = ConstantCompositionMatcher
    if len(support) == len(pmf) or kind is ConstantCompositionMatcher:
        words = [(proposal_of(kind.for_pmf(pmf, length)), count) for length, count in lengths]
        return shape_of(words, order)

    def proposal(length: int) -> Proposal:
        matcher = kind._for_amplitudes(2 * support + 1, pmf[support], length)
        if guarded(matcher).alphabet != len(support):
            raise ValueError(
                f"for_pmf of {parts.title(kind)} must give words of the {len(support)} amplitudes "
                f"whose probability is not 0; it gives words of {matcher.alphabet}"
            )
        return proposal_of(matcher)

    words = [(proposal(length), count) for length, count in lengths]
    return shape_of(words, order, tuple(support.tolist()))


class Sweep:
    """Matchers of a class for Maxwell-Boltzmann distributions, from flat to sharp."""

    def __init__(self, kind: type[Matcher], order: int, n: int, choices: Choices) -> None:
        self._kind, self._order, self._lengths = kind, order, _lengths(n, choices)
        amplitudes = choices.grid(order)[order // 2 :]
        self._amplitudes = amplitudes / amplitudes[-1] * (order - 1) / order
        count = _SHAPES if parts.is_builtin(kind) else _USERS_SHAPES
        sharpnesses = np.sinh(np.linspace(0.05, np.arcsinh(min(order**2 / 2, 150)), count))
        self._shapes = {sharpness: self._shape(sharpness) for sharpness in sharpnesses}

    def _shape(self, sharpness: float) -> Shape:
        def proposal(length: int) -> Proposal:
            kind, pmf = self._kind, boltzmann(self._amplitudes**2, sharpness)
            estimate = kind._estimate(self._amplitudes, length, sharpness)
            return estimate or proposal_of(kind.for_pmf(pmf, length))

        return shape_of([(proposal(length), count) for length, count in self._lengths], self._order)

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
