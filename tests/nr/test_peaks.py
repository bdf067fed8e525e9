import numpy as np
import pytest

from sbps_sionna import nr
from sbps_sionna.nr.peaks import window_peaks
from tests.nr import links

SIZE, TIMES = 24, np.arange(24 * 4) / 4
SYMBOLS = np.random.default_rng(0).normal(size=(5, SIZE, 2)).view(complex)[..., 0]


def peaks_of(signal):
    return (abs(signal) ** 2).max(axis=1)


def test_ofdm_against_a_sum_of_subcarriers():
    carriers = np.exp(2j * np.pi * np.outer(np.arange(SIZE), TIMES) / SIZE) / SIZE**0.5
    spread = SYMBOLS @ np.exp(-2j * np.pi * np.outer(*[np.arange(SIZE)] * 2) / SIZE) / SIZE**0.5
    for waveform, values in (("cp-ofdm", SYMBOLS), ("dft-s-ofdm", spread)):
        found = window_peaks(SYMBOLS, waveform, 4, 0.25)
        np.testing.assert_allclose(found, peaks_of(values @ carriers), rtol=1e-5)


def test_single_carrier_against_the_pulse_in_time():
    rolloff, t = 0.3, TIMES - np.arange(-20 * SIZE, 20 * SIZE)[:, None] + 1e-7
    pulse = np.sin(np.pi * t * (1 - rolloff)) + 4 * rolloff * t * np.cos(np.pi * t * (1 + rolloff))
    pulse /= np.pi * t * (1 - (4 * rolloff * t) ** 2)
    found = window_peaks(SYMBOLS, "single-carrier", 4, rolloff)
    np.testing.assert_allclose(found, peaks_of(np.tile(SYMBOLS, 40) @ pulse), rtol=2e-3)


def test_shaping_costs_peak_power_under_dft_spreading_alone():
    def extra(waveform):
        shaped, plain = (
            nr.peak_power(links.small(one), waveform, windows=20_000) for one in ("pas", "nr")
        )
        low, high = shaped.exceeded_interval(0.01)
        assert low < shaped.exceeded(0.01) < high and shaped.ccdf(shaped.exceeded(0.01)) == 0.01
        return shaped.exceeded(0.01) - plain.exceeded(0.01)

    assert abs(extra("cp-ofdm")) < 0.25 and 0.7 < extra("dft-s-ofdm") < 2


def test_a_quantile_beyond_the_data_is_refused():
    with pytest.raises(ValueError, match=r"with 1000 windows, must be a number from 0\.01"):
        nr.peak_power(links.small("nr"), windows=1000).exceeded(1e-4)
