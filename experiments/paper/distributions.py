"""Figures 1 and 2: the 8-ASK distribution with its labels, and the 32-ASK optima at 24 dB."""

import sbps_sionna as sbps
from experiments.lab import PAPER_P, Lab, figure
from experiments.paper.claim import Claim, judged


def run(lab: Lab) -> list[Claim]:
    made, (left, right) = figure(2)
    small = sbps.Shaping(8, PAPER_P)
    left.bar(small.points, small.pmf)
    shares = ["$p_1$", "$p_2$", "$1-p_2$", "$1-p_1$", "$1-p_1$", "$1-p_2$", "$p_2$", "$p_1$"]
    left.bar_label(left.containers[0], shares)
    labels = [f"{point:g}\n" + f"{number:03b}"[::-1] for number, point in enumerate(small.points)]
    left.set_xticks(small.points, labels)
    left.set(
        xlabel="point, and its label $b_1 b_2 b_3$",
        ylabel="probability",
        title=f"8-ASK, p = {PAPER_P}",
    )
    optima = {steps: sbps.optimize_shaping(32, steps, snr_db=24) for steps in (2, 4)}
    sbps.plots.plot_distributions({f"{steps} steps": best for steps, best in optima.items()}, right)
    right.set_title("32-ASK, optimised at 24 dB")
    lab.save(made, "distributions", "exact distributions")

    searched = {s: sbps.optimize_shaping(32, s, snr_db=24, method="search") for s in optima}
    apart = max(abs(a - b) for s in optima for a, b in zip(optima[s].p, searched[s].p, strict=True))
    found = "; ".join(", ".join(f"{p:.3f}" for p in best.p) for best in optima.values())
    statement = "The convex program and the line search both give the 32-ASK optima at 24 dB"
    return [Claim(statement, "a figure", f"p = {found}, {apart:.0e} apart", judged(apart < 1e-3))]
