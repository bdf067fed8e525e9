"""Shaping by a polar list decoder at the transmitter, after Böhnke, İşcan and Xu.

A level's most reliable bit channels shape: the decoder sets them so that the code word follows
the logits of a target distribution. The next ones carry data, and the rest are frozen if the
channel needs that. The receiver decodes all but the frozen ones, and keeps the data.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from sbps_sionna._base import frozen, parts, validators
from sbps_sionna._base.jit.tables import look_up
from sbps_sionna._base.sequences import spans
from sbps_sionna._base.validators import Bits, Floats
from sbps_sionna._codes.crc import POLYNOMIALS
from sbps_sionna._codes.polar import words
from sbps_sionna._codes.polar.decoder import may_adapt
from sbps_sionna._codes.polar.density import equivalent_mean, ranked_channels
from sbps_sionna._codes.polar.information_sets import checked_set, shortened_bits, to_hex
from sbps_sionna._codes.polar.listed import SetPolarCode
from sbps_sionna._constellations.shaping import Shaping, candidate_points, entropy, shaping_of
from sbps_sionna._shapers.base import Description, Outline, Protection, Shaper, Wanted
from sbps_sionna._shapers.stepwise import SLOPES, probabilities, source_bits

# A level of entropy H carries about this many bits less than n H, times n^(2/3) sqrt(H (1 - H)).
# It is a fit to lists of 8 and 32, and only tells the designer what to expect.
_LOSS = 0.36
_SUREST = 30.0


def _choice_table(target: Floats, levels: int) -> Floats:
    """The probability of each value of the lower bits, a row each, and each choice."""
    if levels == 1:
        return target[candidate_points(len(target))]
    return target.reshape(2**levels, -1).T


def _level_entropies(target: Floats, levels: int) -> Floats:
    table = _choice_table(target, levels)
    sums = [table.reshape(len(table), -1, 2**known).sum(axis=1) for known in range(levels + 1)]
    return np.diff([entropy(one) for one in sums]).clip(0, 1)


def _shaping_set(n: int, count: int, level_entropy: float) -> str:
    """The best channels for an observer who knows as much as the target does."""
    known = np.clip([1 - level_entropy, level_entropy], 1e-6, 1)
    return to_hex(ranked_channels(n, float(10 * np.log10(equivalent_mean(*known))))[0][:count], n)


def _least_energy(points: Floats, levels: int, slope: float) -> Floats:
    """Maxwell-Boltzmann among the points that share their lower bits, which stay uniform."""
    energies = (points**2).reshape(2**levels, -1)
    inner, outer = (points[candidate_points(len(points))] ** 2).T
    costs = (energies - energies.min(axis=0)) / (np.mean(outer - inner) + 1e-9 * outer.max())
    return softmax(-min(slope, 1e3) * costs, axis=0).ravel() / energies.shape[1]


@parts.register("polar")
@dataclass(frozen=True)
class PolarShaper(Shaper):
    """``shaping``, ``frozen`` and ``crcs`` have an entry for each shaped level, lowest first."""

    takes_p = multistage_only = True

    order: int
    n: int
    #: The distribution that gives the logits.
    target: tuple[float, ...]
    list_size: int
    #: Sets of bit channels, as hexadecimal masks.
    shaping: tuple[str, ...]
    frozen: tuple[str, ...]
    #: The length of a CRC of the level's data.
    crcs: tuple[int, ...]

    def __post_init__(self) -> None:
        order = validators.order(self.order)
        n = validators.integer("n", self.n, validators.MIN_LENGTH, validators.MAX_LENGTH)
        target = validators.within("target", self.target, 0, 1)
        lists = {
            name: tuple(validators.sequence(name, getattr(self, name), 2))
            for name in ("shaping", "frozen", "crcs")
        }
        levels = len(lists["shaping"])
        if (
            target.shape != (order,)
            or {len(one) for one in lists.values()} != {levels}
            or not 0 < 2**levels < order + (levels == 1)
        ):
            raise ValueError(
                f"target must have {order} probabilities, and shaping, frozen and crcs one entry "
                f"for each of 1 or 2 levels above the lowest; "
                f"got {target.size} and {validators.show(lists)}"
            )
        size = validators.list_size(self.list_size)
        frozen.assign(
            self, order=order, n=n, target=tuple(target.tolist()), list_size=size, **lists
        )
        frozen.assign(self, shaped_levels=levels)

    def _level_code(self, shaping: str, unused: str, crc: int) -> SetPolarCode:
        spare = checked_set("shaping", shaping, self.n)
        zeros = checked_set("frozen", unused, self.n)
        data = np.setdiff1d(np.flatnonzero(~shortened_bits(self.n)), spare + zeros).tolist()
        if set(spare) & set(zeros) or crc not in (0, *POLYNOMIALS) or crc > len(data):
            raise ValueError(
                "shaping and frozen must not overlap, and must leave room for a CRC of "
                f"{', '.join(map(str, (0, *POLYNOMIALS)))} bits; got {validators.show(crc)}"
            )
        size = self.list_size if crc or zeros else 1
        is_adaptive = may_adapt(size, crc)
        return SetPolarCode(len(data) - crc, self.n, size, is_adaptive, tuple(data), spare)

    @functools.cached_property
    def level_codes(self) -> list[SetPolarCode]:
        return list(map(self._level_code, self.shaping, self.frozen, self.crcs))

    @functools.cached_property
    def codes(self) -> list[SetPolarCode]:  # type: ignore[override]
        """Empty, if no level has any parity."""
        return (
            self.level_codes
            if any(len(one.spare) + one.k < self.n for one in self.level_codes)
            else []
        )

    @functools.cached_property
    def k(self) -> int:  # type: ignore[override]
        """The bits in the payload."""
        return sum(self._level_bits)

    @property
    def _level_bits(self) -> list[int]:
        return [code.k for code in self.level_codes]

    @functools.cached_property
    def searches(self) -> list[tuple[SetPolarCode, Floats]]:
        """For each level: the code of its shaping channels, and a logit for the bits below it."""
        table, found = _choice_table(np.array(self.target), self.shaped_levels), []
        for level, code in enumerate(self.level_codes):
            halves = table.reshape(len(table), -1, 2, 2**level).sum(axis=1) + 1e-30
            logits = np.log(halves[:, 1] / halves[:, 0]).clip(-_SUREST, _SUREST).T.ravel()
            search = SetPolarCode(len(code.spare), self.n, self.list_size, False, code.spare)
            found.append((search, logits.astype(np.float32)))
        return found

    def shape_rows(self, lower: Bits, bits: Bits) -> Bits:
        choices, values = np.zeros_like(lower), np.uint8(self.order >> self.shaped_levels)
        steps = zip(self.level_codes, self.searches, spans(self._level_bits), strict=True)
        for level, (code, (search, table), span) in enumerate(steps):
            word = code.encode_rows(bits[:, span])
            if search.k:  # a code word of the shaping channels moves it close to the target
                logits = look_up(table, lower + choices * values)
                logits.view(np.uint32)[...] ^= word.astype(np.uint32) << 31
                word ^= search.decide_rows(logits).words
            choices |= word * np.uint8(1 << level)
        return choices

    def deshape_rows(self, lower: Bits, outer: Bits) -> Bits:
        levels = enumerate(self.level_codes)
        return np.hstack([words.information(c.tables, outer & 1 << i)[:, : c.k] for i, c in levels])

    @classmethod
    def _unprotected(cls, wanted: Wanted, target: Floats, bits: int | None = None) -> "PolarShaper":
        n, levels = wanted.n, wanted.shaped_levels
        entropies = _level_entropies(target, levels)
        losses = _LOSS * n ** (2 / 3) * np.sqrt(entropies * (1 - entropies))
        data = np.maximum(np.rint(n * entropies - losses), 0) if bits is None else [bits]
        sets = tuple(
            _shaping_set(n, n - int(k), one) for k, one in zip(data, entropies, strict=True)
        )
        nothing = (to_hex([], n),) * levels, (0,) * levels
        return cls(wanted.order, n, tuple(target), wanted.list_size, sets, *nothing)

    @classmethod
    def candidates(cls, wanted: Wanted) -> Iterator[Shaper]:
        """With p or steps, the switch's distributions and its bits. Else those of least energy."""
        wanted.require_whole_block("the polar matcher")
        if wanted.steps is None:
            for slope in SLOPES:
                yield cls._unprotected(
                    wanted, _least_energy(wanted.points, wanted.shaped_levels, slope)
                )
            return
        if wanted.shaped_levels > 1:
            raise ValueError(
                "p and steps must be left out with shaped_levels=2; they shape the sign alone"
            )
        for p in [wanted.p] if wanted.p else probabilities(wanted, wanted.steps):
            yield cls._unprotected(
                wanted, Shaping(wanted.order, p).pmf, source_bits(wanted.n, p, None)
            )

    def outline(self) -> Outline:
        """It has no steps, since its cost does not depend on them."""

        def make(levels: list[tuple[np.ndarray, int, int]]) -> "PolarShaper":
            sets = []
            for code, (ranking, count, _) in zip(self.level_codes, levels, strict=True):
                weakest = ranking[~np.isin(ranking, code.spare)][::-1]
                sets.append(to_hex(weakest[:count], self.n))
            return replace(self, frozen=tuple(sets), crcs=tuple(crc for *_, crc in levels))

        protection = Protection(tuple(code.spare for code in self.level_codes), make)
        return Outline(self.k, lambda: np.array(self.target), protection=protection)

    def describe(self) -> Description:
        shaping = shaping_of(np.array(self.target))
        return super().describe()._replace(level_bits=self._level_bits, shaping=shaping)

    @property
    def table_bytes(self) -> int:  # type: ignore[override]
        """Two bits a channel for the sets, and the logits."""
        return sum(self.n // 4 + table.nbytes for _, table in self.searches)
