"""Splits a block's bits over the levels of a multilevel scheme.

Each level is modelled as the Gaussian binary channel of the same information, and its code by
density evolution. What that misses is a gain in dB a level, fitted to the levels at which
simulated blocks first fail.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.special import ndtr

from sbps_sionna._base.validators import MAX_SNR_DB, Floats
from sbps_sionna._codes.polar.density import equivalent_mean
from sbps_sionna._constellations.constellation import Constellation
from sbps_sionna._constellations.shaping import entropy
from sbps_sionna._links.goal import Goal
from sbps_sionna._links.model import Model, Plan, Shape
from sbps_sionna._links.multilevel.shaped_level import shaped_level, shaped_level_costs
from sbps_sionna._links.scheme import Scheme
from sbps_sionna._links.sign_bit import shaper_fields
from sbps_sionna._theory.information import levels_at
from sbps_sionna._theory.quadrature import noise_sigma

# The block error rate is shared out among the levels in this many parts.
_PARTS = 48
_SHARES = np.arange(_PARTS + 1)
_REST = np.maximum(_SHARES[:, None] - _SHARES, -1)
# How far one lesson can move a level's gain, and how far it is expected to.
_GAIN_CHANGES_DB, _GAIN_SPREAD_DB = np.linspace(-1.2, 1.2, 61), 0.3
# An uncoded sign is looked into if it makes this share of the errors, and warned of at this cost.
_NOTABLE, _COSTLY_DB = 0.2, 1.0
#: Makes a scheme from the fields that a model has chosen.
Maker = Callable[..., Scheme]


class LevelChannel(NamedTuple):
    """What a coded level sees when the link has ``snr_db``."""

    #: Its mean LLR in dB, and what its code has been seen to gain beyond the model.
    quality: float
    gain_db: float
    #: Its bit error rate without a code.
    uncoded: float
    snr_db: float

    @property
    def learned(self) -> float:
        """The quality with that gain."""
        return self.quality + self.gain_db


class LevelModel(Model):
    """``coded`` counts the levels under the shaper."""

    def __init__(
        self, goal: Goal, points: Floats, rows: list[list[Shape]], coded: int, make: Maker
    ) -> None:
        super().__init__(goal, points, rows)
        self.coded, self._make = coded, make
        #: Gives the models of the same links with a coded sign, if the request has ruled those out.
        self.alternatives: Callable[[], list[Model]] = list

    def _figures(self, pmf: Floats, snr_db: float) -> Floats:
        """Each level's information, its equivocation, and its bit error rate if uncoded."""
        information = levels_at(Constellation(self.points, pmf), snr_db)
        mass, places = np.maximum(pmf, 1e-9), self.points / noise_sigma(self.points, pmf, snr_db)
        errors = np.empty(self.m)
        for level in range(self.m):
            # Only neighbours are confused, and their threshold leans away from the likelier one.
            a, b = mass[: -(2**level)], mass[2**level :]
            distance = np.maximum(places[2**level :] - places[: -(2**level)], 1e-9)
            lean = np.log(a / b) / distance
            errors[level] = min(a @ ndtr(-distance / 2 - lean) + b @ ndtr(lean - distance / 2), 0.5)
        # To a decoder, a shaped bit's prior is as good as information from the channel.
        entropies = [entropy(pmf.reshape(-1, 2**known).sum(axis=0)) for known in range(self.m + 1)]
        # Past the quadrature's precision, the equivocation is about four times the error rate.
        equivocation = np.where(errors < 1e-7, 4 * errors, np.diff(entropies) - information)
        with_prior = np.maximum(information + 1 - np.diff(entropies), 1e-9)
        return np.concatenate([with_prior, equivocation, errors])

    def sign_errors(self, shape: Shape, snr_db: float) -> float:
        """The expected errors of the shaped levels without a code, as a share of all allowed."""
        uncoded = self.profile(shape)(snr_db - self.goal.burst_db)[-self.m :]
        return self.goal.n * uncoded[self.coded :].sum() / -math.log1p(-self.goal.bler)

    def _budget(self, shape: Shape, snr_db: float) -> float:
        """The expected errors that an uncoded sign leaves to the coded levels."""
        spent = 0 if shape.is_coded or shape.protection else self.sign_errors(shape, snr_db)
        return -math.log1p(-self.goal.bler) * (1 - spent)

    def advice(self, plan: Plan) -> str | None:
        shape = plan.shape
        if shape.is_coded or shape.protection or self.sign_errors(shape, plan.snr_db) < _NOTABLE:
            return None
        plans = [one for model in self.alternatives() for one in model.propose(plan.k, plan.snr_db)]
        cost_db = plan.snr_db - min((one.snr_db for one in plans), default=plan.snr_db)
        if cost_db <= _COSTLY_DB:
            return None
        return (
            f"the uncoded sign costs this link about {cost_db:.0f} dB on "
            f"{self.goal.medium.channel_name}; matcher='polar' shapes and codes it"
        )


class GivenLevels(LevelModel):
    """The user has given each level's code, which carries ``bits``. Only the shape is open."""

    # What a code is taken to lose against its level's information, until it is measured.
    _GAP_DB = 1.5

    def __init__(self, *arguments: Any, bits: list[int], overhead: int = 0) -> None:
        super().__init__(*arguments)
        self._bits, self._overhead = np.array(bits), overhead

    def bit_range(self, shape: Shape) -> tuple[int, int]:
        k = shape.k + int(self._bits.sum()) - self._overhead
        return max(k, 1), k

    def model_bits(self, shape: Shape, snr_db: float) -> float:
        information = self.profile(shape)(snr_db - self._GAP_DB)[: self.coded]
        uncoded, plain = self.profile(shape)(snr_db)[-self.m :], self._bits == self.goal.n
        decodes = (plain | (information * self.goal.n >= self._bits)).all()
        fits = self.goal.n * uncoded[: self.coded][plain].sum() < self._budget(shape, snr_db)
        return self.bit_range(shape)[1] if decodes and fits else -1

    def build(self, plan: Plan) -> Scheme:
        return self._make(**plan.shape.fields())


class MultilevelModel(LevelModel):
    """The bits of each level are open, and so is the parity of a shaper that can have some.

    With ``only_if_needed``, it has no plan in which an uncoded sign would do as well.
    """

    lessons: ClassVar[tuple[int, ...]] = (40, 80, 160)

    def __init__(self, *arguments: Any, only_if_needed: bool = False) -> None:
        super().__init__(*arguments)
        self._only_if_needed = only_if_needed
        self.gains_db = np.zeros(self.m if self.rows[0][0].protection else self.coded)
        #: Those before each lesson, by its plan's revision.
        self._earlier_gains_db: dict[int, Floats] = {}

    def plan(self, shape: Shape, k: int, ceiling: float = MAX_SNR_DB) -> Plan | None:
        plan = super().plan(shape, k, ceiling)
        is_needless = plan and self._only_if_needed and self.sign_errors(shape, plan.snr_db) < 1
        return None if is_needless else plan

    @property
    def overhead(self) -> int:
        """Bits on the coded levels that are no payload."""
        return 0

    @abstractmethod
    def level_costs(self, channel: LevelChannel) -> Floats:
        """For each k from 0 to n, the expected number of errors on a level with that channel."""

    def _costs(self, level: int, channel: LevelChannel) -> Floats:
        if level < self.coded:
            return self.level_costs(channel)
        return shaped_level_costs(self.goal, channel.learned, channel.uncoded).min(axis=0)

    def _floors(self, shape: Shape) -> list[int]:
        """The bits that each level must keep: a shaped one counts its shaping channels."""
        taken = shape.protection.taken if shape.protection else ()
        return [0] * self.coded + [len(one) for one in taken]

    def _parity(self, split: list[int]) -> int:
        """What the shaped levels give up."""
        return sum(self.goal.n - bits for bits in split[self.coded :])

    def shape_fields(self, plan: Plan) -> dict[str, Any]:
        """The scheme's fields for the plan's shaper, with its parity."""
        if plan.shape.protection is None:
            return plan.shape.fields()
        shaped = self.level_plans(plan)[self.coded :]
        levels = [shaped_level(self.goal, one.learned, one.uncoded, bits) for bits, one in shaped]
        return shaper_fields(plan.shape.protection.make(levels))

    def level_channels(self, shape: Shape, snr_db: float) -> list[LevelChannel]:
        """That of each coded level."""
        information, equivocation, uncoded = self.profile(shape)(snr_db).reshape(3, -1)
        quality = 10 * np.log10(equivalent_mean(information, equivocation))
        levels = zip(quality, self.gains_db, uncoded, strict=False)
        return [LevelChannel(*level, snr_db) for level in levels]

    def _split(self, shape: Shape, snr_db: float) -> list[int] | None:
        """The most bits on each level within the error budget, by dynamic programming."""
        budget = self._budget(shape, snr_db)
        if budget <= 0:
            return None
        n, allowed = self.goal.n, (_SHARES + 0.05) / _PARTS * budget
        split, total, tables = [n] * len(self.gains_db), np.zeros(_PARTS + 1), []
        for level, channel in enumerate(self.level_channels(shape, snr_db)):
            if n * channel.uncoded < allowed[0]:  # it is full at no cost
                continue
            cheapest = np.minimum.accumulate(self._costs(level, channel)[::-1])[::-1]
            bits = np.searchsorted(cheapest, allowed, side="right") - 1
            if bits[0] == bits[-1]:
                split[level] = int(bits[0])
                continue
            options = np.append(total, -np.inf)[_REST] + bits
            total = options.max(axis=1)
            tables.append((level, options.argmax(axis=1), bits))
        left = _PARTS
        for level, taken, bits in reversed(tables):
            split[level] = int(bits[taken[left]])
            left -= taken[left]
        return split if np.greater_equal(split, self._floors(shape)).all() else None

    def bit_range(self, shape: Shape) -> tuple[int, int]:
        fewest = 1 if shape.protection else shape.k + shape.needs_a_bit
        return fewest, shape.k + self.coded * self.goal.n - self.overhead

    def model_bits(self, shape: Shape, snr_db: float) -> float:
        split = self._split(shape, snr_db)
        if split is None:
            return -1
        return shape.k - self._parity(split) + max(sum(split[: self.coded]) - self.overhead, 0)

    def level_plans(self, plan: Plan) -> list[tuple[int, LevelChannel]]:
        """The bits on each level that has a code, overhead included, and that level's channel."""
        channels = self.level_channels(plan.shape, plan.snr_db)
        split, floors = self._split(plan.shape, plan.snr_db), self._floors(plan.shape)
        assert split is not None
        costs = [self._costs(*one) for one in enumerate(channels)]
        # A link that sends its sign bits alone still has its overhead.
        split[self.coded - 1] += max(self.overhead - sum(split[: self.coded]), 0)
        carried = sum(split[: self.coded]) - self.overhead + plan.shape.k - self._parity(split)
        for _ in range(carried - plan.k):
            if sum(split[: self.coded]) == self.overhead:
                floors[: self.coded] = split[: self.coded]
            with np.errstate(invalid="ignore"):
                savings = [
                    np.nan_to_num(cost[k] - cost[k - 1]) if k > floor else -np.inf
                    for cost, k, floor in zip(costs, split, floors, strict=True)
                ]
            split[int(np.argmax(savings))] -= 1
        return list(zip(split, channels, strict=True))

    def wastes_a_level(self, plan: Plan) -> bool:
        return self.level_plans(plan)[0][0] == 0

    def learn(self, plan: Plan, snr_db: float, blocks: int, first_failed: tuple[int, ...]) -> None:
        """Move each gain to its most probable value, given the level's Poisson count."""
        self._earlier_gains_db[plan.revision] = self.gains_db.copy()
        split = [bits for bits, _ in self.level_plans(plan)]
        channels = self.level_channels(plan.shape, snr_db if self.goal.is_modelled else plan.snr_db)
        for level, channel in enumerate(channels):
            gains, count = channel.gain_db + _GAIN_CHANGES_DB, first_failed[level]
            costs = [self._costs(level, channel._replace(gain_db=g))[split[level]] for g in gains]
            expected = np.maximum(-blocks * np.expm1(np.negative(costs)), 1e-9)
            prior = (_GAIN_CHANGES_DB / _GAIN_SPREAD_DB) ** 2 / 2
            self.gains_db[level] = gains[np.argmax(count * np.log(expected) - expected - prior)]
            blocks -= count
        super().learn(plan, snr_db, blocks, first_failed)

    def go_back(self, plan: Plan) -> None:
        self.gains_db[:] = self._earlier_gains_db[plan.revision]
        super().go_back(plan)
