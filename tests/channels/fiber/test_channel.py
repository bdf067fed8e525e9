"""The fibre as a channel: its noise against formulas and published values, and its refusals."""

import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sbps_sionna as sbps
from sbps_sionna.channels import Fiber
from sbps_sionna.channels.fiber import streams
from tests import helpers
from tests.fiber import SPAN, nonlinear_db, symbols

QAM = sbps.Constellation.qam(64)


def noise_db(fiber, snr_db, x):
    y, stated = fiber(x, 10 ** (-snr_db / 10), np.random.default_rng(1))
    assert np.mean(abs(y - x) ** 2) == pytest.approx(stated, rel=0.05)
    return 10 * np.log10(stated)


def test_the_amplifiers_noise_is_the_textbooks():
    watts = 4 * 10**0.45 * 10**1.6 * 6.62607e-34 * 193.414e12 * 32e9
    fiber = Fiber(4, 80, baud=32e9, noise_figure_db=4.5)
    assert fiber.snr_db(0) == pytest.approx(10 * np.log10(1e-3 / watts), abs=1e-4)
    np.testing.assert_allclose(fiber.launch_dbm(fiber.snr_db([-3, 2])), [-3, 2])


@pytest.mark.parametrize("roll_off", [0, 0.1, 1])
@pytest.mark.parametrize("width", [1, 2, 4])
def test_a_linear_fibre_is_awgn(roll_off, width):
    fiber = Fiber(3, 80, baud=32e9, channels=2, gamma=0, roll_off=roll_off, word_dimensions=width)
    x = symbols(8, 61, 1001)
    assert noise_db(fiber, 100, x) < -90
    assert noise_db(fiber, 12, x) == pytest.approx(
        -12, abs=helpers.SIGMAS * 4.34 * (2 / x.size) ** 0.5
    )


def test_channels_that_overlap_leak_as_their_pulses_say():
    """Each neighbour leaves the integral of the product of two raised cosines: roll-off / 8."""
    fiber = Fiber(1, 80, baud=32e9, channels=3, spacing=32e9, gamma=0, roll_off=0.2)
    assert noise_db(fiber, 100, symbols(2, 256)) == pytest.approx(10 * np.log10(0.05), abs=0.15)


@given(st.sampled_from([1, 2, 4]), st.integers(1, 3), st.integers(1, 9))
def test_a_word_runs_along_so_many_dimensions(width, fours, n):
    blocks = np.arange(4 * fours * n).reshape(-1, n)
    stream = streams.laid_out(blocks, width)
    np.testing.assert_array_equal(stream[:, :width].ravel(), blocks[:: 4 // width].ravel())
    np.testing.assert_array_equal(streams.gathered(stream, n, width), blocks)


def test_the_single_span_has_the_reference_values():
    """They are good to about 0.02 bit, and each of ours to 0.03 dB or bit."""
    for dist, snr_db, best, rate in (
        (QAM, 14.92, 11, 9.41),
        (QAM.maxwell_boltzmann(2.6), 14.28, 10, 9.25),
    ):
        first, second = sbps.measure_channel(dist, launch_dbm=[10, best], channel=SPAN)
        assert first.snr_db == pytest.approx(snr_db, abs=0.06)
        assert 4 * second.achievable_rate == pytest.approx(rate, abs=0.05)
        assert (second.launch_dbm, second.dimensions) == (best, 4)
        assert SPAN.best_launch_dbm(dist) == pytest.approx(best, abs=0.4)
        assert SPAN.effective_snr_db(10, dist) == pytest.approx(snr_db, abs=0.2)


@pytest.mark.long
@pytest.mark.parametrize(
    ("order", "blocks", "published"), [(None, 500, -23.5), (4, 250, -25.1), (2, 250, -26.3)]
)
def test_it_has_serena_and_bononis_noise(order, blocks, published):
    """The neighbours' noise changes slowly, so 31 blocks would scatter by 0.1 to 0.4 dB."""
    fiber = Fiber(5, 100, baud=32e9, channels=15, spacing=37.5e9, roll_off=0)
    found_db = nonlinear_db(fiber, -4, symbols(order, blocks)) + 8
    assert found_db == pytest.approx(published, abs=0.5)


@pytest.mark.parametrize(
    "fiber",
    [Fiber(1, 80, baud=32e9), Fiber(10, 80, baud=32e9), Fiber(2, 80, baud=32e9, channels=3)],
)
def test_the_closed_form_finds_the_best_power(fiber):
    for dist, x in (None, symbols(None, 64)), (QAM, symbols(8, 64)):
        power = fiber.best_launch_dbm(dist)
        excess_db = nonlinear_db(fiber, power, x) + fiber.snr_db(power) + 10 * np.log10(2)
        assert abs(excess_db / 3) < 0.4


def test_pilots_recover_the_phase_as_wieners_filter_can():
    """The error is that of smoothing the pilots, plus that of Brown's bridge between two."""
    fiber, no = Fiber(1, 1, baud=32e9, gamma=0, linewidth=500e3, pilot_spacing=32), 0.01
    step, seen = 2 * np.pi * 1e6 / 32e9 * 32, no / 4
    between = step / 6 + step * seen / np.sqrt(step**2 + 4 * step * seen) * 0.75
    extra = 10 ** (noise_db(fiber, 20, symbols(4, 512)) / 10) - no
    assert extra == pytest.approx(between, rel=0.15)
    assert fiber.data_baud == 31e9


def test_the_equaliser_turns_the_receivers_phase_noise_into_more():
    """Shieh and Ho (2008) give its variance. Dense pilots leave little else."""
    fiber = Fiber(20, 100, baud=32e9, gamma=0, linewidth=500e3, pilot_spacing=4)
    expected = np.pi * 1550e-9**2 * 17e-6 * 2e6 * 32e9 * 500e3 / (2 * 299_792_458)
    assert 0.5 < 10 ** (noise_db(fiber, 60, symbols(2, 128)) / 10) / expected < 1.2


def test_each_setting_has_its_own_name():
    changes = {
        "spans": 2, "span_km": 100, "baud": 51e9, "channels": 2, "roll_off": 0, "loss_db_km": 0.21,
        "dispersion": 4, "gamma": 1, "noise_figure_db": 6, "word_dimensions": 1, "linewidth": 1e5,
    }  # fmt: skip
    fibers = [SPAN, *(replace(SPAN, **{name: value}) for name, value in changes.items())]
    fibers += [replace(fibers[4], spacing=60e9), replace(fibers[-1], pilot_spacing=16)]
    assert len({one.name for one in fibers}) == len(fibers)


def test_simulate_works_in_launch_power_and_a_file_keeps_it(tmp_path):
    run = {"channel": SPAN, "max_blocks": 400, "out": tmp_path / "results.csv"}
    low, best, high = sbps.simulate(helpers.small(), launch_dbm=[5, 10, 15], **run)
    assert best.bler < min(low.bler, high.bler) / 2
    loaded = sbps.Results.load(run["out"])
    assert [point.launch_dbm for point in loaded] == [5, 10, 15] and "dBm" in str(loaded)
    assert sbps.plots.plot_error_rates(loaded).get_xlabel() == "launch power (dBm)"


def test_the_optimisers_flatten_the_distribution_for_a_fibre():
    def rate(pmf):
        snr_db = SPAN.effective_snr_db(SPAN.best_launch_dbm(pmf), pmf)
        return sbps.mutual_information(pmf, snr_db)

    best = sbps.optimize_shaping(8, 1, channel=SPAN)
    grid = [rate(sbps.Shaping(8, [p])) for p in np.linspace(0.1, 0.5, 41)]
    assert max(grid) <= rate(best) < max(grid) + 1e-4
    free, blind = (
        sbps.optimize_pmf(8, "optimal", **at) for at in ({"channel": SPAN}, {"snr_db": 14.5})
    )
    assert rate(free) > max(rate(best), rate(blind) + 0.005)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Fiber(1, 80, baud=32), "baud, in Hz, must be"),
        (lambda: Fiber(1, 80_000, baud=32e9), "span_km, in km, must be"),
        (lambda: Fiber(1, 80, baud=32e9, spacing=50), "spacing, in Hz, must be"),
        (lambda: Fiber(1, 80, baud=32e9, word_dimensions=3), "1, 2 or 4; got 3"),
        (lambda: Fiber(1, 450, baud=32e9), "up to 80 dB; got 90"),
        (lambda: Fiber(100, 80, baud=64e9, channels=80), "fewer channels or spans"),
        (lambda: Fiber(1, 80, baud=32e9, gamma=0).best_launch_dbm(), "gamma must be above 0"),
        (lambda: sbps.measure_channel(QAM, launch_dbm=40, channel=SPAN), "at most 33.0 dBm"),
        (lambda: sbps.measure_channel(QAM, launch_dbm=4), "needs a channels.Fiber"),
        (lambda: sbps.measure_channel(QAM, 10, SPAN, launch_dbm=4), "give snr_db or launch_dbm"),
        (lambda: sbps.optimize_shaping(8, rate=2, channel=SPAN), "on a fibre, give snr_db"),
        (lambda: sbps.design_link(8, rate=2, channel=[SPAN, "awgn"]), "the only channel"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_its_estimate_of_the_time_follows_the_clock(monkeypatch):
    """On a clock that ticks once for each kick."""
    ticks = [0]
    monkeypatch.setattr(time, "perf_counter", lambda: len(ticks))
    monkeypatch.setattr("sbps_sionna.channels.fiber.solver.kick", lambda *_: ticks.append(0))
    fiber = Fiber(3, 80, baud=32e9)
    expected, before = fiber.seconds(2**15, 2), len(ticks)
    sbps.measure_channel(QAM, launch_dbm=2, channel=fiber, symbols=2**15)
    assert len(ticks) - before == pytest.approx(expected, rel=0.06)


def test_a_generators_symbols_keep_their_shape_and_scale_and_meet_the_same_noise():
    qam = sbps.Constellation.qam(64)
    sent = sbps.make_symbols(qam, 30_001)
    received = SPAN.send(7 * sent, 10)
    assert received.shape == sent.shape
    snr_db = -10 * np.log10(np.mean(abs(received / 7 - sent) ** 2))
    assert snr_db == pytest.approx(14.92, abs=0.1)
    for wrong in (sent.T, sent.real, 0 * sent):
        with pytest.raises(ValueError, match="two rows of finite complex"):
            SPAN.send(wrong, 10)
