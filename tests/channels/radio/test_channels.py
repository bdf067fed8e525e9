"""``channels.OFDM`` and ``channels.MIMO`` as a user meets them."""

import dataclasses

import numpy as np
import pytest
from scipy.stats import gamma, kstest

import sbps_sionna as sbps
from sbps_sionna import channels, nr
from tests import helpers, radio


def test_mimo_has_the_gains_of_theory():
    """With little noise LMMSE is zero forcing, whose gain is Gamma(rx - layers + 1) / layers."""
    x = radio.qpsk(50, 200)
    y, noise = channels.MIMO(2, 4)(x, 1e-3, np.random.default_rng(0)).equalised()
    assert kstest(2e-3 / noise[:, ::2].ravel(), gamma(3).cdf).pvalue > 1 / helpers.ODDS
    assert np.mean(abs(y - x) ** 2 / noise) == pytest.approx(1, abs=helpers.SIGMAS / 100)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"evm": 3.5}, "fraction such as 0.035 for 3.5%"),
        ({"evm": (0.1, 0.1, 0.1)}, "evm must be the transmitter's, or a pair"),
        (
            {"layers": 2, "tx_antennas": 1},
            "tx_antennas, for 2 layers, must be an integer from 2 to 32",
        ),
        ({"tx_antennas": 8, "precoding": "codebook"}, "one of 1, 2, 4 for the uplink's codebook"),
        ({"precoding": "svd"}, "'codebook', 'eigen'; got 'svd'"),
        ({"rx_antennas": 3, "cross_polarized": True}, "1 or even"),
        ({"model": "CDL-A", "correlation": "high"}, "beside a CDL's angles"),
        ({"direction": "up"}, "'uplink', 'downlink'"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        channels.OFDM(1, **options)


@pytest.mark.parametrize(("name", "value"), [("delay_spread", 1e-4), ("speed", 500)])
def test_much_interference_is_refused_when_it_is_run(name, value):
    channel = channels.OFDM(1, **{name: value})
    with pytest.raises(ValueError, match=f"at most 3% of the power .* from {name}={value:g} at"):
        sbps.measure_channel(sbps.Constellation.qam(4), 10, channel)


def test_a_little_interference_limits_the_snr():
    """Jakes's spectrum moves (pi f T)^2 / 6 of the power to other subcarriers."""
    channel = channels.OFDM(1, "TDL-A", delay_spread=1e-8, speed=29.9792458, carrier=3e9)
    no = channel(radio.qpsk(1, 132), 0, np.random.default_rng(0)).no
    assert no == pytest.approx((np.pi * 300 / 30e3) ** 2 / 6, rel=1e-3)


def test_each_setting_has_its_own_name():
    first = channels.OFDM(1, rx_antennas=2, tx_antennas=2, precoding="eigen", speed=1)
    changes = {
        "model": "TDL-A", "layers": 2, "rx_antennas": 4, "tx_antennas": 4, "precoding": "codebook",
        "evm": (0, 0.01), "direction": "downlink", "correlation": "high", "cross_polarized": True,
        "estimated": True, "delay_spread": 1e-7, "speed": 2, "spacing": 15e3, "carrier": 2e9,
        "pilot_symbols": (2, 7, 12), "report_age": 1, "round_trip_slots": 4,
    }  # fmt: skip
    assert {*changes, "prbs"} == {one.name for one in dataclasses.fields(first)}
    names = {dataclasses.replace(first, **{key: value}).name for key, value in changes.items()}
    assert len(names | {first.name}) == len(changes) + 1


def test_a_design_keeps_its_channel_and_its_detector(tmp_path):
    channel = channels.MIMO(2, 4, evm=0.02)
    design = nr.design_mcs(8, 1, layers=2, shaped=False, channel=channel, demapper="ml")
    design.save(tmp_path / "link.json")
    (point,) = sbps.simulate(sbps.LinkDesign.load(tmp_path / "link.json"), max_blocks=1000)
    assert (point.channel, point.demapper) == (channel.name, "ml")
    assert 0.04 < point.bler < 0.2


def test_a_retransmission_gains_from_a_channel_that_has_changed():
    design, lost = nr.design_mcs(10, 1, shaped=False), []
    for speed in (0, 30):
        options = {"channel": channels.OFDM(1, speed=speed), "max_errors": None, "max_blocks": 500}
        lost.append(sbps.simulate(design, 8, harq="chase", **options)[0].block_errors)
    assert lost[0] > 2 * lost[1] > 0


@pytest.mark.long
def test_a_full_carrier_needs_little_memory(tmp_path):
    fields = {"matcher": None, "qam": True, "transport": {"bits": 852_696, "layers": 4}}
    helpers.design("nr", 16, 288_288, 20, **fields).save(tmp_path / "link.json")
    program = """
import sbps_sionna as sbps
design = sbps.LinkDesign.load("link.json")
channel = sbps.channels.OFDM(273, layers=4, estimated=True, speed=3)
for demapper in ("lmmse", "ml"):
    sbps.simulate(design, 30, channel=channel, demapper=demapper, max_blocks=12, workers=2)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    first, second = (int(helpers.python("-c", program, cwd=tmp_path).stdout) for _ in range(2))
    assert min(first, second) < 500_000  # the first may have had to compile
