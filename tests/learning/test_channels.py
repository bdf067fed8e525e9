"""``learn_shaping`` for every metric, family and kind of channel, and on into a coded link."""

import keras
import numpy as np
import pytest
import tensorflow as tf
from sionna.phy import channel, config, mimo, ofdm

import sbps_sionna as sbps
from sbps_sionna import layers, learning
from sbps_sionna._theory.information import rate_at
from sbps_sionna._theory.parametric import FAMILIES
from tests.abc.flat_mimo import FlatMimo
from tests.helpers import SIGMAS

pytestmark = pytest.mark.long


class EstimatedOfdm(keras.Layer):
    """48 data symbols on a TDL channel, which is estimated from pilots."""

    def __init__(self):
        super().__init__()
        grid = ofdm.ResourceGrid(
            4, 16, 30e3, pilot_pattern="kronecker", pilot_ofdm_symbol_indices=[1]
        )
        self.mapper, self.estimator = ofdm.ResourceGridMapper(grid), ofdm.LSChannelEstimator(grid)
        tdl = channel.tr38901.TDL("A", 300e-9, 3.5e9)
        self.fading = channel.OFDMChannel(tdl, grid, normalize_channel=True)
        self.equalizer = ofdm.LMMSEEqualizer(grid, mimo.StreamManagement([[1]], 1))

    def call(self, x, no):
        y = self.fading(self.mapper(x[:, None, None]), no)
        return tuple(part[:, 0, 0] for part in self.equalizer(y, *self.estimator(y, no), no))


def on_the_grid(dist):
    return sbps.Constellation(np.arange(-15, 16, 2), dist)


@pytest.mark.parametrize("bound", [{}, {"max_kurtosis": 2.1}])
def test_p_for_the_bit_metric_rate(bound):
    learned = sbps.learn_shaping(16, snr_db=17, metric="bmd", seed=3, **bound)
    best = sbps.optimize_shaping(16, snr_db=17, metric="bmd", **bound)
    assert sbps.bmd_rate(best, 17) - sbps.bmd_rate(learned.shaping, 17) < 2e-4
    assert learned.constellation.kurtosis <= bound.get("max_kurtosis", 3)


@pytest.mark.parametrize(("order", "snr_db", "peak"), [(32, 12, None), (8, 14, 3)])
def test_points(order, snr_db, peak):
    options = {"snr_db": snr_db, "metric": "bmd", "max_peak_db": peak}
    learned = sbps.learn_shaping(order, geometric=True, family="uniform", **options).constellation
    best = sbps.optimize_points(order, **options)
    assert sbps.bmd_rate(best, snr_db) - sbps.bmd_rate(learned, snr_db) < 2e-3
    assert peak is None or 20 * np.log10(learned.points[-1]) <= peak


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family(family):
    learned = sbps.learn_shaping(16, snr_db=18, family=family).constellation
    best = on_the_grid(sbps.optimize_pmf(16, family, snr_db=18))
    assert rate_at(best, 18, "mi") - rate_at(learned, 18, "mi") < 2e-4


def sampled_rates(own, layer, snr_db, n):
    config.seed = 5
    labels = own.labels[np.random.default_rng(0).choice(16, (200_000 // n, n), p=own.pmf)]
    y = layer(layers.ASKMapper(own, qam=True)(labels), no=tf.constant(10 ** (-snr_db / 10)))
    logits = layers.ASKDemapper(own, snr_db)(y)
    return -learning.RateLoss(own, "bmd")([labels, logits]).numpy()


@pytest.mark.parametrize(
    ("make", "snr_db", "n"),
    [(FlatMimo, 10.5, 256), (EstimatedOfdm, 20, 96), (layers.SaturatingAmplifier, 20, 256)],
)
def test_qam_on_sionnas_channels_beats_uniform_on_fresh_samples(make, snr_db, n):
    options = {"qam": True, "metric": "bmd", "demapper": "gaussian", "restarts": 0, "n": n}
    result = sbps.learn_shaping(16, snr_db=snr_db, channel=make(), **options)
    own, uniform = (
        sampled_rates(one, make(), snr_db, n)
        for one in (result.constellation, on_the_grid(np.full(16, 1 / 16)))
    )
    error = np.hypot(own.std() / np.sqrt(len(own)), result.standard_error)
    assert own.mean() == pytest.approx(result.mutual_information, abs=SIGMAS * error)
    assert np.mean(own - uniform) > SIGMAS * np.std(own - uniform) / np.sqrt(len(own))


def test_what_is_learned_runs_coded_and_its_receiver_pays():
    amplifier = layers.SaturatingAmplifier()
    options = {"qam": True, "metric": "bmd", "geometric": True, "demapper": "neural", "restarts": 0}
    result = sbps.learn_shaping(8, snr_db=14, channel=amplifier, **options)
    design = sbps.design_link(
        None, rate=2.2, n=256, bler=0.1, points=result.constellation, scheme="ldpc", qam=True
    )
    assert design.shaping.p == pytest.approx(result.shaping.p)
    sent, learned = design.constellation.points, result.constellation.points
    np.testing.assert_allclose(sent / sent[-1], learned / learned[-1], atol=1e-9)
    gaussian, neural = (
        sbps.simulate(design, 16, channel=amplifier, demapper=one, max_errors=None, max_blocks=1000)
        for one in (None, result.demapper)
    )
    assert neural[0].bler_interval[1] < gaussian[0].bler_interval[0]


class Affine(keras.Layer):
    """A user's receiver: a trainable gain before the Gaussian demapper of 4-ASK."""

    def __init__(self):
        super().__init__()
        self.gain = self.add_weight((), "ones")

    def call(self, y, no):
        points = np.array([-3, -1, 1, 3], "f") / np.sqrt(5, dtype="f")
        return -tf.square(y[..., None] - self.gain * points) / (2 * no[..., None])


def test_a_users_receiver_is_trained_along():
    class Halved(layers.AWGN):
        def call(self, x, no):
            return super().call(x / 2, no)

    receiver = Affine()
    result = sbps.learn_shaping(4, snr_db=25, channel=Halved(), demapper=receiver, restarts=0)
    assert result.demapper is receiver and float(receiver.gain) == pytest.approx(0.5, abs=0.02)
