"""What the measurements so far say of the plans that have not been measured.

How far a plan's link is from its model is a Gaussian process: one part common to all plans, one
for each model, one that changes slowly with the shape and the rate, and one that is the link's own.
"""

import math
from collections.abc import Sequence

import numpy as np

from sbps_sionna._base.validators import Floats
from sbps_sionna._designer.trials import Estimate
from sbps_sionna._links.goal import Goal
from sbps_sionna._links.model import Plan

# The standard deviation of each part on AWGN, in dB, and the distances in bits a symbol over which
# the slow ones change. They are priors: wide enough for the misses of the models that
# experiments.designer_rule covers. A link's own part also has a term that falls with root n.
_COMMON_DB = 0.5
_RATE_DB = 0.15
_MODEL_DB = 0.12
_SHAPE_DB = 0.12
_OWN_DB = 0.01
_OWN_SHORT_DB = 0.5
_RATE_REACH, _SHAPE_REACH, _OWN_REACH = 0.4, 0.2, 0.03


class Beliefs:
    """The posterior of the SNR that plans need."""

    def __init__(self, goal: Goal) -> None:
        self._n, self._doubt = goal.n, goal.doubt
        self._common_db = _COMMON_DB * goal.doubt**2
        self._plans: list[Plan] = []
        self._estimates: list[Estimate] = []

    def add(self, plan: Plan, estimate: Estimate) -> None:
        """Take in a measurement."""
        self._plans.append(plan)
        self._estimates.append(estimate)

    @property
    def has_any(self) -> bool:
        """Whether anything has been measured."""
        return bool(self._plans)

    def has_seen(self, plan: Plan) -> bool:
        """Whether this very plan has been measured."""
        return plan in self._plans

    def _covariance(self, plans: Sequence[Plan]) -> Floats:
        def same(keys: list) -> Floats:
            numbers = np.array([keys.index(key) for key in keys])
            return (numbers[:, None] == numbers).astype(float)

        def near(values: list[int], reach: float) -> Floats:
            distances = np.subtract.outer(values, values) / (reach * self._n)
            return np.exp(-(distances**2) / 2)

        model = same([(plan.model, plan.revision) for plan in plans])
        steps, shape = same([p.shape.steps for p in plans]), same([p.shape for p in plans])
        bits = [plan.k for plan in plans]
        rate, sharpness = near(bits, _RATE_REACH), near([p.shape.k for p in plans], _SHAPE_REACH)
        own = (_OWN_DB + _OWN_SHORT_DB / math.sqrt(self._n)) ** 2 * near(bits, _OWN_REACH)
        slow = _MODEL_DB**2 + _SHAPE_DB**2 * sharpness * (0.9 + 0.1 * steps)
        local = _RATE_DB**2 * rate + model * (slow * rate + shape * own)
        return self._common_db**2 + self._doubt**2 * local

    def posterior(self, plans: Sequence[Plan]) -> tuple[Floats, Floats]:
        """The mean SNR that each plan needs, and the covariance."""
        seen, prior = len(self._plans), self._covariance([*self._plans, *plans])
        misses = [
            e.snr_db - plan.snr_db for plan, e in zip(self._plans, self._estimates, strict=True)
        ]
        noise = np.diag([estimate.error_db**2 for estimate in self._estimates])
        weights = np.linalg.solve(prior[:seen, :seen] + noise, prior[:seen, seen:])
        means = np.array([plan.snr_db for plan in plans]) + np.array(misses) @ weights
        return means, prior[seen:, seen:] - prior[seen:, :seen] @ weights
