"""What a comparison of links gives."""

from dataclasses import dataclass
from typing import NamedTuple

from tabulate import tabulate

from sbps_sionna._simulation.results import Results


@dataclass(frozen=True)
class Entry:
    """One link's row in a :class:`Comparison`. With a ``refusal`` there is no link, and no figures.

    >>> import sbps_sionna as sbps
    >>> links = {"shaped": {"order": 8, "p": [0.2]}}
    >>> entry = sbps.compare(100 / 64, n=64, bler=0.2, max_errors=20, links=links).entries[0]
    >>> entry.scheme, entry.matcher, entry.order, entry.above_limit_db > 0
    ('polar', 'switch', 8, True)
    """

    #: The link's name in the comparison.
    label: str
    #: Its coding scheme, such as ``"polar"``.
    scheme: str
    #: The name of its matcher or shaper; ``None`` for an unshaped link.
    matcher: str | None
    #: The number of ASK points.
    order: int | None = None
    #: The measured SNR in dB at which it has the comparison's block error rate.
    snr_db: float | None = None
    #: Half the width of the 95% interval of ``snr_db``, in dB.
    snr_error_db: float | None = None
    #: The gain in dB over the unshaped link with the same code and decoder, if that was compared
    #: too.
    gain_db: float | None = None
    #: On AWGN, how many dB ``snr_db`` is above the normal approximation of
    #: :func:`finite_length_snr_db`.
    above_limit_db: float | None = None
    #: The entropy of the shaped bits less the payload that they carry, in bits a real symbol.
    matcher_rate_loss: float | None = None
    #: The time to shape and deshape on one core, in nanoseconds a real symbol.
    shaping_ns_per_symbol: float | None = None
    #: Why no such link could be designed; ``None`` if one was.
    refusal: str | None = None
    #: The part of ``gain_db`` that comes from having fewer CRC bits, in dB by the capacity's slope.
    #: The printed table leaves it out of the gain.
    crc_gain_db: float | None = None
    #: The paths of its list decoder, if it has one.
    list_size: int | None = None
    #: The bits of a block that it spends on CRCs.
    crc_bits: int | None = None
    #: The size of the shaper's look-up tables, in bytes, if that is known.
    table_bytes: int | None = None
    #: The real symbols that one word of the shaper spans.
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
    """What :func:`compare` found: one entry a link, and all curves. It prints as a table.

    >>> import sbps_sionna as sbps
    >>> links = {"shaped": {"order": 8, "p": [0.2]}}
    >>> entries, results = sbps.compare(100 / 64, n=64, bler=0.2, max_errors=20, links=links)
    >>> entries[0].label, entries[0].snr_db == results.snr_at(0.2)
    ('shaped', True)
    """

    #: One :class:`Entry` for each link, in the order of the request.
    entries: list[Entry]
    #: The simulated points of all links, each under its link's label.
    results: Results

    def __str__(self) -> str:
        rows = [cells_of(entry) for entry in self.entries if not entry.refusal]
        lines = [tabulate(rows, "keys", "plain", disable_numparse=True)] if rows else []
        if rows and all(entry.matcher for entry in self.entries):
            lines.append("A gain needs an unshaped link of the same code among those compared.")
        return "\n".join(lines + [f"{e.label}: {e.refusal}" for e in self.entries if e.refusal])

    def __repr__(self) -> str:
        return str(self)
