"""The designer's models of the joint scheme: with a CRC, and with a precoder."""

from dataclasses import replace
from typing import Any

import numpy as np

from sbps_sionna._base.validators import Floats
from sbps_sionna._codes.polar.density import ranked_channels
from sbps_sionna._codes.polar.precoder import free_bits
from sbps_sionna._links.goal import Goal
from sbps_sionna._links.model import Plan
from sbps_sionna._links.multilevel import list_sets
from sbps_sionna._links.multilevel.model import LevelChannel, MultilevelModel
from sbps_sionna._links.scheme import Scheme

# A list stops growing when the odds that it has dropped the sent word are this share of the target.
_TOLERATED = 0.25
# What a symbol of the sample for the sets is charged, in simulated symbols.
_SAMPLING_COST = 0.25


class JointModel(MultilevelModel):
    """The sets are those that suit SC on a channel that is better by the list's gain."""

    @staticmethod
    def crc_for(goal: Goal) -> int:
        """Long enough that a wrong word seldom passes it."""
        if goal.list_size == 1:
            return 0
        if goal.n < 64 and goal.bler >= 1e-2:
            return 6
        return 11 if goal.bler > 2e-3 and goal.list_size <= 512 else 16

    @staticmethod
    def fields_for(goal: Goal) -> dict[str, Any]:
        """The scheme's other fields that follow from the goal."""
        return {}

    @property
    def overhead(self) -> int:
        return self.crc_for(self.goal)

    def _ranking(self, channel: LevelChannel) -> tuple[np.ndarray, Floats]:
        # A first guess of the list's gain, which learning corrects: 0.56 dB at list 8. In a long
        # block SC leaves less to gain.
        n, paths = self.goal.n, self.goal.list_size
        list_gain_db = 0.22 * np.log2(paths) ** 0.85 * min(1024 / n, 1) ** 0.22
        return ranked_channels(n, channel.learned + list_gain_db)

    def level_costs(self, channel: LevelChannel) -> Floats:
        return self._ranking(channel)[1]

    def build(self, plan: Plan) -> Scheme:
        levels = self.level_plans(plan)[: self.coded]
        sets = tuple(self._ranking(channel)[0][:k] for k, channel in levels)
        return self._make(**self.shape_fields(plan), information=sets)


class PrecodedModel(JointModel):
    """Those sets are only the start of a search on sampled blocks, which needs no lessons."""

    lessons = ()

    @staticmethod
    def crc_for(goal: Goal) -> int:
        return 0

    @staticmethod
    def fields_for(goal: Goal) -> dict[str, Any]:
        return {"tolerance": float(f"{_TOLERATED * goal.bler:.3g}")}

    @property
    def build_cost(self) -> float:
        return _SAMPLING_COST * list_sets.sampled_blocks(self.goal) * self.goal.n

    def _costs(self, level: int, channel: LevelChannel) -> Floats:
        """A shaped level that can be coded is one more level of the same list."""
        return self.level_costs(channel)

    def build(self, plan: Plan) -> Scheme:
        n, taken = self.goal.n, plan.shape.protection.taken if plan.shape.protection else ()
        spare, sets = [()] * self.coded + list(taken), []
        for (count, channel), own in zip(self.level_plans(plan), spare, strict=True):
            ranking = self._ranking(channel)[0]
            sets.append(ranking[~np.isin(ranking, own)][: count - len(own)])
        start: Any = self._make(**plan.shape.fields(), information=tuple(sets))
        flags = free_bits(n, sets), free_bits(n, spare)
        is_free = list_sets.designed(start.chain, self.goal, plan.snr_db, *flags)
        return replace(start, information=tuple(map(np.flatnonzero, is_free)))
