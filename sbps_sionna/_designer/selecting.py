"""What selection changes in a design's goal: fewer symbols, an index, and a back-off."""

import functools
from dataclasses import replace

import numpy as np

from sbps_sionna._base import validators
from sbps_sionna._base.validators import ORDERS, Floats
from sbps_sionna._constellations.constellation import Constellation, is_ask, real_symbols, title_of
from sbps_sionna._constellations.shaping import ask_points
from sbps_sionna._designer.index_words import Hearing, error_bound, index_words
from sbps_sionna._links.goal import Goal
from sbps_sionna._links.model import Infeasible
from sbps_sionna._links.scheme import Scheme
from sbps_sionna._links.selection.chain import SelectedChain
from sbps_sionna._links.selection.selection import Selection, cost_function
from sbps_sionna._links.selection.stretches import Stretches, inner_length
from sbps_sionna._theory.limits import shannon_snr_db

# A wrong index may cause this share of the block errors.
_INDEX_SHARE = 0.1
# A real link needs at least so much more than Shannon's limit, without fading and with it.
_GAP_DB, _FADING_GAP_DB = 1.2, 3.0
# The back-off is the peak that this share of so many stretches exceeds.
_CLIPPED, _STRETCHES = 0.01, 3000
# About how many dB more of it a link needs for each unit of kurtosis, from a uniform ASK's on.
_DB_PER_KURTOSIS, _UNIFORM_KURTOSIS = 1.1, 1.8


def with_length(selection: Selection, n: int | None, usual: int | None = None) -> Selection:
    """The argument ``selection``. ``usual`` is the length of an OFDM symbol, if that is known."""
    if not isinstance(selection, Selection):
        raise ValueError(f"selection must be a Selection; got {validators.show(selection)}")
    length = (usual or 192) if selection.waveform else 256
    return replace(selection, length=selection.length or min(length, n or length))


def _heads(goal: Goal, selection: Selection, own: Constellation, hearing: Hearing) -> int:
    """The fewest symbols that name a candidate safely, and leave the link an even number."""
    count = -(-goal.n // (length := selection.length or goal.n))
    for heads in range(1, length // 2):
        if (count * heads % 2 == 0 or goal.n % 2) and own.order**heads >= selection.candidates:
            words = index_words(own, selection.candidates, heads, hearing)
            if words and count * error_bound(own, words, hearing) <= _INDEX_SHARE * goal.bler:
                return heads
    raise ValueError(
        f"at about {hearing.snr_db:.0f} dB, naming one of {selection.candidates} candidates takes "
        f"over half of a stretch of {length} symbols; give a larger length"
    )


def _back_off_db(selection: Selection, own: Constellation) -> float:
    """That of independent symbols, and of candidates that are independent too."""
    rng, cost, length = np.random.default_rng(0), cost_function(selection), selection.length or 0
    peaks = [cost(real_symbols(own, rng.choice(own.order, (_STRETCHES, length), p=own.pmf)))]
    return float(10 * np.log10(np.quantile(peaks, 1 - _CLIPPED ** (1 / selection.candidates))))


def _own_back_off_db(scheme: Scheme) -> float:
    chain: SelectedChain = scheme.chain  # type: ignore[assignment]
    whole = max(chain.n // chain.stretches.length, 1)
    points = chain.inner.encode(chain.draw(np.random.default_rng(0), -(-_STRETCHES // whole)))
    peaks: Floats = chain.costs(points)[:, :whole].min(axis=2)
    return float(10 * np.log10(np.quantile(peaks, 1 - _CLIPPED)))


def selecting(goal: Goal, selection: Selection, order: int | None, snr_db: float | None) -> Goal:
    """The goal of the link inside. ``snr_db`` is what the receiver will have, if that is known.

    For given bits and a waveform's peak, its SNRs count the back-off too: that over a uniform
    ASK's with the same selection.
    """
    if snr_db is None and goal.k is None:
        raise ValueError("a selection needs one of snr_db, rate and k; all are left out")
    if snr_db is None:
        gap_db = _FADING_GAP_DB if len(goal.fades.shares) > 1 else _GAP_DB
        snr_db = shannon_snr_db((goal.k or 0) / goal.n) + gap_db
    roomy = next((one for one in ORDERS if one**2 >= 10 ** (snr_db / 10)), ORDERS[-1])
    hearing, uniform = (
        Hearing(snr_db, goal.fades, goal.medium.qam),
        Constellation(ask_points(order or roomy)),
    )
    heads = _heads(goal, selection, uniform, hearing)

    def selected(scheme: Scheme) -> Scheme:
        if not is_ask(own := scheme.chain.constellation):
            raise ValueError(f"selection needs an ASK or square QAM; got {title_of(own)}")
        if not (words := index_words(own, selection.candidates, heads, hearing)):
            raise Infeasible(f"{title_of(own)} has too few words of {heads} symbols")
        return replace(scheme, selection=Stretches(selection, words))

    n = inner_length(goal.n, selection.length or goal.n, heads)
    inner = replace(goal, n=n, index_symbols=goal.n - n, finish=selected)
    if not (selection.waveform and goal.k):
        return inner
    usual_db = _back_off_db(selection, uniform)
    return replace(
        inner,
        charge_db=functools.lru_cache(maxsize=6)(
            lambda scheme: _own_back_off_db(scheme) - usual_db
        ),
        bonus=lambda kurtosis: _DB_PER_KURTOSIS * (_UNIFORM_KURTOSIS - kurtosis),
    )
