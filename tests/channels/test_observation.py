"""What the package's channels and a user's hand the receiver."""

import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna.channels.awgn import Awgn
from sbps_sionna.channels.rayleigh import Rayleigh
from tests import helpers
from tests.helpers import SIGMAS

LIMITS = {"max_errors": None, "max_blocks": 500}


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_our_channels_have_the_stated_snr(dtype):
    x, rng = np.ones((500, 1000), dtype), np.random.default_rng(0)
    bound = SIGMAS * np.sqrt(2 / x.size)
    assert np.mean(abs(Awgn()(x, 0.02, rng) - 1) ** 2, dtype=float) == pytest.approx(0.02, bound)
    y, no = Rayleigh()(x, 0.02, rng)
    assert np.mean(abs(y - 1) ** 2 / no, dtype=float) == pytest.approx(1, rel=bound)
    assert np.mean(0.02 / no, dtype=float) == pytest.approx(1, rel=bound)


@pytest.mark.parametrize("qam", [False, True])
def test_a_fade_lasts_one_real_or_one_complex_symbol(qam):
    no = Rayleigh().draw(np.ones((50, 4), np.float32), 0.02, qam, np.random.default_rng(0))[1]
    assert (no[:, 0] == no[:, 1]).all() == qam and (no[:, 1] != no[:, 2]).all()


@pytest.mark.parametrize("qam", [False, True])
@pytest.mark.parametrize("gains", ["a block", "a block, flat", "a symbol"])
def test_the_gains_of_an_observation_are_equalised_as_a_user_would(gains, qam):
    def raw(x, no, rng):
        h = 1 + 0.2 * helpers.noise(rng, x if gains == "a symbol" else x[:, :1])
        y = h * x + no**0.5 * helpers.noise(rng, x)
        return sbps.Observation(y, no, h.ravel() if gains == "a block, flat" else h)

    def equalised(x, no, rng):
        y, no, h = raw(x, no, rng)
        h = h.reshape(len(x), -1)
        return y / h, no / abs(h) ** 2

    design = helpers.small()
    first, second = (
        sbps.simulate(design, channel=c, qam=qam, **LIMITS)[0] for c in (raw, equalised)
    )
    assert first.block_errors == second.block_errors > 20


def test_noise_that_is_the_same_for_all_blocks_may_have_one_row():
    def tilted(rows):
        def channel(x, no, rng):
            each = no * np.linspace(0.5, 2, x.shape[1])
            return rng.normal(x, each**0.5), np.tile(each, (rows or len(x), 1))

        return sbps.simulate(helpers.small(), 12, channel=channel, harq="chase", **LIMITS)

    assert tilted(1) == tilted(None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y, no: sbps.Observation(y[0], no), r"y must be an array with the 16 blocks first"),
        (lambda y, no: sbps.Observation(y, None), "no must be an array"),
        (lambda y, no: sbps.Observation(y, no, np.ones(3)), r"h must be .* got shape \(3,\)"),
        (lambda y, no: sbps.Observation(y, no, np.ones((16, 2, 2))), "demapper= of its own"),
        (lambda y, no: (y, no, y), r"y, \(y, no_eff\) or an Observation; got 3 values"),
    ],
)
def test_an_observation_that_cannot_be_used_names_the_channel(change, message):
    def mine(x, no, rng):
        return change(rng.normal(x, no**0.5), no)

    with pytest.raises(ValueError, match=f"the output of the channel mine .*{message}"):
        sbps.simulate(helpers.small(), channel=mine)
