"""The LMMSE equaliser, against linear algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbps_sionna as sbps


def draw(seed, uses, antennas, layers):
    rng = np.random.default_rng(seed)
    both = (rng.standard_normal((2, uses, antennas, layers + 1, 2)) @ [1, 1j]).astype("F")
    return rng, both[..., -1], both[..., :-1]


@given(
    st.integers(1, 20), st.integers(1, 6), st.integers(1, 5), st.integers(0, 3), st.integers(-6, 2)
)
def test_it_is_the_unbiased_lmmse(uses, antennas, layers, axes, exponent):
    rng, y, h = draw(uses, uses, antennas, layers)
    no = rng.uniform(1, 2, y.shape[:axes]) * 10.0**exponent
    weighted = h.mT.conj() / np.reshape(no, (*no.shape, *[1] * (3 - axes)))[:, :, None]
    filters = np.linalg.solve(np.eye(layers) + weighted @ h, weighted)
    gains = (filters @ h).diagonal(0, -2, -1).real
    x, noise = sbps.Observation(y, no, h).equalised()
    assert x == pytest.approx(
        ((filters @ y[..., None])[..., 0] / gains).reshape(2, -1), rel=1e-3, abs=1e-4
    )
    assert noise == pytest.approx((1 / gains - 1).reshape(2, -1), rel=1e-3)


def test_what_is_not_heard_is_erased():
    _, y, h = draw(0, 9, 2, 2)
    no = np.full((2, 9), 0.1)
    no[0, 3], y[0, 3], h[1, 5, :, 1] = np.inf, np.nan, 0
    x, noise = sbps.Observation(y, no, h).equalised()
    assert np.argwhere(np.isinf(noise)).tolist() == [[0, 6], [0, 7], [1, 11]]
    assert np.isfinite(x).all()
