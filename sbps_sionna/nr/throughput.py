"""Throughput against SNR, with the best MCS of each family at each point."""

import functools
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tabulate import tabulate
from tqdm.auto import tqdm

from sbps_sionna._base import validators
from sbps_sionna._designer.refusal import Refusal
from sbps_sionna._files.results.storage import appending
from sbps_sionna._links.design import LinkDesign, summary_of
from sbps_sionna._links.media import require_name
from sbps_sionna._simulation.point import Point
from sbps_sionna._simulation.runner import simulate
from sbps_sionna._simulation.workers import Limits
from sbps_sionna._theory.limits import capacity
from sbps_sionna.nr.allocation import FAMILIES, STANDARD, Allocation
from sbps_sionna.nr.best_mcs import best_mcs
from sbps_sionna.nr.table_links import TableLinks

# The search starts at the MCS whose rate is the capacity at this much less SNR.
_USUAL_GAP_DB = 2.0


@dataclass(frozen=True)
class ThroughputPoint:
    """The best MCS of one family at one SNR.

    >>> point = throughput(1, 30, data_res=24, families=["nr"])["nr"][0]
    >>> point.mcs, round(point.throughput, 2)
    (25, 6.67)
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


class Throughput(dict[str, list[ThroughputPoint]]):
    """For each family, its points in rising SNR. It prints as a table.

    >>> print(throughput(1, 30, data_res=24, families=["nr"]))
    bits a resource element +- the wider side of their 95% interval (the best MCS)
    SNR dB    nr
    30        6.667 +- 0.025 (25)
    """

    def __str__(self) -> str:
        def cell(name: str, point: ThroughputPoint) -> str:
            error = max(abs(end - point.throughput) for end in point.throughput_interval)
            mark = "" if point.family == name else ", NR's link"
            return f"{point.throughput:.3f} +- {error:.3f} ({point.mcs}{mark})"

        rows = [
            [f"{row[0].snr_db:g}", *map(cell, self, row)]
            for row in zip(*self.values(), strict=True)
        ]
        table = tabulate(rows, ["SNR dB", *self], "plain", disable_numparse=True)
        head = "bits a resource element +- the wider side of their 95% interval (the best MCS)"
        return f"{head}\n{table}"

    __repr__ = __str__


class _Search:
    """Finds the best MCS of any family, and measures a link that several share only once."""

    def __init__(self, links: TableLinks, max_blocks: int, options: dict[str, Any]) -> None:
        self._links, self._max_blocks, self._options = links, max_blocks, options
        self._counts: dict[tuple[str, float, int], Point] = {}

    def _measure(self, family: str, snr_db: float, mcs: int, blocks: int) -> Point | None:
        try:
            design = self._links.design(family, mcs)
        except Refusal:
            return None
        if (key := (design.id, snr_db, blocks)) not in self._counts:
            label = f"MCS {mcs}, {summary_of(design)}"
            (self._counts[key],) = simulate(
                design, snr_db, max_blocks=blocks, label=label, **self._options
            )
        return self._counts[key]

    def best(self, family: str, snr_db: float) -> ThroughputPoint:
        rates = [block.transport.bits / block.allocation.n for block in self._links.blocks]
        guess = capacity(max(snr_db - _USUAL_GAP_DB, validators.MIN_SNR_DB))
        start = max(sum(bool(rate <= guess) for rate in rates) - 1, 0)
        measure = functools.partial(self._measure, family, snr_db)
        if (found := best_mcs(rates, start, measure, self._max_blocks)) is None:
            raise Refusal("no MCS can be decoded on this allocation and channel")
        mcs, counts = found
        block, design = self._links.blocks[mcs], self._links.design(family, mcs)
        scale, sent = 2 * block.allocation.layers, STANDARD if block.is_standard(design) else family
        low, high = (scale * end for end in counts.throughput_interval)
        value = scale * counts.throughput
        return ThroughputPoint(snr_db, mcs, design, counts, value, (low, high), sent)


def _checked_families(families: Iterable[str] | None) -> list[str]:
    given = [families] if isinstance(families, str) else families
    names = FAMILIES if given is None else validators.sequence("families", given, len(FAMILIES))
    return list({validators.choice("each of families", name, FAMILIES): None for name in names})


def throughput(
    prbs: int,
    snr_db: ArrayLike | None = None,
    *,
    table: int = 2,
    data_res: int = 132,
    layers: int = 1,
    families: Sequence[str] | None = None,
    channel: Any = None,
    harq: str | None = None,
    max_errors: int | None = 200,
    max_blocks: int = 1000,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    demapper: Any = None,
) -> Throughput:
    """The throughput of NR and of its rivals, each with the MCS that gives the most at each SNR.

    Each MCS has the links of :func:`compare_mcs`, designed for a block error rate of 0.1. A family
    that does not beat NR at some MCS sends NR's link there, and such a point's ``family`` is
    ``"nr"``. An MCS that :func:`design_mcs` refuses is never sent. The MCS is fixed for a point, so
    under slow fading this is what a transmitter gets that knows the mean SNR alone.

    Args:
        prbs: Resource blocks.
        snr_db: The SNRs; left out, from -6 to 30 dB in steps of 1.
        table: The MCS table, as for :func:`design_mcs`.
        data_res: The resource elements of a resource block that carry data.
        layers: Spatial layers.
        families: Some of ``"nr"``, ``"uniform"``, ``"non-uniform"``, ``"sign-bit"`` and ``"pas"``.
        channel: As for :func:`~sbps_sionna.simulate`.
        harq: ``"chase"`` or ``"ir"``, with up to four transmissions.
        max_errors: An MCS that may be the best is measured until it has this many wrong blocks,
        max_blocks: or on this many blocks.
        seed: Seeds the noise.
        out: A folder that keeps the designs and the counts, so that a second run resumes.
        demapper: As for :func:`~sbps_sionna.simulate`. Beside one, ``out`` keeps the counts alone.

    Returns:
        The points of each family.

    >>> curves = throughput(1, [10, 20], data_res=24, families=["nr"], max_blocks=200)
    >>> [round(point.throughput) for point in curves["nr"]]
    [2, 4]
    """
    allocation = Allocation(prbs, table, data_res, layers, 0.1, channel, demapper=demapper)
    snrs = np.unique(validators.snrs_db(range(-6, 31) if snr_db is None else snr_db)).tolist()
    validators.sequence("snr_db", snrs, 1000)
    names, folder = _checked_families(families), None if out is None else Path(out)
    options = {"channel": allocation.channel, "harq": harq, "seed": validators.seed(seed)}
    max_blocks = validators.integer("max_blocks", max_blocks, 1)
    options["max_errors"] = Limits(max_errors, max_blocks).errors
    if folder is not None:
        require_name(allocation.goal.medium.channel_name)
        folder.mkdir(parents=True, exist_ok=True)
        options["out"] = folder / "results.csv"
        with appending(options["out"]):
            pass  # a file that cannot take results is reported before any work
    search = _Search(TableLinks(allocation, folder), max_blocks, options)
    curves = Throughput({name: [] for name in names})
    pairs = [(name, snr) for snr in snrs for name in names]
    for name, snr in tqdm(pairs, "throughput", unit=" points", leave=False, disable=None):
        curves[name].append(search.best(name, snr))
    return curves
