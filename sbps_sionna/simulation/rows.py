"""A row of a results file: one batch, and all that says what it simulated."""

import re
import zlib
from dataclasses import dataclass, replace

from sbps_sionna import validators
from sbps_sionna.simulation.cells import count, measurement, protect, readings
from sbps_sionna.simulation.tally import Tally

COLUMNS = (
    "format", "label", "design", "description", "n", "k", "rate", "channel", "symbols", "engine",
    "seed", "snr_db", "first_block", "blocks", "block_errors", "bit_errors", "burst",
    "first_failed", "seconds", "stopped_by", "check", "undetected_errors", "harq", "transmissions",
)  # fmt: skip
#: The columns of version 1, which every file has.
REQUIRED = COLUMNS[:-3]
#: They are empty without HARQ, and then no part of the checksum.
HARQ_COLUMNS = COLUMNS[-2:]
DECIMALS = ("rate", "snr_db", "burst", "seconds")
_FORMATS = {"sbps-results-v1": 1, "sbps-results-v2": 2}
# What a spreadsheet may round, and what a user may edit, is outside the checksum.
_UNCHECKED = {
    1: ("label", "description", "burst", "seconds", "check", "rate", "undetected_errors"),
    2: ("label", "description", "burst", "seconds", "check"),
}


@dataclass(frozen=True)
class Curve:
    """What must be the same for counts to add, beside the SNR."""

    design: str
    channel: str
    qam: bool
    engine: str
    n: int
    k: int
    #: The name of a user's receiver. A file has it in the engine's cell, after a plus.
    demapper: str | None = None
    harq: str | None = None


@dataclass(frozen=True)
class Row:
    """The blocks from ``first_block`` on, of one point and one seed."""

    curve: Curve
    label: str
    description: str
    rate: float
    seed: int
    snr_db: float
    first_block: int
    tally: Tally
    stopped_by: str

    @property
    def span(self) -> tuple[int, int]:
        """The first block, and one past the last."""
        return self.first_block, self.first_block + self.tally.blocks


def _numbered(letter: str, counts: tuple[int, ...]) -> list[str]:
    return [f"{letter}{i}={count}" for i, count in enumerate(counts, 1)]


def _counts(letter: str, cell: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(rf"{letter}\d=(\d{{1,18}})", cell)))


def to_cells(row: Row, version: int) -> dict[str, str]:
    """A row as text, by column."""
    curve, tally = row.curve, row.tally
    values = {
        "format": f"sbps-results-v{version}",
        "label": protect(row.label),
        "design": curve.design,
        "description": protect(row.description),
        "n": curve.n,
        "k": curve.k,
        "rate": f"{row.rate:.7f}",
        "channel": protect(curve.channel),
        "symbols": "qam" if curve.qam else "ask",
        "engine": f"{curve.engine}+{curve.demapper}" if curve.demapper else curve.engine,
        "seed": row.seed,
        "snr_db": f"{row.snr_db:.6f}".rstrip("0").rstrip("."),
        "first_block": row.first_block,
        "blocks": tally.blocks,
        "block_errors": tally.block_errors,
        "bit_errors": tally.bit_errors,
        "burst": f"{tally.squared_bit_errors / max(tally.bit_errors, 1):.2f}",
        "first_failed": " ".join(_numbered("L", tally.first_failed)),
        "seconds": f"{tally.seconds + 0.00005:.4f}",
        "stopped_by": row.stopped_by,
        "undetected_errors": tally.undetected_errors,
        "harq": curve.harq or "",
        "transmissions": " ".join(_numbered("D", tally.delivered) + _numbered("E", tally.lost)),
    }
    cells = {name: str(value) for name, value in values.items()}
    unchecked = _UNCHECKED[version] + (() if curve.harq else HARQ_COLUMNS)
    checked = "|".join(cells[name] for name in COLUMNS if name not in unchecked)
    return cells | {"check": f"crc-{zlib.crc32(checked.encode()):08x}"}


def decimal_mark(cells: dict[str, str]) -> str:
    """The mark of a row's numbers that are too small for digit groups; ``""`` if they have none."""
    return next((mark for mark in cells["rate"] + cells["snr_db"] if mark in ".,"), "")


def _rate(cells: dict[str, str], row: Row, version: int) -> float:
    """k/n, however it was rounded. Ideal sources add their entropy, which needs its digits."""
    stated, plain = readings("rate", cells["rate"])[0], row.curve.k / row.curve.n
    digits, added = max(-int(stated.as_tuple().exponent), 0), float(stated) - plain
    if version > 1:  # the check covers the rate, and tells the two apart
        is_plain = to_cells(replace(row, rate=plain), version)["check"] == cells["check"]
        return plain if is_plain else float(stated)
    if abs(added) <= min(0.51 * 10**-digits, 0.006) + 1e-7:
        return plain
    # Sources with p of 0, 1/2 and 1 alone add a fraction that needs few digits.
    if 0 < added <= 1 + 1e-7 and (digits >= 5 or abs(64 * added - round(64 * added)) < 1e-6):
        return float(stated)
    raise ValueError(
        f"rate is {cells['rate']}, but k / n is {plain:.6g}. Restore it; "
        "a link with ideal sources needs all 7 decimals"
    )


def _with_measurements(cells: dict[str, str], tally: Tally, k: int) -> Tally:
    """The counts bound ``burst``: from the mean of a wrong block's bit errors to their most."""
    least, most = tally.bit_errors / max(tally.block_errors, 1), min(k, tally.bit_errors)
    mark = decimal_mark(cells)
    burst = measurement("burst", cells["burst"], mark, 0.95 * least - 0.5, 1.05 * most)
    seconds = measurement("seconds", cells["seconds"], mark or ".", 0, 1e18)
    return replace(tally, squared_bit_errors=burst * tally.bit_errors, seconds=seconds)


def from_cells(cells: dict[str, str]) -> Row:
    """The inverse of :func:`to_cells`, also after a spreadsheet has respelled the cells."""
    words = {name: cell.removeprefix("'").casefold() for name, cell in cells.items()}
    version = _FORMATS[validators.choice("format", words["format"], _FORMATS)]
    n, k, seed, first_block, blocks, block_errors, bit_errors = (
        count(name, cells[name])
        for name in ("n", "k", "seed", "first_block", "blocks", "block_errors", "bit_errors")
    )
    failed = _counts("l", words["first_failed"])
    harq = words["harq"] or None
    attempts = [_counts(letter, words["transmissions"]) for letter in "de"] if harq else []
    undetected = count("undetected_errors", cells["undetected_errors"]) if version > 1 else None
    qam, n = words["symbols"] == "qam", validators.integer("n", n, 1)
    engine, _, demapper = words["engine"].partition("+")
    row = Row(
        Curve(words["design"], words["channel"], qam, engine, n, k, demapper or None, harq),
        cells["label"].removeprefix("'"),
        cells["description"].removeprefix("'"),
        k / n,
        seed,
        float(readings("snr_db", cells["snr_db"])[0]) + 0.0,
        first_block,
        Tally(blocks, block_errors, bit_errors, 0.0, failed, 0.0, undetected, *attempts),
        words["stopped_by"],
    )
    row = replace(row, rate=_rate(words, row, version))
    if to_cells(row, version)["check"] != words["check"]:
        raise ValueError(
            "the row does not match its check: a value was edited, or rounded by a spreadsheet "
            f"(snr_db is {cells['snr_db']}, blocks {cells['blocks']}, rate {cells['rate']}). "
            "Restore or delete the row"
        )
    return replace(row, tally=_with_measurements(cells, row.tally, k))
