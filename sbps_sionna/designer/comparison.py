"""What a comparison of links gives."""

from dataclasses import dataclass
from typing import NamedTuple

from tabulate import tabulate

from sbps_sionna.simulation.results import Results


@dataclass(frozen=True)
class Entry:
    """A row of the comparison. With a ``refusal`` there is no link, and no figures."""

    label: str
    scheme: str
    matcher: str | None
    order: int | None = None
    snr_db: float | None = None
    #: Half the width of the 95% interval.
    snr_error_db: float | None = None
    #: Over the unshaped link with the same code and decoder, if that was compared too.
    gain_db: float | None = None
    #: On AWGN, over the normal approximation.
    above_limit_db: float | None = None
    matcher_rate_loss: float | None = None
    #: Shaping and deshaping, on one core.
    shaping_ns_per_symbol: float | None = None
    refusal: str | None = None
    #: The part of ``gain_db`` that comes from having fewer CRC bits, by the capacity's slope.
    crc_gain_db: float | None = None
    #: The paths of its list decoder, if it has one, and the bits that it spends on CRCs.
    list_size: int | None = None
    crc_bits: int | None = None
    #: The shaper's look-up tables, and the symbols that one of its words spans.
    table_bytes: int | None = None
    delay_symbols: int | None = None


def _cell(value: float | None, digits: int = 0) -> str:
    return "" if value is None else f"{round(value, digits) + 0.0:.{digits}f}"


def cells_of(entry: Entry) -> dict[str, str]:
    """A row of the table. Its gain leaves out what came from the CRCs."""
    is_shaped = entry.matcher is not None
    gain_db = None if entry.gain_db is None else entry.gain_db - (entry.crc_gain_db or 0)
    return {
        "link": entry.label,
        "order": _cell(entry.order),
        "list": _cell(entry.list_size),
        "CRC bits": _cell(entry.crc_bits),
        "SNR dB (95%)": f"{entry.snr_db:.2f} +- {entry.snr_error_db:.2f}",
        "gain dB": _cell(gain_db if is_shaped else gain_db or None, 2),
        "above normal approx. dB": _cell(entry.above_limit_db, 2),
        "rate loss": _cell(entry.matcher_rate_loss if is_shaped else None, 4),
        "ns/symbol": _cell(entry.shaping_ns_per_symbol if is_shaped else None),
        "table kB": _cell(entry.table_bytes and entry.table_bytes / 1000, 1),
        "delay": _cell(entry.delay_symbols),
    }


class Comparison(NamedTuple):
    """One entry a link, and all curves. It prints as a table."""

    entries: list[Entry]
    results: Results

    def __str__(self) -> str:
        rows = [cells_of(entry) for entry in self.entries if not entry.refusal]
        lines = [tabulate(rows, "keys", "plain", disable_numparse=True)] if rows else []
        return "\n".join(lines + [f"{e.label}: {e.refusal}" for e in self.entries if e.refusal])

    def __repr__(self) -> str:
        return str(self)
