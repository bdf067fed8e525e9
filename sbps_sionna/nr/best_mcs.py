"""Which MCS delivers the most at one SNR.

With HARQ the throughput has a peak for each number of transmissions, so the search cannot stop at
the first. It takes a short look at each MCS that might win, and measures on while it still might.
"""

from collections.abc import Callable, Sequence

from sbps_sionna._simulation.point import Point

#: The counts of an MCS on at most so many blocks; ``None`` if it has no link.
Measure = Callable[[int, int], Point | None]
# The blocks of the looks that come before a whole measurement.
_LOOKS = (40, 200)
# The search goes no higher than two MCS in a row that deliver so few of their blocks. One would
# not do, since the first MCS of a larger constellation may need less SNR than the one before it.
_HOPELESS = 0.05
# An MCS is given up by so many times its 95% interval, which is three standard deviations.
_CAUTION = 1.5


def _ceiling(counts: Point) -> float:
    """The most that the link may deliver."""
    doubt = counts.throughput_interval[1] - counts.throughput
    return min(counts.throughput + _CAUTION * doubt, counts.rate)


def _look_upwards(
    rates: Sequence[float], start: int, measure: Measure, blocks: int
) -> dict[int, Point]:
    """The first counts of each MCS from ``start`` on that might win."""
    seen: dict[int, Point] = {}
    for mcs in range(start, len(rates)):
        if len(last := list(seen.values())[-2:]) == 2:
            if all(1 - counts.bler < _HOPELESS for counts in last):
                break
            # A higher MCS gets no larger share of its transmissions through.
            share = max(_ceiling(counts) / counts.rate for counts in last)
            if share * rates[mcs] < max(one.throughput_interval[0] for one in seen.values()):
                continue
        if counts := measure(mcs, blocks):
            seen[mcs] = counts
    return seen


def best_mcs(
    rates: Sequence[float], start: int, measure: Measure, max_blocks: int
) -> tuple[int, Point] | None:
    """The MCS with the most throughput, the lowest of equals, and its counts; or ``None``.

    ``rates`` are those of all MCS, in bits a real symbol, and ``start`` is a guess.
    """
    sizes = [*(size for size in _LOOKS if size < max_blocks), max_blocks]
    seen = _look_upwards(rates, start, measure, sizes[0])
    looks = dict.fromkeys(range(start), 0) | dict.fromkeys(seen, 1)

    def promise(mcs: int) -> tuple[float, int]:
        if looks[mcs] == len(sizes):
            return seen[mcs].throughput, -mcs
        return _ceiling(seen[mcs]) if looks[mcs] else rates[mcs], -mcs

    while looks:
        mcs = max(looks, key=promise)
        if looks[mcs] == len(sizes):
            return mcs, seen[mcs]
        if counts := measure(mcs, sizes[looks[mcs]]):
            seen[mcs], looks[mcs] = counts, looks[mcs] + 1
        else:
            del looks[mcs]
    return None
