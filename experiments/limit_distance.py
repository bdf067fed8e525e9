"""Every scheme's distance from the normal approximation, against rate and against n.

The SNRs are the designer's own measurements. The rate sweep lets it pick the order.
"""

import sys

import sbps_sionna as sbps
from experiments.lab import figure, lab_from_arguments
from sbps_sionna.plots.axes import add_legend, curve

# Each link's options, and its order for the sweep over n.
LINKS = {
    "polar, list 8, unshaped": ({"p": [0.5]}, 16),
    "polar, list 8, switch": ({"matcher": "switch"}, 32),
    "joint, list 32": ({"scheme": "joint", "list_size": 32}, 32),
    "ldpc, switch": ({"scheme": "ldpc", "matcher": "switch", "steps": 2}, 16),
    "pas, ess": ({"scheme": "pas", "matcher": "ess"}, 16),
}
SWEEP_N, SWEEP_RATE = 256, 2.625

if __name__ == "__main__":
    lab = lab_from_arguments(__doc__)

    def distance(order: int | None, **options) -> float:
        try:
            design = lab.design(order, **options)
        except ValueError as refusal:
            print(f"left out: {refusal}", file=sys.stderr)
            return float("nan")  # a gap in the curve
        return design.snr_db - sbps.finite_length_snr_db(design.rate, design.n, design.bler)

    made, (left, right) = figure(2)
    rates, lengths = lab.size([0.5, 1.5, 2.625, 4, 6], [2]), lab.size([128, 512, 2048], [128])
    for label, (options, order) in LINKS.items():
        by_rate = [
            distance(lab.size(None, order), rate=rate, n=SWEEP_N, **options) for rate in rates
        ]
        by_length = [distance(order, rate=SWEEP_RATE, n=n, **options) for n in lengths]
        print(label, *(f"{value:.2f}" for value in (*by_rate, *by_length)), flush=True)
        curve(left, rates, by_rate, label)
        curve(right, lengths, by_length, f"{label}, {order}-ASK")
    left.set(
        xlabel="bits per real symbol",
        ylabel="above the normal approximation (dB)",
        title=f"n = {SWEEP_N}, each at its best order",
        ylim=(0, None),
    )
    right.set(xlabel="block length n", title=f"{SWEEP_RATE} bits", ylim=(0, None), xscale="log")
    right.set_xticks(lengths, map(str, lengths))
    right.minorticks_off()
    made.set_figheight(5.4)
    for ax in (left, right):
        add_legend(ax)
    lab.save(
        made, "limit_distance", "block error rate 1e-2 on AWGN; 95% intervals of about 0.03 dB"
    )
