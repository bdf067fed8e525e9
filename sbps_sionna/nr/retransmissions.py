"""Chooses how a shaped link sends its retransmissions.

They are mostly parity, which no matcher can steer. But their points can be placed for the low SNR
at which two transmissions are needed, and they can start with the bits that the first one protected
worst. Which of that pays depends on the link, so it is measured.
"""

import contextlib
from dataclasses import replace
from typing import Any

from sbps_sionna._designer.request import trying
from sbps_sionna._designer.trials import Unreachable
from sbps_sionna._links.design import LinkDesign, scheme_of
from sbps_sionna._links.goal import Goal
from sbps_sionna._links.media import resolve_medium
from sbps_sionna._simulation.sweeps import smoothed_rate
from sbps_sionna._simulation.task import Harq
from sbps_sionna._theory.limits import shannon_snr_db
from sbps_sionna.nr.block import POINTS_STEP_DB, Block, uneven_points

# Two transmissions need about so much more than Shannon's limit.
_GAPS_DB = {"awgn": 2.0, "rayleigh": 3.7}
# Points for this much more than that limit suit both.
_POINTS_DB = 3.0
# The choice is made on no more resource elements, by so many errors at this error rate.
_PRBS, _DATA_RES, _ERRORS, _BLER = 8, 132, 30, 0.4


def _sample(block: Block, scheme: Any) -> Any:
    """The link on a small allocation, if it is on a larger one and fits."""
    small = replace(
        block.allocation, prbs=_PRBS, data_res=_DATA_RES, layers=1, limited_buffer=False
    )
    if small.n < scheme.n:
        with contextlib.suppress(ValueError):
            return scheme.carrying(small.transport(block.mcs), small.n)
    return scheme


def _best(scheme: Any, options: list[dict[str, Any]]) -> dict[str, Any]:
    """Each option meets the best one so far where that fails often, on both channels."""
    limit = shannon_snr_db(scheme.rate / 2)
    with contextlib.ExitStack() as stack:
        media = (resolve_medium(scheme.n, True, name) for name in _GAPS_DB)
        goals = (Goal(None, None, scheme.n, _BLER, 1, medium) for medium in media)
        trials = [stack.enter_context(trying(goal, Harq("ir", 2))) for goal in goals]
        best, snrs, rates = options[0], [limit + gap for gap in _GAPS_DB.values()], None
        for option in options[1:]:
            if rates is None:
                own = replace(scheme, **best)
                found = [
                    one.locate(own, snr, _BLER, _ERRORS, 2)
                    for one, snr in zip(trials, snrs, strict=True)
                ]
                snrs, rates = (
                    [snr for snr, _ in found],
                    sum(smoothed_rate(tally) for _, tally in found),
                )
            rival = replace(scheme, **option)
            tallies = (
                one.measure(rival, snr, _BLER, _ERRORS)
                for one, snr in zip(trials, snrs, strict=True)
            )
            if sum(map(smoothed_rate, tallies)) < 0.8 * rates:
                best, rates = option, None
    return best


def with_retransmissions(block: Block, design: LinkDesign) -> LinkDesign:
    """The same first transmission. A uniform link, or one in the plane, keeps NR's later ones."""
    scheme: Any = scheme_of(design)
    if scheme.labels is not None or (scheme.matcher is None and scheme.points is None):
        return design
    steps = round((shannon_snr_db(design.rate / 2) + _POINTS_DB) / POINTS_STEP_DB)
    points = uneven_points(scheme.order, steps * POINTS_STEP_DB)
    options: list[dict[str, Any]] = [{}, {"later_points": points}]
    if scheme.matcher is not None:
        options += [{"later_points": points, "resent_levels": levels} for levels in (0, 1)]
    with contextlib.suppress(Unreachable):
        return replace(design, _scheme=replace(scheme, **_best(_sample(block, scheme), options)))
    return design
