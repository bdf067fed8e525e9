"""Probabilistic amplitude shaping (Böcherer, Steiner and Schulte, 2015), the baseline."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.sequences import word_lengths
from sbps_sionna._base.validators import ORDERS
from sbps_sionna._constellations.constellation import Constellation, title_of
from sbps_sionna._constellations.labeling import as_numbers
from sbps_sionna._constellations.shaping import level_count
from sbps_sionna._links.bit_metric.frame import Placement
from sbps_sionna._links.bit_metric.model import spare_levels
from sbps_sionna._links.bit_metric.pas_matchers import Sweep, Words, resized, symmetric_pmf
from sbps_sionna._links.bit_metric.scheme import BitMetricScheme
from sbps_sionna._links.bit_metric.table import amplitudes_of, sign_bits, table_from
from sbps_sionna._links.chain import Chain
from sbps_sionna._links.goal import Choices, Goal
from sbps_sionna._links.model import Model, Shape
from sbps_sionna._matchers.base import Matcher, is_tunable
from sbps_sionna._matchers.concatenated import Concatenated
from sbps_sionna._matchers.guarded import guarded, proposal_of
from sbps_sionna._shapers.amplitudes import Amplitudes, ShortenedAmplitudes

_BITS_UNDER_FADING = (2, 3)
# So many times the distributions are tried on a given code, if the rate is open.
_FINER = 6


def _check_words(
    matcher: Matcher, own: Constellation, alphabet: int, n: int, last: int = 0
) -> None:
    """``last`` is the length of a shorter word that ends the block."""
    checked = guarded(matcher)
    if checked.alphabet != alphabet or n % checked.n != last or checked.n > n:
        raise ValueError(
            f"{parts.title(matcher)} must give words of the {alphabet} amplitudes of "
            f"{title_of(own)} that fill n = {n}; it gives {checked.n} of {checked.alphabet}"
        )


def _free_levels(goal: Goal, choices: Choices, m: int) -> list[int]:
    """Those to try. Fading asks for more parity than the signs can hold."""
    if choices.shaped_bits is not None and not choices.table:
        return [max(m - 1 - choices.shaped_bits, 0)]
    if choices.code_rate is not None and not choices.table:
        return [max(min(spare_levels(choices.code_rate, m, goal.n) - 1, m - 2), 0)]
    if choices.table or choices.code is not None or len(goal.fades.shares) == 1:
        return [0]
    return sorted({max(m - 1 - bits, 0) for bits in _BITS_UNDER_FADING})


@parts.register("pas")
@dataclass(frozen=True, eq=False, kw_only=True)
class PasScheme(BitMetricScheme):
    """A matcher picks the amplitudes, and the signs carry the parity and any further bits.

    A block holds as many of the matcher's words as fit, then one of ``remainder``. In the plane an
    amplitude is a set of four points, which two sign bits tell apart.
    """

    default_matcher, rank, baseline = "ccdm", 3, "ldpc"

    #: Those of a matcher that is given by name.
    arguments: dict[str, Any] | None = None
    remainder: Matcher | None = None
    #: The amplitudes, from 0, that the matcher's symbols stand for, if those are not all.
    support: tuple[int, ...] | None = None
    #: So many of the lowest levels are left uniform, and take parity before the signs do. The
    #: matcher then chooses among groups of neighbouring amplitudes.
    free_levels: int | None = None

    @property
    def _shaped(self) -> range:
        """The levels that the matcher writes."""
        return range(self.free_levels or 0, self.m - self.layout.dimension)

    def _check_fields(self) -> None:
        if self.free_levels is not None:
            self._forbid("beside free_levels", "labels")
            free = validators.integer("free_levels", self.free_levels, 0, self.m - 2)
            frozen.assign(self, free_levels=free or None)
        if isinstance(self.matcher, Matcher):
            self._forbid("beside a matcher object", "arguments")
        matcher = self._matcher
        if not isinstance(self.remainder, Matcher | None):
            raise ValueError(f"remainder must be a matcher; got {validators.show(self.remainder)}")
        last = 0 if self.remainder is None else guarded(self.remainder).n
        alphabet = self._checked_alphabet()
        _check_words(matcher, self.layout, alphabet, self.symbols, last)
        if self.remainder is not None:
            _check_words(self.remainder, self.layout, alphabet, last)
        if matcher.trusted and parts.is_registered(matcher):
            frozen.assign(self, matcher=parts.name_of(matcher), arguments=matcher.get_config())

    def _checked_alphabet(self) -> int:
        """Cleans ``support``, and gives the number of amplitudes that are sent."""
        half = 2 ** len(self._shaped)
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
        known = self._default_first(lambda kind: issubclass(kind, Matcher) and kind.trusted)
        kind = self._pick(self.matcher, known)
        self._require("arguments")
        return parts.rebuild(kind, self.arguments)

    @functools.cached_property
    def shaper(self) -> Amplitudes:
        runs = [(guarded(self._matcher), self.symbols // self._matcher.n)]
        if self.remainder is not None:
            runs.append((guarded(self.remainder), 1))
        signs = self._bit_order[-self.layout.dimension :]
        amplitudes = amplitudes_of(self.layout, signs, self.labels is None) >> self._shaped.start
        return Amplitudes(Concatenated(runs), amplitudes, self.support)

    def _assemble(self) -> Chain:
        shaped, bits = self._shaped, [self._bit_order[level] for level in self._shaped]
        values = np.empty(2 ** len(shaped), np.uint8)
        values[self.shaper.amplitudes] = as_numbers(self.layout.labels[:, bits])
        spare = tuple(level for level in range(self.m) if level not in shaped)
        placement = Placement(shaped, spare, np.zeros(self.order, np.uint8), values)
        frame = self._frame(placement)
        shaper = self._shortened(self.shaper, frame.unsent, ShortenedAmplitudes)
        return self._chain(frame, shaper, placement)

    def _shaping_on(self, n: int) -> tuple[dict[str, Any], int]:
        own, symbols = self._matcher, n // self.layout.dimension
        runs = [
            (own if length == own.n else resized(own, length), count)
            for length, count in word_lengths(symbols, own.n)
        ]
        fields = {
            "matcher": runs[0][0],
            "arguments": None,
            "remainder": runs[1][0] if runs[1:] else None,
        }
        shaped = len(self._shaped) * symbols
        return fields, shaped - sum(one.k * count for one, count in runs)

    @classmethod
    def matchers(cls) -> dict[str, Any]:
        def suits(kind: Any) -> bool:
            return issubclass(kind, Matcher) and (is_tunable(kind) or not kind.amplitudes_only)

        return cls._default_first(suits)

    @classmethod
    def _named(cls, choices: Choices) -> Any:
        """The request's matcher, or its class if the designer can tune that."""
        matcher = cls.default_matcher if choices.matcher is None else choices.matcher
        if not issubclass(matcher if isinstance(matcher, type) else type(matcher), Matcher):
            matcher = cls._pick(matcher, cls.matchers())
        if isinstance(matcher, type) and not is_tunable(matcher):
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
        if isinstance(matcher, Matcher) and choices.pmf is not None:
            raise ValueError(
                f"pmf must be left out beside {parts.title(matcher)}, which has its own"
            )
        if choices.table:
            return [choices.table.order]
        if isinstance(matcher, Matcher):
            name = f"twice the alphabet of {parts.title(matcher)}"
            return [validators.order(2 * guarded(matcher).alphabet, name)]
        return list(ORDERS) if choices.pmf is None else [len(symmetric_pmf(choices.pmf))]

    @classmethod
    def models(cls, goal: Goal, order: int, choices: Choices) -> list[Model]:
        m, table = level_count(order), choices.table
        own = choices.layout(order)
        if choices.pmf is not None:
            own = own.with_pmf(choices.pmf if table else symmetric_pmf(choices.pmf))
        signs = sign_bits(own) if table else [m - 1]
        fields = cls._fields(goal, order, choices, signs)
        if table:  # as the design will hold it, so that amplitudes of one size keep their order
            stored = table_from(fields["points"], fields["imaginary"], fields["labels"])
            own = stored.with_pmf(own.pmf)
        words = Words(own, amplitudes_of(own, signs, not table), goal.n, choices.matcher_length)

        def model(row: list[Shape]) -> Model:
            return cls._model(goal, choices, fields, [row], m - len(signs), lambda _: len(signs))

        matcher, n, k = cls._named(choices), words.symbols, goal.k
        if isinstance(matcher, Matcher):
            _check_words(matcher, own, order >> len(signs), n)
            validators.fits_matcher_length(parts.title(matcher), matcher.n, choices.matcher_length)
            return [model([words.shape([(proposal_of(matcher), n // matcher.n)])])]
        if choices.pmf is not None:
            return [model([words.shape_for_pmf(matcher)])]
        if (free := _free_levels(goal, choices, m)) != [0]:
            return [cls._partly_shaped(goal, choices, fields, words, one) for one in free]
        # A given code leaves the matcher one number of bits, and each one more would be padding.
        is_given = choices.code is not None or choices.code_rate is not None
        sweep = Sweep(matcher, words, _FINER if choices.code is not None and not k else 1)
        coarse = model(sweep.row)
        if k and is_given:
            sweep.refine(lambda shape: coarse.bit_range(shape)[1] >= k)
            return [model(sweep.row)]
        return [coarse]

    @classmethod
    def _partly_shaped(
        cls, goal: Goal, choices: Choices, fields: dict[str, Any], whole: Words, free: int
    ) -> Model:
        """The model of the links that leave so many levels free."""
        words = Words(whole.own, whole.amplitudes >> free, goal.n, choices.matcher_length)
        rows, shaped = (
            [Sweep(cls._named(choices), words).row],
            level_count(whole.own.order) - 1 - free,
        )
        return cls._model(
            goal, choices, fields | {"free_levels": free}, rows, shaped, lambda _: 1 + free
        )
