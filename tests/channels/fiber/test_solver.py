"""The split-step solver against exact solutions, a plain one in NumPy, and finer steps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbps_sionna.channels import Fiber
from sbps_sionna.channels.fiber.channel import transceiver_of
from sbps_sionna.channels.fiber.line import Line
from tests.fiber import gaussian_wave, nonlinear_db, plain_split_step, solved, symbols

RATE = 200e9


@pytest.mark.parametrize("size", [256, 1024, 16384])
def test_it_is_the_plain_method(size):
    line, wave = Line(2, 40, 0.046, -21.7e-24, 1.16), gaussian_wave(size)
    steps = line.steps(RATE / 4, 0.02)
    expected = plain_split_step(wave, RATE, line, steps, 0.01)
    assert abs(solved(wave, RATE, line, steps, 0.01) - expected).max() < 1e-3
    assert abs(plain_split_step(wave, RATE, line, steps, 0) - expected).max() > 0.5


def test_without_dispersion_the_phase_follows_the_power():
    line, wave = Line(3, 80, 0.05, 0, 1.2), gaussian_wave(256)
    phase = 1.2 * 0.01 * 3 * (1 - np.exp(-4)) / 0.05 * (abs(wave) ** 2).sum(axis=1, keepdims=True)
    found = solved(wave, RATE, line, line.steps(RATE, 0.02), 0.01)
    np.testing.assert_allclose(found, wave * np.exp(1j * phase), atol=1e-4)


def pulse(shape):
    times = (np.arange(1024) - 512)[:, None, None] / RATE
    return shape(times) * np.array([[0.6], [0.8j]]) * np.ones(4)


def test_a_gaussian_pulse_spreads_as_the_textbook_says():
    line, width = Line(2, 50, 0.046, -21.7e-24, 0), 30e-12
    spread = width**2 - 1j * line.beta2 * 100
    found = solved(
        pulse(lambda t: np.exp(-(t**2) / 2 / width**2)), RATE, line, line.steps(RATE, 0), 1
    )
    expected = pulse(lambda t: width / spread**0.5 * np.exp(-(t**2) / 2 / spread))
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_a_soliton_of_the_manakov_equation_keeps_its_shape():
    line = transceiver_of(Fiber(4, 100, baud=1e10, loss_db_km=0)).line
    width, beta2 = 40e-12, 17e-3 * 1550e-9**2 / (2 * np.pi * 299_792_458)
    power, wave = beta2 / (8 / 9 * 1.3 * width**2), pulse(lambda t: 1 / np.cosh(t / width))
    found = solved(wave, RATE, line, line.steps(RATE / 4, power), power)
    np.testing.assert_allclose(found, wave * np.exp(0.5j * 400 * beta2 / width**2), atol=5e-3)


@given(st.floats(1, 300), st.floats(0, 0.1), st.floats(1e9, 5e11), st.floats(0, 0.1))
def test_the_steps_cover_a_span(length, alpha, band, power):
    places, weights = (line := Line(1, length, alpha, -2e-23, 1.2)).steps(band, power)
    assert (np.diff([0, *places, length]) > 0).all()
    assert weights.sum() == pytest.approx(line.effective_length(), rel=1e-3)


@pytest.mark.parametrize("above_db", [0, 6])
@pytest.mark.parametrize(
    "fiber",
    [
        Fiber(1, 205, baud=50e9),
        Fiber(6, 50, baud=64e9, dispersion=4),
        Fiber(2, 20, baud=100e9, roll_off=1),
        Fiber(3, 100, baud=10e9, channels=3, dispersion=1),
        Fiber(2, 40, baud=32e9, channels=3, loss_db_km=0),
        pytest.param(Fiber(1, 100, baud=64e9, channels=4), marks=pytest.mark.long),
        pytest.param(Fiber(10, 80, baud=32e9, channels=5, spacing=50e9), marks=pytest.mark.long),
    ],
    ids=lambda fiber: fiber.name,
)
def test_three_times_the_steps_change_the_noise_by_under_a_tenth_of_a_db(fiber, above_db):
    x, power = symbols(2, 16), fiber.best_launch_dbm() + above_db
    assert nonlinear_db(fiber, power, x) == pytest.approx(nonlinear_db(fiber, power, x, 3), abs=0.1)


@pytest.mark.parametrize("channels", [1, 3])
def test_so_do_four_times_the_samples(channels, monkeypatch):
    fiber, x = Fiber(2, 80, baud=32e9, channels=channels), symbols(None, 6)
    usual, records = nonlinear_db(fiber, 6, x), type(transceiver_of(fiber)).records

    def finer(self, slots):
        own = records(self, slots)
        return own._replace(samples=4 * own.samples)

    monkeypatch.setattr(type(transceiver_of(fiber)), "records", finer)
    assert 0 < abs(nonlinear_db(fiber, 6, x) - usual) < 0.1
