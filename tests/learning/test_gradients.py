"""The link's own layers pass the right gradients, and refuse what would lose one."""

import keras
import numpy as np
import pytest
import tensorflow as tf
from sionna.phy import config

import sbps_sionna as sbps
from sbps_sionna import layers, learning
from sbps_sionna._learner.chain import Chain
from sbps_sionna.layers.seeding import seeded
from tests import helpers
from tests.exact_rates import ECHO, SNR_DB, exact_rate
from tests.helpers import SIGMAS


class Echo(keras.Layer):
    """Each symbol also hears the one before it along an axis, cyclically."""

    def __init__(self, axis=1, **kwargs):
        super().__init__(**kwargs)
        self.axis, self.awgn = axis, layers.AWGN()

    def call(self, x, no):
        return self.awgn(x + ECHO * tf.roll(x, 1, self.axis), no=no)


def exact_value_and_gradient(source, metric, echo):
    values = [exact_rate(source.constellation, metric, echo)]
    for weight in source.trainable_weights:
        start = weight.numpy()
        for step in 1e-3 * np.eye(len(start)):
            ends = []
            for sign in (1, -1):
                weight.assign(start + sign * step)
                ends.append(exact_rate(source.constellation, metric, echo))
            values.append((ends[0] - ends[1]) / 2e-3)
        weight.assign(start)
    return np.array(values)


def deviations(loss, source, expected, draws=150):
    """How many standard errors the sampled rate and gradient are off, and those errors."""

    @tf.function
    def sample():
        with tf.GradientTape() as tape:
            rate = -loss()
        return tf.concat([[rate], *tape.gradient(rate, source.trainable_weights)], 0)

    samples = np.array([sample() for _ in range(draws)], float)
    errors = samples.std(axis=0, ddof=1) / np.sqrt(draws)
    return np.abs(samples.mean(axis=0) - expected) / errors, errors


def stack(source, channel, loss, logits_of="points", qam=False):
    mapper, no = layers.ASKMapper(source, qam), tf.constant(10 ** (-SNR_DB / 10))
    demapper = layers.ASKDemapper(source, SNR_DB, logits_of=logits_of)

    def run():
        labels = source(tf.zeros((1024, 16)))
        return tf.reduce_mean(loss([labels, demapper(channel(mapper(labels), no=no))]))

    return run


def new_source():
    config.seed = 0
    return learning.TrainableConstellation(8, p=[0.3, 0.15], geometric=True)


@pytest.mark.long
@pytest.mark.parametrize(
    ("metric", "logits_of", "qam"),
    [("mi", "points", False), ("bmd", "points", True), ("bmd", "bits", False)],
)
def test_value_and_gradient_on_awgn(metric, logits_of, qam):
    source = new_source()
    run = stack(source, layers.AWGN(), learning.RateLoss(source, metric, 0), logits_of, qam)
    expected = exact_value_and_gradient(source, metric, 0)
    off, errors = deviations(run, source, expected)
    assert off.max() < SIGMAS and errors.max() < 0.02 * np.abs(expected[1:]).max()
    by_quadrature = sbps.bmd_rate if metric == "bmd" else sbps.mutual_information
    assert by_quadrature(source.constellation, SNR_DB) == pytest.approx(expected[0], abs=1e-5)


@pytest.mark.long
@pytest.mark.parametrize(("memory", "is_unbiased"), [(None, True), (15, True), (0, False)])
def test_the_gradient_through_a_channel_with_memory(memory, is_unbiased):
    source = new_source()
    run = stack(source, Echo(), learning.RateLoss(source, "mi", memory))
    off, _ = deviations(run, source, exact_value_and_gradient(source, "mi", ECHO))
    assert off.max() < SIGMAS if is_unbiased else off[1:3].min() > 5 * SIGMAS


def test_memory_is_the_window_whose_costs_a_symbol_answers_for():
    source = new_source()
    labels, logits = source(np.zeros((1, 9))), np.random.default_rng(0).normal(size=(1, 9, 3))

    def slope(memory, logits):
        with tf.GradientTape() as tape:
            loss = learning.RateLoss(source, "bmd", memory)([labels, logits])
        return tape.gradient(loss, source.trainable_weights[0]).numpy()

    def score(t):
        with tf.GradientTape() as tape:
            loss = learning.RateLoss(source, "bmd", 0)([labels[:, t : t + 1], sure[:, t : t + 1]])
        # With sure logits the cost is log2 p, and its gradient is (1 + ln p) / ln 2 scores.
        return tape.gradient(loss, source.trainable_weights[0]) / (1 / np.log(2) + loss[0])

    sure, worse = 60 * (2 * labels - 1), logits.copy()
    worse[0, 4] = -sure[0, 4]
    loss = learning.RateLoss(source, "bmd")
    extra = (loss([labels, worse]) - loss([labels, logits]))[0]
    expected = extra * sum(score(t) for t in range(2, 7))
    np.testing.assert_allclose(slope(2, worse) - slope(2, logits), expected, rtol=1e-3)


@pytest.mark.long
@pytest.mark.parametrize(
    ("axis", "reach", "draws"),
    [(1, "block", 600), pytest.param(0, "batch", 5000, marks=pytest.mark.long)],
)
def test_the_learners_gradient_through_a_channel_with_memory(axis, reach, draws):
    source = new_source()
    chain = Chain(source, Echo(axis), SNR_DB, "bmd", 64, qam=axis == 1)
    chain.demapper = layers.ASKDemapper(source, SNR_DB)
    expected = exact_value_and_gradient(source, "bmd", ECHO)
    with seeded(chain.channel, 0):
        chain.examine_channel()
        off, errors = deviations(chain.loss, source, expected, draws)
    assert chain.reach == reach and off.max() < SIGMAS
    assert errors.max() < 0.3 * np.abs(expected[1:]).max()


def test_logits_of_qam_points_give_the_rate_of_their_halves():
    source = new_source()
    labels = source(np.zeros((3, 32)))
    y = layers.AWGN(SNR_DB)(layers.ASKMapper(source, qam=True)(labels))
    points, prior = source.constellation.to_sionna()
    pairs = prior - np.abs(y.numpy()[..., None] - points) ** 2 * 10 ** (SNR_DB / 10)
    halves = layers.ASKDemapper(source, SNR_DB, logits_of="points")(y)
    for metric in ("mi", "bmd"):
        loss = learning.RateLoss(source, metric)
        np.testing.assert_allclose(loss([labels, pairs]), loss([labels, halves]), atol=1e-4)


@pytest.mark.parametrize("labeling", ["gray", "natural"])
def test_both_sources_draw_from_the_present_pmf(labeling):
    config.seed = 0
    source = learning.TrainableConstellation(16, labeling=labeling)
    sign_bits, mapper = layers.SignBitSource(source), layers.ASKMapper(source)
    source.trainable_weights[0].assign(np.arcsin(np.sqrt([0.05, 0.3])))
    pmf = sbps.Shaping(16, [0.05, 0.3]).pmf
    for labels in (source(np.zeros(20_000)), sign_bits(helpers.bits(20_000, 3))):
        helpers.assert_frequencies(helpers.point_numbers(mapper(labels), pmf), pmf)


@pytest.mark.long
def test_one_model_fits_under_xla_and_is_saved_with_one_constellation(tmp_path):
    config.seed = 0
    source = learning.TrainableConstellation(8, geometric=True, name="source")
    rows = keras.Input((64,))
    labels = source(rows)
    y = layers.SaturatingAmplifier(14, 3.0)(layers.ASKMapper(source, qam=True)(labels))
    logits = learning.NeuralDemapper(source, 14)(y)
    model = keras.Model(rows, learning.RateLoss(source, "bmd", memory=1)([labels, logits]))
    model.compile(keras.optimizers.Adam(0.01), jit_compile=True)
    before, data = [weight.numpy() for weight in model.trainable_weights], np.zeros((6400, 64))
    losses = model.fit(data, batch_size=64, epochs=2, verbose=0).history["loss"]
    assert model.jit_compile and losses[1] < losses[0] - 0.01
    assert all((old != new).any() for old, new in zip(before, model.trainable_weights, strict=True))

    model.save(tmp_path / "model.keras")
    loaded = keras.models.load_model(tmp_path / "model.keras")
    own = loaded.get_layer("source")
    assert own.constellation == source.constellation
    assert [layer.dist is own for layer in loaded.layers if hasattr(layer, "dist")] == [True] * 3
    assert loaded.evaluate(data, verbose=0) == pytest.approx(losses[1], abs=0.02)
    loaded.fit(data[:64], verbose=0)
    assert own.constellation != source.constellation


@pytest.mark.long
def test_the_soft_decoder_passes_gradients_to_the_constellation():
    design = helpers.ldpc(16, 64, [0.1, 0.3], 200)
    source = learning.TrainableConstellation(16, p=design.shaping, geometric=True)
    labels = layers.Encoder(design)(helpers.bits(8, design.k))
    noise = helpers.noisy(np.zeros((8, 64)), 15)
    chain = keras.Sequential([layers.ASKDemapper(source, 15), layers.Decoder(design, False)])

    def loss():
        logits = chain(layers.ASKMapper(source)(labels) + noise)
        return tf.reduce_mean(tf.nn.sigmoid_cross_entropy_with_logits(labels, logits))

    with tf.GradientTape() as tape:
        before = loss()
    slopes = tape.gradient(before, source.trainable_weights)
    size = sum(float(tf.reduce_sum(slope**2)) for slope in slopes)
    for weight, slope in zip(source.trainable_weights, slopes, strict=True):
        weight.assign_sub(1e-3 * slope / size**0.5)
    assert float(before - loss()) == pytest.approx(1e-3 * size**0.5, rel=0.2)


PMF = np.array([0.1, 0.4, 0.4, 0.1], np.float32)
TAKERS = {
    "mapper": layers.ASKMapper,
    "demapper": layers.ASKDemapper,
    "neural demapper": learning.NeuralDemapper,
    "loss": learning.RateLoss,
    "shaping": lambda pmf: sbps.Shaping(16, pmf),
    "pmf": lambda pmf: sbps.Constellation([-3, -1, 1, 3], pmf),
}


@pytest.mark.parametrize("take", TAKERS.values(), ids=TAKERS)
def test_what_would_lose_its_gradient_is_refused(take):
    variable = tf.Variable(PMF)
    take(tf.constant(PMF))
    with tf.GradientTape(), pytest.raises(ValueError, match="no gradient can reach it"):
        take(variable * 1)
    with pytest.raises(ValueError, match="no gradient can reach it"):
        tf.function(take)(tf.constant(PMF))
    with pytest.raises(ValueError, match="no gradient can reach it"):
        take(keras.Variable(PMF))


def test_a_tensor_that_is_watched_later_is_refused_then():
    pmf = tf.constant(PMF)
    mapper = layers.ASKMapper(pmf)
    assert tf.function(mapper)(np.ones((1, 2), "f")).shape == (1,)
    with tf.GradientTape() as tape, pytest.raises(ValueError, match="no gradient can reach it"):
        tape.watch(pmf)
        mapper(np.ones((1, 2)))
    with pytest.raises(ValueError, match="no gradient can reach it"):
        layers.ASKMapper([tf.Variable(chance) for chance in PMF])
    with pytest.raises(ValueError, match="points must be plain numbers"):
        sbps.Constellation(tf.Variable([-3.0, -1, 1, 3]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: learning.TrainableConstellation(8, 2, family="product"), "or a family"),
        (lambda: learning.TrainableConstellation(8, levels=2), "levels goes with a family"),
        (lambda: learning.TrainableConstellation(8, family="uniform"), "geometric must be True"),
        (lambda: learning.TrainableConstellation(8, 1, p=[0.1, 0.2]), r"len\(p\) = 2"),
        (lambda: layers.ASKMapper(new_source(), labeling="natural"), "own 'gray'"),
        (
            lambda: layers.SignBitSource(learning.TrainableConstellation(8, family="optimal")),
            "uniform lower bits",
        ),
        (lambda: learning.RateLoss(PMF)([np.ones((4, 2)), np.ones((4, 2))]), "metric='bmd'"),
        (lambda: learning.RateLoss(PMF)([np.ones((2, 4, 2)), np.ones((1, 4, 4))]), "batch axes"),
        (
            lambda: learning.RateLoss([0, 0.5, 0.5, 0])([np.zeros((4, 2)), np.ones((4, 4))]),
            "must be possible",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "start",
    [{"order": 16, "dimension": 2}, {"points": helpers.constellations()["apsk"]}],
    ids=len,
)
def test_a_constellation_that_only_other_layers_hold_is_saved_once(start, tmp_path):
    own = learning.TrainableConstellation(**start, frozen="p")
    own.roots.assign_add(np.linspace(0, 1, len(own.roots.numpy())))
    labels = keras.Input((8, own.constellation.labels.shape[1]))
    keras.Model(labels, layers.ASKDemapper(own, 9)(layers.ASKMapper(own)(labels))).save(
        tmp_path / "model.keras"
    )
    _, mapper, demapper = keras.models.load_model(tmp_path / "model.keras").layers
    assert mapper.dist is demapper.dist and mapper.dist.constellation == own.constellation
    assert len(mapper.trainable_weights) == 1
