"""Designs for a fibre, where more power is not always better.

The search runs at one launch power, on a stand-in. Its winner then goes through the fibre itself.
That shows the winner's best power, and what the stand-in got wrong.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import real_symbols
from sbps_sionna._designer import refusal, search
from sbps_sionna._designer.request import Request, racing, trying
from sbps_sionna._designer.search import TOLERANCE_DB
from sbps_sionna._designer.stand_in import StandIn
from sbps_sionna._links.goal import Goal
from sbps_sionna._links.scheme import Scheme
from sbps_sionna._simulation.sweeps import smoothed_rate
from sbps_sionna._theory.distortion import best_snr_db, distorted_snr_db
from sbps_sionna._theory.limits import shannon_snr_db
from sbps_sionna.channels.awgn import Awgn
from sbps_sionna.channels.fiber.channel import Fiber, transceiver_of, watts_of, work_of

# One look at the fibre takes at most so many steps of a sample, about a minute of one core.
_WORK = 6e9
# It measures the noise on so many real symbols, or counts about so many wrong blocks.
_FEWEST_SYMBOLS, _MOST_SYMBOLS, _FEWEST_ERRORS, _MOST_ERRORS = 2**16, 2**20, 15, 400
# A power this far from the best one costs under 0.04 dB.
_NEAR_BEST_DB, _ROUNDS = 0.4, 4
# A real link needs about so much more than Shannon's limit.
_USUAL_GAP_DB = 2.0
# The search starts at the best power for this kurtosis, between a uniform ASK's and a Gaussian's.
_USUAL_KURTOSIS = 2.5


class _Trial:
    """One link on the fibre, near one power. An SNR is that of the amplifiers' noise alone."""

    def __init__(self, goal: Goal, stand_in: StandIn, scheme: Scheme, nominal_db: float) -> None:
        self._goal, self.scheme, fiber, snr_db = goal, scheme, stand_in.fiber, stand_in.snr_db
        plain = replace(goal.medium, channel=Awgn(), channel_name="awgn")
        with trying(replace(goal, medium=plain)) as trials:
            #: What the link needs in Gaussian noise.
            self.needed_db, self._slope = trials.threshold(scheme, nominal_db).snr_db, trials.slope
        symbols = _WORK / work_of(fiber, snr_db)
        self._errors = min(int(symbols * goal.bler / goal.n), _MOST_ERRORS)
        chain, rng, no = scheme.chain, np.random.default_rng(0), 10 ** (-snr_db / 10)
        blocks = math.ceil(np.clip(symbols / 8, _FEWEST_SYMBOLS, _MOST_SYMBOLS) / chain.n)
        x = real_symbols(chain.constellation, chain.encode(chain.draw(rng, blocks)))
        alone = transceiver_of(fiber)._replace(lasers=None).send(x, watts_of(fiber, no), 1e-12, rng)
        # What does not grow with the power, such as the lasers' noise, counts as a fixed loss.
        self._distortion, self._loss_db = alone[1] * no**2, 0.0
        y, noise = fiber(x, no, rng)
        self._loss_db = self.effective_db(snr_db) + 10 * math.log10(noise)
        if self._errors < _FEWEST_ERRORS:
            # No count will show a miss, so the search's tolerance is taken off in advance.
            spare_db = self.effective_db(snr_db) - self.needed_db - 2 * TOLERANCE_DB
            self.correct(snr_db, spare_db - self._burst_db(y - x))

    def _burst_db(self, noise: Floats) -> float:
        """What the link needs more, since the noise's power varies more from block to block than
        a Gaussian's. That flattens the waterfall."""
        powers_db = 10 * np.log10(np.mean(noise**2, axis=1))
        gaussian = (10 / math.log(10)) ** 2 * 2 / noise.shape[1]
        extra = max(float(powers_db.var(ddof=1)) - gaussian, 0.0)
        return float(-ndtri(self._goal.bler)) * (
            math.sqrt(self._slope**-2 + extra) - 1 / self._slope
        )

    @property
    def best_db(self) -> float:
        """The link's best SNR."""
        return best_snr_db(self._distortion)

    def effective_db(self, snr_db: float) -> float:
        """The SNR of the Gaussian noise that is as bad for the link."""
        return distorted_snr_db(snr_db, self._distortion) - self._loss_db

    def least_db(self) -> float:
        """The least SNR that is enough for the link, or if none is its best."""
        if self.effective_db(self.best_db) <= self.needed_db:
            return self.best_db
        return brentq(lambda snr: self.effective_db(snr) - self.needed_db, -100, self.best_db)

    def correct(self, snr_db: float, spare_db: float) -> None:
        """Take in the link's real margin. Nonlinear noise comes in bursts, and so hurts more."""
        excess_db = self.effective_db(snr_db) - self.needed_db - spare_db
        share = self._distortion * (cube := 10 ** (0.3 * snr_db))
        if share < 0.1 or excess_db < 0:
            self._loss_db += excess_db
        else:
            self._distortion = ((1 + share) * 10 ** (excess_db / 10) - 1) / cube

    def decode(self, snr_db: float) -> float:
        """The link's margin in dB there, from its error rate if that can be counted."""
        if self._errors >= _FEWEST_ERRORS:
            with trying(goal := self._goal) as trials:
                found = smoothed_rate(trials.measure(self.scheme, snr_db, goal.bler, self._errors))
            self.correct(snr_db, float(ndtri(goal.bler) - ndtri(found)) / self._slope)
        return self.effective_db(snr_db) - self.needed_db

    def result(self, snr_db: float) -> tuple[Scheme, float]:
        """The link at that SNR."""
        return self.scheme, round(snr_db, 3)


def _most_bits_at(request: Request, stand_in: StandIn) -> tuple[_Trial, float] | None:
    """The link that carries the most at one power, and the dB that it has to spare."""
    own, snr_db, aim_db = stand_in.serving(request), stand_in.snr_db, stand_in.nominal_db
    with racing(own.goal, models := own.likely_models()) as race:
        for done in range(2 * _ROUNDS):
            outcome = search.most_bits(race, models, aim_db, own.goal.n, 2 * TOLERANCE_DB)
            if outcome is None:
                break
            trial = _Trial(request.goal, stand_in, race.scheme(outcome.plan), aim_db)
            if stand_in.is_real:
                trial.correct(snr_db, aim_db - outcome.snr_db)
                return trial, aim_db - outcome.snr_db
            spare_db, last_db = trial.decode(snr_db), aim_db
            aim_db = outcome.snr_db + spare_db
            is_right = min(spare_db / 2, aim_db - last_db) < TOLERANCE_DB or done >= _ROUNDS
            if spare_db > -2 * TOLERANCE_DB and is_right:
                return trial, spare_db
    return None


def most_bits(request: Request, fiber: Fiber) -> tuple[Scheme, float]:
    """The link that carries the most, and its SNR: the request's, or else the best."""
    asked_db = request.goal.snr_db
    snr_db = best_snr_db(fiber._distortion(_USUAL_KURTOSIS)) if asked_db is None else asked_db
    if (found := _most_bits_at(request, stand_in := StandIn(fiber, snr_db))) is None:
        raise refusal.Refusal(
            f"no such link reaches a block error rate of {request.goal.bler:g} on this fibre at "
            f"{fiber.launch_dbm(snr_db):.1f} dBm, which leaves an SNR of about "
            f"{stand_in.nominal_db:.1f} dB"
        )
    if asked_db is None and abs((best_db := found[0].best_db) - snr_db) > _NEAR_BEST_DB:
        other = _most_bits_at(request, StandIn(fiber, best_db))
        if other and other[0].scheme.rate >= found[0].scheme.rate:
            found, snr_db = other, best_db
    trial, spare_db = found
    return trial.result(snr_db if spare_db < 4 * TOLERANCE_DB else min(_settled(trial), snr_db))


def _settled(trial: _Trial) -> float:
    """The least SNR that is enough, once the error rate there agrees."""
    for _ in range(_ROUNDS):
        if abs(trial.decode(trial.least_db())) < TOLERANCE_DB:
            break
    return trial.least_db()


def least_power(request: Request, fiber: Fiber) -> tuple[Scheme, float]:
    """The link that carries the request's bits at the least power, and that SNR."""
    goal, k = request.goal, request.goal.k or 0
    snr_db = shannon_snr_db(k / goal.n) + _USUAL_GAP_DB
    snr_db = min(snr_db, best_snr_db(fiber._distortion(_USUAL_KURTOSIS))) if fiber.gamma else snr_db
    own = (stand_in := StandIn(fiber, snr_db)).serving(request)
    with racing(own.goal, models := own.likely_models()) as race:
        if (outcome := search.least_snr(race, k, search.unused_bits(models, k))) is None:
            raise refusal.rate_refusal(own)
        trial = _Trial(goal, stand_in, race.scheme(outcome.plan), outcome.snr_db)
    snr_db = _settled(trial)
    if (missing_db := trial.needed_db - trial.effective_db(snr_db)) > 2 * TOLERANCE_DB:
        raise refusal.Refusal(
            f"no launch power on this fibre carries a rate of {k / goal.whole_n:.4f}: at the best "
            f"one, {fiber.launch_dbm(snr_db):.1f} dBm, the link lacks {missing_db:.1f} dB. Leave "
            "out the rate for the link that carries the most"
        )
    return trial.result(snr_db)
