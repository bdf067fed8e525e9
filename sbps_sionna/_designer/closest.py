"""With a given code and no target: the size at which its link comes closest to capacity.

The models know a user's code only by its rate, and so misjudge how its gap changes with k. They
pick the best size within each stretch of k, and simulation decides between the stretches.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from sbps_sionna._designer.race import Race
from sbps_sionna._designer.search import least_snr
from sbps_sionna._links.model import Model, Shape
from sbps_sionna._theory.limits import shannon_snr_db

# The first round has so many stretches. Each later one halves them, around the best size so far.
_STRETCHES, _ROUNDS = 8, 3
# A size is not simulated if its model is this much further from capacity than the best.
_HOPELESS_DB = 2.0
# A race's figure is rough, so the best few are measured in full if they are this close.
_FINALISTS, _CLOSE_DB = 4, 0.1


def _sizes(model: Model) -> Iterator[tuple[Shape, int]]:
    """Each shape with its most bits, and every few with padding."""
    for row in model.rows:
        for place, shape in enumerate(row):
            fewest, most = model.bit_range(shape)
            sizes = np.linspace(most, fewest, _STRETCHES if place % _STRETCHES == 0 else 1)
            yield from ((shape, round(k)) for k in sizes)


def _modelled_gaps(models: Sequence[Model], n: int) -> dict[int, float]:
    """The least gap to capacity of each size that is worth a simulation, in dB."""
    gaps: dict[int, float] = {}
    bar = math.inf
    for model in models:
        for shape, k in _sizes(model):
            if k > 0 and (plan := model.plan(shape, k, shannon_snr_db(k / n) + bar)):
                gaps[k] = min(gaps.get(k, math.inf), plan.snr_db - shannon_snr_db(k / n))
                bar = min(bar, gaps[k] + _HOPELESS_DB * model.goal.doubt)
    return {k: gap for k, gap in gaps.items() if gap <= bar}


def _final(race: Race, gaps: dict[int, float], n: int) -> int:
    """The size with the least gap on fresh noise, among those whose ``gaps`` are about the best."""

    def gap_db(k: int) -> float:
        outcome = least_snr(race, k)
        return outcome.snr_db - shannon_snr_db(k / n) if outcome else math.inf

    ranked = sorted(gaps, key=gaps.__getitem__)
    close = [k for k in ranked[:_FINALISTS] if gaps[k] < gaps[ranked[0]] + _CLOSE_DB]
    return min(close, key=gap_db) if len(close) > 1 else ranked[0]


def closest_size(race: Race, models: Sequence[Model], n: int) -> int | None:
    """The k whose best link needs the least SNR over Shannon's limit, if there is any link."""
    modelled = _modelled_gaps(models, n)
    if len(modelled) < 2:
        return next(iter(modelled), None)
    measured: dict[int, float] = {}
    edges = np.linspace(min(modelled), max(modelled) + 1, _STRETCHES + 1)
    for _ in range(_ROUNDS):
        stretches = [[k for k in modelled if a <= k < b] for a, b in itertools.pairwise(edges)]
        picks = {min(sizes, key=modelled.__getitem__) for sizes in stretches if sizes}
        for k in sorted(picks - measured.keys(), key=modelled.__getitem__):
            limit, least = shannon_snr_db(k / n), min(measured.values(), default=math.inf)
            outcome = race.run(k, limit + least if least < math.inf else None)
            measured[k] = outcome.snr_db - limit if outcome else math.inf
        best = min(measured, key=measured.__getitem__)
        edges = best + (edges[1] - edges[0]) / 2 * np.arange(-2.5, 3)
    return _final(race, measured, n)
