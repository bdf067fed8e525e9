"""No stack of layers gains by sending more power than its SNR says."""

import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna import learning
from sbps_sionna._learner.chain import Chain
from tests import helpers
from tests.learning.either.framework import descend, layers, tensor, value_and_slopes, xp
from tests.nr import links

DESIGN = helpers.ldpc(8, 128, [0.25], 290, 13)
LABELS = tensor(sbps.encode(DESIGN, helpers.bits(64, DESIGN.k)))


def power_db(x):
    return 10 * np.log10(np.mean(abs(xp.to_numpy(x)) ** 2, dtype=float))


def greed(mapper, labels=LABELS, **options):
    """A loss that wants nothing but power."""
    return lambda: -xp.mean(abs(mapper(labels, **options)) ** 2)


@pytest.mark.long
def test_training_through_the_decoder_keeps_p_and_the_power():
    own = learning.TrainableConstellation(8, p=[0.25], geometric=True)
    mapper, demapper = layers.ASKMapper(own), layers.ASKDemapper(own, 12)
    channel, decoder, before = layers.AWGN(12), layers.Decoder(DESIGN, False), own.constellation

    def loss():
        logits = decoder(demapper(channel(mapper(LABELS[:16]))))
        return xp.mean(xp.softplus(logits * (1 - 2 * LABELS[:16])))

    descend(loss, own, 6, 0.05)
    assert own.shaping.p == pytest.approx([0.25]) and own.constellation != before
    table = xp.to_numpy(mapper(tensor(before.labels)))
    assert DESIGN.pmf @ table**2 == pytest.approx(1, abs=1e-3)


def test_p_is_held_while_the_labels_are_not_its_own():
    own = learning.TrainableConstellation(8, p=[0.25])
    mapper, weights = layers.ASKMapper(own), xp.trained_weights(own)

    def drawn():
        return greed(mapper, own(LABELS[..., 0]))()

    for loss, is_held in ((greed(mapper), True), (drawn, False), (greed(mapper), True)):
        assert (value_and_slopes(loss, weights)[1] == 0) == is_held


def test_two_users_may_draw_before_either_maps():
    own = learning.TrainableConstellation(8, p=[0.25])
    mapper = layers.ASKMapper(own)

    def loss():
        first, second = own(LABELS[..., 0]), own(LABELS[..., 0])
        return 0 * greed(mapper, first)() + greed(mapper, second)()

    assert value_and_slopes(loss, xp.trained_weights(own))[1] != 0


def test_p_is_held_behind_a_mapper_that_ignores_it():
    own = learning.TrainableConstellation(8, p=[0.25])
    mapper, demapper = layers.ASKMapper(own.constellation), layers.ASKDemapper(own.constellation, 9)

    def loss():
        labels = own(LABELS[..., 0])
        return xp.mean(learning.RateLoss(own, "bmd")([labels, demapper(mapper(labels))]))

    with pytest.warns(UserWarning, match="p is held"):
        assert value_and_slopes(loss, xp.trained_weights(own))[1] == 0


def test_a_p_that_is_not_the_labels_buys_no_more_than_chance():
    """3.5 standard deviations of 8192 symbols are 0.3 dB. Unchecked, each would give 3 dB."""
    own = learning.TrainableConstellation(8, p=[0.01], geometric=True, frozen="p")
    descend(greed(mapper := layers.ASKMapper(own)), own, 10, 0.1)
    assert power_db(mapper(LABELS)) < 0.5
    sharp = tensor(np.tile(sbps.Shaping(8, [0.01]).pmf, (64, 1)))
    assert power_db(layers.ASKMapper(DESIGN.constellation)(LABELS, pmf=sharp)) < 0.3


def test_a_table_of_the_points_is_not_scaled():
    own = learning.TrainableConstellation(32, p=[0.04, 0.24])
    table = layers.ASKMapper(own)(tensor(own.constellation.labels))
    np.testing.assert_allclose(xp.to_numpy(table), own.constellation.points, rtol=1e-5)


def test_the_density_scales_its_points():
    pmf = tensor(np.tile([0.1, 0.4, 0.4, 0.1], (20_000, 1)))
    samples = learning.InformationDensity(5)([10 * learning.TrainableMapper()(pmf), pmf])
    exact = sbps.mutual_information([0.1, 0.4, 0.4, 0.1], 5)
    assert -float(learning.InformationLoss()(pmf, samples)) == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("frozen", ["p", "points"])
@pytest.mark.parametrize("name", ["ldpc", "pas ess", "ldpc unshaped", "shaped cross", "turned"])
def test_it_starts_from_any_constellation_and_what_is_frozen_stays(name, frozen):
    turned = sbps.Constellation.apsk([4, 12], [1, 3]).maxwell_boltzmann(1.9)
    others = {"turned": sbps.Constellation(turned.points * 1j**0.1, turned.pmf, turned.labels)}
    start = (helpers.constellations() | others).get(name) or helpers.every_scheme()[
        name
    ].constellation
    own = learning.TrainableConstellation(points=start, frozen=frozen)
    np.testing.assert_allclose(
        own.constellation.pmf,
        (start.pmf + start.pmf[::-1]) / 2 if start.dimension == 1 else start.pmf,
        atol=1e-6,
    )
    np.testing.assert_allclose(own.constellation.points, start.points, atol=1e-5)
    np.testing.assert_array_equal(own.constellation.labels, start.labels)
    (weight,) = xp.trained_weights(own)
    assert weight is (own.roots if frozen == "p" else own.angles)


@pytest.mark.long
@pytest.mark.parametrize("name", ["repeated", "two blocks", "pas"])
def test_a_transport_block_has_soft_output_with_a_gradient(name):
    standard = {"repeated": (0, 4, 3), "two blocks": (20, 12)}
    design = links.standard(*standard[name])[0] if name in standard else links.small(name)
    snr_db = {"repeated": -7, "two blocks": 19, "pas": design.snr_db + 1}[name]
    labels = sbps.encode(design, helpers.bits(8, design.k))
    y = helpers.noisy(design.constellation.map(labels), snr_db)
    logits = sbps.demappers.Gaussian("bits")(
        sbps.Observation(y, 0.1 ** (snr_db / 10)), design.constellation
    )
    decoder = layers.Decoder(design, hard_out=False, return_status=True)
    soft, ok = map(xp.to_numpy, decoder(tensor(logits)))
    assert ok.sum() >= 6 and ((soft > 0) == labels)[ok].all()
    assert ((logits > 0) != labels).any(axis=(1, 2)).all()
    if design.order > 2:
        own = learning.TrainableConstellation(points=design.constellation, frozen="p")
        demapper = layers.ASKDemapper(own, snr_db)
        found = value_and_slopes(
            lambda: xp.mean(decoder(demapper(tensor(y[:1])))[0]), xp.trained_weights(own)
        )
        assert np.isfinite(found).all() and found[1:].any()


def test_a_mapper_inside_the_learners_channel_does_not_hold_p():
    class Interfered(layers.AWGN):
        def __init__(self):
            super().__init__()
            self.other = layers.ASKMapper(DESIGN.constellation)

        def call(self, x, no):
            return super().call(x + 0.01 * self.other(LABELS[: len(x)]), no)

    own = learning.TrainableConstellation(8, p=[0.45])
    chain = Chain(own, Interfered(), 12, "mi", 128, False)
    chain.demapper = layers.ASKDemapper(own, 12, logits_of="points")
    with xp.seeded(chain.channel, 0):
        slopes = [value_and_slopes(chain.loss, xp.trained_weights(own))[1] for _ in range(20)]
    exact = [
        sbps.mutual_information(sbps.Shaping(8, np.sin(xp.to_numpy(own.angles) + step) ** 2), 12)
        for step in (-0.01, 0.01)
    ]
    error = np.std(slopes, ddof=1) / np.sqrt(20)
    assert np.mean(slopes) == pytest.approx(-np.diff(exact)[0] / 0.02, abs=helpers.SIGMAS * error)
