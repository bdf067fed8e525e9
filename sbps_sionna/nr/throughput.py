"""Throughput against SNR: with the best fixed MCS at each point, or with link adaptation."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tabulate import tabulate
from tqdm.auto import tqdm

from sbps_sionna._base import validators
from sbps_sionna._files.results.storage import appending
from sbps_sionna._links.media import numpy_channel, require_name
from sbps_sionna._simulation.workers import Limits
from sbps_sionna.channels.radio.base import Radio, check_symbols
from sbps_sionna.channels.radio.ofdm import OFDM
from sbps_sionna.nr.adaptation import Study
from sbps_sionna.nr.adapted import AdaptedPoint, adapted_curves, default_tables
from sbps_sionna.nr.allocation import Allocation
from sbps_sionna.nr.block import FAMILIES, STANDARD
from sbps_sionna.nr.fixed import Search
from sbps_sionna.nr.table import McsTable, allocation_of, standard_of
from sbps_sionna.nr.table_links import GivenLinks, TableLinks

#: What link adaptation runs on unless it is told otherwise: 4x4, at walking speed.
USUAL_SLOT: dict[str, Any] = {"layers": 4, "estimated": True, "speed": 1.0}
_FIXED_SNRS, _ADAPTED_SNRS = range(-6, 31), np.arange(15) * 2.5
_FIXED_BLOCKS, _ADAPTED_SLOTS = 1000, 10_000


def _cell(name: str, point: Any) -> str:
    error = max(abs(end - point.throughput) for end in point.throughput_interval)
    if isinstance(point, AdaptedPoint):
        remark = f"{point.bler:.2f}, {point.rank:.1f}"
    else:
        remark = f"{point.mcs}" + ", NR's link" * (point.family == STANDARD != name)
    return f"{point.throughput:.3f} +- {error:.3f} ({remark})"


class Throughput(dict[str, list[Any]]):
    """For each family or table, its points in rising SNR. It prints as a table.

    They are of the class :class:`ThroughputPoint`, or with link adaptation :class:`AdaptedPoint`.

    >>> print(throughput(1, 30, data_res=24, families=["nr"]))
    bits a resource element +- the wider side of their 95% interval (the best MCS)
    SNR dB    nr
    30        6.660 +- 0.030 (25)
    """

    def __str__(self) -> str:
        points = list(zip(*self.values(), strict=True))
        rows = [[f"{row[0].snr_db:g}", *map(_cell, self, row)] for row in points]
        table = tabulate(rows, ["SNR dB", *self], "plain", disable_numparse=True)
        is_adapted = bool(points) and isinstance(points[0][0], AdaptedPoint)
        remark = "first transmissions wrong, mean rank" if is_adapted else "the best MCS"
        return (
            f"bits a resource element +- the wider side of their 95% interval ({remark})\n{table}"
        )

    __repr__ = __str__


def _checked_families(families: Iterable[str] | None) -> list[str]:
    given = [families] if isinstance(families, str) else families
    names = FAMILIES if given is None else validators.sequence("families", given, len(FAMILIES))
    return list({validators.choice("each of families", name, FAMILIES): None for name in names})


def _given_tables(table: Any, families: Any) -> dict[str, McsTable]:
    """By their labels; none for a table's number."""
    if isinstance(table, McsTable):
        own = {STANDARD: standard_of(table), table.family: table}
        names = own if families is None else _checked_families(families)
        return {
            name: own[validators.choice("each of families, beside this table,", name, own)]
            for name in names
        }
    if not isinstance(table, Mapping):
        return {}
    if (
        families is not None
        or not table
        or not all(isinstance(one, McsTable) for one in table.values())
    ):
        raise ValueError(
            "table must be a number, an McsTable, or without families a dict of those by their "
            f"labels; got {validators.show(table)}"
        )
    return {validators.text("each label of table", label): one for label, one in table.items()}


def _allocation(
    prbs: int, number: Any, data_res: Any, layers: Any, channel: Any, **more: Any
) -> Allocation:
    """What is left out of it is the channel's."""
    own = numpy_channel("awgn" if channel is None else channel)  # which refuses a list
    layers = (own.layers if isinstance(own, Radio) else 1) if layers is None else layers
    data_res = (own.data_res if isinstance(own, OFDM) else 132) if data_res is None else data_res
    allocation = Allocation(prbs, number, data_res, layers, 0.1, channel, **more)
    if isinstance(own, Radio):
        check_symbols(own, (allocation.n // 2,), True)
        validators.integer("layers, as the channel has them,", layers, own.layers, own.layers)
    return allocation


def throughput(
    prbs: int,
    snr_db: ArrayLike | None = None,
    *,
    table: int | McsTable | Mapping[str, McsTable] = 2,
    data_res: int | None = None,
    layers: int | None = None,
    families: Sequence[str] | None = None,
    channel: Any = None,
    harq: str | None = None,
    max_errors: int | None = 200,
    max_blocks: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    demapper: Any = None,
    adapt: bool = False,
    precision: float = 0.02,
    limited_buffer: bool | int = False,
    client: Any = None,
) -> Throughput:
    """The throughput of NR and of its rivals against the SNR.

    By default the MCS is fixed for a point: the one that delivers the most there. That is what a
    transmitter gets that knows the mean SNR alone. Unless you give tables, each MCS then has the
    links of :func:`compare_mcs`, designed for this very channel. A family that does not beat NR at
    some MCS sends NR's link there, and an MCS that :func:`design_mcs` refuses is never sent.

    With ``adapt``, the rank and the MCS follow the channel slot by slot, from a delayed report. An
    outer loop holds the error rate of first transmissions at 0.1. Unless you give tables, each
    family has that of ``design_table(8)``.

    Args:
        prbs: Resource blocks.
        snr_db: The SNRs. Left out, they run from -6 to 30 dB, or with ``adapt`` from 0 to 35.
        table: The number of NR's MCS table, as for :func:`design_mcs`; an :class:`McsTable`, which
            is run beside NR's links for its rows; or a dict of such tables by their labels.
        data_res: The resource elements of a resource block that carry data: the channel's, or 132.
        layers: Spatial layers: the channel's, or 1. With ``adapt``, the most.
        families: Some of ``"nr"``, ``"uniform"``, ``"non-uniform"``, ``"sign-bit"`` and ``"pas"``.
        channel: As for :func:`~sbps_sionna.simulate`. With ``adapt`` the default is TDL-C, 4x4 and
            estimated, at 1 m/s. Only ``channels.OFDM`` reports its fades and changes its rank.
        harq: ``"chase"`` or ``"ir"``, with up to four transmissions.
        max_errors: A fixed MCS that may be the best is measured until it has so many wrong blocks,
        max_blocks: or on this many: 1000. With ``adapt``, a point ends after so many slots: 10,000.
        seed: Seeds the noise and the channels.
        out: A folder that keeps the designs and the counts, so that a second run resumes. With
            ``adapt`` it also gets the results as a CSV file.
        demapper: As for :func:`~sbps_sionna.simulate`. Links designed for one are not kept.
        adapt: Whether to use link adaptation.
        precision: With ``adapt``, a point ends once its interval is within this share of it.
        limited_buffer: As for :func:`design_mcs`.
        client: A Dask ``Client`` or a scheduler's address, to simulate there.

    Returns:
        The points of each family or table.

    >>> curves = throughput(1, [10, 20], data_res=24, families=["nr"], max_blocks=200)
    >>> [round(point.throughput) for point in curves["nr"]]
    [2, 4]
    """
    tables, adapt = _given_tables(table, families), validators.flag("adapt", adapt)
    number = allocation_of(next(iter(tables.values()))).table if tables else table
    if adapt and channel is None:
        channel = OFDM(prbs, **USUAL_SLOT)
        channel = channel if layers is None else replace(channel, layers=layers)
    allocation = _allocation(
        prbs, number, data_res, layers, channel, demapper=demapper, limited_buffer=limited_buffer
    )
    usual_snrs, usual_blocks = (
        (_ADAPTED_SNRS, _ADAPTED_SLOTS) if adapt else (_FIXED_SNRS, _FIXED_BLOCKS)
    )
    snrs = np.unique(validators.snrs_db(usual_snrs if snr_db is None else snr_db)).tolist()
    validators.sequence("snr_db", snrs, 1000)
    names, folder = [*tables] or _checked_families(families), None if out is None else Path(out)
    harq = None if harq is None else validators.choice("harq", harq, ("chase", "ir"))
    max_blocks = validators.integer(
        "max_blocks", usual_blocks if max_blocks is None else max_blocks, 1
    )
    seed, medium = validators.seed(seed), allocation.goal.medium
    if folder is not None:
        require_name(medium.channel_name)
        folder.mkdir(parents=True, exist_ok=True)
    if adapt:
        if medium.demapper.has_own_prior:
            raise ValueError(
                "adapt needs a demapper that takes the constellation; got one with its own prior"
            )
        study = Study(
            allocation,
            medium,
            harq,
            seed,
            validators.number("precision", precision, 0, 1),
            max_blocks,
        )
        tables = tables or default_tables(allocation.table, names, folder)
        return Throughput(adapted_curves(study, tables, snrs, folder, client))

    options = {"channel": allocation.channel, "demapper": demapper, "harq": harq, "seed": seed}
    options |= {"max_errors": Limits(max_errors, max_blocks).errors, "client": client}
    if folder is not None:
        options["out"] = folder / "results.csv"
        with appending(options["out"]):
            pass  # a file that cannot take results is reported before any work
    links = GivenLinks(allocation, tables) if tables else TableLinks(allocation, folder)
    search, curves = Search(links, max_blocks, options), Throughput({name: [] for name in names})
    pairs = [(name, snr) for snr in snrs for name in names]
    for name, snr in tqdm(pairs, "throughput", unit=" points", leave=False, disable=None):
        curves[name].append(search.best(name, tables[name].family if tables else name, snr))
    return curves
