"""Probabilistic amplitude shaping (Böcherer, Steiner and Schulte, 2015), the baseline."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna import frozen, parts, validators
from sbps_sionna.codes.base import Code
from sbps_sionna.links.frame import Placement, shaped_frame
from sbps_sionna.links.link import Link
from sbps_sionna.matchers.base import Matcher
from sbps_sionna.matchers.concatenated import Concatenated
from sbps_sionna.matchers.guarded import guarded, proposal_of
from sbps_sionna.planning.goal import Choices, Goal
from sbps_sionna.planning.model import Model, Shape
from sbps_sionna.schemes import systematic
from sbps_sionna.schemes.pas_matchers import Sweep, amplitude_pmf, shape_for_pmf, shape_of
from sbps_sionna.schemes.shaped import ShapedScheme
from sbps_sionna.shapers.amplitudes import Amplitudes, ShortenedAmplitudes
from sbps_sionna.theory.labeling import label_table
from sbps_sionna.theory.shaping import level_count
from sbps_sionna.validators import ORDERS


def _check_words(matcher: Matcher, order: int, alphabet: int, n: int, last: int = 0) -> None:
    """``last`` is the length of a shorter word that ends the block."""
    checked = guarded(matcher)
    if checked.alphabet != alphabet or n % checked.n != last or checked.n > n:
        raise ValueError(
            f"{parts.title(matcher)} must give words of the {alphabet} amplitudes of {order}-ASK "
            f"that fill n = {n}; it gives {checked.n} of {checked.alphabet}"
        )


@parts.register("pas")
@dataclass(frozen=True, eq=False, kw_only=True)
class PasScheme(ShapedScheme):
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
    #: The amplitudes, from 0, that the matcher's symbols stand for, if those are not all.
    support: tuple[int, ...] | None = None
    code: Code | None = None
    padding: int | None = None
    #: ``"layered"``, or ``None`` for flooding.
    decoder: str | None = None
    #: The NR transport block that it carries, with the standard's CRCs and code blocks.
    transport: dict[str, int] | None = None

    def _check_fields(self) -> None:
        super()._check_fields()
        if isinstance(self.matcher, Matcher):
            self._forbid("beside a matcher object", "arguments")
        matcher = self._matcher
        if not isinstance(self.remainder, Matcher | None):
            raise ValueError(f"remainder must be a matcher; got {validators.show(self.remainder)}")
        last = 0 if self.remainder is None else guarded(self.remainder).n
        alphabet = self._checked_alphabet()
        _check_words(matcher, self.order, alphabet, self.n, last)
        if self.remainder is not None:
            _check_words(self.remainder, self.order, alphabet, last)
        if parts.is_builtin(matcher):
            frozen.assign(self, matcher=parts.name_of(matcher), arguments=matcher._arguments())

    def _checked_alphabet(self) -> int:
        """Cleans ``support``, and gives the number of amplitudes that are sent."""
        half = self.order // 2
        if self.support is None:
            return half
        support = validators.integers("support", self.support, 0, half)
        if sorted(set(support)) != list(support) or support[-1] >= half:
            raise ValueError(
                f"support must rise, and end below {half}; got {validators.show(list(support))}"
            )
        frozen.assign(self, support=support if len(support) < half else None)
        return len(support)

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
        return Amplitudes(Concatenated(runs), self.order, self.support)

    def _assemble(self) -> Link:
        half = self.order // 2
        placement = Placement(
            shaped_levels=range(self.m - 1),
            parity_levels=(self.m - 1,),
            steering=np.zeros(self.order, np.uint8),
            values=label_table(self.order, "gray")[half:] % half,
        )
        codes = systematic.code_words(self, self.n)
        frame = shaped_frame(self.m, self.n, codes, placement, self.padding or 0, self.unused or 0)
        shaper = self._shortened(self.shaper, frame.unsent, ShortenedAmplitudes)
        return systematic.link(self, frame, self._whitened(shaper), placement)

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
        return list(ORDERS) if choices.pmf is None else [2 * len(amplitude_pmf(choices.pmf))]

    @classmethod
    def block_length(cls, order: int | None, choices: Choices) -> int | None:
        return systematic.block_length(order, choices)

    @classmethod
    def models(cls, goal: Goal, order: int, choices: Choices) -> list[Model]:
        def model(row: list[Shape]) -> Model:
            shaped = level_count(order) - 1
            return systematic.model(cls, goal, order, choices, [row], shaped, lambda _: 1)

        matcher, n, k = cls._named(choices), goal.n, goal.k
        if isinstance(matcher, Matcher):
            _check_words(matcher, order, order // 2, n)
            validators.fits_matcher_length(parts.title(matcher), matcher.n, choices.matcher_length)
            return [model([shape_of([(proposal_of(matcher), n // matcher.n)], order)])]
        if choices.pmf is not None:
            return [model([shape_for_pmf(matcher, n, choices)])]
        sweep = Sweep(matcher, order, n, choices)
        coarse = model(sweep.row)
        # A given code can leave the matcher one number of bits, which the sweep may step over.
        if k and choices.code is not None and not any(coarse.carries(s, k) for s in sweep.row):
            sweep.refine(lambda shape: coarse.bit_range(shape)[1] >= k)
            return [model(sweep.row)]
        return [coarse]
