"""One point of an error rate curve, and what can be said from its counts."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import betainc

from sbps_sionna.channels.fiber.channel import named_launch_dbm

_TAIL = 0.025


def _beta_quantile(a: float, b: float, share: float) -> float:
    """By bisection in the logarithm: SciPy 1.17's ``betaincinv`` is far off at a = 1000."""
    low, high = -700.0, 0.0
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (middle, high) if betainc(a, b, math.exp(middle)) < share else (low, middle)
    return math.exp(high)


def clopper_pearson(errors: float, trials: float) -> tuple[float, float]:
    """The exact two-sided 95% interval of a probability.

    >>> [round(end, 4) for end in clopper_pearson(0, 100)]
    [0.0, 0.0362]
    """
    low = _beta_quantile(errors, trials - errors + 1, _TAIL) if errors else 0.0
    high = _beta_quantile(errors + 1, trials - errors, 1 - _TAIL) if errors < trials else 1.0
    return low, high


def _ratio_interval(delivered: tuple[int, ...], lost: tuple[int, ...]) -> tuple[float, float]:
    """Of right blocks over transmissions.

    Two blocks of the best kind and two of the worst are added, as Agresti and Coull (1998) do for
    a proportion. Blocks that all fared alike would otherwise give an interval of no width.
    """
    counts = np.array([delivered, lost], float)
    counts[0, 0], counts[1, -1] = counts[0, 0] + 2, counts[1, -1] + 2
    right, sent = np.array([[1], [0]]), np.arange(1, len(lost) + 1)
    total = (counts * sent).sum()
    ratio = counts[0].sum() / total
    spread = 1.96 * math.sqrt((counts * (right - ratio * sent) ** 2).sum()) / total
    return max(float(ratio - spread), 0.0), min(float(ratio + spread), 1.0)


@dataclass(frozen=True)
class Point:
    """One point of an error rate curve: the counts of one design on one channel at one SNR.

    :func:`simulate` gives a sequence of them, as :class:`Results`.

    >>> import sbps_sionna as sbps
    >>> design = sbps.design_link(8, k=100, n=64, bler=0.2, p=[0.2])
    >>> point = sbps.simulate(design, 30, max_blocks=100)[0]
    >>> point.blocks, point.block_errors, point.stopped_by
    (100, 0, 'blocks')
    >>> [round(end, 4) for end in point.bler_interval]
    [0.0, 0.0362]
    """

    #: The curve's name in tables and plots.
    label: str
    #: The ``id`` of the design that was simulated.
    design: str
    #: The name of the channel.
    channel: str
    #: Whether the channel saw pairs of symbols as one complex symbol.
    qam: bool
    #: What ran the link: ``"native"``, ``"sionna"`` or ``"sionna-layered"``.
    engine: str
    #: The real symbols in a block.
    n: int
    #: The information bits in a block.
    k: int
    #: The information bits per real symbol.
    rate: float
    #: The SNR in dB.
    snr_db: float
    #: The number of blocks that were simulated.
    blocks: int
    #: The number of blocks with at least one wrong information bit.
    block_errors: int
    #: The number of wrong information bits in all blocks.
    bit_errors: int
    #: For each bit level, lowest first, the wrong blocks whose lowest error was there. It is empty
    #: for a link whose payload is not divided by levels.
    first_failed: tuple[int, ...]
    #: The limit that ended the point, ``"errors"``, ``"blocks"`` or ``"seconds"``. A point from a
    #: file may also be ``"interrupted"``.
    stopped_by: str
    #: The time that the simulation took, in seconds, earlier runs in its file included.
    seconds: float = field(compare=False)
    _burst: float = field(compare=False, repr=False)
    #: The wrong blocks that passed every check; ``None`` if a file lacks it for some blocks.
    undetected_errors: int | None = field(default=None, compare=False)
    #: The name of your own receiver or of a rounding of the logits; ``None`` for the link's own
    #: demapper as it is.
    demapper: str | None = None
    #: The kind of HARQ and its most transmissions, such as ``"ir x4"``; ``None`` without.
    harq: str | None = None
    #: The numbers of right blocks that took 1, 2, ... transmissions.
    delivered: tuple[int, ...] = ()
    #: The numbers of wrong blocks that took 1, 2, ... transmissions.
    lost: tuple[int, ...] = ()
    _around_decoder: tuple[int, ...] = field(default=(), compare=False, repr=False)

    @property
    def launch_dbm(self) -> float | None:
        """The launch power in dBm on a fibre; ``None`` on any other channel."""
        return named_launch_dbm(self.channel, self.snr_db)

    @property
    def pre_fec_ber(self) -> float | None:
        """The error rate of the label's bits before the decoder, each decided with the prior.

        It is counted on the first 65,536 real symbols, and then on every 32nd block. Like
        :attr:`post_fec_ber` it is ``None`` with HARQ, on Sionna's engine, or if a file lacks it.
        """
        errors, bits = self._around_decoder[:2] or (0, 0)
        return errors / bits if bits else None

    @property
    def post_fec_ber(self) -> float | None:
        """That after the decoder and before the dematcher, which an outer code there would meet.

        It counts the shaped label bits and the payload's other bits, in all blocks.
        """
        errors, bits = self._around_decoder[2:] or (0, 0)
        return errors / bits if bits else None

    @property
    def ebno_db(self) -> float:
        """Eb/N0 in dB, from SNR = 2 * rate * Eb/N0."""
        return float(self.snr_db - 10 * np.log10(2 * self.rate))

    @property
    def bler(self) -> float:
        """The block error rate. With no errors, quote the upper end of :attr:`bler_interval`."""
        return self.block_errors / self.blocks

    @property
    def ber(self) -> float:
        """The error rate of the information bits."""
        return self.bit_errors / (self.blocks * self.k)

    @property
    def bler_interval(self) -> tuple[float, float]:
        """The two ends of the exact (Clopper-Pearson) 95% interval of :attr:`bler`."""
        return clopper_pearson(self.block_errors, self.blocks)

    @property
    def ber_interval(self) -> tuple[float, float]:
        """An approximate 95% interval of :attr:`ber` that counts bursts of errors, not single ones.

        A burst's size is the mean seen by a wrong bit. With no errors it is a whole block.
        """
        burst = max(self._burst, 1.0) if self.bit_errors else self.k
        return clopper_pearson(self.bit_errors / burst, self.blocks * self.k / burst)

    @property
    def transmissions(self) -> float:
        """The mean number of transmissions of a block, which is 1 without HARQ."""
        counts = np.add(self.delivered, self.lost)
        return float(counts @ np.arange(1, len(counts) + 1) / self.blocks)

    @property
    def throughput(self) -> float:
        """The bits of right blocks per real symbol that was sent, repeats included."""
        return self.rate * (1 - self.bler) / self.transmissions

    @property
    def throughput_interval(self) -> tuple[float, float]:
        """The 95% interval of :attr:`throughput`; exact without HARQ, else by the delta method."""
        if len(self.lost) == 1:
            low, high = self.bler_interval
            return self.rate * (1 - high), self.rate * (1 - low)
        low, high = _ratio_interval(self.delivered, self.lost)
        return min(self.rate * low, self.throughput), max(self.rate * high, self.throughput)

    def to_dict(self) -> dict[str, Any]:
        """Give the point as plain values, for JSON or a data frame.

        Returns:
            All fields and rates by name, with intervals as ``bler_low``, ``bler_high`` and so on.
            An error rate without errors is ``None``, beside its upper bound.
        """
        values = {name: value for name, value in vars(self).items() if name[0] != "_"}
        values |= {"launch_dbm": self.launch_dbm, "pre_fec_ber": self.pre_fec_ber or None}
        values |= {"post_fec_ber": self.post_fec_ber or None}
        for name in ("bler", "ber"):
            low, high = getattr(self, f"{name}_interval")
            values |= {name: getattr(self, name) or None, f"{name}_low": low, f"{name}_high": high}
        low, high = self.throughput_interval
        values |= {"throughput": self.throughput, "throughput_low": low, "throughput_high": high}
        values |= {name: list(values[name]) for name in ("first_failed", "delivered", "lost")}
        return values | {"ebno_db": self.ebno_db, "transmissions": self.transmissions}
