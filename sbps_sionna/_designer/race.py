"""Which of all plans for k bits needs the least SNR. The models propose, and simulation decides."""

import contextlib
import datetime
import functools
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from sbps_sionna._base.validators import MAX_LIST_SIZE, MAX_SNR_DB
from sbps_sionna._designer.beliefs import Beliefs
from sbps_sionna._designer.trials import PRECISION_DB, Estimate, Trials, Unreachable
from sbps_sionna._links.chain import carries_payload
from sbps_sionna._links.goal import LONG_BLOCK, Goal
from sbps_sionna._links.model import Infeasible, Model, Plan, Shape
from sbps_sionna._links.scheme import Scheme

# Near-ties go to the simpler link: each doubling of the order, or of the steps beyond the paper's
# two, must win this much.
_ORDER_DB, _STEPS_DB = 0.02, 0.02
# Of the models that learn, so many are taught, if they come this close to the best.
_PUPILS, _CLOSE_DB = 4, 0.3
# Off AWGN, the plan that the last lesson led to is measured too, with so many errors.
_EXAM_ERRORS = 80
# A taught model that promises this much less than the leader needs is measured too.
_PROMISING_DB = 0.15
# A model is taught again once the rate has moved this far, in bits a symbol.
_STALE_RATE = 0.2
# A race ends when no measurement is expected to win this much, or after so many measurements.
_WORTHWHILE_DB, _MAX_MEASUREMENTS = 0.004, 48
# It also ends after so many symbols, or if that is more, those of so many errors.
_BUDGET_SYMBOLS, _BUDGET_ERRORS = 8 * 10**7, 120
#: Below this target the lessons stay here, and a race has only so many errors.
DEEP, _DEEP_ERRORS = 1e-5, 40
# Before its last measurement, a design then takes about so many errors: for a rate, and for an SNR.
_FOR_RATE, _FOR_SNR = 200, 1000


class Outcome(NamedTuple):
    """A plan, and the SNR that its link needs."""

    plan: Plan
    snr_db: float


class _Lesson(NamedTuple):
    plan: Plan
    needed: Estimate
    #: The model's best plan after it.
    following: Plan


def _order_db(goal: Goal) -> float:
    """Who asks for a long list on a long block is after the last hundredth of a dB."""
    return _ORDER_DB / 4 if goal.list_size > MAX_LIST_SIZE and goal.n >= LONG_BLOCK else _ORDER_DB


def _budget(goal: Goal) -> float:
    """The symbols that a race may take. A long list is slowest, for a symbol, in a short block."""
    share = min(goal.n / LONG_BLOCK, 1) ** 0.5 if goal.list_size > MAX_LIST_SIZE else 1
    errors = _BUDGET_ERRORS if goal.bler >= DEEP else _DEEP_ERRORS
    return max(share * _BUDGET_SYMBOLS, errors * goal.n / goal.bler)


def _handicap(plan: Plan) -> float:
    doublings = max((plan.shape.steps or 1).bit_length() - 2, 0)
    return _order_db(plan.model.goal) * plan.model.m + _STEPS_DB * doublings


def _without_wasteful(ranked: list[tuple[float, list[Plan]]]) -> list[tuple[float, list[Plan]]]:
    """Leave out an order with an empty level, unless it is clearly ahead of the smaller ones."""
    kept = []
    for value, plans in ranked:
        smaller = [other for other, own in ranked if own[0].model.m < plans[0].model.m]
        is_matched = min(smaller, default=math.inf) < value + _ORDER_DB
        if not (is_matched and plans[0].model.wastes_a_level(plans[0])):
            kept.append((value, plans))
    return kept


class Race:
    """Keeps what it has learned of the models from one k to the next."""

    def __init__(self, models: Sequence[Model], trials: Trials) -> None:
        self._models, self._trials, self._goal = models, trials, trials.goal
        self._beliefs = Beliefs(trials.goal)
        self._taught_at: dict[Model, int] = {}
        # What the last lesson needed more than its model said, and what teaching last changed.
        self._offset_db = self._taught_db = 0.0
        self._dropped: set[tuple[Shape, int]] = set()
        #: Why the last link that was dropped failed.
        self.failure: Unreachable | None = None
        # A link may hold a trellis of 128 MiB, so only the last few are kept.
        self.scheme = functools.lru_cache(maxsize=6)(self._build)

    def _build(self, plan: Plan) -> Scheme:
        scheme: Any = plan.model.build(plan)
        self._trials.spent += round(plan.model.build_cost)
        if plan.unused and carries_payload(scheme.chain):
            scheme = replace(scheme, unused=(scheme.unused or 0) + plan.unused)
        return self._goal.finish(scheme) if self._goal.finish else scheme

    def announce(self) -> None:
        """Warn of the time that a deep target will take, from a short run of a likely link."""
        goal = self._goal
        if goal.bler >= DEEP:
            return
        # The last measurement takes most in a short block, whose curve is shallow.
        search = _FOR_RATE if goal.snr_db is None else _FOR_SNR
        blocks = (search + self._trials.errors_for(PRECISION_DB)) / goal.bler
        for model in self._models:
            for plan in model.propose(goal.k or model.most_bits(goal.snr_db or MAX_SNR_DB))[:1]:
                with contextlib.suppress(Infeasible):
                    speed = self._trials.speed(self.scheme(plan), plan.snr_db)
                    time = datetime.timedelta(seconds=math.ceil(float(f"{blocks / speed:.2g}")))
                    warnings.warn(
                        f"a design for a block error rate of {goal.bler:g} simulates about "
                        f"{blocks:.0e} blocks, which here will take about {time} (h:min:s)",
                        stacklevel=6,
                    )
                    return

    def _lessons(self, plan: Plan) -> Iterator[_Lesson]:
        """Measure a plan, let its model learn from that, and go on with the model's new plan."""
        model, goal = plan.model, self._goal
        share, bler = min(math.sqrt(goal.bler / 1e-2), 1), max(goal.bler, DEEP)
        for errors in (*model.lessons, *[_EXAM_ERRORS] * (goal.doubt > 1)):
            guess, count = plan.snr_db + self._offset_db, max(round(errors * share), 25)
            try:
                snr_db, tally = self._trials.locate(self.scheme(plan), guess, bler, count)
            except Unreachable as failure:
                self.failure = failure
                return
            model.learn(plan, snr_db, tally.blocks, tally.first_failed)
            again = model.plan(plan.shape, plan.k, plan.snr_db + 3)
            if again is None:
                return
            following = min(model.neighbours(again), key=lambda one: one.snr_db)
            self._offset_db = 0 if goal.is_modelled else snr_db - following.snr_db
            yield _Lesson(plan, self._trials.corrected(snr_db, tally, bler), following)
            plan = following

    def _teach(self, plan: Plan) -> None:
        """Off AWGN the model goes back to its best lesson.

        There a few more bits on a level can cost a whole dB, so the last plan may be a bad one.
        """
        self._taught_at[plan.model] = plan.k
        if not (lessons := list(self._lessons(plan))):
            return
        taught = lessons[-1].following
        if self._goal.doubt > 1:
            taught, needed, _ = min(
                lessons, key=lambda one: one.needed.snr_db + one.needed.error_db
            )
            plan.model.go_back(taught)
            self._offset_db = 0 if self._goal.is_modelled else needed.snr_db - taught.snr_db
        self._taught_db = taught.snr_db - plan.snr_db

    def _entrants(self, k: int) -> list[Plan]:
        """The plans of the models that come close, each of which has learned at about this k."""
        proposals, ceiling = [], MAX_SNR_DB
        for model in self._models:
            if plans := model.propose(k, ceiling):
                proposals.append(plans)
                ceiling = min(ceiling, plans[0].snr_db + model.window_db)

        def promise(plans: list[Plan]) -> float:
            is_untaught = plans[0].model.lessons and plans[0].model not in self._taught_at
            return plans[0].snr_db + _handicap(plans[0]) + (self._taught_db if is_untaught else 0)

        ranked = sorted(((promise(plans), plans) for plans in proposals), key=lambda pair: pair[0])
        entrants = []
        for place, (value, plans) in enumerate(_without_wasteful(ranked)):
            model = plans[0].model
            if model.lessons:
                if place >= _PUPILS or value > ranked[0][0] + _CLOSE_DB * self._goal.doubt:
                    continue
                if abs(k - self._taught_at.get(model, -math.inf)) > _STALE_RATE * self._goal.n:
                    self._teach(plans[0])
                    plans = model.propose(k)
            entrants += plans
        return entrants

    def _measure(self, plan: Plan, guess: float, precision_db: float) -> None:
        try:
            self._beliefs.add(plan, self._trials.estimate(self.scheme(plan), guess, precision_db))
        except Infeasible:
            self._dropped.add((plan.shape, plan.k))
        except Unreachable as failure:
            self._dropped.add((plan.shape, plan.k))
            self.failure = failure

    def _overlooked(self, plans: list[Plan], needed_db: float) -> Plan | None:
        """The best plan of an unmeasured model whose lessons promise clearly less than that SNR.

        The beliefs blame all models for one model's large miss, and so would never try it.
        """
        measured = {plan.model for plan in plans if self._beliefs.has_seen(plan)}
        bar_db = needed_db - self._offset_db - _PROMISING_DB * self._goal.doubt
        taught = (plan for plan in plans if plan.model in self._taught_at.keys() - measured)
        best = min(taught, key=lambda plan: plan.snr_db, default=None)
        return best if best and best.snr_db < bar_db else None

    def run(self, k: int, bar_db: float | None = None) -> Outcome | None:
        """The best plan. With ``bar_db``, it stops as soon as that is clearly over or under."""
        plans, goal = self._entrants(k), self._goal
        limit = self._trials.spent + _budget(goal)
        for done in range(2 * _MAX_MEASUREMENTS):
            plans = [plan for plan in plans if (plan.shape, k) not in self._dropped]
            if not plans:
                return None
            means, covariance = self._beliefs.posterior(plans)
            means += 0 if self._beliefs.has_any else self._offset_db
            scores, spreads = means + [_handicap(plan) for plan in plans], covariance.diagonal()
            seen = np.array([self._beliefs.has_seen(plan) for plan in plans])
            is_late = done >= _MAX_MEASUREMENTS or self._trials.spent > limit
            leader = int(
                np.argmin(np.where(seen, scores, np.inf) if is_late and seen.any() else scores)
            )
            fresh = [
                one for one in plans[leader].model.neighbours(plans[leader]) if one not in plans
            ]
            fresh = [plan for plan in fresh if (plan.shape, k) not in self._dropped]
            if fresh and not is_late:
                plans += fresh
                continue
            gaps = scores - scores[leader]
            doubts = np.sqrt(np.maximum(spreads + spreads[leader] - 2 * covariance[leader], 1e-12))
            gains = doubts * np.exp(-((gaps / doubts) ** 2) / 2) / math.sqrt(2 * math.pi)
            gains -= gaps * ndtr(-gaps / doubts)
            rival = int(np.argmax(gains))
            if seen[leader]:
                worthwhile = _WORTHWHILE_DB * max(goal.coarseness**2, 1.5 / self._trials.steepness)
                if bar_db is not None:
                    worthwhile = max(worthwhile, abs(means[leader] - bar_db) / 8)
                if is_late or gains[rival] < worthwhile:
                    other = None if is_late else self._overlooked(plans, float(means[leader]))
                    if other is None:
                        return Outcome(plans[leader], float(means[leader]))
                    self._measure(other, other.snr_db + self._offset_db, 2 * PRECISION_DB)
                    continue
            chosen = rival if seen[leader] and spreads[rival] > spreads[leader] else leader
            precision_db = max(0.6 * min(math.sqrt(spreads[chosen]), 0.1), PRECISION_DB)
            self._measure(plans[chosen], float(means[chosen]), precision_db)
            if not (model := plans[chosen].model).lessons:
                # A model that does not learn may misrank its shapes, so walk on from rivals too.
                plans += [one for one in model.neighbours(plans[chosen]) if one not in plans]
        return None

    def confirm(self, outcome: Outcome) -> Outcome:
        """Measure a winner afresh, since it may have won by luck."""
        estimate: Estimate = self._trials.threshold(self.scheme(outcome.plan), outcome.snr_db)
        self._beliefs.add(outcome.plan, estimate)
        return Outcome(outcome.plan, estimate.snr_db)
