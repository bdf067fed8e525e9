"""Finds, by simulation, the SNR at which a link has the goal's block error rate."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logit, ndtri
from tqdm.auto import tqdm

from sbps_sionna._base.validators import MAX_SNR_DB, MIN_SNR_DB
from sbps_sionna._files.results.tally import Tally
from sbps_sionna._links.design import LinkDesign
from sbps_sionna._links.goal import Goal
from sbps_sionna._links.scheme import Scheme
from sbps_sionna._simulation.engines import UNJUDGED
from sbps_sionna._simulation.sweeps import quantile, smoothed_rate
from sbps_sionna._simulation.task import Harq, Task
from sbps_sionna._simulation.workers import Limits, Pool, run_point

#: The standard error that a design's SNR aims at.
PRECISION_DB = 0.015
# A measurement counts at least so many errors, and at most so many: more only if they fit into
# so many symbols, and never past a count that gives the error rate to about 1%.
_FEWEST_ERRORS, _MOST_ERRORS, _CHEAP_SYMBOLS, _CEILING = 20, 800, 2 * 10**7, 8000
# The slope is rough, so a step along it is off by this share, and a long one is measured again.
_SLOPE_ERROR, _TRUSTED_DB, _MAX_ROUNDS = 0.2, 0.12, 6
# A measurement within this factor of its target is corrected along the slope, and not repeated.
_NEAR, _ROUGHLY = 1.7, 3.0
_MAX_STEPS = 30


class Unreachable(ValueError):
    """No SNR inside the limits gives the error rate."""


class Estimate(NamedTuple):
    """The SNR of the goal's error rate, and its standard error."""

    snr_db: float
    error_db: float


class Trials:
    """Measurements on streams of the designer's own, each one fresh and all repeatable.

    Waterfalls are close to straight lines in the normal quantile of the error rate, so all
    steps are taken there.
    """

    def __init__(self, goal: Goal, pool: Pool, bar: tqdm, harq: Harq | None = None) -> None:
        self.goal, self._pool, self._bar, self._harq, self._count = goal, pool, bar, harq, 0
        #: The symbols that have been simulated, and what else has been charged as such.
        self.spent = 0
        # That line's fall per dB. It starts as a guess, and is then measured.
        self._slope = goal.usual_slope
        self._knows_slope = False

    @property
    def steepness(self) -> float:
        """The fall of the error rate's natural logarithm per dB, at the goal."""
        bler = self.goal.bler
        return self._slope * math.exp(-(ndtri(bler) ** 2) / 2) / math.sqrt(2 * math.pi) / bler

    def errors_for(self, precision_db: float) -> int:
        """How many errors give the goal's SNR with that standard error, as far as affordable."""
        affordable = max(_MOST_ERRORS, round(_CHEAP_SYMBOLS * self.goal.bler / self.goal.n))
        precision_db *= self.goal.coarseness
        needed = math.ceil((1 - self.goal.bler) / (self.steepness * precision_db) ** 2)
        return max(min(needed, affordable, _CEILING), _FEWEST_ERRORS)

    @property
    def slope(self) -> float:
        """The fall of the error rate's normal quantile per dB, as it was last measured."""
        return self._slope

    def _tasks(self, scheme: Scheme, snr_db: float) -> list[Task]:
        """One for each medium."""
        design = LinkDesign(scheme, snr_db, self.goal.bler)
        design.pmf  # noqa: B018 (worked out once, here, and not by each worker)
        snr_db -= self.goal.charge_db(scheme)
        engine = UNJUDGED if scheme.selection and self.goal.is_modelled else "native"
        return [
            Task(design, snr_db + offset, medium, engine, self._count, "design", self._harq)
            for medium, offset in self.goal.media
        ]

    def speed(self, scheme: Scheme, snr_db: float) -> float:
        """Blocks a second, once its kernels are compiled."""
        task = self._tasks(scheme, snr_db)[0]
        task.run(0, 1)
        tally = run_point(self._pool, task, Limits(None, None, 0.5))[0]
        return tally.blocks / tally.seconds

    def measure(self, scheme: Scheme, snr_db: float, bler: float, errors: int) -> Tally:
        """So many errors, if the error rate is about ``bler``: those of the worst medium."""
        goal, self._count = self.goal, self._count + 1

        def show(_: int, batch: Tally, *__: object) -> None:
            self._bar.update(batch.blocks)
            self.spent += batch.blocks * goal.n

        limits = Limits(errors, math.ceil(1.5 * errors / bler))
        tasks = self._tasks(scheme, snr_db)
        return max(
            (run_point(self._pool, one, limits, record=show)[0] for one in tasks), key=smoothed_rate
        )

    def locate(
        self, scheme: Scheme, snr_db: float, bler: float, errors: int, near: float = _NEAR
    ) -> tuple[float, Tally]:
        """An SNR, searched from ``snr_db`` on, at which ``errors`` errors show about ``bler``.

        After a miss it scouts with few errors, until it is ``near`` again.
        """
        below, above, slope = -np.inf, np.inf, self._slope
        previous, effort = None, errors
        for _ in range(_MAX_STEPS):
            snr_db = float(np.clip(snr_db, MIN_SNR_DB, MAX_SNR_DB))
            tally = self.measure(scheme, snr_db, bler, effort)
            miss = quantile(tally) - ndtri(bler)
            if abs(logit(smoothed_rate(tally)) - logit(bler)) < math.log(near):
                if effort == errors or tally.block_errors >= errors:
                    return snr_db, tally
                slope = max(slope, self._slope)  # far from the waterfall it looked flatter
                snr_db, effort = snr_db + miss / slope, errors
                below, above, previous = -np.inf, np.inf, None
                continue
            if snr_db == (MAX_SNR_DB if miss > 0 else MIN_SNR_DB):
                break
            below, above = (snr_db, above) if miss > 0 else (below, snr_db)
            if previous and previous[0] != snr_db:
                slope = np.clip((previous[1] - miss) / (snr_db - previous[0]), slope / 3, slope * 2)
            previous, snr_db, effort = (snr_db, miss), snr_db + miss / slope, min(errors, 25)
            if not below < snr_db < above:
                snr_db = (below + above) / 2
        channels = " and ".join(medium.channel_name for medium, _ in self.goal.media)
        raise Unreachable(
            f"no SNR from {MIN_SNR_DB:g} to {MAX_SNR_DB:g} dB gives this link a block error rate "
            f"of {bler:g} on {channels}; it has {tally.block_errors} errors in {tally.blocks} "
            f"blocks at {snr_db:.1f} dB"
        )

    def corrected(self, snr_db: float, tally: Tally, bler: float) -> Estimate:
        """The SNR of ``bler``, from counts that are near it."""
        step = (quantile(tally) - ndtri(bler)) / self._slope
        noise = math.sqrt((1 - bler) / max(tally.block_errors, 1)) / self.steepness
        reached = float(np.clip(snr_db + step, MIN_SNR_DB, MAX_SNR_DB))
        return Estimate(reached, math.hypot(noise, _SLOPE_ERROR * step))

    def estimate(self, scheme: Scheme, guess: float, precision_db: float) -> Estimate:
        """The SNR of the goal's error rate, from one point and the slope of an earlier link."""
        if not self._knows_slope:
            return self.threshold(scheme, guess, precision_db)
        errors, bler = self.errors_for(precision_db), self.goal.bler
        return self.corrected(*self.locate(scheme, guess, bler, errors, _ROUGHLY), bler)

    def threshold(
        self, scheme: Scheme, guess: float, precision_db: float = PRECISION_DB
    ) -> Estimate:
        """The same with the link's own slope, from a cheap point higher up the curve."""
        bler = self.goal.bler
        upper = min(10 * bler, 0.25 + bler)
        rise = (ndtri(upper) - ndtri(bler)) / self._slope
        errors = min(self.errors_for(precision_db), 200)
        start, high = self.locate(scheme, guess - rise, upper, 2 * errors)
        reached = Estimate(start + (quantile(high) - ndtri(bler)) / self._slope, math.inf)
        if self._knows_slope:
            reached = Estimate(guess, math.inf)
        for _ in range(_MAX_ROUNDS):
            snr_db, low = self.locate(scheme, reached.snr_db, bler, errors)
            if snr_db > start:
                self._slope = max((quantile(high) - quantile(low)) / (snr_db - start), 0.02)
            reached, needed = self.corrected(snr_db, low, bler), self.errors_for(precision_db)
            is_close = abs(reached.snr_db - snr_db) < max(_TRUSTED_DB, 3 * reached.error_db)
            if 1.3 * max(errors, low.block_errors) >= needed and is_close:
                break
            errors = max(errors, needed)
        self._knows_slope = True
        return reached
