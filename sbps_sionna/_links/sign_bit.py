"""What the schemes that shape only the sign bit have in common: how they come by a shaper."""

import functools
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from sbps_sionna._base import frozen, guards, parts, validators
from sbps_sionna._base.validators import ORDERS, Floats
from sbps_sionna._constellations.shaping import Shaping, level_count, shaping_of
from sbps_sionna._links.chain import Level
from sbps_sionna._links.goal import Choices, Goal
from sbps_sionna._links.model import Shape
from sbps_sionna._links.scheme import Scheme
from sbps_sionna._matchers.base import Matcher, is_tunable
from sbps_sionna._shapers.base import Shaper, Wanted
from sbps_sionna._shapers.guarded import GuardedShaper, guarded
from sbps_sionna._shapers.ideal import IdealSources
from sbps_sionna._shapers.stepwise import StepwiseShaper, probabilities
from sbps_sionna._shapers.switch import SourcedSwitch, switch_on
from sbps_sionna._shapers.unshaped import Unshaped


def _as_sources(matcher: Any) -> tuple[Matcher, ...] | None:
    items = matcher if isinstance(matcher, list | tuple) else [matcher]
    return tuple(items) if items and all(isinstance(one, Matcher) for one in items) else None


def _tuned_sources(kind: type[Matcher], wanted: Wanted) -> Iterable[Shaper]:
    """The switch on a user's class of matchers, for every few of the usual p."""
    steps = validators.steps(wanted.steps, wanted.order)
    length = wanted.matcher_length or wanted.n // steps
    for p in [wanted.p] if wanted.p else list(probabilities(wanted, steps))[::2]:
        sources = [kind.for_pmf(np.array([1 - one, one]), length) for one in p]
        yield switch_on(sources, wanted.order, wanted.n)


def _candidates(matcher: Any, wanted: Wanted) -> list[Shaper]:
    """The shapers that the argument ``matcher`` stands for, once a name has become its class."""
    order, n = wanted.order, wanted.n
    if isinstance(matcher, type) and issubclass(matcher, Matcher):
        if is_tunable(matcher):
            return list(_tuned_sources(matcher, wanted))
        matcher = parts.by_default(matcher)
    if isinstance(matcher, type) and issubclass(matcher, Shaper) and matcher.takes_p:
        return [guarded(one, order, n) for one in matcher.candidates(wanted)]
    sources = _as_sources(matcher)
    if wanted.p or (wanted.steps and wanted.steps != len(sources or ())):
        raise ValueError(
            f"p and steps must be left out beside {parts.title((sources or [matcher])[0])}, "
            "which has a distribution of its own"
        )
    found: Any = [switch_on(sources, order, n)] if sources else [matcher]
    if isinstance(matcher, type) and issubclass(matcher, Shaper):
        length = n if matcher.trusted else wanted.matcher_length or n
        found = matcher.candidates(replace(wanted, n=length))
    else:
        longest = max(sources or found, key=lambda one: one.n)
        validators.fits_matcher_length(parts.title(longest), longest.n, wanted.matcher_length)
    return sorted((guarded(one, order, n) for one in found), key=lambda shaper: -shaper.k)


def shaper_fields(shaper: Shaper) -> dict[str, Any]:
    """How a design holds a shaper."""
    if isinstance(shaper, Unshaped):
        return {"matcher": None, "p": (0.5,)}
    if isinstance(shaper, SourcedSwitch):
        return {"matcher": shaper.sources}
    if isinstance(shaper, StepwiseShaper):
        name = parts.name_of(shaper)
        return {"matcher": name, "p": shaper.p, "matcher_length": shaper.matcher_length}
    return {"matcher": _unguarded(shaper)}


def _unguarded(shaper: Shaper) -> Shaper:
    return shaper.part if isinstance(shaper, GuardedShaper) else shaper


def _shape(shaper: Shaper) -> Shape:
    bits, pmf, steps, protection = shaper.outline()
    needs_a_bit = bits < 1 or isinstance(shaper, IdealSources)
    fields, is_coded = functools.partial(shaper_fields, shaper), bool(shaper.codes)
    protection = None if is_coded else protection
    return Shape(math.floor(bits), steps, pmf, fields, needs_a_bit, is_coded, protection)


@dataclass(frozen=True, eq=False, kw_only=True)
class SignBitScheme(Scheme):
    """``matcher`` is a name, with ``p``; a user's shaper; or a tuple of the user's sources."""

    #: Whether it decodes level by level. If not, a shaper must carry a payload on one plain level.
    is_multistage: ClassVar[bool] = True

    p: tuple[float, ...] | None = None
    #: The longest matcher word, if that is shorter than the block.
    matcher_length: int | None = None

    def _check_fields(self) -> None:
        if isinstance(self.matcher, Shaper) or _as_sources(self.matcher):
            self._forbid("beside a matcher object", "p", "matcher_length")
            self._check_shaper(self.shaper, self.order, self.n)
            return
        self._require("p")
        frozen.assign(self, p=self._checked_p())
        if (self.matcher is None) != (self.p == (0.5,)):
            raise ValueError(
                "an unshaped link has p = [0.5] and no matcher, and any other p needs one; "
                f"got p = {validators.show(list(self.p or ()))} and matcher = {self.matcher!r}"
            )
        frozen.assign(self, matcher_length=shaper_fields(self.shaper).get("matcher_length"))

    def _checked_p(self) -> tuple[float, ...]:
        return Shaping(self.order, self.p or ()).p

    @classmethod
    def _check_shaper(cls, shaper: Shaper, order: int, n: int) -> None:
        title = parts.title(_unguarded(shaper))
        if (shaper.order, shaper.n) != (order, n):
            raise ValueError(
                f"{title} is for {shaper.n} symbols of {shaper.order}-ASK; "
                f"got order {order} and n = {n}"
            )
        if shaper.shaped_levels >= level_count(order):
            raise ValueError(f"{title} must leave a level unshaped; got the order {order}")
        is_plain = shaper.shaped_levels <= 1 and not shaper.codes
        if not cls.is_multistage and (_unguarded(shaper).multistage_only or not is_plain):
            raise ValueError(
                f"{title} is for the schemes 'polar' and 'joint'; got {parts.name_of(cls)!r}"
            )

    @functools.cached_property
    def shaper(self) -> Shaper:
        return self._make_shaper()

    def _make_shaper(self) -> Shaper:
        if self.matcher is None:
            return Unshaped(self.order, self.n)
        if isinstance(self.matcher, Shaper):
            return guarded(self.matcher, self.order, self.n)
        if sources := _as_sources(self.matcher):
            return switch_on(sources, self.order, self.n)
        kinds = self.matchers().items()
        named = {name: kind for name, kind in kinds if issubclass(kind, StepwiseShaper)}
        return self._pick(self.matcher, named)(self.order, self.n, self.p, self.matcher_length)

    @property
    def _shaped_levels(self) -> list[Level]:
        """The shaper's levels, as a multilevel link lists them."""
        bits, _, coding, _ = self.shaper.describe()
        ends = np.cumsum([0, *bits]).clip(0, self._shortened(self.shaper).k)
        coding = coding.replace("{}", self.matcher_name or "")
        return [Level(k, coding) for k in np.diff(ends).tolist()]

    def _whitened(self, shaper: Shaper) -> Shaper:
        """In a multilevel link, all unused bits are the shaper's."""
        return super()._whitened(self._shortened(shaper) if self.is_multistage else shaper)

    @classmethod
    def matchers(cls) -> dict[str, Any]:
        def suits(kind: Any) -> bool:
            if issubclass(kind, Shaper):
                return cls.is_multistage or not kind.multistage_only
            return not kind.amplitudes_only

        return cls._default_first(suits)

    @classmethod
    def _named(cls, choices: Choices) -> Any:
        """The request's shaper, sources, or class of either."""
        matcher = cls.default_matcher if choices.matcher is None else choices.matcher
        kind = matcher if isinstance(matcher, type) else type(matcher)
        if issubclass(kind, Shaper | Matcher) or _as_sources(matcher):
            return matcher
        return cls._pick(matcher, cls.matchers())

    @classmethod
    def with_pmf(cls, choices: Choices, pmf: Floats) -> Choices:
        shaping = shaping_of(pmf)
        if shaping is None:
            raise ValueError(
                f"a constellation for scheme {parts.name_of(cls)!r} must have uniform lower bits, "
                f"as a Shaping has; got the pmf {validators.show(pmf.round(4))}. Use scheme='pas', "
                "or pass its .points alone"
            )
        return replace(choices, p=shaping.p, steps=shaping.steps)

    @classmethod
    def orders(cls, choices: Choices) -> list[int]:
        if choices.pmf is not None:
            raise ValueError(
                f"pmf is for scheme 'pas'; got it with {parts.name_of(cls)!r}, which takes p"
            )
        matcher = cls._named(choices)
        if isinstance(matcher, Shaper):
            name = f"order of {parts.title(matcher)}"
            return [validators.order(guards.size(matcher, "order", 4), name)]
        steps = choices.steps or len(_as_sources(matcher) or "1")
        return [order for order in ORDERS if order >= 4 * steps * choices.shaped_levels]

    @classmethod
    def _shape_rows(
        cls, goal: Goal, order: int, choices: Choices, bits: int | None = None
    ) -> dict[int, list[list[Shape]]]:
        """The rows of shapes that a request allows, by the number of levels that they shape."""
        unshaped = {0: [[_shape(Unshaped(order, goal.n))]]}
        if choices.p == (0.5,):
            return unshaped
        sizes = choices.matcher_length, choices.shaped_levels, goal.level_list, bits
        wanted = Wanted(order, goal.n, choices.grid(order), choices.p, choices.steps, *sizes)
        shapers = _candidates(cls._named(choices), wanted)
        for shaper in shapers:
            cls._check_shaper(shaper, order, goal.n)
        levels = {shaper.shaped_levels for shaper in shapers}
        if len(levels) != 1 or choices.shaped_levels > max(levels):
            raise ValueError(
                f"shaped_levels={choices.shaped_levels} needs matcher='polar' or 'sphere2', or "
                f"shapers of your own that all have so many; got ones with {sorted(levels)}"
            )
        shapes = map(_shape, shapers)
        rows = [list(row) for _, row in itertools.groupby(shapes, lambda shape: shape.steps)]
        is_open = choices.matcher is None and choices.steps is None
        return {levels.pop(): rows} | (unshaped if is_open else {})
