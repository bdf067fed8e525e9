import numpy as np
import pytest
import tensorflow as tf
from scipy.special import logsumexp
from sionna.phy import config
from sionna.phy.mapping import Constellation, Demapper

import sbps_sionna as sbps
from sbps_sionna import layers
from tests.helpers import SIGMAS, assert_frequencies, bits, noisy, point_numbers

PAPER = sbps.Shaping(32, [0.04, 0.24])
labelings = pytest.mark.parametrize("labeling", ["natural", "gray"])


@pytest.fixture(autouse=True)
def seed():
    config.seed = 1


@pytest.mark.long
@pytest.mark.parametrize(("n", "weight"), [(1, 0), (7, 7), (9, 4), (200, 190), (512, 123)])
def test_matcher_ops_equal_the_kernel(n, weight):
    matcher = sbps.EnumerativeMatcher(n, weight)
    payload = bits(20, matcher.k)
    payload[0], payload[1] = 0, 1
    words = matcher.match(payload)
    np.testing.assert_array_equal(layers.Matcher(n, weight)(payload), words)
    received = np.vstack([words, words[:, ::-1], bits(5, n)])  # also past 2^k, and of any weight
    np.testing.assert_array_equal(layers.Dematcher(n, weight)(received), matcher.dematch(received))


def test_a_long_matcher_allocates_no_table():
    layer = layers.Matcher(8192, 1966)
    assert not layer.supports_jit
    assert np.sum(layer(bits(layer.k))) == 1966


@labelings
def test_ideal_sources_give_the_pmf(labeling):
    labels = layers.SignBitSource(PAPER, labeling)(bits(200, 1000, 4))
    assert_frequencies(
        point_numbers(layers.ASKMapper(PAPER, labeling=labeling)(labels), PAPER.pmf), PAPER.pmf
    )


@pytest.mark.long
@labelings
@pytest.mark.parametrize("matcher", ["switch", "sphere"])
def test_shaper_keeps_the_lower_bits_gives_its_pmf_and_inverts(labeling, matcher):
    shaping = sbps.Shaping(32, [0, 0.1, 0.2, 0.4])
    shaper = layers.SignBitShaper(shaping, 50, labeling, matcher)
    lower, payload = bits(4000, 50, 4), bits(4000, shaper.k, seed=1)
    lower[0], lower[1], lower[2, :, 2] = 0, 1, 1  # these drain sources
    labels = shaper([lower, payload]).numpy()
    np.testing.assert_array_equal(
        np.delete(labels, -1 if labeling == "natural" else -2, axis=-1), lower
    )
    np.testing.assert_array_equal(
        layers.SignBitDeshaper(shaping, 50, labeling, matcher)(labels), payload
    )
    x = layers.ASKMapper(shaper.pmf, labeling=labeling)(labels[3:])
    assert_frequencies(point_numbers(x, shaper.pmf), shaper.pmf)


def test_the_papers_labels_and_flip():
    shaper = layers.SignBitShaper(sbps.Shaping(8, [1, 0]), 4)
    labels = shaper([np.array([[0, 0], [1, 0], [0, 1], [1, 1]]), np.zeros(0)])
    np.testing.assert_allclose(
        layers.ASKMapper(np.full(8, 1 / 8))(labels) * 21**0.5, [-7, 3, -3, 7], rtol=1e-6
    )


def test_gray_neighbours_differ_in_one_bit_and_the_last_is_the_sign():
    labels = np.arange(16)[:, None] >> np.arange(4) & 1
    ordered = labels[np.argsort(layers.ASKMapper(np.full(16, 1 / 16), labeling="gray")(labels))]
    assert set(np.abs(np.diff(ordered, axis=0)).sum(axis=1)) == {1}
    assert ordered[:, -1].tolist() == [0] * 8 + [1] * 8


@pytest.mark.parametrize("given", [0, 2, 5])
def test_demapper_against_plain_sums(given):
    points, table = PAPER.points / PAPER.energy**0.5, np.arange(32)[:, None] >> np.arange(5) & 1
    sent = np.random.default_rng(0).integers(32, size=(3, 40))
    y, no = noisy(points[sent], 15), np.array([0.01, 0.03, 1.0])
    logits = layers.ASKDemapper(PAPER)(y, no=no, known=table[sent][..., :given] if given else None)
    metrics = np.log(PAPER.pmf) - (y[..., None] - points) ** 2 / (2 * no[:, None, None])
    for level in range(5):
        allowed = (np.arange(32) - sent[..., None]) % 2 ** min(level, given) == 0
        zero, one = (
            logsumexp(metrics, axis=-1, b=allowed & (table[:, level] == bit)) for bit in (0, 1)
        )
        np.testing.assert_allclose(logits[..., level], one - zero, rtol=1e-4, atol=1e-4)


def test_unshaped_demapping_is_sionnas():
    uniform = sbps.Shaping.uniform(8)
    labels = (np.arange(64)[:, None] >> np.arange(6)[::-1] & 1).reshape(64, 2, 3)
    points = layers.ASKMapper(uniform, True, "gray")(labels)[:, 0]
    theirs = Demapper("app", constellation=Constellation("custom", 6, points=points))
    no = np.random.default_rng(0).uniform(0.02, 0.5, (2, 64)).astype("f")
    y = layers.AWGN()(tf.stack([points, points]), no=no)
    ours = layers.ASKDemapper(uniform, labeling="gray")(y, no=no)
    np.testing.assert_allclose(np.reshape(ours, (2, -1)), theirs(y, no), rtol=1e-3, atol=1e-3)


def test_logits_are_finite_at_any_noise_and_a_fade_leaves_the_prior():
    demapper = layers.ASKDemapper(sbps.Shaping(8, [0, 0.25]), labeling="gray")
    y = np.float32([0.3, -40, 1e30])
    for no in (0, 1e-8, 1e3, 1e38):
        assert np.isfinite(demapper(y, no=no)).all()
    np.testing.assert_allclose(demapper(y * np.nan, no=np.inf)[:, 1], np.log(7), rtol=1e-5)


@pytest.mark.parametrize("dtype", ["float32", "complex64"])
def test_channels_have_the_stated_snr(dtype):
    x, bound = tf.ones((4, 100_000), dtype), SIGMAS * np.sqrt(2 / 100_000)

    def power(error):
        return np.mean(np.abs(error) ** 2, axis=1, dtype=float)

    np.testing.assert_allclose(power(layers.AWGN(17)(x) - x), 10**-1.7, rtol=bound)
    np.testing.assert_allclose(
        power(layers.AWGN(17)(x, no=[1, 2, 3, 4.0]) - x), [1, 2, 3, 4], rtol=bound
    )
    y, no = layers.Rayleigh(10)(x)
    np.testing.assert_allclose(power((y - x) / np.sqrt(no)), 1, rtol=bound)
    np.testing.assert_allclose(np.mean(1 / no.numpy(), axis=1), 10, rtol=bound)
    rapp = (1 + 10 ** (-0.3 * 4)) ** (-1 / 8)
    np.testing.assert_allclose(
        power(layers.SaturatingAmplifier(30, 3, 4)(x) - rapp * x), 1e-3, rtol=bound
    )


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (layers.AWGN, ([1.0], -0.5), "variance of 0 or more; got.*-0.5"),
        (lambda: layers.ASKDemapper(PAPER), ([1.0], np.nan), "(?i)0 or more; got.*nan"),
        (lambda: layers.ASKDemapper(PAPER), ([np.nan], 1.0), "y must hold numbers"),
        (lambda: layers.Matcher(5, 2), ([0, 0.5, 1],), "bits must be 0 or 1; got.*0.5"),
    ],
)
def test_bad_values_in_eager_mode_and_in_a_graph(make, arguments, message):
    arguments = [tf.constant(value) for value in arguments]
    with pytest.raises(ValueError, match=message):
        make()(*arguments)
    with pytest.raises(tf.errors.InvalidArgumentError, match=message):
        tf.function(make())(*arguments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: layers.AWGN(90), "from -30 to 80; got 90"),
        (lambda: layers.ASKDemapper(PAPER)(np.ones(4)), "needs a noise level"),
        (lambda: layers.AWGN(3)(np.ones((2, 4)), no=np.ones(4)), "one value a block"),
        (lambda: layers.ASKMapper(PAPER, qam=True)(bits(3, 5)), "must be even for QAM.*got 3"),
        (lambda: layers.SignBitSource([0.1, 0.2]), "must be a Shaping"),
        (lambda: layers.SignBitShaper(PAPER, 32)([bits(2, 32, 4), bits(3, 14)]), "same batch axes"),
        (lambda: layers.set_snr(layers.ASKMapper(PAPER), 3), "a layer that keeps an SNR"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
