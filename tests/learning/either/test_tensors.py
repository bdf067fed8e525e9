"""Points and probabilities as tensors, one set for each example."""

import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna import learning
from tests import helpers
from tests.helpers import SIGMAS
from tests.learning.either.framework import layers, tensor, xp

LINE, PLANE = sbps.Constellation([-3, -1, 1, 3]), sbps.Constellation.qam(8)


def variants(own, rng):
    """Three constellations with its labels."""
    moved = own.points + 0.1 * helpers.noise(rng, np.tile(own.points, (3, 1)))
    pmfs = rng.dirichlet([9] * own.order, 3)
    return [sbps.Constellation(*pair, own.labels) for pair in zip(moved, pmfs, strict=True)]


@pytest.mark.parametrize("own", [LINE, PLANE], ids=["line", "plane"])
def test_each_example_gets_what_its_own_constellation_gives(own):
    rng = np.random.default_rng(0)
    each = variants(own, rng)
    given = {
        "points": tensor([7 * one.points for one in each]),
        "pmf": tensor([one.pmf for one in each]),
    }
    labels = np.array([one.labels[rng.choice(own.order, 50, p=one.pmf)] for one in each], "f")
    x = layers.ASKMapper(own)(tensor(labels), **given)
    y = layers.AWGN(10)(x)
    logits = layers.ASKDemapper(own, 10, logits_of="points")(y, **given)
    neural = learning.NeuralDemapper(own, 10)(y, **given)
    losses = learning.RateLoss(own)([tensor(labels), logits], **given)
    for i, one in enumerate(each):
        np.testing.assert_allclose(xp.to_numpy(x[i]), one.map(labels[i]), atol=1e-5)
        exact = sbps.demappers.Gaussian()(sbps.Observation(xp.to_numpy(y[i]), 0.1), one)
        np.testing.assert_allclose(xp.to_numpy(logits[i]), exact, atol=1e-3)
        network = learning.NeuralDemapper(one, 10)(y[i])
        np.testing.assert_allclose(xp.to_numpy(neural[i]), xp.to_numpy(network), atol=1e-3)
        alone = learning.RateLoss(one)([tensor(labels[i]), logits[i]])
        assert xp.to_numpy(losses)[i] == pytest.approx(xp.to_numpy(alone), abs=1e-5)


def test_each_example_is_drawn_from_its_own_pmf():
    pmfs = np.array([[0.1, 0.2, 0.3, 0.4], [0.5, 0, 0.5, 0]])
    labels = learning.TrainableConstellation(4, labeling="natural")(
        tensor(np.zeros((2, 9000))), pmf=tensor(pmfs)
    )
    for numbers, pmf in zip(xp.to_numpy(labels).astype(int) @ [1, 2], pmfs, strict=True):
        helpers.assert_frequencies(numbers, pmf)


@pytest.mark.long
@pytest.mark.parametrize(("dimension", "metric"), [(1, "mi"), (2, "bmd")])
def test_the_gradient_is_that_of_the_quadrature(dimension, metric):
    """Two trainable constellations stand for a network. Each gives every other example its own."""
    kind = {"dimension": dimension, "geometric": True}
    makers = [learning.TrainableConstellation(8, **kind) for _ in range(2)]
    source, snrs = learning.TrainableConstellation(8, **kind), [6, 11]
    weights = [one for maker in makers for one in xp.trained_weights(maker)]
    rng = np.random.default_rng(0)
    for weight in weights:
        xp.assign(weight, xp.to_numpy(weight) + rng.normal(0, 0.1, weight.shape))
    mapper, channel = layers.ASKMapper(source), layers.AWGN()
    demapper, loss = (
        layers.ASKDemapper(source, logits_of="points"),
        learning.RateLoss(source, metric, 0),
    )
    no = tensor(np.tile(0.1 ** (np.array(snrs) / 10), 32))

    def sampled():
        points, pmf = (
            xp.stack([*one] * 32, 0) for one in zip(*(m.tensors() for m in makers), strict=True)
        )
        labels = source(tensor(np.zeros((64, 512))), pmf=pmf)
        y = channel(mapper(labels, points=points, pmf=pmf), no=no)
        return -xp.mean(loss([labels, demapper(y, no=no, points=points, pmf=pmf)], pmf=pmf))

    def exact():
        rate = sbps.bmd_rate if metric == "bmd" else sbps.mutual_information
        return np.mean(
            [rate(one.constellation, snr) for one, snr in zip(makers, snrs, strict=True)]
        )

    expected = [exact()]
    for weight in weights:
        start = xp.to_numpy(weight).copy()
        for step in 1e-2 * np.eye(len(start)):
            ends = [(xp.assign(weight, start + sign * step), exact())[1] for sign in (1, -1)]
            expected.append((ends[0] - ends[1]) / 2e-2)
        xp.assign(weight, start)
    step = xp.compiled(lambda: xp.value_and_slopes(sampled, weights), False)
    samples = np.array([xp.to_numpy(step()) for _ in range(60)], float)
    errors = samples.std(axis=0, ddof=1) / np.sqrt(60)
    assert (abs(samples.mean(axis=0) - expected) < (SIGMAS + 1) * errors + 2e-5).all()
    assert errors.max() < 0.1 * np.abs(expected[1:]).max()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"pmf": np.ones(4)}, "pmf must have a sum of 1; got 4"),
        ({"pmf": [-1, 1, 1, 0]}, "probabilities, not logits; got -1"),
        (
            {"pmf": np.full((2, 4), 0.25)},
            r"one for each example of the batch \(3,\); got shape \(2, 4\)",
        ),
        ({"points": np.ones(8)}, r"points must have shape \(\.\.\., 4\)"),
        ({"points": np.ones(4) * 1j}, "points must be real"),
        ({"points": np.zeros(4)}, "a finite energy above 0"),
    ],
    ids=range(6),
)
def test_bad_tensors(given, message):
    with pytest.raises(ValueError, match=message):
        layers.ASKMapper(LINE)(
            tensor(np.zeros((3, 5, 2))), **{k: tensor(v) for k, v in given.items()}
        )
