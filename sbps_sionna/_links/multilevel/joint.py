"""The paper's link with one list decoder and one CRC for all levels."""

import functools
from dataclasses import dataclass, replace
from typing import Any

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._codes.crc import POLYNOMIALS
from sbps_sionna._codes.polar.decoder import may_adapt
from sbps_sionna._codes.polar.information_sets import checked_set, shortened_bits, to_hex
from sbps_sionna._codes.polar.listed import polar_crc_bits
from sbps_sionna._links.goal import LONG_BLOCK, Choices, Goal
from sbps_sionna._links.model import Model
from sbps_sionna._links.multilevel.chain import MultilevelChain
from sbps_sionna._links.multilevel.joint_list import JointList
from sbps_sionna._links.multilevel.joint_model import JointModel, PrecodedModel
from sbps_sionna._links.multilevel.long_list import PASSING_ODDS, LongList, PrecodedList
from sbps_sionna._links.multilevel.scheme import MultilevelScheme, per_level
from sbps_sionna._shapers.base import Shaper
from sbps_sionna._shapers.polar import PolarShaper
from sbps_sionna._shapers.precoded import PrecodedShaper

# A list times its mother code's length stays under this, which takes 290 MB a thread.
_MOST_LLRS = 2**25


@parts.register("joint")
@dataclass(frozen=True, eq=False, kw_only=True)
class JointScheme(MultilevelScheme):
    """Each unshaped level is one polar code, shortened to n, with its own information set."""

    default_matcher, rank, entries = "sphere", 1, "a list of information positions"
    options = ("precoder",)

    #: The last so many information positions, counted over all levels, carry a CRC of the others.
    crc: int
    #: Each level's set as a hexadecimal mask. With a precoder and the polar matcher, the shaped
    #: levels may have one too.
    information: tuple[Any, ...]
    #: If given, a precoder takes the CRC's place, and a list stops growing at these odds.
    tolerance: float | None = None

    def _check_fields(self) -> None:
        super()._check_fields()
        if isinstance(self.crc, bool) or self.crc not in (0, *POLYNOMIALS):
            accepted = ", ".join(map(str, (0, *POLYNOMIALS)))
            raise ValueError(f"crc must be one of {accepted}; got {validators.show(self.crc)}")
        if sum(map(len, self._sets)) < self.crc:
            raise ValueError(f"information must name at least the {self.crc} positions of the CRC")
        frozen.assign(self, list_size=self.checked_list(self.list_size, self.n), crc=int(self.crc))
        frozen.assign(self, information=tuple(to_hex(one, self.n) for one in self._sets))
        if self.tolerance is not None:
            frozen.assign(self, tolerance=validators.number("tolerance", self.tolerance, 1e-12, 1))
            if self.crc:
                raise ValueError(f"crc must be 0 beside a tolerance; got {self.crc}")

    def identity(self) -> dict[str, Any]:
        if self.tolerance is not None:  # which blocks pass decides the curves with HARQ
            return super().identity() | {"passing_odds": PASSING_ODDS}
        runs_full_list = not may_adapt(self.list_size, self.crc)
        return super().identity() | ({"full_list": True} if runs_full_list else {})

    @classmethod
    def checked_list(cls, list_size: Any, n: int) -> int:
        most = min(_MOST_LLRS // len(shortened_bits(n)), validators.MAX_JOINT_LIST)
        name = "list_size" if most == validators.MAX_JOINT_LIST else f"list_size, for n = {n},"
        return validators.integer(name, list_size, 1, most)

    @functools.cached_property
    def _own_shaper(self) -> Shaper:
        return self._make_shaper()

    @functools.cached_property
    def _sets(self) -> list[tuple[int, ...]]:
        count = self.m - self._own_shaper.shaped_levels
        can_code_all = self.tolerance is not None and isinstance(self._own_shaper, PolarShaper)
        if can_code_all and isinstance(self.information, list | tuple):
            count = self.m if len(self.information) == self.m else count
        entries = per_level("information", self.information, self.order, count)
        return [checked_set("each of information", entry, self.n) for entry in entries]

    @functools.cached_property
    def shaper(self) -> Shaper:
        own = self._own_shaper
        if isinstance(own, PolarShaper) and len(self._sets) == self.m:
            return PrecodedShaper(own, self._sets)
        return own

    def _assemble(self) -> MultilevelChain:
        shaper, n, size = self.shaper, self.n, self.list_size
        lower = self._sets[: self.m - shaper.shaped_levels]
        top = self._whitened(shaper), self._shaped_levels
        if self.tolerance is None:
            kind = LongList if size > validators.MAX_LIST_SIZE else JointList
            is_adaptive = may_adapt(size, self.crc)
            return MultilevelChain(self.grid, kind(n, lower, self.crc, size, is_adaptive), *top)
        codes = PrecodedList(n, lower, size, self.tolerance)
        if not isinstance(shaper, PrecodedShaper):
            return MultilevelChain(self.grid, codes, *top)
        whole = PrecodedList(n, self._sets, size, self.tolerance, shaper.spare)
        return MultilevelChain(self.grid, codes, *top, whole)

    @property
    def crc_bits(self) -> int:
        return self.crc + polar_crc_bits(self.shaper.codes)

    def family(self) -> tuple[Any, ...]:
        return *super().family(), self.tolerance is None

    @classmethod
    def models(cls, goal: Goal, order: int, choices: Choices) -> list[Model]:
        fields = choices.common_fields(order, goal.n)
        is_long = goal.list_size > validators.MAX_LIST_SIZE
        is_precoded = is_long if choices.precoder is None else choices.precoder
        kind = PrecodedModel if is_precoded else JointModel
        crc, fields = kind.crc_for(goal), fields | kind.fields_for(goal)
        make = functools.partial(cls, **fields, list_size=goal.list_size, crc=crc)
        if choices.code is None:
            models = cls._open_models(kind, goal, order, choices, make)
            if is_precoded and goal.n >= LONG_BLOCK and order > 4 and choices.is_shaper_open:
                wider = replace(choices, matcher="sphere2")
                models += cls._open_models(kind, goal, order, wider, make)
            return models
        sets = tuple(checked_set("each of code", entry, goal.n) for entry in choices.code)
        make, bits = functools.partial(make, information=sets), list(map(len, sets))
        return cls._given_models(goal, order, choices, make, bits=bits, overhead=crc)
