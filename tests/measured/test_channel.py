"""``measure_channel``, and ``measure`` in the plane, against the quadrature."""

import numpy as np
import pytest

import sbps_sionna as sbps
from tests import antennas, helpers

DISTS = helpers.constellations() | {"ask": sbps.Shaping(16, [0.07, 0.29])}
RATES = {"mutual_information": sbps.mutual_information, "gmi": sbps.bmd_rate}


def assert_rates(found, dist, snr_db, mean=lambda function, snr_db: function(snr_db)):
    """Within the width of the 95% interval, which is 3.9 standard deviations."""
    for name, rate in RATES.items():
        low, high = getattr(found, f"{name}_interval")
        exact = mean(lambda snrs, rate=rate: rate(dist, snrs), snr_db)
        assert getattr(found, name) == pytest.approx(exact, abs=high - low), name
        assert high - low < 0.03


@pytest.mark.parametrize("name", ["ask", "shaped cross", "apsk", "lopsided"])
def test_awgn(name):
    curve = sbps.measure_channel(DISTS[name], [8, 14], "awgn", symbols=2**16)
    for snr_db, found in zip([8, 14], curve, strict=True):
        assert_rates(found, DISTS[name], snr_db)
        assert found.snr_db == pytest.approx(snr_db, abs=0.1)


@pytest.mark.parametrize("name", ["ask", "apsk"])
@pytest.mark.parametrize("pair", [antennas.PAIR, {"channel": antennas.Equalised()}], ids=len)
def test_two_antennas(name, pair):
    found = sbps.measure_channel(DISTS[name], 10, **pair, symbols=2**16, qam=True)
    assert_rates(found, DISTS[name], 10, antennas.mean_over_fades)


def test_a_design_pays_for_its_matcher():
    design = helpers.every_scheme()["pas ccdm"]
    found = sbps.measure_channel(design, 14, symbols=2**16)
    assert found.rate_loss == design.matcher_rate_loss > 0.02
    assert found.achievable_rate == pytest.approx(found.gmi - found.rate_loss)
    assert_rates(found, design.constellation, 14)


def test_it_sends_the_blocks_that_a_channel_needs():
    class Slot(sbps.abc.Channel):
        symbols_per_block = 132

        def __call__(self, x, no, rng):
            assert x.shape[1] == 132 and np.iscomplexobj(x)
            return x + no**0.5 * helpers.noise(rng, x)

    assert_rates(sbps.measure_channel(DISTS["ask"], 12, Slot(), symbols=2**16), DISTS["ask"], 12)


@pytest.mark.parametrize("name", ["shaped cross", "apsk"])
def test_a_capture_in_the_plane(name):
    own, rng = DISTS[name], np.random.default_rng(0)
    x = rng.choice(own.points, 2**16, p=own.pmf)
    assert_rates(sbps.measure(own, 3 * x, 0.02j * (x + 0.25 * helpers.noise(rng, x))), own, 12.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"snr_db": [[10]]}, r"a value or a flat list; got shape \(1, 1\)"),
        ({"n": 33}, "n must be even"),
        ({"dist": helpers.small(), "n": 32}, "the design's 64; got 32"),
        ({"channel": lambda x, no, rng: (x * rng.random(), np.inf)}, "it erased all"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        sbps.measure_channel(**{"dist": DISTS["apsk"], "snr_db": 10, "symbols": 5000} | options)
