"""From the races at single sizes to a goal: the least SNR for some bits, or the most bits."""

import math
from collections.abc import Sequence
from dataclasses import replace

from sbps_sionna._designer.race import Outcome, Race
from sbps_sionna._designer.trials import Unreachable
from sbps_sionna._links.model import Model
from sbps_sionna._theory.limits import capacity, shannon_snr_db

#: A design for an SNR may need this much more, which is the precision of the measurement.
TOLERANCE_DB = 0.03
_MAX_RACES = 16
# In a short block a link with a few more bits may need less SNR, so the search looks this share
# of the bits past a size that failed.
_LOOK_PAST = 0.015


def least_snr(race: Race, k: int, unused: int = 0) -> Outcome | None:
    """The best link with ``k`` bits and ``unused`` more, and its threshold on fresh noise."""
    outcome = race.run(k + unused)
    if outcome and unused:
        outcome = Outcome(replace(outcome.plan, unused=unused), outcome.snr_db)
    try:
        return None if outcome is None else race.confirm(outcome)
    except Unreachable as failure:
        race.failure = failure
        return None


def nearest_size(
    models: Sequence[Model], k: int, low: float = 0, high: float = math.inf
) -> int | None:
    """The size nearest to ``k`` that some link has, strictly between ``low`` and ``high``."""
    found = set()
    for model in models:
        for shape in model.shapes():
            fewest, most = model.bit_range(shape)
            fewest, most = int(max(fewest, low + 1)), int(min(most, high - 1))
            start = min(max(k, fewest), most)
            for sizes in (range(start, fewest - 1, -1), range(max(start, fewest), most + 1)):
                found.add(next((size for size in sizes if model.carries(shape, size)), None))
    return min(found - {None}, key=lambda size: (abs(size - k), size), default=None)  # type: ignore[operator]


def unused_bits(models: Sequence[Model], k: int) -> int:
    """0, unless ``k`` lies between two sizes that links have. Then how far the larger one is."""
    if any(model.carries(shape, k) for model in models for shape in model.shapes()):
        return 0
    above = nearest_size(models, k, low=k)
    return above - k if above and nearest_size(models, k, high=k) else 0


def _aim(needs: dict[int, float], snr_db: float, n: int) -> int | None:
    """Where the sizes tried put ``snr_db``: along the capacity, or their own steeper line."""
    known = sorted(
        (abs(need - snr_db), shannon_snr_db(k / n), need)
        for k, need in needs.items()
        if need < math.inf
    )
    if not known:
        return None
    (_, limit, need), slope = known[0], 1.0
    for _, other_limit, other_need in known[1:]:
        if abs(other_limit - limit) > 0.15:
            slope = max((other_need - need) / (other_limit - limit), 1.0)
            break
    return math.floor(n * capacity(min(max(limit + (snr_db - need) / slope, -30), 80)))


def most_bits(
    race: Race, models: Sequence[Model], snr_db: float, n: int, spare_db: float = TOLERANCE_DB / 2
) -> Outcome | None:
    """The link with the most bits that reaches ``snr_db``, or one within ``spare_db`` of it."""
    needs: dict[int, float] = {}
    confirmed: dict[int, Outcome] = {}

    def reached() -> int:
        return max((k for k, need in needs.items() if need <= snr_db + TOLERANCE_DB), default=0)

    def next_size() -> int | None:
        low = reached()
        if low and needs[low] >= snr_db - spare_db:
            return None
        failed = sorted(k for k in needs if k > low)
        high, aim = min(failed, default=math.inf), _aim(needs, snr_db, n)
        if aim is None or (aim >= high and needs[int(high)] > snr_db + 1):
            aim = (low + int(high)) // 2
        elif aim >= high and not low:  # a larger size came closer, by luck
            aim = _aim({int(high): needs[int(high)]}, snr_db, n) or 0
        if (size := nearest_size(models, aim, low, high)) or not (low and failed):
            return size
        near_miss = needs[failed[-1]] < snr_db + 0.25
        past = math.ceil(low * (1 + _LOOK_PAST)) + 2
        return nearest_size(models, low, failed[-1], past) if near_miss else None

    k = nearest_size(models, max(model.most_bits(snr_db) for model in models))
    for races in range(2 * _MAX_RACES):
        if k is not None:
            outcome = race.run(k, snr_db)
            needs[k] = outcome.snr_db if outcome else math.inf
        elif not (best := reached()) or best in confirmed:
            break
        else:
            outcome = least_snr(race, best)
            needs[best] = outcome.snr_db if outcome else math.inf
            if outcome:
                confirmed[best] = outcome
        k = next_size() if races < _MAX_RACES else None
    good = [k for k, outcome in confirmed.items() if outcome.snr_db <= snr_db + TOLERANCE_DB]
    return confirmed[max(good)] if good else None
