"""Splits a block's bits over the levels of a multilevel scheme.

Each level is modelled as the Gaussian binary channel of the same information, and its code by
density evolution. What that misses is a gain in dB a level, fitted to the levels at which
simulated blocks first fail.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from sbps_sionna.links.scheme import Scheme
from sbps_sionna.planning.density import equivalent_mean
from sbps_sionna.planning.goal import Goal
from sbps_sionna.planning.model import Model, Plan, Shape
from sbps_sionna.theory.information import levels_at
from sbps_sionna.theory.quadrature import noise_sigma
from sbps_sionna.validators import Floats

# The block error rate is shared out among the levels in this many parts.
_PARTS = 48
_SHARES = np.arange(_PARTS + 1)
_REST = np.maximum(_SHARES[:, None] - _SHARES, -1)
# How far one lesson can move a level's gain, and how far it is expected to.
_GAIN_CHANGES_DB, _GAIN_SPREAD_DB = np.linspace(-1.2, 1.2, 61), 0.3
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


class LevelModel(Model):
    """``coded`` counts the levels under the shaper."""

    def __init__(
        self, goal: Goal, points: Floats, rows: list[list[Shape]], coded: int, make: Maker
    ) -> None:
        super().__init__(goal, points, rows)
        self.coded, self._make = coded, make

    def _figures(self, pmf: Floats, snr_db: float) -> Floats:
        """Each level's information, its equivocation, and its bit error rate if uncoded."""
        information = levels_at(pmf, snr_db, self.points)
        mass, places = np.maximum(pmf, 1e-9), self.points / noise_sigma(self.points, pmf, snr_db)
        errors = np.empty(self.m)
        for level in range(self.m):
            # Only neighbours are confused, and their threshold leans away from the likelier one.
            a, b = mass[: -(2**level)], mass[2**level :]
            distance = np.maximum(places[2**level :] - places[: -(2**level)], 1e-9)
            lean = np.log(a / b) / distance
            errors[level] = min(a @ ndtr(-distance / 2 - lean) + b @ ndtr(lean - distance / 2), 0.5)
        # Past the quadrature's precision, the equivocation is about four times the error rate.
        equivocation = np.where(errors < 1e-7, 4 * errors, 1 - information)
        return np.concatenate([np.maximum(information, 1e-9), equivocation, errors])

    def _budget(self, uncoded: Floats) -> float:
        """The expected errors that the uncoded sign leaves to the coded levels."""
        return -math.log1p(-self.goal.bler) - self.goal.n * uncoded[self.coded :].sum()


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
        fits = self.goal.n * uncoded[: self.coded][plain].sum() < self._budget(uncoded)
        return self.bit_range(shape)[1] if decodes and fits else -1

    def build(self, plan: Plan) -> Scheme:
        return self._make(**plan.shape.fields())


class MultilevelModel(LevelModel):
    """The bits of each level are open."""

    lessons = (40, 80, 160)

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.gains_db = np.zeros(self.coded)

    @property
    def overhead(self) -> int:
        """Bits on the coded levels that are no payload."""
        return 0

    @abstractmethod
    def level_costs(self, quality: float, gain_db: float, uncoded: float, snr_db: float) -> Floats:
        """For each k from 0 to n, the expected number of errors on a level with that channel."""

    def level_channels(self, shape: Shape, snr_db: float) -> list[LevelChannel]:
        """That of each coded level."""
        information, equivocation, uncoded = self.profile(shape)(snr_db).reshape(3, -1)
        quality = 10 * np.log10(equivalent_mean(information, equivocation))
        return [
            LevelChannel(*level, snr_db)
            for level in zip(quality, self.gains_db, uncoded, strict=False)
        ]

    def _split(self, shape: Shape, snr_db: float) -> list[int] | None:
        """The most bits on each level within the error budget, by dynamic programming."""
        budget = self._budget(self.profile(shape)(snr_db)[-self.m :])
        if budget <= 0:
            return None
        n, allowed = self.goal.n, (_SHARES + 0.05) / _PARTS * budget
        split, total, tables = [n] * self.coded, np.zeros(_PARTS + 1), []
        for level, channel in enumerate(self.level_channels(shape, snr_db)):
            if n * channel.uncoded < allowed[0]:  # it is full at no cost
                continue
            cheapest = np.minimum.accumulate(self.level_costs(*channel)[::-1])[::-1]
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
        return split

    def bit_range(self, shape: Shape) -> tuple[int, int]:
        return shape.k + shape.needs_a_bit, shape.k + self.coded * self.goal.n - self.overhead

    def model_bits(self, shape: Shape, snr_db: float) -> float:
        split = self._split(shape, snr_db)
        return -1 if split is None else shape.k + max(sum(split) - self.overhead, 0)

    def level_bits(self, plan: Plan) -> list[int]:
        """The plan's bits on each coded level, overhead included."""
        split = self._split(plan.shape, plan.snr_db)
        assert split is not None
        costs = [self.level_costs(*one) for one in self.level_channels(plan.shape, plan.snr_db)]
        surplus = sum(split) + plan.shape.k - self.overhead - plan.k
        split[-1] -= min(surplus, 0)  # a link that sends its sign bits alone still has its overhead
        for _ in range(surplus):
            with np.errstate(invalid="ignore"):
                savings = [
                    np.nan_to_num(cost[k] - cost[k - 1]) if k else -np.inf
                    for cost, k in zip(costs, split, strict=True)
                ]
            split[int(np.argmax(savings))] -= 1
        return split

    def wastes_a_level(self, plan: Plan) -> bool:
        return self.level_bits(plan)[0] == 0

    def learn(self, plan: Plan, snr_db: float, blocks: int, first_failed: tuple[int, ...]) -> None:
        """Move each gain to its most probable value, given the level's Poisson count."""
        split = self.level_bits(plan)
        channels = self.level_channels(plan.shape, snr_db if self.goal.is_modelled else plan.snr_db)
        for level, (quality, gain_db, *rest) in enumerate(channels):
            gains, count = gain_db + _GAIN_CHANGES_DB, first_failed[level]
            costs = np.array([self.level_costs(quality, g, *rest)[split[level]] for g in gains])
            expected = np.maximum(-blocks * np.expm1(-costs), 1e-9)
            prior = (_GAIN_CHANGES_DB / _GAIN_SPREAD_DB) ** 2 / 2
            self.gains_db[level] = gains[np.argmax(count * np.log(expected) - expected - prior)]
            blocks -= count
        super().learn(plan, snr_db, blocks, first_failed)
