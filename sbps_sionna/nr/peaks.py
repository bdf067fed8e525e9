"""The peak-to-average power ratio of a link's symbols under three waveforms."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import binom

from sbps_sionna._base import validators
from sbps_sionna._base.validators import Floats
from sbps_sionna._constellations.constellation import real_symbols
from sbps_sionna._links.bit_metric.transport import TransportChain
from sbps_sionna._links.chain import Chain
from sbps_sionna._links.design import LinkDesign, chain_of
from sbps_sionna._theory.limits import elementwise
from sbps_sionna.channels.probes import chunk_blocks
from sbps_sionna.channels.symbols import pair_up
from sbps_sionna.channels.waveforms import DFT_S_OFDM, WAVEFORMS, window_peaks

# A quantile needs so many windows beyond it.
_LEAST_ABOVE = 10
_MAX_SAMPLES = 2**34


@dataclass(frozen=True, eq=False, repr=False)
class PeakPower:
    """What :func:`peak_power` measured. It prints as a table.

    >>> peaks = PeakPower("cp-ofdm", 96, np.arange(100) / 10)
    >>> peaks.ccdf(8.95), peaks.exceeded(0.1)
    (0.1, 8.9)
    """

    #: The waveform's name.
    waveform: str
    #: The QAM symbols in a window.
    subcarriers: int
    #: Each window's peak over the mean power, in dB and ascending.
    peaks_db: Floats

    def ccdf(self, papr_db: ArrayLike) -> Any:
        """The share of windows whose peak is above ``papr_db``, a value or an array."""
        count, levels = len(self.peaks_db), validators.within("papr_db", papr_db, -100, 100)
        return elementwise(
            lambda level: (count - np.searchsorted(self.peaks_db, level, "right")) / count, levels
        )

    def _checked(self, probability: float) -> float:
        name = f"probability, with {len(self.peaks_db)} windows,"
        return validators.number(name, probability, _LEAST_ABOVE / len(self.peaks_db), 0.9)

    def exceeded(self, probability: float) -> float:
        """The ratio in dB that the share ``probability`` of the windows exceeds."""
        return float(self.peaks_db[-1 - round(self._checked(probability) * len(self.peaks_db))])

    def exceeded_interval(self, probability: float) -> tuple[float, float]:
        """The 95% interval of that ratio for ``probability``, from the order statistics."""
        fewest, most = binom.interval(0.95, len(self.peaks_db), self._checked(probability))
        low, high = self.peaks_db.take([-1 - int(most), -int(fewest)], mode="wrap").tolist()
        return low, high

    @property
    def _decades(self) -> list[float]:
        """The powers of ten that it has enough windows for."""
        return [10.0**-i for i in range(1, 7) if len(self.peaks_db) >= _LEAST_ABOVE * 10**i]

    def __str__(self) -> str:
        lines = [f"{self.waveform}, {len(self.peaks_db)} windows of {self.subcarriers} symbols"]
        for share in self._decades:
            low, high = self.exceeded_interval(share)
            level = self.exceeded(share)
            lines.append(f"{share:.0e} exceed {level:.2f} dB (95%: {low:.2f} to {high:.2f})")
        return "\n".join(lines)

    __repr__ = __str__


def _streams(chain: Chain, rng: np.random.Generator) -> np.ndarray:
    """The QAM symbols of some blocks, one row a spatial layer."""
    symbols = pair_up(
        real_symbols(chain.constellation, chain.encode(chain.draw(rng, chunk_blocks(chain.n))))
    )
    return symbols.reshape(-1, chain.transport.layers if isinstance(chain, TransportChain) else 1).T


def peak_power(
    design: LinkDesign,
    waveform: str = DFT_S_OFDM,
    *,
    subcarriers: int = 96,
    windows: int = 100_000,
    oversampling: int = 4,
    rolloff: float = 0.25,
    seed: int = 0,
) -> PeakPower:
    """The distribution of the peak-to-average power ratio of a link's QAM symbols.

    A window is ``subcarriers`` data symbols: one OFDM symbol. Its peak is taken over the mean
    power of the whole signal, which is what an amplifier's back-off refers to.

    Args:
        design: Any link with an even ``n``.
        waveform: ``"dft-s-ofdm"``, ``"cp-ofdm"``, or ``"single-carrier"`` with a
            root-raised-cosine pulse.
        subcarriers: Twelve for each resource block.
        windows: How many to measure. A probability needs ten of them above its level.
        oversampling: Samples a symbol, from 2 to 32.
        rolloff: The excess bandwidth of the single carrier, from 0.01 to 0.99.
        seed: Seeds the payloads.

    Returns:
        The peaks, with their complementary distribution and its quantiles.

    >>> from sbps_sionna import nr
    >>> qpsk = nr.design_mcs(4, 1, shaped=False)
    >>> [round(peak_power(qpsk, w, windows=2000).exceeded(0.1)) for w in WAVEFORMS]
    [5, 9, 6]
    """
    chain, waveform = chain_of(design), validators.choice("waveform", waveform, WAVEFORMS)
    validators.qam(True, chain.n)
    size = validators.integer("subcarriers", subcarriers, 12, 2**14)
    oversampling = validators.integer("oversampling", oversampling, 2, 32)
    most = min(_MAX_SAMPLES // (size * oversampling), 10**7)
    windows = validators.integer("windows", windows, 10 * _LEAST_ABOVE, most)
    rolloff = validators.number("rolloff", rolloff, 0.01, 0.99)
    rng, peaks = np.random.default_rng(validators.seed(seed)), list[Floats]()
    while sum(map(len, peaks)) < windows:
        streams = _streams(chain, rng)
        rows = streams[:, : streams.shape[1] // size * size].reshape(-1, size)
        peaks.append(window_peaks(rows, waveform, oversampling, rolloff))
    levels = 10 * np.log10(np.concatenate(peaks)[:windows].astype(float))
    return PeakPower(waveform, size, np.sort(levels))
