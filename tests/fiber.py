"""What the tests of the fibre share, with and without a framework."""

import numpy as np
import pytest

import sbps_sionna as sbps
from sbps_sionna.channels import Fiber
from sbps_sionna.channels.fiber.channel import transceiver_of
from sbps_sionna.channels.fiber.solver import Field

SPAN = Fiber(1, 205, baud=50e9)


def symbols(order, blocks, n=1024, seed=0):
    """Real ones of an ASK, or with ``None`` Gaussian ones."""
    rng = np.random.default_rng(seed)
    if order is None:
        return rng.standard_normal((blocks, n)).astype("f")
    points = np.arange(1.0 - order, order, 2)
    return (rng.choice(points, (blocks, n)) / points.std()).astype("f")


def nonlinear_db(fiber, launch_dbm, x, finer=1):
    """The noise over the signal, without the amplifiers'."""
    own, rng = transceiver_of(fiber)._replace(finer=finer), np.random.default_rng(1)
    return 10 * np.log10(own.send(x, 1e-3 * 10 ** (launch_dbm / 10), 1e-12, rng)[1])


def gaussian_wave(size):
    """``(samples, 2, 4)``, in a quarter of the band."""
    spectrum = np.random.default_rng(0).standard_normal((size, 2, 4, 2)) @ [1, 1j]
    spectrum[abs(np.fft.fftfreq(size)) > 1 / 8] = 0
    return np.fft.ifft(spectrum, axis=0) * (2 * size) ** 0.5


def solved(wave, rate, line, steps, power):
    field, bins = Field(len(wave), rate), np.arange(len(wave))
    field.add(bins, np.fft.fft(wave.reshape(-1, 8), axis=0, norm="forward"))
    field.propagate(line, steps, power)
    return np.fft.ifft(field.read(bins), axis=0, norm="forward").reshape(wave.shape)


def plain_split_step(wave, rate, line, steps, power):
    omega = 2 * np.pi * np.fft.fftfreq(len(wave), 1 / rate)[:, None, None]

    def dispersed(field, km):
        return np.fft.ifft(
            np.fft.fft(field, axis=0) * np.exp(0.5j * line.beta2 * omega**2 * km), axis=0
        )

    for _ in range(line.spans):
        for km, weight in zip(np.diff(steps.places, prepend=0), steps.weights, strict=True):
            wave = dispersed(wave, km)
            total = (abs(wave) ** 2).sum(axis=1, keepdims=True)
            wave = wave * np.exp(1j * line.kerr * power * weight * total)
        wave = dispersed(wave, line.length - steps.places[-1])
    return wave


def check_the_layer_is_the_compiled_channel(layers, tensor, settings):
    """Over seeds, each of the two scatters by under 0.04 dB."""
    layer, x = layers.Fiber(**settings), symbols(8, 64, 2048)
    no = 10 ** (-layer.settings.snr_db(layer.settings.best_launch_dbm() + 3) / 10)
    y, stated = map(np.asarray, layer(tensor(x), no=no))
    expected = layer.settings(x, no, np.random.default_rng(0))[1]
    assert stated.shape == y.shape == x.shape and expected > 2 * no
    assert np.mean((y - x) ** 2) == pytest.approx(stated[0, 0], rel=1e-3)
    assert 10 * np.log10(stated[0, 0] / expected) == pytest.approx(0, abs=0.22)


LAYERS = [
    {"spans": 1, "span_km": 205, "baud": 50e9},
    {"spans": 3, "span_km": 80, "baud": 16e9, "channels": 3, "roll_off": 0},
]


def check_the_layers_refusals(layers, tensor):
    layer = layers.Fiber(10, 100, baud=64e9)
    with pytest.raises(ValueError, match=r"on this fibre at least \d{4}; got 1024"):
        layer(tensor(symbols(4, 2)), no=0.01)
    layer = layers.Fiber(1, 205, baud=50e9)
    with pytest.raises(ValueError, match=r"at most 21\.8 dB"):
        layer(tensor(symbols(4, 2)), no=0.001)
    with pytest.raises(ValueError, match="no must be one value"):
        layer(tensor(symbols(4, 2)), no=tensor(np.float32([0.1, 0.2])))
    found = sbps.measure_channel([0.25] * 4, launch_dbm=9, channel=layer, symbols=2000)
    assert (
        found.snr_db
        == sbps.measure_channel([0.25] * 4, None, SPAN, launch_dbm=9, symbols=2000).snr_db
    )


def check_learned_is_optimised():
    """The model's optimum is flatter than AWGN's at the same SNR, and the learner must see that."""
    snr_db = SPAN.snr_db(12)
    best = sbps.optimize_shaping(8, 1, snr_db=snr_db, channel=SPAN).p[0]
    learned = sbps.learn_shaping(8, 1, snr_db=snr_db, channel=SPAN, restarts=0, demapper="gaussian")
    assert (
        abs(learned.shaping.p[0] - best)
        < 0.07
        < best - sbps.optimize_shaping(8, 1, snr_db=13.5).p[0]
    )
