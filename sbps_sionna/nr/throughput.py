"""Throughput against SNR, with the best MCS of each family at each point."""

import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tabulate import tabulate
from tqdm.auto import tqdm

from sbps_sionna import validators
from sbps_sionna.designer.refusal import Refusal
from sbps_sionna.links.design import LinkDesign
from sbps_sionna.nr.allocation import FAMILIES, Allocation, Block
from sbps_sionna.nr.design import better_than_nr
from sbps_sionna.nr.mcs import mcs_table
from sbps_sionna.simulation.channels import require_name
from sbps_sionna.simulation.point import Point
from sbps_sionna.simulation.results_file import appending
from sbps_sionna.simulation.runner import simulate
from sbps_sionna.simulation.schedule import Limits
from sbps_sionna.theory.limits import capacity

# The search goes no higher than an MCS whose first transmission succeeds so rarely.
_HOPELESS = 0.05
# It starts at the MCS whose rate is the capacity at this much less SNR.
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
    #: The family's link for that MCS.
    design: LinkDesign
    #: That link's counts there.
    counts: Point
    #: Bits delivered for each resource element, over all layers.
    throughput: float
    #: Its 95% interval.
    throughput_interval: tuple[float, float]


class Throughput(dict[str, list[ThroughputPoint]]):
    """For each family, its points in rising SNR. It prints as a table.

    >>> print(throughput(1, 30, data_res=24, families=["nr"]))
    bits a resource element +- the wider side of their 95% interval (the best MCS)
    SNR dB    nr
    30        6.667 +- 0.025 (25)
    """

    def __str__(self) -> str:
        def cell(point: ThroughputPoint) -> str:
            error = max(abs(end - point.throughput) for end in point.throughput_interval)
            return f"{point.throughput:.3f} +- {error:.3f} ({point.mcs})"

        rows = [[f"{row[0].snr_db:g}", *map(cell, row)] for row in zip(*self.values(), strict=True)]
        table = tabulate(rows, ["SNR dB", *self], "plain", disable_numparse=True)
        head = "bits a resource element +- the wider side of their 95% interval (the best MCS)"
        return f"{head}\n{table}"

    __repr__ = __str__


class _Links:
    """The link of each family and MCS: designed when first needed, and kept in ``folder``."""

    def __init__(self, allocation: Allocation, folder: Path | None) -> None:
        self.blocks = [allocation.block(i) for i in range(len(mcs_table(allocation.table)))]
        self._folder, self._made = folder, dict[tuple[str, int], LinkDesign | None]()
        settings = vars(allocation) | {"channel": allocation.goal.channel_name, "goal": None}
        self._tag = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:8]

    def _design(self, family: str, block: Block) -> LinkDesign:
        path = self._folder and self._folder / f"{family}-mcs{block.index}-{self._tag}.json"
        if path and path.exists():
            return LinkDesign.load(path)
        design = better_than_nr(block, (family,)) or block.standard
        if path:
            design.save(path)
        return design

    def __call__(self, family: str, mcs: int) -> LinkDesign | None:
        """``None`` for an MCS that can never be decoded on this allocation."""
        if (family, mcs) not in self._made:
            try:
                self._made[family, mcs] = self._design(family, self.blocks[mcs])
            except Refusal:
                self._made[family, mcs] = None
        return self._made[family, mcs]


class _Search:
    """Measures the MCS around a guess, and each link once at an SNR."""

    def __init__(self, allocation: Allocation, links: _Links, options: dict[str, Any]) -> None:
        self._links, self._options, self._per_element = links, options, 2 * allocation.layers
        self._rates = np.array([block.transport.bits / allocation.n for block in links.blocks])
        self._counts: dict[tuple[str, float], Point] = {}

    def _measure(self, family: str, mcs: int, snr_db: float) -> ThroughputPoint | None:
        if (design := self._links(family, mcs)) is None:
            return None
        if (design.id, snr_db) not in self._counts:
            label = f"MCS {mcs}, {design._summary}"
            (self._counts[design.id, snr_db],) = simulate(
                design, snr_db, label=label, **self._options
            )
        counts, scale = self._counts[design.id, snr_db], self._per_element
        low, high = (scale * end for end in counts.throughput_interval)
        return ThroughputPoint(snr_db, mcs, design, counts, scale * counts.throughput, (low, high))

    def best(self, family: str, snr_db: float) -> ThroughputPoint:
        """Up from the guess while blocks get through, and down while a lower rate could win."""
        guess = capacity(max(snr_db - _USUAL_GAP_DB, validators.MIN_SNR_DB))
        start, found = max(int(np.sum(self._rates <= guess)) - 1, 0), []
        for mcs in range(start, len(self._rates)):
            if point := self._measure(family, mcs, snr_db):
                found.append(point)
                if point.counts.delivered[0] < _HOPELESS * point.counts.blocks:
                    break
        for mcs in reversed(range(start)):
            most = max((point.counts.throughput for point in found), default=0)
            if self._rates[mcs] > most and (point := self._measure(family, mcs, snr_db)):
                found.append(point)
        if not found:
            raise Refusal("no MCS can be decoded on this allocation and channel")
        return max(found, key=lambda point: (point.throughput, -point.mcs))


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
) -> Throughput:
    """The throughput of NR and of its rivals, each with the MCS that gives the most at each SNR.

    Each MCS has the links of :func:`compare_mcs`, designed for a block error rate of 0.1. A family
    that does not beat NR at some MCS sends NR's link there. The MCS is fixed for a point, so under
    slow fading this is what a transmitter gets that knows the mean SNR alone.

    Args:
        prbs: Resource blocks.
        snr_db: The SNRs; left out, from -6 to 30 dB in steps of 1.
        table: The MCS table, as for :func:`design_mcs`.
        data_res: The resource elements of a resource block that carry data.
        layers: Spatial layers.
        families: Some of ``"nr"``, ``"uniform"``, ``"non-uniform"``, ``"sign-bit"`` and ``"pas"``.
        channel: As for :func:`~sbps_sionna.simulate`.
        harq: ``"chase"`` or ``"ir"``, with up to four transmissions.
        max_errors: An MCS is measured until it has this many wrong blocks,
        max_blocks: or on this many blocks.
        seed: Seeds the noise.
        out: A folder that keeps the designs and the counts, so that a second run resumes.

    Returns:
        The points of each family.

    >>> curves = throughput(1, [10, 20], data_res=24, families=["nr"], max_blocks=200)
    >>> [round(point.throughput) for point in curves["nr"]]
    [2, 4]
    """
    allocation = Allocation(prbs, table, data_res, layers, 0.1, channel)
    snrs = np.unique(validators.snrs_db(range(-6, 31) if snr_db is None else snr_db)).tolist()
    validators.sequence("snr_db", snrs, 1000)
    names, folder = _checked_families(families), None if out is None else Path(out)
    options = {"channel": allocation.channel, "harq": harq, "seed": validators.seed(seed)}
    Limits(max_errors, validators.integer("max_blocks", max_blocks, 1))
    options |= {"max_errors": max_errors, "max_blocks": max_blocks}
    if folder is not None:
        require_name(allocation.goal.channel_name)
        folder.mkdir(parents=True, exist_ok=True)
        options["out"] = folder / "results.csv"
        with appending(options["out"]):
            pass  # a file that cannot take results is reported before any work
    search = _Search(allocation, _Links(allocation, folder), options)
    curves = Throughput({name: [] for name in names})
    pairs = [(name, snr) for snr in snrs for name in names]
    for name, snr in tqdm(pairs, "throughput", unit=" points", leave=False, disable=None):
        curves[name].append(search.best(name, snr))
    return curves
