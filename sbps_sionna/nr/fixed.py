"""Throughput with one MCS for each SNR: the one that delivers the most there."""

import functools
from dataclasses import dataclass
from typing import Any

from sbps_sionna._base import validators
from sbps_sionna._designer.refusal import Refusal
from sbps_sionna._links.design import LinkDesign, summary_of
from sbps_sionna._simulation.point import Point
from sbps_sionna._simulation.runner import simulate
from sbps_sionna._theory.limits import capacity
from sbps_sionna.nr.best_mcs import best_mcs
from sbps_sionna.nr.block import STANDARD
from sbps_sionna.nr.table_links import GivenLinks, TableLinks

# The search starts at the MCS whose rate is the capacity at this much less SNR.
_USUAL_GAP_DB = 2.0


@dataclass(frozen=True)
class ThroughputPoint:
    """The best MCS of one family at one SNR.

    >>> from sbps_sionna import nr
    >>> point = nr.throughput(1, 30, data_res=24, families=["nr"])["nr"][0]
    >>> point.mcs, round(point.throughput, 1)
    (25, 6.7)
    """

    #: The SNR in dB.
    snr_db: float
    #: The row of the MCS table that delivers the most there.
    mcs: int
    #: The link that is sent for that MCS.
    design: LinkDesign
    #: That link's counts there.
    counts: Point
    #: Bits delivered for each resource element, over all layers.
    throughput: float
    #: Its 95% interval.
    throughput_interval: tuple[float, float]
    #: The family of that link. It is ``"nr"`` in any curve whose own link is no better at that MCS.
    family: str


class Search:
    """Finds the best MCS of any curve, and measures a link that several share only once."""

    def __init__(
        self, links: TableLinks | GivenLinks, max_blocks: int, options: dict[str, Any]
    ) -> None:
        self._links, self._max_blocks, self._options = links, max_blocks, options
        self._counts: dict[tuple[str, float, int], Point] = {}

    def _measure(self, curve: str, snr_db: float, place: int, blocks: int) -> Point | None:
        try:
            design = self._links.design(curve, block := self._links.blocks(curve)[place])
        except Refusal:
            return None
        if (key := (design.id, snr_db, blocks)) not in self._counts:
            label = f"MCS {block.index}, {summary_of(design)}"
            (self._counts[key],) = simulate(
                design, snr_db, max_blocks=blocks, label=label, **self._options
            )
        return self._counts[key]

    def best(self, curve: str, family: str, snr_db: float) -> ThroughputPoint:
        """One point."""
        blocks = self._links.blocks(curve)
        rates = [block.transport.bits / block.allocation.n for block in blocks]
        guess = capacity(max(snr_db - _USUAL_GAP_DB, validators.MIN_SNR_DB))
        start = max(sum(bool(rate <= guess) for rate in rates) - 1, 0)
        measure = functools.partial(self._measure, curve, snr_db)
        if (found := best_mcs(rates, start, measure, self._max_blocks)) is None:
            raise Refusal("no MCS can be decoded on this allocation and channel")
        block, counts = blocks[found[0]], found[1]
        design = self._links.design(curve, block)
        scale, sent = 2 * block.allocation.layers, STANDARD if block.is_standard(design) else family
        low, high = (scale * end for end in counts.throughput_interval)
        value = scale * counts.throughput
        return ThroughputPoint(snr_db, block.index, design, counts, value, (low, high), sent)
