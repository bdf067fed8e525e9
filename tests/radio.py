"""What the OFDM and MIMO channels must do, in Keras and in PyTorch."""

import numpy as np
import pytest
from scipy.stats import gamma, kstest

import sbps_sionna as sbps
from sbps_sionna import nr
from tests import helpers


def qpsk(*shape):
    return np.exp(1j * np.pi * (np.random.default_rng(0).integers(4, size=shape) + 0.5) / 2)


def run(channel, x, no):
    return [np.asarray(one) for one in channel(x.astype("F"), no=no)]


def check_noise_is_as_stated(channel, size, tolerance=0.03):
    """Per symbol, the error's power over no_eff has mean 1 and a deviation of at most 1."""
    x = qpsk(200, size)
    y, noise = run(channel, x, 0.05)
    assert np.mean(abs(y - x) ** 2 / noise) == pytest.approx(1, abs=tolerance)


def check_mean_power(module, model):
    """One antenna sees no / |h|^2. A block's mean gain deviates by at most 1."""
    noise = run(module.OFDM(1, model), qpsk(1000, 132), 0.1)[1]
    assert np.mean(0.1 / noise) == pytest.approx(1, abs=helpers.SIGMAS / 1000**0.5)


def check_mimo_gains(module):
    """With little noise LMMSE is zero forcing, whose gain is Gamma(rx - layers + 1) / layers."""
    noise = run(module.MIMO(2, 4), qpsk(50, 200), 1e-3)[1]
    assert kstest(2e-3 / noise[:, ::2].ravel(), gamma(3).cdf).pvalue > 1 / helpers.ODDS


def check_refusals(module):
    with pytest.raises(ValueError, match=r"\(\.\.\., 264\): 2 resource blocks of 132"):
        run(module.OFDM(2), qpsk(1, 132), 0.1)
    with pytest.raises(ValueError, match="qam=True"):
        module.MIMO(2)(np.ones((1, 4), "f"), no=0.1)
    with pytest.raises(ValueError, match="rx_antennas, for 4 layers, must be an integer from 4"):
        module.MIMO(4, 2)
    with pytest.raises(ValueError, match="model must be one of 'TDL-A'"):
        module.OFDM(1, "EPA")


def check_estimation_costs_blocks(module, path):
    """It also shows that the layers are seeded, and name their results."""
    design, errors = nr.design_mcs(12, 1, layers=2, shaped=False), []
    for estimated in (False, True, True):
        channel = module.OFDM(1, "TDL-B", layers=2, rx_antennas=4, estimated=estimated)
        options = {"max_errors": None, "max_blocks": 400, "out": None if errors[1:] else path}
        errors.append(sbps.simulate(design, 10, channel=channel, **options)[0].block_errors)
    assert 0 < errors[0] < errors[1] == errors[2] < 400
    assert [point.channel.split()[:3] for point in sbps.Results.load(path)] == [
        ["tdl-b", "2x4", "known"],
        ["tdl-b", "2x4", "estimated"],
    ]
