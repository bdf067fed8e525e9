"""Which models the designer gets for a multilevel scheme."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from sbps_sionna.planning.goal import Choices, Goal
from sbps_sionna.planning.model import Model
from sbps_sionna.planning.multilevel import Maker, MultilevelModel
from sbps_sionna.theory.limits import shannon_snr_db
from sbps_sionna.theory.shaping import level_count


def _sign_may_fail(goal: Goal, points: np.ndarray) -> bool:
    """Whether an uncoded sign could use up the errors: on uniform points, at Shannon's limit."""
    snr_db = (
        shannon_snr_db(min(goal.k / goal.n, level_count(len(points))))
        if goal.k
        else goal.snr_db or 0
    )
    half = len(points) // 2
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
    # Without fading, p or steps ask for the paper's link.
    return len(goal.fades.shares) > 1


def open_models(
    scheme: Any, kind: type[MultilevelModel], goal: Goal, order: int, choices: Choices, make: Maker
) -> list[Model]:
    """Those of the request's shapers; and where it allows one, that of a coded sign too."""
    grid = choices.grid(order)

    def models_for(own: Choices, **options: bool) -> list[Any]:
        rows = scheme._shape_rows(goal, order, own).items()
        return [
            kind(goal, grid, row, level_count(order) - shaped, make, **options)
            for shaped, row in rows
        ]

    models = models_for(choices)
    coded = replace(choices, matcher=scheme.level_shaper, matcher_length=None)
    if _allows_coded_sign(goal, choices):
        is_needed = _sign_may_fail(goal, grid)
        return models + (models_for(coded, only_if_needed=True) if is_needed else [])
    for model in models:
        model.alternatives = lambda: models_for(replace(coded, p=None, steps=None))
    return models
