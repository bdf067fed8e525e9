"""What the OFDM and MIMO channels must do, in Keras and in PyTorch."""

import numpy as np
import pytest
from scipy.stats import gamma, kstest

import sbps_sionna as sbps
from sbps_sionna import nr
from sbps_sionna._links.media import channel_name_of, numpy_channel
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


def check_estimated_noise_is_as_stated(module, pilots):
    """A mean of P pilots has the variance no / P, so the symbol's noise is no (1 + 1/P).

    A slot's 12 subcarriers have independent estimates, and each one's mean deviates by at most 1.
    """
    channel = module.OFDM(1, estimated=True, pilot_symbols=pilots)
    tolerance = helpers.SIGMAS / (200 * 12) ** 0.5
    check_noise_is_as_stated(channel, channel.data_res, tolerance)


def check_only_a_mended_slot_has_a_new_name(module):
    """Files hold counts under these names, those of the first with 1.5 times the noise."""

    def name(**options):
        channel = module.OFDM(1, **options)
        return channel_name_of(numpy_channel(channel))

    stored = "tdl-c 1x1 {} 300 ns {} m/s 3.5 ghz 30 khz pilots {}".format
    assert name(estimated=True) != stored("estimated", 0, "2-7-11")
    assert name(estimated=True, speed=3) == stored("estimated", 3, "2-7-11")
    assert name(estimated=True, pilot_symbols=[2]) == stored("estimated", 0, "2")
    assert name() == stored("known", 0, "2-7-11")


def check_a_subclass_has_no_name(parent, arguments, path):
    class Deaf(parent):
        def call(self, x, no=None):
            return super().call(x, no=1e5 * no)

    def simulate(kind, **options):
        limits = {"qam": True, "max_errors": None, "max_blocks": 20}
        return sbps.simulate(design, 40, channel=kind(*arguments), **limits, **options)[0]

    design = nr.design_mcs(12, 1, shaped=False)
    assert simulate(parent, out=path).bler < 0.3
    with pytest.raises(ValueError, match="needs a name"):
        simulate(Deaf, out=path)
    assert simulate(Deaf).channel == "custom"
    assert simulate(Deaf, out=path, channel_name="deaf").bler > 0.5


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
