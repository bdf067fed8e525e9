"""The receiver that estimates the channel."""

import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna import channels, nr
from sbps_sionna.channels.radio import estimation
from sbps_sionna.channels.radio.slot import Slot
from tests import helpers, radio


@pytest.mark.parametrize("layers", [1, 2, 3, 4])
def test_the_filter_is_wieners(layers):
    """Against one linear system for each bundle, over all its pilots and layers."""
    slot, powers, no = Slot("TDL-D", 3, (2, 7, 11), 0.01, 0.02), np.arange(layers, 0, -1) / 4, 0.03
    symbols, bundles = (slot.data_symbols, slot.pilot_symbols), slot.bundles(2)
    own = estimation.wiener_filter(bundles, symbols, powers, slot.across, slot.along)
    y = (np.random.default_rng(0).standard_normal((2, 2, 3, 36, 2)) @ [1, 1j]).astype("F")
    h, error = estimation.estimate(
        estimation.NUMPY, own, y.reshape(2, 2, -1), np.full((1, 1), no, "F")
    )
    for bundle in bundles:
        k = np.arange(36)[bundle]
        sent, across = np.tile(estimation.pilots(layers, 36)[:, k], 3), slot.across(k[:, None] - k)
        to_data, among = (
            np.kron(slot.along(np.subtract.outer(t, symbols[1])), across) for t in symbols
        )
        shared = powers[:, None, None] * to_data * sent[:, None]
        weights = shared @ np.linalg.inv(among * (powers * sent.T @ sent) + no * np.eye(len(among)))
        expected = np.einsum("lup,brp->brlu", weights, y[..., k].reshape(2, 2, -1))
        found = h.reshape(2, 2, layers, 11, 36)[..., k]
        assert found.reshape(expected.shape) == pytest.approx(expected, abs=2e-3)
        missed = powers.sum() - (weights * shared.conj()).real.sum(axis=(0, 2))
        assert error.reshape(11, 36)[:, k].ravel() == pytest.approx(missed, rel=1e-3)


def send(channel, x, no):
    return channel(x, no, np.random.default_rng(0)).equalised()


CASES = {
    "at rest": {"layers": 4},
    "moving": {"layers": 4, "speed": 30, "pilot_symbols": (2, 11)},
    "one pilot symbol": {"layers": 3, "speed": 3, "pilot_symbols": (2,)},
    "one layer": {"rx_antennas": 1, "speed": 30},
    "line of sight": {"model": "TDL-D", "layers": 2, "speed": 3},
    "CDL": {"model": "CDL-C", "layers": 4, "speed": 10},
    "correlated": {"layers": 2, "correlation": "high"},
    "distorted": {"layers": 4, "evm": (0.05, 0.03)},
    "eigenvectors": {"model": "CDL-B", "layers": 4, "tx_antennas": 8, "precoding": "eigen"},
    "codebook": {"layers": 2, "tx_antennas": 4, "precoding": "codebook", "speed": 3},
}


@pytest.mark.parametrize("prbs", [1, 5])
@pytest.mark.parametrize("case", helpers.quick(CASES, "at rest", "moving", "CDL", "distorted"))
def test_the_stated_noise_is_real(case, prbs):
    channel = channels.OFDM(prbs, **{"rx_antennas": 4, "estimated": True} | CASES[case])
    radio.check_the_stated_noise_is_real(
        channel.symbols_per_block, lambda *given: send(channel, *given)
    )


def test_nothing_jumps_at_speed_0():
    def noise(speed):
        own = channels.OFDM(4, layers=4, estimated=True, speed=speed)
        return own(radio.qpsk(1, own.symbols_per_block), 0.01, np.random.default_rng(0)).no

    assert noise(0.001) == pytest.approx(noise(0), rel=1e-4)


def test_four_layers_have_no_floor():
    design, own = (
        nr.design_mcs(22, 4, layers=4, shaped=False),
        channels.OFDM(4, layers=4, estimated=True),
    )
    assert sbps.simulate(design, 60, channel=own, max_blocks=200)[0].block_errors == 0


@pytest.mark.long
@pytest.mark.parametrize(
    ("bits", "mcs", "model", "delay_ns", "doppler", "snr_db"),
    [
        (5768, 2, "TDL-B", 100, 400, -2.1),
        (38936, 16, "TDL-C", 300, 100, 10),
        (50184, 20, "TDL-A", 30, 10, 12.4),
    ],
)
def test_it_meets_ts_38_104(bits, mcs, model, delay_ns, doppler, snr_db):
    """Table 8.2.1.2-3: G-FR1-A3-10, A4-10 and A5-10 reach 70% of their throughput."""
    design = nr.design_mcs(mcs, 106, table=1, data_res=144, shaped=False)
    own = channels.OFDM(
        106, model, rx_antennas=2, estimated=True, delay_spread=delay_ns * 1e-9, spacing=15e3,
        speed=doppler * 299_792_458 / 3.5e9, pilot_symbols=(2, 11),
    )  # fmt: skip
    (point,) = sbps.simulate(design, snr_db, channel=own, harq="ir", max_blocks=200)
    assert design.k == bits
    assert point.throughput_interval[0] > 0.7 * design.rate
