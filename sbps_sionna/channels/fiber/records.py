"""How channels of symbols lie in the spectrum of a periodic record."""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len, prev_fast_len

from sbps_sionna._base.validators import Floats, Ints
from sbps_sionna.channels.fiber.kernel import LEAF, RECORDS
from sbps_sionna.channels.fiber.line import Line

# A record has at least so many symbols, and is so many times as long as a symbol's echo.
_FEWEST_SLOTS, _ECHOES = 400, 2
# With fewer samples than this, the calls around the kernels take as long as those.
_QUICKEST = 4096


class Comb(NamedTuple):
    """The channels, in Hz. The one that is received lies at 0, in the middle."""

    baud: float
    channels: int
    spacing: float
    roll_off: float

    @property
    def places(self) -> Ints:
        """Each channel's, counted from the received one."""
        return np.arange(self.channels) - self.channels // 2

    @property
    def band(self) -> float:
        """The width around 0 that holds them all."""
        return self.channels // 2 * 2 * self.spacing + self.baud * (1 + self.roll_off)

    @property
    def oversampling(self) -> float:
        """The fewest samples a symbol at which no product of three tones folds onto the channel."""
        return (3 * self.band / self.baud + 1 + self.roll_off) / 2

    def shortest_record(self, line: Line) -> int:
        """The symbols in a record, so that none meets itself."""
        delay = math.pi * abs(line.beta2) * line.spans * line.length * (self.band + self.baud)
        return max(math.ceil(_ECHOES * delay * self.baud), 1)

    def pulse(self, slots: int) -> tuple[Ints, Floats]:
        """The bins of a record of so many symbols that one channel fills, and its filter there."""
        bins = np.arange(-slots, slots)
        # Of a sinc pulse's two edges, this keeps one whole and drops the other.
        beyond = abs(bins + 1e-4) / slots - (1 - self.roll_off) / 2
        fall = np.clip(beyond / max(self.roll_off, 1e-12), 0, 1)
        return bins[fall < 1], np.cos(math.pi / 2 * fall[fall < 1]).astype(np.float32)

    def centres(self, slots: int) -> Ints:
        """Each channel's bin."""
        return self.places * math.ceil(self.spacing / self.baud * slots - 1e-6)

    def dispersion(self, line: Line, bins: Ints, slots: int) -> Floats:
        """The phase that a km gives those bins."""
        return 2 * math.pi**2 * line.beta2 * (bins * self.baud / slots) ** 2


class Records(NamedTuple):
    """So many ``groups`` of records that are solved together, each of ``slots`` symbols."""

    groups: int
    slots: int
    samples: int


def records_for(comb: Comb, line: Line, slots: int, unit: int = 1) -> Records:
    """Records that hold so many symbols, in lengths that are multiples of ``unit``."""
    shortest = max(comb.shortest_record(line), _FEWEST_SLOTS)
    fewest, samples = next_fast_len(-(-shortest // unit)), LEAF
    enough = max(fewest * unit * comb.oversampling, min(slots / RECORDS / 2, _QUICKEST))
    while samples < enough:
        samples *= 4
    most = prev_fast_len(int(samples / comb.oversampling / unit))
    groups = -(-slots // (RECORDS * most * unit))
    needed = next_fast_len(-(-slots // (RECORDS * groups * unit)))
    return Records(groups, max(needed, fewest) * unit, samples)
