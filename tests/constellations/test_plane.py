"""Points in the plane: the catalogue, labels, Maxwell-Boltzmann, and the way to Sionna."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbps_sionna import Constellation
from tests import helpers

CONSTELLATIONS = helpers.constellations()
each = pytest.mark.parametrize("own", CONSTELLATIONS.values(), ids=CONSTELLATIONS)


def gray_penalty(own):
    """The mean number of bits in which a point differs from its nearest neighbours."""
    distances = abs(own.points[:, None] - own.points) + np.diag([np.inf] * own.order)
    nearest = distances < distances.min(axis=1, keepdims=True) * 1.001
    differences = (own.labels[:, None] != own.labels).sum(axis=-1)
    return ((differences * nearest).sum(axis=1) / nearest.sum(axis=1)).mean()


@pytest.mark.parametrize("size", [4, 8, 16, 64, 256, 1024])
def test_square_qam_and_psk_have_gray_labels(size):
    assert gray_penalty(Constellation.qam(size)) == gray_penalty(Constellation.psk(size)) == 1


@pytest.mark.parametrize("size", [32, 128, 512, 2048])
def test_cross_qam_has_smiths_energy_and_gray_penalty(size):
    """Smith (1975) gives both in closed form."""
    own = Constellation.qam(size)
    assert abs(own.points.real).min() ** -2 == pytest.approx(2 * (31 * size / 32 - 1) / 3)
    smith = 7 / 6 if size == 32 else 1 + 1 / np.sqrt(2 * size) + 1 / (3 * size)
    assert gray_penalty(own) == pytest.approx(smith)


def test_apsk_has_its_rings_and_labels_as_good_as_dvb_s2s():
    own = Constellation.apsk([4, 12], [1, 2.85])
    np.testing.assert_allclose(abs(own.points) / abs(own.points[0]), [1] * 4 + [2.85] * 12)
    assert np.angle(own.points[[0, 4]], deg=True) == pytest.approx([45, 15])
    assert gray_penalty(own) == 1


def test_gray_labels_do_not_depend_on_the_order_of_the_points():
    order = np.random.default_rng(0).permutation(64)
    assert gray_penalty(Constellation(Constellation.qam(64).points[order])) == 1
    assert gray_penalty(Constellation([5, -1, 0, 2])) == 1


@pytest.mark.long
@given(st.integers(1, 5), st.integers(0, 99))
def test_any_points_get_labels_of_their_own_and_unit_power(m, seed):
    rng = np.random.default_rng(seed)
    points, pmf = helpers.noise(rng, np.zeros(2**m, complex)), rng.dirichlet(np.ones(2**m))
    own = Constellation(points, pmf)
    assert len(np.unique(own.labels, axis=0)) == 2**m
    assert own.pmf @ abs(own.points) ** 2 == pytest.approx(1)
    np.testing.assert_array_equal(own.map(own.labels), own.points)


@given(st.sampled_from(["apsk", "cross", "lopsided"]), st.floats(0.6, 1))
def test_maxwell_boltzmann_has_the_entropy_and_is_exponential_in_the_energy(name, share):
    plain = CONSTELLATIONS[name]
    wanted = share * np.log2(plain.order) / plain.dimension
    own = plain.maxwell_boltzmann(wanted)
    assert -own.pmf @ np.log2(own.pmf) / own.dimension == pytest.approx(wanted, abs=1e-9)
    line = np.polyfit(abs(own.points) ** 2, np.log(own.pmf), 1)
    np.testing.assert_allclose(np.polyval(line, abs(own.points) ** 2), np.log(own.pmf), atol=1e-8)
    assert line[0] < 1e-9 and (own.labels == plain.labels).all()


@each
def test_sionnas_mapper_sends_the_same_point_for_the_same_bits(own):
    from sionna.phy import mapping

    points, prior = own.to_sionna()
    labels = helpers.bits(3, 2 // own.dimension, own.labels.shape[1])
    theirs = mapping.Constellation("custom", labels[0].size, points=points)
    x = mapping.Mapper(constellation=theirs)(labels.reshape(3, -1).astype("f")).numpy()
    ours = own.map(labels) @ ([1] if own.dimension == 2 else np.array([1, 1j]) / 2**0.5)
    np.testing.assert_allclose(x[:, 0], ours, atol=1e-6)
    assert np.exp(prior) @ abs(points) ** 2 == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Constellation.qam(48), "power of two from 4 to 4096; got 48"),
        (lambda: Constellation.psk(8192), "from 2 to 4096; got 8192"),
        (lambda: Constellation.apsk([4, 8], [1, 2]), "the sum of sizes must be a power of two"),
        (lambda: Constellation.apsk([4, 12], [1]), "radii must have 2 values"),
        (lambda: Constellation.apsk([4, 12], [1, 0]), "above 0; got 0"),
        (lambda: Constellation.qam(64).maxwell_boltzmann(5.2), "complex symbol give 2.6"),
        (lambda: Constellation.qam(64).maxwell_boltzmann(0.9), "above 1 and at most 3 bits"),
        (lambda: Constellation([1, 1j, -1], labeling=None).labels, "labeling=None"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()
