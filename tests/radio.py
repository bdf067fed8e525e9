"""What the OFDM and MIMO channels must do, in Keras and in PyTorch."""

import numpy as np
import pytest
from scipy.stats import gamma, kstest, ttest_ind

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


def check_the_stated_noise_is_real(size, send):
    """From 0 to 40 dB it is within 15%, and a bias has under 0.3% of the noise's power.

    The first figure comes from 100,000 symbols in at least 100 slots.
    """
    x = qpsk(max(100, 100_000 // size), size).astype("F")
    for no in (1.0, 1e-2, 1e-4):
        y, noise = send(x, no)
        assert np.mean(abs(y - x) ** 2 / noise) == pytest.approx(1, abs=0.15)
        weights = 1 / (1 + noise)
        bias = np.average(y * x.conj(), weights=weights) - 1
        assert abs(bias) ** 2 < 0.003 * np.average(noise, weights=weights)


ESTIMATED = [
    {"layers": 4},
    {"layers": 1, "speed": 0.001, "pilot_symbols": [2]},
    {"model": "TDL-D", "layers": 2, "speed": 3},
    {"model": "CDL-C", "layers": 3, "speed": 30, "pilot_symbols": [2, 11]},
]


def check_it_is_the_compiled_channel(module, options):
    """Sionna's paths and the package's own give the same SINR, and the same name."""
    layer, own = (
        kinds.OFDM(2, rx_antennas=4, estimated=True, **options) for kinds in (module, sbps.channels)
    )
    check_the_stated_noise_is_real(own.symbols_per_block, lambda x, no: run(layer, x, no))
    x = qpsk(400, own.symbols_per_block)
    noises = run(layer, x, 0.01)[1], own(x, 0.01, np.random.default_rng(0)).equalised()[1]
    assert ttest_ind(*(np.log(one).mean(axis=1) for one in noises)).pvalue > 1 / helpers.ODDS
    assert channel_name_of(numpy_channel(layer)) == channel_name_of(own)


def check_old_counts_are_not_added(module):
    """Files hold counts of another receiver, and without interference, under such names."""
    stored = "tdl-c 1x1 {} 300 ns 0 m/s 3.5 ghz 30 khz pilots 2-7-11".format
    for estimated, word in (False, "known"), (True, "estimated"):
        assert channel_name_of(numpy_channel(module.OFDM(1, estimated=estimated))) != stored(word)
    assert channel_name_of(numpy_channel(module.MIMO(2, 4))) == "mimo 2x4"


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
    with pytest.raises(ValueError, match=r"may interfere .* from delay_spread=0\.0001"):
        run(module.OFDM(1, delay_spread=1e-4), qpsk(1, 132), 0.1)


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
