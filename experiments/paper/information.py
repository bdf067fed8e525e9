"""Figure 4: mutual information against SNR, and the losses that the text reads from it."""

import numpy as np

import sbps_sionna as sbps
from experiments.lab import PAPER_P, Lab, figure
from experiments.paper.claim import CLOSE_DB, Claim, judged, rounds_to

OPTIMAL_P = (0.08, 0.28)


def run(lab: Lab) -> list[Claim]:
    best = {steps: sbps.optimize_shaping(32, steps, rate=2.8) for steps in (1, 2)}
    stated, cheap = sbps.Shaping(32, OPTIMAL_P), sbps.Shaping(32, PAPER_P)
    dists = {
        f"two steps, p = {OPTIMAL_P}": stated,
        f"two steps, p = {PAPER_P}": cheap,
        f"one step, p = {best[1].p[0]:.2f}": best[1],
        "uniform": sbps.Shaping.uniform(32),
    }
    made, (left, right) = figure(2)
    sbps.plots.plot_information(dists, np.linspace(10, 26, 65), left)
    sbps.plots.plot_information(dists, np.linspace(5, 25, 65), right, gap=True)
    lab.save(made, "information", "32-ASK on AWGN, without a code; exact, by quadrature")

    below = np.linspace(0.5, 3, 251)
    gaps = sbps.gap_db(stated, below)
    last = below[np.argmax(gaps >= 0.1) - 1] if gaps.max() >= 0.1 else 3
    optimum = ", ".join(f"{p:.3f}" for p in best[2].p)
    close = np.abs(np.subtract(best[2].p, OPTIMAL_P)).max() <= 0.005
    extra = sbps.gap_db(stated, 2.8) - sbps.gap_db(best[2], 2.8)
    one, uniform = (sbps.gap_db(dist, 3) for dist in (best[1], dists["uniform"]))
    large = sbps.gap_db(sbps.optimize_shaping(64, 2, rate=5), 5)
    return [
        Claim(
            "The best p for two steps (the paper names no rate; here 2.8 bits)",
            "0.08, 0.28",
            f"{optimum}, better by {extra:.3f} dB",
            judged(close, extra <= CLOSE_DB),
        ),
        Claim(
            "With (0.08, 0.28), the loss below 3 bits",
            "under 0.1 dB",
            f"so up to {last:.2f} bits; {gaps[-1]:.3f} dB at 3",
            judged(gaps.max() < 0.1, gaps.max() < 0.1 + CLOSE_DB),
        ),
        rounds_to(
            "The further loss of (0.04, 0.24), at 3 bits", "0.02", sbps.gap_db(cheap, 3) - gaps[-1]
        ),
        Claim(
            "One step gives most of the gain, at 3 bits",
            "satisfactory",
            f"{uniform - one:.2f} of {uniform:.2f} dB",
            judged(one < uniform / 2),
        ),
        rounds_to("The loss of 64-ASK with two steps at 5 bits", "0.2", large),
    ]
