"""What a measurement gives."""

from dataclasses import dataclass, field, fields
from typing import Any

from tabulate import tabulate

from sbps_sionna.validators import Bits, Flags

Interval = tuple[float, float]


@dataclass(frozen=True, repr=False, eq=False)
class Measurement:
    """What :func:`measure` found. It prints as a table.

    >>> import sbps_sionna as sbps
    >>> sent = [-3, -1, 1, 3] * 50
    >>> found = sbps.measure(sbps.Shaping.uniform(4), sent, [2 * x for x in sent])
    >>> found.symbols, round(abs(found.gain), 3), found.ber
    (200, 2.0, 0.0)
    """

    #: The real or complex symbols that were compared.
    symbols: int
    #: The factor from the sent values to the received ones.
    gain: complex
    #: The signal's power over all that the gain does not explain, in dB.
    snr_db: float
    #: The 95% interval of that.
    snr_db_interval: Interval
    #: In bits a real symbol, for a receiver that takes the noise as Gaussian.
    mutual_information: float
    #: The 95% interval of that.
    mutual_information_interval: Interval
    #: The same for one that takes the label's bits apart: the bit-metric rate.
    gmi: float
    #: The 95% interval of that.
    gmi_interval: Interval
    #: 1 - (entropy - GMI) / m: the highest code rate that such a receiver could decode.
    ngmi: float
    #: The 95% interval of that.
    ngmi_interval: Interval
    #: Of the label's bits before decoding, each decided with the prior.
    ber: float
    #: The 95% interval of that.
    ber_interval: Interval
    #: With a design: the whole blocks from the first symbol on.
    blocks: int | None = None
    #: Those that were decoded wrongly.
    block_errors: int | None = None
    #: The wrong payload bits in them.
    bit_errors: int | None = None
    #: The 95% interval of the block error rate.
    bler_interval: Interval | None = None
    #: The decoded payloads ``(blocks, k)``.
    bits: Bits | None = field(default=None, metadata={"array": True})
    #: Whether each block passed its checks.
    ok: Flags | None = field(default=None, metadata={"array": True})

    def to_dict(self) -> dict[str, Any]:
        """All values but the two arrays, as JSON can hold them. The gain is a pair of parts."""
        values = {one.name: getattr(self, one.name) for one in fields(self) if not one.metadata}
        return values | {"gain": [self.gain.real, self.gain.imag]}

    def __str__(self) -> str:
        def row(title: str, value: float, interval: Interval, layout: str) -> list[str]:
            shown = f"{value:{layout}}" if value or "e" not in layout else "no errors"
            return [title, shown, f"{interval[0]:{layout}} to {interval[1]:{layout}}"]

        information = self.mutual_information, self.mutual_information_interval
        rows = [
            row("SNR (dB)", self.snr_db, self.snr_db_interval, ".3f"),
            row("mutual information (bits a real symbol)", *information, ".4f"),
            row("GMI (bits a real symbol)", self.gmi, self.gmi_interval, ".4f"),
            row("NGMI", self.ngmi, self.ngmi_interval, ".4f"),
            row("bit error rate before decoding", self.ber, self.ber_interval, ".2e"),
        ]
        if self.blocks and self.bler_interval:
            title = f"block error rate, {self.block_errors} of {self.blocks}"
            rows.append(
                row(title, (self.block_errors or 0) / self.blocks, self.bler_interval, ".2e")
            )
        head = [f"{self.symbols} symbols", "value", "95% interval"]
        return tabulate(rows, head, "plain", disable_numparse=True)

    __repr__ = __str__
