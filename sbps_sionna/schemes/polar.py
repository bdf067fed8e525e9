"""The paper's link: a 5G polar code on each lower level, decoded stage by stage."""

import functools
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sbps_sionna import frozen, parts, validators
from sbps_sionna.codes.base import Code
from sbps_sionna.codes.guarded import guarded
from sbps_sionna.codes.polar import nr
from sbps_sionna.codes.polar.code import PolarCode
from sbps_sionna.codes.polar.decoder import TRUSTED_CRC
from sbps_sionna.codes.polar.density import CERTAIN, bit_channels, error_rate
from sbps_sionna.codes.polar.information_sets import checked_set, to_hex
from sbps_sionna.codes.polar.listed import SetPolarCode, polar_crc_bits
from sbps_sionna.codes.repetition import Repetition
from sbps_sionna.codes.split import Split
from sbps_sionna.links.multilevel import MultilevelLink
from sbps_sionna.links.multistage import Multistage
from sbps_sionna.links.scheme import Scheme
from sbps_sionna.planning.goal import Choices, Goal
from sbps_sionna.planning.model import Model, Plan
from sbps_sionna.planning.multilevel import GivenLevels, MultilevelModel
from sbps_sionna.schemes.given_levels import level_list, matching_rows, orders_for, per_level
from sbps_sionna.schemes.level_models import open_models
from sbps_sionna.schemes.sign_bit import SignBitScheme
from sbps_sionna.sequences import shares
from sbps_sionna.theory.losses import DB_PER_BIT
from sbps_sionna.theory.shaping import level_count
from sbps_sionna.validators import Floats

# A repeated bit's errors fall slowly with the SNR, and become a floor. Unless a level's repeated
# bits are worth this much SNR, their errors count this many times.
_REPEATED_WORTH_DB, _FLOOR_WEIGHT = 0.06, 1e4
_QUALITIES_DB = np.arange(-30, 25.1, 0.5)
_GIVEN = "a code or a list of information positions"


def _given_code(entry: Any, n: int, list_size: int) -> Code:
    """A level's code, from an entry of ``code``: a code, or a polar information set."""
    if isinstance(entry, PolarCode):
        entry = entry._listed(list_size)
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
    return SetPolarCode(len(positions) - crc, n, list_size, crc >= TRUSTED_CRC, positions)


@parts.register("polar")
@dataclass(frozen=True, eq=False, kw_only=True)
class PolarScheme(SignBitScheme):
    """Each unshaped level has ``bits`` in so many ``codewords``, or else an entry of ``code``."""

    default_matcher, longest, rank = "switch", validators.MAX_LENGTH, 0
    level_shaper = "polar"

    list_size: int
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
        has_short_crc = any(nr.crc_length(k) < TRUSTED_CRC for k, _ in sizes)
        traits = {
            "full_list": self.list_size > 1 and has_short_crc,
            "standard_sets": any(nr.has_dead_channel(*size) for size in sizes),
        }
        return super().identity() | {name: True for name, holds in traits.items() if holds}

    def _stored_entry(self, entry: Any) -> Any:
        if isinstance(entry, Code | PolarCode):
            return entry
        return to_hex(checked_set("each of code", entry, self.n), self.n)

    def _word_sizes(self) -> list[list[tuple[int, int]]]:
        """Each level's code words, which share its bits and its symbols evenly."""
        levels = []
        for level, (k, count) in enumerate(
            zip(self.bits or (), self.codewords or (), strict=True), 1
        ):
            levels.append(list(zip(shares(k, count), shares(self.n, count), strict=True)))
            if not all(nr.exists(*size) for size in levels[-1]):
                raise ValueError(
                    f"level {level} has {k} bits in {count} code words on n = {self.n}, but a 5G "
                    "polar code word holds 12 to 1013 bits and their CRC in 18 to 1088 symbols"
                )
        return levels

    def _level_code(self, k: int, sizes: list[tuple[int, int]]) -> Code:
        words = [PolarCode(*size)._listed(self.list_size) for size in sizes]
        if not words:
            return Repetition(k, self.n)
        return Split(words) if len(words) > 1 else words[0]

    def _assemble(self) -> MultilevelLink:
        if self.code is None:
            codes = list(map(self._level_code, self.bits or (), self._word_sizes()))
        else:
            codes = [_given_code(entry, self.n, self.list_size) for entry in self.code]
        shaper = self._whitened(self.shaper)
        return MultilevelLink(self.grid, Multistage(codes), shaper, self._shaped_levels)

    @property
    def crc_bits(self) -> int:
        words = [nr.crc_length(k) for level in self._word_sizes() for k, _ in level]
        given = [_given_code(entry, self.n, self.list_size) for entry in self.code or ()]
        return sum(words) + polar_crc_bits([*given, *self.shaper.codes])

    @classmethod
    def orders(cls, choices: Choices) -> list[int]:
        orders = super().orders(choices)
        return (
            orders
            if choices.code is None
            else orders_for(len(level_list(choices.code, _GIVEN)), orders, choices.shaped_levels)
        )

    @classmethod
    def block_length(cls, order: int | None, choices: Choices) -> int | None:
        return next(
            (one.n for one in choices.code or () if isinstance(one, Code | PolarCode)), None
        )

    @classmethod
    def models(cls, goal: Goal, order: int, choices: Choices) -> list[Model]:
        make = functools.partial(
            cls, **choices.common_fields(order, goal.n), list_size=goal.list_size
        )
        if choices.code is None:
            return open_models(cls, PolarModel, goal, order, choices, make)
        m, grid, rows = (
            level_count(order),
            choices.grid(order),
            cls._shape_rows(goal, order, choices),
        )
        bits = [_given_code(entry, goal.n, goal.list_size).k for entry in choices.code]
        make = functools.partial(make, code=tuple(choices.code))
        return [
            GivenLevels(goal, grid, row, m - shaped, make, bits=bits)
            for shaped, row in matching_rows(rows, order, choices.code).items()
        ]


@functools.lru_cache(maxsize=16)
def _patterns(n: int) -> list[tuple[int, bool, np.ndarray, np.ndarray]]:
    """The ranges of k that share their rate matching, each with its sizes after the CRC.

    Sizes with a dead channel are left out, so that every engine can run every design.
    """
    usable = [k for k in range(nr.MIN_K, nr.max_k(n) + 1) if not nr.has_dead_channel(k, n)]
    groups = itertools.groupby(usable, lambda k: nr.pattern(k, n))
    ranges = [(pattern, np.array(list(ks))) for pattern, ks in groups]
    return [(*pattern, ks, ks + [nr.crc_length(k) for k in ks]) for pattern, ks in ranges]


@functools.lru_cache(maxsize=8)
def _log_errors(n: int) -> Floats:
    """ln of SC's expected errors in the 5G code word of each k, for each of ``_QUALITIES_DB``."""
    errors = np.full((len(_QUALITIES_DB), n + 2), 1e100)
    for length, punctured, ks, sizes in _patterns(n):
        ranking, sent, shortened = nr.rate_matching(length, punctured, n)
        for row, quality in zip(errors, _QUALITIES_DB, strict=True):
            means = np.bincount(sent, minlength=length) * 10 ** (quality / 10)
            means[shortened] = CERTAIN
            row[ks] = np.cumsum(error_rate(bit_channels(means)[ranking]))[sizes - 1]
    return np.log(errors + 1e-100)


@functools.lru_cache(maxsize=16)
def _list_gains_db(n: int, list_size: int) -> Floats:
    """What list decoding gains over that estimate, for each k.

    It is a fit to the decoder on BPSK at 1e-2, for n from 32 to 1024 and lists of 2, 8 and 32.
    The first term is the list's, and the second that of a CRC which is all the redundancy.
    """
    sizes = np.array([k + nr.crc_length(k) for k in range(n + 2)])
    at_list_8 = 4.6 * sizes**-0.26 + 1 / (1 + np.maximum(n - sizes, 0))
    return at_list_8 * (np.log2(list_size) / 3) ** 0.55


def _codeword_costs(n: int, quality: float, list_size: int) -> Floats:
    """The expected errors in the 5G code word of each k, at a mean LLR of ``quality`` dB."""
    table, step = _log_errors(n), _QUALITIES_DB[1] - _QUALITIES_DB[0]
    places = (quality - _QUALITIES_DB[0] + _list_gains_db(n, list_size)) / step
    along, below = np.modf(places.clip(0, len(table) - 1.001))
    entries = below.astype(int) * (n + 2) + np.arange(n + 2)
    return np.exp((1 - along) * table.take(entries) + along * table.take(entries + n + 2))


@functools.lru_cache(maxsize=16)
def _repetitions(n: int) -> tuple[np.ndarray, ...]:
    """For each k from 1: k, how often a bit is sent at least, and how many are sent once more."""
    k = np.arange(1, n + 1)
    return k, *np.divmod(n, k)


def _uncoded_costs(n: int, quality: float, uncoded: float, snr_db: float) -> Floats:
    """The expected errors of each k without a code."""
    k, copies, extra = _repetitions(n)
    by_copies = error_rate(np.arange(n + 2) * 10 ** (quality / 10))
    by_copies[1] = uncoded
    costs = np.append(0, (k - extra) * by_copies[copies] + extra * by_copies[copies + 1])
    db_per_bit = DB_PER_BIT / n * (1 + 10 ** (-snr_db / 10))  # the slope of the capacity
    costs[: math.ceil(_REPEATED_WORTH_DB / db_per_bit)] *= _FLOOR_WEIGHT
    return costs


class PolarModel(MultilevelModel):
    """Each level takes the best of: no code, the fewest code words, or those up to 1024 long."""

    def _options(
        self, quality: float, gain_db: float, uncoded: float, snr_db: float
    ) -> dict[int, Floats]:
        n, size = self.goal.n, self.goal.list_size
        options = {0: _uncoded_costs(n, quality, uncoded, snr_db)}
        for count in {-(-n // nr.MAX_N), -(-n // 1024)}:
            lengths, options[count] = shares(n, count), np.zeros(n + 1)
            costs = {one: _codeword_costs(one, quality + gain_db, size) for one in set(lengths)}
            for i, length in enumerate(lengths):  # word i has (k + count - 1 - i) // count bits
                options[count] += costs[length].repeat(count)[count - 1 - i :][: n + 1]
        return options

    def level_costs(self, quality: float, gain_db: float, uncoded: float, snr_db: float) -> Floats:
        return functools.reduce(
            np.minimum, self._options(quality, gain_db, uncoded, snr_db).values()
        )

    def build(self, plan: Plan) -> Scheme:
        bits, codewords = self.level_bits(plan), []
        for k, channel in zip(bits, self.level_channels(plan.shape, plan.snr_db), strict=False):
            options = self._options(*channel)
            codewords.append(min(options, key=lambda count: options[count][k]))
        return self._make(**self.shape_fields(plan), bits=tuple(bits), codewords=tuple(codewords))
