"""The cross-check: learned against convex p, over SNR and steps."""

import numpy as np

import sbps_sionna as sbps
from experiments.lab import Lab, figure
from experiments.paper.claim import NOT_CLAIMED, Claim


def run(lab: Lab) -> list[Claim]:
    made, axes = figure(2)
    snrs, claims = lab.size([15, 18, 21, 24, 27, 30], [18]), []
    for steps in lab.size([1, 2, 4], [2]):
        convex = [sbps.optimize_shaping(32, steps, snr_db=snr) for snr in snrs]
        learned = [sbps.learn_shaping(32, steps, snr_db=snr).shaping for snr in snrs]
        best, reached = (
            np.array([sbps.mutual_information(*pair) for pair in zip(shapings, snrs, strict=True)])
            for shapings in (convex, learned)
        )
        convex_p, learned_p = (np.array([one.p for one in both]) for both in (convex, learned))
        if steps == 2:
            sbps.plots.plot_learning(snrs, learned, convex, axes)
        short, apart = (best - reached).max(), np.abs(convex_p - learned_p).max()
        statement = f"Learned p against the convex optimum, steps = {steps}, 15 to 30 dB"
        claims.append(
            Claim(
                statement,
                "not in the paper",
                f"within {short:.0e} bit and {apart:.4f} in p",
                NOT_CLAIMED,
            )
        )
    lab.save(
        made,
        "learning",
        "32-ASK with two steps on AWGN; one seed, each p rated exactly by quadrature",
    )
    return claims
