"""The codebooks, the choice of a precoder, and distortion."""

import numpy as np
import pytest

from sbps_sionna import channels
from sbps_sionna.channels.radio import air
from sbps_sionna.channels.radio.codebooks import PORTS, codebook
from sbps_sionna.channels.radio.precoding import best_of
from tests import helpers, radio


@pytest.mark.parametrize("ports", PORTS["downlink"])
def test_the_downlinks_precoders_are_distinct_and_orthogonal(ports):
    for layers in range(1, min(ports, 4) + 1):
        book = codebook("downlink", ports, layers)
        assert book.mT.conj() @ book == pytest.approx(
            np.tile(np.eye(layers) / layers, (len(book), 1, 1)), abs=1e-6
        )
        assert len(np.unique(book.round(4) + 0, axis=0)) == len(book)


def test_the_codebooks_have_the_standards_sizes():
    """In the downlink, those are the products of the ranges of the indices."""

    def sizes(direction, ports):
        return [len(codebook(direction, ports, one + 1)) for one in range(min(ports, 4))]

    assert [sizes("uplink", 2), sizes("uplink", 4)] == [[6, 3], [28, 22, 7, 5]]
    assert [sizes("downlink", 2), sizes("downlink", 4)] == [[4, 2], [32, 32, 16, 16]]
    assert sizes("downlink", 32) == [64 * 4, 64 * 4 * 2, 32 * 4 * 2, 32 * 4 * 2]
    assert 2 * codebook("downlink", 2, 2)[1] == pytest.approx(np.array([[1, 1], [1j, -1j]]))


def test_the_choice_has_the_most_capacity():
    rng, book = np.random.default_rng(0), codebook("downlink", 8, 3)
    seen = (rng.standard_normal((20, 5, 4, 8, 2)) @ [1, 1j]).astype("F")
    h = seen[:, :, None].astype(complex) @ book
    errors = np.linalg.inv(np.eye(3) + h.mT.conj() @ h / 0.1).diagonal(0, -2, -1).real
    capacities = -np.log(errors).sum(axis=(1, 3))
    chosen = (best_of(book, seen, 0.1)[:, None] == book).all(axis=(2, 3)).argmax(axis=1)
    assert capacities[np.arange(20), chosen] == pytest.approx(capacities.max(axis=1), rel=1e-5)


def gains(channel, blocks=400):
    x = radio.qpsk(blocks, channel.symbols_per_block)
    return np.mean(abs(channel(x, 0.1, np.random.default_rng(0)).h) ** 2, axis=(1, 2, 3))


def test_an_eigenvector_gains_the_number_of_ports_until_it_is_old():
    """On a flat channel to one antenna, a block's gain deviates by the root of its mean."""
    flat = {"tx_antennas": 8, "precoding": "eigen", "delay_spread": 1e-10, "speed": 30}
    fresh, stale = (
        gains(channels.OFDM(1, **flat | more)) for more in ({"speed": 0}, {"report_age": 100})
    )
    assert fresh.mean() == pytest.approx(8, abs=helpers.SIGMAS * (8 / 400) ** 0.5)
    assert stale.mean() < 1.5
    assert gains(channels.MIMO(1, tx_antennas=8, precoding="eigen"), 8).mean() == pytest.approx(
        8, abs=helpers.SIGMAS * (8 / 2048) ** 0.5
    )


@pytest.mark.parametrize(("direction", "ports"), [("uplink", 4), ("downlink", 32)])
def test_a_codebook_lies_between_none_and_the_eigenvectors(direction, ports):
    shared = {
        "rx_antennas": 2,
        "tx_antennas": ports,
        "direction": direction,
        "cross_polarized": True,
    }
    none, book, eigen = (
        gains(channels.OFDM(1, "CDL-B", precoding=one, **shared), 100).mean()
        for one in (None, "codebook", "eigen")
    )
    assert 1.5 * none < book < eigen / 1.1


def test_whitening_keeps_what_a_detector_needs():
    rng = np.random.default_rng(0)
    h, y = (
        (rng.standard_normal((2, 5, *more, 300, 2)) @ [1, 1j]).astype("F") for more in ([3], [])
    )
    no = rng.uniform(0.01, 0.1, (2, 300))

    def matrices():
        return np.moveaxis(np.concatenate([h, y[:, :, None]], 2), -1, 1).astype(complex)

    before = matrices()
    covariance = (
        no[..., None, None] * np.eye(5) + 0.01 * before[..., :3] @ before[..., :3].mT.conj()
    )
    air.whiten(y, h, no, 0.01)
    expected = before.mT.conj() @ np.linalg.solve(covariance, before)
    assert matrices().mT.conj() @ matrices() / no[..., None, None] == pytest.approx(
        expected, abs=2e-3
    )


@pytest.mark.parametrize("kind", [lambda **more: channels.OFDM(2, **more), channels.MIMO])
def test_distortion_limits_the_snr(kind):
    """The receiver's is averaged over its antennas, and the transmitter's is not."""
    for evm, expected in (0.1, 0.01), ((0, 0.1), 0.01 / 32):
        channel = kind(layers=1, rx_antennas=32, evm=evm)
        x = radio.qpsk(50, channel.symbols_per_block)
        y, no = channel(x, 0, np.random.default_rng(0)).equalised()
        assert 1 / np.mean(1 / no) == pytest.approx(expected, rel=0.01)
        assert np.mean(abs(y - x) ** 2 / no) == pytest.approx(1, abs=helpers.SIGMAS / x.size**0.5)
