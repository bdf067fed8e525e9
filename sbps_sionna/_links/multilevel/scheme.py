"""What the polar and the joint scheme share: a list, a code a level, and the choice of models."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtr

from sbps_sionna._base import validators
from sbps_sionna._base.validators import ORDERS
from sbps_sionna._constellations.shaping import level_count
from sbps_sionna._links.goal import Choices, Goal
from sbps_sionna._links.model import Model
from sbps_sionna._links.multilevel.model import GivenLevels, Maker, MultilevelModel
from sbps_sionna._links.sign_bit import SignBitScheme
from sbps_sionna._theory.limits import shannon_snr_db


def per_level(name: str, values: Any, order: int, count: int) -> list[Any]:
    """A list of one entry for each of ``count`` coded levels."""
    items = validators.sequence(name, values, 8)
    if len(items) != count:
        raise ValueError(
            f"{name} must have {count} entries, one for each unshaped level of this {order}-ASK "
            f"link; got {len(items)}"
        )
    return items


def _sign_may_fail(goal: Goal, points: np.ndarray) -> bool:
    """Whether an uncoded sign could use up the errors: on uniform points, at Shannon's limit."""
    m, half = level_count(len(points)), len(points) // 2
    snr_db = shannon_snr_db(min(goal.k / goal.n, m)) if goal.k else goal.snr_db or 0
    snr_db -= goal.burst_db
    reach = (points[half:] - points[:half]).min() / 2 / math.sqrt(np.mean(points**2))
    errors = ndtr(-reach * 10 ** ((snr_db + np.array(goal.fades.gains_db)) / 20))
    return goal.n * errors @ goal.fades.shares > goal.bler


def _allows_coded_sign(goal: Goal, choices: Choices) -> bool:
    """Whether the polar matcher may take the place of the default one."""
    if choices.matcher is not None or choices.p == (0.5,):
        return False
    if choices.steps is None:
        # Beside short words, the unshaped link is in the running, and that codes its sign.
        return choices.matcher_length is None
    # Without fades or bursts, p or steps ask for the paper's link.
    return len(goal.fades.shares) > 1 or goal.burst_db > 0


@dataclass(frozen=True, eq=False, kw_only=True)
class MultilevelScheme(SignBitScheme):
    """A user's ``code`` has an entry for each unshaped level."""

    longest, level_shaper = validators.MAX_LENGTH, "polar"
    #: What such an entry may be.
    entries: ClassVar[str]

    list_size: int

    @property
    def paths(self) -> int:
        return self.list_size

    @classmethod
    def orders(cls, choices: Choices) -> list[int]:
        orders, code = super().orders(choices), choices.code
        if code is None:
            return orders
        if not isinstance(code, list | tuple) or not 1 <= len(code) <= level_count(ORDERS[-1]):
            raise ValueError(
                f"code must be a list with {cls.entries} for each unshaped level, lowest first; "
                f"got {validators.show(code)}"
            )
        shaped = 0, 1, choices.shaped_levels
        return [one for one in orders if level_count(one) - len(code) in shaped]

    @classmethod
    def _open_models(
        cls, kind: type[MultilevelModel], goal: Goal, order: int, choices: Choices, make: Maker
    ) -> list[Model]:
        """Those of the request's shapers; and where it allows one, that of a coded sign too."""
        grid, m = choices.grid(order), level_count(order)

        def models_for(own: Choices, **options: bool) -> list[Any]:
            rows = cls._shape_rows(goal, order, own).items()
            return [kind(goal, grid, row, m - shaped, make, **options) for shaped, row in rows]

        models = models_for(choices)
        coded = replace(choices, matcher=cls.level_shaper, matcher_length=None)
        if _allows_coded_sign(goal, choices):
            is_needed = _sign_may_fail(goal, grid)
            return models + (models_for(coded, only_if_needed=True) if is_needed else [])
        for model in models:
            model.alternatives = lambda: models_for(replace(coded, p=None, steps=None))
        return models

    @classmethod
    def _given_models(
        cls, goal: Goal, order: int, choices: Choices, make: Maker, **sizes: Any
    ) -> list[Model]:
        """Of the shaped and the unshaped links, those with as many levels as there are codes."""
        rows, coded = cls._shape_rows(goal, order, choices), len(choices.code)
        if (shaped := level_count(order) - coded) not in rows:
            per_level("code", choices.code, order, level_count(order) - max(rows))
        return [GivenLevels(goal, choices.grid(order), rows[shaped], coded, make, **sizes)]
