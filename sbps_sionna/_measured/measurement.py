"""What a measurement gives."""

import cmath
import math
from dataclasses import dataclass, field, fields
from typing import Any

from tabulate import tabulate

from sbps_sionna._base.validators import Bits, Flags

Interval = tuple[float, float]


def _row(title: str, value: Any, interval: Any, layout: str) -> list[str]:
    """A figure for a real symbol and for a complex one, which has twice the bits."""
    cells = [title]
    for factor in (1, 2 if title.endswith("(bits)") else 1):
        shown, low, high = (f"{factor * one:{layout}}" for one in (value, *interval))
        cells += [shown if value or "e" not in layout else "no errors", f"{low} to {high}"]
    return cells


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
    #: and all that follows is ``None``.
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

    def to_dict(self) -> dict[str, Any]:
        """All values but the two arrays, as JSON can hold them. A complex one is a pair."""
        values = {one.name: getattr(self, one.name) for one in fields(self) if not one.metadata}
        pairs = {name: [values[name].real, values[name].imag] for name in ("gain", "offset")}
        return values | pairs | {"streams": [one.to_dict() for one in self.streams]}

    def _figures(self) -> str:
        rate = self.achievable_rate, self.achievable_rate_interval
        information = self.mutual_information, self.mutual_information_interval
        rows = [_row(f"achievable rate, {self.receiver} receiver (bits)", *rate, ".4f")]
        rows.append(_row("SNR (dB)", self.snr_db, self.snr_db_interval, ".3f"))
        rows.append(_row("mutual information (bits)", *information, ".4f"))
        if self.receiver == "bit-metric":  # the other never meets these two
            rows.append(_row("GMI (bits)", self.gmi, self.gmi_interval, ".4f"))
            rows.append(_row("NGMI", self.ngmi, self.ngmi_interval, ".4f"))
        if loss := self.rate_loss:
            rows.append(["matcher's rate loss (bits)", f"{loss:.4f}", "", f"{2 * loss:.4f}"])
        if self.ber is not None:
            rows.append(_row("bit error rate before decoding", self.ber, self.ber_interval, ".2e"))
        if self.blocks and self.block_errors is not None:
            title = f"block error rate, {self.block_errors} of {self.blocks}"
            rows.append(_row(title, self.block_errors / self.blocks, self.bler_interval, ".2e"))
        count = f" in {len(self.streams)} streams" if self.streams[1:] else ""
        head = [f"{self.symbols} symbols{count}", "a real symbol", "95% interval"]
        head += ["a complex symbol", "95% interval"]
        return tabulate(rows, head, "plain", disable_numparse=True)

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
        if self.blocks:
            cells["wrong blocks"] = f"{self.block_errors} of {self.blocks}"
        return cells

    def __str__(self) -> str:
        if len(self.streams) < 2 and not self.offset:
            return self._figures()
        streams = enumerate(self.streams or [self], 1)
        rows = [{"stream": str(number)} | one._as_stream() for number, one in streams]
        return f"{self._figures()}\n\n{tabulate(rows, 'keys', 'plain', disable_numparse=True)}"

    __repr__ = __str__
