"""The paper's link: a 5G polar code on each lower level, decoded stage by stage."""

import functools
from dataclasses import dataclass
from typing import Any

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.sequences import shares
from sbps_sionna._codes.base import Code
from sbps_sionna._codes.guarded import guarded
from sbps_sionna._codes.polar import nr
from sbps_sionna._codes.polar.code import PolarCode
from sbps_sionna._codes.polar.decoder import may_adapt
from sbps_sionna._codes.polar.information_sets import checked_set, to_hex
from sbps_sionna._codes.polar.listed import SetPolarCode, polar_crc_bits
from sbps_sionna._codes.repetition import Repetition
from sbps_sionna._codes.split import Split
from sbps_sionna._links.goal import Choices, Goal
from sbps_sionna._links.model import Model
from sbps_sionna._links.multilevel.chain import MultilevelChain
from sbps_sionna._links.multilevel.multistage import Multistage
from sbps_sionna._links.multilevel.polar_model import PolarModel
from sbps_sionna._links.multilevel.scheme import MultilevelScheme, per_level


def _given_code(entry: Any, n: int, list_size: int) -> Code:
    """A level's code, from an entry of ``code``: a code, or a polar information set."""
    if isinstance(entry, PolarCode):
        entry = entry.listed(list_size)
    if isinstance(entry, Code):
        if guarded(entry).n != n:
            raise ValueError(
                f"{parts.title(entry)} must have n = {n}, a level's bits; got {entry.n}"
            )
        return guarded(entry)
    positions = checked_set("each of code", entry, n)
    if len(positions) in (0, n):
        return Repetition(len(positions), n)
    crc = 11 if len(positions) > 30 else 6 if len(positions) > 17 else 0  # as the 5G code's
    is_adaptive = may_adapt(list_size, crc)
    return SetPolarCode(len(positions) - crc, n, list_size, is_adaptive, positions)


@parts.register("polar")
@dataclass(frozen=True, eq=False, kw_only=True)
class PolarScheme(MultilevelScheme):
    """Each unshaped level has ``bits`` in so many ``codewords``, or else an entry of ``code``."""

    default_matcher, rank, entries = "switch", 0, "a code or a list of information positions"

    bits: tuple[int, ...] | None = None
    codewords: tuple[int, ...] | None = None
    #: The user's code for each level, or its information set as a hexadecimal mask.
    code: tuple[Any, ...] | None = None

    def _check_fields(self) -> None:
        super()._check_fields()
        frozen.assign(self, list_size=validators.list_size(self.list_size))
        count = self.m - self.shaper.shaped_levels
        if self.code is not None:
            self._forbid("beside code", "bits", "codewords")
            entries = per_level("code", self.code, self.order, count)
            frozen.assign(self, code=tuple(map(self._stored_entry, entries)))
            return
        self._require("bits", "codewords")
        for name in ("bits", "codewords"):
            values = per_level(name, getattr(self, name), self.order, count)
            checked = (validators.integer(f"each of {name}", one, 0, self.n) for one in values)
            frozen.assign(self, **{name: tuple(checked)})

    def identity(self) -> dict[str, Any]:
        sizes = [size for level in self._word_sizes() for size in level]
        traits = {
            "full_list": not all(may_adapt(self.list_size, nr.crc_length(k)) for k, _ in sizes),
            "standard_sets": any(nr.has_dead_channel(*size) for size in sizes),
        }
        return super().identity() | {name: True for name, holds in traits.items() if holds}

    def _stored_entry(self, entry: Any) -> Any:
        if isinstance(entry, Code | PolarCode):
            return entry
        return to_hex(checked_set("each of code", entry, self.n), self.n)

    def _word_sizes(self) -> list[list[tuple[int, int]]]:
        """Each level's code words, which share its bits and its symbols evenly."""
        levels, given = [], zip(self.bits or (), self.codewords or (), strict=True)
        for level, (k, count) in enumerate(given, 1):
            levels.append(list(zip(shares(k, count), shares(self.n, count), strict=True)))
            if not all(nr.exists(*size) for size in levels[-1]):
                raise ValueError(
                    f"level {level} has {k} bits in {count} code words on n = {self.n}, but a 5G "
                    "polar code word holds 12 to 1013 bits and their CRC in 18 to 1088 symbols"
                )
        return levels

    def _level_code(self, k: int, sizes: list[tuple[int, int]]) -> Code:
        words = [PolarCode(*size).listed(self.list_size) for size in sizes]
        if not words:
            return Repetition(k, self.n)
        return Split(words) if len(words) > 1 else words[0]

    def _assemble(self) -> MultilevelChain:
        if self.code is None:
            codes = list(map(self._level_code, self.bits or (), self._word_sizes()))
        else:
            codes = [_given_code(entry, self.n, self.list_size) for entry in self.code]
        shaper = self._whitened(self.shaper)
        return MultilevelChain(self.grid, Multistage(codes), shaper, self._shaped_levels)

    @property
    def crc_bits(self) -> int:
        words = [nr.crc_length(k) for level in self._word_sizes() for k, _ in level]
        given = [_given_code(entry, self.n, self.list_size) for entry in self.code or ()]
        return sum(words) + polar_crc_bits([*given, *self.shaper.codes])

    @classmethod
    def block_length(cls, order: int | None, choices: Choices) -> int | None:
        codes = [one for one in choices.code or () if isinstance(one, Code | PolarCode)]
        return codes[0].n if codes else None

    @classmethod
    def models(cls, goal: Goal, order: int, choices: Choices) -> list[Model]:
        fields = choices.common_fields(order, goal.n)
        make = functools.partial(cls, **fields, list_size=goal.list_size)
        if choices.code is None:
            return cls._open_models(PolarModel, goal, order, choices, make)
        bits = [_given_code(entry, goal.n, goal.list_size).k for entry in choices.code]
        make = functools.partial(make, code=tuple(choices.code))
        return cls._given_models(goal, order, choices, make, bits=bits)
