"""Does shaping pay in NR? Gains at a block error rate of 0.1, and what peak power takes back."""

import functools
import math
import warnings
from typing import Any

import sbps_sionna as sbps
from experiments.lab import Lab, figure, lab_from_arguments
from sbps_sionna import layers, nr

# The share of OFDM symbols whose peak sets an amplifier's back-off.
CLIPPED = 1e-2
Estimate = tuple[float, float]


def shown(value: Estimate) -> str:
    """To two decimals. No interval is shown as narrower than the last of them."""
    return f"{value[0]:.2f} ± {max(value[1], 0.01):.2f}"


def less(a: Estimate, b: Estimate) -> Estimate:
    return a[0] - b[0], math.hypot(a[1], b[1])


def families_on_awgn(lab: Lab) -> None:
    rows = [["MCS", "NR", "SNR (dB)", "uniform", "non-uniform", "sign-bit", "PAS"]]
    for mcs in lab.size([2, 4, 7, 11, 15, 20, 21, 22, 23, 24, 27], [20]):
        standard, *others = nr.compare_mcs(mcs, lab.size(8, 1)).values()
        own = lab.measure(standard)
        gains = [
            "none" if one == standard else f"{shown(less(own, lab.measure(one)))} ({one.order**2})"
            for one in others
        ]
        rows.append([str(mcs), f"{standard.order**2}-QAM", shown(own), *gains])
    lab.publish("nr-families", rows)


@functools.cache
def designed(mcs: int, prbs: int, streams: int, channel: str) -> list[sbps.LinkDesign]:
    """NR's link, the best uniform one, and the best shaped one."""
    with warnings.catch_warnings(action="ignore"):  # the table shows what they would say
        return [
            nr.design_mcs(mcs, prbs, layers=streams, channel=channel, family=family)
            for family in ("nr", "uniform", None)
        ]


@functools.cache
def back_off(design: sbps.LinkDesign, waveform: str, prbs: int, windows: int) -> Estimate:
    peaks = nr.peak_power(design, waveform, subcarriers=12 * prbs, windows=windows)
    low, high = peaks.exceeded_interval(CLIPPED)
    return peaks.exceeded(CLIPPED), (high - low) / 2


def channel_row(
    lab: Lab, mcs: int, prbs: int, channel: Any, streams: int, errors: int
) -> list[str]:
    standard, uniform, shaped = designed(
        mcs, prbs, streams, "awgn" if channel == "awgn" else "rayleigh"
    )
    own = lab.measure(standard, errors, channel=channel)
    if shaped == standard:
        return [shown(own), "none", "", "", ""]
    start_db = own[0] - standard.snr_db + shaped.snr_db
    needed = lab.measure(shaped, errors, start_db, channel=channel)
    best = (
        own
        if uniform == standard
        else min(own, lab.measure(uniform, errors, start_db, channel=channel))
    )
    gain, windows = less(own, needed), lab.size(30_000, 1000)
    extras = (
        less(back_off(shaped, one, prbs, windows), back_off(standard, one, prbs, windows))
        for one in ("cp-ofdm", "dft-s-ofdm")
    )
    return list(map(shown, [own, gain, less(best, needed), *(less(gain, one) for one in extras)]))


def channels(lab: Lab) -> None:
    head = ["channel", "resource blocks", "MCS", "NR needs (dB)", "gain", "over uniform"]
    rows = [[*head, "after back-off, CP-OFDM", "after back-off, DFT-s-OFDM"]]
    cases = {
        "AWGN": lambda prbs: ("awgn", 1, 200),
        "Rayleigh": lambda prbs: ("rayleigh", 1, 200),
        "TDL-C": lambda prbs: (
            layers.OFDM(prbs, rx_antennas=2, estimated=True), 1, 1000 if prbs < 10 else 300,
        ),
        "MIMO": lambda prbs: (layers.MIMO(2, 4), 2, 60),
    }  # fmt: skip
    for name, case in cases.items():
        for prbs in lab.size([8, 52], [1]):
            for mcs in lab.size([11, 22], [22]):
                channel, streams, errors = case(prbs)
                cells = channel_row(lab, mcs, prbs, channel, streams, lab.size(errors, 20))
                rows.append([name, str(prbs), str(mcs), *cells])
                print(rows[-1], flush=True)
    lab.publish("nr-channels", rows)


def figures(lab: Lab) -> None:
    made, (left, right) = figure(2)
    snrs = lab.size(range(0, 27), [20])
    families = ["nr", "non-uniform", "sign-bit", "pas"]
    curves = nr.throughput(lab.size(8, 1), snrs, families=families, out=lab.out / "throughput")
    sbps.plots.plot_throughput(curves, left)
    standard, _, shaped = designed(22, lab.size(8, 1), 1, "awgn")
    peaks = {
        f"{name}, {waveform}": nr.peak_power(one, waveform, windows=lab.size(100_000, 1000))
        for waveform in ("single-carrier", "dft-s-ofdm", "cp-ofdm")
        for name, one in (("NR", standard), ("shaped", shaped))
    }
    sbps.plots.plot_peak_power(peaks, right)
    lab.save(
        made,
        "nr",
        "8 resource blocks: the best MCS on AWGN; MCS 22, 256-QAM. Bars are 95% intervals",
    )


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    families_on_awgn(lab)
    channels(lab)
    figures(lab)
