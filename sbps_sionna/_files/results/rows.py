"""A row of a results file: one batch, and all that says what it simulated."""

import contextlib
import re
import zlib
from dataclasses import dataclass, replace
from decimal import Decimal

from sbps_sionna._base import validators
from sbps_sionna._files import migrations
from sbps_sionna._files.results.tally import Tally

COLUMNS = (
    "format", "label", "design", "description", "n", "k", "rate", "channel", "symbols", "engine",
    "seed", "snr_db", "first_block", "blocks", "block_errors", "bit_errors", "burst",
    "first_failed", "seconds", "stopped_by", "check", "undetected_errors", "harq", "transmissions",
    "demapper", "around_decoder",
)  # fmt: skip
#: The columns that every file has.
REQUIRED = tuple(name for name in COLUMNS if name not in migrations.LATER_COLUMNS)
DECIMALS = ("rate", "snr_db", "burst", "seconds")
# What a spreadsheet may round, and what a user may edit, is outside the checksum.
_UNCHECKED = ("label", "description", "burst", "seconds", "check")
_AROUND_DECODER = "pre_errors", "pre_bits", "post_errors", "post_bits"
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_PLAIN_TEXT = re.compile(rf"(?!true$|false$|({_MONTH})\w*\W*\d)([^\W\d]|\d+-ASK)", re.IGNORECASE)
_GROUPED = re.compile(r"([1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?")  # noqa: RUF001


@dataclass(frozen=True)
class Curve:
    """What must be the same for counts to add, beside the SNR."""

    design: str
    channel: str
    qam: bool
    engine: str
    n: int
    k: int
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


def as_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from reading text as a formula, a number or a date."""
    return text if not text or _PLAIN_TEXT.match(text) else f"'{text}"


def _readings(name: str, cell: str) -> list[Decimal]:
    """What a cell may mean: with a decimal point or comma first, then with digit groups.

    >>> [[str(value) for value in _readings("x", cell)] for cell in ("1,553", "1.552,86", "1,5")]
    [['1.553', '1553'], ['1552.86'], ['1.5']]
    """
    text = cell.lstrip("'").replace("\N{MINUS SIGN}", "-")
    spellings = [text.replace(",", ".")]
    if grouped := _GROUPED.fullmatch(text):
        whole = re.sub(r"\D", "", grouped[1])
        spellings.append(f"{whole}.{grouped[3] or ''}")
    values = []
    for spelling in spellings:
        with contextlib.suppress(ArithmeticError):
            values += [Decimal(spelling)] if abs(Decimal(spelling)) < 10**18 else []
    if not values:
        raise ValueError(f"{name} must be a number; got {validators.show(cell)}")
    return values


def _count(name: str, cell: str) -> int:
    """A whole number. Digit groups are taken as such: a row's check catches a wrong reading."""
    value = _readings(name, cell)[-1]
    if value < 0 or value != int(value):
        raise ValueError(f"{name} must be a count; got {validators.show(cell)}")
    return int(value)


def _measurement(name: str, cell: str, mark: str, low: float, high: float) -> float:
    """A number from ``low`` to ``high``. If two readings fit, the decimal ``mark`` decides."""
    values = [float(value) for value in _readings(name, cell) if low <= value <= high]
    if not values:
        raise ValueError(f"{name} must be from {low:.6g} to {high:.6g} in this row; got {cell}")
    if len(values) > 1 and not mark:
        raise ValueError(
            f"{name} is {cell}, which may mean {values[0]:g} or {values[1]:g}; "
            "save the file without digit groups"
        )
    return values[0] if mark in cell else values[-1]


def _numbered(letter: str, counts: tuple[int, ...]) -> list[str]:
    return [f"{letter}{i}={count}" for i, count in enumerate(counts, 1)]


def _counts(letter: str, cell: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(rf"{letter}\d=(\d{{1,18}})", cell)))


def _check(cells: dict[str, str], stated_format: str) -> str:
    checked = {name: cells[name] for name in COLUMNS if name not in _UNCHECKED}
    text = "|".join(migrations.checked_cells(checked, stated_format).values())
    return f"crc-{zlib.crc32(text.encode()):08x}"


def to_cells(row: Row) -> dict[str, str]:
    """A row as text, by column."""
    curve, tally = row.curve, row.tally
    values = {
        "format": migrations.RESULTS_FORMAT,
        "label": as_text(row.label),
        "design": curve.design,
        "description": as_text(row.description),
        "n": curve.n,
        "k": curve.k,
        "rate": f"{row.rate:.7f}",
        "channel": as_text(curve.channel),
        "symbols": "qam" if curve.qam else "ask",
        "engine": curve.engine,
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
        "undetected_errors": "" if tally.undetected_errors is None else tally.undetected_errors,
        "harq": curve.harq or "",
        "demapper": curve.demapper or "",
        "around_decoder": " ".join(map("{}={}".format, _AROUND_DECODER, tally.around_decoder)),
        "transmissions": " ".join(_numbered("D", tally.delivered) + _numbered("E", tally.lost)),
    }
    cells = {name: str(value) for name, value in values.items()}
    return cells | {"check": _check(cells, migrations.RESULTS_FORMAT)}


def decimal_mark(cells: dict[str, str]) -> str:
    """The mark of a row's numbers that are too small for digit groups; ``""`` if they have none."""
    return next((mark for mark in cells["rate"] + cells["snr_db"] if mark in ".,"), "")


def _matches(row: Row, cells: dict[str, str]) -> bool:
    return _check(to_cells(row), cells["format"]) == cells["check"]


def _rate(cells: dict[str, str], row: Row) -> float:
    """k/n, however it was rounded, if the check agrees. Ideal sources add their entropy."""
    stated, plain = _readings("rate", cells["rate"])[0], row.curve.k / row.curve.n
    if (unchecked := migrations.results_rate(cells, stated, plain)) is not None:
        return unchecked
    return plain if _matches(replace(row, rate=plain), cells) else float(stated)


def _with_measurements(cells: dict[str, str], tally: Tally, k: int) -> Tally:
    """The counts bound ``burst``: from the mean of a wrong block's bit errors to their most."""
    least, most = tally.bit_errors / max(tally.block_errors, 1), min(k, tally.bit_errors)
    mark = decimal_mark(cells)
    burst = _measurement("burst", cells["burst"], mark, 0.95 * least - 0.5, 1.05 * most)
    seconds = _measurement("seconds", cells["seconds"], mark or ".", 0, 1e18)
    return replace(tally, squared_bit_errors=burst * tally.bit_errors, seconds=seconds)


def from_cells(cells: dict[str, str]) -> Row:
    """The inverse of :func:`to_cells`, also after a spreadsheet has respelled the cells."""
    words = {name: cell.removeprefix("'").casefold() for name, cell in cells.items()}
    words = migrations.results_cells(words)
    n, k, seed, first_block, blocks, block_errors, bit_errors = (
        _count(name, cells[name])
        for name in ("n", "k", "seed", "first_block", "blocks", "block_errors", "bit_errors")
    )
    failed = _counts("l", words["first_failed"])
    harq = words["harq"] or None
    delivered, lost = (_counts(letter, words["transmissions"]) for letter in "de")
    around = tuple(map(int, re.findall(r"=(\d{1,18})", words["around_decoder"])))
    is_counted = words["undetected_errors"] != ""
    undetected = _count("undetected_errors", cells["undetected_errors"]) if is_counted else None
    qam, n = words["symbols"] == "qam", validators.integer("n", n, 1)
    engine, demapper = words["engine"], words["demapper"]
    row = Row(
        Curve(words["design"], words["channel"], qam, engine, n, k, demapper or None, harq),
        cells["label"].removeprefix("'"),
        cells["description"].removeprefix("'"),
        k / n,
        seed,
        float(_readings("snr_db", cells["snr_db"])[0]) + 0.0,
        first_block,
        Tally(
            blocks, block_errors, bit_errors, 0.0, failed, 0.0, undetected, delivered, lost, around
        ),
        words["stopped_by"],
    )
    row = replace(row, rate=_rate(words, row))
    if not _matches(row, words):
        raise ValueError(
            "the row does not match its check: a value was edited, or rounded by a spreadsheet "
            f"(snr_db is {cells['snr_db']}, blocks {cells['blocks']}, rate {cells['rate']}). "
            "Restore or delete the row"
        )
    return replace(row, tally=_with_measurements(cells, row.tally, k))
