"""What a measurement gives."""

import cmath
import math
import warnings
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

import numpy as np
from scipy.special import ndtri
from tabulate import tabulate

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Bits, Flags

Interval = tuple[float, float]


def _row(title: str, value: Any, interval: Any, layout: str) -> list[str]:
    """A figure for a real symbol, for a complex one, and in bits for two polarisations."""
    cells, is_bits = [title], title.endswith("(bits)")
    for factor in (1, 2 if is_bits else 1):
        shown, low, high = (f"{factor * one:{layout}}" for one in (value, *interval))
        cells += [shown if value or "e" not in layout else "no errors", f"{low} to {high}"]
    return [*cells, f"{4 * value:{layout}}" if is_bits else cells[1]]


def _q_factor_db(ber: float) -> float:
    return 20 * math.log10(max(-ndtri(ber), 1e-5))


@dataclass(frozen=True, repr=False, eq=False)
class Measurement:
    """What :func:`measure` found. It prints as a table.

    >>> import sbps_sionna as sbps
    >>> sent = [-3, -1, 1, 3] * 50
    >>> found = sbps.measure(sbps.Shaping.uniform(4), sent, [2 * x for x in sent])
    >>> found.symbols, round(abs(found.gain), 3), found.ber
    (200, 2.0, 0.0)
    """

    #: The real or complex symbols that were compared, in all streams.
    symbols: int
    #: The factor from the sent values to the received ones; of several streams, the first one's.
    gain: complex
    #: The same for the zero of the received values, if they have one of their own, as offset-binary
    #: samples do; else 0.
    offset: complex
    #: The sent symbols' power over all that the gain does not explain, in dB.
    snr_db: float
    #: The 95% interval of that.
    snr_db_interval: Interval
    #: In bits a real symbol: the information that ``receiver`` can use, less ``rate_loss``.
    achievable_rate: float
    #: The 95% interval of that.
    achievable_rate_interval: Interval
    #: ``"multistage"``, which can use the mutual information, or ``"bit-metric"``, which can use
    #: the GMI. It is the design's own. Without one, the first goes with natural labels or none.
    receiver: str
    #: The rate loss of the design's matcher, in bits a real symbol; 0 without a design.
    rate_loss: float
    #: In bits a real symbol, for a receiver that takes the noise as Gaussian.
    mutual_information: float
    #: The 95% interval of that.
    mutual_information_interval: Interval
    #: The same for one that takes the label's bits apart: the bit-metric rate. Without labels, this
    #: and the other figures of the bits are ``None``.
    gmi: float | None = None
    #: The 95% interval of that.
    gmi_interval: Interval | None = None
    #: 1 - (entropy - GMI) / m: the highest code rate that such a receiver could decode.
    ngmi: float | None = None
    #: The 95% interval of that.
    ngmi_interval: Interval | None = None
    #: Of the label's bits before decoding, each decided with the prior.
    ber: float | None = None
    #: The 95% interval of that.
    ber_interval: Interval | None = None
    #: With a design: the whole blocks from each stream's first symbol on.
    blocks: int | None = None
    #: Those that were decoded wrongly.
    block_errors: int | None = None
    #: The wrong payload bits in them.
    bit_errors: int | None = None
    #: The 95% interval of the block error rate.
    bler_interval: Interval | None = None
    #: The decoded payloads ``(blocks, k)``, one stream after another.
    bits: Bits | None = field(default=None, metadata={"array": True})
    #: Whether each block passed its checks.
    ok: Flags | None = field(default=None, metadata={"array": True})
    #: One measurement for each polarisation or other stream. Those have no streams in turn.
    streams: tuple["Measurement", ...] = ()
    _: KW_ONLY
    #: In bits a real symbol: that of what was sent, less ``rate_loss``.
    entropy: float
    #: The label bits in a real symbol, m.
    label_bits: float
    #: The real symbols that are sent at one time: 4 for two polarisations of QAM.
    dimensions: int
    #: Up to 262,144 of the received symbols, as complex ones at the scale of those sent.
    received: np.ndarray | None = field(metadata={"array": True})
    #: On a simulated fibre, the launch power in dBm.
    launch_dbm: float | None = None
    #: With ``align``, the received stream that held this sent one, from 0. Like the next two, of
    #: several streams it is the first one's.
    source: int | None = None
    #: With ``align``, how many symbols late it was, below the length of the sent sequence.
    delay: int | None = None
    #: With ``align``, whether it was conjugated. Its turn is the phase of ``gain``.
    conjugated: bool | None = None
    #: With ``align`` or ``phase_window``, the jumps by quarters of a turn that were undone.
    cycle_slips: int | None = None

    @property
    def evm(self) -> float:
        """The error vector's RMS over that of the sent symbols, as a fraction."""
        return 10 ** (-self.snr_db / 20)

    @property
    def q_factor_db(self) -> float | None:
        """20 log10 of the Q at which Gaussian noise gives ``ber``; ``None`` without errors."""
        return _q_factor_db(self.ber) if self.ber else None

    def net_rate_gbps(self, baud: float, overhead: float | None = None) -> float:
        """Work out the information that all ``dimensions`` carry in a second.

        With an overhead, that is ``entropy`` less the code's parity. If it is more than
        ``achievable_rate``, no such code could decode: the result is then 0, with a warning.

        Args:
            baud: The symbol rate in Hz, without any pilots.
            overhead: The code's redundancy over its information, such as 0.2. Left out, the code
                is ideal, and the result is the achievable rate.

        Returns:
            The rate in Gb/s.
        """
        per_bit = validators.number("baud, in Hz,", baud, 1e3, 1e13) * self.dimensions / 1e9
        if overhead is None:
            return self.achievable_rate * per_bit
        rate = self.entropy - self.label_bits * (1 - 1 / (1 + validators.overhead(overhead)))
        if not 0 < rate <= self.achievable_rate + 1e-9:
            warnings.warn(
                f"an overhead of {overhead:g} leaves {rate:.4f} bits a real symbol, but from 0 to "
                f"{self.achievable_rate:.4f} can be decoded here; so the net rate is 0",
                stacklevel=2,
            )
            return 0.0
        return rate * per_bit

    def to_dict(self) -> dict[str, Any]:
        """All values but the arrays, as JSON can hold them. A complex one is a pair."""
        values = {one.name: getattr(self, one.name) for one in fields(self) if not one.metadata}
        values |= {"evm": self.evm, "q_factor_db": self.q_factor_db}
        pairs = {name: [values[name].real, values[name].imag] for name in ("gain", "offset")}
        return values | pairs | {"streams": [one.to_dict() for one in self.streams]}

    def _figures(self) -> str:
        rate = self.achievable_rate, self.achievable_rate_interval
        information = self.mutual_information, self.mutual_information_interval
        rows = [_row(f"achievable rate, {self.receiver} receiver (bits)", *rate, ".4f")]
        title = "SNR (dB)" if self.launch_dbm is None else "effective SNR (dB)"
        rows.append(_row(title, self.snr_db, self.snr_db_interval, ".3f"))
        evms = [100 * 10 ** (-end / 20) for end in self.snr_db_interval[::-1]]
        rows.append(_row("EVM (%)", 100 * self.evm, evms, ".2f"))
        rows.append(_row("mutual information (bits)", *information, ".4f"))
        if self.receiver == "bit-metric":  # the other never meets these two
            rows.append(_row("GMI (bits)", self.gmi, self.gmi_interval, ".4f"))
            rows.append(_row("NGMI", self.ngmi, self.ngmi_interval, ".4f"))
        if loss := self.rate_loss:
            rows.append(
                [
                    "matcher's rate loss (bits)",
                    f"{loss:.4f}",
                    "",
                    f"{2 * loss:.4f}",
                    "",
                    f"{4 * loss:.4f}",
                ]
            )
        if self.ber is not None:
            rows.append(_row("bit error rate before decoding", self.ber, self.ber_interval, ".2e"))
        if self.ber and self.ber_interval:
            ends = [_q_factor_db(max(end, 1e-300)) for end in self.ber_interval[::-1]]
            rows.append(_row("Q-factor (dB)", self.q_factor_db, ends, ".2f"))
        if self.blocks and self.block_errors is not None:
            title = f"block error rate, {self.block_errors} of {self.blocks}"
            rows.append(_row(title, self.block_errors / self.blocks, self.bler_interval, ".2e"))
        count = f" in {len(self.streams)} streams" if self.streams[1:] else ""
        count += "" if self.launch_dbm is None else f" at {self.launch_dbm:g} dBm"
        head = [f"{self.symbols} symbols{count}", "a real symbol", "95% interval"]
        head += ["a complex symbol", "95% interval"] + ["both polarisations"] * (
            self.dimensions == 4
        )
        return tabulate([row[: len(head)] for row in rows], head, "plain", disable_numparse=True)

    def _as_stream(self) -> dict[str, str]:
        cells = {
            "achievable rate": f"{self.achievable_rate:.4f}",
            "a complex symbol": f"{2 * self.achievable_rate:.4f}",
            "SNR (dB)": f"{self.snr_db:.3f}",
            "gain": f"{abs(self.gain):.4g}",
            "phase (degrees)": f"{math.degrees(cmath.phase(self.gain)):.1f}",
        }
        if zero := self.offset:
            cells["offset taken off"] = f"{zero if zero.imag else zero.real:.5g}"
        if self.source is not None:
            cells["found in received stream"], cells["delay"] = (
                str(self.source + 1),
                str(self.delay),
            )
            cells["conjugated"] = "yes" if self.conjugated else "no"
        if self.cycle_slips is not None:
            cells["cycle slips"] = str(self.cycle_slips)
        if self.blocks:
            cells["wrong blocks"] = f"{self.block_errors} of {self.blocks}"
        return cells

    def __str__(self) -> str:
        has_more = self.offset or self.source is not None or self.cycle_slips is not None
        if len(self.streams) < 2 and not has_more:
            return self._figures()
        streams = enumerate(self.streams or [self], 1)
        rows = [{"stream": str(number)} | one._as_stream() for number, one in streams]
        return f"{self._figures()}\n\n{tabulate(rows, 'keys', 'plain', disable_numparse=True)}"

    __repr__ = __str__
