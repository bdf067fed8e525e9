"""The points that a simulation gave."""

import bisect
import itertools
import operator
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from tabulate import tabulate

from sbps_sionna._base import validators
from sbps_sionna._files.results.rows import Curve, Row
from sbps_sionna._files.results.storage import read_rows
from sbps_sionna._files.results.tally import Tally
from sbps_sionna._simulation.crossing import Crossing
from sbps_sionna._simulation.point import Point

if TYPE_CHECKING:
    import pandas


def _fullest(batches: list[Row]) -> list[Row]:
    """Of one seed's rows, those that count the most blocks and none twice, in their order."""
    rows = sorted(batches, key=lambda row: row.span[::-1])
    ends = [row.span[1] for row in rows]
    earlier = [bisect.bisect_right(ends, row.first_block, hi=i) for i, row in enumerate(rows)]
    # best[i] is what the first i rows can count. Errors and their record break a tie.
    best: list[tuple[int, ...]] = [(0, 0, 0, 0)]
    for row, before in zip(rows, earlier, strict=True):
        tally = row.tally
        recorded = 0 if tally.undetected_errors is None else tally.blocks
        counts = tally.blocks, tally.block_errors, tally.bit_errors, recorded
        best.append(max(best[-1], tuple(map(operator.add, best[before], counts))))
    kept, left = [], len(rows)
    while left:
        if best[left] == best[left - 1]:
            left -= 1
        else:
            kept.append(rows[left - 1])
            left = earlier[left - 1]
    return kept[::-1]


def distinct_rows(rows: Iterable[Row]) -> dict[tuple[Curve, float], list[Row]]:
    """The rows of each point, without any whose blocks other rows count too."""
    streams = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.seed):
        streams[row.curve, row.snr_db, row.seed].append(row)
    points: dict[tuple[Curve, float], list[Row]] = defaultdict(list)
    repeats = 0
    for (curve, snr_db, _), batches in streams.items():
        kept = _fullest(batches)
        points[curve, snr_db] += kept
        repeats += len(batches) - len(kept)
    if repeats:
        warnings.warn(
            f"{repeats} batches repeat the noise of others and count once; "
            "give each machine its own seed",
            stacklevel=3,
        )
    return points


def total_of(rows: Iterable[Row]) -> Tally:
    """What they count together."""
    return sum((row.tally for row in rows), Tally())


def make_point(row: Row, total: Tally, label: str, stopped_by: str) -> Point:
    """The point that ``row`` belongs to, with the counts ``total``."""
    counts: dict[str, Any] = vars(total) | {
        "delivered": total.delivered or (total.blocks - total.block_errors,),
        "lost": total.lost or (total.block_errors,),
    }
    counts["_burst"] = counts.pop("squared_bit_errors") / max(total.bit_errors, 1)
    counts["_around_decoder"] = counts.pop("around_decoder")
    counts |= {"label": label or row.description, "stopped_by": stopped_by or "interrupted"}
    return Point(**vars(row.curve), **counts, rate=row.rate, snr_db=row.snr_db)


class Results(Sequence[Point]):
    """Simulated error rates, as a sequence of :class:`Point` that prints as a table.

    It holds one curve from :func:`simulate`, or any number from :meth:`load`.

    Args:
        points: Points, or several results that you want in one. Their counts are not added.

    >>> import sbps_sionna as sbps
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> results = sbps.simulate(design, [design.snr_db - 1, design.snr_db + 1], max_blocks=1000)
    >>> len(results), results[0].bler > 0.2 > results[1].bler
    (2, True)
    >>> abs(results.snr_at(0.2) - design.snr_db) < 0.5
    True
    """

    def __init__(self, points: "Iterable[Point | Results]") -> None:
        nested = (one if isinstance(one, Results) else [one] for one in points)
        self._points: tuple[Point, ...] = tuple(itertools.chain.from_iterable(nested))
        if not all(isinstance(point, Point) for point in self._points):
            raise ValueError(
                f"results must be what simulate or Results.load gives, or a list of those or of "
                f"their points; got {validators.show(points)}"
            )

    @classmethod
    def load(cls, *paths: str | os.PathLike[str]) -> "Results":
        """Read results files, and add up the counts of each point over files and seeds.

        Args:
            paths: One or more CSV files that ``simulate(out=)`` wrote.

        Returns:
            All their points, curve by curve, and in rising SNR within a curve.
        """
        if not paths:
            raise ValueError("Results.load needs the path of at least one results file")
        rows = [row for path in paths for row in read_rows(Path(path))]
        labels: dict[Curve, str] = {}
        for row in rows:
            labels[row.curve] = row.label or labels.get(row.curve, "")
        points, rank = distinct_rows(rows), {curve: i for i, curve in enumerate(labels)}
        ordered = [points[key] for key in sorted(points, key=lambda key: (rank[key[0]], key[1]))]
        return cls(
            make_point(own[0], total_of(own), labels[own[0].curve], own[-1].stopped_by)
            for own in ordered
        )

    @overload
    def __getitem__(self, index: int) -> Point: ...
    @overload
    def __getitem__(self, index: slice) -> "Results": ...
    def __getitem__(self, index: int | slice) -> "Point | Results":
        return Results(self._points[index]) if isinstance(index, slice) else self._points[index]

    def __len__(self) -> int:
        return len(self._points)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Results) and self._points == other._points

    def curves(self) -> "list[Results]":
        """Split the points into curves.

        Returns:
            One ``Results`` for each design, channel, engine, receiver and HARQ, in rising SNR.
        """
        groups = defaultdict(list)
        for point in self:
            groups[tuple(getattr(point, one.name) for one in fields(Curve))].append(point)
        return [Results(sorted(group, key=lambda p: p.snr_db)) for group in groups.values()]

    def _crossing(self, bler: float) -> Crossing:
        bler, curves = validators.probability("bler", bler), self.curves()
        if len(curves) != 1:
            raise ValueError(f"these results hold {len(curves)} curves; pick one from .curves()")
        is_awgn = self[0].channel == "awgn" and not self[0].harq
        return Crossing(curves[0]._points, bler, is_awgn)

    def snr_at(self, bler: float) -> float:
        """Find the SNR at which a single curve has a block error rate.

        It interpolates in the error rate's normal quantile, in which a waterfall is nearly
        straight, and never extrapolates.

        Args:
            bler: The block error rate. It must lie between those of two points that have errors.

        Returns:
            The SNR in dB.
        """
        return self._crossing(bler).snr_db

    def snr_error_at(self, bler: float) -> float:
        """Estimate how far :meth:`snr_at` may be off, by chance or by a bend between the points.

        Args:
            bler: The block error rate, as for :meth:`snr_at`.

        Returns:
            Half the width of the approximate 95% interval, in dB. It is infinite if the points
            differ too little to show the curve's slope: simulate more errors, or SNRs further out.
        """
        return self._crossing(bler).error_db

    def to_frame(self) -> "pandas.DataFrame":
        """Convert to a pandas data frame.

        Returns:
            One row a point, with the columns of :meth:`Point.to_dict`. Without errors, ``bler`` and
            ``ber`` are missing values, and ``bler_high`` and ``ber_high`` bound them.
        """
        import pandas

        frame = pandas.DataFrame([point.to_dict() for point in self])
        optional = "bler", "ber", "pre_fec_ber", "post_fec_ber", "launch_dbm"
        return frame.astype(dict.fromkeys(optional, "Float64")) if self else frame

    def __str__(self) -> str:
        return "\n\n".join(_table(curve) for curve in self.curves()) or "no points"

    __repr__ = __str__


def _cells(point: Point) -> dict[str, Any]:
    failed = [f"L{i}={count}" for i, count in enumerate(point.first_failed, 1) if count]
    low, high = point.bler_interval
    cells: dict[str, Any] = {} if point.launch_dbm is None else {"dBm": f"{point.launch_dbm:.6g}"}
    cells |= {
        "SNR dB": f"{point.snr_db:.8g}",
        "blocks": point.blocks,
        "errors": point.block_errors,
        "undetected": "?" if point.undetected_errors is None else point.undetected_errors,
        "BLER": f"{point.bler:.2e}" if point.bler else f"< {high:.2e}",
        "95% interval": f"{low:.2e} to {high:.2e}" if point.block_errors else "",
        "BER": f"{point.ber:.2e}" if point.ber else f"< {point.ber_interval[1]:.2e}",
    }
    for head, rate in ("pre-FEC BER", point.pre_fec_ber), ("post-FEC BER", point.post_fec_ber):
        cells |= {} if rate is None else {head: f"{rate:.2e}" if rate else "no errors"}
    cells["stopped by"] = point.stopped_by
    if point.harq:
        low, high = point.throughput_interval
        cells["transmissions"] = f"{point.transmissions:.3f}"
        cells["throughput (95%)"] = f"{point.throughput:.4f} ({low:.4f} to {high:.4f})"
    return cells | ({"first failed level": " ".join(failed)} if point.first_failed else {})


def _table(curve: Results) -> str:
    first = curve[0]
    channel = f"{first.channel}, QAM" if first.qam else first.channel
    extras = f", demapper {first.demapper}" if first.demapper else ""
    extras += f", HARQ {first.harq}" if first.harq else ""
    size = f"rate {first.rate:.4f} ({2 * first.rate:.4f} a complex symbol), n = {first.n}"
    head = f"{first.label}  [{first.design}]\n{size}, {channel}, {first.engine} engine{extras}\n"
    rows = [_cells(point) for point in curve]
    return head + tabulate(rows, "keys", "plain", disable_numparse=True, colalign=["right"] * 7)
