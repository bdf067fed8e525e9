import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna._base.sequences import scrambler
from tests import helpers
from tests.helpers import SIGMAS, assert_frequencies, bits, noisy, point_numbers, polar

PAPER = [0.04, 0.24]
DESIGNS = helpers.every_scheme() | {
    "p of 0": polar(16, 32, [0, 0.3], [0, 12, 32]),
    "p of 1": polar(16, 33, [0.2, 1], [1, 20, 33]),
    "no sign payload": polar(8, 64, [0, 1], [20, 60]),
    "empty levels": polar(32, 32, PAPER, [0, 0, 0, 14]),
    "empty unshaped levels": polar(8, 35, [0.5], [0, 0, 20]),
    "many sources": polar(64, 128, np.linspace(0, 0.5, 16), [0, 50, 100, 128, 128]),
    "paper": polar(32, 1024, PAPER, [0, 222, 918, 1024]),
    "segments": polar(8, 2501, PAPER, [700, 2300]),
    "ldpc segments": helpers.ldpc(16, 3001, PAPER, 10001),
    "ldpc parity on the sign": helpers.ldpc(8, 128, PAPER, 310),
    "pas segments": helpers.pas(8, 4000, "ccdm", 10001, composition=[1800, 1200, 1000, 0]),
}
each_design = pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)


@each_design
def test_every_bit_comes_back_without_noise(design):
    payload = bits(2, 20, design.k)
    payload[0, 0], payload[0, 1] = 0, 1
    x = sbps.transmit(design, payload)
    assert x.shape == (2, 20, design.n)
    for no in (0, 1e-8, np.full((2, 20), 1e-4), np.linspace(0, 1e-5, design.n)[None, None]):
        np.testing.assert_array_equal(sbps.receive(design, x, no), payload)
    assert sbps.receive(design, sbps.transmit(design, payload[:0]), 0.1).shape == (0, 20, design.k)


@pytest.mark.parametrize("name", helpers.quick(DESIGNS, "paper", "joint", "ldpc", "pas ccdm"))
def test_power_and_frequencies_are_the_designs(name):
    design = DESIGNS[name]
    x = sbps.transmit(design, bits(2**22 // design.n, design.k)).astype(float)
    powers = (x**2).mean(axis=1)
    spread = SIGMAS * powers.std() / np.sqrt(len(powers))
    assert spread < 0.003
    assert abs(powers.mean() - 1) < min(spread + 0.0005, 10**0.001 - 1)  # at most 0.01 dB
    numbers = point_numbers(x, design.pmf)
    assert design.pmf[np.unique(numbers)].min() > 0
    # One symbol from each block, since those of a block depend on each other.
    chosen = np.random.default_rng(0).integers(design.n, size=len(x))
    assert_frequencies(numbers[np.arange(len(x)), chosen], design.pmf)
    np.testing.assert_allclose(
        np.bincount(numbers.ravel(), minlength=design.order) / x.size, design.pmf, atol=1.5e-3
    )


@each_design
def test_extreme_noise_gives_bits(design):
    x = sbps.transmit(design, bits(3, design.k))
    for y, no in (
        (noisy(x, -30), 1e3),
        (x * np.nan, np.inf),
        (x * np.inf, 1e300),
        (x * 1e30, 1e-8),
    ):
        assert set(np.unique(sbps.receive(design, y, no))) <= {0, 1}


@pytest.mark.parametrize("order", [4, 8, 16, 32, 64, 128, 256])
@pytest.mark.parametrize("p", [0, 0.2, 0.5, 1])
def test_each_order_at_80_db(order, p):
    design = polar(order, 40, [p], [20] * (order.bit_length() - 1 - (p != 0.5)))
    payload = bits(30, design.k)
    np.testing.assert_array_equal(
        sbps.receive(design, noisy(sbps.transmit(design, payload), 80), 1e-8), payload
    )


def test_the_longest_block():
    design = polar(16, 16384, PAPER, [3000, 15000, 16384])
    payload = bits(2, design.k)
    np.testing.assert_array_equal(
        sbps.receive(design, noisy(sbps.transmit(design, payload), 22), 10**-2.2), payload
    )


@pytest.mark.parametrize(
    "design",
    [
        DESIGNS["paper"],
        helpers.ldpc(16, 1024, PAPER, 3392),
        polar(32, 1024, [0.5], [0, 44, 612, 1008, 1024]),
    ],
)
def test_an_all_zero_payload_keeps_the_distribution(design):
    x = sbps.transmit(design, np.zeros(design.k))
    assert_frequencies(point_numbers(x, design.pmf), design.pmf)
    assert abs(10 * np.log10((x**2).mean())) < 0.2


def test_the_scrambler_is_balanced_so_that_an_unshaped_link_is_uniform():
    assert set(np.bincount(scrambler(1024))) == {4}
    np.testing.assert_allclose(polar(32, 128, [0.5], [0, 0, 0, 60, 128]).pmf, 1 / 32)


@pytest.mark.parametrize("name", ["ldpc", "ldpc unshaped", "pas ccdm"])
def test_a_deep_fade_erases_a_symbol(name):
    design = DESIGNS[name]
    payload = bits(20, design.k)
    y, no = sbps.transmit(design, payload), np.full((20, design.n), 1e-4)
    y[:, 3], no[:, 3], y[:, 9], no[:, 9] = np.nan, np.inf, 1e15, 1e30
    np.testing.assert_array_equal(sbps.receive(design, y, no), payload)


def test_joint_paths_that_live_on_beat_one_crc_a_level():
    separate = polar(16, 128, [0.1, 0.3], [25, 105, 128])
    together = helpers.joint(16, 128, [0.1, 0.3], [30, 111, 128], matcher="switch")
    assert separate.k == together.k
    first, second = (
        sbps.simulate(d, 17, max_errors=400)[0].bler_interval for d in (together, separate)
    )
    assert first[1] < second[0]


@pytest.mark.parametrize(
    ("y", "no", "message"),
    [
        (np.zeros(64), -1, "no must be from 0 to inf; got -1"),
        (np.zeros(64), np.nan, "got nan"),
        (np.zeros((2, 64)), np.ones(3), r"one value a block \(2,\).*got shape \(3,\)"),
        (np.full(64, np.nan), 0.1, "y must hold numbers"),
        (np.zeros(64, complex), 0.1, r"complex y must have shape \(..., 32\); got \(64,\)"),
        (np.zeros(65), 0.1, r"\(..., 64\); got \(65,\)"),
    ],
)
def test_bad_observations(y, no, message):
    with pytest.raises(ValueError, match=message):
        sbps.receive(helpers.small(), y, no)


def test_ideal_sources_are_for_simulate_alone():
    design = polar(8, 64, [0.1, 0.3], [20, 64], matcher="ideal")
    assert (design.k, design.rate) == (84, pytest.approx(84 / 64 + design.shaping.entropy - 2))
    with pytest.raises(ValueError, match="SignBitSource"):
        sbps.transmit(design, np.zeros(84))
    point = sbps.simulate(polar(4, 64, [0.3], [1], matcher="ideal"), 8)[0]
    assert point.first_failed[1] == point.block_errors > point.bit_errors  # wrong signs count


def test_transmit_follows_the_designs_qam():
    """Under fading that decides the error rate: a fade lasts one real or one complex symbol."""
    design = helpers.other_designs()["uneven ldpc"]
    payload = bits(3, design.k)
    x, real = sbps.transmit(design, payload), sbps.transmit(design, payload, qam=False)
    assert design.qam and real.shape == (3, design.n)
    np.testing.assert_allclose(x, (real[:, ::2] + 1j * real[:, 1::2]) / 2**0.5, rtol=1e-6)
    np.testing.assert_array_equal(sbps.receive(design, x, 1e-4), payload)
