"""``learn_shaping`` beside the optimisers."""

import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna.cli import main
from tests.helpers import SIGMAS
from tests.learning.either.framework import layers, xp


def assert_sampled(result, exact):
    assert result.mutual_information == pytest.approx(exact, abs=SIGMAS * result.standard_error)


@pytest.mark.parametrize(
    ("channel", "snr_db", "seed"),
    [
        ("awgn", 15, 0),
        *(
            pytest.param(*one, marks=pytest.mark.long)
            for one in [("awgn", 30, 7), ("rayleigh", 24, 0)]
        ),
    ],
)
def test_the_learned_p_is_the_convex_optimum(channel, snr_db, seed):
    result = sbps.learn_shaping(32, 2, snr_db=snr_db, channel=channel, seed=seed, restarts=0)
    best = sbps.optimize_shaping(32, 2, snr_db=snr_db, channel=channel)
    own, most = (sbps.mutual_information(one, snr_db, channel) for one in (result.shaping, best))
    assert most - own < 5e-5 and not result.lower_bound
    np.testing.assert_allclose(result.shaping.p, best.p, atol=0.005)
    assert_sampled(result, own)
    assert result.history[:5].mean() < result.history[-100:].mean() - 0.02


@pytest.mark.long
def test_the_plane_and_on_into_a_coded_link():
    result = sbps.learn_shaping(32, snr_db=12.3, dimension=2)
    own = result.constellation
    best = sbps.optimize_points(32, snr_db=12.3, dimension=2, family="optimal")
    assert sbps.required_snr_db(own, 2, "bmd") - sbps.required_snr_db(best, 2, "bmd") < 0.05
    assert_sampled(result, sbps.bmd_rate(own, 12.3))
    request = {"rate": 1.9, "n": 1024, "bler": 0.1}
    learned = sbps.design_link(None, points=own, scheme="pas", **request)
    cross = sbps.design_link(None, points=sbps.Constellation.qam(32), scheme="ldpc", **request)
    assert learned.snr_db < cross.snr_db - 0.3


@pytest.mark.long
@pytest.mark.parametrize("dimension", [1, 2])
def test_a_neural_receiver_comes_close_to_the_exact_one(dimension):
    options = {"snr_db": 14, "qam": True, "restarts": 0, "dimension": dimension, "metric": "bmd"}
    order, amplifier = 4 * dimension**2, layers.SaturatingAmplifier(backoff_db=3)
    exact, neural = (
        sbps.learn_shaping(order, channel=amplifier, demapper=one, **options)
        for one in (None, "neural")
    )
    assert neural.lower_bound and not exact.lower_bound
    assert neural.mutual_information == pytest.approx(exact.mutual_information, abs=0.02)
    for result in (exact, neural):
        found = sbps.measure_channel(
            result.constellation, 14, amplifier, demapper=result.demapper, qam=True
        )
        assert found.gmi == pytest.approx(result.mutual_information, abs=0.01)


@pytest.mark.long
def test_a_slow_channel_shows_its_progress_and_keeps_to_a_time(capsys):
    class Echo(layers.AWGN):
        def call(self, x, no):
            return super().call(x + 0.1 * xp.concat([x[:, 1:], x[:, :1]], -1), no)

    result = sbps.learn_shaping(4, snr_db=8, channel=Echo(), demapper="gaussian", max_seconds=1e-3)
    shown = capsys.readouterr().err
    assert "trying the channel" in shown and "learning:" in shown
    assert len(result.history) == 3 * 8 and result.mutual_information > 1


@pytest.mark.long
def test_the_command_in_the_plane_and_under_fading(capsys, tmp_path):
    line = (
        f"learn --order 8 --snr 9 --dimension 2 --channel rayleigh --restarts 1 -o {tmp_path}/f.png"
    )
    assert main(line.split()) == 0
    head, _, _, difference = capsys.readouterr().out.splitlines()
    assert head.startswith("8 complex points at 9 dB on rayleigh")
    assert abs(float(difference.split()[-1])) < 5e-3 and (tmp_path / "f.png").stat().st_size


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"steps": 2, "dimension": 2}, "family='optimal' gives probabilities"),
        ({"dimension": 3}, "dimension must be an integer from 1 to 2; got 3"),
        ({"dimension": 2, "family": "product"}, "'uniform', 'optimal'; got 'product'"),
        ({"dimension": 2, "max_peak_db": 3}, "left out with dimension=2"),
        ({"dimension": 2, "order": 2048}, "from 8 to 1024; got 2048"),
        ({"symmetric": False}, "left out on the line"),
    ],
)
@pytest.mark.parametrize("function", [sbps.learn_shaping, sbps.optimize_points])
def test_both_refuse_alike(function, options, message):
    with pytest.raises(ValueError, match=message):
        function(**{"order": 16, "snr_db": 10} | options)
