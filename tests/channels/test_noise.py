"""The package's own noise has the right law, far into the tails, and a fixed stream."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

from sbps_sionna._base.jit.kernel import helper
from sbps_sionna._base.jit.simd import WIDE, load, store
from sbps_sionna.channels import noise
from tests.helpers import ODDS, SIGMAS, assert_frequencies


def plain_outputs(state, count):
    """xoshiro256++ in Python's integers."""

    def rotated(x, k):
        return (x << k | x >> 64 - k) % 2**64

    s = list(map(int, state))
    for _ in range(count):
        yield (rotated((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64
        t = (s[1] << 17) % 2**64
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2], s[3] = s[2] ^ t, rotated(s[3], 45)


def plain_pair(bits):
    u = ((bits >> 32) + (bits % 256 + 0.5) / 256) / 2**32
    angle = 2 * math.pi * (bits % 2**32 >> 8) / 2**24
    return math.sqrt(-2 * math.log(u)) * np.array([math.cos(angle), math.sin(angle)])


def test_it_is_box_muller_on_xoshiro_and_needs_only_a_raw_stream():
    class RawOnly:
        bit_generator = np.random.PCG64(3)

    states = np.random.PCG64(3).random_raw(64).reshape(4, WIDE).T
    plain = np.array([[plain_pair(bits) for bits in plain_outputs(one, 50)] for one in states])
    drawn = noise.gaussian(RawOnly, (50, 2, WIDE))
    np.testing.assert_allclose(drawn, plain.transpose(1, 2, 0), atol=2e-5)


def test_the_transform_is_exact_out_to_its_last_radius():
    @helper
    def transform(bits, out):
        for at in range(0, len(bits), WIDE):
            store(out, at, noise._gaussian_pair(load(bits, at, WIDE))[0])

    bits = np.array(
        [(3**i % 2**32) << 32 | i % 256 for i in range(20)] + [*range(0, 240, 20)], "u8"
    )
    out = np.empty(len(bits), np.float32)
    numba.njit(lambda *arrays: transform(*arrays))(bits, out)
    np.testing.assert_allclose(out, [plain_pair(int(one))[0] for one in bits], rtol=1e-6)
    assert out.max() > 7.5


def test_the_laws_and_that_neighbours_are_independent():
    rng = np.random.default_rng(0)
    x, e = noise.gaussian(rng, (2**22,), 2.0) / 2, noise.exponential(rng, (2**22,))
    for uniform in (stats.norm.cdf(x), stats.expon.cdf(e)):
        cells = np.minimum(uniform * 32, 31).astype(int).reshape(-1, 2, WIDE)
        for first, second in ((cells[:, 0], cells[:, 1]), (cells[..., ::2], cells[..., 1::2])):
            assert_frequencies(32 * first + second, np.full(1024, 1 / 1024))


@pytest.mark.long
def test_the_tails_to_6_sigma():
    """2^35 samples have 68 beyond 6 sigma."""
    rng, tails = np.random.default_rng(0), []
    for _ in range(2**17):
        x = noise.gaussian(rng, (2**18,))
        if x.max() > 5 or x.min() < -5:
            tails += x[np.abs(x) > 5].tolist()
    for level in (5, 5.5, 6):
        expected = stats.poisson(2**36 * stats.norm.sf(level))
        low, high = expected.interval(1 - 1 / ODDS)
        assert low <= np.sum(np.abs(tails) > level) <= high
    assert abs(np.sum(np.sign(tails))) < SIGMAS * np.sqrt(len(tails))
