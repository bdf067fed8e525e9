"""Probabilistic amplitude shaping (Böcherer, Steiner and Schulte, 2015), the baseline."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna import frozen, parts, validators
from sbps_sionna.codes.base import Code
from sbps_sionna.links.frame import Placement, shaped_frame
from sbps_sionna.links.link import Link
from sbps_sionna.links.scheme import Scheme
from sbps_sionna.matchers.base import Matcher, Proposal, boltzmann
from sbps_sionna.matchers.concatenated import Concatenated
from sbps_sionna.matchers.guarded import guarded, proposal_of
from sbps_sionna.planning.goal import Choices, Goal
from sbps_sionna.planning.model import Model, Shape
from sbps_sionna.schemes import systematic
from sbps_sionna.sequences import word_lengths
from sbps_sionna.shapers.amplitudes import Amplitudes, signed_pmf
from sbps_sionna.theory.constellation import Constellation
from sbps_sionna.theory.labeling import label_table
from sbps_sionna.theory.shaping import Shaping, level_count
from sbps_sionna.validators import ORDERS, Floats

# How many Maxwell-Boltzmann distributions are tried: fewer where each matcher has to be made.
_SHAPES, _USERS_SHAPES = 160, 40
#: A block's words: each matcher, and how many words it gives.
Words = list[tuple[Proposal, int]]


def _amplitude_pmf(pmf: Any) -> Floats:
    mass = validators.pmf("pmf", pmf.pmf if isinstance(pmf, Shaping | Constellation) else pmf)
    if len(mass) not in ORDERS or not np.allclose(mass, mass[::-1], 1e-4, 1e-7):
        raise ValueError(
            "pmf must be symmetric, with one probability for each of the M points, M a power of "
            f"two from 4 to 256; got {len(mass)} values, {validators.show(mass)}"
        )
    return (mass + mass[::-1])[len(mass) // 2 :]


def _shape(words: Words) -> Shape:
    def fields() -> dict[str, Any]:
        made = [proposal.make() for proposal, _ in words]
        k = sum(matcher.k * count for matcher, (_, count) in zip(made, words, strict=True))
        return {"k": k, "matcher": made[0], "remainder": made[1] if made[1:] else None}

    def pmf() -> Floats:
        return signed_pmf(words[0][0].pmf)

    return Shape(sum(proposal.k * count for proposal, count in words), None, pmf, fields)


def _tuned(kind: type[Matcher], order: int, n: int, choices: Choices) -> Iterator[Words]:
    """Matchers of a class for the given pmf, or for Maxwell-Boltzmann ones from flat to sharp."""
    lengths = word_lengths(n, validators.matcher_length(choices.matcher_length, n))
    if choices.pmf is not None:
        pmf = _amplitude_pmf(choices.pmf)
        yield [(proposal_of(kind.for_pmf(pmf, length)), count) for length, count in lengths]
        return
    amplitudes = choices.grid(order)[order // 2 :]
    amplitudes = amplitudes / amplitudes[-1] * (order - 1) / order

    def proposal(length: int, sharpness: float) -> Proposal:
        estimate = kind._estimate(amplitudes, length, sharpness)
        return estimate or proposal_of(kind.for_pmf(boltzmann(amplitudes**2, sharpness), length))

    shapes = _SHAPES if parts.is_builtin(kind) else _USERS_SHAPES
    for sharpness in np.sinh(np.linspace(0.05, np.arcsinh(min(order**2 / 2, 150)), shapes)):
        yield [(proposal(length, sharpness), count) for length, count in lengths]


def _check_words(matcher: Matcher, order: int, n: int, last: int = 0) -> None:
    """``last`` is the length of a shorter word that ends the block."""
    checked = guarded(matcher)
    if checked.alphabet != order // 2 or n % checked.n != last or checked.n > n:
        raise ValueError(
            f"{parts.title(matcher)} must give words of the {order // 2} amplitudes of {order}-ASK "
            f"that fill n = {n}; it gives {checked.n} of {checked.alphabet}"
        )


@parts.register("pas")
@dataclass(frozen=True, eq=False, kw_only=True)
class PasScheme(Scheme):
    """A matcher picks the amplitudes, and the signs carry the parity and any further bits.

    A block holds as many of the matcher's words as fit, then one of ``remainder``. The code's
    fields are those of the LDPC scheme.
    """

    default_matcher, longest, rank, baseline = "ccdm", validators.MAX_BLOCK, 3, "ldpc"

    code_bits: int | None = None
    iterations: int | None = None
    #: Those of a matcher that is given by name.
    arguments: dict[str, Any] | None = None
    remainder: Matcher | None = None
    code: Code | None = None
    padding: int | None = None
    #: ``"layered"``, or ``None`` for flooding.
    decoder: str | None = None
    #: The NR transport block that it carries, with the standard's CRCs and code blocks.
    transport: dict[str, int] | None = None

    def _check_fields(self) -> None:
        if isinstance(self.matcher, Matcher):
            self._forbid("beside a matcher object", "arguments")
        matcher = self._matcher
        if not isinstance(self.remainder, Matcher | None):
            raise ValueError(f"remainder must be a matcher; got {validators.show(self.remainder)}")
        last = 0 if self.remainder is None else guarded(self.remainder).n
        _check_words(matcher, self.order, self.n, last)
        if self.remainder is not None:
            _check_words(self.remainder, self.order, last)
        if parts.is_builtin(matcher):
            frozen.assign(self, matcher=parts.name_of(matcher), arguments=matcher._arguments())

    @functools.cached_property
    def _matcher(self) -> Matcher:
        if isinstance(self.matcher, Matcher):
            return self.matcher
        known = self._default_first(
            lambda kind: issubclass(kind, Matcher) and parts.is_builtin(kind)
        )
        kind = self._pick(self.matcher, known)
        self._require("arguments")
        return parts.rebuild(kind, self.arguments)

    @functools.cached_property
    def shaper(self) -> Amplitudes:
        runs = [(guarded(self._matcher), self.n // self._matcher.n)]
        if self.remainder is not None:
            runs.append((guarded(self.remainder), 1))
        return Amplitudes(Concatenated(runs))

    def _assemble(self) -> Link:
        half = self.order // 2
        placement = Placement(
            shaped_levels=range(self.m - 1),
            parity_levels=(self.m - 1,),
            steering=np.zeros(self.order, np.uint8),
            values=label_table(self.order, "gray")[half:] % half,
        )
        frame = shaped_frame(
            self.m, self.n, systematic.code_words(self, self.n), placement, self.padding or 0
        )
        return systematic.link(self, frame, self._whitened(self.shaper), placement)

    @classmethod
    def matchers(cls) -> dict[str, Any]:
        return cls._default_first(
            lambda kind: (
                issubclass(kind, Matcher) and (kind._tunable() or not parts.is_builtin(kind))
            )
        )

    @classmethod
    def _named(cls, choices: Choices) -> Any:
        """The request's matcher, or its class if the designer can tune that."""
        matcher = cls.default_matcher if choices.matcher is None else choices.matcher
        if not issubclass(matcher if isinstance(matcher, type) else type(matcher), Matcher):
            matcher = cls._pick(matcher, cls.matchers())
        if isinstance(matcher, type) and not matcher._tunable():  # type: ignore[attr-defined]
            return parts.by_default(matcher)
        return matcher

    @classmethod
    def orders(cls, choices: Choices) -> list[int]:
        if choices.p is not None or choices.steps is not None:
            raise ValueError(
                "p and steps are for the sign-bit schemes; got one with scheme 'pas', which takes "
                "pmf. Its unshaped link is scheme='ldpc', p=[0.5]"
            )
        matcher = cls._named(choices)
        if isinstance(matcher, Matcher):
            if choices.pmf is not None:
                raise ValueError(
                    f"pmf must be left out beside {parts.title(matcher)}, which has its own"
                )
            name = f"twice the alphabet of {parts.title(matcher)}"
            return [validators.order(2 * guarded(matcher).alphabet, name)]
        return list(ORDERS) if choices.pmf is None else [2 * len(_amplitude_pmf(choices.pmf))]

    @classmethod
    def block_length(cls, order: int | None, choices: Choices) -> int | None:
        return systematic.block_length(order, choices)

    @classmethod
    def models(cls, goal: Goal, order: int, choices: Choices) -> list[Model]:
        matcher, n = cls._named(choices), goal.n
        if isinstance(matcher, Matcher):
            _check_words(matcher, order, n)
            validators.fits_matcher_length(parts.title(matcher), matcher.n, choices.matcher_length)
            shapes = [_shape([(proposal_of(matcher), n // matcher.n)])]
        else:
            shapes = [_shape(words) for words in _tuned(matcher, order, n, choices)]
        row = list({shape.k: shape for shape in shapes}.values())  # of equal bits, the sharpest
        return [
            systematic.model(cls, goal, order, choices, [row], level_count(order) - 1, lambda _: 1)
        ]
