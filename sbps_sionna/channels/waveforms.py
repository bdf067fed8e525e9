"""The peaks of QAM symbols under three waveforms."""

import numpy as np
from scipy import fft

from sbps_sionna._base.validators import Floats

SINGLE_CARRIER, CP_OFDM, DFT_S_OFDM = WAVEFORMS = "single-carrier", "cp-ofdm", "dft-s-ofdm"


def _pulse(subcarriers: int, rolloff: float) -> tuple[np.ndarray, Floats]:
    """The frequencies of a root-raised-cosine pulse, in subcarriers, and its gain at each."""
    reach = int(subcarriers * (1 + rolloff) / 2)
    bins = np.arange(-reach, reach + 1)
    along = np.clip((abs(bins) / subcarriers - 0.5) / rolloff + 0.5, 0, 1)
    return bins, np.cos(np.pi / 2 * along).astype(np.float32)


def window_peaks(
    windows: np.ndarray, waveform: str, oversampling: int = 4, rolloff: float = 0.25
) -> Floats:
    """The highest power in each row of QAM symbols. The waveform's mean power is the symbols'.

    A cyclic prefix repeats samples, so it adds no peak. The single carrier's filter wraps around
    a window, where a real one would reach the like symbols of the next.
    """
    size = windows.shape[1]
    bins, values = np.arange(size) - size // 2, windows
    if waveform != CP_OFDM:
        values = fft.fft(windows, norm="ortho")
    if waveform == SINGLE_CARRIER:
        bins, gains = _pulse(size, rolloff)
        values = values[:, bins % size] * gains
    spectrum = np.zeros((len(windows), oversampling * size), np.complex64)
    spectrum[:, bins] = values
    return np.abs(fft.ifft(spectrum, norm="forward", overwrite_x=True)).max(axis=1) ** 2 / size
