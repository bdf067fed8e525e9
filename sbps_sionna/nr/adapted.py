"""Throughput curves with link adaptation: their points, and the folder that keeps them."""

import csv
import functools
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sbps_sionna._files import output
from sbps_sionna._files.results.rows import as_text
from sbps_sionna._links.chain import format_of
from sbps_sionna._links.design import chain_of
from sbps_sionna._simulation.jobs import Job, run_jobs
from sbps_sionna._simulation.point import clopper_pearson
from sbps_sionna.nr.adaptation import Study, throughput_of
from sbps_sionna.nr.allocation import Allocation
from sbps_sionna.nr.block import Wishes
from sbps_sionna.nr.table import TABLE_FILE, McsTable
from sbps_sionna.nr.table_design import CHANNELS, LARGEST_ORDER, blocks_for, table_for

# The default tables are designed on so many resource blocks, whatever they then run on.
_TABLE_PRBS = 8
_COLUMNS = (
    "curve", "snr_db", "throughput", "throughput_low", "throughput_high", "bler", "bler_low",
    "bler_high", "rank", "mcs", "slots",
)  # fmt: skip


def _is_summary(path: Path) -> bool:
    with path.open("rb") as file:
        return file.readline(200).strip() == ",".join(_COLUMNS).encode()


_SUMMARY = output.Kind("a table of throughputs", _is_summary)


@dataclass(frozen=True)
class AdaptedPoint:
    """What link adaptation delivered with one table at one SNR. Intervals are at 95%.

    >>> from sbps_sionna import nr
    >>> table = nr.design_table(1, family="nr", rows=[2, 8, 14], channels=["awgn"])
    >>> (point,) = nr.throughput(1, 30, table=table, channel="awgn", adapt=True)["nr"]
    >>> point.mcs, point.bler, round(point.throughput, 2)
    (14.0, 0.0, 3.64)
    """

    #: The SNR in dB.
    snr_db: float
    #: Bits delivered for each resource element, over all layers.
    throughput: float
    #: Its interval, from the spread between users.
    throughput_interval: tuple[float, float]
    #: The share of first transmissions that failed, which the outer loop steers.
    bler: float
    #: Its interval, as if the blocks were independent.
    bler_interval: tuple[float, float]
    #: The mean number of layers of a first transmission.
    rank: float
    #: Its mean MCS.
    mcs: float
    #: The slots that were counted.
    slots: int
    #: The table's family.
    family: str
    #: Each user's throughput, evened for bursts of errors. At one seed all tables meet the same
    #: users in the same order, so take a gain's interval from their differences.
    users: tuple[float, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Describe the point in plain JSON values.

        Returns:
            Its figures by name, with the ends of an interval as ``_low`` and ``_high``.
        """
        figures = self.throughput, *self.throughput_interval, self.bler, *self.bler_interval
        values = self.snr_db, *figures, self.rank, self.mcs, self.slots
        return dict(zip(_COLUMNS[1:], values, strict=True))


def _point(snr_db: float, family: str, elements: int, drops: list[dict[str, Any]]) -> AdaptedPoint:
    total = {name: sum(drop[name] for drop in drops) for name in drops[0]}
    mean, error, users = throughput_of(drops)
    mean, error = mean / elements, error / elements
    return AdaptedPoint(
        snr_db=snr_db,
        throughput=mean,
        throughput_interval=(max(mean - error, 0.0), mean + error),
        bler=total["errors"] / total["blocks"],
        bler_interval=clopper_pearson(total["errors"], total["blocks"]),
        rank=total["ranks"] / total["blocks"],
        mcs=total["rows"] / total["blocks"],
        slots=total["slots"],
        family=family,
        users=tuple((users / elements).tolist()),
    )


def default_tables(
    number: int, families: Sequence[str], folder: Path | None
) -> dict[str, McsTable]:
    """Those that ``design_table`` gives for the rows of NR's table. ``folder`` keeps them."""
    blocks, tables = blocks_for(Allocation(_TABLE_PRBS, number, 132, 1, 0.1, CHANNELS)), {}
    for family in families:
        path = folder and folder / f"table-{number}-{family}.json"
        if path:
            output.check(path, TABLE_FILE)
        if path and output.has_content(path):
            tables[family] = McsTable.load(path)
            if (tables[family].family, tables[family].channels) != (family, CHANNELS):
                raise ValueError(f"{path} holds another table; move it, or choose another folder")
            continue
        tables[family] = table_for(blocks, family, Wishes(largest_order=LARGEST_ORDER))
        if path:
            tables[family].save(path)
    return tables


def _request(study: Study, table: McsTable) -> dict[str, Any]:
    sizes = {
        name: getattr(study.allocation, name)
        for name in ("prbs", "data_res", "layers", "limited_buffer")
    }
    wanted = format_of(chain_of(next(iter(table.values()))))._replace(n=study.medium.n)
    names = {"channel": study.medium.channel_name, "demapper": study.medium.demapper_name(wanted)}
    settings = {name: getattr(study, name) for name in ("harq", "seed", "precision", "max_slots")}
    timing = [
        getattr(study.medium.channel, name, None) for name in ("round_trip_slots", "report_age")
    ]
    return sizes | names | settings | {"timing": timing, "table": output.tag(table.to_dict())}


def adapted_curves(
    study: Study,
    tables: Mapping[str, McsTable],
    snrs: list[float],
    folder: Path | None,
    client: Any,
) -> dict[str, list[AdaptedPoint]]:
    """Each table's points. ``folder`` keeps each when it is done, and a CSV file of all."""
    requests = {label: _request(study, table) if folder else {} for label, table in tables.items()}
    keys = [(label, snr) for label in tables for snr in snrs]
    jobs = [
        Job(functools.partial(study.run, tables[label], snr), requests[label] | {"snr_db": snr})
        for label, snr in keys
    ]
    path = folder and folder / f"throughput-{output.tag([requests, snrs])}.csv"
    if path:
        output.check(path, _SUMMARY)
    curves: dict[str, list[AdaptedPoint]] = {label: [] for label in tables}
    elements = study.allocation.prbs * study.allocation.data_res
    for (label, snr), drops in zip(keys, run_jobs(jobs, "throughput", folder, client), strict=True):
        curves[label].append(_point(snr, tables[label].family, elements, drops))
    if path:
        writer = csv.writer(text := io.StringIO())
        writer.writerow(_COLUMNS)
        writer.writerows(
            [as_text(label), *one.to_dict().values()] for label in curves for one in curves[label]
        )
        output.write({path: text.getvalue().encode()}, _SUMMARY)
    return curves
