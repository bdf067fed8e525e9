"""The draws of a TDL and a CDL, against the formulas of the standard."""

import numpy as np
import pytest
from scipy.special import j0

from sbps_sionna import channels
from sbps_sionna.channels.radio.antennas import Antennas
from sbps_sionna.channels.radio.fading import time_correlation
from sbps_sionna.channels.radio.ofdm import carrier_of
from sbps_sionna.channels.radio.profiles import MODELS, profile_of
from tests import helpers

BLOCKS = 2000
#: A product of two gains of power 1 deviates by about 1 at most.
BOUND = helpers.SIGMAS / BLOCKS**0.5


def matrices(channel, slots=(0,), blocks=BLOCKS):
    """For each slot, ``(blocks, symbols, subcarriers, antennas, layers)`` of power 1."""
    send = channel.follow(np.random.default_rng(0))
    x = np.ones((blocks, channel.symbols_per_block), "F")
    shape = blocks, 11, 12 * channel.prbs, -1, channel.layers
    return [send(x, 0.1, slot).h.reshape(shape) * channel.layers**0.5 for slot in slots]


def covariance(h):
    rows = h.reshape(len(h), -1)
    return rows.T @ rows.conj() / len(h)


@pytest.mark.parametrize("model", MODELS)
def test_a_profile_has_a_delay_spread_of_1(model):
    """The standard's D and E are 0.6% under that."""
    own = profile_of(model)
    mean = own.powers @ own.delays
    assert own.powers @ (own.delays - mean) ** 2 == pytest.approx(1, abs=0.015)


@pytest.mark.parametrize("model", MODELS)
def test_the_power_and_the_delay_profile(model):
    own, lags = profile_of(model), np.arange(24)
    (h,) = matrices(channels.OFDM(2, model, delay_spread=2e-7, spacing=15e3))
    found = np.mean(h[:, 0, :, 0, 0] * h[:, 0, :1, 0, 0].conj(), axis=0)
    expected = np.exp(-2j * np.pi * np.outer(lags * 15e3, own.delays * 2e-7)) @ own.powers
    assert abs(found - expected).max() < BOUND


@pytest.mark.parametrize("model", ["CDL-A", "CDL-D", "TDL-E"])
@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("layers", [1, 2])
def test_crossed_antennas_have_power_1(model, direction, layers):
    crossed = {"cross_polarized": True, "direction": direction}
    (h,) = matrices(channels.OFDM(1, model, layers=layers, rx_antennas=4, **crossed), blocks=500)
    assert np.mean(abs(h) ** 2) == pytest.approx(1, abs=helpers.SIGMAS / 500**0.5)


@pytest.mark.parametrize("model", ["TDL-A", "TDL-D", "CDL-B"])
def test_later_slots_follow_the_doppler_spectrum(model):
    """At 100 Hz and 30 kHz, a slot lasts a twentieth of the shift's period."""
    slots = np.array([0, 2, 4, 8, 16, 40])
    channel = channels.OFDM(1, model, speed=29.9792458, carrier=1e9)
    first, *_ = found = [h[:, 0, 0, 0, 0] for h in matrices(channel, slots)]
    expected = time_correlation(profile_of(model), slots / 20)
    assert abs(np.mean(found * first.conj(), axis=1) - expected).max() < BOUND
    if model == "TDL-A":
        assert expected == pytest.approx(j0(2 * np.pi * slots / 20))


def test_at_rest_a_retransmission_meets_the_same_channel():
    first, later = matrices(channels.OFDM(1, "CDL-C"), (0, 8), 3)
    assert np.array_equal(first, later)


def test_the_correlations_are_the_standards():
    """Rows of TS 38.101-4, tables B.2.3.1.2-2 and -3, which list the base station's index first."""

    def first_row(*settings):
        antennas = Antennas(*settings)
        return antennas.correlations()[0].reshape(settings[:2]).T.ravel()

    high = [1, 0.9, 0.9883, 0.8895, 0.9543, 0.8588, 0.9, 0.81]
    assert first_row(2, 4, "downlink", "high", False) == pytest.approx(high, abs=2e-4)
    assert first_row(2, 2, "downlink", "medium", False) == pytest.approx([1, 0.9, 0.3, 0.27])
    assert first_row(2, 2, "uplink", "medium", False) == pytest.approx([1, 0.9, 0.3, 0.27])
    gamma = np.array([[1, 0, -0.2, 0], [0, 1, 0, 0.2], [-0.2, 0, 1, 0], [0, 0.2, 0, 1]])
    assert Antennas(2, 2, "uplink", "medium", True).correlations() == pytest.approx(gamma)


@pytest.mark.parametrize(
    "settings",
    [("downlink", "high", False), ("uplink", "medium", False), ("downlink", "high", True)],
)
def test_the_draws_have_those_correlations(settings):
    options = dict(zip(["direction", "correlation", "cross_polarized"], settings, strict=True))
    expected = Antennas(4, 2, *settings).correlations()
    (h,) = matrices(channels.OFDM(1, layers=2, rx_antennas=4, **options))
    x = np.ones((1, 2 * BLOCKS), "F")
    flat = channels.MIMO(2, 4, **options)(x, 0.1, np.random.default_rng(0)).h[0] * 2**0.5
    for gains in h[:, 0, 0], flat:
        assert abs(covariance(gains) - expected).max() < BOUND


@pytest.mark.parametrize(("direction", "angles"), [("uplink", 0), ("downlink", 2)])
def test_a_cdls_antennas_correlate_as_its_angles_say(direction, angles):
    own = profile_of("CDL-C")
    across = np.sin(own.angles[:, angles, :, None]) * np.sin(own.angles[:, angles + 1, None])
    steps = np.arange(4)[:, None, None, None] * (1 if direction == "uplink" else -1)
    expected = np.exp(1j * np.pi * steps * across).mean(axis=(2, 3)) @ own.powers
    (h,) = matrices(channels.OFDM(1, "CDL-C", rx_antennas=4, direction=direction))
    assert abs(covariance(h[:, 0, 0])[:, 0] - expected).max() < BOUND


@pytest.mark.parametrize(("delay_spread", "speed"), [(1.5e-6, 0), (1e-8, 200)])
def test_the_interference_is_that_of_the_waveform(delay_spread, speed):
    """Two OFDM symbols go through the paths sample by sample. Delays are rounded to samples."""
    size, prefix, blocks = 2048, 144, 100
    carrier = carrier_of(channels.OFDM(1, delay_spread=delay_spread, speed=speed))
    own, rng = carrier.slot, np.random.default_rng(0)
    x = np.exp(2j * np.pi * rng.random((blocks, 2, size)))
    wave = np.fft.ifft(x)[..., np.arange(-prefix, size)].reshape(blocks, -1)
    gains = carrier.draw(rng, blocks).at(np.arange(size) / size * own.doppler)[:, 0, 0]
    delays = np.rint(own.profile.delays * own.delay_spread * size).astype(int)
    y = np.fft.fft(
        sum(g.T * wave[:, -size - d :][:, :size] for g, d in zip(gains.T, delays, strict=True))
    )
    kept = gains.mean(axis=1) * (1 - (delays - prefix).clip(0) / size)
    h = kept @ np.exp(-2j * np.pi * np.outer(delays, np.arange(size)) / size)
    each = np.mean(abs(y - h * x[:, 1]) ** 2, axis=1)
    bound = helpers.SIGMAS * each.std() / blocks**0.5
    assert each.mean() == pytest.approx(carrier.interference, abs=bound)
    assert bound < 0.4 * carrier.interference
