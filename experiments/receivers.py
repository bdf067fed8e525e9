"""The MIMO detector against Sionna's K-best, and the estimating receiver against TS 38.104."""

import numpy as np
from scipy.constants import speed_of_light

import sbps_sionna as sbps
from experiments.lab import Lab, lab_from_arguments
from experiments.sionna_slot import KBest

# Table 8.2.1.2-3: the reference channel, its MCS, the model, ns, Hz, and the most SNR allowed.
REQUIREMENTS = [
    ("G-FR1-A3-10", 2, "TDL-B", 100, 400, -2.1),
    ("G-FR1-A4-10", 16, "TDL-C", 300, 100, 10.0),
    ("G-FR1-A5-10", 20, "TDL-A", 30, 10, 12.4),
]


def conformance(lab: Lab) -> None:
    rows = [
        ("reference channel", "fading", "SNR allowed (dB)", "throughput there", "70% from (dB)")
    ]
    for name, mcs, model, delay_ns, doppler, snr_db in REQUIREMENTS:
        prbs, limits = lab.size(106, 2), {"max_errors": None, "max_blocks": lab.size(1000, 50)}
        design = sbps.nr.design_mcs(mcs, prbs, table=1, data_res=144, shaped=False)
        channel = sbps.channels.OFDM(
            prbs, model, rx_antennas=2, estimated=True, delay_spread=delay_ns * 1e-9, spacing=15e3,
            speed=doppler * speed_of_light / 3.5e9, pilot_symbols=(2, 11),
        )  # fmt: skip
        snrs = snr_db - np.array([4.5, 4, 3.5, 3, 2.5, 2, 0])
        points = lab.simulate(design, snrs, channel=channel, harq="ir", **limits)
        shares = [point.throughput / design.rate for point in points]
        error = np.ptp(points[-1].throughput_interval) / 2 / design.rate
        cells = (
            f"{shares[-1]:.1%} ± {error:.1%}",
            f"{np.interp(0.7, shares, snrs, np.nan, np.nan):.1f}",
        )
        rows.append((name, f"{model}, {delay_ns} ns, {doppler} Hz", snr_db, *cells))
    lab.publish("conformance", rows)


def costs(logits: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """The bits that each use loses, once the logits are scaled and clipped as suits them best."""
    signed = logits.reshape(bits.shape) * (1 - 2.0 * bits)
    choices = [
        (signed * scale).clip(-limit, limit) for scale in (0.7, 0.85, 1) for limit in range(3, 41)
    ]
    return min((np.logaddexp(0, one).sum(axis=1) / np.log(2) for one in choices), key=np.sum)


def detectors(lab: Lab) -> None:
    own, rng = sbps.Constellation(np.arange(-15, 16, 2)), np.random.default_rng(0)
    rows = [("layers", "SNR (dB)", 'rate of `"ml"`', "detector", "it needs more (dB)")]
    for layers, snr_db, paths, uses in lab.size(
        [(2, 26, 32, 3000), (4, 28, 32, 1000), (4, 28, 256, 400)], [(2, 26, 4, 50)]
    ):
        numbers = rng.integers(16, size=(1, 2 * layers * uses))
        x, bits = (
            (own.points[numbers] / 2**0.5).view(complex),
            own.labels[numbers].reshape(uses, -1),
        )
        seen, better = (
            sbps.channels.MIMO(layers)(x, 10 ** (-one / 10), np.random.default_rng(1))
            for one in (snr_db, snr_db + 1)
        )
        ours, ahead = (costs(sbps.demappers.ML("bits")(one, own), bits) for one in (seen, better))
        rivals = {f"K-best, k = {paths}": KBest(paths), "LMMSE": sbps.demappers.Gaussian("bits")}
        for name, rival in list(rivals.items())[: 1 + (paths < 256)]:
            behind = (costs(rival(seen, own), bits) - ours) / (ours - ahead).mean()
            cell = f"{behind.mean():.2f} ± {1.96 * behind.std() / uses**0.5:.2f}"
            rows.append((layers, snr_db, f"{4 - ours.mean() / 2 / layers:.2f}", name, cell))
    lab.publish("detectors", rows)


if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)
    conformance(lab)
    detectors(lab)
